import csv
import json

import pytest

from ryu_num.cli import main
from tests.simulation.networks import LADDER, flow, one_link


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write(tmp_path):
    def write(scenario):
        (tmp_path / "net.json").write_text(json.dumps(scenario))
        return "net.json"

    return write


@pytest.mark.parametrize("command", ["simulate", "optimum"])
def test_json_is_one_object_whose_paths_add_up(command, capsys):
    assert main([command, "diamond", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert {"algorithm", "rounds", "utility", "relaxed_utility", "worst_load"} <= set(answer)
    assert answer["utility"] == pytest.approx(sum(flow["utility"] for flow in answer["flows"].values()))
    tv = answer["flows"]["tv"]
    assert [path["nodes"] for path in tv["paths"]] == [["s1", "s2", "s4"], ["s1", "s3", "s4"]]
    assert sum(path["rate_bps"] for path in tv["paths"]) == tv["rate_bps"] == 10.5e6


def test_the_optimum_comes_with_its_bounds(write, capsys):
    assert main(["optimum", write(one_link(2, flow("f", LADDER))), "--time-limit", "5"]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split() == ["upper", "bound", "1", "1.5"]


def test_overload_is_called_out(write, capsys):
    file = write(one_link(1, flow("f", LADDER)))
    assert main(["simulate", file, "--algorithm", "RFA", "--set", "z0=5", "--rounds", "1"]) == 0
    out = capsys.readouterr().out
    assert "true utility  relaxed utility  worst link's load" in out
    assert "Overloaded" in out


def test_flows_that_get_nothing_are_named(write, capsys):
    poor = flow("poor", {"ladder": [["1Mbit", 0.1]]})
    assert main(["simulate", write(one_link(3, flow("rich", LADDER), poor)), "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["priced_out"] == ["poor"]
    assert err.endswith(": poor\n")


def test_trace_plot_and_run_file(write, tmp_path):
    name = "=1+$x_$"  # a formula to a spreadsheet, and bad mathematics to matplotlib
    file = write(one_link(10, flow(name, LADDER), events=[{"at": "5s", "down": ["s1", "s2"]}]))
    outputs = ["--csv", "t.csv", "--plot", "t.svg", "--record", "t.jsonl"]
    assert main(["simulate", file, "--rounds", "100", "--every", "40", *outputs]) == 0

    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    rates = [(row["round"], float(row[f"rate_bps:{name}"])) for row in rows]
    assert rates == [("40", 3e6), ("80", 0), ("100", 0)]
    assert name in (tmp_path / "t.svg").read_text()
    _, before, after, _ = map(json.loads, (tmp_path / "t.jsonl").read_text().splitlines())
    assert (before["flows"][0]["granted_bps"], after["flows"][0]["verdict"]) == (3e6, "cut_off")
    assert after["events"][0]["text"] == "link s1-s2 down"
    assert {link["state"] for link in after["links"]} == {"down"}


@pytest.mark.parametrize("option", ["--csv", "--plot", "--record"])
def test_no_file_is_replaced_unasked(option, tmp_path, capsys):
    (tmp_path / "old.png").write_text("precious")
    assert main(["simulate", "diamond", option, "old.png"]) == 2
    assert "old.png: the file exists" in capsys.readouterr().err
    assert (tmp_path / "old.png").read_text() == "precious"


def test_force_replaces_a_trace_but_never_the_scenario(write, tmp_path):
    file = write(one_link(1, flow("f")))
    (tmp_path / "t.csv").write_text("old")
    assert main(["simulate", file, "--csv", "t.csv", "--force"]) == 0
    assert (tmp_path / "t.csv").read_text().startswith("round,time_s,utility,relaxed_utility,worst_load")
    assert main(["simulate", file, "--csv", file, "--force"]) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate diamond --algorithm fats", "there is no algorithm 'fats'; choose from fast"),
        ("simulate diamond --rounds 0", "rounds: it must be at least 1"),
        ("simulate diamond --loss 5", "for 5%, write 0.05"),
        ("simulate diamond --delay -1", "delay: -1 is negative"),
        ("simulate diamond --set speed=2", "has no parameter 'speed'"),
        ("simulate diamond --plot t.doc", "must end in .png"),
        ("simulate diamond --csv none/t.csv", "its folder does not exist"),
        ("simulate diamond --algorithm ecmp --csv t.csv", "ecmp has no rounds"),
        ("simulate diamond --algorithm ecmp --loss 1%", "ecmp has no rounds"),
        ("simulate none.yaml", "none.yaml"),
        ("optimum diamond --gap 5", "for 1%, write 0.01"),
    ],
)
def test_bad_input_is_explained(arguments, cause, capsys):
    assert main(arguments.split()) == 2
    out, err = capsys.readouterr()
    assert cause in err
    assert not out
