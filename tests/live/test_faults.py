"""One fault after another on one running network. Each test leaves it whole again."""

import re
import signal
import time

import pytest

from benchmarks.faults import rig
from benchmarks.faults.rig import NETWORK, WHOLE, WITHOUT_S1_S2, link, ofctl, wait_for_grants


@pytest.fixture(scope="module")
def running(make_shared_lab):
    lab = make_shared_lab(NETWORK)
    call = rig.start(lab)
    yield lab, call
    call.stop()


@pytest.fixture
def lab(running):
    lab, call = running
    yield lab
    wait_for_grants(lab, WHOLE)
    call.wait_for(1)
    assert all(transfer.running for transfer in lab.traffic.values()), "a connection was reset"


@pytest.fixture
def call(running):
    return running[1]


def warns(lab, text):
    return any(text in warning for warning in lab.state().warnings)


def test_a_killed_controller_loses_no_packet_and_its_successor_changes_no_rule_or_rung(lab, call):
    ofctl(lab, "add-flow", "s2", "table=7,cookie=0x77,ip,nw_dst=192.0.2.1,actions=drop")
    call.wait_for(50)
    first, killed_at = call.sent, time.monotonic()
    told = {host: len(agent.log) for host, agent in lab.agents.items()}
    lab.controller.kill()
    call.wait_for(100)
    assert lab.traffic["tv"].received_bps() == pytest.approx(WHOLE["tv"], rel=0.15)

    lab.start_controller()
    lab.wait_for_network()
    lab.wait_for_flows()
    wait_for_grants(lab, WHOLE)
    assert call.lost_since(first) == []
    least_age_s = time.monotonic() - killed_at
    dumps = "".join(ofctl(lab, "dump-flows", switch) for switch in lab.scenario.switches)
    assert min(map(float, re.findall(r"duration=([\d.]+)s", dumps))) > least_age_s
    assert "nw_dst=192.0.2.1" in dumps
    for host, agent in lab.agents.items():
        assert not re.search(r"flow (tv|call) ", agent.log[told[host] :])


def test_a_switch_that_reconnects_loses_no_packet(lab, call):
    first, joins = call.sent, lab.controller.log.count("switch s2 joined")
    lab.run("s2", "ovs-appctl", "bridge/reconnect", lab.layout.bridges["s2"])
    lab.controller.wait_for_log("switch s2 joined", joins + 1)
    assert call.lost_since(first) == []


def test_switches_that_restart_with_no_rules_and_no_counts_get_their_rules_back(lab, call):
    before = {entry for entry in rig.entries(lab) if "table=102" in entry}
    lab.restart_switches()
    call.wait_for(10)
    lab.wait_until(lambda: before <= rig.entries(lab), "the routes are back")


def test_a_silent_link_is_avoided_and_its_return_loses_no_packet(lab, call):
    lab.silence("s1", "s2")
    lab.controller.wait_for_log("link s1-s2 down: its ports are up")
    wait_for_grants(lab, WITHOUT_S1_S2)
    lab.wait_until(lambda: lab.traffic["tv"].received_bps(0.5) > 2.5e6, "the television goes round it")
    first = call.sent
    lab.silence("s1", "s2", False)
    wait_for_grants(lab, WHOLE)
    assert call.lost_since(first) == []


def test_a_refused_rule_is_named_and_tried_again(lab, call):
    lab.expect("switch s3 refused the rule table=102")
    lab.set_link("s2", "s3", up=False)
    lab.wait_until(lambda: link(lab, "s2>s3").state == "down", "the link is down")

    def labels():
        return ofctl(lab, "dump-flows", "s3", "table=102", "--no-stats").splitlines()

    whole = len(labels())
    lab.wait_until(lambda: len(labels()) < whole, "the routes over it are removed")
    bridge = lab.layout.bridges["s3"]
    table = ("--id=@t", "create", "Flow_Table", "flow_limit=1", "overflow_policy=refuse")
    lab.run("s3", "ovs-vsctl", "--", *table, "--", "set", "Bridge", bridge, "flow_tables:102=@t")
    lab.set_link("s2", "s3", up=True)
    lab.wait_until(lambda: warns(lab, "switch s3 refused the rule table=102"), "the refusal is reported")
    call.wait_for(10)
    lab.run("s3", "ovs-vsctl", "clear", "Bridge", bridge, "flow_tables")
    lab.wait_until(lambda: len(labels()) == whole and not warns(lab, "refused"), "the rules are taken")


