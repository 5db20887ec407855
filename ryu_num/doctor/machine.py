"""This machine's programs and listening ports."""

from __future__ import annotations

import ctypes
import os
import re
import shutil
import subprocess
from collections.abc import Iterator

from ryu_num.doctor.finding import Finding
from ryu_num.model.errors import RunError

_SYSTEM_FOLDERS = ("/usr/sbin", "/sbin")  # which an ordinary user's PATH may lack
_NFTABLES = "libnftables.so.1"
_PATIENCE_S = 10
_IN_THE_WAY = ("127.0.0.1", "0.0.0.0", "*")  # of a listener on 127.0.0.1
_CONTROLLER_PORTS = {6653: "--ofp-tcp-listen-port", 6633: "--ofp-tcp-listen-port", 8080: "--wsapi-port"}


def find_program(name: str) -> str | None:
    return shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), *_SYSTEM_FOLDERS]))


def ask(program: str, *arguments: str) -> str:
    """What a program prints. A RunError says why it would not."""
    path = find_program(program)
    if path is None:
        raise RunError(f"{program} is not installed")
    try:
        done = subprocess.run(
            [path, *arguments], capture_output=True, text=True, errors="replace", timeout=_PATIENCE_S
        )
    except subprocess.TimeoutExpired:
        raise RunError(f"{program} does not answer") from None
    if done.returncode:
        raise RunError(done.stderr.strip().partition("\n")[0] or f"{program} failed")
    return done.stdout


def check_programs() -> Iterator[Finding]:
    missing = {name: "iproute2" for name in ("tc", "ip") if not find_program(name)}
    try:
        ctypes.CDLL(_NFTABLES)
    except OSError:
        missing["nft"] = "nftables"
    for name, package in missing.items():
        yield Finding("problem", f"{name} is missing, and an agent needs it", f"sudo apt install {package}")
    if not missing:
        yield Finding("ok", "tc, ip and nft are installed")


def check_ports() -> Iterator[Finding]:
    """For when no controller of ours answers: whatever holds its ports will keep it from starting."""
    try:
        listeners = [line.split() for line in ask("ss", "-Hltnp").splitlines()]
    except RunError as error:
        yield Finding("note", f"ports were not checked: {error}")
        return
    held = {}
    for words in listeners:
        address, _, number = words[3].rpartition(":")
        if address in _IN_THE_WAY:
            held[int(number)] = " ".join(words[5:])
    busy = [port for port in _CONTROLLER_PORTS if port in held]
    for port in busy:
        owner = re.search(r'"(.*?)",pid=(\d+)', held[port])
        holder = f"{owner[1]} (process {owner[2]})" if owner else "another user's program"
        cure = f"stop that program, or give ryu-manager another port with {_CONTROLLER_PORTS[port]}"
        if owner and owner[1] == "ryu-manager":
            cure += "\nIf it already runs ryu_num.app, give this command its dashboard's address with --url."
        yield Finding("problem", f"port {port} is busy: {holder} listens there", cure)
    if not busy:
        yield Finding("ok", f"the controller's ports are free: {', '.join(map(str, _CONTROLLER_PORTS))}")
