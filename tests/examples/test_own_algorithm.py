import re
import runpy
from pathlib import Path

import pytest

import ryu_num
from ryu_num.algorithms import ALGORITHMS
from ryu_num.cli import main

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "own_algorithm"


@pytest.fixture(autouse=True)
def _forget_it_afterwards():
    yield
    ALGORITHMS.pop("dual-gradient", None)


def test_it_finds_the_relaxed_optimum_after_a_failure_despite_loss():
    ryu_num.register(runpy.run_path(str(EXAMPLE / "dual_gradient.py"))["DUAL_GRADIENT"])
    scenario = ROOT / "examples" / "failure.yaml"
    score = ryu_num.simulate(scenario, "dual-gradient", rounds=1500, loss=0.05, trace=False).score
    assert score.relaxed_utility == pytest.approx(ryu_num.optimum(scenario, relaxed=True).bound, rel=0.01)
    assert score.worst_load < 1.01


def test_commands_find_it_once_it_is_installed(tmp_path, monkeypatch, capsys):
    """Lays out what pip would make of the example's pyproject.toml."""
    offer = (EXAMPLE / "pyproject.toml").read_text().partition("[project.entry-points.")[2]
    (tmp_path / "dual_gradient-1.0.dist-info").mkdir()
    (tmp_path / "dual_gradient-1.0.dist-info" / "entry_points.txt").write_text("[" + offer.replace('"', ""))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLE)
    assert main(["simulate", "diamond", "--algorithm", "dual-gradient"]) == 0
    assert capsys.readouterr().out.startswith("dual-gradient after 100 rounds")


def test_the_manual_shows_the_file_as_it_is():
    assert (EXAMPLE / "dual_gradient.py").read_text() in (ROOT / "docs" / "extending.md").read_text()


@pytest.mark.parametrize("page", ["simulator.md", "extending.md"])
def test_the_manuals_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert "assert " in blocks[-1]
    exec("\n".join(blocks), {})
