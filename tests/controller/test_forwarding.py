"""Connectivity for hosts that have no agent."""

import itertools
from collections import Counter

import pytest

from ryu_num.controller import frames, messages
from tests.controller.world import BROADCAST, World


def everyone_talks(world):
    pairs = list(itertools.permutations(list(world.hosts)[:6], 2))
    for pair in pairs:
        world.talk(*pair)
    return pairs


@pytest.mark.parametrize("name", ["diamond", "abilene", "fat-tree"])
def test_with_no_file_every_host_reaches_every_other(name):
    world = World(name, file=False).start(agents=False)
    pairs = everyone_talks(world)
    assert all(world.reaches(*pair, hash=number) for pair in pairs for number in (0, 40))
    assert sum(
        link.source_port is not None and link.target_port is not None for link in world.state().links
    ) == (2 * len(world.scenario.links))


def test_a_broadcast_reaches_each_host_once_even_before_any_link_is_known():
    world = World("abilene", file=False)
    world.start_controller()
    sender = world.hosts["h1"]
    for wait_s in (0.004, 0.001, 0.001, 1):
        world.run(wait_s)
        frame = sender.frame(BROADCAST, 0x1234, b"%f" % world.now)
        world.send("h1", frame)
    before = len(world.commands)
    world.run(2)
    assert [host.inbox.count(frame) for host in world.hosts.values()] == [0] + [1] * (len(world.hosts) - 1)
    sent = [c.frame for _, c in world.commands[before:] if isinstance(c, messages.SendFrame)]
    assert sum(frames.ethertype(frame) == 0x1234 for frame in sent) <= len(world.switches)


def test_connections_are_spread_by_the_paths_capacities():
    world = World("diamond").start(agents=False)
    world.talk("h1", "h3")
    middles = Counter(world.trace("h1", world.packet("h1", "h3", hash=n))[1][1][0].dpid for n in range(64))
    assert middles == {2: 40, 3: 24}


def test_any_one_dead_link_is_bypassed_with_no_controller_and_no_two_make_a_loop():
    world = World("abilene").start(agents=False)
    pairs = everyone_talks(world)
    world.core = None
    links = [(link.a, link.b) for link in world.scenario.links]
    for first in links:
        world.set_link(*first, up=False)
        assert all(world.reaches(*pair, hash=number) for pair in pairs for number in (0, 63)), first
        for second in links[: links.index(first)]:
            world.set_link(*second, up=False)
            for pair in pairs[::3]:
                world.trace(pair[0], world.packet(*pair))
            world.set_link(*second, up=True)
        world.set_link(*first, up=True)


def test_a_host_that_moves_is_followed():
    world = World("diamond", file=False).start(agents=False)
    world.talk("h1", "h3")
    world.plug("h3", "s2")
    world.run(0.1)
    world.talk("h3", "h1")
    world.run_until(lambda: world.reaches("h1", "h3"), 1.5)
    assert {host.name: host.switch for host in world.state().hosts}["10.0.0.3"] == "s2"


def test_a_network_that_is_built_anew_with_the_same_addresses_works_at_once():
    world = World("diamond", file=False).start(agents=False)
    world.talk("h1", "h3")
    for host in world.hosts.values():
        host.mac = "06" + host.mac[2:]
    for name, switch in world.switches.items():
        world.disconnect(name)
        switch.wipe()
        switch.ports = {n: port._replace(mac="ba" + port.mac[2:]) for n, port in switch.ports.items()}
        world.connect(name)
    world.run(0.3)
    world.talk("h1", "h3")
    assert world.reaches("h1", "h3")


def test_unknown_capacities_get_one_warning_with_the_line_to_add():
    world = World("diamond", file=False).start(agents=False)
    world.core.set_shapers(world.now, {})
    world.run(2)
    (warning,) = [line for line in world.log() if "capacity" in line]
    assert "capacity: 10Mbit}" in warning

    ports = [port for switch in world.switches.values() for port in switch.ports.values()]
    world.core.set_shapers(world.now, {(port.name, port.mac): 7e6 for port in ports})
    world.run(0.2)
    assert (world.link("s1>s2").capacity_bps, world.link("s1>s2").capacity_from) == (7e6, "shaper")
    assert not world.state().warnings
