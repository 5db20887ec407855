from collections import Counter

import pytest

from ryu_num.model.errors import InputError
from ryu_num.model.scenario_file import parse_scenario
from tests.samples import SAMPLES
from topologies import load
from topologies.generators import fat_tree, with_flows
from topologies.scaling import scaled_to


def test_every_switch_of_a_fat_tree_has_k_ports():
    tree = fat_tree(6)
    ends = [end for link in tree.links for end in (link.a, link.b)] + [h.switch for h in tree.hosts.values()]
    assert Counter(ends) == dict.fromkeys(tree.switches, 6)
    assert fat_tree(4, 5e6).links == load("fat-tree").links


def test_the_seed_decides_the_flows():
    tree = fat_tree(4)
    assert with_flows(tree, 30, seed=1) == with_flows(tree, 30, seed=1) != with_flows(tree, 30, seed=2)


def test_flows_stay_on_their_islands():
    network = parse_scenario(
        {"switches": {"alone": None}, "links": [{"between": [*pair]} for pair in ("ab", "cd")]}
    )
    assert {flow.source + flow.destination for flow in with_flows(network, 50).flows} == {
        "ab",
        "ba",
        "cd",
        "dc",
    }
    with pytest.raises(InputError, match="no two hosts"):
        with_flows(parse_scenario({"switches": {"alone": None}}), 1)


def test_flows_ask_for_the_given_load():
    link = parse_scenario({"links": [{"between": ["a", "b"], "capacity": "10Gbit"}]})
    asked_bps = sum(flow.utility.outline()[-1][0] for flow in with_flows(link, 400, load=2).flows)
    assert asked_bps == pytest.approx(2 * 20e9, rel=0.05)


def test_scaling_keeps_every_proportion():
    before = load(SAMPLES / "everything.yaml")
    after = scaled_to(before, 1e6)
    assert [link.capacity_bps for link in after.links] == [1e6, 650e3, 80e3, None]
    host, flow = after.hosts["h1"], after.flows[0]
    assert (host.capacity_bps, host.max_rate_bps, host.max_weight) == (10e6, 5e6, 40e-6)
    assert (flow.min_rate_bps, flow.max_rate_bps, after.events[2].capacity_bps) == (10e3, 200e3, 500e3)
    for old, new in zip(before.flows, after.flows):
        assert new.utility(150e3) == pytest.approx(old.utility(1.5e6))
