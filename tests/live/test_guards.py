"""What a host may not do, on switches that reach the controller over TLS. The host h4 plays the misfit."""

import re
import socket
import ssl
import struct

import numpy as np
import pytest

from benchmarks.faults.rig import Numbered, link, ofctl, wait_for_grants
from ryu_num import protocol
from ryu_num.controller import frames
from topologies.testbed.layout import HOST_INTERFACE

NETWORK = """
links:
  - {between: [s1, s2], capacity: 10Mbit}
  - {between: [s1, s3], capacity: 10Mbit}
  - {between: [s3, s4], capacity: 10Mbit}
  - {between: [s4, s2], capacity: 10Mbit}
hosts:
  h1: {switch: s1, max_rate: 1.1Mbit}
  h2: {switch: s2}
  h4: {switch: s1}
flows:
  - name: tv
    from: h1
    to: h2
    match: {protocol: udp, port: 5201}
    utility: {ladder: [[1Mbit, 1], [5Mbit, 2]]}
    paths: [[s1, s3, s4, s2]]
settings: {police: true}
"""
GRANT = {"tv": 1e6}
EVERY_ETHERTYPE = 3


@pytest.fixture(scope="module")
def running(make_shared_lab):
    lab = make_shared_lab(NETWORK, tls=True)
    lab.start_agents()
    lab.start_controller()
    lab.wait_for_network()
    lab.wait_for_flows()
    lab.start_traffic("tv", rate_bps=6e6)
    wait_for_grants(lab, GRANT)
    assert lab.ping("h4", "h2", 5)
    return lab


@pytest.fixture
def lab(running):
    yield running
    wait_for_grants(running, GRANT)
    assert set(re.findall(r"(\w+) left", running.controller.log)) <= {"s3"}  # which a test reconnects


class Wire:
    """A host's own cable."""

    def __init__(self, lab, host):
        self.socket = lab.socket(host, socket.AF_PACKET, socket.SOCK_RAW)
        self.socket.bind((HOST_INTERFACE, EVERY_ETHERTYPE))
        self.socket.settimeout(20)
        self.mac = self.socket.getsockname()[4]

    def send(self, ethertype, payload, destination=protocol.CONTROLLER_MAC, source=None):
        self.socket.send(destination + (source or self.mac) + ethertype.to_bytes(2, "big") + payload)

    def say(self, message, source=None):
        self.send(protocol.ETHERTYPE, protocol.encode(message), source=source)

    def hear(self, ethertype):
        return next(f for f in iter(lambda: self.socket.recv(2000), b"") if frames.ethertype(f) == ethertype)

    def arp(self, claim, target, kind=1, destination=b"\xff" * 6):
        addresses = socket.inet_aton(claim), socket.inet_aton(target)
        request = struct.pack("!HHBBH6s4s6x4s", 1, frames.IPV4, 6, 4, kind, self.mac, *addresses)
        self.send(frames.ARP, request, destination)


@pytest.fixture
def wires(lab):
    wires = {host: Wire(lab, host) for host in lab.scenario.hosts}
    yield wires
    for wire in wires.values():
        wire.socket.close()


def ip(lab, host):
    return lab.scenario.hosts[host].ip


def dropped(lab, reason):
    return lab.state().dropped_messages.get(reason, 0)


def test_a_peer_with_no_certificate_is_not_taken_for_a_switch(lab):
    assert "ssl:" in lab.run("s1", "ovs-vsctl", "get-controller", lab.layout.bridges["s1"])
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    plain = socket.create_connection(("127.0.0.1", lab.openflow_port), timeout=20)
    with pytest.raises((ssl.SSLError, ConnectionError, EOFError)), context.wrap_socket(plain) as peer:
        if not peer.recv(8):  # a switch would be greeted
            raise EOFError
    joins = lab.controller.log.count("switch s3 joined")
    lab.run("s3", "ovs-appctl", "bridge/reconnect", lab.layout.bridges["s3"])
    lab.controller.wait_for_log("switch s3 joined", joins + 1)


