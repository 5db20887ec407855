"""The figures of a showing, as `--json` prints them."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from statistics import mean
from typing import Any

import numpy as np

from ryu_num.video.call import PAYLOAD_BYTES
from ryu_num.video.cast import WORTHS, Cast, Viewer
from ryu_num.video.playback import Segment
from ryu_num.video.show import Showing
from ryu_num.video.stream import RUNGS_BPS

START_UP_S = 10  # of video, in which a player is still finding its rung
_ROUNDING = 1.001  # grants travel as 32-bit floats, and with headers added

Figures = dict[str, Any]


def rung_of(rate_bps: float) -> int:
    """The best rung that the rate covers, or -1."""
    return bisect_right(RUNGS_BPS, rate_bps * _ROUNDING) - 1


def score(cast: Cast, showing: Showing) -> Figures:
    viewers = {viewer.name: _viewer(viewer, showing) for viewer in cast.viewers}

    def each(name: str) -> list[float]:
        return [figures[name] for figures in viewers.values()]

    summed = ("utility", "steady_utility", "stall_s", "stall_after_failure_s", "switches")
    figures: Figures = {name: sum(each(name)) for name in summed}
    figures["startup_s"] = mean(each("startup_s"))
    if showing.grants:
        shares = ("on_granted_rung", "above_granted_rung", "on_screen_as_granted")
        figures |= {name: mean(each(name)) for name in shares}
        # Video that was fetched before the failure is held to the optimum of the whole network.
        before, after = cast.optimum(failed=False), cast.optimum(failed=True)
        figures["optimum"] = sum(
            early * before[name] + (1 - early) * after[name]
            for name, early in zip(viewers, each("fetched_before_failure"))
        )
        figures["of_optimum"] = figures["steady_utility"] / figures["optimum"]
    return {**figures, "call": _call(showing), "viewers": viewers}


def _viewer(viewer: Viewer, showing: Showing) -> Figures:
    seen, worths = showing.playbacks[viewer.name], WORTHS[viewer.screen]
    steady = [segment for segment in seen.segments if segment.position_s >= START_UP_S]
    late_stalls_s = [length_s for at_s, length_s in seen.stalls if at_s + length_s > showing.failure_s]
    figures = {
        "screen": viewer.screen,
        "player": viewer.player,
        "utility": _over_time(seen.segments, lambda segment: worths[segment.rung]),
        "steady_utility": _over_time(steady, lambda segment: worths[segment.rung]),
        "mean_bps": _over_time(seen.segments, lambda segment: RUNGS_BPS[segment.rung]),
        "stall_s": seen.stall_s,
        "stall_after_failure_s": sum(late_stalls_s),
        "switches": seen.switches,
        "startup_s": seen.startup_s,
        "fetched_before_failure": _over_time(steady, lambda segment: segment.asked_s < showing.failure_s),
        "rungs": [segment.rung for segment in seen.segments],
    }
    if not showing.grants:
        return figures
    times_s = [at_s for at_s, _ in showing.grants]

    def granted_at(time_s: float) -> int:
        _, rates_bps = showing.grants[max(bisect_right(times_s, time_s) - 1, 0)]
        return rung_of(rates_bps.get(viewer.name, 0))

    def granted(segment: Segment) -> int:
        """When the player chose the segment: what is in its buffer cannot follow a later grant."""
        return granted_at(segment.asked_s)

    return figures | {
        "granted_rungs": [granted(segment) for segment in seen.segments],
        "on_granted_rung": _over_time(steady, lambda segment: segment.rung == granted(segment)),
        "above_granted_rung": _over_time(steady, lambda segment: segment.rung > granted(segment)),
        "on_screen_as_granted": _over_time(
            steady, lambda segment: segment.rung == granted_at(segment.shown_s)
        ),
    }


def _over_time(segments: Sequence[Segment], value: Callable[[Segment], float]) -> float:
    """The mean over the time played, or 0 for a viewer that never got so far."""
    played_s = sum(segment.played_s for segment in segments)
    return sum(value(segment) * segment.played_s for segment in segments) / played_s if played_s else 0.0


def _call(showing: Showing) -> Figures:
    delays_s = [delay_s for _, delay_s in showing.call.delays]
    median_s, p99_s = np.percentile(delays_s, [50, 99]).tolist() if delays_s else (None, None)
    return {
        "received_bps": 8 * PAYLOAD_BYTES * len(delays_s) / showing.end_s,
        "loss": 1 - len(delays_s) / showing.call.sent,
        "median_delay_s": median_s,
        "p99_delay_s": p99_s,
    }
