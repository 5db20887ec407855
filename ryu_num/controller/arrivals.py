"""Port counters, polled and turned into rates for every channel."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ryu_num.controller.messages import AskCounters, Outbox, PortCounters
from ryu_num.controller.network import Port, Switch
from ryu_num.model.arrays import Floats

_HISTORY_POLLS = 13
_ASK_AGAIN_S = 2.0
_BUSY_BYTES = 1000  # more than probes account for


class Arrivals:
    """Keeps its own totals of bytes and seconds, which go on rising when a switch resets its counters."""

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._asked_at: dict[int, float] = {}  # switches that owe an answer
        self._answered: set[int] = set()
        self._fresh: set[int] = set()
        self._previous: WeakKeyDictionary[Port, tuple[float, PortCounters]] = WeakKeyDictionary()
        self._bytes: list[float] = []
        self._seconds: list[float] = []
        self._history: deque[Floats] = deque([np.zeros((2, 0))], maxlen=_HISTORY_POLLS)
        self._quiet: list[int] = []
        self._busy: list[bool] = []

    def ask(self, now: float, switches: Iterable[Switch]) -> None:
        """A switch that is slow to answer is not asked again meanwhile."""
        for switch in switches:
            if switch.left_at is not None:
                self._asked_at.pop(switch.dpid, None)
            elif now - self._asked_at.get(switch.dpid, -np.inf) >= _ASK_AGAIN_S:
                self._asked_at[switch.dpid] = now
                self._outbox.append((switch.dpid, AskCounters()))

    def hear(self, now: float, switch: Switch, counters: Sequence[PortCounters]) -> None:
        self._asked_at.pop(switch.dpid, None)
        self._answered.add(switch.dpid)
        for new in counters:
            port = switch.ports.get(new.number)
            if port is None:
                continue
            then, old = self._previous.get(port, (now, new))
            self._previous[port] = (now, new)
            elapsed_s = now - then if new.age_s is None or old.age_s is None else new.age_s - old.age_s
            if elapsed_s > 0 and port.inward < len(self._bytes):
                self._count(port.outward, old.sent_bytes, new.sent_bytes, elapsed_s)
                self._count(port.inward, old.received_bytes, new.received_bytes, elapsed_s)

    def _count(self, channel: int, old: int | None, new: int | None, elapsed_s: float) -> None:
        if old is not None and new is not None and new >= old:
            self._bytes[channel] += new - old
            self._seconds[channel] += elapsed_s

    def all_answered(self) -> bool:
        return not self._asked_at

    def restart(self, switch: Switch) -> None:
        self._asked_at.pop(switch.dpid, None)

    def grow(self, channels: int) -> None:
        added = channels - len(self._bytes)
        if added:
            self._busy += [False] * added
            for values in (self._bytes, self._seconds, self._quiet):
                values.extend([0] * added)
            grown = (np.pad(totals, ((0, 0), (0, added))) for totals in self._history)
            self._history = deque(grown, maxlen=_HISTORY_POLLS)

    def close_poll(self) -> None:
        """Take in the answers since the last call."""
        self._history.append(np.array([self._bytes, self._seconds], float))
        self._fresh, self._answered = self._answered, set()
        moved = self._history[-1][0] - self._history[-2][0]
        self._quiet = np.where(moved > 0, 0, np.add(self._quiet, 1)).tolist()
        self._busy = (self._history[-1][0] - self._totals(3)[0] > _BUSY_BYTES).tolist()

    def _totals(self, polls_ago: int) -> Floats:
        return self._history[max(-1 - polls_ago, -len(self._history))]

    def rates_bps(self, polls: int) -> Floats:
        """Each channel's rate over the latest polls. NaN where its switch gave no count."""
        moved, elapsed_s = self._history[-1] - self._totals(polls)
        return np.divide(8 * moved, elapsed_s, out=np.full(len(moved), np.nan), where=elapsed_s > 0)

    def peak_bps(self, channel: int, polls: int) -> float:
        """A channel's highest rate over any two of the latest polls in a row."""
        totals = np.array([totals[:, channel] for totals in self._history])[-1 - polls :]
        moved, elapsed_s = (totals[2:] - totals[:-2]).T
        return float((8 * moved / np.where(elapsed_s > 0, elapsed_s, np.inf)).max(initial=0))

    def is_fresh(self, port: Port) -> bool:
        """Whether its switch answered the latest poll. What a slow switch fails to report proves nothing."""
        return port.dpid in self._fresh

    def quiet_polls(self, port: Port) -> int:
        """For how many polls it has counted nothing coming in."""
        return self._quiet[port.inward]

    def was_busy(self, port: Port) -> bool:
        """Whether it has lately sent traffic."""
        return self._busy[port.outward]
