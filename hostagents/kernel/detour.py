"""The veth pair that managed packets pass through, and the one setting of the host that the agent changes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hostagents.kernel.interface import Interface, ip
from ryu_num.model.errors import RunError

# On a short round trip TCP hands down 64 kB at a time, which is half a second's queue at 1 Mbit/s. With this
# at 0 it hands down a millisecond's worth, as it always did before Linux 5.18.
_BATCHING = Path("/proc/sys/net/ipv4/tcp_tso_rtt_log")


@contextmanager
def detour(interface: Interface) -> Iterator[None]:
    near_end, far_end = interface.detour
    _remove(near_end)  # a killed agent leaves one
    ip("link", "add", "name", near_end, "type", "veth", "peer", "name", far_end)
    try:
        for end in interface.detour:
            ip("link", "set", "dev", end, "mtu", "65535", "gso_max_segs", "1", "arp", "off")
            with suppress(RunError):  # the host may have no IPv6
                ip("link", "set", "dev", end, "addrgenmode", "none")
            ip("link", "set", "dev", end, "up")
        with suppress(OSError):  # an older kernel, or a container that may not change it
            if found := int(_BATCHING.read_text()):
                # The device remembers the value, so that it outlives an agent that is killed.
                ip("link", "set", "dev", near_end, "alias", f"{_BATCHING.name} was {found}")
                _BATCHING.write_text("0")
        yield
    finally:
        _remove(near_end)


def _remove(device: str) -> None:
    with suppress(RunError):  # there is none
        alias = ip("link", "show", "dev", device)[0].get("ifalias", "")
        if found := re.fullmatch(rf"{_BATCHING.name} was (\d+)", alias):
            with suppress(OSError):
                _BATCHING.write_text(found[1])
        ip("link", "delete", "dev", device)
