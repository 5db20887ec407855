"""`ryu-manager`'s flags, signals and errors."""

import os
import shutil
import signal
import socket
import ssl
import subprocess
import sys

import pytest

from ryu_num.model.run_file import RunFile
from tests.runtime.emulated_network import Manager, Network

CONFIG = "links: [{between: [s1, s2], capacity: %s}]\n"


def failure(manager):
    with manager:
        status = manager.process.wait(120)
    assert "Traceback" not in manager.log
    return status, manager.log


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--wsapi-port", "http"], "value: http"),
        (["--config-file", "nowhere.conf"], "nowhere.conf"),
        (["--ctl-cert", "cert.pem"], "needs both --ctl-privkey and --ctl-cert"),
        (["no_such_app"], "cannot load the application"),
    ],
)
def test_bad_usage_exits_with_2(tmp_path, flags, cause):
    status, log = failure(Manager(tmp_path, *flags))
    assert (status, cause in log) == (2, True), log


def test_a_bad_file_exits_with_2_and_names_the_place(tmp_path):
    (tmp_path / "bad.yaml").write_text(CONFIG % "10")
    status, log = failure(Manager(tmp_path, config=tmp_path / "bad.yaml"))
    assert (status, "bad.yaml:1" in log) == (2, True), log


@pytest.mark.parametrize("flag", ["--ofp-tcp-listen-port", "--wsapi-port"])
def test_a_busy_port_exits_with_1_and_names_the_flag(tmp_path, flag):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, log = failure(Manager(tmp_path, flag, port))
    assert (status, f"127.0.0.1:{port}: Address already in use" in log, flag in log) == (1, True, True), log


def test_it_takes_ryus_flags_reloads_records_and_ends_cleanly(tmp_path):
    def capacities():
        return {link.capacity_bps for link in manager.state().links}

    config, record, network = tmp_path / "network.yaml", tmp_path / "run.jsonl", Network()
    config.write_text(CONFIG % "10Mbit")
    (tmp_path / "ryu.conf").write_text(f"[DEFAULT]\nrecord = {record}\n")
    network.cable(1, 2)
    flags = ("--verbose", "--observe-links", "--config-file", tmp_path / "ryu.conf")
    with Manager(tmp_path, *flags, config=config) as manager:
        network.connect(manager.wait_until_listening().port)
        network.until(lambda: capacities() == {10e6})
        for written, told in (("6Mbit", "reloaded"), ("fast", "the running settings stay in place")):
            config.write_text(CONFIG % written)
            manager.process.send_signal(signal.SIGHUP)
            network.until(lambda told=told: told in manager.log and capacities() == {6e6})
        manager.process.terminate()
        assert manager.process.wait(60) == 0
    network.close()
    assert list(RunFile(record))[-1].links[0].capacity_bps == 6e6


def test_with_tls_only_a_switch_with_a_certificate_joins(tmp_path, credentials):
    (certificate, key), network = credentials, Network()
    context = ssl.create_default_context(cafile=certificate)
    context.check_hostname = False
    with Manager(
        tmp_path, "--ctl-privkey", key, "--ctl-cert", certificate, "--ca-certs", certificate
    ) as manager:
        stranger, known = network.switch(1), network.switch(2)
        network.connect(manager.wait_until_listening().port, stranger, wrap=context.wrap_socket)
        network.until(lambda: stranger.socket is None)
        context.load_cert_chain(certificate, key)
        network.connect(manager.port, known, wrap=context.wrap_socket)
        network.until(lambda: known.rules)
        assert [switch.name for switch in manager.state().switches] == ["s2"]
    network.close()


IN_OWN_NAMESPACE = """
import subprocess, sys
subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
command = [sys.executable, "-m", "ryu_num.manager", "ryu_num.app"]
with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as manager:
    said = [manager.stderr.readline() for _ in range(3)]
    listening = subprocess.run(["ss", "-Hltn"], capture_output=True, text=True).stdout
    manager.terminate()
print(*sorted(line.split()[3] for line in listening.splitlines()))
print(*said)
"""


def test_by_default_it_listens_on_loopback_and_says_how_to_listen_elsewhere():
    unshare = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
    if not shutil.which("unshare") or subprocess.run([*unshare, "true"], capture_output=True).returncode:
        (pytest.fail if "CI" in os.environ else pytest.skip)("needs a network namespace of its own")
    command = [*unshare, sys.executable, "-c", IN_OWN_NAMESPACE]
    output = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    assert output.splitlines()[0] == "127.0.0.1:6633 127.0.0.1:6653 127.0.0.1:8080"
    assert "--ofp-listen-host" in output and "--wsapi-host" in output
