"""The managed flows, and the latest that their agents have reported."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ryu_num import protocol
from ryu_num.algorithms.base import Algorithm, Message
from ryu_num.controller.network import Host, Route
from ryu_num.model.arrays import Bools, Floats, Ints
from ryu_num.model.scenario import MAX_PATHS

_SENT_LAG_S = 0.25


@dataclass(eq=False)
class Flow:
    source: Host
    request: protocol.Register
    row: int  # its place in the table of reports
    destination: Host | None = None
    routes: tuple[Route | None, ...] = ()  # by slot
    channels: tuple[tuple[int, ...], ...] = ()  # those of each route, from the uplink on
    path_ids: tuple[int, ...] = ()
    edition: int = -1  # until it is admitted
    split: str = ""  # the one that its routes were chosen for
    reported: bool = False

    @property
    def packets(self) -> tuple[object, ...]:
        """What tells its packets from all others."""
        asked = self.request
        ports = (asked.protocol, asked.port, asked.source_port)
        return (self.source.mac, asked.source_ip, asked.destination_ip, *ports)

    def path_id(self, route: Route) -> int:
        """It depends on the ports alone, so a restarted controller finds the same."""
        return zlib.crc32(repr([(p.dpid, p.number) for p in (self.source.port, *route)]).encode()) or 1


class Flows:
    def __init__(self, algorithm: Algorithm) -> None:
        self.columns = algorithm.announcement.plus(protocol.REPORT_PER_PATH, protocol.REPORT_PER_FLOW)
        self._reports = np.zeros((0, self.columns.width(MAX_PATHS)), "<f4")  # as they are on the wire
        self.heard_at = np.zeros(0)
        self._paced = np.zeros((0, 2))  # each flow's total rate, and since when it has been about that
        self._path_ids = np.zeros((0, MAX_PATHS), np.intp)
        self._grow(16)
        self.by_packets: dict[tuple[object, ...], Flow] = {}
        self.by_row: dict[int, Flow] = {}
        self.changed = False  # the set of flows in the rounds, or their paths; for the rounds to reset
        self._free_rows: list[int] = []

    def __iter__(self) -> Iterator[Flow]:
        return iter(self.by_row.values())

    def add(self, now: float, source: Host, request: protocol.Register) -> Flow:
        row = self._free_rows.pop() if self._free_rows else len(self.by_row)
        if row == len(self._reports):
            self._grow(row)
        flow = Flow(source, request, row)
        self.by_row[row] = self.by_packets[flow.packets] = flow
        self._reports[row], self._path_ids[row], self.heard_at[row] = 0, 0, now
        return flow

    def _grow(self, rows: int) -> None:
        self._reports = np.pad(self._reports, ((0, rows), (0, 0)))
        self._paced = np.pad(self._paced, ((0, rows), (0, 0)))
        self._path_ids = np.pad(self._path_ids, ((0, rows), (0, 0)))
        self.heard_at = np.pad(self.heard_at, (0, rows), constant_values=np.inf)
        # Reports come by the thousand, and plain memory takes a row in a fraction of NumPy's time.
        self._report_bytes, self._heard_at = self._reports.view(np.uint8).ravel().data, self.heard_at.data
        self._row_bytes = self._reports.strides[0]

    def hear(self, now: float, flow: Flow, values: bytes = b"") -> None:
        """Its agent has spoken of it. `values` is its row of a report, for at most MAX_PATHS slots."""
        start = flow.row * self._row_bytes
        self._report_bytes[start : start + len(values)] = values
        self._heard_at[flow.row] = now  # type: ignore[call-overload]

    def reports(self, rows: Ints, slots: int) -> Message:
        return self.columns.unpack(self._reports[rows, : self.columns.width(slots)].astype(float))

    def path_ids(self, rows: Ints, slots: int) -> Ints:
        return self._path_ids[rows, :slots]

    def remove(self, flow: Flow) -> None:
        del self.by_row[flow.row], self.by_packets[flow.packets]
        self.heard_at[flow.row] = np.inf
        self._free_rows.append(flow.row)
        self.changed = True

    def set_routes(self, flow: Flow, routes: tuple[Route | None, ...]) -> bool:
        """Returns whether its agent must be told. What was reported of a replaced path is forgotten."""
        ids = tuple(flow.path_id(route) if route else 0 for route in routes)
        edition = zlib.crc32(repr(ids).encode())
        self.changed = self.changed or routes != flow.routes or edition != flow.edition
        uplink = flow.source.port.inward
        flow.routes = routes
        flow.channels = tuple(
            (uplink, *[port.outward for port in route]) if route else () for route in routes
        )
        if edition == flow.edition:
            return False
        self._set_paths(flow, ids, edition)
        return True

    def take_up_split(self, flow: Flow) -> None:
        """Start from the paths that its agent holds. `set_routes` must follow at once."""
        flow.split = flow.request.split
        self._set_paths(flow, flow.request.held_paths, -1)

    def _set_paths(self, flow: Flow, ids: tuple[int, ...], edition: int) -> None:
        for slot, old in enumerate(flow.path_ids):
            if ids[slot : slot + 1] != (old,):
                self._reports[flow.row, self.columns.width(slot) : self.columns.width(slot + 1)] = 0
        flow.path_ids, flow.edition = ids, edition
        self._path_ids[flow.row] = (*ids, *[0] * (MAX_PATHS - len(ids)))

    def traffic_bps(self, now: float, rows: Ints, usable: Bools) -> tuple[Floats, Floats]:
        """What these flows are paced at, and what they send, on each path."""
        reports = self.reports(rows, usable.shape[1])
        paced_bps, sent_bps = reports["paced"].clip(0) * usable, reports["sent"].clip(0)
        total_bps = paced_bps.sum(axis=1)
        moved = np.abs(total_bps - self._paced[rows, 0]) > 0.03 * total_bps
        self._paced[rows[moved & (total_bps > self._paced[rows, 0])], 1] = now
        self._paced[rows[moved], 0] = total_bps[moved]
        # An agent measures over a while, so just after a rise it reports less than is on the wire.
        lagging = self.heard_at[rows] < self._paced[rows, 1] + _SENT_LAG_S
        sent_bps = np.where(lagging, np.maximum(sent_bps, total_bps), sent_bps)
        # A flow that is granted nothing trickles along its first path.
        shares = np.where(total_bps[:, None] > 0, paced_bps, usable & (usable.cumsum(axis=1) == 1))
        return paced_bps, shares * (sent_bps / shares.sum(axis=1).clip(1e-9))[:, None]

    def paced_bps(self, flow: Flow) -> list[float]:
        paced = self.columns.unpack(self._reports[flow.row : flow.row + 1])["paced"]
        return list(paced[0, : len(flow.routes)].clip(0).tolist())
