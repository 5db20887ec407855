"""What an all-knowing solver would do: the relaxation and the true optimum.

Both programmes have a variable for each path and a row for each link. Flows with the same paths form a
*bundle* and share those variables. A bundle's flows of one kind form a *crowd*, and a programme only counts
how many of them stand where, so it never searches among equal flows.

The relaxation buys the segments of each crowd's concave envelope. The true programme cuts an outline into
concave *pieces* (a ladder's are its rungs), puts a whole number of flows on each piece, and lets them mix
that piece's corners. Without the whole numbers it is exactly the relaxation.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ryu_num.model.arrays import Floats, Ints
from ryu_num.model.errors import RunError
from ryu_num.simulation.allocation import Allocation
from ryu_num.simulation.highs import Programme
from ryu_num.simulation.network import Network
from ryu_num.simulation.worth import Corners

Watch = Callable[[float, float], None]  # is told the best utility so far, and the bound


@dataclass(frozen=True)
class Optimum:
    allocation: Allocation  # the best that was found
    bound: float  # no allocation is worth more
    relaxed_bound: float  # the relaxation's optimum
    proven: bool  # the allocation is within the gap of the bound; if not, time ran out
    solve_s: float  # spent in HiGHS

    @property
    def utility(self) -> float:
        return self.allocation.score.utility


def relaxation(network: Network, *, method: str = "choose", bundle: bool = True) -> Optimum:
    """The best allocation when each utility is replaced by its concave envelope.

    `method` is HiGHS's `solver` option. Without `bundle`, each flow has variables of its own.
    """
    return _Market(network, bundle).relax(method)


def mixed_integer(
    network: Network, *, time_limit_s: float = 60.0, gap: float = 1e-4, watch: Watch | None = None
) -> Optimum:
    """The best allocation for the true utilities, to within `gap` of its bound if time allows.

    The time limit is for the search, which starts from the relaxation's solution.
    """
    market = _Market(network, bundle=True)
    relaxed = market.relax("choose")
    if relaxed.bound - relaxed.utility <= gap * abs(relaxed.bound):
        return relaxed
    return market.search(relaxed, time_limit_s, gap, watch)


class _Market:
    """The bundles and crowds. Its rates and worths count from what a flow has at its `min_rate`."""

    def __init__(self, network: Network, bundle: bool) -> None:
        self._network = network
        worth = network.worth
        open_paths = network.narrowest(network.capacity_bps) > 0
        self._flows = np.flatnonzero(open_paths.any(axis=1))  # the others are stopped or cut off
        numbers: dict[object, int] = {}
        keys = [tuple(network.paths[flow]) if bundle else flow for flow in self._flows.tolist()]
        self._bundle = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.intp)
        crowds, self._crowd, self._size = np.unique(
            self._bundle + 1j * worth.kind[self._flows], return_inverse=True, return_counts=True
        )
        self._crowd_bundle, self._crowd_kind = crowds.real.astype(np.intp), crowds.imag.astype(np.intp)

        leaders = self._flows[np.unique(self._bundle, return_index=True)[1]]
        self._open = open_paths[leaders]
        self._path_bundle, slots = np.nonzero(self._open)
        self._crossings = network.routing.by_path[
            leaders[self._path_bundle] * open_paths.shape[1] + slots
        ].tocoo()

        # HiGHS's tolerances are absolute, so it is given rates and worths near 1 whatever their units.
        self._unit_bps = _typical(np.minimum(worth.top_bps, network.capacity_bps.max(initial=0)))
        self._unit_worth = _typical(worth.true(worth.top_bps) - worth.true(network.min_rate_bps))
        self._floor_bps = network.min_rate_bps * open_paths.any(axis=1)
        self._floors = np.bincount(self._bundle, self._floor_bps[self._flows]) / self._unit_bps
        self._floor_worth = float(worth.true(self._floor_bps)[network.active].sum())

    def relax(self, method: str) -> Optimum:
        hull = self._network.worth.hull
        crowd, corner = self._corners(hull)
        length = (hull.rate_bps[corner] - hull.rate_bps[corner - 1]) / self._unit_bps
        slope = (hull.worth[corner] - hull.worth[corner - 1]) / self._unit_worth / length
        programme, paths = self._routed()
        segments = programme.variables(slope, length * self._size[crowd])
        self._carry(programme, paths, self._floors, (self._crowd_bundle[crowd], segments, -1))
        values = programme.solve(solver=method)
        if values is None:
            raise RunError(f"the min_rates cannot all be met: {self._fitting_share():.1%} of each would fit")
        bought = values[segments]
        # A crowd fills its segments a flow at a time, which leaves at most one flow between two corners.
        flow, segment = _ranges(*_extents(crowd, self._crowd))
        filled = (bought[segment] - _places(self._crowd)[flow] * length[segment]).clip(0, length[segment])
        rates = np.bincount(flow, filled, len(self._flows)).astype(float)
        allocation = self._allocation(values[paths], rates)
        bound = self._floor_worth + float(bought @ slope) * self._unit_worth
        return Optimum(allocation, bound, bound, True, programme.solve_s)

    def search(self, relaxed: Optimum, time_limit_s: float, gap: float, watch: Watch | None) -> Optimum:
        line, line_piece = _pieces(self._network.worth.choices)
        crowd, corner = self._corners(line)
        start = np.searchsorted(line.kind, line.kind[corner])
        rate = (line.rate_bps[corner] - line.rate_bps[start]) / self._unit_bps
        gain = (line.worth[corner] - line.worth[start]) / self._unit_worth
        _, first, piece = np.unique(crowd + 1j * line_piece[corner], return_index=True, return_inverse=True)
        piece_crowd = crowd[first]
        # Whoever is on no later piece is on the first, so that one needs no whole number.
        later = line_piece[corner[first]] != line_piece[start[first]]

        programme, paths = self._routed()
        mix = programme.variables(gain, self._size[crowd])
        counts = programme.variables(np.zeros(len(first)), self._size[piece_crowd])
        programme.whole(counts[later])
        self._carry(programme, paths, self._floors, (self._crowd_bundle[crowd], mix, -rate))
        programme.rows(0, np.zeros(len(counts)), (piece, mix, 1), (np.arange(len(counts)), counts, -1))
        programme.rows(-np.inf, self._size, (piece_crowd, counts, 1))

        # The start: each flow falls to the corner below its rate in the relaxation.
        path_rates, rates_bps = relaxed.allocation.path_rates_bps[self._flows], relaxed.allocation.rates_bps
        under = line.below(self._crowd_kind[self._crowd], rates_bps[self._flows])
        raised = under > np.searchsorted(line.kind, self._crowd_kind[self._crowd])
        chosen = np.searchsorted(crowd + 1j * corner, (self._crowd + 1j * under)[raised])
        bundled = np.zeros(self._open.shape)
        np.add.at(bundled, self._bundle, path_rates / self._unit_bps)
        standing = [
            np.bincount(chosen, minlength=len(mix)),
            np.bincount(piece[chosen], minlength=len(counts)),
        ]
        programme.suggest(np.concatenate([bundled[self._open], *standing]))

        unit = self._unit_worth
        values = programme.solve(
            (lambda best, bound: watch(best * unit, bound * unit)) if watch else None,
            time_limit=float(time_limit_s),
            mip_rel_gap=float(gap),
            mip_feasibility_tolerance=1e-7,
        )
        best = relaxed.allocation
        if values is not None:
            count = values[counts].round() * later
            count[~later] = (self._size - np.bincount(piece_crowd, count, len(self._size)))[
                piece_crowd[~later]
            ]
            # The flows on one piece share alike, which its concavity makes best.
            each = np.bincount(piece, values[mix] * rate) / np.where(later, values[counts], count).clip(0.5)
            found = self._allocation(values[paths], self._deal(piece_crowd, count.astype(np.intp), each))
            best = max(found, best, key=lambda allocation: allocation.score.utility)
        bound = max(min(relaxed.bound, programme.bound * unit), best.score.utility)
        return Optimum(
            best, bound, relaxed.bound, not programme.timed_out, relaxed.solve_s + programme.solve_s
        )

    def _corners(self, line: Corners) -> tuple[Ints, Ints]:
        """Each crowd with each corner of its kind's line but the first, which is at `min_rate`."""
        starts, ends = _extents(line.kind, self._crowd_kind)
        return _ranges(starts + 1, ends)

    def _routed(self) -> tuple[Programme, Ints]:
        """A programme with the paths' variables and the links' rows."""
        programme = Programme(self._floor_worth / self._unit_worth)
        paths = programme.variables(np.zeros(len(self._path_bundle)), np.inf)
        capacity = self._network.capacity_bps / self._unit_bps
        programme.rows(-np.inf, capacity, (self._crossings.col, paths[self._crossings.row], 1))
        return programme, paths

    def _carry(self, programme: Programme, paths: Ints, floors: Floats, demands: tuple) -> None:
        """Each bundle's paths must carry its floor and its demands."""
        programme.rows(floors, np.inf, (self._path_bundle, paths, 1), demands)

    def _fitting_share(self) -> float:
        programme, paths = self._routed()
        share = programme.variables(np.ones(1), 1)
        self._carry(programme, paths, 0 * self._floors, (np.arange(len(self._floors)), share, -self._floors))
        values = programme.solve()
        return 0.0 if values is None else float(values[share[0]])

    def _deal(self, crowd: Ints, count: Ints, rate: Floats) -> Floats:
        """Each flow's rate, when `count[i]` flows of `crowd[i]` get `rate[i]`, and the others none."""
        members = np.argsort(self._crowd, kind="stable")
        crowd, rates = np.repeat(crowd, count), np.zeros(len(members))
        rates[members[np.searchsorted(self._crowd[members], crowd) + _places(crowd)]] = np.repeat(rate, count)
        return rates

    def _allocation(self, paths: Floats, rates: Floats) -> Allocation:
        """Each flow splits its rate as its bundle does."""
        shares = np.zeros(self._open.shape)
        shares[self._open] = paths + 1e-30
        shares /= shares.sum(axis=1, keepdims=True)
        rates_bps = self._floor_bps[self._flows] + rates * self._unit_bps
        path_rates_bps = np.zeros(self._network.routing.usable.shape)
        path_rates_bps[self._flows] = rates_bps[:, None] * shares[self._bundle]
        return Allocation(self._network, path_rates_bps)


def _pieces(line: Corners) -> tuple[Corners, Ints]:
    """The corners that are worth standing on, and the number of the concave piece that holds each.

    A corner between two pieces is listed in both.
    """
    slopes = line.slopes()
    before = np.roll(slopes, 1)
    opens = np.diff(line.kind, prepend=-1) > 0
    jumps = np.diff(line.rate_bps, prepend=0) == 0
    bends_up = slopes > before * (1 + 1e-9)
    corner, starts_piece = np.nonzero(np.column_stack([before > 0, opens | jumps | bends_up]))
    return line.select(corner), starts_piece.cumsum()


def _typical(values: Floats) -> float:
    return float(np.median(values[values > 0])) if (values > 0).any() else 1.0


def _extents(ascending: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    return np.searchsorted(ascending, wanted), np.searchsorted(ascending, wanted, side="right")


def _ranges(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Every (i, j) with starts[i] <= j < ends[i]."""
    owner = np.repeat(np.arange(len(starts)), ends - starts)
    return owner, starts[owner] + _places(owner)


def _places(group: Ints) -> Ints:
    """How many earlier items are in the same group."""
    order = np.argsort(group, kind="stable")
    places = np.empty(len(group), np.intp)
    places[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return places
