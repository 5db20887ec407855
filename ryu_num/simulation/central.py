"""What an all-knowing solver would do: the relaxation and the true optimum, from HiGHS.

Both programmes have a variable for each path and a row for each link. Flows with the same paths form a
*bundle* and share those variables. A bundle's flows of one kind form a *crowd*, and the programme counts how
many of them stand where, so it never searches among equal flows.

The relaxation buys the segments of each crowd's concave envelope. The true programme cuts an outline into
concave *pieces* (a ladder's are its rungs), puts a whole number of flows on each piece, and lets them mix
that piece's corners. Without the whole numbers it is exactly the relaxation, so it cannot be tighter.
"""

from __future__ import annotations

import time
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from ryu_num.model.arrays import Floats, Ints
from ryu_num.model.errors import RunError
from ryu_num.simulation.allocation import Allocation
from ryu_num.simulation.network import Network
from ryu_num.simulation.worth import Corners

_Status = highspy.HighsModelStatus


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
    return _Programme(network, bundle).relax(method)


def mixed_integer(network: Network, *, time_limit_s: float = 60.0, gap: float = 1e-4) -> Optimum:
    """The best allocation for the true utilities, to within `gap` of its bound if time allows."""
    programme = _Programme(network, bundle=True)
    return programme.solve(programme.relax("choose"), time_limit_s, gap)