def test_two_failures_and_then_a_partition_make_no_loop_and_heal(lab, call):
    first = len(call.arrived)
    lab.set_link("s1", "s2", up=False)
    lab.set_link("s3", "s4", up=False)
    wait_for_grants(lab, {"call": 0.5e6})
    lab.wait_until(lambda: 0 < lab.granted_bps()["backup"] < 2e6, "the flows share the one way left")
    call.wait_for(10)
    lab.set_link("s2", "s3", up=False)
    wait_for_grants(lab, {"tv": 0, "call": 0, "backup": 0})
    # A looping packet would keep a link full for ever.
    lab.wait_until(lambda: all(each.load_bps < 1e6 for each in lab.state().links), "every link is idle")
    for ends in (("s1", "s2"), ("s3", "s4"), ("s2", "s3")):
        lab.set_link(*ends, up=True)
    call.wait_for(10)
    assert len(set(call.arrived[first:])) == len(call.arrived[first:])


def test_sighup_takes_up_a_good_file_with_no_loss_and_keeps_the_settings_on_a_bad_one(lab, call):
    lab.write(NETWORK.replace("10Mbit}", "10}", 1))
    lab.controller.signal(signal.SIGHUP)
    lab.controller.wait_for_log("the running settings stay in place")
    assert re.search(r"stay in place: .*scenario.yaml\D+3", lab.controller.log)
    assert link(lab, "s1>s2").capacity_bps == 10e6

    first = call.sent
    for path in (["s1", "s3", "s2", "s4"], ["s1", "s2", "s4"], None):
        lab.write(NETWORK.replace("name: call", f"name: call\n    paths: [{path}]") if path else NETWORK)
        reloads = lab.controller.log.count("reloaded")
        lab.controller.signal(signal.SIGHUP)
        lab.controller.wait_for_log("reloaded", reloads + 1)
        wait_for_grants(lab, WHOLE)
        paths = [each.nodes for flow in lab.state().flows if flow.name == "call" for each in flow.paths]
        assert paths == [path] if path else len(paths) > 1
    assert call.lost_since(first) == []


def test_a_flapping_link_is_left_out(lab):
    def flap():
        for state in ("down", "up"):
            lab.set_link("s2", "s3", up=state == "up")
            lab.wait_until(
                lambda state=state: (link(lab, "s2>s3").state == "down") == (state == "down"), state
            )
        return link(lab, "s2>s3").state == "damped"

    lab.wait_until(flap, "the link is damped")
    assert warns(lab, "link s2-s3 is flapping")
    lab.wait_until(lambda: link(lab, "s2>s3").state == "up", "it is trusted again")


def test_a_slow_link_is_reported_and_priced_at_what_it_carries(lab):
    lab.shape("s2", "s4", 4e6)
    lab.wait_until(lambda: warns(lab, "link s2-s4 is slower than declared"), "the link is found out")
    assert link(lab, "s2>s4").capacity_bps == pytest.approx(4e6, rel=0.1)
    wait_for_grants(lab, {"tv": 6e6})
    lab.wait_until(lambda: lab.traffic["tv"].received_bps() > 5.5e6, "the television gets its new rung")
    lab.shape("s2", "s4", 10e6)
    for up in (False, True):  # a link that is plugged in again gets its declared rate at once
        lab.set_link("s2", "s4", up)
        lab.wait_until(lambda: not warns(lab, "slower"), "the finding is dropped")
