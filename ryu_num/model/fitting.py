"""Fit a function or a table of measurements into the paper's class (17).

Each piece is a polynomial in the l-th root of the rate. We write it in the Bernstein basis, where a
polynomial rises if its coefficients do, and solve for the rises from each coefficient to the next, through
all pieces. None is negative, so the fit never falls, however noisy the data or inexact the solver.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Callable

import cvxpy as cp
import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from ryu_num.model.arrays import Floats
from ryu_num.model.curves import MBIT, Pieces

MAX_PIECES = 32
MAX_DEGREE = 16
_CANDIDATE_ENDS = 64


@dataclass(frozen=True)
class Fitted(Pieces):
    """A fit, and its distance from what it was fitted to, in units of worth."""

    max_error: float = field(default=0.0, compare=False)
    rms_error: float = field(default=0.0, compare=False)


def fit_function(
    function: Callable[[float], ArrayLike], top_bps: float, *, pieces: int = 3, degree: int = 3
) -> Fitted:
    """Fit a nondecreasing function of a rate in bit/s, from 0 to `top_bps`. It may jump."""
    if not 0 < top_bps < math.inf:
        raise ValueError("the top rate must be above 0")
    worth = np.vectorize(function, otypes=[float])
    # Samples spaced evenly in worth land on the jumps, which then can be the ends of pieces.
    levels = np.linspace(worth(0.0), worth(top_bps), _CANDIDATE_ENDS // 2 + 1)[1:]
    low, high = np.zeros(len(levels)), np.full(len(levels), float(top_bps))
    for _ in range(64):
        middle = (low + high) / 2
        reached = worth(middle) >= levels
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    ends = np.union1d(high, np.linspace(0, top_bps, _CANDIDATE_ENDS // 2 + 1))
    rates = np.union1d(np.linspace(ends[:-1], ends[1:], 16), np.nextafter(ends, 0))
    # A high root of the rate covers much of its range before the first of those.
    rates = np.union1d(rates, top_bps * np.linspace(0, 1, 64) ** min(max(degree, 1), MAX_DEGREE))
    worths = worth(rates)
    if worths[-1] - worths[-2] > 1e-6 * np.ptp(worths):
        ends = np.append(ends, top_bps * 1.001)  # a jump at the very top needs a piece to land on
    fit = _fit(rates, worths, np.ones(len(rates)), ends, pieces, degree)
    checks = np.union1d(rates, np.linspace(0, top_bps, 2001))
    return _with_errors(fit, checks, worth(checks))


def fit_table(table: Sequence[tuple[float, float]], *, pieces: int = 3, degree: int = 3) -> Fitted:
    """Fit (rate in bit/s, worth) measurements by least squares. They may be noisy and in any order.

    Rate 0 is worth 0, unless the table says otherwise.
    """
    rates, worths = np.array(table, float).reshape(-1, 2).T
    if not (np.isfinite(rates).all() and rates.min(initial=0) >= 0 and rates.max(initial=0) > 0):
        raise ValueError("a table needs a rate above 0, and none below")
    knots, which, counts = np.unique(rates, return_inverse=True, return_counts=True)
    means = np.bincount(which, worths) / counts
    if knots[0] > 0:
        knots, means, counts = np.append(0, knots), np.append(0, means), np.append(1, counts)
    # Straight lines between the measurements, lightly weighted, keep the fit sensible where there are none.
    between = np.linspace(0, knots[-1], 257)
    fit = _fit(
        np.append(knots, between),
        np.append(means, np.interp(between, knots, means)),
        np.append(np.sqrt(counts), np.full(len(between), 0.02)),
        np.unique(knots[np.linspace(0, len(knots) - 1, _CANDIDATE_ENDS + 1).round().astype(int)]),
        pieces,
        degree,
    )
    return _with_errors(fit, rates, worths)


def _with_errors(fit: Pieces, rates_bps: Floats, worths: Floats) -> Fitted:
    errors = np.abs(fit(rates_bps) - worths)
    return Fitted(fit.ends_bps, fit.coefficients, MBIT, float(errors.max()), math.sqrt(np.mean(errors**2)))


def _fit(
    rates_bps: Floats, worths: Floats, weights: Floats, candidates_bps: Floats, pieces: int, degree: int
) -> Pieces:
    if not (1 <= pieces <= MAX_PIECES and 1 <= degree <= MAX_DEGREE):
        raise ValueError(f"a fit has 1 to {MAX_PIECES} pieces, of degree 1 to {MAX_DEGREE}")
    if not np.isfinite(worths).all():
        raise ValueError("every worth must be a finite number")
    ends_bps = _best_ends(rates_bps, worths, weights, candidates_bps, pieces, degree)
    roots, ends = _root(rates_bps, degree), _root(ends_bps, degree)
    bases = [_bernstein(start, end, degree) for start, end in zip(ends, ends[1:])]
    piece = np.searchsorted(ends_bps[1:-1], rates_bps, side="right")
    values = np.array([term(roots) * (piece == w) for w, basis in enumerate(bases) for term in basis]).T

    bottom, span = worths.min(), np.ptp(worths)
    first, rises = cp.Variable(), cp.Variable(values.shape[1] - 1, nonneg=True)
    errors = values @ cp.cumsum(cp.hstack([first, rises])) - (worths - bottom) / (span or 1)
    cp.Problem(cp.Minimize(cp.sum_squares(cp.multiply(weights, errors)))).solve(solver=cp.CLARABEL)
    steps = np.append(np.asarray(first.value), np.asarray(rises.value).clip(0))
    heights = iter(bottom + span * np.cumsum(steps))

    rows = [sum((next(heights) * term for term in basis), Polynomial([0])).coef for basis in bases]
    coefficients = tuple(tuple(np.pad(row, (0, degree + 1 - len(row))).tolist()) for row in rows)
    return Pieces(tuple(ends_bps[1:].tolist()), coefficients)


def _root(rates_bps: Floats, degree: int) -> Floats:
    return (rates_bps / MBIT) ** (1 / degree)


def _sound_degree(start: float, end: float, degree: int) -> int:
    """Class (17) stores powers of the root, which cancel badly on a narrow piece: it gets fewer terms."""
    return min(degree, int(10 / math.log10(4 * end / (end - start))))


def _bernstein(start: float, end: float, degree: int) -> list[Polynomial]:
    n = _sound_degree(start, end, degree)
    t = Polynomial([-start, 1]) / (end - start)
    return [math.comb(n, j) * t**j * (1 - t) ** (n - j) for j in range(n + 1)]


def _best_ends(
    rates_bps: Floats, worths: Floats, weights: Floats, candidates_bps: Floats, pieces: int, degree: int
) -> Floats:
    """The candidates, the first and last among them, between which free polynomials fit best."""
    roots, candidates = _root(rates_bps, degree), _root(candidates_bps, degree)
    # A piece must earn its place by more than rounding error.
    least_gain = 1e-12 * np.ptp(worths) ** 2 + 1e-300

    def cost(first: int, last: int) -> float:
        start, end = candidates[first], candidates[last]
        inside = rates_bps >= candidates_bps[first]
        if last < len(candidates) - 1:
            inside &= rates_bps < candidates_bps[last]
        if start == end or not inside.any():
            return math.inf
        centred = (roots[inside] - start) / (end - start) - 0.5
        terms = np.vander(centred, _sound_degree(start, end, degree) + 1) * weights[inside, None]
        wanted = (worths * weights)[inside]
        return np.sum((terms @ np.linalg.lstsq(terms, wanted, rcond=None)[0] - wanted) ** 2) + least_gain

    costs = [[cost(first, last) for first in range(last)] for last in range(len(candidates))]
    best = [(0.0, [0])] + [(math.inf, [])] * (len(candidates) - 1)  # for each end: cost, and the ends so far
    for _ in range(pieces):
        best[1:] = [
            min((total + step, [*ends, last]) for (total, ends), step in zip(best, costs[last]))
            for last in range(1, len(candidates))
        ]
    return candidates_bps[best[-1][1]]
