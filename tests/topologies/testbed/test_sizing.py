import topologies
from topologies.testbed.plan import plan_sessions, with_hosts
from topologies.testbed.sizing import load_sized

FAST_LINKS = "links: [{between: [s1, s2], capacity: 10Gbit}, {between: [s2, s3], capacity: 40Gbit}]\n"
A_FLOW = "flows: [{name: a, from: s1, to: s3, utility: {ladder: [[1Gbit, 1]]}}]\n"


def sized(tmp_path, text, needs_flows):
    (tmp_path / "net.yaml").write_text(text)
    return load_sized(str(tmp_path / "net.yaml"), needs_flows=needs_flows)


def test_a_bundled_scenario_stays_as_it_is():
    assert load_sized("diamond", needs_flows=True) == (topologies.load("diamond"), [])


def test_a_map_is_slowed_and_its_many_demands_are_replaced():
    scenario, notes = load_sized("sndlib/geant", needs_flows=False)
    assert sorted(link.capacity_bps for link in scenario.links)[len(scenario.links) // 2] == 10e6
    assert len(plan_sessions(scenario)) == 12
    assert any("too many" in note for note in notes)


def test_a_scenario_without_flows_gets_some_only_if_they_are_needed(tmp_path):
    scenario, _ = sized(tmp_path, FAST_LINKS, needs_flows=True)
    assert [link.capacity_bps for link in scenario.links] == [10e6, 40e6]
    assert len(plan_sessions(with_hosts(scenario))) == 12
    scenario, _ = sized(tmp_path, FAST_LINKS, needs_flows=False)
    assert (scenario.flows, scenario.links[0].capacity_bps) == ((), 10e9)


def test_a_scenario_with_flows_keeps_its_rates_and_gets_advice(tmp_path):
    scenario, [note] = sized(tmp_path, FAST_LINKS + A_FLOW, needs_flows=True)
    assert scenario.links[0].capacity_bps == 10e9
    assert "--scale-to" in note


def test_one_switch_gets_no_flows(tmp_path):
    assert sized(tmp_path, "hosts: {h1: {switch: s1}}\n", needs_flows=True)[0].flows == ()
