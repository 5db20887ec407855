"""What the controller has to tell people: happenings, standing warnings, and counts."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Hashable

from ryu_num.model.state import Happening

_CHANGES = {"link_up", "link_down", "flow_admitted", "flow_left"}


class Story:
    def __init__(self, now: float) -> None:
        self.started = now
        self.happenings: deque[Happening] = deque(maxlen=300)
        self.untold: list[Happening] = []  # for the log
        self.warnings: dict[Hashable, str] = {}
        self.dropped: Counter[str] = Counter()
        self.failovers = 0
        self._changed_at: float | None = None

    def tell(self, now: float, kind: str, text: str, settled_in_s: float | None = None) -> None:
        number = self.happenings[-1].number + 1 if self.happenings else 1
        happening = Happening(number, now - self.started, kind, text, settled_in_s)
        self.happenings.append(happening)
        self.untold.append(happening)
        if kind in _CHANGES:
            self._changed_at = now

    @property
    def is_unsettled(self) -> bool:
        return self._changed_at is not None

    def unsettle(self, now: float) -> None:
        """Open a change that has no line of its own, unless one is open."""
        if self._changed_at is None:
            self._changed_at = now

    def warn(self, now: float, subject: Hashable, text: str) -> None:
        """Say it once, and keep it on show until `clear`."""
        if subject not in self.warnings:
            self.tell(now, "warning", text)
        self.warnings[subject] = text

    def clear(self, subject: Hashable) -> None:
        self.warnings.pop(subject, None)

    def settled(self, now: float, summary: str) -> None:
        """Close the latest change. With no summary, it concerned no flow and is not worth a line."""
        if self._changed_at is not None and summary:
            took_s = now - self._changed_at
            self.tell(now, "settled", f"settled in {took_s:.2f} s: {summary}", took_s)
        self._changed_at = None
