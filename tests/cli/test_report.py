import base64
import csv
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from msgspec.structs import replace

from ryu_num.cli import main
from ryu_num.model.run_file import Recorder
from ryu_num.model.state import Happening
from tests.web.fake_network import FakeNetwork, diamond


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record("a.jsonl", diamond())


def record(name, network):
    """Three seconds with every link, then one without s1-s3."""
    with Recorder(name) as recorder:
        recorder.write(replace(network.state(), time_s=0.0))
        if network.cables:
            network.set_link("s1>s3", False)
        for time_s in (3.0, 4.0):
            recorder.write(replace(network.state(), time_s=time_s))


def table(name, *files):
    assert main(["report", *(files or ["a.jsonl"]), "-o", "out.csv", "--table", name]) == 0
    with open("out.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def words_in(svg):
    return {text.strip() for text in ElementTree.fromstring(svg).itertext()}


def test_the_page_is_self_contained_and_its_means_are_over_time():
    assert main(["report", "a.jsonl"]) == 0
    page = Path("report.html").read_text(encoding="utf-8")
    cells = re.findall(r"<td[^>]*>([^<]*)", page)
    # (3 × 14.5 + 9.5) / 4 × 0.99 Mbit/s, and (3 × 4.5 + 2) / 4 of utility.
    assert cells[:9] == ["a", "fast", "4.0 s", "3", "13.12 Mbit/s", "3.875", "2", "0.25 s", "0.25 s"]
    sources = re.findall(r'(?:src|href)="([^,"]*)', page)
    assert sources == ["data:image/svg+xml;base64"] * 5


def test_several_runs_share_a_plot_in_each_format():
    record("b.jsonl.gz", diamond())
    outputs = ["-o", "p.png", "-o", "p.pdf", "-o", "p.svg"]
    assert main(["report", "a.jsonl", "b.jsonl.gz", "--plots", "utility", *outputs]) == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert Path("p.pdf").read_bytes().startswith(b"%PDF") and b"/Type3" not in Path("p.pdf").read_bytes()
    assert {"a", "b", "total utility", "failure"} <= words_in(Path("p.svg").read_bytes())


def test_a_link_that_is_found_is_no_recovery():
    network = diamond()
    with Recorder("b.jsonl") as recorder:
        for time_s, up in ((0.0, True), (1.0, False)):
            event = Happening(int(time_s) + 1, time_s, "link_up" if up else "link_down", "link s1-s3")
            recorder.write(replace(network.state(), time_s=time_s, events=[event]))
    assert main(["report", "b.jsonl", "-o", "p.svg"]) == 0
    assert {"failure", "recovery"} & words_in(Path("p.svg").read_bytes()) == {"failure"}


def test_many_flows_are_drawn_as_their_spread_and_none_as_nothing():
    network = diamond()
    network.flows = {f"flow{n}": network.flows["tv"] for n in range(20)}
    record("many.jsonl", network)
    record("none.jsonl", FakeNetwork({}, {}, {}))
    assert main(["report", "many.jsonl", "none.jsonl", "--plots", "flows,links", "-o", "p.svg"]) == 0
    assert "median of 20 flows" in words_in(Path("p.svg").read_bytes())


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [
        ("totals", "granted_bps", ["14500000", "9500000", "9500000"]),
        ("flows", "utility", ["2.5", "2", "", "2", "0", "", "2", "0", ""]),
        ("paths", "path", ["s1-s2-s4", "s1-s3-s4", "s1-s3-s4", *["s1-s2-s4"] * 5]),
        ("events", "kind", ["link_down", "settled"]),
        ("links", "price", ["0.25", "0", "0", "0", "0.3", *["0"] * 9] * 3),
    ],
)
def test_the_csv_holds_every_sample(name, column, values):
    assert [row[column] for row in table(name)] == values


def test_names_stay_text_everywhere():
    names = ["=1+1", "<u>$x^{$</u>", "_日本\x01"]
    network = diamond()
    network.flows = dict.fromkeys(names, network.flows["tv"])
    record("<u>.jsonl", network)
    assert [row["name"] for row in table("flows", "<u>.jsonl")][:3] == ["'=1+1", *names[1:]]
    assert main(["report", "<u>.jsonl", "--plots", "flows"]) == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert "<u>" not in page
    assert {"<u>$x^{$</u>", "_日本?"} <= words_in(base64.b64decode(re.search('base64,([^"]*)', page)[1]))


def test_a_crashed_run_is_reported_as_far_as_it_got(capsys):
    Path("a.jsonl").write_bytes(Path("a.jsonl").read_bytes()[:-100])
    assert len(table("totals")) == 2
    assert "a.jsonl:4: left out a half-written last line" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.jsonl -o kept.csv", "add --force"),
        ("a.jsonl missing.jsonl -o kept.csv --force", "missing.jsonl: cannot read it"),
        ("kept.csv -o kept.csv --force", "named twice"),
        ("a.jsonl -o plot.gif", "must end in"),
        ("a.jsonl -o nowhere/plot.png", "folder does not exist"),
        ("a.jsonl --label one --label two", "--label"),
    ],
)
def test_bad_input_is_named_and_nothing_is_lost(arguments, message, capsys):
    Path("kept.csv").write_text("mine")
    assert main(["report", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert Path("kept.csv").read_text() == "mine"
    assert sorted(path.name for path in Path().iterdir()) == ["a.jsonl", "kept.csv"]
