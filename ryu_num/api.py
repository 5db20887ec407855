"""The Python API. Import its names from `ryu_num`."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from typing import Any, Union, get_args

from msgspec import structs

import topologies
from ryu_num.algorithms import ALGORITHMS, find, register
from ryu_num.model.errors import InputError, RunError
from ryu_num.model.scenario import LinkLoad, Scenario
from ryu_num.model.scenario_file import parse_scenario
from ryu_num.simulation.baselines import BASELINES, baseline
from ryu_num.simulation.overheads import as_modelled
from ryu_num.simulation.result import Result
from ryu_num.simulation.rounds import Conditions
from ryu_num.simulation.run import run, start_of_round_s
from ryu_num.simulation.timeline import build_network

__all__ = ["InputError", "Result", "RunError", "load", "optimum", "register", "simulate"]

Source = Union[Scenario, dict[str, Any], str, os.PathLike[str]]


def load(source: Source) -> Scenario:
    """A scenario from anything that the commands take, or from a dict that is spelt like a file."""
    if isinstance(source, Scenario):
        return source
    return parse_scenario(source) if isinstance(source, dict) else topologies.load(source)


def simulate(
    scenario: Source,
    algorithm: str | None = None,
    *,
    rounds: int | None = None,
    parameters: dict[str, float] | None = None,
    source_step: str | None = None,
    link_load: str | None = None,
    rounding: bool | None = None,
    delay: int = 0,
    loss: float = 0.0,
    noise: float = 0.0,
    live: bool = False,
    seed: int = 0,
    trace: bool = True,
    every: int | None = None,
    record: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Run an algorithm or a baseline on the fluid model. The arguments are `ryu-num simulate`'s options.

    None leaves a setting as the scenario has it. `progress` is told the rounds done and planned.
    """
    for name, value, least in (("rounds", rounds, 1), ("every", every, 1), ("seed", seed, 0)):
        if value is not None and value < least:
            raise InputError(f"{name}: it must be at least {least}, not {value}")
    if algorithm is not None and algorithm not in BASELINES and find(algorithm) is None:
        raise InputError(
            f"there is no algorithm {algorithm!r}; choose from {', '.join([*ALGORITHMS, *BASELINES])}"
        )
    for name, choice, choices in (
        ("source_step", source_step, ("exact", "sdp")),
        ("link_load", link_load, get_args(LinkLoad)),
    ):
        if choice is not None and choice not in choices:
            raise InputError(f"{name}: it must be {' or '.join(choices)}, not {choice!r}")
    conditions = Conditions(delay, loss, noise, live)
    changes = {
        "algorithm": algorithm,
        "source_step": source_step,
        "link_load": link_load,
        "rounding": rounding,
    }
    scenario = as_modelled(_with_settings(load(scenario), parameters or {}, changes), live=live)
    algorithm = scenario.settings.algorithm
    if algorithm not in BASELINES:
        return run(
            scenario,
            conditions,
            rounds=rounds,
            seed=seed,
            trace=trace,
            every=every,
            record=record,
            progress=progress,
        )
    if record or parameters or delay or loss or noise:
        raise InputError(f"{algorithm} has no rounds, and so no parameters, delay, loss, noise or record")
    at_s = math.inf if rounds is None else start_of_round_s(rounds - 1, scenario.settings.interval_s)
    return Result(algorithm, 0, baseline(build_network(scenario, at_s), algorithm, seed=seed))


def optimum(
    scenario: Source,
    *,
    relaxed: bool = False,
    time_limit_s: float = 60.0,
    gap: float = 1e-4,
    at_s: float = math.inf,
    live: bool = False,
    progress: Callable[[float, float], None] | None = None,
) -> Result:
    """The best allocation after the events up to `at_s`. The arguments are `ryu-num optimum`'s options.

    `progress` is told the best utility so far, and the bound.
    """
    from ryu_num.simulation import central  # so that simulating does not wait for HiGHS to load

    if not 0 <= gap < 1:
        raise InputError(f"gap: {gap:g} is not between 0 and 1; for 1%, write 0.01")
    if not time_limit_s >= 0:
        raise InputError(f"time limit: {time_limit_s:g} is negative")
    scenario = _with_settings(load(scenario), {}, {"link_load": "announced"})
    network = build_network(as_modelled(scenario, live=live), at_s)
    if relaxed:
        best = central.relaxation(network)
    else:
        best = central.mixed_integer(network, time_limit_s=time_limit_s, gap=gap, watch=progress)
    name = "relaxation" if relaxed else "optimum"
    return Result(
        name, 0, best.allocation, bound=best.bound, relaxed_bound=best.relaxed_bound, proven=best.proven
    )


def _with_settings(scenario: Scenario, parameters: dict[str, float], changes: dict[str, Any]) -> Scenario:
    """The file's parameters belong to the file's algorithm, so choosing another leaves them out."""
    old = scenario.settings
    new = structs.replace(old, **{name: value for name, value in changes.items() if value is not None})
    kept = old.parameters if new.algorithm == old.algorithm else {}
    return structs.replace(scenario, settings=structs.replace(new, parameters={**kept, **parameters}))
