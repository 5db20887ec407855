"""What a Mininet user has, inside one namespace: Open vSwitch, `ryu-manager` on its usual ports, and `mn`."""

import http.client
import os
import re
import select
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import msgspec
import pytest

from ryu_num.model.state import State
from topologies.testbed.programs import environment

_PROMPT = "mininet> "


class Machine:
    def __init__(self, make_lab):
        self._mn = shutil.which("mn", path=environment()["PATH"])
        if not self._mn:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("Mininet is not installed")
        self.lab = make_lab("switches:\n  spare:\n")
        self.run("ovs-vsctl", "del-br", "spare")
        self.custom_file = self.lab.write(self.run("ryu-num", "mininet"), "ryu_num_mininet.py")
        self._start_controller()

    def run(self, *argv, check=True):
        return self.lab.run("spare", *argv, check=check)

    def _start_controller(self):
        command = (sys.executable, "-m", "ryu_num.manager", "ryu_num.app")
        self.controller = self.lab.spawn("spare", *command, name="controller", env={"RYU_NUM_CONFIG": ""})
        self.lab.wait_until(
            lambda: ":8080" in self.run("ss", "-Hltn") and self.state(), "the controller runs", 60
        )

    def state(self):
        with closing(http.client.HTTPConnection("127.0.0.1", 8080)) as connection:
            connection.sock = self.lab.socket("spare")
            connection.sock.connect(("127.0.0.1", 8080))
            connection.request("GET", "/api/v1/state")
            return msgspec.json.decode(connection.getresponse().read(), type=State)

    def faults(self):
        """The exceptions and OpenFlow errors that the controller and the agents have logged."""
        logs = [self.controller.log_file, *self.lab.directory.glob("ryu-num-agents-*/*.log")]
        return [
            fault for log in logs for fault in re.findall(r"Traceback|switch .* refused.*", log.read_text())
        ]

    def link(self, source, target):
        return next((x for x in self.state().links if (x.source, x.target) == (source, target)), None)

    def wait_for_shaper(self, rate_bps):
        def is_found():
            link = self.link("s1", "s2")
            return link and (link.capacity_bps, link.capacity_from) == (rate_bps, "shaper")

        self.lab.wait_until(is_found, f"s1-s2 is known to be shaped to {rate_bps}")

    def script(self, *argv):
        """The command for a Mininet program. With a PID namespace, all that it starts ends with it."""
        python = Path(self._mn).read_text().partition("\n")[0].removeprefix("#!").split()
        guard = Path(__file__).with_name("guarded_mininet.py")
        folders = [f"{name}={self.lab.directory}" for name in ("PYTHONPATH", "TMPDIR", "HOME")]
        return ["env", *folders, "unshare", "--pid", "--kill-child", "--mount-proc", *python, guard, *argv]

    def mn_command(self, *options):
        usual = ("--switch=ovs,datapath=user", "--controller=remote")
        return self.script(self._mn, f"--custom={self.custom_file}", *usual, *options)

    @contextmanager
    def mn(self, *options):
        """Gives a function that types a line at the prompt, and returns what was printed.

        It waits only for the switches' TCP connections: `mn --wait` would give the controller seconds.
        """
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        command = self.lab.command("spare", *self.mn_command(*options))
        with subprocess.Popen(command, env=environment(), bufsize=0, **pipes) as mn:

            def answer():
                said = ""
                while not said.endswith(_PROMPT):
                    more = select.select([mn.stdout], [], [], 90)[0] and mn.stdout.read(65536)
                    assert more, f"mn gives no prompt after: {said}"
                    said += more.decode()
                print(said, end="")
                assert not re.search(r"\*\*\* Error|Traceback", said)
                return said.removesuffix(_PROMPT)

            def type_line(line):
                print(line)
                mn.stdin.write(f"{line}\n".encode())
                return answer()

            try:
                switches = int(re.search(r"Starting (\d+) switches", answer())[1])
                self.lab.wait_until(lambda: self._connections() == switches, "the switches connect")
                yield type_line
                said, _ = mn.communicate(b"exit\n", timeout=60)
                assert mn.returncode == 0, said
                assert not self.faults()
            finally:
                mn.kill()
                self._clear()

    def _connections(self):
        return len(self.run("ss", "-Htn", "state", "established", "dport", "6653").splitlines())

    def _clear(self):
        """Remove what a failed test leaves in our namespace, so that the next one can pass."""
        for bridge in self.run("ovs-vsctl", "list-br").split():
            self.run("ovs-vsctl", "del-br", bridge)
        for name in re.findall(r"^(\S+)@", self.run("ip", "-brief", "link", "show", "type", "veth"), re.M):
            self.run("ip", "link", "delete", name, check=False)  # it may have gone with its peer
