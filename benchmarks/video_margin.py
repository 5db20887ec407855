"""Which rung does each player choose when its server is paced at a multiple of one rung's rate?

    sudo python benchmarks/video_margin.py

There is no controller here: each player has a fixed HTB class on the loopback of a private namespace.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ryu_num.video import players, stream
from ryu_num.video.playback import read_playback
from topologies.testbed.process import wait_until

MARGINS = {
    "dash.js": (1.1, 1.2, 1.25, 1.3, 2.0),
    "shaka": (1.1, 1.2, 1.25, 1.3, 2.0),
    "hls.js": (1.3, 1.45, 1.5, 1.6, 2.0),
}
RUNG = 2
START_UP_S = 10
FRAME_OVERHEAD = 1514 / 1448


def configure(*commands: str) -> None:
    for command in commands:
        subprocess.run(command.split(), check=True)


def pace(port: int, goodput_bps: float) -> None:
    rate_bps = round(goodput_bps * FRAME_OVERHEAD)
    configure(
        f"tc class add dev lo parent 1: classid 1:{port} htb rate {rate_bps} burst 5k cburst 5k",
        f"tc qdisc add dev lo parent 1:{port} pfifo limit 24",
        f"tc filter add dev lo parent 1: protocol ip u32 match ip sport {port} 0xffff flowid 1:{port}",
    )


def start(stack: contextlib.ExitStack, command: list[str], log: Path) -> None:
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True)
    stack.enter_context(process)
    stack.callback(os.killpg, process.pid, signal.SIGKILL)


def measure(folder: Path, seconds: float) -> None:
    cases = dict(enumerate(((player, margin) for player in MARGINS for margin in MARGINS[player]), 8000))
    configure("ip link set lo up mtu 1500 gso_max_segs 1", "tc qdisc add dev lo root handle 1: htb")
    with contextlib.ExitStack() as stack:
        start(stack, stream.server_command(folder, cases), folder / "server.log")
        for port, (player, margin) in cases.items():
            pace(port, margin * stream.RUNGS_BPS[RUNG])
            command = players.viewer_command(folder / str(port), player, f"http://127.0.0.1:{port}")
            start(stack, command, folder / f"{port}.log")
        logs = [folder / f"{port}.log" for port in cases]
        wait_until(lambda: all(players.READY in log.read_text() for log in logs), "the browsers start", 60)
        start_s = play_s = time.time() + 1
        for port in cases:
            play_s += 0.4
            players.cue(folder / str(port), play_s)
        time.sleep(play_s + seconds - time.time())
        end_s = time.time()
    print(f"player   margin  on rung {RUNG}  start-up  stalls  the rung of each segment")
    for port, (player, margin) in cases.items():
        seen = read_playback(player, (folder / f"{port}.log").read_text(), start_s, end_s)
        hits = [segment.rung == RUNG for segment in seen.segments if segment.position_s >= START_UP_S]
        rungs = "".join(str(segment.rung) for segment in seen.segments)
        share = sum(hits) / len(hits)
        print(
            f"{player:8} {margin:6.2f} {share:10.0%} {seen.startup_s:7.1f} s {seen.stall_s:5.1f} s  {rungs}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=40)
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.inside:
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), args.seconds)
        return
    stream.stream()
    for player in players.PLAYERS:
        players.script(player)  # while there is still a network
    os.execvp("unshare", ["unshare", "--net", sys.executable, *sys.argv, "--inside"])


if __name__ == "__main__":
    main()
