"""An algorithm of one's own: each link follows its overload with a price, and each source answers it."""

import numpy as np

from ryu_num.algorithms.base import Algorithm, Columns, LinkHalf, SourceHalf
from ryu_num.algorithms.source_step import make_step

MBIT = 1e6


class Sources(SourceHalf):
    path_state = ("rates_bps",)  # what outlives a change of flows or paths

    def __init__(self, flows, usable, settings, seed):
        super().__init__(flows, usable, settings, seed)
        self.step = make_step(flows, usable, settings)
        self.tau = settings.parameters["source_gain"] * MBIT**2

    def announce(self):
        return {"rate": self.rates_bps}

    def hear(self, round_number, feedback, heard):
        wanted = self.step(self.rates_bps - self.tau * feedback["price"], self.tau)
        self.rates_bps = np.where(heard[:, None], wanted, self.rates_bps)


class Links(LinkHalf):
    link_state = ("prices",)

    def step(self, round_number, announced, load_bps, capacity_bps):
        gain = self.settings.parameters["link_gain"] / MBIT**2
        old, self.prices = self.prices, np.maximum(self.prices + gain * (load_bps - capacity_bps), 0)
        # Quoting one step ahead keeps prices and rates from circling each other.
        return {"price": self.routing.along_paths(np.maximum(2 * self.prices - old, 0))}


DUAL_GRADIENT = Algorithm(
    "dual-gradient",
    Sources,
    Links,
    announcement=Columns(per_path=("rate",)),
    feedback=Columns(per_path=("price",)),
    parameters={"source_gain": 2.0, "link_gain": 0.02},
)
