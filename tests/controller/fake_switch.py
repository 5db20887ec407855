"""A flow table in memory, which answers "where does this packet go?" as OpenFlow 1.3 does."""

from ryu_num.controller.entries import ANY, CONTROLLER, IN_PORT, Group, Meter, Rule
from ryu_num.controller.messages import PortInfo


class FakeSwitch:
    def __init__(self, dpid):
        self.dpid = dpid
        self.ports = {}
        self.entries = {}
        self.sent_bytes, self.received_bytes = {}, {}
        self.connection = None  # any object, while it is connected
        self.delay_s = 0.001
        self.counts = True
        self.refuses = lambda entry: False
        self._tables = None

    def add_port(self):
        number = len(self.ports) + 1
        mac = f"aa:00:00:00:{self.dpid % 256:02x}:{number:02x}"
        self.ports[number] = PortInfo(number, f"s{self.dpid}-eth{number}", mac, True, 10e9)
        self.sent_bytes[number] = self.received_bytes[number] = 0
        return number

    def install(self, entry, replaces):
        """Returns the cause, if it refuses."""
        if self.refuses(entry):
            return "table full"
        if not isinstance(entry, Rule) and replaces != (entry.key in self.entries):
            return "unknown or existing id"
        if not _needs(entry) <= self.entries.keys():
            return "unknown group or meter"
        self.entries[entry.key], self._tables = entry, None
        return None

    def remove(self, key):
        """Returns the keys of the rules that went."""
        gone = [key] if key in self.entries else []
        if not isinstance(self.entries.get(key), Rule):
            gone += [e.key for e in self.entries.values() if isinstance(e, Rule) and key in _needs(e)]
        self._tables = None
        return [key for key in gone if isinstance(self.entries.pop(key), Rule)]

    def wipe(self):
        self.entries, self._tables = {}, None

    def forward(self, packet, in_port):
        """The port that it leaves by (CONTROLLER included, None for a drop). Changes `packet`."""
        if self._tables is None:
            self._tables = {}
            for rule in sorted(
                (e for e in self.entries.values() if isinstance(e, Rule)), key=lambda r: -r[1]
            ):
                self._tables.setdefault(rule.table, []).append(rule)
        packet.update(in_port=in_port, metadata=0)
        table = 0
        while table is not None:
            rule = next((rule for rule in self._tables.get(table, ()) if _matches(rule, packet)), None)
            if rule is None:
                return None
            if rule.actions:
                return self._apply(rule.actions, packet)
            packet["metadata"], table = rule.metadata or packet["metadata"], rule.goto
        return None

    def _apply(self, actions, packet):
        for kind, *arguments in actions:
            if kind == "set":
                packet[arguments[0]] = arguments[1]
            elif kind == "push_vlan":
                assert "vlan_vid" not in packet, "a detour within a detour"
            elif kind == "pop_vlan":
                del packet["vlan_vid"]
            elif kind == "group":
                bucket = self._bucket(self.entries.get(("group", arguments[0])), packet)
                return bucket and self._apply(bucket.actions, packet)
            elif arguments[0] == IN_PORT:
                return packet["in_port"]
            else:
                port = arguments[0]
                return (
                    port if port == CONTROLLER or (port != packet["in_port"] and port in self.ports) else None
                )
        return None

    def _bucket(self, group, packet):
        live = (
            [b for b in group.buckets if b.watch_port == ANY or self.ports[b.watch_port].up] if group else []
        )
        if live and group.kind == "select":
            live = [bucket for bucket in live for _ in range(bucket.weight)]
            return live[packet.get("hash", 0) % len(live)]
        return live[0] if live else None


def _matches(rule, packet):
    for field, value in rule.match:
        found = packet.get(field)
        if isinstance(value, tuple) and found is not None:  # masked: a VLAN, or an address's first byte
            value, mask = value
            found = found & mask if field == "vlan_vid" else found[:2] + value[2:]
        if found != value:
            return False
    return True


def _needs(entry):
    if isinstance(entry, Meter):
        return set()
    if isinstance(entry, Group):
        return {action for bucket in entry.buckets for action in bucket.actions if action[0] == "group"}
    meters = {("meter", entry.meter)} if entry.meter else set()
    return meters | {action for action in entry.actions if action[0] == "group"}
