"""One agent, one controller and real traffic. The tests share them, and give the agent their own flows."""

import json
import signal
import socket
import sys
import time
from pathlib import Path

import pytest

from ryu_num.model.errors import RunError

NETWORK = """
links:
  - {between: [s1, s2], capacity: 6Mbit}
  - {between: [s1, s3], capacity: 4Mbit}
  - {between: [s3, s2], capacity: 4Mbit}
hosts:
  h1: {switch: s1}
  h2: {switch: s2}
  h3: {switch: s2}
  near: {switch: s1}
  old: {switch: s1, ip: "fd00::1"}
  new: {switch: s2, ip: "fd00::2"}
"""
BULK = "{points: [[20Mbit, 1]]}"
EXAMPLE = Path(__file__).parents[2] / "examples" / "follow_grant.py"


def flow(name, port, utility=BULK, protocol="tcp", more=""):
    match = f"{{protocol: {protocol}, port: {port}}}"
    return f"{{name: {json.dumps(name)}, to: h2, match: {match}, utility: {utility}, {more}}}"


def agent_file(lab, *flows, name="agent.yaml", settings=""):
    return lab.write(f"{NETWORK}flows: [{', '.join(flows)}]\nsettings: {{{settings}}}\n", name)


def load(lab, *flows, **options):
    agent = lab.agents["h1"]
    before = agent.log.count("reloaded")
    agent_file(lab, *flows, **options)
    agent.signal(signal.SIGHUP)
    agent.wait_for_log("reloaded", before + 1)
    assert "not reloaded" not in agent.log.split("\n")[-2]


def start(lab):
    agent = lab.start_agent(
        "h1", "--socket", lab.directory / "agent.sock", config=lab.directory / "agent.yaml"
    )
    agent.wait_for_log("managing")
    return agent


def receives(lab, transfer, low_bps, high_bps=float("inf")):
    what = f"{transfer.receiver.name} gets {low_bps:.0f} to {high_bps:.0f} bit/s"
    try:
        lab.wait_until(lambda: low_bps <= transfer.received_bps(0.6) <= high_bps, what)
    except RunError as error:
        pytest.fail(f"{error}; it gets {transfer.received_bps():.0f}, and the flows are {lab.state().flows}")


def seen(lab, name):
    return next((each for each in lab.state().flows if each.name == name), None)


def is_told(lab, name, verdict):
    lab.wait_until(lambda: (state := seen(lab, name)) and state.verdict == verdict, f"{name} is {verdict}")


def host_state(lab, host):
    commands = ("ip -details link", "tc qdisc", "tc class show dev eth0", "nft list ruleset", "ip rule")
    return [lab.run(host, *command.split()) for command in (*commands, "sysctl net.ipv4.tcp_tso_rtt_log")]


@pytest.fixture(scope="module")
def network(make_shared_lab):
    lab = make_shared_lab(NETWORK)
    lab.found = host_state(lab, "h1")
    agent_file(lab)
    lab.start_controller()
    start(lab)
    lab.wait_for_network()
    return lab


@pytest.fixture
def lab(network):
    """Its traffic ends with the test."""
    before = len(network.processes)
    yield network
    for process in network.processes[before:]:
        if process not in (network.agents["h1"], network.controller):
            process.stop() if process.name.startswith("agent") else process.kill()


def test_tcp_and_udp_keep_to_their_grants_and_other_traffic_is_left_alone(lab):
    load(
        lab,
        flow("bulk", 5201, "{points: [[20Mbit, 20]]}"),
        flow("capped", 5202, "{points: [[5Mbit, 50]]}", "udp", "max_rate: 1Mbit"),
        flow("floored", 5203, "{points: [[5Mbit, 0.01]]}", more="min_rate: 1Mbit"),
        flow("poor", 5204, "{ladder: [[2Mbit, 0.01]]}"),
    )
    # First, since iperf3 never repeats the datagram that opens a UDP test, and a full link could drop it.
    capped = lab.iperf("h1", "h2", 5202, udp=True, rate_bps=3e6)
    is_told(lab, "capped", "satisfied")
    bulk, floored, poor = (lab.iperf("h1", "h2", port) for port in (5201, 5203, 5204))
    is_told(lab, "poor", "priced_out")
    receives(lab, bulk, 6.6e6, 7.6e6)  # more than either path carries
    receives(lab, capped, 0.93e6, 1.07e6)
    receives(lab, floored, 0.93e6, 1.07e6)
    receives(lab, poor, 1e3, 80e3)
    receives(lab, lab.iperf("h1", "near", 5201, rate_bps=30e6), 25e6)
    assert poor.running


