import pytest

from benchmarks.paper_backbones import ALGORITHMS, TARGET, backbone, lp_optimum, outcome
from ryu_num.model.scenario import Settings
from ryu_num.simulation.central import relaxation

ABILENE = backbone("abilene", (2, 4), seed=0)


def test_the_independent_programme_and_the_relaxation_agree():
    assert lp_optimum(ABILENE) == pytest.approx(relaxation(ABILENE).bound)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_papers_settings_deliver_98_percent_on_abilene(algorithm, monkeypatch):
    monkeypatch.setattr("benchmarks.paper_backbones.OUTER_ITERATIONS", 20)  # the benchmark runs all 75
    share, _, _ = outcome(ABILENE, Settings(algorithm))
    assert TARGET <= share <= 1 + 1e-6
