import numpy as np
import pytest

import ryu_num
from ryu_num.simulation.timeline import Timeline
from tests.simulation.networks import LADDER, flow, link, one_link, two_ways


def test_the_rates_follow_every_kind_of_event():
    events = [
        {"at": "10s", "down": ["wide", "s1"]},
        {"at": "20s", "up": ["s1", "wide"]},
        {"at": "30s", "link": ["narrow", "s2"], "capacity": "2Mbit"},
        {"at": "40s", "start": "late"},
        {"at": "50s", "stop": "late"},
    ]
    late = flow("late", {"ladder": [["3Mbit", 30]]})
    result = ryu_num.simulate(two_ways(flow("bulk"), late, events=events), "ctaa", rounds=600, every=100)
    columns = result.trace.columns()
    assert columns["rate_bps:bulk"] == pytest.approx(np.array([16, 6, 16, 12, 9, 12]) * 1e6, rel=0.02)
    assert columns["rate_bps:late"] == pytest.approx([0, 0, 0, 0, 3e6, 0], rel=0.02)
    assert result.verdicts["late"] == "stopped"


def test_a_failure_leaves_the_other_paths_in_their_slots():
    timeline = Timeline(ryu_num.load(two_ways(flow("f"), events=[{"at": "1s", "down": ["s1", "wide"]}])))
    _, narrow = timeline.network.paths[0]
    timeline.advance(1)
    assert timeline.network.paths[0] == ((), narrow)


def test_a_failure_brings_a_spare_path_into_use():
    scenario = two_ways(flow("f"), events=[{"at": "1s", "down": ["s1", "wide"]}], settings={"paths": 1})
    paths = ryu_num.simulate(scenario).as_dict()["flows"]["f"]["paths"]
    assert paths == [{"nodes": ["s1", "narrow", "s2"], "rate_bps": pytest.approx(6e6, rel=0.02)}]


def test_given_paths_are_the_only_ones():
    assert ryu_num.optimum(two_ways(flow("f", paths=[["s1", "narrow", "s2"]]))).utility == pytest.approx(6)


def test_links_are_full_duplex_and_parallel_ones_add_up():
    scenario = one_link(10, flow("there"), flow("back", source="s2", to="s1"))
    scenario["links"].append({**link("s2", "s1", 4), "parallel": True})
    assert ryu_num.optimum(scenario).rates_bps == pytest.approx({"there": 14e6, "back": 14e6})


def test_a_hosts_link_limits_its_flows_and_can_fail():
    hosts = {"h1": {"switch": "s1", "capacity": "2Mbit"}, "h2": {"switch": "s2", "ip": "10.0.0.9"}}
    events = [{"at": "1s", "down": ["h2", "s2"]}]
    scenario = one_link(10, flow("f", source="h1", to="10.0.0.9"), hosts=hosts, events=events)
    assert ryu_num.optimum(scenario, at_s=0).utility == pytest.approx(2)
    assert ryu_num.simulate(scenario).verdicts == {"f": "cut_off"}


def test_two_hosts_of_one_switch_need_no_link():
    hosts = {"h1": {"switch": "s1"}, "h2": {"switch": "s1"}}
    result = ryu_num.simulate({"hosts": hosts, "flows": [flow("f", LADDER, "h1", "h2")]})
    assert result.as_dict()["flows"]["f"]["paths"] == [{"nodes": ["s1"], "rate_bps": 3e6}]


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ({"links": [{"between": ["s1", "s2"]}], "flows": [flow("f")]}, "s1-s2 has no capacity"),
        (one_link(1, {"name": "f", "to": "s2", "utility": LADDER}), "flow f: a simulation needs its `from`"),
        (one_link(1, flow("f", to="10.9.9.9")), "flow f: 10.9.9.9 is no host or switch"),
    ],
)
def test_what_only_a_live_network_could_supply_is_asked_for(scenario, cause):
    with pytest.raises(ryu_num.InputError, match=cause):
        ryu_num.simulate(scenario)
