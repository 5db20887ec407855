"""`ryu-num demo` as a user runs it."""

import json
import os
import pty
import re
import signal
import subprocess
import sys
import urllib.request

import pytest

from ryu_num.cli import main
from tests.live.remains import name_of_testbed, remains

DEMO = [sys.executable, "-m", "ryu_num.cli", "demo"]
EVENTS = """
links: [{between: [s1, s2], capacity: 10Mbit}]
flows:
  - {name: "[red]first", from: s1, to: s2, utility: {ladder: [[2Mbit, 2], [8Mbit, 4]]}}
  - {name: late, from: s1, to: s2, utility: {ladder: [[3Mbit, 5]]}}
events:
  - {at: 500ms, start: late}
  - {at: 1s, link: [s1, s2], capacity: 4Mbit}
"""


def test_it_downs_a_port_restores_it_and_cleans_up(tmp_path):
    run_file = tmp_path / "run.jsonl"
    with subprocess.Popen(
        [*DEMO, "--json", "--seconds", "12", "--record", run_file],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as demo:
        assert "4 switches" in demo.stderr.readline()
        name = name_of_testbed(demo.pid)
        printed, said = demo.communicate(timeout=120)
    assert demo.returncode == 0, said
    assert not remains(name)

    summary = json.loads(printed)
    assert [phase["name"] for phase in summary["phases"]] == ["start", "s1-s2 down", "s1-s2 up"]
    assert summary["broken_connections"] == []
    for phase, rung_bps in zip(summary["phases"], (10.5e6, 3e6, 10.5e6)):
        assert phase["flows"]["tv"]["received_bps"] == pytest.approx(rung_bps, rel=0.25)
    assert main(["report", str(run_file), "-o", str(tmp_path / "report.html")]) == 0


def test_in_a_terminal_it_plays_the_events_and_stays_until_ctrl_c(tmp_path):
    (tmp_path / "events.yaml").write_text(EVENTS)
    ours, its = pty.openpty()
    shown = b""

    def read_until(pattern):
        nonlocal shown
        while not (found := re.search(pattern, shown.decode(errors="replace"))):
            shown += os.read(ours, 65536)  # it fails once the demo has ended
        return found

    command = [*DEMO, tmp_path / "events.yaml", "--seconds", "4", "--stay"]
    with subprocess.Popen(command, stdout=its, stderr=its, env={**os.environ, "TERM": "xterm"}) as demo:
        os.close(its)
        try:
            url = read_until(r"Dashboard: (http://\S+/)")[1]
            name = name_of_testbed(demo.pid)
            read_until(r"(?s)late starts.*s1-s2 at 4 Mbit.*\[red\]first +0\.00 .*late +3\.00 ")
            read_until("until Ctrl-C")
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as page:
                assert b"<html" in page.read()
        finally:
            demo.send_signal(signal.SIGINT)
        assert demo.wait(30) == 0
    os.close(ours)
    assert not remains(name)
