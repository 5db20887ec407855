"""The control channel of an OpenFlow 1.3 switch, on a real socket.

It is written from the specification and shares no code with the controller's library. It keeps the entries
that it is given and can list them, but forwards nothing.
"""

import socket
import struct
import time
from collections import Counter
from dataclasses import dataclass

HELLO, ERROR, ECHO, FEATURES, PACKET_IN, FLOW_REMOVED, PORT_STATUS = 0, 1, 2, 5, 10, 11, 12
PACKET_OUT, FLOW_MOD, GROUP_MOD, PORT_MOD, MULTIPART, BARRIER, METER_MOD = 13, 14, 15, 16, 18, 20, 29
FLOW_STATS, PORT_STATS, GROUP_DESC, GROUP_FEATURES, METER_CONFIG, METER_FEATURES, PORT_DESC = (
    1,
    4,
    7,
    8,
    10,
    11,
    13,
)
UNSUPPORTED = 2**64 - 1

_HEADER = struct.Struct("!BBHI")
_DELETE_STRICT, _DELETE = 4, 2
_BAD_MULTIPART = (1, 2)


@dataclass(eq=False)
class Port:
    switch: "Switch"
    number: int
    plugged: object = None  # another port, or anything else with `hear(frame)`
    enabled: bool = True
    sent_bytes: float = 0
    received_bytes: float = 0
    sending_bps: float = 0
    receiving_bps: float = 0

    @property
    def up(self):
        return self.enabled and getattr(self.plugged, "enabled", True)

    def hear(self, frame):
        """A frame comes in, and is handed up to the controller."""
        if self.up:
            self.received_bytes += len(frame)
            head = struct.pack(
                "!IHBBQHHII6x", 0xFFFFFFFF, len(frame), 1, 0, 0, 1, 12, 0x80000004, self.number
            )
            self.switch.send(PACKET_IN, 0, head + frame)

    def describe(self):
        mac = struct.pack("!BxHH", 0xAA, self.switch.dpid, self.number)
        name = f"s{self.switch.dpid}-eth{self.number}".encode()
        return struct.pack(
            "!I4x6s2x16sII16xI4x", self.number, mac, name, not self.enabled, not self.up, 10**6
        )

    def set_enabled(self, enabled):
        self.enabled = enabled
        for end in (self, self.plugged):
            if isinstance(end, Port):
                end.switch.send(PORT_STATUS, 0, struct.pack("!B7x", 2) + end.describe())


