"""The faults that the soak draws from. Each is a context: the fault lasts until it is left."""

from __future__ import annotations

import random
import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.faults.rig import NETWORK
from ryu_num import protocol
from ryu_num.controller import frames
from topologies.testbed import Lab
from topologies.testbed.layout import HOST_INTERFACE


@contextmanager
def downed_port(lab: Lab, dice: random.Random) -> Iterator[None]:
    link = dice.choice(lab.scenario.links)
    lab.set_link(link.a, link.b, up=False)
    yield
    lab.set_link(link.a, link.b, up=True)


@contextmanager
def flapping_port(lab: Lab, dice: random.Random) -> Iterator[None]:
    link = dice.choice(lab.scenario.links)
    for up in (False, True) * 4:
        lab.set_link(link.a, link.b, up)
        lab.ping("h4", "h2")
    yield


@contextmanager
def silent_or_slow_link(lab: Lab, dice: random.Random) -> Iterator[None]:
    link = dice.choice(lab.scenario.links)
    if dice.random() < 0.6:
        lab.silence(link.a, link.b)
    else:
        lab.shape(link.a, link.b, link.capacity_bps / 2)
    yield
    lab.silence(link.a, link.b, False)
    lab.shape(link.a, link.b, link.capacity_bps)


@contextmanager
def killed_controller(lab: Lab, dice: random.Random) -> Iterator[None]:
    lab.controller.kill()
    yield
    lab.start_controller()


@contextmanager
def killed_agent(lab: Lab, dice: random.Random) -> Iterator[None]:
    host = dice.choice(list(lab.agents))
    lab.agents[host].kill()
    yield
    lab.start_agent(host).wait_for_log("managing")


@contextmanager
def switch_trouble(lab: Lab, dice: random.Random) -> Iterator[None]:
    """A switch reconnects, loses its groups or refuses rules; or all restart, with their counters at zero."""
    switch = dice.choice(list(lab.scenario.switches))
    bridge, kind = lab.layout.bridges[switch], dice.randrange(4)
    if kind == 0:
        lab.run(switch, "ovs-appctl", "bridge/reconnect", bridge)
    elif kind == 1:
        lab.run(switch, "ovs-ofctl", "-O", "OpenFlow13", "del-groups", bridge)
    elif kind == 2:
        lab.restart_switches()
    else:
        table = ("--id=@t", "create", "Flow_Table", "flow_limit=1", "overflow_policy=refuse")
        lab.run(switch, "ovs-vsctl", "--", *table, "--", "set", "Bridge", bridge, "flow_tables:102=@t")
    yield
    lab.run(switch, "ovs-vsctl", "clear", "Bridge", bridge, "flow_tables")


@contextmanager
def reload(lab: Lab, dice: random.Random) -> Iterator[None]:
    process = dice.choice([lab.controller, *lab.agents.values()])
    if process.running:
        text = dice.choice([NETWORK, NETWORK[: NETWORK.index("6Mbit")]])
        answer = "stay in place" if process is lab.controller and text != NETWORK else "reloaded"
        answers = process.log.count(answer)
        lab.write(text)
        process.signal(signal.SIGHUP)
        process.wait_for_log(answer, answers + 1)
        lab.write(NETWORK)
    yield


@contextmanager
def unmanaged_traffic(lab: Lab, dice: random.Random) -> Iterator[None]:
    udp = dice.random() < 0.5
    transfer = lab.iperf("h2", "h4", dice.randrange(6000, 30000), udp=udp, rate_bps=3e6 if udp else None)
    yield
    transfer.stop()


@contextmanager
def rubbish(lab: Lab, dice: random.Random) -> Iterator[None]:
    with lab.socket("h4", socket.AF_PACKET, socket.SOCK_RAW) as wire:
        wire.bind((HOST_INTERFACE, 0))
        mac = wire.getsockname()[4]
        for number in range(250):
            question = frames.who_has(f"10.9.9.{number}")
            wire.send(question[:6] + mac + question[12:])
            header = protocol.CONTROLLER_MAC + mac + protocol.ETHERTYPE.to_bytes(2, "big")
            wire.send(header + b"NUM\x01\x00\x20" + dice.randbytes(32))
    yield


KILLS = (killed_controller, killed_agent)
OTHERS = (downed_port, flapping_port, silent_or_slow_link, switch_trouble, reload, unmanaged_traffic, rubbish)
