"""Shares pictures of the network among all clients, since each one costs the controller time."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import msgspec

from ryu_num.model.state import State
from ryu_num.web.metrics import exposition

# Building pictures takes at most this part of the controller's time, however many clients ask.
_TIME_SHARE = 0.05

Product = TypeVar("Product")


class Picture:
    def __init__(self, state: Callable[[], State]) -> None:
        self._cost_s = 0.0
        self.state = self._charged(state)
        self._taken_s = time.monotonic()

    @cached_property
    def json(self) -> bytes:
        return self._charged(lambda: msgspec.json.encode(self.state))

    @cached_property
    def metrics(self) -> bytes:
        return self._charged(lambda: exposition(self.state))

    def fresh_for_s(self, period_s: float) -> float:
        """The time until a client that wants a picture every `period_s` may have a new one."""
        return self._taken_s + max(period_s, self._cost_s / _TIME_SHARE) - time.monotonic()

    def _charged(self, work: Callable[[], Product]) -> Product:
        # Processor time, since waiting for a round to end costs the controller nothing.
        started_s = time.thread_time()
        product = work()
        self._cost_s += time.thread_time() - started_s
        return product


class Feed:
    def __init__(self, state: Callable[[], State]) -> None:
        self._state = state
        self._lock = threading.Lock()
        self._latest: Picture | None = None

    def picture(self, period_s: float = 0.0) -> Picture:
        """The latest picture, or a new one if that is stale."""
        with self._lock:
            if self._latest is None or self._latest.fresh_for_s(period_s) <= 0:
                self._latest = Picture(self._state)
            return self._latest
