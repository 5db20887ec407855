"""The command round the showings. tests/live/test_video.py has real ones."""

import json
import signal

import pytest

from ryu_num import cli
from ryu_num.video import command
from ryu_num.video.call import Call
from ryu_num.video.playback import Playback, Segment
from ryu_num.video.show import Showing


@pytest.fixture(autouse=True)
def showings(monkeypatch, tmp_path):
    """With agents, everyone is granted rung 3 and plays it. Without, everyone plays rung 2 and stalls."""
    shown = []

    def show(cast, seconds, *, managed, say):
        shown.append(managed)
        segments = [Segment(2 * n, 2, 3 if managed else 2, 2 * n, 2 * n + 1) for n in range(10)]
        seen = Playback(1.0, segments, [] if managed else [(2, 0.5), (12, 1.0)])
        names = [viewer.name for viewer in cast.viewers]
        grants = [(0.0, dict.fromkeys(names, 2.4e6))] if managed else []
        call = Call(2, [(0, 0.001), (1, 0.001)] if managed else [])
        return Showing(10, seconds, dict.fromkeys(names, seen), grants, call)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(command, "show", show)
    monkeypatch.setattr(command, "prepare", lambda cast: None)
    monkeypatch.setattr(command, "check_machine", lambda *programs: None)
    return shown


def test_a_comparison_prints_one_json_object(capsys, tmp_path):
    assert cli.main(["demo", "--video", "--compare", "--json", "--output", "new/folder"]) == 0
    report = json.loads(capsys.readouterr().out)
    managed, unmanaged = report["managed"], report["unmanaged"]
    assert (managed["utility"], managed["stall_s"], managed["on_granted_rung"]) == pytest.approx((18, 0, 1))
    assert (unmanaged["utility"], unmanaged["stall_s"]) == pytest.approx((14.6, 9))
    assert unmanaged["stall_after_failure_s"] == 6
    assert report["gain"] == pytest.approx(18 / 14.6 - 1)
    assert json.loads((tmp_path / "new/folder/video.json").read_text()) == report


def test_the_table_leaves_out_what_was_not_measured(capsys):
    assert cli.main(["demo", "--video", "--compare"]) == 0
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "Time on the granted rung 100% -" in rows
    assert "Call: delay, 99th percentile 1.0 ms -" in rows
    assert "With agents, the viewers' utility is 23% higher." in rows


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [(["--seconds", "5"], "20 to 90 s"), (["--output", "taken"], "taken: --output needs a folder")],
)
def test_bad_arguments_are_refused_before_any_showing(flags, complaint, showings, capsys, tmp_path):
    (tmp_path / "taken").touch()
    assert cli.main(["demo", "--video", *flags]) == 2
    assert complaint in capsys.readouterr().err
    assert not showings