def test_a_host_cannot_withdraw_or_register_anothers_flows(lab, wires):
    session = protocol.decode(wires["h1"].hear(protocol.ETHERTYPE)[frames.HEADER :]).session
    withdrawal, misfit = protocol.Withdraw(session, tuple(range(10))), wires["h4"]
    misfit.say(withdrawal)
    misfit.say(withdrawal, source=wires["h1"].mac)
    misfit.say(protocol.Register(7, 1, "theirs", "h1", "fast", ip(lab, "h1"), ip(lab, "h2")))
    answer = protocol.decode(misfit.hear(protocol.ETHERTYPE)[frames.HEADER :])
    assert answer.reason == f"{ip(lab, 'h1')} is another host's address"
    assert list(lab.granted_bps()) == ["tv"]


def test_a_host_cannot_take_anothers_address(lab, wires):
    def lie():
        wires["h4"].arp(ip(lab, "h2"), ip(lab, "h1"), kind=2, destination=wires["h1"].mac)
        return any(f"claims {ip(lab, 'h2')}" in warning for warning in lab.state().warnings)

    lab.wait_until(lie, "the claim is reported")
    assert wires["h2"].mac.hex(":") in lab.run("h1", "ip", "neighbour", "show", ip(lab, "h2"))


def test_hosts_cannot_fake_a_link_with_forged_or_relayed_probes(lab, wires):
    before = dropped(lab, "false link")
    wires["h4"].socket.send(frames.probe(b"a guess", 2, 3, 0.0))
    wires["h4"].socket.send(wires["h2"].hear(frames.LLDP))
    lab.wait_until(lambda: dropped(lab, "false link") == before + 1, "the relayed probe is dropped")
    assert sum(None not in (each.source_port, each.target_port) for each in lab.state().links) == 8


def test_a_path_tag_from_a_host_without_a_grant_means_nothing(lab):
    def managed_packets():
        rules = [
            rule for rule in ofctl(lab, "dump-flows", "s1", "table=100").splitlines() if "nw_tos" in rule
        ]
        assert rules
        return all(f"dl_src={h1.mac}" in rule and f"in_port={h1.port}," in rule for rule in rules)

    h1 = next(host for host in lab.state().hosts if host.name == "h1")
    assert managed_packets()
    with (
        lab.socket("h4", kind=socket.SOCK_DGRAM) as sender,
        lab.socket("h2", kind=socket.SOCK_DGRAM) as receiver,
    ):
        receiver.bind(("", 7000))
        receiver.settimeout(20)
        receiver.setsockopt(socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, protocol.tag(0) << 2)
        sender.sendto(b"hello", (ip(lab, "h2"), 7000))
        (option,) = receiver.recvmsg(100, 100)[1]
    assert option[2][0] >> 2 == protocol.tag(0), "a switch that obeys a tag clears it"


def test_bad_messages_and_a_flood_of_arp_are_counted_and_disturb_nobody(lab, wires):
    session = protocol.decode(wires["h1"].hear(protocol.ETHERTYPE)[frames.HEADER :]).session
    wires["h4"].send(protocol.ETHERTYPE, b"NUM\x01\x00\x09rubbish")
    wires["h1"].say(protocol.Report(session, 2**32 - 1, (1,), (0,), np.full(9, np.inf, "<f4").tobytes()))
    lab.wait_until(lambda: dropped(lab, "malformed") and dropped(lab, "non-finite"), "both are counted")
    stream, rounds = Numbered(lab, "h2", "h1", 7001), lab.state().round
    stream.wait_for(1)
    first = stream.sent

    def flood():
        for number in range(200):
            wires["h4"].arp(ip(lab, "h4"), f"10.9.9.{number}")
        state = lab.state()
        assert state.flows[0].granted_bps == pytest.approx(GRANT["tv"], rel=0.01)
        return state.dropped_messages.get("too frequent") and state.round > rounds + 15

    lab.wait_until(flood, "the flood is counted while the rounds go on")
    assert stream.lost_since(first) == []
    stream.stop()


def test_a_host_that_ignores_its_grant_is_reported_and_policed(lab):
    device, root = re.search(r"htb (\w+:) dev (\S+)", lab.run("h1", "tc", "qdisc", "show")).group(2, 1)
    queue = re.search(r"class htb (\S+)", lab.run("h1", "tc", "class", "show", "dev", device))[1]
    lab.run(
        "h1", "tc", "class", "change", "dev", device, "parent", root, "classid", queue, "htb", "rate", "6mbit"
    )
    lab.controller.wait_for_log("host h1 sends well over its grant")
    lab.wait_until(lambda: 0 < lab.traffic["tv"].received_bps() < 1.5e6, "the meter holds it")
    assert link(lab, "h1>s1").load_bps > 5e6
