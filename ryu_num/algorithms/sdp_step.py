"""The source step as the paper has it: one semidefinite program for each flow, solved by SCS."""

from __future__ import annotations

import math
import signal
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import cvxpy as cp
import numpy as np
import scs

from ryu_num.algorithms.moments import Piece, pieces_of, relaxation
from ryu_num.algorithms.source_step import StepFailed
from ryu_num.model.arrays import Bools, Floats
from ryu_num.model.scenario import Flow

SCS_OPTIONS = {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iters": 10_000}
# A solve that runs out of iterations still counts, if its residuals are below this.
_GOOD_ENOUGH = 1e-3


class SdpStep:
    """Called like ExactStep. Equal flows share a compiled program; each starts from its own last answer."""

    def __init__(
        self, flows: Sequence[Flow], usable: Bools, order: int = 8, bounded_moments: int | None = None
    ) -> None:
        self._flows = flows
        self._usable = usable
        self._orders = order, bounded_moments
        self._pieces = [pieces_of(flow) for flow in flows]
        self._warm_starts: list[dict[str, Any]] = [{} for _ in flows]
        self.worths: Floats = np.zeros(len(flows))  # pᵀm at each flow's latest answer

    def __call__(self, near: Floats, tau: Floats | float) -> Floats:
        tau = np.broadcast_to(tau, near.shape)
        rates_bps = np.maximum(near, 0) * self._usable
        failed = np.zeros(len(near), bool)
        causes = []
        for i in np.flatnonzero(self._usable.any(axis=1)).tolist():
            slots = self._usable[i]
            try:
                rates_bps[i, slots] = self._solve(i, near[i, slots], tau[i, slots])
            except cp.SolverError as error:
                self._warm_starts[i].clear()
                failed[i] = True
                causes.append(f"the SDP of flow {self._flows[i].name} failed ({error})")
        if causes:
            others = f", as did {len(causes) - 1} more" if len(causes) > 1 else ""
            raise StepFailed(f"{causes[0]}{others}; source_step: exact needs no solver", rates_bps, failed)
        return rates_bps

    def _solve(self, i: int, near_bps: Floats, tau: Floats) -> Floats:
        flow, (pieces, unit_bps) = self._flows[i], self._pieces[i]
        program = _program(pieces, flow.max_rate_bps / unit_bps, len(near_bps), *self._orders)
        x, self.worths[i] = program.solve(near_bps / unit_bps, tau / unit_bps**2, self._warm_starts[i])
        # The solver meets the bounds on the total only to its tolerance.
        x = np.maximum(x, 1e-15)
        return x / x.sum() * min(max(x.sum() * unit_bps, flow.min_rate_bps), flow.max_rate_bps)


class _Program:
    """Maximise pᵀm − Σ (x − near)² / 2τ over K. cvxpy compiles it at the first solve, and only then."""

    def __init__(
        self, pieces: tuple[Piece, ...], max_rate: float, paths: int, s: int, s_bar: int | None
    ) -> None:
        self._x = cp.Variable(paths, nonneg=True)
        # A product of parameters would make cvxpy compile again, so the square is multiplied out.
        self._curvature = cp.Parameter(paths, nonneg=True)
        self._pull = cp.Parameter(paths)
        r = cp.sum(self._x)
        self._worth, constraints = relaxation(pieces, r, s, s_bar)
        constraints.append(r >= pieces[0].start)
        if max_rate < math.inf:
            constraints.append(r <= max_rate)
        penalty = self._curvature @ cp.square(self._x) / 2 - self._pull @ self._x
        # SCS's tolerances are partly absolute, so worth counts in units of the top worth.
        self._unit = abs(sum(pieces[-1].p)) or 1.0
        self._problem = cp.Problem(cp.Maximize((self._worth - penalty) / self._unit), constraints)

    def solve(self, near: Floats, tau: Floats, warm_start: dict[str, Any]) -> tuple[Floats, float]:
        """The path rates and their worth. `warm_start` keeps the solver's answer for the next call."""
        self._curvature.value, self._pull.value = 1 / tau, near / tau
        data, chain, inverse = self._problem.get_problem_data(cp.SCS, enforce_dpp=True)
        answer = chain.solver.solve_via_data(data, True, False, dict(SCS_OPTIONS), warm_start)
        info = answer["info"]
        if info["status_val"] == scs.SIGINT:
            signal.raise_signal(signal.SIGINT)  # SCS caught a Ctrl-C that was meant for us
        if info["status_val"] == scs.SOLVED_INACCURATE and all(
            abs(info[name]) < _GOOD_ENOUGH for name in ("res_pri", "res_dual", "gap")
        ):
            info["status_val"] = scs.SOLVED
        if info["status_val"] != scs.SOLVED:
            raise cp.SolverError(f"SCS says: {info['status']}")
        self._problem.unpack_results(answer, chain, inverse)
        return np.asarray(self._x.value), float(np.asarray(self._worth.value))


_program = lru_cache(maxsize=256)(_Program)
