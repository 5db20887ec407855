"""The paper's algorithms on real switches. tests/algorithms/test_live_presets.py has the other pairings."""

from pathlib import Path

import pytest

from benchmarks.paper_live import LINK, diamond, relaxed_optimum, wait_until_near


@pytest.mark.parametrize(
    ("algorithm", "link_load", "source_step"),
    [
        ("rfa", "counters", "sdp"),
        ("bfc", "counters", "sdp"),
        ("ctaa", "announced", "exact"),
        ("rfc", "announced", "exact"),
    ],
)
def test_it_nears_the_relaxed_optimum_and_recovers_from_a_downed_port(
    make_lab, algorithm, link_load, source_step
):
    scenario = diamond(algorithm, link_load, source_step)
    whole, broken = (relaxed_optimum(scenario, link_up=up) for up in (True, False))
    lab = make_lab(scenario)
    lab.start()
    wait_until_near(lab, whole, timeout_s=30)  # which takes both paths

    state = lab.state()
    assert state.algorithm == algorithm
    assert not state.settled
    assert "type=ff" in lab.run("s1", "ovs-ofctl", "-O", "OpenFlow13", "dump-groups", "s1")
    for agent in lab.agents.values():
        assert ("/scs/" in Path(f"/proc/{agent.pid}/maps").read_text()) == (source_step == "sdp")

    lab.set_link(*LINK, False)
    wait_until_near(lab, broken, timeout_s=30)
    assert all(transfer.running for transfer in lab.traffic.values())
    assert not any("the SDP of flow" in agent.log for agent in lab.agents.values())
