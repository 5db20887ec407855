"""One source's part of the moment relaxation (18): its objective and the set K of (19), for cvxpy.

Two changes of variable keep the numbers near 1, and leave the problem as it is. Rates count in units of
the utility's top rate. And where the paper takes the moments m of y = r^(1/l) on a piece's interval [a, b],
we take the moments t of the same measure moved to [-1, 1], of which m is a linear function.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from ryu_num.algorithms.envelope import useful_outline
from ryu_num.model.arrays import Floats
from ryu_num.model.curves import MBIT, Pieces
from ryu_num.model.scenario import Flow

SEGMENT_DEGREE = 2  # l for a utility of straight segments, as the paper chooses for its (24)


class Piece(NamedTuple):
    """A piece of class (17) on [start, end]. `p` holds its coefficients."""

    start: float
    end: float
    p: tuple[float, ...]


def pieces_of(flow: Flow) -> tuple[tuple[Piece, ...], float]:
    """The utility from the flow's least rate to its greatest useful one, and the unit of rate in bit/s."""
    corners = useful_outline(flow)
    low, (high, top_worth) = corners[0][0], corners[-1]
    unit_bps = high or MBIT
    utility = flow.utility
    if isinstance(utility, Pieces) and low < high:
        powers = (unit_bps / utility.unit_bps) ** np.linspace(0, 1, utility.degree + 1)
        pieces = [
            Piece(max(start, low) / unit_bps, min(end, high) / unit_bps, tuple(powers * p))
            for (start, end), p in zip(utility.spans_bps, utility.coefficients)
            if low < end and start <= high
        ]
        return tuple(pieces), unit_bps
    pieces = []
    for (start, below), (end, above) in zip(corners, corners[1:]):
        if start < end:
            slope = (above - below) / (end - start)
            pieces.append(_segment(start / unit_bps, end / unit_bps, below - slope * start, slope * unit_bps))
    if len(corners) == 1 or corners[-2][0] == high:  # the top rung of a ladder is a single rate
        pieces.append(_segment(high / unit_bps, high / unit_bps, top_worth, 0.0))
    return tuple(pieces), unit_bps


def _segment(start: float, end: float, intercept: float, slope: float) -> Piece:
    return Piece(start, end, (intercept, *[0.0] * (SEGMENT_DEGREE - 1), slope))


def relaxation(
    pieces: tuple[Piece, ...], r: cp.Expression, s: int, s_bar: int | None
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """The worth pᵀm, and the constraints of (19) that tie the moments to the total rate r.

    The order s is raised to l if it is lower, and s-bar is at most l, beyond which (18) is not convex.
    """
    degree = len(pieces[0].p) - 1
    s, s_bar = max(s, degree), min(s_bar or degree, degree)
    t = [cp.Variable(s + 1) for _ in pieces]
    m = [_moved_back(piece) @ t_w[: degree + 1] for piece, t_w in zip(pieces, t)]
    total = cp.sum(cp.vstack(m), axis=0)
    constraints = [total[0] == 1]
    constraints += [matrix >> 0 for t_w in t for matrix in _moment_matrices(t_w, -1.0, 1.0)]
    constraints += [total[j] <= cp.power(r, j / degree) for j in range(1, s_bar + 1)]
    return cp.sum(cp.hstack([np.array(piece.p) @ m_w for piece, m_w in zip(pieces, m)])), constraints


def _moment_matrices(t: cp.Variable, a: float, b: float) -> tuple[cp.Expression, cp.Expression]:
    """Theorem 2: both are positive semidefinite just when t holds the moments of a measure on [a, b]."""

    def hankel(n: int, shift: int) -> cp.Expression:  # H, B and C are shifts 0, 1 and 2
        return t[np.add.outer(np.arange(n + 1), np.arange(n + 1)) + shift]

    n, odd = divmod(t.size - 1, 2)
    if odd:
        return b * hankel(n, 0) - hankel(n, 1), hankel(n, 1) - a * hankel(n, 0)  # (4), (5)
    return hankel(n, 0), (a + b) * hankel(n - 1, 1) - a * b * hankel(n - 1, 0) - hankel(n - 1, 2)  # (2), (3)


def _moved_back(piece: Piece) -> Floats:
    """The matrix that takes t to m: the binomial expansion of each power of y = centre + radius * v."""
    size = len(piece.p)
    a, b = piece.start ** (1 / (size - 1)), piece.end ** (1 / (size - 1))
    centre, radius = (a + b) / 2, (b - a) / 2
    matrix = np.zeros((size, size))
    for j, i in zip(*np.tril_indices(size)):
        matrix[j, i] = math.comb(j, i) * centre ** (j - i) * radius**i
    return matrix
