"""The whole loop: the controller and the agents share real links among real TCP and UDP traffic."""

import re
from contextlib import ExitStack

import pytest

# The diamond, with a UDP call, and a host whose switch hangs on one link.
SCENARIO = """
links:
  - {between: [s1, s2], capacity: 10Mbit}
  - {between: [s2, s4], capacity: 10Mbit}
  - {between: [s1, s3], capacity: 6Mbit}
  - {between: [s3, s4], capacity: 6Mbit}
  - {between: [s4, s5], capacity: 10Mbit}
hosts: {h1: {switch: s1}, h2: {switch: s1}, h3: {switch: s4}, h4: {switch: s5}}
flows:
  - name: tv
    from: h1
    to: h3
    match: {protocol: tcp, port: 5201}
    utility: {ladder: [[1.5Mbit, 3], [3Mbit, 5], [11Mbit, 12]]}
  - name: call
    from: h2
    to: h3
    match: {protocol: udp, port: 5202}
    utility: {ladder: [[1Mbit, 6]]}
  - name: backup
    from: h2
    to: h4
    match: {protocol: tcp, port: 5203}
    utility: {points: [[1Mbit, 1], [8Mbit, 1.5]]}
    max_rate: 2Mbit
"""
WHOLE = {"tv": 11e6, "call": 1e6, "backup": 2e6}
ROOM_ON_THE_SLOW_PATH = 0.923 * 6e6


@pytest.fixture(scope="module")
def lab(make_shared_lab):
    lab = make_shared_lab(SCENARIO)
    lab.start()
    return lab


@pytest.fixture
def break_link(lab):
    """Downs a link, and mends it for the next test even if this one fails."""
    with ExitStack() as stack:

        def down(*link):
            lab.set_link(*link, up=False)
            stack.callback(lab.set_link, *link, up=True)

        yield down


def wait_for_rates(lab, rates_bps):
    """Until the flows are granted these rates, and their receivers get them."""
    latest = []

    def hold():
        granted_bps = lab.granted_bps()
        latest[:] = [granted_bps, {name: round(t.received_bps()) for name, t in lab.traffic.items()}]
        return all(
            granted_bps[name] == pytest.approx(bps, rel=0.04)
            and lab.traffic[name].received_bps() == pytest.approx(bps, rel=0.05)
            for name, bps in rates_bps.items()
        )

    try:
        lab.wait_until(hold, f"the flows get {rates_bps}")
    finally:
        print("granted and received:", *latest)
    assert all(transfer.running for transfer in lab.traffic.values())


def sent_bytes(lab, switch, towards):
    shown = lab.run(switch, "tc", "-s", "qdisc", "show", "dev", lab.interface(switch, towards), "root")
    return int(re.search(r"Sent (\d+) bytes", shown)[1])


def test_tcp_and_udp_receive_their_grants(lab):
    wait_for_rates(lab, WHOLE)


def test_one_connection_uses_both_paths(lab):
    before = [sent_bytes(lab, "s1", switch) for switch in ("s2", "s3")]
    wait_for_rates(lab, WHOLE)
    assert lab.traffic["tv"].received_bps() > 10e6  # more than either path carries
    tv = next(flow for flow in lab.state().flows if flow.name == "tv")
    assert {path.nodes[1] for path in tv.paths if path.rate_bps > 0} == {"s2", "s3"}
    lab.wait_until(
        lambda: all(sent_bytes(lab, "s1", s) > old + 100_000 for s, old in zip(("s2", "s3"), before)),
        "both paths carry it",
    )


def test_the_flows_survive_a_downed_port_and_go_back(lab, break_link):
    wait_for_rates(lab, WHOLE)
    break_link("s1", "s2")
    wait_for_rates(lab, {"tv": 3e6, "call": 1e6, "backup": ROOM_ON_THE_SLOW_PATH - 4e6})
    lab.set_link("s1", "s2", up=True)
    wait_for_rates(lab, WHOLE)


def test_a_flow_that_is_cut_off_goes_to_zero_and_comes_back(lab, break_link):
    break_link("s4", "s5")
    lab.wait_until(
        lambda: (
            [(f.granted_bps, f.verdict) for f in lab.state().flows if f.name == "backup"] == [(0, "cut_off")]
        ),
        "the backup is told that it is cut off",
    )
    wait_for_rates(lab, {"tv": 11e6, "call": 1e6})
    lab.set_link("s4", "s5", up=True)
    wait_for_rates(lab, WHOLE)


def test_the_log_tells_the_story(lab):
    for words in ("switch s1 joined", "flow tv admitted", "link s1-s2 up", "settled"):
        lab.controller.wait_for_log(words)
    assert len(lab.controller.log.splitlines()) < 100


def test_unmanaged_traffic_gets_room_and_gives_it_back(lab):
    stranger = lab.iperf("h1", "h4", udp=True, rate_bps=4e6)
    lab.wait_until(
        lambda: (
            sum(lab.granted_bps().values()) < 11e6 and stranger.received_bps() == pytest.approx(4e6, rel=0.05)
        ),
        "the flows make room",
    )
    stranger.stop()
    wait_for_rates(lab, WHOLE)
