"""The testbed's network alone. Its switches are plain learning switches here, with no controller."""

import re
import time

import pytest

SCENARIO = """
switches:
  "core; $(reboot)": {dpid: 0xfedcba9876543210}
links:
  - {between: [s1, "core; $(reboot)"], capacity: 8Mbit}
  - {between: ["core; $(reboot)", s2], delay: 20ms}
  - {between: [s2, s3], parallel: true}
  - {between: [s2, s3], parallel: true}
hosts:
  h1: {switch: s1}
  "tv & radio/é": {switch: "core; $(reboot)", ip: 10.9.0.2}
  h3: {switch: s3}
  six1: {switch: s1, ip: "fd00:1::1"}
  six2: {switch: s3, ip: "fd00:2::1"}
flows:
  - {name: a, from: h1, to: h3, match: {protocol: tcp, port: 80}, utility: {ladder: [[1Mbit, 1]]}}
  - {name: b, from: "tv & radio/é", to: h3, match: {protocol: udp, port: 80}, utility: {ladder: [[1Mbit, 1]]}}
"""
CORE, TV = "core; $(reboot)", "tv & radio/é"
GOODPUT = 1448 / 1514


@pytest.fixture(scope="module")
def lab(make_shared_lab):
    lab = make_shared_lab(SCENARIO)
    lab.set_link("s2", "s3", up=False, index=0)
    learn(lab)
    return lab


def learn(lab):
    for switch, bridge in lab.layout.bridges.items():
        lab.run(switch, "ovs-ofctl", "-O", "OpenFlow13", "add-flow", bridge, "actions=normal")


def wait_for_rate(lab, transfer, rate_bps):
    lab.wait_until(
        lambda: transfer.received_bps(0.5) == pytest.approx(rate_bps, rel=0.03), f"{rate_bps} arrive"
    )


def test_any_name_and_datapath_id_will_do(lab):
    assert "dpid:fedcba9876543210" in lab.run(
        CORE, "ovs-ofctl", "-O", "OpenFlow13", "show", lab.layout.bridges[CORE]
    )
    lab.wait_until(lambda: lab.ping("h1", TV), "ping works")


def test_ipv6_hosts_reach_each_other(lab):
    lab.wait_until(lambda: lab.ping("six1", "six2"), "ping works")


def test_a_link_delays_each_direction(lab):
    said = lab.run("h1", "ping", "-n", "-c", 5, "-i", 0.05, "10.0.0.3")
    assert 40 <= float(re.search(r"= ([\d.]+)/", said)[1]) < 60


def test_tcp_fills_a_link_and_follows_its_rate(lab):
    transfer = lab.iperf("h1", TV, congestion="cubic", streams=2)
    wait_for_rate(lab, transfer, 8e6 * GOODPUT)
    lab.shape("s1", CORE, 4e6)
    wait_for_rate(lab, transfer, 4e6 * GOODPUT)
    now = time.monotonic()
    assert transfer.received_between(now - 100, now) * 100 == pytest.approx(transfer.received_bits, rel=0.2)
    transfer.stop()


def test_two_flows_may_go_to_one_port(lab):
    lab.start_traffic(rate_bps=1e6)
    for transfer in lab.traffic.values():
        wait_for_rate(lab, transfer, 1e6)
        transfer.stop()


def test_a_silent_link_keeps_its_carrier(lab):
    lab.silence("s1", CORE)
    assert not lab.ping("h1", TV)
    assert "LOWER_UP" in lab.run("s1", "ip", "link", "show", lab.interface("s1", CORE))
    lab.silence("s1", CORE, silent=False)
    lab.wait_until(lambda: lab.ping("h1", TV), "ping works")
    assert "rate 8Mbit" in lab.run("s1", "tc", "class", "show", "dev", lab.interface("s1", CORE))


@pytest.mark.parametrize(("a", "b"), [("s1", CORE), (CORE, "s2"), ("h1", "s1")])
def test_both_ends_see_a_link_go_down_and_up(lab, a, b):
    def carriers():
        return [
            "LOWER_UP" in lab.run(x, "ip", "link", "show", lab.interface(x, y)) for x, y in ((a, b), (b, a))
        ]

    lab.set_link(a, b, up=False)
    assert carriers() == [False, False]
    lab.set_link(a, b, up=True)
    assert carriers() == [True, True]
    lab.wait_until(lambda: lab.ping("h1", "h3"), "ping works")


def test_restarted_switches_have_no_rules_but_keep_their_shapers(lab):
    lab.restart_switches()
    assert "actions" not in lab.run("s1", "ovs-ofctl", "-O", "OpenFlow13", "dump-flows", "s1")
    assert "rate 8Mbit" in lab.run("s1", "tc", "class", "show", "dev", lab.interface("s1", CORE))
    learn(lab)
    lab.wait_until(lambda: lab.ping("h1", TV), "ping works")
