"""What the controller's file says about the switches and hosts that it finds, and what to call them."""

from __future__ import annotations

from ryu_num.controller.network import Host
from ryu_num.model import scenario


class Directory:
    def __init__(self, file: scenario.Scenario) -> None:
        self.file = file
        self._switch_names = {dpid: name for name, dpid in file.switches.items()}
        self._hosts_by_ip = {host.ip: host for host in file.hosts.values()}
        self._paths = {(flow.source, flow.name): flow.paths for flow in file.flows if flow.paths}

    def switch_name(self, dpid: int) -> str:
        usual = f"s{dpid}"
        return self._switch_names.get(dpid, f"{dpid:#x}" if usual in self.file.switches else usual)

    def entry(self, host: Host) -> scenario.Host | None:
        """A host is known by its address or, on the switch where the file puts it, by its agent's word."""
        for ip in host.ips:
            if ip in self._hosts_by_ip:
                return self._hosts_by_ip[ip]
        named = self.file.hosts.get(host.own_name)
        return named if named and named.switch == host.port.switch.name else None

    def host_name(self, host: Host) -> str:
        entry = self.entry(host)
        if entry:
            return entry.name
        if host.own_name and host.own_name not in self.file.hosts:
            return host.own_name
        return min(host.ips, key=lambda ip: (ip.startswith("fe80:"), ":" in ip), default=host.mac)

    def paths(self, source: Host, flow_name: str) -> tuple[tuple[str, ...], ...]:
        """The paths that the file lays down for a flow."""
        return self._paths.get((self.host_name(source), flow_name)) or self._paths.get((None, flow_name), ())
