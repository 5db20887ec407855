"""What the live benchmarks share: a running system, and a record of its grants."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from msgspec import structs

import topologies
from ryu_num.model.errors import RunError
from ryu_num.model.scenario import Scenario
from topologies.testbed import Lab

_SAMPLE_S = 0.1


class Sample(NamedTuple):
    after_s: float
    granted_bps: dict[str, float]


def without_rounding(name: str) -> Scenario:
    scenario = topologies.load(name)
    return structs.replace(scenario, settings=structs.replace(scenario.settings, rounding=False))


@contextmanager
def running(scenario: Scenario, *, agents: bool = True) -> Iterator[Lab]:
    """The controller and the agents, with no traffic yet. A run that logs a fault does not count."""
    with Lab(scenario) as lab:
        if agents:
            lab.start_agents()
        lab.start_controller()
        lab.wait_for_network()
        lab.wait_for_flows()
        yield lab
        if faults := lab.faults():
            raise RunError("\n".join(faults))


def watch(lab: Lab, since: float, until_s: float) -> list[Sample]:
    samples: list[Sample] = []
    while not samples or samples[-1].after_s < until_s:
        granted_bps = lab.granted_bps()
        samples.append(Sample(time.monotonic() - since, granted_bps))
        time.sleep(_SAMPLE_S)
    return samples


def holds_from_s(samples: list[Sample], condition: Callable[[dict[str, float]], bool]) -> float:
    """The time from which the grants meet the condition to the end."""
    since_s = math.inf
    for sample in reversed(samples):
        if not condition(sample.granted_bps):
            break
        since_s = sample.after_s
    return round(since_s, 1)


def received_bps(lab: Lab, start: float, end: float) -> dict[str, float]:
    return {name: transfer.received_between(start, end) for name, transfer in lab.traffic.items()}


def percent(part: float, whole: float = 1.0) -> float:
    return round(100 * part / whole, 1)
