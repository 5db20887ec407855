"""What a check reports."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

_MOST_NAMES = 8


class Finding(NamedTuple):
    level: Literal["ok", "note", "problem"]  # a note may be harmless, or says what could not be checked
    text: str
    cure: str = ""


def some(names: Iterable[str]) -> str:
    names = list(names)
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")
