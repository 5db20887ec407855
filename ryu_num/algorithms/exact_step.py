"""The source step in closed form.

The step maximises envelope(Σx) − Σ (x − near)² / 2τ. Its answer is x = (near + τμ)⁺, where μ is a slope of
the envelope at Σx. The total grows with μ while the envelope's slope falls with the total, so they meet once:
on a segment, where μ is that segment's slope, or at a vertex, where μ is whatever makes the total that rate.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ryu_num.algorithms.envelope import Polylines, outlines_and_envelopes
from ryu_num.model.arrays import Bools, Floats
from ryu_num.model.scenario import Flow


class ExactStep:
    def __init__(self, flows: Sequence[Flow], usable: Bools, envelopes: Polylines | None = None) -> None:
        self._envelopes = envelopes or outlines_and_envelopes(flows)[1]
        self._max_bps = np.array([flow.max_rate_bps for flow in flows], float)
        self._usable = np.ascontiguousarray(usable.T)

    def __call__(self, near: Floats, tau: Floats | float) -> Floats:
        """The path rates, of shape (flows, slots) like `near`. A flow with no path gets none."""
        # With slots first, sums over them run along whole rows, which is several times quicker.
        tau = np.where(self._usable, np.broadcast_to(tau, near.shape).T, 0.0)
        near = np.where(self._usable, near.T, 0.0)
        lines = self._envelopes
        vertex = lines.first
        for shift in reversed(range(lines.halvings)):
            further = np.minimum(vertex + (1 << shift), lines.last)
            total = np.maximum(near + tau * lines.slopes[further - 1], 0).sum(axis=0)
            vertex = np.where(total >= lines.rates_bps[further], further, vertex)
        total = np.maximum(near + tau * lines.slopes[vertex], 0).sum(axis=0)
        return fill(near, tau, np.clip(total, lines.rates_bps[vertex], self._max_bps)).T


def fill(near: Floats, tau: Floats, total: Floats) -> Floats:
    """(near + τμ)⁺ with the μ that gives each column its total. Each pass drops the slots that ran dry."""
    wet = tau > 0
    for _ in range(len(near)):
        width = (tau * wet).sum(axis=0)
        level = (total - (near * wet).sum(axis=0)) / np.where(width > 0, width, np.inf)
        rates = (near + tau * level) * wet
        if rates.min(initial=0) >= 0:
            break
        wet &= rates > 0
    return np.maximum(rates, 0)
