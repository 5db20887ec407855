"""The marker, the pacer and the splitter together, by flow."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import ExitStack, closing

from hostagents.demand import Counters
from hostagents.kernel.detour import detour
from hostagents.kernel.interface import Interface
from hostagents.kernel.marker import Marker
from hostagents.kernel.nftables import Nftables
from hostagents.kernel.pacer import ROOT_HANDLE, Pacer
from hostagents.kernel.splitter import Splitter
from hostagents.managed import Pacing
from hostagents.selector import Selector


class Datapath:
    def __init__(self, interface: Interface) -> None:
        with ExitStack() as stack:
            nftables = stack.enter_context(closing(Nftables()))
            # The marker comes first, since it refuses an interface that has an agent.
            self._marker = Marker(nftables, interface)
            stack.enter_context(detour(interface))
            self._pacer = stack.enter_context(closing(Pacer(interface)))
            self._splitter = Splitter(nftables, interface)
            stack.callback(self._marker.set_flows, {}, ())
            self.close = stack.pop_all().close
        self.newcomers = self._marker.newcomers
        self._queues: dict[int, int] = {}  # by flow; flows' numbers outgrow the kernel's
        self._applied: object = None

    def apply(
        self, flows: Mapping[Selector, int], pacing: Mapping[int, Pacing], patterns: Collection[Selector] = ()
    ) -> None:
        """Manage just these flows, and watch for these patterns' clients. Only what differs is written."""
        wanted = dict(flows), pacing, tuple(patterns)
        if wanted == self._applied:
            return
        self._applied = wanted
        taken = set(self._queues.values())
        free = (queue for queue in range(1, ROOT_HANDLE) if queue not in taken)
        self._queues = {flow: self._queues.get(flow) or next(free) for flow in flows.values()}
        selectors = {self._queues[flow]: selector for selector, flow in flows.items()}
        by_queue = {queue: pacing[flow] for flow, queue in self._queues.items()}
        self._splitter.set_shares(selectors, {queue: paced.shares for queue, paced in by_queue.items()})
        self._pacer.set_rates(selectors, {queue: paced.rate_bps for queue, paced in by_queue.items()})
        self._marker.set_flows(selectors, tuple(patterns))

    def counters(self) -> dict[int, Counters]:
        counters = self._pacer.counters()
        return {flow: counters[queue] for flow, queue in self._queues.items() if queue in counters}
