"""Algorithms 1 to 4, copied from the paper as plain loops, must give the very rates that ours do."""

import cvxpy as cp
import numpy as np
import pytest

from ryu_num.algorithms.exact_step import ExactStep
from ryu_num.model.curves import MBIT
from ryu_num.model.scenario import Settings
from ryu_num.reproduction.network import Size, paper_network
from ryu_num.simulation.rounds import Simulation

NETWORK = paper_network(seed=3, size=Size(nodes=8, edge_chance=0.5, paths=3))
A = NETWORK.routing.by_link.toarray()
c = NETWORK.capacity_bps / MBIT
STEP = ExactStep(NETWORK.flows, NETWORK.routing.usable)
OUTER_ITERATIONS = 4


def step_3(z, u, rho):
    return STEP((z - u).reshape(-1, 3) * MBIT, MBIT**2 / rho).ravel() / MBIT


def ctaa(z, u, rho=1, floor=-1e3):
    while True:
        x = step_3(z, u, rho)
        nearest = cp.Variable(len(z))
        problem = cp.Problem(
            cp.Minimize(cp.sum_squares(nearest - x - u)), [A @ nearest <= c, nearest >= floor]
        )
        problem.solve(cp.OSQP, eps_abs=1e-10, eps_rel=1e-10)
        z = nearest.value
        u = u + x - z
        yield z


def rfa(z, u, rho=1, tau=100, alpha=None, lambda0=0, floor=-np.inf):
    alpha = alpha or 1 / np.linalg.norm(A, 2) ** 2
    while True:
        x = step_3(z, u, rho)
        lambda_ = np.full(len(c), lambda0)
        for _ in range(tau):
            z = np.maximum(x + u - A.T @ lambda_, floor)
            lambda_ = np.maximum(lambda_ + alpha * (A @ z - c), 0)
        u = u + x - z
        yield z


def rfc(z, u, rho=1, tau=500, alpha=0.02, lambda0=0, eta=np.inf, zeta=np.inf, floor=-np.inf):
    while True:
        z_bar = step_3(z, u, rho) + u
        lambda_, sent = np.full(len(c), float(lambda0)), []
        for _ in range(tau):
            sent.append(z)
            congested, excess = A @ z >= c, np.maximum(A @ z - c, 0)
            z = (1 - alpha) * z + alpha * (z_bar - A[congested].T @ lambda_[congested])
            z = np.maximum(z.clip(z_bar - eta, z_bar + eta), floor)
            lambda_[congested] = (lambda_ + alpha * excess).clip(0, zeta)[congested]
        z = np.mean(sent, axis=0)
        u = z_bar - z
        yield z


def bfc(z, u, rho=1, tau=250, theta=1):
    while True:
        z_bar = step_3(z, u, rho) + u
        for n in range(1, tau):
            g = z - z_bar + theta * A.T @ (A @ z > c)
            z = np.maximum(z - g / n, 0)
        u = z_bar - z
        yield z


def assert_same_rates(printed, parameters, z0=0.0, u0=0.0):
    simulation = Simulation(NETWORK, Settings(printed.__name__, {**parameters, "z0": z0, "u0": u0}))
    theirs = {name: value for name, value in parameters.items() if name != "clip"}
    if parameters.get("clip", printed is not bfc):
        theirs["floor"] = 0
    expected = printed(np.full(A.shape[1], z0), np.full(A.shape[1], u0), **theirs)
    for _ in range(OUTER_ITERATIONS):
        for _ in range(simulation.settings.parameters["tau"]):
            simulation.step()
        z = next(expected)
        np.testing.assert_allclose(simulation.sources.z.ravel(), z, atol=1e-5)
        np.testing.assert_allclose(simulation.sources.rates_bps.ravel() / MBIT, z.clip(0), atol=1e-5)
    assert (A @ z > 0.95 * c).any()  # or the links would have had nothing to do


@pytest.mark.parametrize("printed", [ctaa, rfa, rfc])
def test_without_clipping_it_is_the_papers(printed):
    assert_same_rates(printed, {"clip": 0})


@pytest.mark.parametrize("printed", [ctaa, rfa, rfc, bfc])
def test_the_defaults_are_the_papers_with_no_negative_rates(printed):
    assert_same_rates(printed, {})


@pytest.mark.parametrize(
    ("printed", "parameters"),
    [
        (ctaa, {"rho": 0.4}),
        (rfa, {"rho": 2, "tau": 30, "alpha": 0.05, "lambda0": 0.01}),
        (rfc, {"rho": 0.5, "tau": 40, "alpha": 0.1, "lambda0": 0.05, "eta": 0.6, "zeta": 0.2}),
        (bfc, {"rho": 0.5, "tau": 40, "theta": 2}),
    ],
)
def test_every_parameter_means_what_the_paper_says(printed, parameters):
    assert_same_rates(printed, parameters, z0=0.3, u0=-0.1)
