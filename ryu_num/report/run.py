"""A recorded run as series over time."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from typing import Generic, TypeVar

import numpy as np

from ryu_num.model.arrays import Floats
from ryu_num.model.state import FlowState, Happening, LinkState, State

Subject = TypeVar("Subject")


class Series(Generic[Subject]):
    """Some numbers about one subject, from the samples in which it was there."""

    def __init__(self, subject: Subject, *names: str) -> None:
        self.latest = subject
        self._names = names
        self._rows = array("d")

    def add(self, sample: int, subject: Subject) -> None:
        self.latest = subject
        values = (getattr(subject, name) for name in self._names)
        self._rows.extend([sample, *(np.nan if value is None else value for value in values)])

    def column(self, name: str, samples: int) -> Floats:
        """One value for each sample of the run, with NaN for none."""
        rows = np.frombuffer(self._rows).reshape(-1, 1 + len(self._names))
        values = np.full(samples, np.nan)
        values[rows[:, 0].astype(int)] = rows[:, 1 + self._names.index(name)]
        return values


class Run:
    def __init__(self, label: str, states: Iterable[State]) -> None:
        self.label = label
        self.events: list[Happening] = []
        self.flows: dict[str, Series[FlowState]] = {}
        self.links: dict[str, Series[LinkState]] = {}
        rows = []
        for sample, state in enumerate(states):
            self.last = state
            self.events += state.events
            rows.append((state.time_s, *totals(state)))
            for flow in state.flows:
                if flow.id not in self.flows:
                    self.flows[flow.id] = Series(flow, "granted_bps", "sent_bps", "utility")
                self.flows[flow.id].add(sample, flow)
            for link in state.links:
                if link.id not in self.links:
                    self.links[link.id] = Series(link, "load_bps", "capacity_bps", "price")
                self.links[link.id].add(sample, link)
        self.time_s, self.granted_bps, self.sent_bps, self.utility = np.array(rows, dtype=float).T

    def column(self, series: Series, name: str) -> Floats:
        return series.column(name, len(self.time_s))

    def fullness(self, link: Series[LinkState]) -> Floats:
        """Load as a share of capacity."""
        load_bps, capacity_bps = self.column(link, "load_bps"), self.column(link, "capacity_bps")
        return np.divide(load_bps, capacity_bps, out=0 * load_bps, where=capacity_bps > 0)

    def mean(self, values: Floats) -> float | None:
        """Over the time for which there are values. Each one holds until the next sample."""
        known = ~np.isnan(values)
        if not known.any():
            return None
        held_s = np.diff(self.time_s, append=self.time_s[-1])[known]
        return float(np.average(values[known], weights=held_s if held_s.sum() > 0 else None))

    def flow_names(self) -> dict[str, str]:
        """By id: the flows' names, or their ids if some share a name."""
        names = {flow_id: flow.latest.name for flow_id, flow in self.flows.items()}
        return names if len(set(names.values())) == len(names) else {flow_id: flow_id for flow_id in names}


def totals(state: State) -> tuple[float, float, float | None]:
    """The granted rate, the sent rate, and the utility of the flows that show theirs."""
    utilities = [flow.utility for flow in state.flows if flow.utility is not None]
    return (
        sum(flow.granted_bps for flow in state.flows),
        sum(flow.sent_bps for flow in state.flows),
        sum(utilities) if utilities else None,
    )
