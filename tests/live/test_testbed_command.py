"""`ryu-num testbed` as a user runs it, and what a testbed leaves behind: nothing."""

import os
import secrets
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.live.remains import remains
from topologies.testbed import wait_until


def ryu_num(*words):
    return subprocess.run(
        [sys.executable, "-m", "ryu_num.cli", *words], capture_output=True, text=True, timeout=60
    )


def test_up_exec_link_and_down():
    name = f"test{secrets.token_hex(3)}"
    interfaces = socket.if_nameindex()

    def testbed(action, *words):
        return ryu_num("testbed", action, "--name", name, *words)

    with socket.create_server(("127.0.0.1", 0)) as controller:
        port = str(controller.getsockname()[1])
        try:
            assert testbed("up", "diamond", "--controller-port", port).returncode == 0
            controller.settimeout(20)
            with controller.accept()[0] as switch:
                assert switch.recv(2) == b"\x04\x00"  # OpenFlow 1.3's hello
            assert socket.if_nameindex() == interfaces
            assert "already up" in testbed("up", "diamond", "--controller-port", port).stderr

            assert "10.0.0.3/8" in testbed("exec", "h3", "--", "ip", "address").stdout
            assert testbed("exec", "h3", "--", "sh", "-c", "exit 7").returncode == 7
            assert testbed("link", "s2", "s1", "down").returncode == 0
            assert "DOWN" in testbed("exec", "s1", "--", "ovs-ofctl", "-O", "OpenFlow13", "show", "s1").stdout
            mistake = testbed("link", "s1", "s4", "down")
            assert (mistake.returncode, "s1 is linked to h1, h2, s2, s3" in mistake.stderr) == (2, True)
            assert remains(name)
        finally:
            assert testbed("down").returncode == 0
    assert not remains(name)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_testbed_ends_with_its_owner(ending):
    program = """
import time
from topologies.testbed import Lab
with Lab("diamond") as lab:
    print(lab.name, lab.spawn(None, "sleep", 600).pid, lab.spawn("h1", "sleep", 600).pid, flush=True)
    time.sleep(600)
"""
    bystander = subprocess.Popen(["sleep", "600"])
    with subprocess.Popen(
        [sys.executable, "-c", f"import signal; signal.signal(2, signal.default_int_handler)\n{program}"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
    ) as owner:
        name, *pids = owner.stdout.readline().split()
        assert remains(name)
        os.killpg(owner.pid, ending)
    wait_until(lambda: not remains(name), "the testbed is gone")
    wait_until(lambda: not any(Path("/proc", pid, "exe").exists() for pid in pids), "its programs have ended")
    assert bystander.poll() is None
    bystander.kill()
    bystander.wait()
