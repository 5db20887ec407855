"""One fault at a time."""

import pytest

from benchmarks.faults.rig import NETWORK
from ryu_num.controller import pipeline
from ryu_num.controller.entries import Group, Rule
from tests.controller.test_sharing import DEGRADED, LINE, WHOLE, has
from tests.controller.world import STEP_S, World


def loses_nothing(world, seconds, step_s=STEP_S):
    for _ in range(round(seconds / step_s)):
        world.run(step_s)
        for host in [host for host in world.hosts.values() if host.agent]:
            for number, pacing in host.agent.pacing(world.now).items():
                flow = host.flows[number]
                slots = [slot for slot, share in enumerate(pacing.shares) if share]
                assert all(world.reaches(host.name, flow.destination, flow=flow, slot=slot) for slot in slots)
                assert world.reaches(flow.destination, host.name)


@pytest.mark.parametrize("name", ["diamond", "abilene"])
def test_a_restarted_controller_changes_no_rule_and_no_rung(name):
    world = World(name).start()
    world.run(2)
    granted = world.granted()
    world.core = None
    loses_nothing(world, 3, 1)
    before = len(world.commands)
    world.start_controller()
    for _ in range(35):
        loses_nothing(world, 0.2, 0.2)
        assert world.granted() == pytest.approx(granted, rel=0.01)
    assert world.changes(before) == []
    assert world.state().settled
    assert len(world.state().flows) == len(granted)


def test_the_rules_do_not_depend_on_the_order_in_which_links_came_up():
    worlds = World(NETWORK), World(NETWORK)
    for ends in (("s2", "s3"), ("s2", "s4")):
        worlds[1].set_link(*ends, up=False)
    for world in worlds:
        world.start(agents=False)
        for ends in world.cables:
            world.set_link(*ends, up=True)
        world.run(3)
    first, second = ([switch.entries for switch in world.switches.values()] for world in worlds)
    assert first == second


def test_a_restarted_controller_waits_for_switches_that_come_back_late():
    world = World("diamond").start()
    world.run(2)
    before = len(world.commands)
    world.start_controller(away=["s2"])
    world.run(6)
    world.connect("s2")
    world.run(5)
    assert world.changes(before) == []
    assert has(world, WHOLE)


def test_a_dead_agents_share_is_freed_and_its_rules_removed():
    world = World(LINE).start()
    world.hosts["h1"].agent = None
    world.run_until(lambda: not world.state().flows, 3)
    world.run(2)
    assert world.reaches("h1", "h3")
    assert not any(key[0] == pipeline.FLOWS and "ip_dscp" in str(key) for key in world.switches["s1"].entries)


def test_a_switch_that_restarts_empty_gets_its_entries_again():
    world = World("diamond").start()
    world.run(2)
    switch = world.switches["s1"]
    entries = dict(switch.entries)
    world.disconnect("s1")
    switch.wipe()
    switch.sent_bytes = dict.fromkeys(switch.ports, 0)
    world.run(0.3)
    world.connect("s1")
    world.run(3)
    assert switch.entries == entries
    assert has(world, WHOLE)


def test_a_rule_that_someone_removes_is_put_back():
    world = World("diamond").start()
    switch = world.switches["s1"]
    entries = dict(switch.entries)
    world.remove_entry(switch, next(key for key, entry in entries.items() if isinstance(entry, Group)))
    world.run(0.1)
    assert switch.entries == entries


def test_a_switch_that_counts_nothing_still_carries_its_flows():
    world = World("diamond")
    world.switches["s1"].counts = world.switches["s2"].counts = False
    world.start().run(3)
    assert has(world, WHOLE)
    assert not [line for line in world.log() if "down" in line]


def test_a_slow_switch_delays_nobody_elses_round():
    def rounds_in_two_seconds(delay_s):
        world = World("diamond", settings={"algorithm": "ctaa"})
        world.start_controller()
        world.start_agent("h1")
        world.run(1)
        world.switches["s3"].delay_s = delay_s
        world.run(2)
        before = world.core.rounds.number
        world.run(2)
        assert not [line for line in world.log() if "down" in line]
        return world.core.rounds.number - before

    assert rounds_in_two_seconds(0.9) == pytest.approx(rounds_in_two_seconds(0.001), abs=1)