class Switch:
    def __init__(self, dpid):
        self.dpid = dpid
        self.ports = {}
        self.rules, self.groups, self.meters = {}, {}, {}  # the bodies of the messages that made them
        self.heard, self.said = Counter(), Counter()  # by type
        self.socket = None
        self.unsent = bytearray()
        self.version = 4
        self.unknown_requests = set()  # kinds of multipart
        self.counts = True
        self.most_in_a_part = 200
        self.refuses = lambda kind, body: None  # an error's type and code
        self._unread = b""
        self._born_at = self._counted_at = time.monotonic()

    def add_port(self):
        number = len(self.ports) + 1
        return self.ports.setdefault(number, Port(self, number))

    def connect(self, port, wrap=lambda connection: connection):
        self.socket = wrap(socket.create_connection(("127.0.0.1", port), timeout=10))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.setblocking(False)
        self._unread, self.unsent = b"", bytearray()
        self.send(HELLO, 0)

    def send(self, kind, xid, body=b""):
        self.said[kind] += 1
        self.unsent += _HEADER.pack(self.version, kind, _HEADER.size + len(body), xid) + body

    def take(self, data):
        data, start = self._unread + data, 0
        while len(data) - start >= _HEADER.size:
            _, kind, length, xid = _HEADER.unpack_from(data, start)
            if start + length > len(data):
                break
            body = data[start + _HEADER.size : start + length]
            self.heard[kind] += 1
            if error := self.refuses(kind, body):
                self.send(ERROR, xid, struct.pack("!HH", *error) + data[start : start + min(length, 64)])
            else:
                self._obey(kind, xid, body)
            start += length
        self._unread = data[start:]

    def count_traffic(self):
        now = time.monotonic()
        elapsed_s, self._counted_at = now - self._counted_at, now
        for port in self.ports.values():
            port.sent_bytes += port.sending_bps * elapsed_s / 8
            port.received_bytes += port.receiving_bps * elapsed_s / 8

    def lose_rule(self, key):
        """As if someone else had deleted it."""
        cookie, (table, priority, match) = self.rules.pop(key)[:8], key
        self.send(FLOW_REMOVED, 0, struct.pack("!8sHBB28x", cookie, priority, 2, table) + match)

    def _obey(self, kind, xid, body):
        if kind == PACKET_OUT:
            end = 16 + int.from_bytes(body[8:10], "big")
            for (number,) in struct.iter_unpack("!4xI8x", body[16:end]):
                port = self.ports[number]
                if port.up and port.plugged:
                    port.sent_bytes += len(body) - end
                    port.plugged.hear(body[end:])
        elif kind == FLOW_MOD:
            table, command, priority, match_length = struct.unpack_from("!16xBB4xH18xH", body)
            key = (table, priority, body[40 : 40 + (match_length + 7) // 8 * 8])
            if command != _DELETE_STRICT:
                self.rules[key] = body
            elif key in self.rules:
                self.lose_rule(key)
        elif kind in (GROUP_MOD, METER_MOD):
            entries = self.groups if kind == GROUP_MOD else self.meters
            entries[body[4:8]] = body
            if body[1] == _DELETE:
                del entries[body[4:8]]
        elif kind == MULTIPART:
            self._list(xid, int.from_bytes(body[:2], "big"))
        elif kind == PORT_MOD:
            number, config = struct.unpack_from("!I12xI", body)
            self.ports[number].set_enabled(not config & 1)
        elif kind == FEATURES:
            self.send(kind + 1, xid, struct.pack("!QIB3xI4x", self.dpid, 0, 254, 0x4F))
        elif kind in (ECHO, BARRIER):
            self.send(kind + 1, xid, body)

    def _list(self, xid, kind):
        if kind in self.unknown_requests:
            self.send(ERROR, xid, struct.pack("!HHBBHI", *_BAD_MULTIPART, self.version, MULTIPART, 16, xid))
            return
        items = self._items(kind)
        for start in range(0, len(items) or 1, self.most_in_a_part):
            end = start + self.most_in_a_part
            head = struct.pack("!HH4x", kind, end < len(items))
            self.send(MULTIPART + 1, xid, head + b"".join(items[start:end]))

    def _items(self, kind):
        if kind == PORT_STATS:
            self.count_traffic()
            age = divmod(int(1e9 * (self._counted_at - self._born_at)), 10**9)
            return [struct.pack("!I20xQQ64xII", n, *self._counts(p), *age) for n, p in self.ports.items()]
        if kind == PORT_DESC:
            return [port.describe() for port in self.ports.values()]
        if kind == FLOW_STATS:
            return [
                struct.pack("!HB9xH10x8s16x", len(body) + 8, table, priority, body[:8]) + body[40:]
                for (table, priority, _), body in self.rules.items()
            ]
        if kind in (GROUP_DESC, METER_CONFIG):
            entries = self.groups if kind == GROUP_DESC else self.meters
            return [struct.pack("!H", len(body)) + body[2:] for body in entries.values()]
        if kind == GROUP_FEATURES:
            return [struct.pack("!II32x", 0xF, 0x7)]
        return [struct.pack("!IIIBB2x", 200_000, 2, 0xF, 1, 0)] if kind == METER_FEATURES else []

    def _counts(self, port):
        return (int(port.received_bytes), int(port.sent_bytes)) if self.counts else (UNSUPPORTED, UNSUPPORTED)
