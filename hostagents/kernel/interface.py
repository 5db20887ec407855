"""The host's network interfaces and routes, through `ip`."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
from collections.abc import Iterable
from typing import Any, NamedTuple

from ryu_num.model.errors import InputError, RunError

_DETOUR_PREFIX = "ryunum"


class Interface(NamedTuple):
    name: str
    number: int
    mtu: int
    addresses: tuple[str, ...]

    @property
    def detour(self) -> tuple[str, str]:
        """The ends of the veth pair that serves this interface."""
        return f"{_DETOUR_PREFIX}{self.number}q", f"{_DETOUR_PREFIX}{self.number}t"

    def source_for(self, destination: str) -> str:
        """The address that packets to `destination` carry when they leave here."""
        source = _route(destination, "oif", self.name).get("prefsrc")
        same_family = (address for address in self.addresses if (":" in address) == (":" in destination))
        source = source if source in self.addresses else next(same_family, None)
        if source is None:
            raise InputError(f"{self.name} has no address from which to reach {destination}")
        return source


def program(name: str) -> str:
    """The path of one of iproute2's programs."""
    path = shutil.which(name, path=f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin")
    if path is None:
        raise RunError(f"{name} is missing. On Debian or Ubuntu: apt install iproute2")
    return path


def ip(*arguments: str) -> Any:
    done = subprocess.run([program("ip"), "-json", *arguments], capture_output=True, text=True, check=False)
    if done.returncode:
        raise RunError(f"ip {' '.join(arguments)}: {done.stderr.strip()}")
    return json.loads(done.stdout or "[]")


def find_interface(name: str | None, destinations: Iterable[str] = ()) -> Interface:
    """The interface of that name, else the only one with an address, else the one to the destinations."""
    found = {
        link["ifname"]: Interface(
            link["ifname"],
            link["ifindex"],
            link["mtu"],
            tuple(address["local"] for address in link["addr_info"] if address.get("scope") == "global"),
        )
        for link in ip("address", "show")
        if link.get("link_type") == "ether" and not link["ifname"].startswith(_DETOUR_PREFIX)
    }
    choices = f"this host has {', '.join(found) or 'no Ethernet interface'}"
    if name is not None:
        if name not in found:
            raise InputError(f"--interface: there is no Ethernet interface {name!r}; {choices}")
        return found[name]
    likely = {interface.name for interface in found.values() if interface.addresses}
    if len(likely) > 1:
        likely &= {_route(destination).get("dev") for destination in destinations}
    if len(likely) != 1:
        raise InputError(f"say with --interface which interface leads to the switch; {choices}")
    return found[likely.pop()]


def _route(destination: str, *conditions: str) -> dict[str, str]:
    try:
        return ip("route", "get", destination, *conditions)[0]
    except RunError:
        return {}
