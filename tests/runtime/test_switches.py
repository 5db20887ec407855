"""One real controller process, and switches that are slow, odd or unfit."""

import itertools
import struct
import urllib.error
import urllib.request

import pytest

from ryu_num.controller.entries import COOKIE
from tests.runtime import emulated_switch as openflow
from tests.runtime.emulated_network import Manager, Network

_dpids = itertools.count(1)


@pytest.fixture(scope="module")
def manager(tmp_path_factory):
    with Manager(tmp_path_factory.mktemp("manager")) as manager:
        yield manager.wait_until_listening()


@pytest.fixture
def network(manager):
    network = Network()
    yield network
    network.close()
    assert "Traceback" not in manager.log


@pytest.fixture
def pair(network):
    """Two switches and the cable between them, not yet connected."""
    return tuple(port.switch for port in network.cable(next(_dpids), next(_dpids)))


def link(manager, a, b):
    return next((link for link in manager.state().links if link.id == f"s{a.dpid}>s{b.dpid}"), None)


def join(manager, network, a, b):
    network.connect(manager.port)
    network.until(lambda: a.groups and b.groups and link(manager, a, b).state == "up")


def pass_polls(network, switch, polls=5):
    wanted = switch.heard[openflow.MULTIPART] + polls
    network.until(lambda: switch.heard[openflow.MULTIPART] >= wanted)


def post(manager, path):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return opener.open(f"{manager.url}api/v1/{path}", b"", timeout=30).status
    except urllib.error.HTTPError as error:
        return error.code


def test_counters_that_come_in_parts_make_a_load(manager, network, pair):
    a, b = pair
    a.add_port(), a.add_port()
    a.most_in_a_part, a.ports[1].sending_bps = 1, 8e6
    join(manager, network, a, b)
    network.until(lambda: link(manager, a, b).load_bps == pytest.approx(8e6, rel=0.01))


def test_a_switch_that_counts_nothing_or_has_no_meters_still_works(manager, network, pair):
    a, b = pair
    a.counts, a.ports[1].sending_bps = False, 8e6
    a.unknown_requests = {openflow.METER_FEATURES, openflow.METER_CONFIG}
    a.add_port(), b.add_port()
    join(manager, network, a, b)
    pass_polls(network, a, 10)
    assert (link(manager, a, b).state, link(manager, a, b).load_bps) == ("up", 0)
    assert b.meters and not a.meters


def test_a_refused_poll_is_told_once(manager, network, pair):
    a, b = pair
    a.unknown_requests = {openflow.PORT_STATS}
    join(manager, network, a, b)
    pass_polls(network, a)
    assert manager.log.count(f"switch s{a.dpid} refused to count: OFPBRC_BAD_MULTIPART") == 1


def test_an_error_names_the_rule_that_was_refused(manager, network, pair):
    a, _ = pair
    table_full = (5, 1)
    a.refuses = lambda kind, body: kind == openflow.FLOW_MOD and body[16] == 102 and table_full
    network.connect(manager.port)
    told = f"switch s{a.dpid} refused the rule table=102,priority=1: OFPFMFC_TABLE_FULL"
    network.until(lambda: any(warning.startswith(told) for warning in manager.state().warnings))


def test_a_switch_that_comes_back_is_sent_only_what_it_lost(manager, network, pair):
    a, b = pair
    a.most_in_a_part = 3
    join(manager, network, a, b)
    network.until(lambda: not a.meters)  # those of a port that might have been a host's
    pass_polls(network, a)
    rules, before = dict(a.rules), a.heard.copy()
    a.rules.popitem()
    network.connect(manager.port, a)
    network.until(lambda: a.rules == rules)
    a.lose_rule(next(iter(rules)))
    network.until(lambda: a.rules == rules)
    assert [(a.heard - before)[kind] for kind in (openflow.FLOW_MOD, openflow.GROUP_MOD)] == [2, 0]


def test_a_switch_that_reads_nothing_delays_nobody(manager, network, pair):
    a, b = pair
    slow = network.switch(next(_dpids))
    join(manager, network, a, b)
    network.until(lambda: slow.rules)
    network.freeze(slow)
    for _ in range(300):  # their answers are more than the sockets between us hold
        slow.send(openflow.ECHO, 1, bytes(60_000))
    slow.add_port().set_enabled(True)
    pass_polls(network, a, 10)
    a.ports[1].set_enabled(False)
    network.until(lambda: link(manager, a, b).state == "down")
    assert slow.unsent
    assert f"switch s{slow.dpid} left" not in manager.log


def test_the_api_sets_ports_and_says_when_it_cannot(manager, network, pair):
    a, b = pair
    join(manager, network, a, b)
    assert post(manager, f"links/s{a.dpid}%3Es{b.dpid}/down") == 202
    network.until(lambda: not a.ports[1].enabled and not b.ports[1].enabled)
    a.refuses = lambda kind, body: kind == openflow.PORT_MOD and (7, 4)
    assert post(manager, f"links/s{b.dpid}%3Es{a.dpid}/up") == 202
    network.until(
        lambda: f"switch s{a.dpid} refused to set port s{a.dpid}-eth1: OFPPMFC_EPERM" in manager.log
    )
    network.disconnect(a), network.disconnect(b)
    network.until(lambda: all(f"switch s{each.dpid} left" in manager.log for each in pair))
    assert post(manager, f"links/s{a.dpid}%3Es{b.dpid}/up") == 409
    assert post(manager, "links/nowhere/up") == 404


def test_a_cut_off_message_is_counted_and_the_switch_stays(manager, network, pair):
    a, b = pair
    join(manager, network, a, b)
    a.send(openflow.FLOW_REMOVED, 0, struct.pack("!Q", COOKIE))
    network.until(lambda: manager.state().dropped_messages.get("malformed") == 1)
    pass_polls(network, a)


def test_a_switch_without_openflow_1_3_gets_one_line(manager, network):
    old, before = network.switch(next(_dpids)), len(manager.log)
    old.version = 1
    for _ in range(3):
        network.connect(manager.port)
        network.until(lambda: old.socket is None)
    network.until(lambda: "OpenFlow" in manager.log[before:])
    (line,) = [
        line for line in manager.log[before:].splitlines() if " left" not in line and " down" not in line
    ]
    assert "a switch at 127.0.0.1 does not speak OpenFlow 1.3" in line
    old.version = 4
    network.connect(manager.port)
    network.until(lambda: old.rules and "OpenFlow" not in str(manager.state().warnings))


def test_a_switch_without_groups_gets_one_line_and_no_rules(manager, network):
    plain = network.switch(next(_dpids))
    plain.unknown_requests = {openflow.GROUP_FEATURES, openflow.GROUP_DESC}
    for attempt in (1, 2):
        network.connect(manager.port)
        network.until(lambda attempt=attempt: plain.heard[openflow.BARRIER] == attempt)
    network.until(lambda: f"switch s{plain.dpid} is left out" in manager.log)
    assert manager.log.count(f"switch s{plain.dpid} ") == 1
    assert not plain.rules
