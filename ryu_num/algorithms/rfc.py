"""DTAA-RFC, the paper's Algorithm 3: real-valued feedback from congested links.

Step 3 is in admm.py, with the symbols. `price` is the sum of λ over a path's congested links.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ryu_num.algorithms.admm import SHARED_PARAMETERS, AdmmLinks, DistributedSources, Place, check_parameters
from ryu_num.algorithms.base import Algorithm, Columns, Message
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats
from ryu_num.model.scenario import Flow, Settings


def _alpha(k: int, parameters: Mapping[str, float]) -> float:
    return parameters["alpha"] * (k + 1) ** -parameters["alpha_decay"]


class Sources(DistributedSources):
    flow_state = (*DistributedSources.flow_state, "count")
    path_state = (*DistributedSources.path_state, "z_sum")

    def __init__(self, flows: Sequence[Flow], usable: Bools, settings: Settings, seed: int) -> None:
        super().__init__(flows, usable, settings, seed)
        self.z_sum, self.count = np.zeros(usable.shape), np.zeros(len(flows))

    def inner_iteration(self, place: Place, feedback: Message, flows: Bools) -> Floats:
        self.z_sum += self.z * flows[:, None]  # what step 6 sent
        self.count += flows
        alpha, eta, z_bar = _alpha(place.k, self.parameters), self.parameters["eta"], self.z_bar
        z = (1 - alpha) * self.z + alpha * (z_bar - feedback["price"])  # step 8
        return self.clipped(np.clip(z, z_bar - eta, z_bar + eta))  # and its projection onto Z

    def end_outer_iteration(self, flows: Bools) -> None:
        self.update_z(flows, self.z_sum / np.maximum(self.count, 1)[:, None])  # step 10
        self.update_u(flows)  # step 11
        self.z_sum[flows] = self.count[flows] = 0


class Links(AdmmLinks):
    link_state = ("lambda_",)

    def __init__(self, routing: Routing, settings: Settings, max_weight: Floats) -> None:
        super().__init__(routing, settings, max_weight)
        self.lambda_: Floats = np.full(routing.links, float(self.parameters["lambda0"]))

    def inner_iteration(self, place: Place, announced: Message, load: Floats, c: Floats) -> Message:
        if place.n == 1:
            self.lambda_[:] = self.parameters["lambda0"]  # step 4
        self.speaking = load >= c  # the congested links
        sent = self.lambda_ * self.speaking  # step 7
        rise = _alpha(place.k, self.parameters) * np.maximum(load - c, 0)
        self.lambda_ = np.minimum(self.lambda_ + rise, self.parameters["zeta"])  # step 9
        self.show(sent)
        return {"price": self.routing.along_paths(sent)}


# In so short an inner loop λ has no time to grow, so it starts near the prices that it must reach.
_LIVE = {"rho": 1.5, "tau": 3, "alpha": 0.39, "lambda0": 0.4}

RFC = Algorithm(
    "rfc",
    Sources,
    Links,
    announcement=Columns(("rate",)),
    feedback=Columns(("price",)),
    parameters={
        **SHARED_PARAMETERS,
        "tau": 500,
        "alpha": 0.02,
        "alpha_decay": 0,
        "lambda0": 0,
        # The paper leaves the bounds of Z and D to an appendix. These are wide enough to stay out of the way.
        "eta": 1e6,
        "zeta": 1e6,
        "clip": 1,
    },
    live_presets=dict.fromkeys(("announced", "counters"), _LIVE),
    check=check_parameters,
)
