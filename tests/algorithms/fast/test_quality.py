"""What `fast` settles on, against HiGHS."""

import numpy as np
import pytest

from ryu_num.algorithms.fast import messages, negotiation
from ryu_num.model.curves import Sigmoid
from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Settings
from ryu_num.model.utility import Ladder, Points
from ryu_num.simulation import central
from ryu_num.simulation.rounds import Conditions, Simulation
from tests.algorithms.fast.markets import LIVE, flow, line, mbit, parallel, settle, settled, tangle, utility


def test_equal_flows_are_not_left_between_rungs():
    simulation = settled(parallel([6e6], [flow(Ladder(((2e6, 1.0),)))] * 5))
    assert sorted(mbit(simulation)) == [0, 0, 2, 2, 2]


def test_a_rung_may_need_every_bit_of_several_paths():
    assert mbit(settled(parallel([10e6, 6e6], [flow(Ladder(((16e6, 1.0),)))]), LIVE)) == [16]


def test_one_large_flow_beats_a_small_one_that_is_worth_more_for_each_bit():
    flows = [flow(Ladder(((1e6, 2.0),))), flow(Ladder(((10e6, 10.0),)))]
    assert mbit(settled(parallel([10e6], flows))) == [0, 10]


@pytest.mark.parametrize("curve", [Sigmoid(3e6, 0.3e6), Points(((1e6, 0.0), (2e6, 0.1), (8e6, 9.0)))])
def test_a_curve_takes_a_link_that_is_too_small_for_its_best_rate(curve):
    assert mbit(settled(parallel([2.5e6], [flow(curve)]))) == [2.5]


@pytest.mark.parametrize(("seed", "flows", "least"), [(0, 8, 0.97), (1, 12, 0.97), (3, 120, 0.99)])
def test_it_comes_close_to_the_mixed_integer_optimum(seed, flows, least):
    network = tangle(seed, flows)
    assert utility(settled(network)) >= least * central.mixed_integer(network, gap=4e-3).bound


def test_prices_alone_serve_a_crowd(monkeypatch):
    monkeypatch.setattr(negotiation, "_CROWD", 500)
    network = tangle(0, 800)
    assert utility(settled(network)) >= 0.99 * central.relaxation(network).bound


@pytest.mark.parametrize("flows", [20, 300])
def test_without_rounding_it_is_within_1_percent_of_the_relaxation_after_25_rounds(flows):
    simulation = Simulation(tangle(4, flows), Settings(rounding=False))
    for _ in range(25):
        simulation.step()
    bound = central.relaxation(simulation.network).bound
    assert simulation.allocation().score.delivered_relaxed_utility >= 0.99 * bound


@pytest.mark.parametrize("flows", [12, 100])
def test_noise_delay_and_loss_cost_at_most_a_point(flows):
    network = tangle(5, flows)
    assert utility(settled(network, Conditions(3, 0.05, 0.02))) >= 0.99 * utility(settled(network))


@pytest.mark.parametrize("flows", [10, 100])
def test_units_do_not_matter(flows):
    small = utility(settled(tangle(6, flows, unit_bps=1e3, unit_worth=1e4), LIVE)) / 1e4
    large = utility(settled(tangle(6, flows, unit_bps=1e11, unit_worth=1e-2), LIVE)) / 1e-2
    assert small == pytest.approx(large, rel=0.003)


def test_the_sdp_step_leads_to_the_same_rungs():
    network = parallel([2.3e6], [flow(), flow()])
    assert sorted(mbit(settled(network, source_step="sdp"))) == [0.8, 1.5]


def test_the_price_is_the_marginal_flow_s_worth():
    simulation = settled(parallel([10e6], [flow(line(8, 4e6)), flow(line(50))]))
    assert mbit(simulation) == [4, 6]
    assert simulation.links.prices * 1e6 == pytest.approx([0.5], rel=0.01)


@pytest.mark.parametrize("flows", [3, 100])
def test_a_flow_keeps_to_one_path_where_there_is_room(flows):
    simulation = settled(parallel([1e9, 1e9, 1e9], [flow()] * flows))
    assert mbit(simulation) == [6] * flows
    assert ((simulation.sources.rates_bps > 0).sum(axis=1) == 1).all()


def test_a_source_shows_only_a_few_of_its_rungs():
    rungs = tuple((1e6 * step, step**0.5) for step in range(1, 31))
    simulation, shown = Simulation(parallel([24e6], [flow(Ladder(rungs))] * 2), Settings()), set()
    while not simulation.links.settled:
        simulation.step()
        shown.update(simulation.announced[name][0] for name in messages.BID_RATES)
    assert utility(simulation) == pytest.approx(2 * 12**0.5, rel=1e-3)
    assert len(shown) <= len(rungs) / 2


def test_a_run_can_be_repeated():
    first, second = (settle(Simulation(tangle(7, 70), Settings())) for _ in range(2))
    assert np.array_equal(first, second)


def test_a_parameter_out_of_range_is_refused():
    with pytest.raises(InputError, match="loyalty must be between 0 and"):
        Simulation(parallel([1e6], [flow()]), Settings(parameters={"loyalty": 2}))
