"""How many bits of Ethernet frames a flow spends on each bit of goodput, from the size of its packets.

Each change starts a negotiation, so the estimate moves only when several windows in a row disagree with it.
A rise is taken soon, since the flow is short of goodput meanwhile. A fall only frees a little room, so it
waits longer, and twice as long each time: packets of varying size end up at their highest lasting level.
"""

from __future__ import annotations

import math

_MARGIN = 1.005
_MOST = 8.0
_WINDOW_S = 0.5
_WINDOW_PACKETS = 20
_RISE, _LEAP, _FALL = 1.01, 1.1, 0.98
_RISE_WINDOWS, _FALL_WINDOWS = 4, 6


class Overhead:
    def __init__(self, header_bytes: int, frame_bytes: int, *, datagrams: bool) -> None:
        """Datagrams keep the size that their application gives them, so one window of them can be enough."""
        self._header_bytes = header_bytes
        self._datagrams = datagrams
        self.factor = self._least = self._for_size(frame_bytes)
        self._window = (-math.inf, 0, 0)  # when it began, and the bytes and packets by then
        self._higher: list[float] = []
        self._lower: list[float] = []
        self._fall_windows = _FALL_WINDOWS

    def restart(self, now: float, sent_bytes: int, sent_packets: int) -> None:
        """Disregard what has been sent since the last window."""
        self._window = now, sent_bytes, sent_packets

    def observe(self, now: float, sent_bytes: int, sent_packets: int) -> None:
        began, old_bytes, old_packets = self._window
        if sent_packets - old_packets < _WINDOW_PACKETS or now - began < _WINDOW_S:
            return
        self.restart(now, sent_bytes, sent_packets)
        measured = self._for_size((sent_bytes - old_bytes) / (sent_packets - old_packets))
        # A steady sender of datagrams fills its queue with the least shortfall, and TCP does not.
        rise = _MARGIN if self._datagrams else _RISE
        self._higher = [*self._higher, measured] if measured > rise * self.factor else []
        self._lower = [*self._lower, measured] if measured < _FALL * self.factor else []
        if len(self._higher) >= _RISE_WINDOWS or (self._datagrams and measured > _LEAP * self.factor):
            wavers = self._datagrams or self.factor > self._least or self._fall_windows > _FALL_WINDOWS
            self._take(max(self._higher) if wavers else min(self._higher))
        elif len(self._lower) >= self._fall_windows:
            self._fall_windows *= 2
            self._take(max(self._lower))

    def _take(self, factor: float) -> None:
        self.factor = factor if factor > _MARGIN * self._least else self._least
        self._higher, self._lower = [], []

    def _for_size(self, frame_bytes: float) -> float:
        return _MARGIN * frame_bytes / max(frame_bytes - self._header_bytes, frame_bytes / _MOST)
