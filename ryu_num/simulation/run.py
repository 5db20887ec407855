"""A scenario from its first round to its last."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence

from msgspec import structs

from ryu_num.algorithms.source_step import StepFailed
from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Event, Scenario
from ryu_num.simulation.baselines import BASELINES, baseline
from ryu_num.simulation.overheads import as_modelled
from ryu_num.simulation.result import Result
from ryu_num.simulation.rounds import Conditions, Simulation
from ryu_num.simulation.timeline import Timeline, build_network
from ryu_num.simulation.trace import Trace

_ROUNDS = 100
_OUTER_ITERATIONS = 75  # as in the paper's experiments
_MOST_SAMPLES = 1000

# Is told of each sampled round, with the events since the previous sample.
Sampler = Callable[[Simulation, Sequence[Event]], None]


def run(
    scenario: Scenario,
    conditions: Conditions,
    *,
    rounds: int | None = None,
    seed: int = 0,
    trace: bool = False,
    every: int | None = None,
    samplers: Sequence[Sampler] = (),
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Run the scenario's algorithm through its events. `progress` is told the rounds done and planned."""
    for name, value, least in (("rounds", rounds, 1), ("every", every, 1), ("seed", seed, 0)):
        if value is not None and value < least:
            raise InputError(f"{name}: it must be at least {least}, not {value}")
    scenario = as_modelled(scenario, live=conditions.live)
    settings = scenario.settings
    if settings.algorithm in BASELINES:
        at_s = math.inf if rounds is None else _time_s(rounds - 1, settings.interval_s)
        return Result(
            settings.algorithm, 0, baseline(build_network(scenario, at_s), settings.algorithm, seed=seed)
        )

    timeline = Timeline(scenario)
    events = timeline.advance(0.0)
    simulation = Simulation(timeline.network, settings, conditions, seed=seed, origin=scenario.origin)
    # The paper's algorithms are meant to be read at the ends of outer iterations, each of `tau` rounds.
    tau = int(simulation.settings.parameters.get("tau", 0))
    if rounds is None:
        last_event = math.ceil(
            max((event.at_s for event in scenario.events), default=0) / settings.interval_s
        )
        rounds = (math.ceil(last_event / tau) + _OUTER_ITERATIONS) * tau if tau else last_event + _ROUNDS
    if every is None:
        stride = tau if tau and rounds > _MOST_SAMPLES else 1
        every = stride * math.ceil(rounds / stride / _MOST_SAMPLES)
    history = Trace(timeline.network, settings.interval_s) if trace else None
    samplers = [*samplers, history.sample] if history else samplers

    settled_round = None
    for done in range(1, rounds + 1):
        if due := timeline.advance(_time_s(simulation.round, settings.interval_s)):
            simulation.change(timeline.network)
            events += due
        try:
            simulation.step()
        except StepFailed as failure:
            warnings.warn(f"{failure}; the rates stay as they were", RuntimeWarning, stacklevel=2)
        settled_round = (settled_round or done) if simulation.links.settled else None
        if done % every == 0 or done == rounds:
            for sampler in samplers:
                sampler(simulation, events)
            events = []
        if progress:
            progress(done, rounds)
    return Result(
        settings.algorithm,
        rounds,
        simulation.allocation(),
        prices=simulation.links.prices,
        settled_round=settled_round,
        trace=history,
    )


def with_settings(
    scenario: Scenario, parameters: dict[str, float] | None = None, **changes: object
) -> Scenario:
    """The scenario with the settings that are not None replaced.

    The file's parameters belong to the file's algorithm, so choosing another leaves them out.
    """
    old = scenario.settings
    new = structs.replace(old, **{name: value for name, value in changes.items() if value is not None})
    kept = old.parameters if new.algorithm == old.algorithm else {}
    return structs.replace(scenario, settings=structs.replace(new, parameters={**kept, **(parameters or {})}))


def _time_s(round_number: int, interval_s: float) -> float:
    """A shade after the round begins, so that rounding never puts off an event that is due just then."""
    return (round_number + 1e-6) * interval_s
