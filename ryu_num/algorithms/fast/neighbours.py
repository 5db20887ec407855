"""Which flows a search frees together: those that could move at little cost, and that share dear links."""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.fast.book import Book
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats, Ints

_FREED = 12
_THRIFT = 3  # how sharply a flow is taken to shun a path that is dearer than its cheapest
_STRANGER = 0.05  # the kinship of two flows that share nothing; that of twins is about 1


class Neighbours:
    def __init__(self, routing: Routing, flows: Ints, open_paths: Bools, book: Book, prices: Floats) -> None:
        """`book` has the bids of `flows`, and `prices` are the relaxation's."""
        self._book, self._random = book, np.random.default_rng(1)
        slots = open_paths.shape[1]
        self._price = np.where(open_paths, routing.along_paths(prices), np.inf)[flows].min(axis=1)
        self._surplus = book.worths - self._price * book.rates_bps

        tolls = prices + 0.05 * (prices.mean() or 1)
        costs = np.where(open_paths, routing.along_paths(tolls), np.inf)[flows]
        use = np.exp(-_THRIFT * costs / costs.min(axis=1, keepdims=True))
        path, link = routing.crossings((flows[:, None] * slots + np.arange(slots)).ravel())
        links, link = np.unique(link, return_inverse=True)
        footprints = np.zeros((len(flows), len(links)))
        np.add.at(footprints, (path // slots, link), use.ravel()[path])
        footprints *= np.sqrt(tolls[links])
        self._footprints = footprints / np.linalg.norm(footprints, axis=1, keepdims=True)

    def draw(self, total_bps: Floats, trifle: float) -> Ints:
        """A flow that is to move, and then its neighbours. A loss of `trifle` is as good as none."""
        book = self._book
        here = book.useful(total_bps)[1] - self._price * total_bps
        away = np.abs(book.rates_bps - total_bps) > 1e-5 * total_bps
        regret = (here - np.where(away, self._surplus, -np.inf).max(axis=0)).clip(0, 1e200) + trifle
        mover = self._random.choice(self._least(regret))
        reluctance = regret / (self._footprints @ self._footprints[mover] + _STRANGER) ** 2
        reluctance[mover] = -1
        return self._least(reluctance)

    def _least(self, values: Floats) -> Ints:
        return np.argsort(values * self._random.exponential(size=len(values)) ** 2)[:_FREED]
