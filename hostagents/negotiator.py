"""Keeps an algorithm's source half in step with a changing set of flows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ryu_num.algorithms.base import Algorithm, Kept, SourceHalf
from ryu_num.algorithms.source_step import StepFailed
from ryu_num.model.arrays import Floats, Ints
from ryu_num.model.scenario import Flow, Settings


class Problem(NamedTuple):
    """All that a source half is built from."""

    settings: Settings
    flows: dict[int, Flow]  # by number, in frame rates
    paths: dict[int, tuple[int, ...]]  # ids by slot; 0 marks an empty one


class Outcome(NamedTuple):
    """A copy of where the source half stands. Rows follow the problem's flows."""

    problem: Problem
    announcement: dict[str, Floats]
    rates_bps: Floats
    verdicts: Ints
    round: int
    heard: frozenset[int]
    failure: str


class Negotiator:
    """It shares nothing with its caller, so `step` may run in another thread."""

    def __init__(self, algorithm: Algorithm, seed: int) -> None:
        self._algorithm = algorithm
        self._seed = seed
        self._built: tuple[Problem, SourceHalf] | None = None

    def step(self, problem: Problem, round_number: int, feedback: dict[int, Floats]) -> Outcome:
        """Take up the problem, and take one step for the flows that have a row of feedback."""
        half = self._half_for(problem)
        failure = ""
        if feedback:
            columns = self._algorithm.feedback
            rows = np.zeros((len(problem.flows), columns.width(half.usable.shape[1])))
            for row, number in zip(rows, problem.flows):
                values = feedback.get(number, row)[: len(row)]
                row[: len(values)] = values
            try:
                half.hear(
                    round_number, columns.unpack(rows), np.array([n in feedback for n in problem.flows])
                )
            except StepFailed as error:
                failure = str(error)
        announcement = {name: column.copy() for name, column in half.announce().items()}
        rates_bps = np.where(half.usable, half.rates_bps.clip(0), 0)
        return Outcome(
            problem, announcement, rates_bps, half.verdicts(), round_number, frozenset(feedback), failure
        )

    def _half_for(self, problem: Problem) -> SourceHalf:
        if self._built and self._built[0] == problem:
            return self._built[1]
        ids = np.zeros((len(problem.flows), max(1, *map(len, problem.paths.values()))), np.int64)
        for row, paths in zip(ids, problem.paths.values()):
            row[: len(paths)] = paths
        half = self._algorithm.sources(list(problem.flows.values()), ids > 0, problem.settings, self._seed)
        if self._built and self._built[0].settings == problem.settings:
            old_problem, old_half = self._built
            old_rows = {number: row for row, number in enumerate(old_problem.flows)}
            old_ids = np.zeros_like(ids)
            for row, number in zip(old_ids, problem.flows):
                paths = old_problem.paths.get(number, ())[: len(row)]
                row[: len(paths)] = paths
            rows = np.array([old_rows.get(number, -1) for number in problem.flows], np.intp)
            half.inherit(old_half, Kept(rows, (ids == old_ids) & (ids > 0)))
        self._built = problem, half
        return half
