"""A testbed's network: hosts and switches, joined by shaped veth cables that can be made to fail."""

from __future__ import annotations

from pathlib import Path

import msgspec

from ryu_num.model.scenario import Scenario
from topologies.testbed import janitor, wiring
from topologies.testbed.certificates import Certificates
from topologies.testbed.layout import HOST_INTERFACE, End, Layout
from topologies.testbed.nodes import HOME, Nodes, script
from topologies.testbed.switches import Switches

_LAYOUT_FILE = "layout.json"


class Network(Nodes):
    """`index` tells parallel links apart, in the file's order."""

    certificates: Certificates | None = None

    @staticmethod
    def names() -> list[str]:
        """The testbeds that are up on this machine."""
        return sorted(path.parent.name for path in HOME.glob(f"*/{_LAYOUT_FILE}"))

    @staticmethod
    def attach(name: str) -> Network:
        """A network that another process built."""
        return Network(msgspec.json.decode((HOME / name / _LAYOUT_FILE).read_bytes(), type=Layout), name)

    def build(self, scenario: Scenario, controller_port: int, *, tls: bool = False) -> None:
        """Its switches keep trying to reach a controller at that port of the machine's 127.0.0.1."""
        try:
            self.create()
            self._lay_cables(scenario)
            self.certificates = Certificates(self.directory) if tls else None
            self.switches = Switches(self)
            self.switches.start(scenario.switches, controller_port, self.certificates)
            self._shape_all()  # last, because Open vSwitch resets the qdisc of a port that it takes
            (self.directory / _LAYOUT_FILE).write_bytes(msgspec.json.encode(self.layout))
        except BaseException:
            self.remove()
            raise

    def take_down(self) -> None:
        """Remove it, whoever built it."""
        janitor.remove(self.directory)

    def interface(self, node: str, towards: str, index: int = 0) -> str:
        return next(end.interface for end in self.layout.cable(node, towards, index).ends if end.node == node)

    def set_link(self, a: str, b: str, up: bool, index: int = 0) -> None:
        cable = self.layout.cable(a, b, index)
        # When one port goes down the other loses its carrier, unless a relay stands between them.
        ends = cable.ends if up or cable.delay_s else cable.ends[:1]
        lines = [f"link set dev {end.interface} {'up' if up else 'down'}" for end in ends if end.port]
        self.batch(self.any_switch, "ip", lines)

    def shape(self, a: str, b: str, capacity_bps: float, index: int = 0) -> None:
        """Change a link's real rate, in both directions. The controller is not told."""
        for end in self.layout.cable(a, b, index).ends:
            new = self._root_qdisc(end) != "htb"
            self.batch(end.node, "tc", wiring.shaper(end.interface, capacity_bps, new=new))

    def silence(self, a: str, b: str, silent: bool = True, index: int = 0) -> None:
        """Have a link drop everything while its ports stay up. It comes back at the file's rate."""
        cable = self.layout.cable(a, b, index)
        for end in cable.ends:
            if silent:
                self.batch(end.node, "tc", wiring.black_hole(end.interface))
            elif self._root_qdisc(end) == "pfifo":
                shaper = wiring.shaper(end.interface, cable.capacity_bps, new=True)
                self.batch(end.node, "tc", shaper or [f"qdisc del dev {end.interface} root"])

    def restart_switches(self) -> None:
        """Kill the switch daemon and start another. The switches come back with no rules."""
        self.switches.restart()
        self._shape_all()

    def _root_qdisc(self, end: End) -> str:
        return self.run(end.node, "tc", "qdisc", "show", "dev", end.interface, "root").split()[1]

    def _lay_cables(self, scenario: Scenario) -> None:
        self._disable_ipv6(self.any_switch)
        lines = ["link set dev lo up"]
        for number, cable in enumerate(self.layout.cables, 1):
            far = cable.ends[1]
            lines += (
                wiring.switch_cable(cable)
                if far.port
                else wiring.host_cable(cable, self.namespace(far.node), number)
            )
        self.batch(self.any_switch, "ip", lines)
        for host in scenario.hosts.values():
            if ":" not in host.ip:
                self._disable_ipv6(host.name, HOST_INTERFACE)
            # A userspace switch passes frames on as they are, so their checksums must be filled in.
            self.run(host.name, "ethtool", "--offload", HOST_INTERFACE, "tx", "off")
            self.batch(host.name, "ip", wiring.host_address(host.ip))
        long = [",".join([*wiring.relay_ends(c), str(c.delay_s)]) for c in self.layout.cables if c.delay_s]
        if long:
            self.spawn(self.any_switch, *script("delay_relay"), *long, name="delay").wait_for_log("relaying")

    def _disable_ipv6(self, node: str, interface: str = "all") -> None:
        """Otherwise every interface chatters."""
        setting = Path("/proc/sys/net/ipv6/conf", interface, "disable_ipv6")
        self.run(node, "tee", setting, lines=["1"], check=False)  # the kernel may have no IPv6

    def _shape_all(self) -> None:
        at_switches = []
        for cable in self.layout.cables:
            for end in cable.ends if cable.capacity_bps else ():
                lines = wiring.black_hole(end.interface) + wiring.shaper(
                    end.interface, cable.capacity_bps, new=True
                )
                if end.port:
                    at_switches += lines
                else:
                    self.batch(end.node, "tc", lines)
        self.batch(self.any_switch, "tc", at_switches)