def test_a_share_that_is_not_used_goes_to_another_flow_and_comes_back(lab):
    load(lab, flow("rich", 5211, "{points: [[6Mbit, 10]]}"), flow("other", 5212))
    other, rich = lab.iperf("h1", "h2", 5212), lab.iperf("h1", "h2", 5211, rate_bps=1e6)
    receives(lab, other, 7.4e6, 8.5e6)
    rich.stop()
    receives(lab, other, 8.8e6)
    receives(lab, lab.iperf("h1", "h2", 5211), 5.7e6, 6.3e6)


def test_a_flow_may_keep_to_one_path_or_be_split_by_connection(lab):
    load(lab, flow("single", 5221, more="split: none"))
    single = lab.iperf("h1", "h2", 5221)
    receives(lab, single, 5.2e6, 5.8e6)
    assert len(seen(lab, "single").paths) == 1
    single.stop()

    load(lab, flow("many", 5222, more="split: connection, max_rate: 7Mbit"))
    receives(lab, lab.iperf("h1", "h2", 5222, streams=16), 6.2e6, 7.5e6)
    assert lab.run("h1", "nft", "list", "ruleset").count("dscp set") == 1  # so it is the switch that splits


def test_tcp_that_suffers_from_paths_of_unlike_delay_is_kept_to_one(make_lab):
    lab = make_lab(NETWORK.replace("[s3, s2], capacity: 4Mbit", "[s3, s2], capacity: 4Mbit, delay: 150ms"))
    lab.start_controller()
    lab.wait_for_network()
    agent = lab.start_agent("h1", config=agent_file(lab, flow("bulk", 5201)))
    transfer = lab.iperf("h1", "h2", 5201, congestion="cubic")
    agent.wait_for_log("flow bulk keeps to one path")
    receives(lab, transfer, 5.2e6, 5.8e6)


def test_a_bad_file_changes_nothing_and_names_stay_text(lab):
    trap = lab.directory / "trap"
    name = f'a"; flush ruleset; $(touch {trap}) `touch {trap}` #'
    load(lab, flow(name, 5231, "{ladder: [[2Mbit, 1]]}"))
    transfer, agent = lab.iperf("h1", "h2", 5231), lab.agents["h1"]
    is_told(lab, name, "satisfied")
    assert "trap" not in "".join(host_state(lab, "h1"))
    assert not trap.exists()

    agent_file(lab, flow(name, 5231, "{ladder: [[3, 1]]}"))
    agent.signal(signal.SIGHUP)
    agent.wait_for_log("not reloaded, and nothing has changed")
    assert "agent.yaml:13" in agent.log.splitlines()[-1]
    receives(lab, transfer, 1.9e6, 2.1e6)

    load(lab, flow(name, 5231, "{ladder: [[3Mbit, 1]]}"))
    receives(lab, transfer, 2.85e6, 3.15e6)


def test_each_client_gets_a_flow_from_its_first_packet_until_it_leaves(lab):
    match = "match: {protocol: udp, source_port: 8000}"
    load(
        lab,
        f"{{name: viewer, each_client: true, {match}, utility: {{ladder: [[1Mbit, 1]]}}}}",
        settings="video_hold: 1s",
    )
    addresses = [lab.scenario.hosts[host].ip for host in ("h2", "h3")]

    def serve(*clients):
        for address in clients:
            server.sendto(bytes(1400), (address, 9))
        return {name for name, rate in lab.granted_bps().items() if rate} == {f"viewer@{a}" for a in clients}

    with lab.socket("h1", kind=socket.SOCK_DGRAM) as server:
        server.bind(("", 8000))
        lab.wait_until(lambda: serve(*addresses), "both clients have a grant")
        lab.wait_until(lambda: serve(addresses[1]) and len(lab.granted_bps()) == 1, "one client is retired")


