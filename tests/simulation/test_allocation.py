import numpy as np
import pytest

import ryu_num
from ryu_num.simulation.allocation import Allocation
from ryu_num.simulation.timeline import build_network
from tests.simulation.networks import LADDER, flow, one_link, two_ways


def allocate(scenario, path_rates_bps):
    return Allocation(build_network(ryu_num.load(scenario)), np.array(path_rates_bps, float))


def test_an_overloaded_allocation_does_not_look_good():
    score = allocate(one_link(4, flow("a", LADDER), flow("b", LADDER)), [[3e6], [3e6]]).score
    assert (score.utility, score.relaxed_utility, score.worst_load) == (4, 4, 1.5)
    assert (score.delivered_utility, score.delivered_relaxed_utility) == (2, pytest.approx(3))


def test_a_rounding_error_does_not_cost_a_rung_but_a_shortfall_does():
    scenario = two_ways(flow("f", LADDER))
    near = allocate(scenario, [[1e6 / 3, 8e6 / 3 - 0.1]])
    assert near.path_rates_bps.sum() == near.rates_bps[0] == 3e6
    assert near.score.utility == 2
    assert allocate(scenario, [[1e6, 2e6 - 100]]).score.utility == 1


def test_negative_rates_send_nothing():
    assert allocate(two_ways(flow("f")), [[2e6, -1e6]]).rates_bps == [2e6]


def test_the_envelope_runs_between_a_flows_limits():
    convex = {"ladder": [["1Mbit", 1], ["4Mbit", 10]]}
    flows = (
        flow("free", convex),
        flow("cap", convex, max_rate="3Mbit"),
        flow("floor", convex, min_rate="1Mbit"),
    )
    worth = build_network(ryu_num.load(one_link(10, *flows))).worth
    assert worth.relaxed(np.full(3, 2e6)) == pytest.approx([5, 1, 4])
    assert worth.true(np.full(3, 5e6)) == pytest.approx([10, 1, 10])


def test_verdicts():
    flows = [flow(name, LADDER) for name in "abc"] + [flow("d", LADDER, min_rate="2Mbit")]
    verdicts = allocate(one_link(10, *flows), [[3e6], [1e6], [0], [1e6]]).verdicts
    assert verdicts == ["satisfied", "limited", "priced_out", "below_minimum"]


@pytest.mark.parametrize("rate_bps", [0.0, 5e5])
def test_a_rate_below_the_minimum_is_reported_as_it_is(rate_bps):
    allocation = allocate(one_link(10, flow("tv", LADDER, min_rate="1Mbit")), [[rate_bps]])
    assert (allocation.rates_bps.tolist(), allocation.verdicts) == ([rate_bps], ["below_minimum"])


def test_a_run_that_ends_too_soon_calls_nobody_priced_out():
    assert set(ryu_num.simulate("diamond", rounds=1).verdicts.values()) == {"negotiating"}
    assert "negotiating" not in ryu_num.simulate("diamond").verdicts.values()
