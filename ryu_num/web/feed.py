"""Shares pictures of the network among all clients, since each one costs the controller time."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from functools import cached_property

import msgspec

from ryu_num.model.state import State
from ryu_num.web.metrics import exposition

# Building pictures takes at most this part of the controller's time, however many clients ask.
_TIME_SHARE = 0.05


class Picture:
    def __init__(self, state: State, taken_s: float, cost_s: float) -> None:
        self.state = state
        self.taken_s = taken_s
        self._cost_s = cost_s

    @cached_property
    def json(self) -> bytes:
        return msgspec.json.encode(self.state)

    @cached_property
    def metrics(self) -> bytes:
        return exposition(self.state)

    def stale_at_s(self, period_s: float) -> float:
        """When a client that wants a picture every `period_s` may have a new one."""
        return self.taken_s + max(period_s, self._cost_s / _TIME_SHARE)


class Feed:
    def __init__(self, state: Callable[[], State]) -> None:
        self._state = state
        self._lock = threading.Lock()
        self._latest: Picture | None = None

    def picture(self, period_s: float = 0.0) -> Picture:
        """The latest picture, or a new one if that is stale."""
        with self._lock:
            if self._latest is None or time.monotonic() >= self._latest.stale_at_s(period_s):
                # Processor time, since waiting for a round to end costs the controller nothing.
                started_s = time.thread_time()
                state = self._state()
                self._latest = Picture(state, time.monotonic(), time.thread_time() - started_s)
            return self._latest
