"""The app under real Ryu 4.34 and eventlet, installed with the commands of docs/deployment.md."""

import json
import os
import shutil
import signal
import subprocess
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from msgspec import structs

from ryu_num.model.run_file import RunFile
from tests import docs

ROOT = Path(__file__).parents[2]
SOURCES = ("ryu_num", "hostagents", "topologies", "setup.cfg", "pyproject.toml", "README.md", "LICENSE")
# An app that has Ctrl-C arrive while a green thread is running, as it does in a busy controller.
CTRL_C = """
import os, signal
from ryu.base.app_manager import RyuApp
from ryu.lib import hub

class CtrlC(RyuApp):
    def start(self):
        super().start()
        hub.spawn(self.press)

    def press(self):
        while not os.path.exists(__file__ + ".now"):
            hub.sleep(0.1)
        signal.raise_signal(signal.SIGINT)
"""
LOCAL = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def find_python39():
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for python in filter(None, [shutil.which("python3.9"), *pyenv.glob("versions/3.9.*/bin/python")]):
        if subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode == 0:
            return python
    pytest.skip("there is no Python 3.9")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder with Ryu's environment in `ryu`, and the app in `app`."""
    folder = tmp_path_factory.mktemp("ryu")
    for name in SOURCES:  # a copy, since pip builds in the folder that it is given
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    subprocess.run([find_python39(), "-m", "venv", folder / "ryu"], check=True)

    def pip(*lines):
        for line in lines:
            words = line.replace("/opt/ryu-num-app", "app").split()[1:]
            subprocess.run(
                [folder / "ryu/bin/pip", *words, "--quiet", "--no-compile"], cwd=folder, check=True
            )

    _, tools, ryu = docs.commands("deployment.md", "ryu==4.34")
    [app] = docs.commands("deployment.md", "--target")
    pip(tools)
    with ThreadPoolExecutor() as pool:
        list(pool.map(pip, (ryu, app)))
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def lab(installed, make_shared_lab):
    lab = make_shared_lab("diamond")
    lab.rest_url, lab.url = lab.url, f"http://127.0.0.1:{lab.http_port + 1}/"
    lab.record = lab.directory / "ryu.run"
    lab.start_agents()
    _, _, *flags, other_app, _ = docs.commands("deployment.md", "ofctl_rest")[0].split()
    env = {"PYTHONPATH": str(installed / "app"), "RYU_NUM_RECORD": str(lab.record)}
    apps = f"--app-lists={other_app},{lab.write(CTRL_C, 'ctrl_c.py')}"
    lab.start_controller(*flags, apps, command=[installed / "ryu/bin/ryu-manager"], env=env)
    lab.wait_for_network()
    lab.wait_for_flows()
    lab.start_traffic("tv")
    return lab


def fetch(url, body=None):
    request = urllib.request.Request(url, None if body is None else json.dumps(body).encode())
    with LOCAL.open(request, timeout=10) as answer:
        return answer.read().decode()


def wait_for_rate(lab, rate_bps):
    lab.wait_until(
        lambda: lab.traffic["tv"].received_bps() == pytest.approx(rate_bps, rel=0.1), f"{rate_bps}"
    )


def test_installing_the_app_leaves_ryu_alone(installed):
    assert "from ryu.cmd.manager import main" in (installed / "ryu/bin/ryu-manager").read_text()
    assert not list(installed.glob("ryu/lib/*/site-packages/*num*"))


def test_it_shares_and_fails_over_beside_ofctl_rest(lab):
    wait_for_rate(lab, 10.5e6)
    assert sorted(json.loads(fetch(f"{lab.rest_url}stats/switches"))) == [1, 2, 3, 4]
    assert json.loads(fetch(f"{lab.rest_url}stats/port/1"))["1"]
    fetch(f"{lab.rest_url}stats/flowentry/add", {"dpid": 1, "cookie": 7, "match": {"eth_type": 0x9000}})

    link = next(link for link in lab.state().links if (link.source, link.target) == ("s1", "s2"))
    fetch(f"{lab.url}api/v1/links/{urllib.parse.quote(link.id, safe='')}/down", {})
    wait_for_rate(lab, 3e6)
    cookies = {rule["cookie"] for rule in json.loads(fetch(f"{lab.rest_url}stats/flow/1"))["1"]}
    assert {7} < cookies


def test_the_dashboard_and_the_metrics_are_served_while_a_stream_is_open(lab):
    with LOCAL.open(f"{lab.url}api/v1/stream", timeout=10) as stream:
        assert "<title>ryu-num</title>" in fetch(lab.url)
        assert "\nryu_num_link_up{" in fetch(f"{lab.url}metrics")
        states = (json.loads(line[5:]) for line in stream if line.startswith(b'data: {"time_s"'))
        assert next(states)["round"] < next(states)["round"]


def test_it_reloads_its_file(lab):
    settings = structs.replace(lab.scenario.settings, algorithm="rfa")
    links = [structs.replace(link, capacity_bps=5e6) for link in lab.scenario.links]
    lab.write(structs.replace(lab.scenario, links=links, settings=settings))
    lab.controller.signal(signal.SIGHUP)
    lab.wait_until(
        lambda: sum(link.capacity_bps == 5e6 for link in lab.state().links) == 8, "it has reloaded"
    )


def test_ctrl_c_ends_it_and_leaves_a_record(lab):
    lab.write("", "ctrl_c.py.now")
    assert lab.controller.wait() == 0
    grants = {flow.granted_bps for state in RunFile(lab.record) for flow in state.flows if flow.name == "tv"}
    assert max(grants) == pytest.approx(10.5e6, rel=0.02)
