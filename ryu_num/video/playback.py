"""What a viewer saw, from the events that watch.js logged."""

from __future__ import annotations

import math
import re
from typing import Literal

import msgspec
from msgspec import Struct

from ryu_num.model.errors import RunError
from ryu_num.video.stream import HEIGHTS, SEGMENT_NAME, SEGMENT_S

_LOGGED_EVENT = re.compile(r'"player-event (\{.*\})", source:')
_LEAST_STALL_S = 0.1  # below this, the picture's clock merely jitters
_LONGEST_SILENCE_S = 1.0  # a playing video reports its position four times a second


class _Event(Struct, frozen=True):
    kind: Literal["load", "timeupdate", "fetch", "error"]
    time_s: float  # for a fetch, when it was asked for
    position_s: float
    height: int  # of the picture on screen
    detail: str = ""  # a fetch's address, or an error's text


class Segment(Struct, frozen=True):
    position_s: float  # in the video
    played_s: float
    rung: int
    asked_s: float  # when the player chose it, which is a buffer's length before it is seen
    shown_s: float


class Playback(Struct, frozen=True):
    startup_s: float
    segments: list[Segment]
    stalls: list[tuple[float, float]]  # start and length

    @property
    def stall_s(self) -> float:
        return sum(length_s for _, length_s in self.stalls)

    @property
    def switches(self) -> int:
        return sum(a.rung != b.rung for a, b in zip(self.segments, self.segments[1:]))


def read_playback(name: str, log: str, start_s: float, end_s: float) -> Playback:
    """From a browser's log, between two Unix times. The result counts time from the first."""
    events = [msgspec.json.decode(event, type=_Event) for event in _LOGGED_EVENT.findall(log)]
    events = [msgspec.structs.replace(e, time_s=e.time_s - start_s) for e in events if e.time_s <= end_s]
    updates = [event for event in events if event.kind == "timeupdate" and event.position_s > 0]
    if not updates:
        errors = [event.detail for event in events if event.kind == "error"]
        cause = errors[0] if errors else "no video reached it" if events else log.strip()[-300:]
        raise RunError(f"{name} never played: {cause or 'its browser said nothing'}")
    loaded = next(event for event in events if event.kind == "load")
    return Playback(
        startup_s=updates[0].time_s - updates[0].position_s - loaded.time_s,
        segments=_segments(updates, [event for event in events if event.kind == "fetch"]),
        stalls=_stalls(updates, end_s - start_s),
    )


def _segments(updates: list[_Event], fetches: list[_Event]) -> list[Segment]:
    asked_s = {
        (int(name["rung"]), int(name["number"]) - 1): fetch.time_s
        for fetch in fetches
        if (name := re.search(SEGMENT_NAME, fetch.detail))
    }
    segments = []
    for number in range(math.ceil(updates[-1].position_s / SEGMENT_S)):
        position_s = number * SEGMENT_S
        middle = min(updates, key=lambda update: abs(update.position_s - position_s - SEGMENT_S / 2))
        rung = HEIGHTS.index(middle.height)
        # Just after a segment starts, the size on screen may still be that of the one before.
        if (rung, number) in asked_s:
            played_s = min(SEGMENT_S, updates[-1].position_s - position_s)
            shown_s = middle.time_s - (middle.position_s - position_s)
            segments.append(Segment(position_s, played_s, rung, asked_s[rung, number], shown_s))
    return segments


def _stalls(updates: list[_Event], end_s: float) -> list[tuple[float, float]]:
    """Where time passed and the video did not. A `waiting` event would not do: dash.js stalls without one."""
    stalls = []
    for before, after in zip(updates, updates[1:]):
        lost_s = (after.time_s - before.time_s) - (after.position_s - before.position_s)
        if lost_s > _LEAST_STALL_S:
            stalls.append((before.time_s, lost_s))
    if end_s - updates[-1].time_s > _LONGEST_SILENCE_S:
        stalls.append((updates[-1].time_s, end_s - updates[-1].time_s))
    return stalls
