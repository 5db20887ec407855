from collections import Counter

import numpy as np
import pytest

from ryu_num.algorithms.routing import Routing
from ryu_num.reproduction.network import QUICK, paper_network
from ryu_num.reproduction.overhead import Meter


def test_the_network_is_as_section_7_describes_it():
    network = paper_network()
    core = network.links[: network.switch_links]
    assert len({node for link in network.links for node in link}) == 1500
    assert len(core) / (500 * 499) == pytest.approx(0.04, rel=0.05)
    assert 2e6 <= network.capacity_bps.min() < network.capacity_bps.max() <= 4e6
    hanging = Counter(node for link in network.links[len(core) :] for node in link if node.startswith("n"))
    assert set(hanging.values()) == {2}
    for flow, paths in zip(network.flows, network.paths):
        assert len(set(paths)) == 10
        for path in paths:
            tails, heads = zip(*(network.links[link] for link in path))
            assert (*tails, flow.destination) == (flow.source, *heads)
            assert len(set(tails)) == len(tails)


def test_the_seed_decides_the_network():
    assert paper_network(1, QUICK).paths == paper_network(1, QUICK).paths != paper_network(2, QUICK).paths


def test_a_search_that_must_step_on_its_goal_goes_further():
    short, long = (paper_network(0, QUICK, long_paths=choice).routing.by_path.nnz for choice in (False, True))
    assert long > 2 * short


@pytest.mark.parametrize(
    ("algorithm", "messages", "bits"), [("rfc", 3, 96), ("bfc", 3, 3), ("ctaa", 4, 3 * 3 * 32)]
)
def test_a_link_tells_each_of_its_sources_once(algorithm, messages, bits):
    meter = Meter(Routing([[[0, 1], [0, 2]], [[0]]], 3), algorithm)
    meter.count(np.array([True, True, False]))
    assert (meter.messages, meter.bits) == (messages, bits)
