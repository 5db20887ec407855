"""Small networks for `fast`, and a way to run them that checks every round."""

import numpy as np

from ryu_num.model.curves import Log, Sigmoid
from ryu_num.model.scenario import Flow, Settings
from ryu_num.model.utility import Ladder, Points
from ryu_num.simulation.network import Network
from ryu_num.simulation.rounds import Conditions, Simulation

VIEWER = Ladder(((0.4e6, 1.0), (0.8e6, 1.8), (1.5e6, 2.6), (3e6, 3.4), (6e6, 4.0)))
LIVE = Conditions(live=True)


def line(worth, top_bps=100e6):
    return Points(((top_bps, worth),))


def flow(utility=VIEWER, **more):
    return Flow("flow", "a", "b", utility, **more)


def parallel(capacities_bps, flows, **more):
    """Every flow may use every link."""
    return Network(
        flows, [[(link,) for link in range(len(capacities_bps))]] * len(flows), capacities_bps, **more
    )


def tangle(seed, flows, links=12, minimums=0.0, unit_bps=1e6, unit_worth=1.0):
    """Random utilities on random paths. `minimums` is the share of flows that have a min_rate."""
    random = np.random.default_rng(seed)
    made, paths = [], []
    for _ in range(flows):
        rates = unit_bps * np.cumsum(random.uniform(0.2, 1.5, random.integers(1, 9)))
        worths = unit_worth * np.cumsum(random.uniform(0.1, 1, len(rates)))
        pairs, (size, worth) = (
            tuple(zip(rates.tolist(), worths.tolist())),
            (float(rates[-1]), float(worths[-1])),
        )
        curves = Points(pairs), Sigmoid(size / 3, size / 15, worth), Log(size / 8, size, worth / 2)
        utility = (Ladder(pairs), Ladder(pairs), Ladder(pairs), *curves)[random.integers(6)]
        made.append(
            flow(
                utility, min_rate_bps=float(rates[0] * random.uniform(0.1, 1)) * (random.random() < minimums)
            )
        )
        hops = random.integers(1, 4, random.integers(1, 4))
        paths.append([tuple(random.choice(links, count, replace=False).tolist()) for count in hops])
    return Network(made, paths, unit_bps * random.uniform(0.5, 4, links) * flows / links)


def with_active(network, active):
    paths = [own if on else [()] * len(own) for own, on in zip(network.paths, active)]
    return Network(network.flows, paths, network.capacity_bps, active=np.array(active, bool))


def settle(simulation, grace=0, rounds=120):
    """Each round's rates until it has settled. No link may be overloaded after `grace` rounds."""
    history = []
    while not (history and simulation.links.settled):
        assert len(history) < rounds, "it does not settle"
        simulation.step()
        network, rates_bps = simulation.network, simulation.sources.rates_bps
        assert rates_bps.min(initial=0) >= 0
        if len(history) >= grace:
            assert (network.routing.over_links(rates_bps) <= network.capacity_bps * (1 + 1e-6)).all()
        history.append(rates_bps.sum(axis=1))
    return np.array(history)


def settled(network, conditions=None, **settings):
    simulation = Simulation(network, Settings(**settings), conditions)
    settle(simulation)
    return simulation


def mbit(simulation):
    return (simulation.sources.rates_bps.sum(axis=1) / 1e6).round(3).tolist()


def utility(simulation):
    return simulation.allocation().score.delivered_utility
