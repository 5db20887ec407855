"""What a host may not do."""

import random

import numpy as np
import pytest
from msgspec import structs

from ryu_num import protocol
from ryu_num.controller import frames
from tests.controller.test_sharing import LINE, WHOLE, has
from tests.controller.world import BROADCAST, World


@pytest.fixture
def world():
    world = World("diamond").start()
    world.run(1)
    return world


def say(world, name, message):
    payload = message if isinstance(message, bytes) else protocol.encode(message)
    world.send(name, world.hosts[name].frame(protocol.CONTROLLER_MAC, protocol.ETHERTYPE, payload))
    world.run(0.01)


def last_heard(world, name, ethertype):
    return next(frame for frame in reversed(world.hosts[name].inbox) if frames.ethertype(frame) == ethertype)


def request(**changes):
    return structs.replace(protocol.Register(99, 1, "x", "h4", "fast", "10.0.0.4", "10.0.0.1"), **changes)


def test_a_host_cannot_withdraw_or_register_anothers_flows(world):
    session = protocol.decode(last_heard(world, "h1", protocol.ETHERTYPE)[frames.HEADER :]).session
    withdrawal = protocol.Withdraw(session, (1, 2))
    say(world, "h4", withdrawal)
    forged = world.hosts["h1"].frame(protocol.CONTROLLER_MAC, protocol.ETHERTYPE, protocol.encode(withdrawal))
    world.send("h2", forged)
    say(world, "h4", request(source_ip="10.0.0.1", destination_ip="10.0.0.3"))
    answer = protocol.decode(last_heard(world, "h4", protocol.ETHERTYPE)[frames.HEADER :])
    assert answer.reason == "10.0.0.1 is another host's address"
    world.run(1)
    assert has(world, WHOLE)
    assert not [line for line in world.log() if " left" in line]


@pytest.mark.parametrize("vlan", [b"", b"\x81\x00\x00\x00"])
def test_a_host_cannot_take_anothers_address(world, vlan):
    victim = world.hosts["h1"]
    lie = world.hosts["h4"].arp(victim.ip, bytes.fromhex(victim.mac.replace(":", "")), claim="10.0.0.3")
    lie = lie[:12] + vlan + lie[12:]
    for _ in range(4):
        world.send("h4", lie)
        world.run(0.4)
    assert lie not in victim.inbox
    assert world.core.hosts.by_ip["10.0.0.3"].mac == world.hosts["h3"].mac
    assert "claims 10.0.0.3" in world.state().warnings[0]


def test_hosts_cannot_fake_a_link_with_forged_or_relayed_probes(world):
    world.talk("h1", "h3")
    world.run(5)
    for sender, other in (("h1", "h3"), ("h3", "h1")):
        switch, port = world.hosts[other].end
        world.send(sender, frames.probe(b"a guess", switch.dpid, port, world.now))
        world.send(sender, probes(world, other))
    world.run(0.5)
    assert len(world.core.topology.links) == 4
    assert world.state().dropped_messages["false link"] == 2


def probes(world, name):
    switch, port = world.hosts[name].end
    sent = (
        c for dpid, c in reversed(world.commands) if dpid == switch.dpid and getattr(c, "ports", 0) == (port,)
    )
    return next(c.frame for c in sent if frames.ethertype(c.frame) == frames.LLDP)


def test_path_tags_mean_nothing_without_a_grant(world):
    world.talk("h4", "h1")
    tv = world.scenario.flows[0]
    for source, destination, fields in (("h4", "h1", {}), ("h2", "h3", {"ipv4_src": "10.0.0.1"})):
        ways = [
            world.trace(source, world.packet(source, destination, tv, slot, **fields))
            for slot in (None, 0, 1)
        ]
        assert ways[0] == ways[1] == ways[2]


