import json
import socket

import pytest
from msgspec import structs

from ryu_num.cli import doctor, main
from ryu_num.doctor import machine
from ryu_num.doctor.network import check_network
from ryu_num.model.scenario import Scenario
from ryu_num.model.scenario_file import scenario_from_text
from ryu_num.model.state import FlowState, HostState, LinkState, State, SwitchState
from tests.web.fake_network import diamond, serving

FILE = """
links: [{between: [s1, s2], capacity: 10Mbit}]
hosts: {server: {switch: s1, ip: 10.0.0.1}, h2: {switch: s2}}
flows: [{name: tv, from: server, to: h2, utility: {ladder: [[1Mbit, 1]]}}]
"""
S1, S2 = SwitchState("s1", "1", True), SwitchState("s2", "2", True)
GONE = structs.replace(S2, connected=False)
HOST = HostState("10.0.0.1", "02:00:00:00:00:01", ["10.0.0.1"], "s1", 1, agent=True)
SOUND = State(1.0, "fast", 1, True, [S1, S2], [HOST], [], [], [])
SILENT = LinkState("s2>s1", "s2", "s1", 2, 2, "silent", 1e7, "file", 0, 0, 0, 0, 0)


@pytest.fixture(autouse=True)
def quiet_machine(install, monkeypatch):
    """It has the agent's programs, no switches, and a default address at which nothing listens."""
    for name in ("ip", "tc", "ss"):
        install(name, {"": ""})
    monkeypatch.setattr(machine, "_NFTABLES", None)  # which loads this very program
    for name in ("RYU_NUM_URL", "RYU_NUM_CONFIG"):
        monkeypatch.delenv(name, raising=False)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(doctor, "DEFAULT_URL", f"127.0.0.1:{closed.getsockname()[1]}")
        yield


def problems(capsys, *arguments):
    status = main(["doctor", "--json", *arguments])
    answer = json.loads(capsys.readouterr().out)
    found = {found["text"]: found["cure"] for found in answer["findings"] if found["level"] == "problem"}
    assert (status, answer["problems"]) == (1 if found else 0, len(found))
    return found


def test_a_machine_with_nothing_running_yet_is_sound(capsys):
    assert main(["doctor"]) == 0
    said = capsys.readouterr().out
    assert "no controller answers" in said
    assert said.endswith("\nNo problems found.\n")


def test_missing_programs_come_with_their_packages(tmp_path, monkeypatch, capsys):
    (tmp_path / "bin" / "tc").unlink()
    monkeypatch.setattr(machine, "_NFTABLES", str(tmp_path / "none.so"))
    assert main(["doctor"]) == 1
    assert capsys.readouterr().out.startswith(
        "PROBLEM  tc is missing, and an agent needs it\n   cure: sudo apt install iproute2\n"
        "PROBLEM  nft is missing, and an agent needs it\n   cure: sudo apt install nftables\n"
    )


def test_only_listeners_in_the_way_are_named(install, capsys):
    listing = """\
LISTEN 0 10 0.0.0.0:6653 0.0.0.0:* users:(("ovs-testcontrol",pid=41,fd=3))
LISTEN 0 10 192.0.2.1:6633 0.0.0.0:*
LISTEN 0 10 127.0.0.53%lo:53 0.0.0.0:*
LISTEN 0 10 *:8080 *:*
"""
    install("ss", {"": listing})
    found = problems(capsys)
    assert len(found) == 2
    assert "--ofp-tcp-listen-port" in found["port 6653 is busy: ovs-testcontrol (process 41) listens there"]
    assert "--wsapi-port" in found["port 8080 is busy: another user's program listens there"]


def test_a_controller_that_is_named_must_answer(capsys):
    [text] = problems(capsys, "--url", doctor.DEFAULT_URL)
    assert text.startswith("no controller answers")


def test_a_running_controller_is_held_against_the_file(tmp_path, capsys):
    (tmp_path / "lab.yaml").write_text(FILE.replace("s2", "s9"))
    with serving(diamond()) as server:
        found = problems(capsys, str(tmp_path / "lab.yaml"), "--url", server.url)
    assert "the controller misses the switches s9 (datapath id 0x9)" in found


def test_a_bad_file_is_bad_input(tmp_path, capsys):
    assert main(["doctor", str(tmp_path / "none.yaml")]) == 2
    assert "none.yaml" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "level", "text"),
    [
        ({"switches": []}, "problem", "no switch has joined"),
        ({"switches": [S1, GONE], "links": [SILENT]}, "problem", "misses the switches s2"),
        ({"links": [SILENT]}, "note", "not in use: s1-s2 (silent)"),
        ({"hosts": [structs.replace(HOST, agent=False)]}, "problem", "no agent is heard from server"),
        ({"flows": [FlowState("1", "tv", "server", "h2", 0, 0, "cut_off", [])]}, "problem", "path: tv"),
        ({"warnings": ["unknown capacity: do this"]}, "problem", "unknown capacity: do this"),
    ],
)
def test_each_fault_of_a_network_is_one_finding(change, level, text):
    scenario = scenario_from_text(FILE, "lab.yaml")
    assert {finding.level for finding in check_network(SOUND, scenario)} == {"ok"}
    [finding] = [f for f in check_network(structs.replace(SOUND, **change), scenario) if f.level != "ok"]
    assert finding.level == level
    assert text in finding.text


def test_the_switches_of_an_earlier_network_are_no_problem():
    found = check_network(structs.replace(SOUND, switches=[S1, GONE]), Scenario())
    assert [finding[:2] for finding in found if finding.level != "ok"] == [
        ("note", "switches that have left: s2")
    ]
