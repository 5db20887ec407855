import csv
import json

import pytest

from ryu_num.cli import main
from ryu_num.reproduction import experiment


def test_the_quick_size_bears_out_the_papers_claims(tmp_path, capsys):
    assert main(["reproduce", "--quick", "--json", "--output", str(tmp_path / "new")]) == 0
    report = json.loads(capsys.readouterr().out)
    runs = report["algorithms"]
    for run in runs.values():
        assert 0.99 < run["delivered_share"] < 1.000001
        assert run["worst_load"] < 1.05
        assert max(run["failed_bps"]) < 0.2e6
        assert run["recovered_bps"] == pytest.approx(runs["CTAA"]["recovered_bps"], rel=0.05)
    rfa, rfc, bfc = (runs[f"DTAA-{name}"] for name in ("RFA", "RFC", "BFC"))
    assert rfa["bits_per_round"] > 10 * rfc["bits_per_round"] > 100 * bfc["bits_per_round"] > 0
    assert rfa["near"]["rounds"] < bfc["near"]["rounds"] < rfc["near"]["rounds"]

    *figures, trace = report["files"]
    assert len(figures) == 4
    for figure in figures:
        with open(figure, "rb") as file:
            assert file.read(4) == b"\x89PNG"
    with open(trace) as file:
        rates = [float(row["source_1_bps"]) for row in csv.DictReader(file) if row["algorithm"] == "CTAA"]
    assert [k for k, rate in enumerate(rates) if rate < 1e3] == [0, *range(9, 17)]


def test_the_tables_with_sdps(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(experiment, "CONTENDERS", {"CTAA": experiment.CONTENDERS["CTAA"]})
    monkeypatch.setattr("ryu_num.cli.reproduce.QUICK_STAGE", 1)
    monkeypatch.setattr("ryu_num.cli.reproduce.FIGURES", {})
    monkeypatch.setattr("ryu_num.algorithms.source_step.ExactStep", None)
    assert main(["reproduce", "--quick", "--source-step", "sdp", "--output", str(tmp_path)]) == 0
    convergence, overhead = (line.split() for line in capsys.readouterr().out.splitlines() if "CTAA" in line)
    assert convergence[4:7] == ["100.0%", "0.00,", "0.00"]
    assert overhead == ["CTAA", "40", "7,680", "never"]


def test_an_earlier_run_is_not_replaced_unasked(tmp_path, capsys):
    (tmp_path / "figure2.png").write_text("mine")
    assert main(["reproduce", "--output", str(tmp_path)]) == 2
    assert "figure2.png: the file exists" in capsys.readouterr().err
    assert main(["reproduce", "--output", str(tmp_path / "figure2.png")]) == 2
    assert "cannot make this folder" in capsys.readouterr().err
    assert (tmp_path / "figure2.png").read_text() == "mine"
