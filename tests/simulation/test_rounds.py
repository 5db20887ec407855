"""The channel between the halves, seen by an algorithm that only takes notes."""

import numpy as np
import pytest

import ryu_num
from ryu_num.algorithms import ALGORITHMS
from ryu_num.algorithms.base import Algorithm, Columns, LinkHalf, SourceHalf
from ryu_num.simulation.rounds import Conditions, Simulation
from ryu_num.simulation.timeline import build_network
from tests.simulation.networks import flow, one_link

FLOWS = 1000


class Listeners(SourceHalf):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.rates_bps += 1e6
        self.heard = []

    def announce(self):
        return {"rate": self.rates_bps, "count": np.full(FLOWS, len(self.heard)), "private": self.rates_bps}

    def hear(self, round_number, feedback, heard):
        self.heard.append((round_number, feedback["round"][0, 0], heard.mean()))


class Meters(LinkHalf):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.readings = []

    def step(self, round_number, announced, load_bps, capacity_bps):
        self.readings.append((load_bps[0], capacity_bps[0]))
        return {"round": np.full((FLOWS, 1), round_number)}


@pytest.fixture
def start(monkeypatch):
    notes = Algorithm("notes", Listeners, Meters, Columns(("rate",), ("count",)), Columns(("round",)))
    monkeypatch.setitem(ALGORITHMS, "notes", notes)

    def start(rounds, mbit=2000, link_load="announced", **conditions):
        flows = [flow(f"f{i}") for i in range(FLOWS)]
        scenario = ryu_num.load(
            one_link(mbit, *flows, settings={"algorithm": "notes", "link_load": link_load})
        )
        simulation = Simulation(build_network(scenario), scenario.settings, Conditions(**conditions))
        for _ in range(rounds):
            simulation.step()
        return simulation

    return start


def test_only_declared_columns_cross(start):
    assert set(start(1).announced) == {"rate", "count"}


def test_feedback_arrives_late_with_its_own_rounds_number(start):
    assert start(5, delay_rounds=3).sources.heard == [(0, 0, 1), (1, 1, 1)]


def test_messages_are_lost_each_way_and_links_remember_the_last(start):
    simulation = start(20, loss=0.2)
    assert np.mean([share for _, _, share in simulation.sources.heard]) == pytest.approx(0.8, abs=0.02)
    assert np.mean(simulation.announced["count"] == 19) == pytest.approx(0.8, abs=0.05)
    assert np.mean(simulation.announced["count"] == 18) == pytest.approx(0.16, abs=0.05)


@pytest.mark.parametrize("link_load", ["announced", "counters"])
def test_noise_has_the_spread_that_was_asked_for(start, link_load):
    loads = np.array(start(400, link_load=link_load, noise=0.05).links.readings)[:, 0] / 1e9
    assert (loads.mean(), loads.std()) == pytest.approx((1, 0.05), abs=0.01)


def test_announcements_show_overload_but_counters_stop_at_the_capacity(start):
    assert start(1, mbit=500).links.readings == [(1000e6, 500e6)]
    assert start(1, mbit=500, link_load="counters").links.readings == [(500e6, 475e6)]


def test_divergence_is_an_error_and_not_a_result(start):
    simulation = start(1)
    simulation.sources.rates_bps[3] = np.nan
    with pytest.raises(ryu_num.RunError, match="in round 1 its `rate` is not finite"):
        simulation.step()
