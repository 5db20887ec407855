"""What the demo makes or fetches once, and the programs that do it."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from ryu_num.model.errors import RunError


def cached(name: str, make: Callable[[Path], None]) -> Path:
    """The folder that `make` filled. It takes its name only when whole, so an interrupted run leaves none."""
    # Not under the home folder, which the HTTP server's user may not read.
    folder = Path(os.environ.get("RYU_NUM_CACHE", "/var/cache/ryu-num")).absolute() / name
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            draft = Path(scratch, name)
            draft.mkdir()
            make(draft)
            for path in (folder.parent, draft, *draft.iterdir()):
                path.chmod(path.stat().st_mode | (0o055 if path.is_dir() else 0o044))
            if not folder.is_dir():  # another run may have finished first
                draft.rename(folder)
    return folder


def program(*names: str) -> str:
    """The first of these programs that is installed."""
    for name in names:
        if path := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
            return path
    raise RunError(f"the video demo needs {names[0]}; `sudo scripts/demo --video` installs it")


def run_in(folder: Path, command: Sequence[str]) -> None:
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode:
        raise RunError(f"{Path(command[0]).name} failed: {done.stderr.strip()[-600:]}")
