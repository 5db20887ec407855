"""CTAA, the paper's Algorithm 1: ADMM, with a central node that knows every path and capacity.

Step 3 and the symbols are in admm.py. A source must tell the centre x before it hears z, so it takes step 3
of the next outer iteration straight after step 5.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ryu_num.algorithms.admm import SHARED_PARAMETERS, AdmmLinks, AdmmSources, Place, check_parameters
from ryu_num.algorithms.base import Algorithm, Columns, Message
from ryu_num.algorithms.exact_step import ExactStep
from ryu_num.algorithms.projection import project
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats
from ryu_num.model.scenario import Flow, Settings


class Sources(AdmmSources):
    def __init__(self, flows: Sequence[Flow], usable: Bools, settings: Settings, seed: int) -> None:
        super().__init__(flows, usable, settings, seed)
        # The first step is always the exact one, so that admitting a flow never waits for a solver.
        self.update_x(np.ones(len(flows), bool), ExactStep(flows, usable))

    def announce(self) -> Message:
        return {**super().announce(), "x": self.x.copy(), "u": self.u.copy()}

    def hear(self, round_number: int, feedback: Message, heard: Bools) -> None:
        place = Place.of(round_number, self.parameters)
        if place.n == place.tau:  # a tau above 1 only gives the solver time
            self.update_z(heard & self.has_x, feedback["z"])
            self.update_u(heard & self.has_x)  # step 5
        self.update_x(heard & ~self.has_x, self.source_step)  # step 3


class Centre(AdmmLinks):
    link_state = ("lambda_",)

    def __init__(self, routing: Routing, settings: Settings, max_weight: Floats) -> None:
        super().__init__(routing, settings, max_weight)
        self.lambda_: Floats = np.zeros(routing.links)

    def inner_iteration(self, place: Place, announced: Message, load: Floats, c: Floats) -> Message:
        z_bar, least = announced["x"] + announced["u"], 0 if self.parameters["clip"] else -np.inf
        z, self.lambda_ = project(z_bar, self.routing, c, least, self.lambda_)  # step 4
        self.show(self.lambda_)
        return {"z": z}


_LIVE = {"rho": 0.3, "tau": 2}

CTAA = Algorithm(
    "ctaa",
    Sources,
    Centre,
    announcement=Columns(("rate", "x", "u")),
    feedback=Columns(("z",)),
    parameters={**SHARED_PARAMETERS, "tau": 1, "clip": 1},
    live_presets=dict.fromkeys(("announced", "counters"), _LIVE),
    check=check_parameters,
)
