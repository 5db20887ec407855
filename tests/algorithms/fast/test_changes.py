"""Arrivals, failures and restarts. `settle` checks in every round that no link is overloaded."""

import numpy as np
import pytest
from msgspec import structs

from ryu_num.model.errors import RunError
from ryu_num.model.utility import Ladder
from ryu_num.simulation import central
from ryu_num.simulation.network import Network
from ryu_num.simulation.rounds import Conditions, Simulation
from tests.algorithms.fast.markets import (
    LIVE,
    VIEWER,
    flow,
    line,
    mbit,
    parallel,
    settle,
    settled,
    tangle,
    utility,
    with_active,
)


def test_a_settled_network_stays_settled_and_nobody_moves():
    simulation = settled(tangle(0, 20), Conditions(2, 0.1, 0.02, live=True))
    before = mbit(simulation)
    for _ in range(100):
        simulation.step()
        assert simulation.links.settled
        assert mbit(simulation) == before


@pytest.mark.parametrize("viewers", [9, 100])
def test_an_arrival_moves_few_others_and_none_of_them_twice(viewers):
    everyone = parallel([1.1e6 * viewers], [flow()] * viewers)
    simulation = settled(with_active(everyone, np.arange(viewers) > 0))
    before = simulation.sources.rates_bps.sum(axis=1)
    simulation.change(everyone)
    history = np.vstack([before, settle(simulation)]).round()
    assert history[-1, 0] >= 0.4e6
    assert (np.diff(history, axis=0) != 0)[:, 1:].sum() <= 2


@pytest.mark.parametrize("flows", [15, 100])
def test_rungs_come_back_with_the_capacity(flows):
    network = tangle(1, flows)
    simulation = settled(network)
    before = utility(simulation)
    simulation.change(network.with_capacity(network.capacity_bps / 2))
    settle(simulation)
    assert utility(simulation) < 0.9 * before
    simulation.change(network)
    settle(simulation)
    assert utility(simulation) >= 0.99 * before


def test_flows_leave_a_dead_link_in_the_first_round_and_minimums_come_first():
    flows = [flow(line(1), min_rate_bps=2e6), flow(Ladder(((3e6, 1.0),))), flow(line(900, 9e6))]
    network = parallel([14e6, 5e6], flows)
    simulation = settled(network)
    simulation.change(network.with_capacity([0, 5e6]))
    history = settle(simulation)
    assert history[1:, 0].min() == pytest.approx(2e6)
    assert history[1].sum() == pytest.approx(5e6)
    assert mbit(simulation) == [2, 0, 3]


def test_wobble_is_ignored_live_and_a_real_change_is_not():
    network = parallel([10e6], [flow(line(1))])
    simulation = settled(network, LIVE)
    for capacity_bps, granted in ((9.85e6, 10), (10.15e6, 10), (9.7e6, 9.7)):
        simulation.change(network.with_capacity([capacity_bps]))
        rounds = len(settle(simulation, grace=50))
        assert (mbit(simulation), rounds > 1) == ([granted], granted != 10)


def test_a_link_with_plenty_of_room_may_change_without_a_negotiation():
    network = Network([flow()], [[(0, 1)]], [100e6, 4e6, 1e6])
    simulation = settled(network)
    simulation.change(network.with_capacity([60e6, 4e6, 0]))
    assert len(settle(simulation)) == 1
    simulation.change(network.with_capacity([2e6, 4e6, 0]))
    settle(simulation)
    assert mbit(simulation) == [1.5]


def test_a_small_rescaling_keeps_every_rung_in_every_round():
    network = parallel([10.2e6], [flow()] * 8)
    simulation = settled(network, LIVE)
    before = simulation.sources.rates_bps.sum(axis=1)
    stretched = parallel([10.2e6], [flow(VIEWER.stretched(1.02))] * 8)
    simulation.change(stretched)
    assert np.allclose(settle(simulation), 1.02 * before, rtol=1e-6)


def test_a_new_utility_reopens_the_negotiation():
    simulation = settled(parallel([10e6], [flow(line(1)), flow(line(2))]))
    simulation.sources = simulation.algorithm.sources(
        [flow(line(3)), flow(line(2))], simulation.sources.usable, simulation.settings, 0
    )
    simulation.sources.serial[:] = simulation.feedback["serial"]
    for _ in range(40):
        simulation.step()
    assert mbit(simulation) == [10, 0]


@pytest.mark.parametrize("network", [parallel([10e6], [flow()] * 9), tangle(2, 20), tangle(3, 100)])
def test_a_restarted_link_half_adopts_the_rungs_held(network):
    simulation = settled(network, LIVE)
    ladders = [isinstance(each.utility, Ladder) for each in network.flows]
    before = simulation.sources.rates_bps.sum(axis=1)
    restarted = Simulation(network, structs.replace(simulation.settings), LIVE)
    restarted.sources = simulation.sources
    assert np.allclose(settle(restarted)[:, ladders], before[ladders], rtol=1e-5)


@pytest.mark.parametrize("flows", [8, 70])
def test_changes_in_every_other_round_do_not_put_off_the_first_grants(flows):
    everyone = parallel([2e6 * flows], [flow()] * flows)
    simulation = Simulation(everyone, settled(parallel([1], [])).settings)
    for turn in range(20):
        simulation.change(with_active(everyone, np.arange(flows) != turn % 2))
        simulation.step()
        simulation.step()
    assert sum(mbit(simulation)) > 1.5 * flows


@pytest.mark.parametrize(("seed", "flows"), [(0, 10), (1, 4), (2, 10), (3, 10), (4, 4), (5, 65)])
def test_through_random_changes_links_hold_and_minimums_are_met_if_they_can_be(seed, flows):
    random = np.random.default_rng(seed)
    network = tangle(seed, flows, minimums=0.3)
    conditions = Conditions(int(random.integers(3)), 0.1 * (seed % 2))
    simulation = settled(network, conditions)
    for _ in range(2):
        changed = with_active(network, random.random(len(network.flows)) < 0.8)
        simulation.change(changed)
        for _ in range(random.integers(20)):
            simulation.step()
            assert simulation.allocation().score.worst_load <= 1 + 1e-6
        simulation.change(changed.with_capacity(network.capacity_bps * random.choice([0, 0.7, 1, 1], 12)))
        settle(simulation, grace=conditions.delay_rounds + 4 * (seed % 2), rounds=150)
        short = simulation.allocation().rates_bps < changed.min_rate_bps * (1 - 1e-6)
        free_bps = changed.narrowest(simulation.network.capacity_bps - simulation.allocation().load_bps)
        assert (free_bps[short] < 1).all()
        simulation.change(changed)
    settle(simulation, rounds=150)
    met = (simulation.allocation().rates_bps >= changed.min_rate_bps * (1 - 1e-6)).all()
    assert met == minimums_fit(changed)


def minimums_fit(network):
    try:
        central.relaxation(network)
    except RunError:
        return False
    return True
