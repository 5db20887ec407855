"""A program that runs in the background, with its output in a file."""

from __future__ import annotations

import contextlib
import os
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from ryu_num.model.errors import RunError
from topologies.testbed.programs import environment

T = TypeVar("T")


def wait_until(condition: Callable[[], T], what: str, timeout_s: float = 20, every_s: float = 0.05) -> T:
    """The first true value that `condition` returns."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise RunError(f"waited {timeout_s:g} s in vain until {what}")
        time.sleep(every_s)
    return value


class Process:
    """It has a session of its own, so Ctrl-C reaches only its owner, who then ends things in order."""

    def __init__(
        self,
        command: Sequence[str],
        log_file: Path,
        *,
        env: Mapping[str, str] | None = None,
        pass_fds: Sequence[int] = (),
        piped: bool = False,
    ) -> None:
        self.name = log_file.stem
        self.log_file = log_file
        with log_file.open("ab") as log:
            self._child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE if piped else log,
                stderr=log,
                env={**environment(), **(env or {})},
                pass_fds=pass_fds,
                start_new_session=True,
            )
        self.pid = self._child.pid
        self.output = self._child.stdout  # if it is piped, and then not in the log
        if niceness := os.nice(0):
            self.set_niceness(niceness)

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    @property
    def log(self) -> str:
        return self.log_file.read_text(errors="replace")

    def wait_for_log(self, text: str, count: int = 1, timeout_s: float = 20) -> None:
        wait_until(
            lambda: self.log.count(text) >= count or not self.running, f"{self.name} logs {text!r}", timeout_s
        )
        if self.log.count(text) < count:
            self.check_running()

    def check_running(self) -> None:
        if not self.running:
            last_words = "\n".join(self.log.splitlines()[-15:])
            raise RunError(f"{self.name} ended with status {self._child.returncode}:\n{last_words}".strip())

    def set_niceness(self, niceness: int) -> None:
        """Linux shares the processors among sessions first, so its session needs the niceness too."""
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, self.pid, niceness)
            Path(f"/proc/{self.pid}/autogroup").write_text(str(niceness))

    def signal(self, number: int) -> None:
        self._child.send_signal(number)

    def wait(self, timeout_s: float = 20) -> int:
        wait_until(lambda: not self.running, f"{self.name} ends", timeout_s, every_s=0.01)
        return self._child.returncode

    def stop(self, timeout_s: float = 10) -> int:
        """Ask it to end, and kill it if it does not."""
        self._child.terminate()
        with contextlib.suppress(RunError):
            return self.wait(timeout_s)
        return self.kill()

    def kill(self) -> int:
        self._child.kill()
        return self._child.wait()

    def cpu_s(self) -> float:
        """The processor time that it and its children have used."""
        stats = [(folder / "stat").read_text().rpartition(")")[2].split() for folder in self._family()]
        return sum(int(ticks) for stat in stats for ticks in stat[11:15]) / os.sysconf("SC_CLK_TCK")

    def memory_bytes(self) -> int:
        """The resident memory of it and its children."""
        pages = sum(int((folder / "statm").read_text().split()[1]) for folder in self._family())
        return pages * os.sysconf("SC_PAGE_SIZE")

    def _family(self) -> list[Path]:
        members = []
        for folder in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(ProcessLookupError):
                if os.getsid(int(folder.name)) == self.pid:
                    members.append(folder)
        return members
