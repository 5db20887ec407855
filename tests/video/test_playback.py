import json

import pytest

from ryu_num.model.errors import RunError
from ryu_num.video.playback import read_playback
from ryu_num.video.stream import HEIGHTS

START_S = 1000.0


def line(kind, time_s, position_s=0.0, rung=0, **more):
    event = {"kind": kind, "time_s": START_S + time_s, "position_s": position_s, "height": HEIGHTS[rung]}
    return f'[1221/140339.9:INFO:CONSOLE:8] "player-event {json.dumps(event | more)}", source: watch.js (8)\n'


def fetch(time_s, rung, number):
    return line("fetch", time_s, detail=f"http://10.0.0.1:8000/{rung}-{number}.m4s")


def log_of(rungs, *, stall_at_s=float("inf"), stall_s=0.0):
    """Play is pressed at 0.5 s and the picture moves from 2 s. A segment is asked for every second."""
    log = "[ERROR:bus.cc:405] Failed to connect to the bus\n" + line("load", 0.5) + fetch(0.6, 0, "init")
    log += "".join(fetch(number, rung, number) for number, rung in enumerate(rungs, 1))
    for step in range(1, 8 * len(rungs)):
        position_s = step / 4
        time_s = 2 + position_s + (stall_s if position_s > stall_at_s else 0)
        log += line("timeupdate", time_s, position_s, rungs[step // 8])
    return log


def read(log, end_s):
    return read_playback("tv", log, START_S, START_S + end_s)


def test_segments_are_what_was_on_screen():
    seen = read(log_of([0, 2, 2, 1]), 10)
    assert [(s.rung, s.asked_s, s.shown_s, s.played_s) for s in seen.segments] == [
        (0, 1, 2, 2),
        (2, 2, 4, 2),
        (2, 3, 6, 2),
        (1, 4, 8, 1.75),
    ]
    assert (seen.startup_s, seen.switches, seen.stall_s) == (1.5, 2, 0)


def test_a_segment_that_was_fetched_and_replaced_does_not_count():
    seen = read(log_of([0, 1]) + fetch(1.5, 4, 2), 6)
    assert [(segment.rung, segment.asked_s) for segment in seen.segments] == [(0, 1), (1, 2)]


def test_nothing_after_the_end_counts():
    assert [segment.played_s for segment in read(log_of([0, 1, 2]), 5).segments] == [2, 1]


def test_a_stall_is_time_in_which_the_video_stood_still():
    assert read(log_of([1, 1, 1], stall_at_s=2, stall_s=1.5), 9.5).stalls == [(4, 1.5)]


def test_a_player_that_never_resumes_is_stalled_to_the_end():
    assert read(log_of([1]), 10).stalls == [(3.75, 6.25)]


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (line("load", 0) + line("error", 1, detail="no H.264"), "no H.264"),
        (line("load", 0), "no video reached it"),
        ("cannot open display\n", "cannot open display"),
        ("", "its browser said nothing"),
    ],
)
def test_a_player_that_never_plays_is_an_error(log, cause):
    with pytest.raises(RunError, match=f"tv never played: {cause}"):
        read(log, 5)