class _Programme:
    def __init__(self, network: Network, bundle: bool) -> None:
        self._network = network
        worth, routing = network.worth, network.routing
        open_paths = network.narrowest(network.capacity_bps) > 0
        self._flows = np.flatnonzero(open_paths.any(axis=1))  # the others are stopped or cut off
        numbers: dict[object, int] = {}
        keys = [tuple(network.paths[flow]) if bundle else flow for flow in self._flows.tolist()]
        self._bundle = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.intp)
        leaders = self._flows[np.unique(self._bundle, return_index=True)[1]]
        crowds, self._crowd, self._size = np.unique(
            self._bundle + 1j * worth.kind[self._flows], return_inverse=True, return_counts=True
        )
        self._crowd_bundle, self._crowd_kind = crowds.real.astype(np.intp), crowds.imag.astype(np.intp)

        # HiGHS's tolerances are absolute, so it is given rates and worths near 1 whatever their units.
        self._unit_bps = _typical(np.minimum(worth.top_bps, network.capacity_bps.max(initial=0)))
        self._unit_worth = _typical(worth.true(worth.top_bps) - worth.true(network.min_rate_bps))
        self._floor_bps = network.min_rate_bps * open_paths.any(axis=1)
        self._floor_worth = float(worth.relaxed(self._floor_bps)[network.active].sum())

        self._open = open_paths[leaders]
        bundles, slots = np.nonzero(self._open)
        self._crossings = routing.by_path[leaders[bundles] * open_paths.shape[1] + slots].T
        self._supplies = _spread(bundles, np.ones(len(bundles)), len(leaders))

    def relax(self, method: str) -> Optimum:
        hull = self._network.worth.hull
        crowd, corner = self._corners(hull)
        length = (hull.rate_bps[corner] - hull.rate_bps[corner - 1]) / self._unit_bps
        rise = (hull.worth[corner] - hull.worth[corner - 1]) / self._unit_worth
        highs = self._model(crowd, np.ones(len(crowd)), rise / length, length * self._size[crowd])
        highs.setOptionValue("solver", method)
        solve_s = _run(highs)
        if highs.getModelStatus() == _Status.kInfeasible:
            raise RunError(f"the min_rates cannot all be met: {self._fitting_share():.1%} of each would fit")
        paths, bought = self._solution(highs)
        # A crowd fills its segments a flow at a time, which leaves at most one flow between two corners.
        flow, segment = _ranges(*_extents(crowd, self._crowd))
        filled = (bought[segment] - _places(self._crowd)[flow] * length[segment]).clip(0, length[segment])
        bound = self._floor_worth + float(bought @ (rise / length)) * self._unit_worth
        allocation = self._allocation(paths, np.bincount(flow, filled, len(self._flows)))
        return Optimum(allocation, bound, bound, True, solve_s)

    def solve(self, relaxed: Optimum, time_limit_s: float, gap: float) -> Optimum:
        if relaxed.bound - relaxed.utility <= gap * abs(relaxed.bound):
            return relaxed
        line, line_piece = _pieces(self._network.worth.choices)
        crowd, corner = self._corners(line)
        start = np.searchsorted(line.kind, line.kind[corner])
        rate = (line.rate_bps[corner] - line.rate_bps[start]) / self._unit_bps
        gain = (line.worth[corner] - line.worth[start]) / self._unit_worth
        highs = self._model(crowd, rate, gain, self._size[crowd].astype(float))
        _, first, piece = np.unique(crowd + 1j * line_piece[corner], return_index=True, return_inverse=True)
        # Whoever is on no other piece is on the first, so that one needs no count.
        counted = line_piece[corner[first]] != line_piece[start[first]]
        self._add_counts(highs, crowd, piece, counted)
        highs.changeObjectiveOffset(self._floor_worth / self._unit_worth)
        highs.setOptionValue("time_limit", max(time_limit_s - relaxed.solve_s, 0.0))
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-7)
        solve_s = relaxed.solve_s + _run(highs)

        best = relaxed.allocation
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            paths, mix = self._solution(highs)
            mix = mix[: len(crowd)]
            weight = np.bincount(piece, mix)
            count = np.where(counted, weight.round(), 0).astype(np.intp)
            others = self._size - np.bincount(crowd[first], count, len(self._size)).astype(np.intp)
            count = np.where(counted, count, others[crowd[first]])
            # The flows on one piece share alike, which its concavity makes best.
            each = np.bincount(piece, mix * rate) / np.where(counted, weight, count).clip(0.5)
            flow_piece = np.repeat(np.arange(len(count)), count)
            owners = crowd[first][flow_piece]
            flows = np.argsort(self._crowd, kind="stable")
            rates = np.zeros(len(self._flows))
            rates[flows[np.searchsorted(self._crowd[flows], owners) + _places(owners)]] = each[flow_piece]
            best = max(self._allocation(paths, rates), best, key=lambda found: found.score.utility)
        bound = min(relaxed.bound, highs.getInfo().mip_dual_bound * self._unit_worth)
        proven = highs.getModelStatus() == _Status.kOptimal
        return Optimum(best, max(bound, best.score.utility), relaxed.bound, proven, solve_s)

    def _corners(self, line: Corners) -> tuple[Ints, Ints]:
        """Each crowd with each corner of its kind's line, but for the first: `min_rate`, which is given."""
        starts, ends = _extents(line.kind, self._crowd_kind)
        return _ranges(starts + 1, ends)

    def _model(self, crowd: Ints, rate: Floats, gain: Floats, upper: Floats) -> highspy.Highs:
        """The paths, and further variables that each ask `rate` of a crowd's bundle and earn `gain`."""
        demands = _spread(self._crowd_bundle[crowd], -rate, len(self._open))
        return self._highs(demands, gain, upper, self._floors())

    def _highs(self, demands: sparse.spmatrix, gain: Floats, upper: Floats, floors: Floats) -> highspy.Highs:
        links, paths = self._crossings.shape
        highs = highspy.Highs()
        highs.silent()
        highs.HandleKeyboardInterrupt = True
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        _add_columns(highs, np.zeros(paths), np.full(paths, np.inf))
        _add_columns(highs, gain, upper)
        _add_rows(
            highs, self._crossings, np.full(links, -np.inf), self._network.capacity_bps / self._unit_bps
        )
        _add_rows(highs, sparse.hstack([self._supplies, demands]), floors, np.full(len(floors), np.inf))
        return highs

    def _add_counts(self, highs: highspy.Highs, crowd: Ints, piece: Ints, counted: np.ndarray) -> None:
        paths, ones = self._crossings.shape[1], np.ones(len(crowd))
        members = sparse.hstack(
            [sparse.csr_matrix((len(self._size), paths)), _spread(crowd, ones, len(self._size))]
        )
        _add_rows(highs, members, np.full(len(self._size), -np.inf), self._size.astype(float))
        # A piece of one corner is its own count. A longer one gets a variable that its corners add up to.
        corners = np.bincount(piece)
        long = np.flatnonzero(counted & (corners > 1))
        _add_columns(highs, np.zeros(len(long)), np.full(len(long), float(self._size.max())))
        sums = [
            sparse.csr_matrix((len(long), paths)),
            _spread(piece, ones, len(corners))[long],
            -sparse.identity(len(long)),
        ]
        _add_rows(highs, sparse.hstack(sums), np.zeros(len(long)), np.zeros(len(long)))
        whole = paths + np.append(
            np.flatnonzero((counted & (corners == 1))[piece]), len(crowd) + np.arange(len(long))
        )
        highs.changeColsIntegrality(
            len(whole), whole, np.full(len(whole), highspy.HighsVarType.kInteger.value, np.uint8)
        )

    def _floors(self) -> Floats:
        return np.bincount(self._bundle, self._floor_bps[self._flows]) / self._unit_bps

    def _fitting_share(self) -> float:
        floors = self._floors()
        highs = self._highs(sparse.csr_matrix(-floors[:, None]), np.ones(1), np.ones(1), 0 * floors)
        _run(highs)
        return highs.getObjectiveValue()

    def _solution(self, highs: highspy.Highs) -> tuple[Floats, Floats]:
        values = np.array(highs.getSolution().col_value).clip(0)
        return values[: self._crossings.shape[1]], values[self._crossings.shape[1] :]

    def _allocation(self, paths: Floats, above_floor: Floats) -> Allocation:
        """Each flow splits its rate as its bundle does."""
        shares = np.zeros(self._open.shape)
        shares[self._open] = paths + 1e-12
        shares /= shares.sum(axis=1, keepdims=True)
        rates_bps = self._floor_bps[self._flows] + above_floor * self._unit_bps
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
    jumps = ~opens & (np.diff(line.rate_bps, prepend=0) == 0)
    bends_up = slopes > before * (1 + 1e-9)
    ends_piece = before > 0
    starts_piece = opens | jumps | bends_up
    corner, is_start = np.nonzero(np.column_stack([ends_piece, starts_piece]))
    return Corners(*(column[corner] for column in line)), is_start.cumsum()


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


def _spread(row: Ints, values: Floats, rows: int) -> sparse.csr_matrix:
    """A matrix with one value in each column."""
    return sparse.csr_matrix((values, (row, np.arange(len(row)))), shape=(rows, len(row)))


def _add_columns(highs: highspy.Highs, gain: Floats, upper: Floats) -> None:
    nothing = np.empty(0, np.int32)
    highs.addCols(len(gain), gain, np.zeros(len(gain)), upper, 0, nothing, nothing, np.empty(0))


def _add_rows(highs: highspy.Highs, matrix: sparse.spmatrix, lower: Floats, upper: Floats) -> None:
    matrix = matrix.tocsr()
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)


def _run(highs: highspy.Highs) -> float:
    began = time.perf_counter()
    highs.solve()
    status = highs.getModelStatus()
    if status == _Status.kInterrupt:
        raise KeyboardInterrupt
    if status not in (_Status.kOptimal, _Status.kInfeasible, _Status.kTimeLimit, _Status.kModelEmpty):
        raise RunError(f"HiGHS stopped with: {highs.modelStatusToString(status)}")
    return time.perf_counter() - began
