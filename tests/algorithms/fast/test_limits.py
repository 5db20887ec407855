"""Minimums, maximums, capped hosts, spare capacity, and the verdicts that explain them."""

import numpy as np
import pytest

from ryu_num.model.state import VERDICTS
from ryu_num.model.utility import Ladder
from ryu_num.simulation.network import Network
from tests.algorithms.fast.markets import LIVE, VIEWER, flow, line, mbit, parallel, settled


def verdicts(simulation):
    return [VERDICTS[verdict] for verdict in simulation.sources.verdicts()]


def test_a_minimum_comes_before_any_worth_and_a_maximum_is_kept():
    flows = [
        flow(line(1), min_rate_bps=3e6),
        flow(line(1e4), max_rate_bps=2e6),
        flow(line(100)),
        flow(line(2)),
    ]
    simulation = settled(parallel([10e6], flows))
    assert mbit(simulation) == [3, 2, 5, 0]
    assert verdicts(simulation) == ["limited", "satisfied", "limited", "priced_out"]


@pytest.mark.parametrize("copies", [1, 20])
def test_minimums_that_do_not_fit_get_equal_shares_and_others_are_not_held_back(copies):
    flows = [
        flow(line(1), min_rate_bps=5e6),
        flow(line(1e3), min_rate_bps=15e6),
        flow(min_rate_bps=1e6),
        flow(),
    ]
    paths = [[(0,)], [(0, 1)], [(1,)], [(0,)]]
    simulation = settled(Network(flows * copies, paths * copies, [10e6 * copies, 10.5e6 * copies]))
    assert np.reshape(mbit(simulation), (copies, 4)).mean(axis=0) == pytest.approx([2.5, 7.5, 3, 0], rel=0.02)
    assert verdicts(simulation)[:4] == ["below_minimum", "below_minimum", "limited", "priced_out"]
    assert simulation.links.prices.max() < 1e-4


def test_minimums_that_fit_in_only_one_way_are_met():
    flows = [flow(min_rate_bps=5e6), flow(min_rate_bps=5e6), flow(line(1e4))]
    assert mbit(settled(Network(flows, [[(0,), (1,)], [(0,)], [(1,)]], [5e6, 5e6]))) == [5, 5, 0]


@pytest.mark.parametrize("copies", [1, 40])
def test_a_capped_host_cannot_outbid_or_claim_its_way_past_its_max_weight(copies):
    flows = [flow(line(1e6), min_rate_bps=8e6), flow(line(14, 7e6))] * copies
    network = parallel([10e6 * copies], flows, max_weight=np.array([1e-6, np.inf] * copies))
    assert np.reshape(mbit(settled(network)), (copies, 2)).mean(axis=0) == pytest.approx([3, 7], rel=0.01)


def test_a_flow_whose_links_are_down_is_cut_off():
    simulation = settled(Network([flow(min_rate_bps=1e6), flow()], [[(0,)], [(1,)]], [0, 9e6]))
    assert verdicts(simulation) == ["cut_off", "satisfied"]


@pytest.mark.parametrize(("capacity_bps", "granted"), [(1.5e6, 1.5), (6e6, 4.95), (100e6, 16)])
def test_a_live_viewer_gets_spare_capacity_short_of_its_next_rung(capacity_bps, granted):
    ladder = Ladder(((1e6, 1.0), (8e6, 2.0)))
    assert mbit(settled(parallel([capacity_bps], [flow(ladder, video=True)]), LIVE)) == [granted]
    rung = 8 if capacity_bps > 8e6 else 1
    assert mbit(settled(parallel([capacity_bps], [flow(ladder, video=True)]))) == [rung]
    assert mbit(settled(parallel([capacity_bps], [flow(ladder)]), LIVE)) == [rung]


def test_spare_capacity_never_keeps_a_flow_from_anything_it_values():
    assert mbit(settled(parallel([10e6], [flow(VIEWER, video=True), flow(line(0.01))]), LIVE)) == [6, 4]
