import pytest

import ryu_num
from tests.simulation.networks import LADDER, flow, link, one_link, two_ways


def test_sharing_is_max_min_fair():
    scenario = {
        "links": [link("s1", "s2", 10), link("s2", "s3", 4)],
        "flows": [flow("long", to="s3"), flow("first"), flow("second", source="s2", to="s3")],
    }
    rates = ryu_num.simulate(scenario, "shortest-path").rates_bps
    assert rates == pytest.approx({"long": 2e6, "first": 8e6, "second": 2e6})


def test_a_flow_leaves_what_it_cannot_use():
    result = ryu_num.simulate(one_link(10, flow("video", LADDER), flow("bulk")), "ecmp")
    assert result.rates_bps == pytest.approx({"video": 3e6, "bulk": 7e6})


def test_shortest_path_takes_the_widest_of_equal_paths():
    assert ryu_num.simulate(two_ways(flow("f")), "shortest-path").utility == pytest.approx(10)


def test_ecmp_hashes_a_flow_onto_one_path():
    found = {round(ryu_num.simulate(two_ways(flow("f")), "ecmp", seed=seed).utility) for seed in range(8)}
    assert found == {6, 10}


def test_spraying_is_even_so_the_narrow_path_limits_it():
    assert ryu_num.simulate(two_ways(flow("f")), "ecmp-spray").utility == pytest.approx(12)


def test_ecmp_is_not_held_to_the_controllers_paths():
    links = [link(end, f"via{i}", 1) for i in range(6) for end in ("s1", "s2")]
    scenario = {"links": links, "flows": [flow("f")], "settings": {"paths": 2}}
    assert ryu_num.simulate(scenario, "ecmp-spray").utility == pytest.approx(6)


def test_baselines_route_round_a_failure():
    scenario = two_ways(flow("f"), events=[{"at": "1s", "down": ["s1", "wide"]}])
    assert ryu_num.simulate(scenario, "shortest-path").utility == pytest.approx(6)
    assert ryu_num.simulate(scenario, "shortest-path", rounds=10).utility == pytest.approx(10)
