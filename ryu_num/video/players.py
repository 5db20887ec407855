"""The players, as their npm packages ship them, each in a headless Chromium of its own."""

from __future__ import annotations

import json
import math
import os
import shutil
import tarfile
from pathlib import Path
from typing import NamedTuple

from ryu_num.video import stream
from ryu_num.video.cache import cached, program, run_in


class Player(NamedTuple):
    package: str
    script: str  # within the package
    manifest: str


PLAYERS = {
    "dash.js": Player("dashjs@5.3.0", "dist/modern/umd/dash.all.min.js", stream.DASH),
    "hls.js": Player("hls.js@1.7.5", "dist/hls.min.js", stream.HLS),
    "shaka": Player("shaka-player@5.2.12", "dist/shaka-player.compiled.js", stream.DASH),
}

READY = "player-ready"
_BROWSER_FLAGS = (
    "--headless --disable-gpu --mute-audio --no-first-run --no-proxy-server --disable-quic --disable-sync "
    "--disable-background-networking --disable-component-update --disable-dev-shm-usage "
    "--window-size=200,120 --enable-logging=stderr"
)


def script(name: str) -> Path:
    """The player's own built file. Nothing else in the package is unpacked or run."""
    player = PLAYERS[name]

    def fetch(folder: Path) -> None:
        run_in(folder, [program("npm"), "pack", "--ignore-scripts", "--loglevel=error", player.package])
        (archive,) = folder.glob("*.tgz")
        with tarfile.open(archive) as package:
            member = package.extractfile(f"package/{player.script}")
            assert member is not None
            (folder / "player.js").write_bytes(member.read())
        archive.unlink()

    return cached(player.package, fetch) / "player.js"


def browser() -> str:
    return program("chromium-headless-shell", "chromium", "google-chrome")


def viewer_command(folder: Path, name: str, server_url: str, cap_bps: float = math.inf) -> list[str]:
    """A browser that logs READY, waits for its `cue`, plays, and logs its events. Its page is local.

    A browser is busy for a second after it starts, and a player would take that for a slow network.
    """
    folder.mkdir()
    shutil.copy(script(name), folder / "player.js")
    shutil.copy(Path(__file__).with_name("watch.js"), folder)
    arguments = json.dumps([name, f"{server_url}/{PLAYERS[name].manifest}", cap_bps])
    page = folder / "index.html"
    page.write_text(
        '<!doctype html><meta charset="utf-8"><video muted autoplay></video>'
        f'<script src="player.js"></script><script src="watch.js"></script>'
        f"<script>watch(...{arguments})</script>"
    )
    profile = f"--user-data-dir={folder / 'profile'}"
    sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []  # Chromium refuses to start as root with one
    return [browser(), *_BROWSER_FLAGS.split(), *sandbox, profile, page.as_uri()]


def cue(folder: Path, start_s: float) -> None:
    """Have the browser in this folder press play at a Unix time, at least half a second from now."""
    draft = folder / "cue.draft"
    draft.write_text(f"start_s = {start_s}")
    draft.rename(folder / "cue.js")
