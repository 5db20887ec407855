import json
import math
import subprocess
import sys

import pytest

from ryu_num.model.curves import Log, Sigmoid
from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Event, Flow, Host, Link, Match, Settings
from ryu_num.model.scenario_file import parse_scenario, read_scenario, scenario_from_text
from ryu_num.model.utility import Ladder
from tests.samples import SAMPLES

NETWORK = """\
links:
  - {between: [s1, s2], capacity: 10Mbit}
  - {between: [s2, s3], capacity: 10Mbit}
hosts: {h1: {switch: s1}, h2: {switch: s3}}
flows:
  - name: tv
    from: h1
    to: h2
    utility: {ladder: [[1Mbit, 1], [2Mbit, 2]]}
"""


def read(text):
    return scenario_from_text(text, "net.yaml")


def test_every_key_reaches_the_model_in_its_units():
    scenario = read_scenario(SAMPLES / "everything.yaml")
    assert scenario.switches == {"Zürich": 31, "spare": 0x10001, "s1": 1, "s2": 2}
    assert scenario.links[0] == Link("s1", "s2", 10e6, 0.002)
    assert scenario.links[3].capacity_bps is None
    assert scenario.hosts["h1"] == Host("h1", "s1", "10.0.0.1", 100e6, 50e6, 4e-6)
    tv, _, call, web, paper, viewers = scenario.flows
    ladder = Ladder(((400e3, 1), (800e3, 1.8), (3e6, 3.4)))
    paths = (("s1", "s2", "Zürich"), ("s1", "Zürich"))
    assert tv == Flow(
        "télé", "h1", "café", ladder, Match("tcp", 5201, 80), 1e5, 2e6, paths, "connection", True
    )
    assert (call.utility, web.utility) == (Sigmoid(1e6, 200e3, 2), Log(2e6, 20e6, 3))
    assert paper.utility(4e6) == pytest.approx(3)
    assert (viewers.each_client, viewers.destination) == (True, "10.0.0.0/8")
    assert scenario.events[2] == Event(3, "capacity", ("h1", "s1"), None, 5e6)
    assert scenario.settings == Settings(interval_s=0.05, paths=3, rounding=False, video_hold_s=20)


def test_any_part_may_be_missing():
    assert read("links: [{between: [s1, s2]}]").flows == ()
    (flow,) = read("flows: [{name: a, to: 'FD00:0::2', utility: {log: {}}}]").flows
    assert (flow.source, flow.destination, flow.max_rate_bps) == (None, "fd00::2", math.inf)


@pytest.mark.parametrize("name", ["no", "on", "010", "1e3", "0x10", "1.10", "12:30", "2024-01-02", "null"])
def test_names_that_yaml_would_convert_stay_as_written(name):
    scenario = read(NETWORK.replace("s2", name).replace("tv", name))
    assert (scenario.links[0].b, scenario.flows[0].name) == (name, name)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("links", "Links"),
        ("capacity", "CAPACITY"),
        ("[[1Mbit, 1], [2Mbit, 2]]", "[[2 Mbps, 2.0], ['1000k', '1']]"),
        ("    to: h2", "    to: h2\n    Min-Rate: 0\n    split: Packet\n    video: No\n    match:"),
        ("{between: [s1, s2], capacity: 10Mbit}", "{<<: {capacity: 10Mbit}, between: [s1, s2]}"),
        ("links:", "---\n# a note\nlinks:"),
    ],
)
def test_other_spellings_give_the_same_scenario(old, new):
    assert read(NETWORK.replace(old, new)) == read(NETWORK)


