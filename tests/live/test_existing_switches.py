"""Networks that were not built for us."""

import os
import re
import shutil
import subprocess
import sysconfig

import pytest

from tests import docs

ODD = """
switches:
  left: {dpid: 0xfedcba9876543210}
  right: {dpid: 0xfedcba9876543211}
links:
  - {between: [left, right], capacity: 4Mbit}
  - {between: [left, right], capacity: 4Mbit, parallel: true}
  - {between: [left, s3], capacity: 4Mbit}
  - {between: [s3, right], capacity: 4Mbit}
hosts: {h1: {switch: left}, h2: {switch: right}, h3: {switch: s3}}
flows:
  - name: tv
    from: h1
    to: h2
    match: {protocol: tcp, port: 5201}
    utility: {ladder: [[2Mbit, 1], [6Mbit, 2], [10Mbit, 3]]}
"""
PAIR = """
switches: {old: {dpid: 9}}
links: [{between: [s1, s2], capacity: 10Mbit}]
hosts: {h1: {switch: s1}, h2: {switch: s2}, h3: {switch: s2}}
flows: [{name: tv, from: h1, to: h2, match: {protocol: tcp, port: 5201}, utility: {ladder: [[2Mbit, 1]]}}]
"""
OFCTL = ("ovs-ofctl", "-O", "OpenFlow13", "--no-stats")


@pytest.fixture(scope="module")
def odd(make_shared_lab):
    """It starts with a link down, and with other people's rules and a group in a switch."""
    lab = make_shared_lab(ODD)
    lab.set_link("left", "s3", up=False)
    lab.run("left", *OFCTL, "add-group", "left", "group_id=1,type=all,bucket=drop")
    rules = ["cookie=0x7,icmp,nw_dst=10.0.0.3,actions=drop", "table=5,udp,actions=group:1"]
    lab.run("left", *OFCTL, "add-flows", "left", "-", lines=rules)
    lab.foreign = entries(lab)
    lab.start_agents()
    lab.start_controller()
    lab.wait_for_flows()
    lab.start_traffic()
    return lab


def entries(lab):
    dumps = [lab.run("left", *OFCTL, dump, "left") for dump in ("dump-flows", "dump-groups")]
    return {line for dump in dumps for line in dump.splitlines() if "OFPST" not in line}


def wait_for_rate(lab, rate_bps):
    lab.wait_until(
        lambda: lab.traffic["tv"].received_bps() == pytest.approx(rate_bps, rel=0.1), f"{rate_bps}"
    )


def test_switches_with_64_bit_ids_get_their_names(odd):
    dpids = {switch.name: int(switch.dpid, 16) for switch in odd.state().switches}
    assert dpids == odd.scenario.switches


def test_parallel_links_add_up_and_a_link_that_was_down_at_the_start_joins_them(odd):
    wait_for_rate(odd, 6e6)
    odd.set_link("left", "s3", up=True)
    wait_for_rate(odd, 10e6)
    odd.set_link("left", "right", up=False, index=1)
    wait_for_rate(odd, 6e6)


def test_other_peoples_rules_stay_and_work(odd):
    assert len(odd.foreign) == 3
    assert odd.foreign < entries(odd)
    assert odd.ping("h2", "h3")
    assert not odd.ping("h1", "h3")


@pytest.mark.parametrize(("host", "old", "new"), [("h2", "right", "s3"), ("h1", "left", "right")])
def test_a_flow_follows_a_host_that_moves(odd, host, old, new):
    port = odd.interface(old, host)
    odd.run(
        old,
        "ovs-vsctl",
        "del-port",
        old,
        port,
        "--",
        "add-port",
        new,
        port,
        "--",
        "clear",
        "Interface",
        port,
        "ofport_request",
    )
    end = 0 if host == "h1" else -1

    def has_followed():
        paths = [path for flow in odd.state().flows for path in flow.paths]
        return paths and all(path.nodes[end] == new for path in paths)

    odd.wait_until(has_followed, "the paths follow it")
    so_far = odd.traffic["tv"].received_bits
    odd.wait_until(lambda: odd.traffic["tv"].received_bits > so_far + 2e6, "the connection goes on")


def test_the_deployment_page_with_tls_to_another_host_and_one_switch_that_is_too_old(make_lab):
    def type_in(node, text, **changes):
        script = "\n".join(docs.commands("deployment.md", text))
        for old, new in changes.items():
            script = script.replace(old, new)
        return (node, "sh", "-ec", f"cd {lab.directory}\n{script}")

    lab = make_lab(PAIR)
    lab.batch("s1", "ip", [f"link add name out type veth peer name out netns {lab.namespace('h3')}"])
    for node, address in (("s1", "192.0.2.1/24"), ("h3", "192.0.2.2/24")):
        lab.batch(node, "ip", [f"address add {address} dev out", "link set dev out up"])
    lab.run(*type_in("s1", "ovs-pki"))
    command = type_in("h3", "--ca-certs", **{"ryu-manager": "exec ryu-manager"})
    controller = lab.spawn(*command, name="controller", env={"RYU_NUM_CONFIG": ""})
    unit = docs.blocks("deployment.md", "ini")[1]
    rights = re.search(r"CapabilityBoundingSet=(.*)", unit)[1].lower().replace("cap_", ",+").replace(" ", "")
    limited = ("setpriv", f"--bounding-set=-all{rights}", "--no-new-privs")
    agent = lab.spawn("h1", *limited, "ryu-num-agent", lab.scenario_file, "--host=h1", name="agent")
    controller.wait_for_log("listening for switches", timeout_s=60)
    lab.run("s1", "ovs-vsctl", "set", "bridge", "old", "protocols=OpenFlow10")
    for bridge in ("old", "s1", "s2"):
        lab.run(*type_in("s1", "set-ssl", br0=bridge))

    controller.wait_for_log("flow tv admitted")
    transfer = lab.iperf("h1", "h2", 5201)
    lab.wait_until(lambda: transfer.received_bps() == pytest.approx(2e6, rel=0.1), "the flow is paced")
    lab.wait_until(
        lambda: lab.switches.daemon.log.count("old<->ssl:192.0.2.2:6653: connected") > 1, "it retries"
    )
    [complaint] = [line for line in controller.log.splitlines() if "OpenFlow 1.3" in line]
    assert "192.0.2.1" in complaint
    assert agent.stop() == controller.stop() == 0
    assert "Traceback" not in controller.log + agent.log


def test_the_deployment_pages_units_are_valid(tmp_path):
    if not shutil.which("systemd-analyze"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("systemd-analyze is not installed")
    files = [tmp_path / "ryu-num.service", tmp_path / "ryu-num-agent@.service"]
    for file, unit in zip(files, docs.blocks("deployment.md", "ini")):
        file.write_text(unit.replace("/opt/ryu-num/bin", sysconfig.get_path("scripts")))
    done = subprocess.run(["systemd-analyze", "verify", *files], capture_output=True, text=True)
    assert done.returncode == 0
    assert "ryu-num" not in done.stderr  # a misspelt key is only warned of
