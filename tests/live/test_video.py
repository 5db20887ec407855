"""The video demo in short, with real players in real browsers."""

import json
import os
import subprocess
import sys

import pytest

from ryu_num.model.errors import RunError
from ryu_num.video.cast import Cast
from ryu_num.video.score import score
from ryu_num.video.show import prepare, show


@pytest.fixture(scope="module", autouse=True)
def _players():
    try:
        prepare(Cast())
    except RunError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("video")


@pytest.fixture(scope="module")
def managed(folder):
    flags = ["demo", "--video", "--json", "--seconds=38", f"--output={folder}"]
    output = subprocess.check_output([sys.executable, "-m", "ryu_num.cli", *flags], timeout=240)
    return json.loads(output)["managed"]


def test_players_follow_their_grants(managed):
    # In a short showing, the segments that it takes to notice the failure weigh more than in the demo.
    assert managed["on_granted_rung"] > 0.7, managed
    assert managed["of_optimum"] > 0.85, managed


def test_televisions_have_the_top_rung_until_the_link_fails(managed):
    granted = {name: viewer["granted_rungs"] for name, viewer in managed["viewers"].items()}
    for name in ("tv1", "tv2"):
        assert 4 in granted.pop(name)[5:]
        assert 4 in managed["viewers"][name]["rungs"]
    assert min(managed["viewers"][name]["granted_rungs"][-1] for name in ("tv1", "tv2")) == 3
    assert all(rungs[-1] in (0, 1, 2) for rungs in granted.values()), granted


def test_nobody_stalls_across_the_failure(managed):
    assert managed["stall_after_failure_s"] < 0.5, managed  # a busy machine can hold a picture for a moment


def test_the_call_keeps_its_rate_and_meets_no_standing_queue(managed):
    assert managed["call"]["loss"] < 0.01
    assert managed["call"]["median_delay_s"] < 0.01  # a full queue holds 25 ms


def test_the_plot_and_the_figures_are_saved(managed, folder):
    assert (folder / "video.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((folder / "video.json").read_text()) == {"managed": managed}


def test_without_agents_the_players_play_too_and_the_call_waits_behind_them():
    cast = Cast(viewers=Cast().viewers[:3])
    unmanaged = score(cast, show(cast, 10, managed=False, say=print))
    assert all(viewer["utility"] >= 1 for viewer in unmanaged["viewers"].values())
    assert unmanaged["call"]["p99_delay_s"] > 0.01  # after the failure, they all share one path