def test_json_and_plain_data_give_the_same_scenario_as_yaml():
    data = {"links": [{"between": [1, 2], "capacity": "1Mbit"}], "settings": {"paths": 2}}
    from_yaml = read("links: [{between: [1, 2], capacity: 1Mbit}]\nsettings: {paths: 2}")
    assert read(json.dumps(data)) == parse_scenario(data, "net.yaml") == from_yaml


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("10Mbit", "10", r":2: links\[0\].capacity: the rate 10 has no unit"),
        ("10Mbit", "2,5Mbit", r":2: .*write decimals with a point"),
        ("10Mbit", "0", ":2: .*more than 0"),
        ("capacity", "capacty", ":2: .*unknown key; did you mean 'capacity'"),
        ("ladder", "lader", r":9: flows\[0\].utility.lader: unknown key; did you mean 'ladder'"),
        ("[s2, s3]", "[s2, s1]", ":3: .*given twice.*parallel: true"),
        ("[s2, s3]", "[s2, s2]", ":3: .*to itself"),
        ("[s2, s3]", "[S2, s3]", ":3: .*S2 and s2 differ only in letter case"),
        ("[s2, s3]", "[s2, h1]", ":4: .*a host and also a switch"),
        ("s3}}", "s3, ip: 10.0.0.256}}", ":4: .*not an IP address"),
        ("to: h2", "to: H2", ":8: .*no host or switch 'H2'; did you mean 'h2'"),
        ("to: h2", "to: h1", ":8: .*starts and ends at h1"),
        ("    to: h2\n", "", ":6: .*'to' is missing"),
        ("to: h2", "to: h2\n    to: h2", ":9: the key 'to' is given twice"),
        ("to: h2", "to: h2\n    min_rate: 2Mbit\n    max_rate: 1Mbit", ":9: .*above the max_rate"),
        ("to: h2", "to: h2\n    paths: [[s1, s3]]", ":9: .*no link between s1 and s3"),
        ("to: h2", "to: h2\n    paths: [[s1, s2]]", ":9: .*must start at s1 and end at s3"),
        ("to: h2", "to: h2\n    paths: [[s1, s2, s3], [s1, s2, s3]]", ":9: .*path is given twice"),
        ("to: h2", "to: h2\n    match: {port: 70000}", ":9: .*at most 65535"),
        ("to: h2", "to: h2\n    each_client: true", ":9: .*server's port"),
        ("[2Mbit, 2]", "[2Mbit, 0.5]", ":9: .*must never fall"),
        ("[2Mbit, 2]", "[1000kbit, 2]", ":9: .*1Mbit is given twice"),
        ("[2Mbit, 2]", "[2Mbit, .nan]", ":9: .*not a number"),
        ("]]}", "]], log: {}}", ":9: .*exactly one of ladder, log"),
        ("]]}\n", "]]}\n  - {name: tv, to: h1, utility: {log: {}}}", ":10: .*'tv' is given twice"),
        ("]]}\n", "]]}\nevents: [{at: 1s, down: [s1, s3]}]", ":10: .*no link between s1 and s3"),
        ("]]}\n", "]]}\nswitches: {s3: {dpid: 1}}", ":10: .*both have datapath id 0x1"),
        ("]]}\n", "]]}\nversion: 2", ":10: version"),
        (", 2]]}\n", "", ":9: the file may be cut short"),
        ("    from", "\tfrom", ":7: a tab"),
        ("tv", '"t\\nv"', ":6: .*cannot be printed"),
    ],
)
def test_a_mistake_names_its_file_line_and_cause(old, new, message):
    with pytest.raises(InputError, match=rf"^net\.yaml{message}"):
        read(NETWORK.replace(old, new, 1))


def test_mistakes_in_json_have_lines_too():
    with pytest.raises(InputError, match=r":2: the key 'links' is given twice"):
        read('{"links": [],\n "links": []}')
    with pytest.raises(InputError, match=r":3: links\[0\].capacity: .*may mean bytes"):
        read('{"links": [\n{"between": ["a", "b"],\n "capacity": "1MB"}]}')


def test_a_mistake_in_one_of_many_like_entries_gets_its_own_line():
    flows = [{"name": "é", "to": "h1", "utility": {"log": {}}}] * 3
    with pytest.raises(InputError, match=r"^f:11: flows\[1\].name: .* given twice"):
        scenario_from_text(json.dumps({"flows": flows}, indent=1, ensure_ascii=False), "f")


def test_json_that_is_cut_short_says_so():
    with pytest.raises(InputError, match=r"^f:2: the file is cut short"):
        scenario_from_text('{"links": [\n{"between": ["a", \n', "f")


def test_json_may_have_an_editors_comments():
    text = '// ours\n{"version": 1.0, // "why"\n "links": [{"between": ["a//b", "c"]},]}'
    assert scenario_from_text(text, "f").links == (Link("a//b", "c"),)


def test_a_path_may_repeat_to_take_a_parallel_link():
    doubled = NETWORK.replace("hosts:", "  - {between: [s1, s2], parallel: true}\nhosts:")
    assert len(read(doubled + "    paths: [[s1, s2, s3], [s1, s2, s3]]").flows[0].paths) == 2


def test_flows_that_spell_a_utility_alike_share_it():
    first, second = parse_scenario(
        {"flows": [{"name": name, "to": "h1", "utility": {"points": [["1Mbit", 1]]}} for name in "ab"]}
    ).flows
    assert first.utility is second.utility


def test_reading_imports_nothing_heavy():
    script = "import sys, topologies; topologies.load('diamond'); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert not {"cvxpy", "scipy", "networkx", "matplotlib"} & set(modules.split())
