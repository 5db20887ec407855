"""Where each host is, and which addresses are its own.

The first host to use a MAC or IP address holds it. When another claims it, the holder is asked, and keeps the
address if it answers. So a host can move, but cannot be robbed. The same rule stops broadcast storms: a frame
that comes back round a loop has a source that lives elsewhere.
"""

from __future__ import annotations

from dataclasses import dataclass

from ryu_num.controller import frames
from ryu_num.controller.messages import Outbox, SendFrame
from ryu_num.controller.network import Host, Port
from ryu_num.controller.story import Story

_HOSTS_PER_PORT = 256
_ADDRESSES_PER_HOST = 64
_CONTEST_S = 0.6


@dataclass
class _Contest:
    holder: Host
    port: Port  # the challenger's
    mac: str
    ends_at: float
    defended: bool = False


class Hosts:
    def __init__(self, outbox: Outbox, story: Story) -> None:
        self.by_mac: dict[str, Host] = {}
        self.by_ip: dict[str, Host] = {}
        # The MAC and IP addresses that have a new owner or place, for the caller to empty.
        self.changed: set[str] = set()
        self._outbox = outbox
        self._story = story
        self._contests: dict[str, _Contest] = {}

    def sender(self, now: float, port: Port, mac: str) -> Host | None:
        """The host that sent a frame, unless it uses another's MAC address."""
        host = self.by_mac.get(mac)
        if host is not None and host.port is port:
            if mac in self._contests:
                self._contests[mac].defended = True
            return host
        if host is not None and host.port.up and host.ips:
            self._challenge(now, mac, host, port, mac)
            return None
        return self._place(port, mac)

    def claim(self, now: float, host: Host, ip: str) -> bool:
        """Whether the address is this host's."""
        holder = self.by_ip.get(ip)
        if holder is host:
            if ip in self._contests:
                self._contests[ip].defended = True
        elif holder is not None and holder.port.up:
            self._challenge(now, ip, holder, host.port, host.mac)
            return False
        else:
            self._assign(host, ip)
        return True

    def rename(self, host: Host, name: str) -> None:
        if name != host.own_name:
            host.own_name = name
            self.changed.add(host.mac)

    def review_ports(self) -> None:
        """Note the hosts whose port has gone down or come up."""
        for host in self.by_mac.values():
            if host.reachable != host.port.up:
                host.reachable = host.port.up
                self.changed.update((host.mac, *host.ips))

    def clear_port(self, port: Port) -> None:
        for host in list(port.hosts.values()):
            self._remove(host)
        self._story.clear(("claim", port))
        self._contests = {address: c for address, c in self._contests.items() if c.port is not port}

    def check(self, now: float) -> None:
        for address, contest in list(self._contests.items()):
            if now < contest.ends_at:
                if not contest.defended:
                    self._ask(address, contest.holder)
                continue
            del self._contests[address]
            if contest.defended:
                text = f"a host on {contest.port} claims {address}, which is in use on {contest.holder.port}"
                self._story.warn(now, ("claim", contest.port), f"{text}; those frames are dropped")
            elif address == contest.mac:
                self._place(contest.port, address)
            elif contest.mac in self.by_mac:
                self._assign(self.by_mac[contest.mac], address)

    def _challenge(self, now: float, address: str, holder: Host, port: Port, mac: str) -> None:
        self._story.dropped["another's address"] += 1
        if address not in self._contests:
            self._contests[address] = _Contest(holder, port, mac, now + _CONTEST_S)
            self._ask(address, holder)

    def _ask(self, address: str, holder: Host) -> None:
        for ip in holder.ips[:4] if address == holder.mac else [address]:
            self._outbox.append((holder.port.dpid, SendFrame((holder.port.number,), frames.who_has(ip))))

    def _place(self, port: Port, mac: str) -> Host:
        host = self.by_mac.setdefault(mac, Host(mac, port))
        host.port.hosts.pop(mac, None)
        host.port, host.reachable, port.hosts[mac] = port, port.up, host
        if len(port.hosts) > _HOSTS_PER_PORT:
            self._remove(next(iter(port.hosts.values())))
        self.changed.update((mac, *host.ips))
        return host

    def _assign(self, host: Host, ip: str) -> None:
        if ip in self.by_ip:
            self._release(ip)
        if len(host.ips) == _ADDRESSES_PER_HOST:
            self._release(host.ips[0])
        self.by_ip[ip] = host
        host.ips.append(ip)
        self.changed.update((host.mac, ip))

    def _release(self, ip: str) -> None:
        host = self.by_ip.pop(ip)
        host.ips.remove(ip)
        self.changed.update((host.mac, ip))

    def _remove(self, host: Host) -> None:
        for ip in list(host.ips):
            self._release(ip)
        del self.by_mac[host.mac], host.port.hosts[host.mac]
        self.changed.add(host.mac)
