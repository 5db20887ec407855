"""A scenario from its first round to its last."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable
from contextlib import ExitStack

from ryu_num.algorithms.source_step import StepFailed
from ryu_num.model.run_file import Recorder
from ryu_num.model.scenario import Scenario
from ryu_num.simulation.recording import Recording
from ryu_num.simulation.result import Result
from ryu_num.simulation.rounds import Conditions, Simulation
from ryu_num.simulation.timeline import Timeline
from ryu_num.simulation.trace import Trace

_ROUNDS = 100
_OUTER_ITERATIONS = 75  # as in the paper's experiments
_MOST_SAMPLES = 1000
_MOST_SAMPLED_RATES = 10_000_000  # keeps the trace of a large network near 80 MB


def run(
    scenario: Scenario,
    conditions: Conditions,
    *,
    rounds: int | None,
    seed: int,
    trace: bool,
    every: int | None,
    record: str | os.PathLike[str] | None,
    progress: Callable[[int, int], None] | None,
) -> Result:
    """Run the scenario's algorithm through its events."""
    interval_s = scenario.settings.interval_s
    timeline = Timeline(scenario)
    events = timeline.advance(0.0)
    simulation = Simulation(
        timeline.network, scenario.settings, conditions, seed=seed, origin=scenario.origin
    )
    # The paper's algorithms are meant to be read at the ends of outer iterations, each of `tau` rounds.
    tau = int(simulation.settings.parameters.get("tau", 0))
    if rounds is None:
        last_event = math.ceil(max((event.at_s for event in scenario.events), default=0) / interval_s)
        rounds = (math.ceil(last_event / tau) + _OUTER_ITERATIONS) * tau if tau else last_event + _ROUNDS
    if every is None:
        samples = min(_MOST_SAMPLES, math.ceil(_MOST_SAMPLED_RATES / max(len(scenario.flows), 1)))
        stride = tau if tau and rounds > samples else 1
        every = stride * math.ceil(rounds / stride / samples)

    history = Trace(timeline.network, interval_s) if trace else None
    samplers: list[Trace | Recording] = [history] if history else []
    settled_round = None
    with ExitStack() as stack:
        if record:
            samplers.append(Recording(scenario, stack.enter_context(Recorder(record))))
        for done in range(1, rounds + 1):
            if due := timeline.advance(start_of_round_s(simulation.round, interval_s)):
                simulation.change(timeline.network)
                events += due
                settled_round = None
            try:
                simulation.step()
            except StepFailed as failure:
                warnings.warn(str(failure), RuntimeWarning, stacklevel=3)
            settled_round = (settled_round or done) if simulation.links.settled else None
            if done % every == 0 or done == rounds:
                for sampler in samplers:
                    sampler.sample(simulation, events)
                events = []
            if progress:
                progress(done, rounds)
    allocation = simulation.allocation()
    return Result(
        simulation.algorithm.name,
        rounds,
        allocation,
        prices=simulation.links.prices,
        settled_round=None if "negotiating" in allocation.verdicts else settled_round,
        trace=history,
    )


def start_of_round_s(round_number: int, interval_s: float) -> float:
    """A shade late, so that a rounding error never puts off an event that is due just then."""
    return (round_number + 1e-6) * interval_s