def test_the_example_follows_its_grant_and_its_flow_ends_with_it(lab):
    load(lab, flow("rich", 5241, "{ladder: [[7Mbit, 100]]}"))
    peer = lab.scenario.hosts["h2"].ip
    encoder = lab.spawn("h1", sys.executable, EXAMPLE, lab.directory / "agent.sock", peer, 5004)
    encoder.wait_for_log("encoding at 3000000 bit/s")
    lab.iperf("h1", "h2", 5241)
    encoder.wait_for_log("encoding at 1500000 bit/s")
    lab.wait_until(lambda: 1.4e6 < seen(lab, "camera").sent_bps < 1.6e6, "it sends at its rung")
    encoder.kill()
    lab.wait_until(lambda: not seen(lab, "camera"), "its flow is gone")


def test_an_ipv6_flow_uses_two_paths_within_the_limit_that_mininet_has_set(lab):
    shaping = ["qdisc add dev eth0 root handle 5:0 htb default 1"]  # as TCLink does it
    lab.batch("old", "tc", [*shaping, "class add dev eth0 parent 5:0 classid 5:1 htb rate 7.5Mbit burst 15k"])
    found = host_state(lab, "old")
    six = flow("six", 5251, "{ladder: [[8Mbit, 1]]}").replace("to: h2", "to: new")
    agent = lab.start_agent("old", config=agent_file(lab, six, name="six.yaml"))
    transfer = lab.iperf("old", "new", 5251)
    is_told(lab, "six", "satisfied")
    receives(lab, transfer, 6.6e6, 7.2e6)
    assert agent.stop() == 0
    assert host_state(lab, "old") == found


def test_another_algorithm_than_the_controllers_is_said_at_both_ends(lab):
    load(lab, flow("tv", 5271), settings="algorithm: rfa")
    for process in (lab.agents["h1"], lab.controller):
        process.wait_for_log("the agent runs rfa and the controller runs fast")


def test_pacing_and_heartbeats_go_on_while_the_sdp_solver_loads_and_solves(lab):
    load(lab, flow("solved", 5281, "{ladder: [[2Mbit, 1]]}"))
    transfer = lab.iperf("h1", "h2", 5281)
    receives(lab, transfer, 1.9e6, 2.1e6)
    began = time.monotonic()
    load(lab, flow("solved", 5281, "{ladder: [[2Mbit, 1], [3Mbit, 2]]}"), settings="source_step: sdp")
    receives(lab, transfer, 2.85e6, 3.15e6)
    assert 1.8e6 < transfer.received_between(began, time.monotonic()) < 3.15e6
    assert "flow solved left" not in lab.controller.log
    assert "scs" in Path(f"/proc/{lab.agents['h1'].pid}/maps").read_text()


def test_without_a_controller_rates_are_held_and_then_tcp_is_let_go(lab):
    rung = "{ladder: [[2Mbit, 1]]}"
    load(lab, flow("tcp", 5291, rung), flow("udp", 5292, rung, "udp"), settings="fallback_after: 3.5s")
    udp = lab.iperf("h1", "h2", 5292, udp=True, rate_bps=8e6)
    is_told(lab, "udp", "satisfied")
    tcp = lab.iperf("h1", "h2", 5291)
    is_told(lab, "tcp", "satisfied")
    lab.controller.kill()
    lab.agents["h1"].wait_for_log("holding the rates")
    assert tcp.received_bps(2) == pytest.approx(2e6, rel=0.15)
    lab.agents["h1"].wait_for_log("TCP is unmanaged")
    receives(lab, tcp, 3e6)
    receives(lab, udp, 1.5e6, 2.1e6)
    lab.start_controller()
    receives(lab, tcp, 1.9e6, 2.1e6)


def test_a_second_agent_is_refused_and_a_killed_one_is_replaced(lab):
    load(lab, flow("tv", 5261, "{ladder: [[2Mbit, 1]]}"))
    first, transfer = lab.agents["h1"], lab.iperf("h1", "h2", 5261)
    second = lab.spawn("h1", sys.executable, "-m", "hostagents", lab.directory / "agent.yaml")
    assert second.wait() == 1
    assert "another agent already manages eth0" in second.log
    is_told(lab, "tv", "satisfied")
    receives(lab, transfer, 1.9e6, 2.1e6)

    first.kill()
    receives(lab, transfer, 3e6)
    lab.wait_until(lambda: not seen(lab, "tv"), "its share is freed")
    third = start(lab)
    is_told(lab, "tv", "satisfied")
    receives(lab, transfer, 1.9e6, 2.1e6)

    assert third.stop() == 0
    assert host_state(lab, "h1") == lab.found
    receives(lab, transfer, 3e6)
    assert transfer.running
