from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import ryu_num
from tests.simulation.networks import LADDER, flow, link, one_link, two_ways

ALL_OR_NOTHING = {"ladder": [["3Mbit", 1]]}


def test_equal_flows_are_not_split_between_rungs():
    result = ryu_num.optimum(one_link(10, *[flow(f"f{i}", ALL_OR_NOTHING) for i in range(5)]))
    assert sorted(result.rates_bps.values()) == [0, 0, 3e6, 3e6, 3e6]
    assert (result.utility, result.proven) == (3, True)
    assert result.bound == pytest.approx(3)
    assert result.relaxed_bound == pytest.approx(10 / 3)


def test_the_relaxation_shows_its_true_utility_beside_its_own():
    score = ryu_num.optimum(one_link(2, flow("f", ALL_OR_NOTHING)), relaxed=True).score
    assert (score.utility, score.relaxed_utility) == (0, pytest.approx(2 / 3))


def test_a_rung_may_need_two_paths():
    wide = {"ladder": [["15Mbit", 1]]}
    assert ryu_num.optimum(two_ways(flow("f", wide))).utility == 1
    assert ryu_num.optimum(two_ways(flow("f", wide, split="none"))).utility == 0


def test_limits_hold():
    cheap = {"points": [["100Mbit", 1]]}
    scenario = one_link(10, flow("floor", cheap, min_rate="2Mbit"), flow("cap", max_rate="5Mbit"))
    scenario["flows"].append(flow("rest", {"points": [["100Mbit", 50]]}))
    assert ryu_num.optimum(scenario).rates_bps == pytest.approx({"floor": 2e6, "cap": 5e6, "rest": 3e6})


def test_minimums_that_cannot_fit_are_reported():
    scenario = one_link(10, flow("a", min_rate="10Mbit"), flow("b", min_rate="10Mbit"))
    with pytest.raises(ryu_num.RunError, match=r"50\.0% of each would fit"):
        ryu_num.optimum(scenario)


@pytest.mark.parametrize(("unit", "worth"), [("kbit", 1e-9), ("Tbit", 1e9)])
def test_units_do_not_matter(unit, worth):
    flows = [flow(f"f{i}", {"ladder": [[f"{i}{unit}", i * i * worth]]}) for i in (4, 5, 6)]
    scenario = {"links": [{"between": ["s1", "s2"], "capacity": f"9{unit}"}], "flows": flows}
    assert ryu_num.optimum(scenario).utility == pytest.approx(41 * worth)


def test_a_search_that_runs_out_of_time_says_so_and_still_fits():
    rates = np.random.default_rng(0).integers(1000, 2000, 60).tolist()
    flows = [flow(f"f{i}", {"ladder": [[f"{rate}kbit", rate + 100]]}) for i, rate in enumerate(rates)]
    result = ryu_num.optimum(one_link(40.0005, *flows), time_limit_s=0)
    assert not result.proven
    assert 0 < result.utility < result.bound <= result.relaxed_bound
    assert result.score.worst_load <= 1 + 1e-9


def test_a_sigmoid_is_all_or_little():
    sigmoid = {"sigmoid": {"midpoint": "6Mbit", "width": "500kbit"}}
    scenario = ryu_num.load(one_link(10, flow("a", sigmoid), flow("b", sigmoid)))
    curve, rates = scenario.flows[0].utility, np.linspace(0, 10e6, 1001)
    best = (curve(rates) + curve(10e6 - rates)).max()
    assert ryu_num.optimum(scenario).utility == pytest.approx(best, rel=3e-3)


def test_events_apply_up_to_a_time():
    scenario = two_ways(flow("f"), events=[{"at": "5s", "down": ["s1", "wide"]}])
    assert ryu_num.optimum(scenario, at_s=4).utility == pytest.approx(16)
    assert ryu_num.optimum(scenario).utility == pytest.approx(6)


def test_a_flow_with_no_way_is_cut_off():
    scenario = one_link(10, flow("a", LADDER), flow("b", LADDER, to="s3"))
    scenario["links"].append(link("s3", "s4", 1))
    assert ryu_num.optimum(scenario).verdicts == {"a": "satisfied", "b": "cut_off"}


@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_with_trying_every_choice_of_rungs(seed):
    random = np.random.default_rng(seed)
    ladders = [np.cumsum(random.integers(1, 5, (2, 2)), axis=0).tolist() for _ in range(3)]
    ladders.append(ladders[0])
    ends = [("s1", "s2"), ("s1", "s3"), ("s2", "s3"), ("s1", "s2")]
    result = ryu_num.optimum(
        {
            "links": [link(a, b, random.integers(1, 7)) for a, b in ends[:3]],
            "flows": [
                flow(f"f{i}", {"ladder": [[f"{rate}Mbit", worth] for rate, worth in ladder]}, *ends[i])
                for i, ladder in enumerate(ladders)
            ],
        }
    )
    network = result.allocation.network
    crossings = network.routing.by_link.toarray()
    owners = np.kron(np.eye(4), np.ones(2))

    def fits(choice):
        rates = [rate for rate, _ in choice]
        return linprog(np.zeros(8), crossings, network.capacity_bps / 1e6, owners, rates).success

    choices = product(*[[(0, 0), *ladder] for ladder in ladders])
    best = next(filter(fits, sorted(choices, key=lambda choice: -sum(worth for _, worth in choice))))
    assert result.utility == sum(worth for _, worth in best)
    assert result.score.worst_load <= 1 + 1e-6
