import subprocess
import sys

import pytest

import ryu_num
from tests.simulation.networks import LADDER, flow, one_link

CONTESTED = one_link(10, *[flow(f"f{i}", LADDER) for i in range(5)])


@pytest.mark.parametrize("algorithm", ["fast", "ctaa", "rfa", "rfc", "bfc"])
def test_every_algorithm_comes_near_the_relaxed_optimum(algorithm):
    rounds = {"rfa": 3000, "rfc": 7500, "bfc": 5000}.get(algorithm)
    score = ryu_num.simulate(CONTESTED, algorithm, rounds=rounds, rounding=False, trace=False).score
    assert score.delivered_relaxed_utility == pytest.approx(7.5, rel=0.03)


def test_the_papers_algorithms_run_for_75_outer_iterations():
    result = ryu_num.simulate(CONTESTED, "rfa", parameters={"tau": 20})
    assert result.trace.columns()["round"].tolist() == list(range(20, 1501, 20))


def test_a_seed_decides_a_run():
    def rates(seed):
        trace = ryu_num.simulate(CONTESTED, rounds=30, loss=0.3, noise=0.05, delay=1, seed=seed).trace
        return [column.tolist() for column in trace.columns().values()]

    assert rates(1) == rates(1) != rates(2)


def test_only_a_live_run_allows_for_headers_and_players():
    assert ryu_num.optimum(one_link(10, flow("f")), live=True).utility == pytest.approx(9.23, abs=0.005)
    viewer = one_link(4, flow("f", LADDER, video=True), settings={"player_margin": 1.5})
    assert ryu_num.optimum(viewer).rates_bps == {"f": 3e6}
    assert ryu_num.optimum(viewer, live=True).rates_bps == {"f": 1.5e6}


def test_a_files_parameters_stay_with_its_algorithm():
    scenario = {**CONTESTED, "settings": {"algorithm": "rfa", "parameters": {"tau": 2}}}
    assert ryu_num.simulate(scenario).rounds == 150
    assert ryu_num.simulate(scenario, "fast").rounds == 100


def test_progress_is_told_every_round():
    told = []
    ryu_num.simulate(CONTESTED, rounds=3, progress=lambda *counts: told.append(counts))
    assert told == [(1, 3), (2, 3), (3, 3)]


@pytest.mark.parametrize("algorithm", ["fast", "ctaa", "rfa", "ecmp"])
def test_a_network_with_no_flows_is_worth_nothing(algorithm):
    assert ryu_num.simulate(one_link(1), algorithm, rounds=2).utility == 0
    assert ryu_num.optimum(one_link(1)).utility == 0


def test_the_package_loads_no_simulator_until_it_is_used():
    code = (
        "import ryu_num, sys; print('numpy' in sys.modules); ryu_num.simulate('diamond'); print(*sys.modules)"
    )
    early, *modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert early == "False"
    assert not {"cvxpy", "matplotlib", "networkx", "os_ken"} & set(modules)
