"""Managed flows, from registration to the paths that their packets take."""

import pytest
from msgspec import structs

from ryu_num.controller import messages
from ryu_num.model.errors import InputError
from tests.controller.world import World

WHOLE = {"tv": 10.5, "tablet": 1.5, "call": 0.5}
DEGRADED = {"tv": 3, "tablet": 1.5, "call": 0.5}
LINE = """
links: [{between: [s1, s2], capacity: 10Mbit}]
hosts: {h1: {switch: s1}, h2: {switch: s1}, h3: {switch: s2}}
flows: [{name: bulk, from: h1, to: h3, match: {protocol: tcp, port: 1}, utility: {points: [[20Mbit, 1]]}}]
"""


def has(world, rungs):
    return rungs.items() <= world.granted().items()


def diamond(flow):
    return f"""
links:
  - {{between: [s1, s2], capacity: 10Mbit}}
  - {{between: [s2, s4], capacity: 10Mbit}}
  - {{between: [s1, s3], capacity: 6Mbit}}
  - {{between: [s3, s4], capacity: 6Mbit}}
hosts: {{h1: {{switch: s1}}, h2: {{switch: s4}}}}
flows: [{{name: bulk, from: h1, to: h2, utility: {{points: [[20Mbit, 1]]}}, {flow}}}]
"""


def test_flows_get_their_rungs_and_regain_them_after_a_failure():
    world = World("diamond").start()
    assert has(world, WHOLE)
    world.set_link("s1", "s2", up=False)
    world.run_until(lambda: has(world, DEGRADED), 2)
    world.settle()
    world.set_link("s1", "s2", up=True)
    world.run_until(lambda: has(world, WHOLE), 2)
    world.settle()
    assert world.received_bps["tv"] == pytest.approx(10.5e6 * 1514 / 1448, rel=0.01)
    kinds = [happening.kind for happening in world.state().events]
    assert kinds[-4:] == ["link_down", "settled", "link_up", "settled"]


def test_a_flow_that_is_cut_off_goes_to_zero_and_comes_back():
    world = World("diamond").start()
    world.set_link("h3", "s4", up=False)
    world.run_until(lambda: has(world, {"tv": 0, "call": 0}), 1)
    assert {flow.name for flow in world.state().flows if flow.verdict == "cut_off"} == {"tv", "call"}
    world.set_link("h3", "s4", up=True)
    world.run_until(lambda: has(world, WHOLE), 2)


def test_a_settled_network_changes_no_rule_and_sends_only_heartbeats():
    world = World("abilene").start()
    world.run(4)
    before, granted = len(world.commands), world.granted()
    world.run(8)
    assert (world.changes(before), world.granted()) == ([], granted)
    frames = [c.frame for _, c in world.commands[before:] if isinstance(c, messages.SendFrame)]
    assert sum(frame[12:14] == b"\x88\xb5" for frame in frames) <= 12 * len(world.hosts)


@pytest.mark.parametrize(
    ("flow", "rate_mbps"), [("split: packet", 16), ("split: none", 10), ("paths: [[s1, s3, s4]]", 6)]
)
def test_a_flow_takes_the_paths_that_it_asks_for(flow, rate_mbps):
    assert World(diamond(flow)).start().granted()["bulk"] == pytest.approx(0.923 * rate_mbps, rel=0.01)


def test_a_flow_on_one_path_goes_back_to_the_better_one():
    world = World(diamond("split: none")).start()
    for up, rate_mbps in ((False, 6), (True, 10)):
        world.set_link("s1", "s2", up)
        world.run(0.3)
        world.settle()
        assert world.granted()["bulk"] == pytest.approx(0.923 * rate_mbps, rel=0.01)


def test_the_state_can_be_read_between_a_new_path_and_the_round_that_takes_it_up():
    world = World(diamond("split: packet"), settings={"algorithm": "ctaa"})
    world.set_link("s1", "s2", up=False)
    world.start_controller()
    world.start_agent("h1")
    world.run(1.02)
    world.set_link("s1", "s2", up=True)
    counts = set()
    for _ in range(60):
        world.run(0.005)
        counts.add(len(world.state().flows[0].paths))
    assert counts == {1, 2}


def test_a_flow_split_by_connection_gets_a_group_weighted_by_its_rates():
    world = World(diamond("split: connection")).start()
    world.run(0.3)
    packets = [world.packet("h1", "h2", world.scenario.flows[0], 0, hash=number) for number in range(64)]
    assert sum(world.trace("h1", packet)[1][1][0].dpid == 2 for packet in packets) == 40


def test_the_operator_caps_a_hosts_rate():
    world = World(LINE.replace("h1: {switch: s1}", "h1: {switch: s1, max_rate: 4Mbit}")).start()
    assert 3.7 < world.granted()["bulk"] <= 4


@pytest.mark.parametrize(("unmanaged_mbps", "left_mbps"), [(1, 8.85), (4, 5.85), (9, 5)])
def test_unmanaged_traffic_is_made_room_for_up_to_its_share(unmanaged_mbps, left_mbps):
    world = World(LINE).start()
    world.talk("h2", "h3")
    world.run(1)
    world.streams["h2", "h3"] = unmanaged_mbps * 1e6
    world.run(2)
    assert 0.9 * left_mbps < world.link("s1>s2").granted_bps / 1e6 < 1.01 * left_mbps
    world.run(1.5)  # the last step may have gone too far
    assert world.link("s1>s2").granted_bps == pytest.approx(left_mbps * 1e6, rel=0.03)
    world.streams.clear()
    world.run(3)
    assert world.link("s1>s2").granted_bps == pytest.approx(9.7e6, rel=0.005)


def test_an_agent_with_another_algorithm_is_told_so():
    world = World(LINE)
    world.file = structs.replace(world.file, settings=structs.replace(world.file.settings, algorithm="rfa"))
    world.start()
    (flow,) = world.hosts["h1"].agent.flows.values()
    assert "the agent runs fast and the controller runs rfa" in flow.refusal
    assert flow.refusal in world.state().warnings[0]


def test_another_file_takes_effect_and_a_bad_one_does_not():
    world = World(LINE).start()
    with pytest.raises(InputError, match="no algorithm 'fist'"):
        world.core.reconfigure(world.now, World(LINE + "settings: {algorithm: fist}").file)
    world.core.reconfigure(world.now, World(LINE.replace("10Mbit", "5Mbit")).file)
    world.settle()
    assert world.granted()["bulk"] == pytest.approx(0.923 * 5, rel=0.01)
    world.core.reconfigure(world.now, World(LINE + "settings: {rounding: false}").file)
    world.run_until(lambda: world.granted()["bulk"] > 9.1, 4)


def test_a_flow_that_is_kept_to_one_path_for_a_while_never_leaves():
    world = World(diamond("match: {protocol: tcp, port: 1}")).start()
    (flow,) = world.hosts["h1"].agent.flows.values()
    world.run(1)
    for _ in range(4):
        flow.mind_reordering(world.now, duplicates=True)
    for seconds, paths, rate_mbps in ((3, 1, 10), (4, 2, 16)):
        for _ in range(seconds * 200):
            world.run(0.005)
            assert [each.name for each in world.state().flows] == ["bulk"]
        assert len(world.state().flows[0].paths) == paths
        assert world.granted()["bulk"] == pytest.approx(0.923 * rate_mbps, rel=0.01)
        assert world.received_bps["bulk"] == pytest.approx(0.97 * rate_mbps * 1e6, rel=0.01)
    assert "flow_left" not in [happening.kind for happening in world.state().events]
