"""Removes a testbed: the processes and namespaces that its folder records, and nothing else.

A testbed's owner holds a lock on a file in that folder. Run as a script, this waits for the lock, which the
kernel frees however the owner ends. So a crash leaves nothing behind. It needs only the standard library.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

NAMESPACES = Path("/run/netns")
OWNER = "owner"


def record_namespaces(directory: Path, names: list[str]) -> None:
    (directory / "namespaces").write_text("".join(f"{name}\n" for name in names))


def record_process(directory: Path, pid: int) -> None:
    with (directory / "processes").open("a") as record:
        record.write(f"{pid} {_started_at(pid)}\n")


def remove_when_abandoned(directory: Path, *, wait: bool) -> None:
    with contextlib.suppress(FileNotFoundError, BlockingIOError), (directory / OWNER).open() as owner:
        fcntl.flock(owner, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.fstat(owner.fileno()).st_nlink:  # otherwise the owner has cleaned up
            remove(directory)


def remove(directory: Path) -> None:
    namespaces = [name for name in _lines(directory / "namespaces") if (NAMESPACES / name).exists()]
    recorded = [line.split() for line in _lines(directory / "processes")]
    deadline = time.monotonic() + 10
    while time.monotonic() < deadline:
        # A process id may have been used again, but not with the same start time.
        pids = {int(pid) for pid, started_at in recorded if _started_at(int(pid)) == started_at != "ended"}
        pids = (pids | _inside(namespaces)) - {os.getpid()}
        if not pids:
            break
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.02)
    if namespaces:
        subprocess.run(
            [shutil.which("ip") or "/sbin/ip", "-force", "-batch", "-"],
            input="".join(f"netns delete {name}\n" for name in namespaces).encode(),
            capture_output=True,
            check=False,
        )
    shutil.rmtree(directory, ignore_errors=True)


def _lines(path: Path) -> list[str]:
    return path.read_text().splitlines() if path.exists() else []


def _started_at(pid: int) -> str:
    try:
        state, *stat = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].decode().split()
    except OSError:
        return "ended"
    return "ended" if state == "Z" else stat[18]


def _inside(namespaces: list[str]) -> set[int]:
    ours = {_identity(NAMESPACES / name) for name in namespaces} - {None}
    return {int(path.name) for path in Path("/proc").glob("[0-9]*") if _identity(path / "ns/net") in ours}


def _identity(namespace: Path) -> tuple[int, int] | None:
    try:
        status = namespace.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


if __name__ == "__main__":
    remove_when_abandoned(Path(sys.argv[1]), wait=True)
