"""What Mininet is told to build. tests/live/test_mininet.py has it built."""

import json
import re
from pathlib import Path

import pytest

import topologies
from ryu_num.cli import main


@pytest.fixture
def describe(tmp_path, capsys):
    def describe(file):
        if "\n" in file:
            (tmp_path / "lab.yaml").write_text(file)
            file = str(tmp_path / "lab.yaml")
        assert main(["mininet", "--describe", file]) == 0
        return json.loads(capsys.readouterr().out)

    return describe


@pytest.mark.parametrize("name", topologies.bundled_names())
def test_every_bundled_scenario_is_described_whole(describe, name):
    scenario, network = topologies.load(name), describe(name)
    assert {int(dpid, 16) for dpid in network["switches"].values()} == set(scenario.switches.values())
    assert len(network["links"]) == len(scenario.links) + len(network["hosts"])
    assert network["senders"].keys() <= network["hosts"].keys()
    assert Path(network["file"]).is_file()


def test_only_plain_names_reach_mininets_shells(describe):
    network = describe("""
    switches: {"$(true) x": {dpid: 7}}
    hosts: {"a;b": {switch: "$(true) x", ip: 10.0.0.9}, h2: {switch: "$(true) x"}}
    flows: [{name: tv, from: "a;b", to: h2, utility: {ladder: [[1Mbit, 1]]}}]
    """)
    ends = {end for link in network["links"] for end in link["ends"]}
    assert ends == {*network["switches"], *network["hosts"]}
    assert all(re.fullmatch(r"\w+", name) for name in ends)
    assert network["senders"] == {"host_1": "a;b"}


def test_a_topology_without_hosts_gets_one_on_each_switch(describe):
    network = describe("links: [{between: [s1, s2], capacity: 5Mbit, delay: 2ms}]\n")
    assert network["hosts"] == {"h1": "10.0.0.1", "h2": "10.0.0.2"}
    assert {"ends": ["s1", "s2"], "capacity_bps": 5e6, "delay_s": 0.002} in network["links"]


def test_a_file_of_flows_alone_names_its_senders(describe):
    network = describe("flows: [{name: tv, from: h1, to: h2, utility: {ladder: [[1Mbit, 1]]}}]\n")
    assert (network["switches"], network["senders"]) == ({}, {"h1": "h1"})
