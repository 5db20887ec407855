"""Problem (23): the rates nearest to those desired that fit every link.

For link prices λ ≥ 0 the best rates are z = desired − Aᵀλ, or its positive part if none may be negative.
The best prices minimise the smooth function ‖z‖²/2 + cᵀλ. Few links have a price, so we solve for those, and
add any that turn out overloaded.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Floats


def project(
    desired: Floats, routing: Routing, capacity: Floats, least: float, prices: Floats
) -> tuple[Floats, Floats]:
    """The rates and the links' prices. `least` is 0 or −∞. The search starts from `prices`."""
    desired = np.where(routing.usable, desired, 0.0)
    prices = np.where(np.isfinite(capacity), prices, 0.0)
    watched = prices > 0
    while True:
        if watched.any():
            rows = routing.by_link[np.flatnonzero(watched)]
            prices[watched] = _best_prices(desired.ravel(), rows, capacity[watched], least, prices[watched])
        rates = np.maximum(desired - routing.along_paths(prices), least)
        overloaded = routing.over_links(rates) > capacity
        if not (overloaded & ~watched).any():
            return rates, prices
        watched |= overloaded


def _best_prices(desired: Floats, rows: Any, capacity: Floats, least: float, start: Floats) -> Floats:
    # Imported here because agents load this module but never project, and scipy costs them 20 MB.
    from scipy.optimize import Bounds, minimize

    columns = rows.T.tocsr()
    scale = 1 / np.sqrt(np.maximum(rows.getnnz(axis=1), 1))  # evens out busy links and quiet ones

    def dual(scaled: Floats) -> tuple[float, Floats]:
        rates = np.maximum(desired - columns @ (scale * scaled), least)
        return rates @ rates / 2 + capacity @ (scale * scaled), scale * (capacity - rows @ rates)

    options = {"ftol": 0, "gtol": 1e-8}
    best = minimize(dual, start / scale, jac=True, method="L-BFGS-B", bounds=Bounds(0), options=options)
    return scale * best.x
