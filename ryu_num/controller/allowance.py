"""A token bucket."""

from __future__ import annotations

import math


class Allowance:
    def __init__(self, per_s: float, burst_s: float = 4.0) -> None:
        self._cost_s = 1 / per_s
        self._burst_s = burst_s
        self._spent_until = -math.inf

    def take(self, now: float) -> bool:
        if self._spent_until - now >= self._burst_s:
            return False
        self._spent_until = max(self._spent_until, now) + self._cost_s
        return True
