"""Finds the rates to which this machine shapes its interfaces, as TCLink and Open vSwitch QoS do."""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess

from ryu_num.controller.capacities import Shapers

_RATE = r"(\d+(?:\.\d+)?)([KMGT]?)bit"
_PREFIXES = {"": 1, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}


def find_shapers() -> Shapers:
    """Empty where `ip` and `tc` are missing. Reading needs no privilege."""
    try:
        macs = {
            link["ifname"]: link.get("address") for link in json.loads(_run("ip", "-json", "link", "show"))
        }
        roots = [qdisc for qdisc in json.loads(_run("tc", "-json", "qdisc", "show")) if qdisc.get("root")]
        classes = {qdisc["dev"]: "" for qdisc in roots if qdisc["kind"] in ("htb", "hfsc")}
        for name in classes:
            classes[name] = _run("tc", "class", "show", "dev", name)
    except (OSError, ValueError, subprocess.SubprocessError):
        return {}
    rates = {name: _ceiling_bps(listing) for name, listing in classes.items()}
    rates.update({q["dev"]: 8.0 * q["options"]["rate"] for q in roots if q["kind"] == "tbf"})
    return {(name, macs[name]): rate for name, rate in rates.items() if rate and name in macs}


def _ceiling_bps(listing: str) -> float:
    """The limit of the topmost classes. `tc` prints these as JSON only since iproute2 6.3."""
    found = re.findall(
        rf"^class (?:htb \S+ root .*?ceil|hfsc \S+ parent \w+: .*?ul m1 .*?m2) {_RATE}", listing, re.M
    )
    return max((float(number) * _PREFIXES[prefix] for number, prefix in found), default=0.0)


def _run(tool: str, *arguments: str) -> str:
    path = shutil.which(tool, path=os.environ.get("PATH", "") + ":/usr/sbin:/sbin") or tool
    return subprocess.run([path, *arguments], capture_output=True, text=True, timeout=10).stdout
