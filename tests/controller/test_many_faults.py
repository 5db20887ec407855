"""Faults by the thousand, faster than the controller can finish with any of them.

RYU_NUM_FAULT_SEEDS=40 runs more of them.
"""

import os
import random

import pytest

from ryu_num.controller.entries import Rule
from tests.controller.world import World

FAULTS = 500
NETWORK = """
links:
  - {between: [s1, s2], capacity: 10Mbit}
  - {between: [s2, s3], capacity: 10Mbit}
  - {between: [s3, s4], capacity: 8Mbit}
  - {between: [s4, s5], capacity: 6Mbit}
  - {between: [s5, s1], capacity: 6Mbit}
  - {between: [s2, s5], capacity: 4Mbit}
  - {between: [s2, s4], capacity: 4Mbit}
hosts: {h1: {switch: s1}, h3: {switch: s3}, h4: {switch: s4}}
flows:
  - {name: a, from: h1, to: h3, utility: {points: [[4Mbit, 4], [30Mbit, 9]]}}
  - {name: b, from: h1, to: h4, utility: {ladder: [[1Mbit, 2], [3Mbit, 4]]}}
  - {name: c, from: h4, to: h1, utility: {points: [[30Mbit, 3]]}, split: none}
"""


def inflict(world, dice):
    link = dice.choice(list(world.cables))
    name = dice.choice(list(world.switches))
    switch, host, heal = world.switches[name], dice.choice(["h1", "h4"]), dice.random() < 0.7
    kind = dice.choice(
        ["port"] * 3 + ["silent", "slow", "switch", "late", "refuse", "remove", "agent", "restart"]
    )
    if kind == "port":
        world.set_link(*link, up=heal)
    elif kind == "silent":
        world.cables[link].silent = not heal
    elif kind == "slow":
        world.streams["h3", "h1"] = 0 if heal else 5e6
        world.cables["s1", "s2"].rate_bps = 10e6 if heal else 3e6
    elif kind == "switch":
        world.disconnect(name)
        if dice.random() < 0.3:
            switch.wipe()
            switch.sent_bytes = dict.fromkeys(switch.ports, 0)
        if heal:
            world.connect(name)
    elif kind == "late":
        switch.delay_s, switch.counts = (0.001, True) if heal else (dice.random() / 2, dice.random() < 0.5)
    elif kind == "refuse":
        switch.refuses = lambda entry: not heal and dice.random() < 0.3
    elif kind == "remove":
        keys = [key for key, entry in switch.entries.items() if isinstance(entry, Rule)]
        world.remove_entry(switch, dice.choice(keys or [None]))
    elif kind == "agent":
        world.hosts[host].agent = None
        if heal:
            world.start_agent(host)
    elif dice.random() < 0.15:
        world.start_controller()


def mend_all(world):
    world.streams.clear()
    world.cables["s1", "s2"].rate_bps = 10e6
    for link, cable in world.cables.items():
        cable.silent = False
        world.set_link(*link, up=True)
    for name, switch in world.switches.items():
        switch.delay_s, switch.counts, switch.refuses = 0.001, True, lambda entry: False
        world.connect(name)
    for name in ("h1", "h4"):
        if not world.hosts[name].agent:
            world.start_agent(name)


def worth(world):
    granted = world.granted()
    return sum(float(flow.utility(granted[flow.name] * 1.0001e6)) for flow in world.scenario.flows)


def rule_counts(world):
    """A flow's slots may come out in another order, so the entries themselves may differ."""
    return [
        sum(e.table < 101 and e.priority != 50 for e in s.entries.values() if isinstance(e, Rule))
        for s in world.switches.values()
    ]


@pytest.mark.parametrize("seed", range(int(os.environ.get("RYU_NUM_FAULT_SEEDS", 4))))
def test_no_mix_of_faults_makes_a_loop_or_leaves_a_trace(seed):
    dice, world = random.Random(seed), World(NETWORK).start()
    world.talk("h3", "h1")
    world.run(2)
    best, counts = worth(world), rule_counts(world)
    for _ in range(FAULTS):
        inflict(world, dice)
        world.run(dice.expovariate(30))
        world.state()
        for flow in world.scenario.flows:
            for slot in (None, 0, 1, 2, 3):
                world.trace(flow.source, world.packet(flow.source, flow.destination, flow, slot, hash=seed))
    mend_all(world)
    world.talk("h3", "h1")
    world.run_until(lambda: all(link.state == "up" for link in world.state().links), 30)
    world.run_until(lambda: worth(world) > 0.98 * best and not world.state().warnings, 60)
    world.run_until(lambda: rule_counts(world) == counts, 15)
    world.run(5)
    for switch in world.switches.values():
        assert switch.entries == world.core._reconciler._tables[switch.dpid].wanted
    for flow in world.scenario.flows:
        assert world.received_bps[flow.name] >= world.granted()[flow.name] * 1e6
