"""The system's programs that a testbed needs. They get lists of arguments, and never a shell."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence

from ryu_num.model.errors import RunError

_PACKAGES = {
    "ovs-vswitchd": "openvswitch-switch",
    "ovsdb-server": "openvswitch-switch",
    "ovs-vsctl": "openvswitch-switch",
    "ip": "iproute2",
    "tc": "iproute2",
    "ethtool": "ethtool",
    "iperf3": "iperf3",
    "nft": "nftables",
}
_FOR_A_NETWORK = ("ovs-vswitchd", "ovsdb-server", "ovs-vsctl", "ip", "tc", "ethtool")


def environment() -> dict[str, str]:
    """Ours, with the commands that sudo leaves out of PATH: those beside this Python, and the system's."""
    folders = [os.path.dirname(sys.executable), os.environ.get("PATH"), "/usr/sbin", "/sbin"]
    return {**os.environ, "PATH": os.pathsep.join(filter(None, folders))}


def check_machine(*more_programs: str) -> None:
    """Say all that is missing at once, and how to get it."""
    if sys.platform != "linux":
        raise RunError("a testbed needs Linux. `ryu-num simulate` runs anywhere.")
    path = environment()["PATH"]
    missing = [name for name in (*_FOR_A_NETWORK, *more_programs) if not shutil.which(name, path=path)]
    lacks = []
    if os.geteuid() != 0:
        lacks.append(
            "a testbed needs root, to make network namespaces. "
            f"Run it again with sudo: sudo {' '.join([os.path.abspath(sys.argv[0]), *sys.argv[1:]])}"
        )
    if missing:
        packages = " ".join(dict.fromkeys(_PACKAGES[name] for name in missing))
        names = ["Open vSwitch" if name.startswith("ovs") else name for name in missing]
        lacks.append(
            f"not installed: {', '.join(dict.fromkeys(names))}. "
            f"On Debian or Ubuntu: sudo apt install {packages}"
        )
    if lacks:
        raise RunError("\n".join(lacks))


def run(command: Sequence[str], *, lines: Sequence[str] = (), check: bool = True) -> str:
    """What the command prints, given `lines` as its input."""
    done = subprocess.run(
        command,
        input="".join(f"{line}\n" for line in lines),
        capture_output=True,
        text=True,
        errors="replace",
        env=environment(),
        check=False,
    )
    if check and done.returncode:
        said = done.stderr.strip() or done.stdout.strip() or f"exit status {done.returncode}"
        raise RunError(f"{' '.join(command)[:200]}: {said}")
    return done.stdout
