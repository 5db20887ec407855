"""What the live benchmarks measure against, on cases that can be worked out by hand."""

import math

import pytest

import topologies
from benchmarks.live.arrivals import longest_gap_s
from benchmarks.live.optimum import optimum, relaxed_utility, true_utility
from benchmarks.live.viewers import eight_viewers
from benchmarks.live.watching import Sample, holds_from_s


def test_the_optimum_takes_whole_rungs_unless_it_is_relaxed():
    scenario = eight_viewers("11Mbit")  # 10.153 Mbit/s of goodput: eight first rungs, and one second
    assert optimum(scenario, relaxed=False) == pytest.approx(7 * 2.4 + 4.5)
    assert optimum(scenario, relaxed=True) == pytest.approx(8 * 2.4 + 2.153 * 2.1 / 1.5)


def test_the_optimum_leaves_out_a_dead_link_and_a_stopped_flow():
    best = optimum(topologies.load("diamond"), relaxed=False, down=("s2", "s1"), stopped=["backup"])
    assert best == pytest.approx(5 + 2.7 + 3)


def test_a_rate_between_rungs_is_worth_the_lower_one():
    scenario, rates_bps = eight_viewers("11Mbit"), {"viewer1": 1.75e6, "viewer2": 0.95e6}
    assert true_utility(scenario, rates_bps) == pytest.approx(2.4)
    assert relaxed_utility(scenario, rates_bps) == pytest.approx(3.45 + 0.95 * 2.4)


def test_a_gap_counts_from_the_last_arrival_and_to_the_end():
    assert longest_gap_s([0, 0.9, 1.5, 1.6], 1, 2) == pytest.approx(0.6)
    assert longest_gap_s([0.9, 1.1], 1, 2) == pytest.approx(0.9)


def test_a_condition_must_hold_to_the_end():
    samples = [Sample(after_s, {"a": bps}) for after_s, bps in enumerate([1, 0, 1, 1])]
    assert holds_from_s(samples, lambda granted_bps: granted_bps["a"] == 1) == 2
    assert holds_from_s(samples, lambda granted_bps: granted_bps["a"] == 0) == math.inf
