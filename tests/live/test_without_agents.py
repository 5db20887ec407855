"""The controller alone on a network with loops: connectivity with no file, and weighted SELECT groups."""

import itertools
import re
import socket

SCENARIO = """
links:
  - {between: [s1, s2], capacity: 12Mbit}
  - {between: [s2, s4], capacity: 12Mbit}
  - {between: [s1, s3], capacity: 4Mbit}
  - {between: [s3, s4], capacity: 4Mbit}
  - {between: [s4, s5], capacity: 50Mbit}
  - {between: [s5, s6], capacity: 50Mbit}
  - {between: [s6, s4], capacity: 50Mbit}
hosts: {h1: {switch: s1}, h2: {switch: s2}, h4: {switch: s4}, h6: {switch: s6}}
"""


def sent_packets(lab, switch, towards):
    counter = f"/sys/class/net/{lab.interface(switch, towards)}/statistics/tx_packets"
    return int(lab.run(switch, "cat", counter))


def wait_for_pings(lab):
    for pair in itertools.permutations(lab.scenario.hosts, 2):
        lab.wait_until(lambda pair=pair: lab.ping(*pair), f"{pair[0]} reaches {pair[1]}")


def test_with_no_file_every_host_reaches_every_other_and_nothing_storms(make_lab):
    lab = make_lab(SCENARIO)
    early = lab.spawn("h1", "ping", "-n", "-i", 0.2, "10.0.0.6")  # before there is a controller
    lab.start_controller(config=False)
    early.wait_for_log("bytes from")
    early.stop()
    lab.wait_for_network()
    wait_for_pings(lab)
    assert {host.switch for host in lab.state().hosts} == {"s1", "s2", "s4", "s6"}

    with lab.socket("h1", kind=socket.SOCK_DGRAM) as h1, lab.socket("h6", kind=socket.SOCK_DGRAM) as h6:
        h6.bind(("", 7000))
        h6.settimeout(10)
        h1.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        for words in (b"first", b"second"):
            h1.sendto(words, ("10.255.255.255", 7000))
            assert h6.recv(100) == words  # a copy of the first would come before the second

    lab.set_link("s1", "s2", up=False)
    wait_for_pings(lab)
    assert all(sent_packets(lab, link.a, link.b) < 1000 for link in lab.scenario.links)


def test_connections_spread_by_capacity_and_survive_a_downed_port_with_no_controller(make_lab):
    lab = make_lab(SCENARIO)
    lab.start_controller()
    lab.wait_for_network()

    def weights():
        groups = lab.run("s1", "ovs-ofctl", "-O", "OpenFlow13", "dump-groups", "s1").splitlines()
        return [sorted(map(int, re.findall(r"weight:(\d+)", g))) for g in groups if "type=select" in g]

    lab.wait_until(lambda: lab.ping("h1", "h4") and weights(), "s1 has a SELECT group")
    assert weights() == [[16, 48]]
    transfer = lab.iperf("h1", "h4", streams=40, congestion="cubic")
    lab.wait_until(lambda: transfer.received_bps() > 13e6, "the connections use both paths", timeout_s=30)

    lab.controller.kill()
    lab.set_link("s2", "s4", up=False)
    turned_back = sent_packets(lab, "s2", "s1")
    lab.wait_until(lambda: 3e6 < transfer.received_bps() < 4.2e6, "the slow path carries them all")
    assert sent_packets(lab, "s2", "s1") > turned_back + 50
    assert transfer.running
