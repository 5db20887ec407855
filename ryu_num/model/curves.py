"""Utilities that curve: a sigmoid, a logarithm, and the paper's piecewise polynomial-like class (17)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Callable

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from ryu_num.model.arrays import Floats
from ryu_num.model.utility import Pairs, Utility

MBIT = 1e6
TOLERANCE = 1e-3  # how far an outline may stray from its curve, as a part of the curve's range


@dataclass(frozen=True)
class Sigmoid(Utility):
    """A logistic curve, steepest at the midpoint, shifted and scaled to rise from 0 towards `worth`."""

    midpoint_bps: float
    width_bps: float
    worth: float = 1.0

    def __post_init__(self) -> None:
        if not (self.midpoint_bps >= 0 and self.width_bps > 0 and 0 < self.worth < math.inf):
            raise ValueError("a sigmoid's width and worth must be above 0")

    def __call__(self, rate_bps: ArrayLike) -> Floats:
        return self.formula(np.asarray(rate_bps, float), self.midpoint_bps, self.width_bps, self.worth)

    @staticmethod
    def formula(rate_bps: Floats, *fields: float | Floats) -> Floats:
        """With an array for each field, one call serves many sigmoids."""
        midpoint_bps, width_bps, worth = fields
        # The logistic function, written with tanh, which never overflows.
        bottom = np.tanh(-midpoint_bps / (2 * width_bps))
        return np.asarray(
            worth * (np.tanh((rate_bps - midpoint_bps) / (2 * width_bps)) - bottom) / (1 - bottom)
        )

    def outline(self) -> Pairs:
        bottom = math.tanh(-self.midpoint_bps / (2 * self.width_bps))
        height, start = self.worth / (1 - bottom), 0.01 - self.midpoint_bps / self.width_bps
        corners = [
            (self.midpoint_bps + widths * self.width_bps, (rise - bottom) * height)
            for widths, rise in _tanh_corners(round(1 - bottom, 1))
            if widths > start
        ]
        return ((0.0, 0.0), *corners)

    def stretched(self, factor: float) -> Sigmoid:
        return Sigmoid(self.midpoint_bps * factor, self.width_bps * factor, self.worth)


@dataclass(frozen=True)
class Log(Utility):
    """weight * ln(1 + rate / scale) up to `top_bps`, and flat beyond."""

    scale_bps: float
    top_bps: float
    weight: float = 1.0

    def __post_init__(self) -> None:
        if not all(0 < value < math.inf for value in (self.scale_bps, self.top_bps, self.weight)):
            raise ValueError("a logarithm's scale, top rate and weight must be above 0")

    def __call__(self, rate_bps: ArrayLike) -> Floats:
        return self.formula(np.asarray(rate_bps, float), self.scale_bps, self.top_bps, self.weight)

    @staticmethod
    def formula(rate_bps: Floats, *fields: float | Floats) -> Floats:
        """With an array for each field, one call serves many logarithms."""
        scale_bps, top_bps, weight = fields
        return np.asarray(weight * np.log1p(np.minimum(rate_bps, top_bps) / scale_bps))

    def outline(self) -> Pairs:
        # A chord over which the logarithm rises by h strays from it by at most h² / 8.
        top = math.log1p(self.top_bps / self.scale_bps)
        count = math.ceil(math.sqrt(top / (4 * TOLERANCE)))
        logs = [top * step / count for step in range(count)]
        corners = [(self.scale_bps * math.expm1(log), self.weight * log) for log in logs]
        return (*corners, (self.top_bps, self.weight * top))

    def stretched(self, factor: float) -> Log:
        return Log(self.scale_bps * factor, self.top_bps * factor, self.weight)


@dataclass(frozen=True)
class Pieces(Utility):
    """Class (17): piece w is the sum of coefficients[w][j] * r ** (j / degree), where r = rate / unit_bps.

    It holds from the end of the piece before, or from 0, up to `ends_bps[w]`, where the next takes over.
    The function is flat beyond the last end. `degree` is the paper's l.
    """

    ends_bps: tuple[float, ...]
    coefficients: tuple[tuple[float, ...], ...]
    unit_bps: float = MBIT

    def __post_init__(self) -> None:
        if not self.ends_bps or len(self.ends_bps) != len(self.coefficients):
            raise ValueError("there must be at least one piece, each with an end and coefficients")
        if self.degree < 1 or any(len(row) != self.degree + 1 for row in self.coefficients):
            raise ValueError("every piece must have the same number of coefficients, two or more")
        if not all(start < end < math.inf for start, end in self.spans_bps):
            raise ValueError("each piece must end at a higher rate than the one before")
        if not np.isfinite(self.coefficients).all():
            raise ValueError("coefficients must be finite numbers")
        self._check_rises()

    @property
    def degree(self) -> int:
        return len(self.coefficients[0]) - 1

    @property
    def spans_bps(self) -> Pairs:
        """Where each piece starts and ends."""
        return tuple(zip((0.0, *self.ends_bps), self.ends_bps))

    def __call__(self, rate_bps: ArrayLike) -> Floats:
        rates = np.clip(np.asarray(rate_bps, float), 0, self.ends_bps[-1])
        return self._worth(np.searchsorted(self.ends_bps[:-1], rates, side="right"), rates)

    def outline(self) -> Pairs:
        return _piecewise_segments(self)

    def stretched(self, factor: float) -> Pieces:
        ends_bps = tuple(end * factor for end in self.ends_bps)
        return replace(self, ends_bps=ends_bps, unit_bps=self.unit_bps * factor)

    def _worth(self, piece: ArrayLike, rates_bps: Floats) -> Floats:
        rows = np.array(self.coefficients)[np.asarray(piece)]
        roots = (rates_bps / self.unit_bps) ** (1 / self.degree)
        return np.asarray(polyval(roots, np.moveaxis(rows, -1, 0), tensor=False))

    def _check_rises(self) -> None:
        # Even steps in the root of the rate, in which each piece is a polynomial.
        roots = np.array(self.spans_bps) ** (1 / self.degree)
        rates = np.linspace(roots[:, 0], roots[:, 1], 256, axis=1) ** self.degree
        worths = self._worth(np.arange(len(rates))[:, None], rates).ravel()
        # Coefficients that were rounded for print may dip a little.
        falls = np.maximum.accumulate(worths) - worths > _allowed_error(worths) / 4
        if falls.any():
            rate = rates.ravel()[falls.argmax()] / self.unit_bps
            raise ValueError(f"a utility must never fall, but this one does by {rate:.4g} Mbit/s")


def _allowed_error(worths: Floats) -> float:
    """The tolerance as a worth. It covers rounding error even where the curve is flat."""
    return TOLERANCE * float(max(np.ptp(worths), np.abs(worths).max() / 20, 1e-300))


@lru_cache(maxsize=16)
def _tanh_corners(span: float) -> Pairs:
    """Corners on tanh(x / 2), for all sigmoids that span this much of it."""
    # Nine widths from the midpoint, less than a quarter of the tolerance is left to gain.
    upper = _follow(lambda widths: np.tanh(widths / 2), 0.0, 9.0, TOLERANCE * span)
    return (*[(-widths, -rise) for widths, rise in upper[:0:-1]], *upper)


@lru_cache(maxsize=1024)
def _piecewise_segments(pieces: Pieces) -> Pairs:
    error = _allowed_error(pieces([0, pieces.ends_bps[-1]]))
    corners = []
    for piece, (start, end) in enumerate(pieces.spans_bps):
        corners += _follow(partial(pieces._worth, piece), start, end, error)
    rates, worths = np.array(corners).T
    # Where two pieces meet, a difference that is only rounding error is no jump.
    keep = np.append(True, (np.diff(rates) > 0) | (np.diff(worths) > error * 1e-3))
    return tuple(zip(rates[keep].tolist(), np.maximum.accumulate(worths)[keep].tolist()))


def _follow(
    curve: Callable[[Floats], Floats], start: float, end: float, error: float
) -> list[tuple[float, float]]:
    """Corners on a continuous curve, found by splitting each chord where it strays furthest."""
    rates = np.linspace(start, end, 33)
    worths = curve(rates)
    gaps = np.abs(worths - np.linspace(worths[0], worths[-1], len(rates)))
    # Half of the error is kept for what lies between samples. No one paces to a millionth of a bit/s.
    if gaps.max() <= error / 2 or end - start < 1e-6:
        return [(start, float(worths[0])), (end, float(worths[-1]))]
    split = float(rates[gaps.argmax()])
    return _follow(curve, start, split, error)[:-1] + _follow(curve, split, end, error)
