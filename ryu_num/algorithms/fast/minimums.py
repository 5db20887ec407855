"""Routes for the `min_rate`s, and the fair rule for when they cannot all be met.

The rule is max-min fairness in shares: every flow's share of its own minimum rises at the same pace, and a
flow stops only when its paths are full.
"""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.fast.packing import SLACK, fitted
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats

_SPREADINGS = 20


def route_minimums(routing: Routing, open_paths: Bools, floor_bps: Floats, capacity_bps: Floats) -> Floats:
    """Rates that fit, and give each flow its floor or else its fair share of it."""
    shares = 1.0 * open_paths
    if not floor_bps.any():
        return 0 * shares
    # Mostly they fit with ease, and shifting them from the fuller paths soon shows it.
    for _ in range(_SPREADINGS):
        shares /= shares.sum(axis=1, keepdims=True).clip(1e-300)
        rates_bps = shares * floor_bps[:, None]
        load_bps = routing.over_links(rates_bps)
        if (load_bps <= capacity_bps * (1 + SLACK)).all():
            return rates_bps
        shares *= routing.least_along(capacity_bps / np.maximum(load_bps, capacity_bps / 2).clip(1e-9))
    return fitted(routing, _fair_shares(routing, open_paths, floor_bps, capacity_bps), capacity_bps)


def _fair_shares(routing: Routing, open_paths: Bools, floor_bps: Floats, capacity_bps: Floats) -> Floats:
    """Progressive filling: raise the common share, freeze the flows that hold it back, and go on."""
    import highspy  # agents load this module too, but never solve

    flows = np.flatnonzero(floor_bps)
    owner, slot = np.nonzero(open_paths[flows])
    paths, count = len(owner), len(flows)
    crossed = routing.by_path[flows[owner] * open_paths.shape[1] + slot]
    # Each path's variable is a share of its flow's floor, and each link's row a share of its capacity.
    links = crossed.multiply(floor_bps[flows[owner], None]).multiply(1 / capacity_bps.clip(1e-9)).T.tocsr()
    highs = highspy.Highs()
    highs.silent()
    highs.addVars(paths + 1, np.zeros(paths + 1), np.ones(paths + 1))
    highs.changeColCost(paths, -1)
    starts = np.searchsorted(owner, np.arange(count))
    columns = np.insert(np.arange(paths), starts, paths)
    signs = np.where(columns < paths, 1.0, -1.0)
    highs.addRows(
        count, np.zeros(count), np.zeros(count), len(signs), starts + np.arange(count), columns, signs
    )
    full = np.ones(routing.links)
    highs.addRows(routing.links, 0 * full, full, links.nnz, links.indptr, links.indices, links.data)
    rising, rates_bps = np.ones(count, bool), np.zeros(open_paths.shape)
    while rising.any():
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        solution = highs.getSolution()
        *shares, level = solution.col_value
        rates_bps[flows[owner], slot] = np.clip(shares, 0, 1) * floor_bps[flows[owner]]
        if level >= 1 - SLACK:
            break
        blame = np.abs(solution.row_dual[:count]) * rising
        for row in np.flatnonzero(rising & (blame >= 1e-7 * blame.max())).tolist():
            highs.changeCoeff(row, paths, 0)
            highs.changeRowBounds(row, level, level)
            rising[row] = False
    return rates_bps
