"""The pacer and the splitter together, by flow."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack, closing

from hostagents.demand import Counters
from hostagents.kernel.interface import Interface
from hostagents.kernel.pacer import ROOT_HANDLE, Pacer
from hostagents.kernel.splitter import Selector, Splitter
from hostagents.managed import Pacing


class Datapath:
    def __init__(self, interface: Interface) -> None:
        with ExitStack() as stack:
            # The splitter comes first, since it refuses an interface that has an agent.
            self._splitter = stack.enter_context(closing(Splitter(interface)))
            self._pacer = stack.enter_context(closing(Pacer(interface)))
            stack.callback(self._splitter.disconnect)
            self._splitter.connect()
            self.close = stack.pop_all().close
        self._queues: dict[int, int] = {}  # by flow; flows' numbers outgrow the kernel's
        self._applied: tuple[Mapping[int, Selector], Mapping[int, Pacing]] = ({}, {})

    def apply(self, selectors: Mapping[int, Selector], pacing: Mapping[int, Pacing]) -> None:
        """Manage just these flows. Only what differs is written."""
        if (selectors, pacing) == self._applied:
            return
        self._applied = selectors, pacing
        taken = set(self._queues.values())
        free = (queue for queue in range(1, ROOT_HANDLE) if queue not in taken)
        self._queues = {flow: self._queues.get(flow) or next(free) for flow in selectors}
        self._splitter.set_flows(
            {queue: selectors[flow] for flow, queue in self._queues.items()},
            {queue: pacing[flow].shares for flow, queue in self._queues.items()},
        )
        self._pacer.set_rates({queue: pacing[flow].rate_bps for flow, queue in self._queues.items()})

    def counters(self) -> dict[int, Counters]:
        counters = self._pacer.counters()
        return {flow: counters[queue] for flow, queue in self._queues.items() if queue in counters}
