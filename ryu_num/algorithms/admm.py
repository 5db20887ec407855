"""What the paper's four algorithms share: ADMM's outer iteration, in the paper's symbols and its Mbit/s.

    x       the rates that a source desires, from its SDP (step 3 of every algorithm)
    z       the rates that it sends
    u       the sum of x − z so far: ADMM's scaled dual variable
    z_bar   x + u, which the inner iterations project onto the links' capacities
    rho     ADMM's penalty; k counts outer iterations, and each has tau inner ones

One inner iteration is one round. Both halves work out k from the round's number, so a source that joins
late or misses rounds falls into step with the links by itself.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ryu_num.algorithms.base import LinkHalf, Message, SourceHalf
from ryu_num.algorithms.routing import Routing
from ryu_num.algorithms.source_step import Step, StepFailed, make_step
from ryu_num.model.arrays import Bools, Floats
from ryu_num.model.curves import MBIT
from ryu_num.model.scenario import Flow, Settings

SHARED_PARAMETERS = {"rho": 1.0, "tau_growth": 0.0, "z0": 0.0, "u0": 0.0}


def check_parameters(parameters: Mapping[str, float]) -> None:
    for name, value in parameters.items():
        if name in ("rho", "tau", "gain") and not 0 < value < math.inf:
            raise ValueError(f"{name} must be above 0, not {value:g}")
        if name != "u0" and not 0 <= value < math.inf:
            raise ValueError(f"{name} must be 0 or more, not {value:g}")
        if name in ("tau", "tau_growth") and value % 1:
            raise ValueError(f"{name} counts rounds, so it must be a whole number, not {value:g}")
        if name in ("clip", "warm") and value not in (0, 1):
            raise ValueError(f"{name} must be 0 or 1, not {value:g}")


class Place(NamedTuple):
    """A round's place: inner iteration n, counted from 1, of the tau in outer iteration k, counted from 0."""

    k: int
    n: int
    tau: int

    @classmethod
    def of(cls, round_number: int, parameters: Mapping[str, float]) -> Place:
        tau, growth = int(parameters["tau"]), int(parameters["tau_growth"])
        if growth:  # Outer iteration k starts at round k·tau + growth·k(k − 1)/2.
            b = 2 * tau - growth
            k = (math.isqrt(b * b + 8 * growth * round_number) - b) // (2 * growth)
        else:
            k = round_number // tau
        return cls(k, round_number - k * tau - growth * k * (k - 1) // 2 + 1, tau + growth * k)


class AdmmSources(SourceHalf):
    """A source's variables, and the first and last step of each outer iteration."""

    flow_state: ClassVar[tuple[str, ...]] = ("has_x",)
    path_state: ClassVar[tuple[str, ...]] = ("x", "z", "u", "rates_bps")

    def __init__(self, flows: Sequence[Flow], usable: Bools, settings: Settings, seed: int) -> None:
        super().__init__(flows, usable, settings, seed)
        self.parameters = settings.parameters
        self.source_step = make_step(flows, usable, settings)
        self.x: Floats = np.zeros(usable.shape)
        self.z: Floats = self.parameters["z0"] * usable.astype(float)
        self.u: Floats = self.parameters["u0"] * usable.astype(float)
        self.has_x = np.zeros(len(flows), bool)  # step 3 is done, and the update of u is still to come
        self.rates_bps = self.z * MBIT

    @property
    def z_bar(self) -> Floats:
        return self.x + self.u

    def announce(self) -> Message:
        return {"rate": self.z * MBIT}

    def update_x(self, flows: Bools, step: Step) -> None:
        """Step 3: x ← argmax pᵀm − (ρ/2) ‖x − z + u‖² over K. A flow whose solve fails stays without."""
        if not flows.any():
            return
        failure = None
        try:
            x_bps = step((self.z - self.u) * MBIT, MBIT**2 / self.parameters["rho"])
        except StepFailed as error:
            x_bps, flows, failure = error.rates_bps, flows & ~error.failed, error
        self.x[flows] = x_bps[flows] / MBIT
        self.has_x |= flows
        if failure:
            raise failure

    def update_z(self, flows: Bools, z: Floats) -> None:
        np.copyto(self.z, z, where=flows[:, None] & self.usable)
        self.rates_bps = np.maximum(self.z, 0) * MBIT

    def update_u(self, flows: Bools) -> None:
        """The last step: u ← u + x − z."""
        self.u[flows] += self.x[flows] - self.z[flows]
        self.has_x &= ~flows


class DistributedSources(AdmmSources):
    """The outer iteration of the three distributed algorithms. Each supplies its inner one."""

    flow_state: ClassVar[tuple[str, ...]] = (*AdmmSources.flow_state, "k")

    def __init__(self, flows: Sequence[Flow], usable: Bools, settings: Settings, seed: int) -> None:
        super().__init__(flows, usable, settings, seed)
        self.k = np.zeros(len(flows), int)  # the outer iteration that each flow last heard of

    def hear(self, round_number: int, feedback: Message, heard: Bools) -> None:
        place = Place.of(round_number, self.parameters)
        if (late := heard & self.has_x & (self.k != place.k)).any():  # they missed an outer iteration's end
            self.end_outer_iteration(late)
        self.k[heard] = place.k
        try:
            self.update_x(heard & ~self.has_x, self.source_step)
        finally:  # a flow whose solve failed keeps its rates, and the others go on
            going = heard & self.has_x
            self.update_z(going, self.inner_iteration(place, feedback, going))
            if place.n == place.tau:
                self.end_outer_iteration(going)

    @abstractmethod
    def inner_iteration(self, place: Place, feedback: Message, flows: Bools) -> Floats:
        """The next z. Only the rows that `flows` marks are used."""

    def end_outer_iteration(self, flows: Bools) -> None:
        self.update_u(flows)

    def clipped(self, z: Floats) -> Floats:
        """The paper lets RFA and RFC send negative rates, which no source can."""
        return np.maximum(z, 0) if self.parameters["clip"] else z


class AdmmLinks(LinkHalf):
    """The link nodes. `speaking` marks those that sent their sources something in the latest round."""

    def __init__(self, routing: Routing, settings: Settings, max_weight: Floats) -> None:
        super().__init__(routing, settings, max_weight)
        self.parameters = settings.parameters
        self.speaking: Bools = np.zeros(routing.links, bool)

    def step(self, round_number: int, announced: Message, load_bps: Floats, capacity_bps: Floats) -> Message:
        place = Place.of(round_number, self.parameters)
        return self.inner_iteration(place, announced, load_bps / MBIT, capacity_bps / MBIT)

    @abstractmethod
    def inner_iteration(self, place: Place, announced: Message, load: Floats, c: Floats) -> Message:
        """The feedback, given each link's load A z and its capacity c."""

    def show(self, lambda_: Floats) -> None:
        """ρλ is what a Mbit/s on the link is worth."""
        self.prices = lambda_ * (self.parameters["rho"] / MBIT)