def test_a_refused_rule_is_named_and_traffic_keeps_its_old_route_until_it_is_taken():
    world = World("diamond")
    world.set_link("s1", "s2", up=False)
    world.start()
    world.switches["s2"].refuses = lambda entry: isinstance(entry, Rule) and entry.table == pipeline.LABELS
    world.set_link("s1", "s2", up=True)
    loses_nothing(world, 3)
    (warning,) = world.state().warnings
    assert warning.startswith(f"switch s2 refused the rule table={pipeline.LABELS}")
    world.switches["s2"].refuses = lambda entry: False
    world.run_until(lambda: has(world, WHOLE) and not world.state().warnings, 8)
    loses_nothing(world, 1)


def test_a_group_that_is_changed_before_its_refusal_is_heard_is_not_taken_to_be_there():
    world = World("diamond")
    switch = world.switches["s1"]
    switch.refuses, switch.delay_s = lambda entry: isinstance(entry, Group), 0.02
    world.start(agents=False)
    assert world.state().warnings
    switch.refuses = lambda entry: False
    world.run_until(lambda: not world.state().warnings, 6)
    world.run(5)
    assert switch.entries == world.core._reconciler._tables[switch.dpid].wanted


def test_a_path_change_loses_nothing_even_with_a_slow_switch():
    world = World("abilene").start()
    link = world.scenario.links[3]
    world.switches[link.b].delay_s = 0.15
    for up in (False, True):
        world.set_link(link.a, link.b, up)
        loses_nothing(world, 2, 0.04)


def test_a_silent_link_is_avoided_within_a_second_and_used_again():
    world = World("diamond").start()
    world.cables["s1", "s2"].silent = True
    world.run_until(lambda: world.link("s1>s2").state == "silent", 0.8)
    world.run(0.05)
    loses_nothing(world, 0.5)
    world.run_until(lambda: has(world, DEGRADED), 2)
    world.cables["s1", "s2"].silent = False
    world.run_until(lambda: has(world, WHOLE), 3)


def test_a_slow_link_is_priced_at_what_it_carries_and_tried_again():
    world = World(LINE).start()
    world.cables["s1", "s2"].rate_bps = 4e6
    world.run_until(lambda: world.link("s1>s2").capacity_from == "measured", 3)
    world.run(3)
    assert world.granted()["bulk"] == pytest.approx(0.923 * 4, rel=0.02)
    assert "link s1-s2 is slower than declared: it carries 4" in world.state().warnings[0]
    world.cables["s1", "s2"].rate_bps = 10e6
    world.run_until(lambda: world.granted()["bulk"] > 9.1 and not world.state().warnings, 16)


def test_a_link_that_carries_bursts_is_not_taken_for_a_slow_one():
    world = World(LINE).start()
    for rate_bps in (4e6, 8e6) * 10:
        world.cables["s1", "s2"].rate_bps = rate_bps
        world.run(0.2)
    assert not [line for line in world.log() if "slower" in line]


def test_a_flapping_link_is_left_out_until_it_stays_up():
    world = World("diamond").start()
    for _ in range(12):
        for up in (False, True):
            world.set_link("s1", "s2", up)
            world.run(0.25)
    assert world.log().count("link s1-s2 down") <= 3
    assert world.link("s1>s2").state == "damped"
    assert has(world, DEGRADED)
    world.run_until(lambda: has(world, WHOLE), 19)


def test_a_partition_heals():
    world = World("diamond").start()
    for up in (False, True):
        world.set_link("s1", "s2", up)
        world.set_link("s3", "s4", up)
        world.run_until(lambda up=up: has(world, WHOLE if up else dict.fromkeys(WHOLE, 0)), 2)
        assert world.reaches("h1", "h3") == up
