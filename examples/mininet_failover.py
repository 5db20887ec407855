"""One TCP connection over both of the diamond's paths in Mininet, and what it gets when one of them fails.

ryu-manager ryu_num.app &
ryu-num mininet > ryu_num_mininet.py
sudo PYTHONPATH=. /usr/bin/python3 examples/mininet_failover.py
"""

import json
from functools import partial

from mininet.net import Mininet
from mininet.node import OVSSwitch, RemoteController
from ryu_num_mininet import ScenarioTopo, start_agents


def measure(net, when):
    """Runs the scenario's flow `tv`. The first second, in which it is negotiated, does not count."""
    server = net["h3"].popen("iperf3 --server --one-off --port 5201 --forceflush")
    server.stdout.readline()  # it is listening
    report = json.loads(net["h1"].pexec(f"iperf3 --client {net['h3'].IP()} --port 5201 -O 1 -t 2 --json")[0])
    server.wait()
    print(f"{when}: {report['end']['sum_received']['bits_per_second'] / 1e6:.1f} Mbit/s")


switch = partial(OVSSwitch, datapath="user")  # works with or without the kernel module
net = Mininet(ScenarioTopo("diamond"), switch, controller=RemoteController)
try:
    net.start()
    start_agents(net)
    measure(net, "both paths")
    net.configLinkStatus("s1", "s2", "down")
    measure(net, "s1-s2 down")
finally:
    net.stop()
