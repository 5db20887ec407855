"""The parts that whole rungs are found with."""

import numpy as np
import pytest
from scipy.optimize import linprog

from ryu_num.algorithms.fast.drafts import Drafts
from ryu_num.algorithms.fast.packing import reach
from ryu_num.algorithms.routing import Routing
from ryu_num.model.utility import Ladder
from tests.algorithms.fast.markets import flow, parallel, settled, tangle


def reach_of(paths, capacities):
    routing = Routing(paths, len(capacities))
    return reach(routing, routing.usable, np.array(capacities, float), np.full(len(paths), 1e12))


def test_a_link_that_several_of_a_flows_paths_share_counts_once_in_its_reach():
    assert reach_of([[(0, 1), (0, 2), (0, 3), (4,)]], [10, 8, 8, 8, 3]) == [13]


@pytest.mark.parametrize("seed", range(3))
def test_no_flow_could_carry_more_than_its_reach(seed):
    network = tangle(seed, 25, links=6)
    for paths, reach_bps in zip(network.paths, reach_of(network.paths, network.capacity_bps)):
        crosses = [[link in path for path in paths] for link in range(6)]
        most = linprog(-np.ones(len(paths)), np.array(crosses, float), network.capacity_bps)
        assert reach_bps >= -most.fun * (1 - 1e-9)


def test_a_programme_that_holds_flows_too_high_still_fits_and_names_the_one_left_short():
    drafts = Drafts(settled(parallel([5e6], [flow(Ladder(((2e6, 1.0),)))] * 3)).links)
    programme = drafts.programme(drafts.packer())
    top = programme.book.point_at(np.full(3, 2e6))
    programme.hold(top, top)
    list(programme.solve())
    assert sorted(programme.total_bps) == pytest.approx([1e6, 2e6, 2e6])
    assert programme.short().tolist() == (programme.total_bps < 1.5e6).tolist()
