"""Real Mininet. One controller with no file serves network after network, as it would for a user."""

import json
import re
from pathlib import Path

import pytest

from tests.live.mininet_machine import Machine

FLOWS = """
flows:
  - {name: bulk, from: h1, to: h2, match: {protocol: tcp, port: 5201}, utility: {ladder: [[3Mbit, 1]]}}
"""


@pytest.fixture(scope="module")
def machine(make_shared_lab):
    return Machine(make_shared_lab)


def goodput_mbit(mn, port):
    mn(f"h2 iperf3 --server --one-off --daemon --port {port}")
    mn(f"h2 until ss -Hltn | grep -q :{port}; do sleep 0.05; done")
    said = mn(f"h1 iperf3 --client h2 --port {port} --omit 1 --time 1 --json")
    return json.loads(said[said.index("{") :])["end"]["sum_received"]["bits_per_second"] / 1e6


@pytest.mark.parametrize(("topology", "pings"), [("tree,depth=2,fanout=2", 12), ("linear,5", 20)])
def test_the_first_pingall_loses_nothing(machine, topology, pings):
    with machine.mn(f"--topo={topology}") as mn:
        assert f"({pings}/{pings} received)" in mn("pingall")


def test_a_torus_loses_nothing_and_fails_over_from_both_kinds_of_link_down(machine):
    with machine.mn("--topo=torus,3,3") as mn:
        assert "(72/72 received)" in mn("pingall")
        mn("link s1x1 s1x2 down")
        assert "(72/72 received)" in mn("pingall")
        mn("sh ovs-ofctl mod-port s1x1 s1x1-eth3 down")
        assert "(72/72 received)" in mn("pingall")
        assert machine.link("s257", "s258").state == machine.link("s257", "s513").state == "down"


def test_an_unshaped_link_is_warned_of_once_and_then_gets_its_capacity_from_qos(machine):
    earlier = len(machine.controller.log)
    with machine.mn("--topo=linear,2") as mn:
        [warning] = machine.lab.wait_until(lambda: machine.state().warnings, "it warns")
        assert "{between: [s1, s2], capacity:" in warning
        qos = "--id=@qos create qos type=linux-htb other-config:max-rate=9000000 queues:0=@q"
        queue = "--id=@q create queue other-config:max-rate=7000000"
        mn(f"sh ovs-vsctl set port s1-eth2 qos=@qos -- set port s2-eth2 qos=@qos -- {qos} -- {queue}")
        machine.wait_for_shaper(7e6)
        machine.lab.wait_until(lambda: not machine.state().warnings, "the warning goes")
    assert machine.controller.log[earlier:].count("unknown capacity") == 1


def test_an_agent_keeps_the_limit_of_a_tclink_and_leaves_it_as_it_was(machine):
    def shaping():
        said = mn("h1 tc qdisc show; tc class show dev h1-eth0; ip -brief link; nft list ruleset")
        return re.sub(r"direct_packets_stat \d+", "", said)

    earlier = len(machine.controller.log)
    flows = machine.lab.write(FLOWS, "flows.yaml")
    with machine.mn("--topo=linear,2", "--link=tc,bw=6") as mn:
        before = shaping()
        assert "rate 6Mbit" in before
        mn(f"py setattr(net, 'agents', __import__('ryu_num_mininet').start_agents(net, '{flows}'))")
        machine.lab.wait_until(lambda: machine.state().flows, "the flow is admitted")
        machine.wait_for_shaper(6e6)
        assert goodput_mbit(mn, 5201) == pytest.approx(3, rel=0.15)
        assert "rate 6Mbit" in mn("h1 tc class show dev h1-eth0")
        assert mn("py net.agents['h1'].terminate() or str(net.agents['h1'].wait())").strip() == "0"
        assert shaping() == before
    assert "unknown capacity" not in machine.controller.log[earlier:]


def test_the_example_uses_both_paths_and_then_one(machine):
    example = Path(__file__).parents[2] / "examples" / "mininet_failover.py"
    rates = dict(re.findall(r"(.+): ([\d.]+) Mbit/s", machine.run(*machine.script(example))))
    assert float(rates["both paths"]) == pytest.approx(10.5, rel=0.1)
    assert float(rates["s1-s2 down"]) == pytest.approx(3, rel=0.15)
    assert not machine.faults()


def test_a_scenario_loads_whatever_its_names_and_addresses(machine):
    scenario = """
    switches: {"New York; true": {dpid: 0xfedcba9876543210}}
    links: [{between: ["New York; true", s2], capacity: 2.5Gbit}]
    hosts:
      living room: {switch: "New York; true", ip: "fd00::1"}
      h2: {switch: s2, ip: "fd00::2"}
    """
    with machine.mn(f"--topo=scenario,{machine.lab.write(scenario, 'odd.yaml')}") as mn:
        assert "(2/2 received)" in mn("pingall")
        assert "rate 2500Mbit" in mn("sh tc class show dev s2-eth2")
        assert "fedcba9876543210" in {switch.dpid for switch in machine.state().switches}


def test_a_bad_file_is_explained_and_never_sets_off_the_clean_up(machine):
    mn = machine.lab.spawn("spare", *machine.mn_command("--topo=scenario,none.yaml"), name="mn")
    assert mn.wait(60) == 1
    assert mn.log == "ryu-num: none.yaml: there is no such file\n"


def test_the_doctor_finds_faults_and_its_cures_work(machine):
    def problems():
        answer = json.loads(machine.run("ryu-num", "doctor", flows, "--json", check=False))
        return {found["text"]: found["cure"] for found in answer["findings"] if found["level"] == "problem"}

    flows = machine.lab.write(FLOWS, "flows.yaml")
    with machine.mn("--topo=linear,2", "--link=tc,bw=6") as mn:
        mn("sh ovs-vsctl set bridge s1 fail_mode=standalone -- set bridge s2 protocols=OpenFlow10")
        # This Open vSwitch has no kernel datapath, so the bridge cannot start.
        mn("sh ovs-vsctl add-br s9 -- set-controller s9 tcp:127.0.0.1:6653 -- set-fail-mode s9 secure")
        found = problems()
        for symptom in ("protocols of s2", "fail mode of s1", "s1-eth1, s2-eth1", "has not started s9"):
            [cure] = [cure for text, cure in found.items() if symptom in text]
            machine.run("sh", "-ec", cure)
        assert "--host h1" in found["no agent is heard from h1"]
        mn(f"agents {flows}")
        machine.lab.wait_until(lambda: not problems(), "the doctor is content", 30)
