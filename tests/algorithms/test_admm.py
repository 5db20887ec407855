"""What the paper's algorithms send, and how they cope with a real network."""

import itertools

import numpy as np
import pytest

import ryu_num
from ryu_num.algorithms import choose
from ryu_num.algorithms.admm import Place
from ryu_num.algorithms.routing import Routing
from ryu_num.algorithms.source_step import StepFailed
from ryu_num.model.curves import MBIT
from ryu_num.model.scenario import Flow, Settings
from ryu_num.reproduction.network import UTILITY_24
from ryu_num.simulation.network import Network
from ryu_num.simulation.rounds import Simulation

DISTRIBUTED = ["rfa", "rfc", "bfc"]
PAPER = ["ctaa", *DISTRIBUTED]


def feedback(name, loads_mbit, **parameters):
    """After these loads on three links of 2 Mbit/s: what paths over link 0, 1, 2 and all of them hear."""
    algorithm, settings = choose(Settings(name, parameters), "test", live=False)
    links = algorithm.links(Routing([[[0], [1], [2], [0, 1, 2]]], 3), settings, np.full(1, np.inf))
    for number, load in enumerate(loads_mbit):
        # The announcements are empty: a link node needs nothing but its own load and capacity.
        message = links.step(number, {}, np.array(load) * MBIT, np.full(3, 2 * MBIT))
    (column,) = message.values()
    return column[0].tolist(), links.speaking.tolist()


def test_rfa_sends_prices_from_all_links():
    prices, speaking = feedback("rfa", [[0, 0, 0], [4, 4, 1], [1, 3, 1]], alpha=0.5)
    assert prices == [0.5, 1.5, 0, 2]
    assert speaking == [True, True, True]


def test_rfc_sends_prices_from_congested_links_only():
    prices, speaking = feedback("rfc", [[4, 4, 1], [1, 3, 1]], alpha=0.5)
    assert prices == [0, 1, 0, 1]  # link 0 has a price too, and keeps it to itself
    assert speaking == [False, True, False]


def test_bfc_sends_one_bit_however_congested_a_link_is():
    bits, speaking = feedback("bfc", [[2.001, 50, 2]])
    assert bits == [1, 1, 0, 2]
    assert speaking == [True, True, False]


def two_flows(name, **parameters):
    flows = [Flow(flow, "s1", "s2", UTILITY_24) for flow in "ab"]
    return Simulation(Network(flows, [[(0,)], [(0,)]], [4 * MBIT]), Settings(name, parameters))


@pytest.mark.parametrize("name", DISTRIBUTED)
def test_a_distributed_source_reveals_only_the_rates_that_it_sends(name):
    simulation = two_flows(name, tau=5)
    for _ in range(12):
        simulation.step()
        announced = simulation.sources.announce()
        assert list(announced) == ["rate"]
        np.testing.assert_array_equal(announced["rate"], simulation.sources.rates_bps)


@pytest.mark.parametrize("name", PAPER)
def test_a_flow_whose_solve_fails_keeps_its_rates_while_others_go_on(name):
    simulation = two_flows(name, tau=4, rho=4)
    sources, working = simulation.sources, simulation.sources.source_step

    def failing(near, tau):
        raise StepFailed("no answer", working(near, tau), np.array([True, False]))

    for _ in range(4):
        simulation.step()
    sources.source_step = failing
    history, failures = [], 0
    for _ in range(12):
        try:
            simulation.step()
        except StepFailed:
            failures += 1
        history.append(sources.rates_bps[:, 0].copy())
    before, after = history[3], history[-1]  # ctaa still had one x to use
    assert failures
    assert after[0] == before[0] > 0
    assert after[1] > before[1]

    sources.source_step = working
    for _ in range(8):
        simulation.step()
    assert sources.rates_bps[0, 0] > before[0]


@pytest.mark.parametrize("growth", [0, 1, 7])
def test_outer_iterations_follow_each_other(growth):
    expected = [Place(k, n + 1, 3 + growth * k) for k in range(30) for n in range(3 + growth * k)]
    parameters = {"tau": 3, "tau_growth": growth}
    assert list(map(Place.of, range(len(expected)), itertools.repeat(parameters))) == expected


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("ctaa", {"rho": 0}, "rho must be above 0"),
        ("rfa", {"tau": 2.5}, "whole number"),
        ("rfa", {"warm": 2}, "0 or 1"),
        ("rfc", {"alpha": -1}, "alpha must be 0 or more"),
        ("rfc", {"zeta": float("nan")}, "zeta"),
        ("bfc", {"tau": 1}, "2 or more"),
    ],
)
def test_unusable_parameters_are_refused(name, parameters, cause):
    with pytest.raises(ryu_num.InputError, match=f"settings.parameters: .*{cause}"):
        ryu_num.simulate("diamond", name, parameters=parameters)
