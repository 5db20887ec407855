"""The links' side of the preconditioned primal-dual iteration."""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Floats

_GAIN = 1.3  # the iteration converges below 4/3


def priced_hops(routing: Routing, prices: Floats) -> Floats:
    """What a source divides its step on each path by."""
    return np.maximum(routing.along_paths((prices > 0).astype(float)), 1)


def next_prices(
    routing: Routing, prices: Floats, rates_bps: Floats, weight: Floats, anyone: Floats, capacity_bps: Floats
) -> tuple[Floats, Floats]:
    """Each link's new price, and the one to publish, which runs a step ahead.

    A link's step is the inverse of the weights of the paths in use on it, or of `anyone`'s if there are none.
    """
    active = routing.over_links(weight[:, None] * (rates_bps > 0))
    active = np.where(active > 0, active, anyone)
    excess_bps = routing.over_links(rates_bps) - capacity_bps
    new = np.maximum(prices + _GAIN * excess_bps / np.where(active > 0, active, np.inf), 0)
    return new, np.maximum(2 * new - prices, 0)
