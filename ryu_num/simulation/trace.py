"""A run's history, as arrays, CSV or a plot."""

from __future__ import annotations

import csv
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ryu_num.model.arrays import Floats
from ryu_num.model.scenario import Event
from ryu_num.simulation.allocation import Score
from ryu_num.simulation.network import Network
from ryu_num.simulation.rounds import Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Trace:
    """One row for each sampled round."""

    def __init__(self, network: Network, interval_s: float) -> None:
        self.interval_s = interval_s
        self.events: list[Event] = []
        self._links = network.real_links()
        links = [network.link_names[link] for link in self._links]
        # A name comes after its prefix, so no spreadsheet takes it for a formula.
        self._names = [
            "round",
            "time_s",
            *Score._fields,
            *(f"rate_bps:{flow.name}" for flow in network.flows),
            *(f"load_bps:{link}" for link in links),
            *(f"price:{link}" for link in links),
        ]
        self._rows: list[Floats] = []

    def sample(self, simulation: Simulation, events: Sequence[Event]) -> None:
        allocation = simulation.allocation()
        when = [simulation.round, round(simulation.round * self.interval_s, 9)]
        links = [allocation.load_bps[self._links], simulation.links.prices[self._links] * 1e6]
        self._rows.append(np.concatenate([when, allocation.score, allocation.rates_bps, *links]))
        self.events += events

    def columns(self) -> dict[str, Floats]:
        """The CSV's columns by name, which `pandas.DataFrame` also takes."""
        return dict(zip(self._names, np.array(self._rows).T))

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        with open(path, "w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(self._names)
            writer.writerows([int(row[0]), *row[1:].tolist()] for row in self._rows)

    def plot(self, title: str = "") -> Figure:
        """Utility, the worst link's load and the flows' rates, round by round."""
        from ryu_num.simulation.plot import draw  # matplotlib takes half a second to import

        return draw(self.columns(), self.events, self.interval_s, title)
