"""DTAA-BFC, the paper's Algorithm 4: binary feedback from congested links.

Steps 3, 10 and 11 are in admm.py, with the symbols. `bits` is the sum of b over a path's links.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ryu_num.algorithms.admm import SHARED_PARAMETERS, AdmmLinks, DistributedSources, Place, check_parameters
from ryu_num.algorithms.base import Algorithm, Columns, Message
from ryu_num.model.arrays import Bools, Floats


class Sources(DistributedSources):
    def inner_iteration(self, place: Place, feedback: Message, flows: Bools) -> Floats:
        if place.n == place.tau:  # step 5 stops at τ − 1
            return self.z
        alpha = self.parameters["alpha"] * place.n ** -self.parameters["alpha_decay"]
        g = self.z - self.z_bar + self.parameters["theta"] * feedback["bits"]  # step 9
        return np.maximum(self.z - alpha * g, 0)


class Links(AdmmLinks):
    def inner_iteration(self, place: Place, announced: Message, load: Floats, c: Floats) -> Message:
        self.speaking = (load > c) | (c == 0)  # step 7; a link that is down counts as congested
        b = self.speaking.astype(float)
        self.show(self.parameters["theta"] * b)
        return {"bits": self.routing.along_paths(b)}  # step 8


def _check(parameters: Mapping[str, float]) -> None:
    check_parameters(parameters)
    if parameters["tau"] < 2:
        raise ValueError("tau must be 2 or more, since the last inner iteration of bfc changes nothing")


_LIVE = {"rho": 1.1, "tau": 4, "theta": 0.6, "alpha": 0.19, "alpha_decay": 0}

BFC = Algorithm(
    "bfc",
    Sources,
    Links,
    announcement=Columns(("rate",)),
    feedback=Columns(("bits",)),
    parameters={**SHARED_PARAMETERS, "tau": 250, "theta": 1, "alpha": 1, "alpha_decay": 1},
    live_presets=dict.fromkeys(("announced", "counters"), _LIVE),
    check=_check,
)
