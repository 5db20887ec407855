"""Section 7's experiment: three equal stages, in the second of which two destinations are cut off."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from msgspec import structs

from ryu_num.algorithms.admm import AdmmLinks
from ryu_num.model.arrays import Floats
from ryu_num.model.scenario import Settings
from ryu_num.reproduction.overhead import Meter
from ryu_num.simulation.allocation import Allocation
from ryu_num.simulation.central import relaxation
from ryu_num.simulation.network import Network
from ryu_num.simulation.rounds import Simulation

STAGE, QUICK_STAGE = 25, 8  # in outer iterations
WATCHED_SOURCES = (1, 5)  # counted from 1, as in the paper

CONTENDERS = {
    "CTAA": Settings(algorithm="ctaa"),
    "DTAA-RFA": Settings(algorithm="rfa"),
    "DTAA-RFC": Settings(algorithm="rfc"),
    "DTAA-BFC": Settings(algorithm="bfc"),
    # Not in the paper. It shows what comes of step 4, which throws the prices away in each outer iteration.
    "DTAA-RFA, warm": Settings(algorithm="rfa", parameters={"warm": 1}),
}


class Sample(NamedTuple):
    """The end of an outer iteration. The last three count from the start."""

    utility: float  # of the rates sent, which is what the paper plots
    relaxed_utility: float
    worst_load: float  # the fullest working link's load over its capacity
    delivered_utility: float  # of what is left when overloaded links drop their excess
    delivered_relaxed_utility: float
    source_1_bps: float
    source_5_bps: float
    rounds: int = 0
    messages: int = 0
    bits: int = 0


@dataclass(frozen=True)
class Outcome:
    """Each list has a sample for the start, and one for each outer iteration."""

    optimum: list[Sample]  # of the relaxation
    runs: dict[str, list[Sample]]
    failure: int  # the links fail after this many outer iterations
    recovery: int


def column(samples: list[Sample], name: str) -> Floats:
    return np.array([getattr(sample, name) for sample in samples], float)


def run(network: Network, stage: int, source_step: str, progress: Callable[[str], None]) -> Outcome:
    capacity_bps = network.capacity_bps.copy()
    capacity_bps[[network.paths[source - 1][0][-1] for source in WATCHED_SOURCES]] = 0
    failed = network.with_capacity(capacity_bps)  # the paths stay, so sources see only congestion
    networks = [network] * (1 + stage) + [failed] * stage + [network] * stage

    progress("solving the relaxation")
    best = {each: _sample(relaxation(each, method="ipm").allocation) for each in (network, failed)}
    runs = {}
    for name, settings in CONTENDERS.items():
        simulation = Simulation(network, structs.replace(settings, source_step=source_step))
        meter = Meter(network.routing, settings.algorithm)
        runs[name] = [_sample(simulation.allocation())]
        for k, current in enumerate(networks[1:], 1):
            progress(f"{name}: outer iteration {k} of {3 * stage}")
            simulation.change(current)
            for _ in range(int(simulation.settings.parameters["tau"])):
                simulation.step()
                assert isinstance(simulation.links, AdmmLinks)
                meter.count(simulation.links.speaking)
            runs[name].append(_sample(simulation.allocation(), simulation.round, meter.messages, meter.bits))
    return Outcome([best[each] for each in networks], runs, failure=stage, recovery=2 * stage)


def _sample(allocation: Allocation, rounds: int = 0, messages: int = 0, bits: int = 0) -> Sample:
    first_bps, second_bps = (float(allocation.rates_bps[source - 1]) for source in WATCHED_SOURCES)
    return Sample(*allocation.score, first_bps, second_bps, rounds, messages, bits)
