"""DTAA-RFA, the paper's Algorithm 2: real-valued feedback from all links.

Steps 3, 9 and 10 are in admm.py, with the symbols. `price` is the sum of λ over a path's links.
"""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.admm import SHARED_PARAMETERS, AdmmLinks, DistributedSources, Place, check_parameters
from ryu_num.algorithms.base import Algorithm, Columns, Message
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats
from ryu_num.model.scenario import Settings


class Sources(DistributedSources):
    def inner_iteration(self, place: Place, feedback: Message, flows: Bools) -> Floats:
        return self.clipped(self.x + self.u - feedback["price"])  # step 7


class Links(AdmmLinks):
    link_state = ("lambda_",)

    def __init__(self, routing: Routing, settings: Settings, max_weight: Floats) -> None:
        super().__init__(routing, settings, max_weight)
        self.alpha = self.parameters["alpha"] or self.parameters["gain"] / _squared_norm(routing)
        self.lambda_: Floats = np.full(routing.links, float(self.parameters["lambda0"]))
        self.speaking[:] = True

    def inner_iteration(self, place: Place, announced: Message, load: Floats, c: Floats) -> Message:
        if place.n == 1 and not self.parameters["warm"]:
            self.lambda_[:] = self.parameters["lambda0"]  # step 4
        else:
            self.lambda_ = np.maximum(self.lambda_ + self.alpha * (load - c), 0)  # step 8, for n − 1
        self.show(self.lambda_)
        return {"price": self.routing.along_paths(self.lambda_)}  # step 6


def _squared_norm(routing: Routing) -> float:
    """‖A‖², by power iteration. It is at least 1, unless there are no paths."""
    vector, norm = np.ones(routing.links), 0.0
    for _ in range(1000):
        vector = routing.over_links(routing.along_paths(vector))
        previous, norm = norm, float(np.linalg.norm(vector))
        if abs(norm - previous) <= 1e-12 * norm:
            break
        vector /= norm
    return max(norm, 1.0)


RFA = Algorithm(
    "rfa",
    Sources,
    Links,
    announcement=Columns(("rate",)),
    feedback=Columns(("price",)),
    # While alpha is 0, the step size is gain / ‖A‖².
    parameters={**SHARED_PARAMETERS, "tau": 100, "alpha": 0, "gain": 1, "lambda0": 0, "warm": 0, "clip": 1},
    live_presets={
        "announced": {"rho": 0.35, "tau": 3, "gain": 0.85, "warm": 1},
        # A counter shows little of an overload, so the sources must come on more gently.
        "counters": {"rho": 0.8, "tau": 3, "gain": 0.9, "warm": 1},
    },
    check=check_parameters,
)
