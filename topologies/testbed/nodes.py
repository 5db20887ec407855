"""A testbed's namespaces, one for each host and one for all the switches, and the programs that run in them.

All of them are recorded in the testbed's folder, so that the janitor can always remove them.
"""

from __future__ import annotations

import ctypes
import fcntl
import os
import re
import secrets
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from socket import AF_INET, SOCK_STREAM, socket
from typing import IO

from ryu_num.model.errors import InputError, RunError
from topologies.testbed import janitor, programs
from topologies.testbed.layout import Layout
from topologies.testbed.process import Process

HOME = Path("/run/ryu-num")
_CLONE_NEWNET = 0x40000000


def script(name: str) -> list[str]:
    """The command for one of the scripts beside this file."""
    return [sys.executable, "-I", "-S", str(Path(__file__).with_name(f"{name}.py"))]


class Nodes:
    def __init__(self, layout: Layout, name: str | None = None) -> None:
        if name is not None and not re.fullmatch(r"[A-Za-z0-9_]{1,24}", name):
            raise InputError(f"{name!r} cannot name a testbed; use up to 24 letters and digits")
        self.layout = layout
        self.name = name or secrets.token_hex(3)
        self.directory = HOME / self.name
        self.processes: list[Process] = []
        self.any_switch = next(iter(layout.bridges))
        self._owner: IO[str] | None = None

    def create(self) -> None:
        """Make the namespaces. They end with this process, unless it calls `leave_running`."""
        for directory in HOME.glob("*"):  # in case a janitor was killed along with its owner
            janitor.remove_when_abandoned(directory, wait=False)
        HOME.mkdir(exist_ok=True)
        try:
            self.directory.mkdir()
        except FileExistsError:
            raise RunError(
                f"the testbed {self.name} is already up. Remove it with `ryu-num testbed down`, "
                "or give the new one another --name."
            ) from None
        self._owner = (self.directory / "new-owner").open("w")
        fcntl.flock(self._owner, fcntl.LOCK_EX)
        os.rename(self._owner.name, self.directory / janitor.OWNER)  # never seen unlocked
        self._janitor = Process([*script("janitor"), str(self.directory)], self.directory / "janitor.log")
        names = [self.namespace(node) for node in (self.any_switch, *self.layout.labels)]
        janitor.record_namespaces(self.directory, names)
        try:
            programs.run(["ip", "-batch", "-"], lines=[f"netns add {name}" for name in names])
        except RunError as error:
            raise RunError(
                f"cannot make network namespaces; a container needs --privileged. {error}"
            ) from None

    def leave_running(self) -> None:
        (self.directory / janitor.OWNER).unlink()
        self._disown()

    def remove(self) -> None:
        if self._owner:
            janitor.remove(self.directory)
            self._disown()
        for process in self.processes:
            process.kill()

    def namespace(self, node: str) -> str:
        self.layout.check_node(node)
        return f"ryu-num-{self.name}" + (f"-{self.layout.labels[node]}" if node in self.layout.labels else "")

    def command(self, node: str | None, *argv: object) -> list[str]:
        """The command that runs `argv` in a host or a switch. With no node, it runs on the machine."""
        words = [str(word) for word in argv]
        if node is None:
            return words
        # These lead all of Open vSwitch's programs to our daemons, and away from the machine's.
        folders = [f"OVS_{kind}DIR={self.directory}" for kind in ("RUN", "DB", "LOG", "SYSCONF")]
        return ["env", *folders, "ip", "netns", "exec", self.namespace(node), *words]

    def run(self, node: str, *argv: object, lines: Sequence[str] = (), check: bool = True) -> str:
        return programs.run(self.command(node, *argv), lines=lines, check=check)

    def batch(self, node: str, program: str, lines: Sequence[str]) -> None:
        """Give `ip` or `tc` many commands at once."""
        if lines:
            programs.run([program, "-netns", self.namespace(node), "-batch", "-"], lines=lines)

    def spawn(
        self,
        node: str | None,
        *argv: object,
        name: str = "program",
        env: Mapping[str, str] | None = None,
        pass_fds: Sequence[int] = (),
        piped: bool = False,
    ) -> Process:
        """Start a program that ends with the testbed, if not before."""
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:60]
        log_file = self.directory / f"{stem}.log"
        if log_file.exists():
            log_file = self.directory / f"{stem}-{len(self.processes)}.log"
        process = Process(self.command(node, *argv), log_file, env=env, pass_fds=pass_fds, piped=piped)
        janitor.record_process(self.directory, process.pid)
        self.processes.append(process)
        return process

    def socket(self, node: str, family: int = AF_INET, kind: int = SOCK_STREAM, protocol: int = 0) -> socket:
        """A socket for this process that lives in the node."""

        def make() -> socket:
            with (janitor.NAMESPACES / self.namespace(node)).open() as namespace:
                if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), _CLONE_NEWNET):
                    raise RunError(f"cannot enter {node}: {os.strerror(ctypes.get_errno())}")
            return socket(family, kind, protocol)

        with ThreadPoolExecutor(1) as visitor:  # only that thread changes its namespace
            return visitor.submit(make).result()

    def _disown(self) -> None:
        assert self._owner
        self._janitor.kill()
        self._owner.close()
        self._owner = None