@pytest.mark.parametrize("police", [False, True])
def test_a_host_well_over_its_grant_is_reported_and_policed_on_request(police):
    world = World(
        LINE.replace("h1: {switch: s1}", "h1: {switch: s1, max_rate: 2Mbit}"), settings={"police": police}
    )
    world.start()
    world.streams["h1", "h3"] = 4e6
    world.run(3.5)
    assert "host h1 sends well over its grant" in world.state().warnings[0]
    packet, switch = world.packet("h1", "h3", world.scenario.flows[0]), world.switches["s1"]
    meters = {
        e.meter for e in switch.entries.values() if ("tcp_dst", packet["tcp_dst"]) in getattr(e, "match", ())
    }
    assert [switch.entries["meter", meter].rate for meter in meters if meter] == [2300] * police
    world.streams.clear()
    world.run_until(lambda: not world.state().warnings, 2)


def test_bad_messages_are_counted_and_disturb_nothing(world):
    session = protocol.decode(last_heard(world, "h1", protocol.ETHERTYPE)[frames.HEADER :]).session
    good = protocol.encode(protocol.Withdraw(session, (1,)))
    for message in (
        good[:-1],
        good.ljust(1501),
        good[:3] + b"\x09" + good[4:],
        protocol.Report(session, 2**32 - 1, (1,), (0,), np.full(9, np.nan, "<f4").tobytes()),
        protocol.Withdraw(session + 1000, (1,)),
    ):
        say(world, "h1", message)
    for number in range(2000):
        world.send("h4", world.hosts["h4"].arp(f"10.9.{number // 250}.{number % 250}"))
    world.run(1)
    dropped = world.state().dropped_messages
    assert dropped.pop("too frequent") > 1000
    assert dropped == dict.fromkeys(("malformed", "oversized", "other version", "non-finite", "stale"), 1)
    assert has(world, WHOLE)


def test_a_name_cannot_forge_a_line_of_the_log(world):
    say(world, "h4", request(name="x\nlink s1-s2 down\x1b[2J"))
    assert "flow x?link s1-s2 down?[2J admitted: h4 to 10.0.0.1, 2 paths" in world.log()


def test_mangled_frames_raise_nothing_and_leave_other_hosts_alone(world):
    dice, host = random.Random(1), world.hosts["h4"]
    messages = [
        request(paths=(("s4", "s2", "s1"), ()), held_paths=(7, 7, 0), curve=((0, 0), (1e6, 1))),
        request(flow=2, port=80, split="connection"),
        request(flow=3, port=81, split="none", destination_ip="10.0.0.2"),
        protocol.Report(99, 5, (1, 2), (1, 2), np.arange(40, dtype="<f4").tobytes()),
        protocol.Withdraw(99, (1,)),
        protocol.Refuse(99, 1, "no"),
    ]
    samples = [host.frame(protocol.CONTROLLER_MAC, protocol.ETHERTYPE, protocol.encode(m)) for m in messages]
    samples += [host.arp("10.0.0.1"), host.frame(BROADCAST, frames.IPV6, frames.who_has("fd00::1")[14:])]
    switch, port = host.end
    for _ in range(100):
        for _ in range(15):
            frame = bytearray(dice.choice(samples))
            for _ in range(dice.randrange(3)):
                frame[dice.randrange(len(frame))] = dice.choice([0, 1, 0x7F, 0xFF, dice.randrange(256)])
            frame = frame[: dice.randrange(len(frame))] if dice.random() < 0.1 else frame
            world.core.frame_received(world.now, switch.dpid, port, bytes(frame))
        world.run(0.05)
    assert world.state().dropped_messages["malformed"] > 100
    assert any("admitted: h4" in line for line in world.log())
    assert has(world, WHOLE)


@pytest.mark.parametrize("seed", range(3))
def test_wild_reports_raise_nothing_and_are_forgotten_with_their_flow(world, seed):
    dice = np.random.default_rng(seed)
    say(world, "h4", request())
    edition = protocol.decode(last_heard(world, "h4", protocol.ETHERTYPE)[frames.HEADER :]).edition
    for _ in range(30):
        width = world.core.rounds._flows.columns.width(2)
        values = dice.choice([-9e29, -1, 0, 1e-38, 1, 1e7, 9e29], width).astype("<f4")
        say(world, "h4", protocol.Report(99, world.core.rounds.number, (1,), (edition,), values.tobytes()))
        world.state()
    assert len(world.state().flows) == 5
    world.run(3)
    world.run_until(lambda: has(world, WHOLE) and len(world.state().flows) == 4, 4)
