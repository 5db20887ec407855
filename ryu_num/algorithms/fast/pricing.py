"""The links' side of the preconditioned primal-dual iteration."""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats

_GAIN = 1.3  # the iteration converges below 4/3
# A step counts only the links that have a price, which makes it long. A link that loses its price fades from
# the count slowly, or equal flows would rush together from path to path for ever.
_MEMORY = 0.9


class Pricing:
    def __init__(self, routing: Routing, open_paths: Bools, weight: Floats, prices: Floats) -> None:
        self._routing = routing
        self._anyone = routing.over_links(weight[:, None] * open_paths)
        self._priced = np.zeros(routing.links)
        self.restart(prices * (self._anyone > 0))

    def restart(self, prices: Floats) -> None:
        self.prices = self._published = prices
        self._priced = np.maximum(self._priced, _real(prices))

    def quote(self) -> tuple[Floats, Floats]:
        """Each path's price, and how many priced links it has: a source divides its step by that."""
        along = self._routing.along_paths
        return along(self._published), np.maximum(along(self._priced), 1)

    def update(self, rates_bps: Floats, weight: Floats, capacity_bps: Floats) -> None:
        """A link's step is the inverse of its users' weights. It publishes its price a step ahead."""
        users = self._routing.over_links(weight[:, None] * _real(rates_bps))
        users = np.where(users > 0, users, self._anyone)
        excess_bps = self._routing.over_links(rates_bps) - capacity_bps
        prices = np.maximum(self.prices + _GAIN * excess_bps / np.where(users > 0, users, np.inf), 0)
        self.prices, self._published = prices, np.maximum(2 * prices - self.prices, 0)
        self._priced = np.maximum(_real(prices), _MEMORY * self._priced)


def _real(values: Floats) -> Bools:
    """Those that are more than a rounding error, which would come and go with the user's units."""
    return values > 1e-12 * values.max(initial=0)
