import pytest

from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Link
from topologies.importers.conversion import to_scenario
from topologies.importers.topology import Demand, Edge, Topology


def convert(edges, *, labels="abcd", capacity_bps=None, **more):
    edges = [Edge(a, b, 1, *rates_bps) for a, b, *rates_bps in edges]
    topology = Topology("net", "GML", nodes=dict(zip("0123456", labels)), edges=edges, **more)
    scenario, notes = to_scenario(topology, capacity_bps)
    return scenario, "\n".join(notes)


def test_parallel_links_add_up_and_self_loops_go():
    scenario, notes = convert([("0", "1", 5), ("1", "0", 2), ("1", "1", 9)], labels="ab")
    assert scenario.links == (Link("a", "b", 7),)
    assert (
        notes == "self-loops left out: 1\nparallel links merged into another, with their capacities added: 1"
    )


def test_two_directions_make_one_link_with_the_lower_capacity():
    scenario, notes = convert([("0", "1", 5), ("1", "0", 2), ("1", "2", 9)], directed=True)
    assert scenario.links == (Link("a", "b", 2), Link("b", "c", 9))
    assert "lower capacity: 1" in notes
    assert "made full duplex: 1" in notes


@pytest.mark.parametrize(
    ("others", "asked_bps", "assumed_bps", "said"),
    [
        ([("1", "2", 1e6), ("2", "3", 0, 2e6), ("3", "0", 9e6)], None, 2e6, "2 Mbit/s (the median"),
        ([("1", "2", 1e6)], 5e6, 5e6, "5 Mbit/s (as asked"),
        ([], None, 1e9, "1 Gbit/s (set it with"),
    ],
)
def test_a_capacity_is_never_assumed_silently(others, asked_bps, assumed_bps, said):
    scenario, notes = convert([("0", "1"), *others], capacity_bps=asked_bps)
    assert scenario.links[0].capacity_bps == assumed_bps
    assert f"links with no capacity, assumed to carry {said}" in notes


def test_every_node_gets_a_plain_name_of_its_own():
    labels = ["New York", "IX", "IX", "IX_1", "None", "h1", "$(a) & b"]
    scenario, _ = convert([("0", "1", 1)], labels=labels)
    assert list(scenario.switches) == ["New_York", "IX_1", "IX_2", "IX_1_2", "n4", "h1_switch", "a_b"]


def test_demands_that_cannot_be_flows_are_counted():
    wishes = [("0", "1", 1e6), ("0", "0", 1e6), ("1", "0", 0), ("0", "3", 1e6)]
    demands = [Demand(f"d{i}", a, b, 1, rate_bps) for i, (a, b, rate_bps) in enumerate(wishes)]
    scenario, notes = convert([("0", "1", 1)], demands=demands)
    assert [flow.name for flow in scenario.flows] == ["d0"]
    for said in ("no link joins: 3", "to itself, left out: 2", "between islands, left out: 1"):
        assert said in notes


def test_demands_with_no_network_are_refused_with_the_cure():
    with pytest.raises(InputError, match="--demands"):
        convert([], demands=[Demand("d", "0", "1", 1, 1e6)])
