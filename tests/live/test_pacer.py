import subprocess
import sys

SCRIPT = """
import subprocess, types
from hostagents.kernel.pacer import Pacer
from hostagents.selector import Selector
from ryu_num.model.scenario import Match

subprocess.run("ip link add name first type veth peer name second".split(), check=True)
pacer = Pacer(types.SimpleNamespace(detour=("first", "second"), mtu=1500))
processes = set()
for step in range(1, 301):
    pacer.set_rates({1: Selector("10.0.0.1", "10.0.0.2", Match())}, {1: step * 1e6})
    processes.add(pacer._tc.pid)
print(len(processes), list(pacer.counters()), flush=True)
pacer.close()
subprocess.run("tc class show dev first".split(), check=True)
"""


def test_tc_is_replaced_before_it_has_leaked_much_and_the_queues_stay():
    output = subprocess.check_output(["unshare", "--net", sys.executable, "-c", SCRIPT], text=True)
    assert output.startswith("3 [1]\n")
    assert "rate 300Mbit" in output
