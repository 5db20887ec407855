"""The local socket and its client, against an agent in memory."""

import json
import select
import socket
import stat
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest

from hostagents.applications import Applications
from hostagents.client import AgentError, Flow
from hostagents.roster import Roster
from ryu_num.model.errors import InputError, RunError
from tests.hostagents.one_link import Bench
from topologies.testbed.process import wait_until

CAMERA = {
    "name": "camera",
    "to": "10.0.0.2",
    "utility": {"ladder": [["1Mbit", 1], ["2Mbit", 2], ["4Mbit", 3]]},
}


class Served:
    def __init__(self, path):
        self.path, self.bench = path, Bench(3.5e6)
        self.applications = Applications(
            str(path), self.bench.agent, Roster(self.bench.agent, lambda _: "::1")
        )
        self._stopping = False
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def _serve(self):
        while not self._stopping:
            select.select([self.applications], [], [], 0.005)
            self.applications.serve()
            self.bench.run(0.1)
        self.applications.close()

    def stop(self):
        self._stopping = True
        self._thread.join()


@pytest.fixture
def path():
    with tempfile.TemporaryDirectory() as folder:  # pytest's own can be too long for a socket
        yield Path(folder, "agent.sock")


@pytest.fixture
def served(path):
    served = Served(path)
    yield served
    served.stop()


def is_granted(flow, rate_bps):
    return any(grant.rate_bps == rate_bps for grant in flow.grants(timeout_s=20))


def test_an_application_adds_changes_and_removes_a_flow(served):
    with Flow(served.path, **CAMERA) as flow:
        assert is_granted(flow, 2e6)  # though it has sent nothing
        flow.change(max_rate="1.5Mbit")
        assert is_granted(flow, 1e6)
    wait_until(lambda: not served.bench.agent.flows, "the flow goes")


def test_the_example_follows_its_grant_and_its_flow_goes_with_its_process(served):
    example = Path(__file__).parents[2] / "examples" / "follow_grant.py"
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        command = [sys.executable, example, served.path, *map(str, receiver.getsockname())]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
            try:
                assert any(line.startswith(b"encoding at 3000000 bit/s") for line in child.stdout)
                assert len(receiver.recv(2000)) == 1200
            finally:
                child.kill()
    wait_until(lambda: not served.bench.agent.flows, "the flow goes")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"max_rate": 5}, "max_rate"),
        ({"max_rat": "1Mbit"}, "did you mean 'max_rate'"),
        ({"to": "nobody"}, "nor an IP address"),
        ({"name": "a\nb"}, "cannot be printed"),
        ({"utility": {"Manifest": "stream.mpd"}}, "only for files"),
        ({"each_client": True, "match": {"source_port": 80}}, "belongs in the agent's file"),
    ],
)
def test_a_bad_change_says_why_and_leaves_the_flow(served, change, cause):
    with Flow(served.path, **CAMERA) as flow:
        with pytest.raises(AgentError, match=cause):
            flow.change(**change)
        assert is_granted(flow, 2e6)


def test_two_applications_cannot_have_the_same_packets(served):
    with Flow(served.path, **CAMERA), pytest.raises(AgentError, match="'camera' already has these packets"):
        Flow(served.path, **{**CAMERA, "name": "twin"})


@pytest.mark.parametrize(
    "line", [b"\n", b"{\n", b"[]\n", b"null\n", b'"\xff"\n', b"[" * 9000 + b"\n", b"x" * 40_000]
)
def test_a_line_that_is_no_flow_gets_an_error(served, line):
    with socket.socket(socket.AF_UNIX) as raw:
        raw.connect(str(served.path))
        raw.sendall(line)
        assert "error" in json.loads(raw.recv(4096))


def test_the_client_says_when_there_is_no_agent(served):
    with Flow(served.path, **CAMERA) as flow:
        served.stop()
        with pytest.raises(AgentError, match="the agent has stopped"):
            list(flow.grants())
    with pytest.raises(AgentError, match="cannot reach an agent"):
        Flow(served.path, **CAMERA)


def test_only_the_owner_and_group_may_connect(served):
    assert stat.S_IMODE(served.path.stat().st_mode) == 0o660


def test_only_a_dead_socket_is_replaced(path):
    path.write_text("notes")
    with pytest.raises(InputError, match="there is a file of that name"):
        Served(path)
    assert path.read_text() == "notes"
    path.unlink()
    with (
        socket.create_server(str(path), family=socket.AF_UNIX),
        pytest.raises(RunError, match="already listens"),
    ):
        Served(path)
    Served(path).stop()
    assert not path.exists()
