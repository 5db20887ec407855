"""The JSON of random scenarios, checked as a stranger would check it: from the file and the paths alone."""

import os
import random
from collections import Counter

import pytest

import ryu_num
from tests.simulation.networks import flow, link

CASES = int(os.environ.get("FUZZ_ROUNDS", 12))


def utility(chance):
    rates = sorted(chance.sample(range(200, 6000, 100), chance.randint(1, 4)))
    pairs = list(zip([f"{rate}kbit" for rate in rates], sorted(chance.uniform(0, 5) for _ in rates)))
    curves = [{"sigmoid": {"midpoint": pairs[0][0]}}, {"log": {"up_to": pairs[-1][0]}}]
    return chance.choice([{"ladder": pairs}, {"ladder": pairs}, {"points": pairs}, *curves])


def scenario(seed):
    chance, names = random.Random(seed), ["a", "b", "c", "d", "e"]
    ends = chance.sample([(a, b) for a in names for b in names if a < b], 7)
    bounds = [{}, {}, {"min_rate": "250kbit"}, {"max_rate": "1.5Mbit"}, {"split": "none"}]
    flows = [
        flow(f"f{i}", utility(chance), *chance.sample(names, 2), **chance.choice(bounds))
        for i in range(chance.randint(1, 8))
    ]
    events = [{"at": "1s", "down": pair} for pair in ends[: chance.randint(0, 4)]]
    return {"links": [link(a, b, chance.randint(2, 6)) for a, b in ends], "flows": flows, "events": events}


def check(written, result):
    read = ryu_num.load(written)
    down = {frozenset(event.link) for event in read.events}
    capacity_bps = {frozenset((each.a, each.b)): each.capacity_bps for each in read.links}
    load_bps, total = Counter(), 0.0
    for wanted in read.flows:
        got = result["flows"][wanted.name]
        assert sum(path["rate_bps"] for path in got["paths"]) == got["rate_bps"] <= wanted.max_rate_bps
        assert got["rate_bps"] >= wanted.min_rate_bps or not got["paths"]
        total += float(wanted.utility(got["rate_bps"]))
        for path in got["paths"]:
            assert (path["nodes"][0], path["nodes"][-1]) == (wanted.source, wanted.destination)
            load_bps.update(dict.fromkeys(zip(path["nodes"], path["nodes"][1:]), path["rate_bps"]))
    assert down.isdisjoint(map(frozenset, load_bps))
    worst = max((bps / capacity_bps[frozenset(hop)] for hop, bps in load_bps.items()), default=0)
    assert (result["utility"], result["worst_load"]) == pytest.approx((total, worst))
    assert worst <= 1 + 1e-5


@pytest.mark.parametrize("seed", range(CASES))
def test_results_add_up_and_none_beats_the_bound(seed):
    written = scenario(seed)
    best, found = ryu_num.optimum(written).as_dict(), ryu_num.simulate(written, trace=False).as_dict()
    check(written, best)
    check(written, found)
    slack = 0.002 * best["relaxed_bound"] + 0.002  # curves are followed by segments
    assert found["utility"] - slack <= best["utility"] <= best["bound"] + 1e-9 + slack
