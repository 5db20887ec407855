"""Viewers that arrive: they start at once on room that is free, and displace those that can best bear it."""

import numpy as np
import pytest

from ryu_num.model.utility import Ladder
from tests.algorithms.fast.markets import LIVE, flow, line, mbit, parallel, settle, settled, with_active

LADDER = Ladder(((1e6, 1.0), (2e6, 1.6), (4e6, 1.9)))


def arrive(simulation, network, active):
    simulation.change(with_active(network, active))
    return settle(simulation) / 1e6


@pytest.mark.parametrize(("capacities_mbps", "first_mbps"), [([9], 4), ([6.5], 2), ([4, 2.5, 2.5], 4)])
def test_a_new_viewer_has_the_best_rung_that_is_free_before_any_price_is_agreed(capacities_mbps, first_mbps):
    network = parallel([1e6 * rate for rate in capacities_mbps], [flow(LADDER, video=True)] * 2)
    history = arrive(settled(with_active(network, [1, 0]), LIVE), network, [1, 1])
    assert history[4, 1] == pytest.approx(first_mbps)
    assert history[:, 0].min() >= 4 * (1 - 1e-6)


def test_a_new_viewer_that_is_worth_too_little_takes_nothing_from_others():
    network = parallel([5e6], [flow(line(1000)), flow(LADDER, video=True)])
    history = arrive(settled(with_active(network, [1, 0]), LIVE), network, [1, 1])
    assert np.allclose(history, [5, 0])


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 1, 0, 3), (3, 0, 2, 1), (1, 3, 0, 2)])
def test_of_equal_viewers_the_one_that_has_had_its_rung_longest_makes_room(order):
    ladder = Ladder(LADDER.rungs[:2])
    network = parallel([7e6], [flow(ladder, video=True)] * 4)
    simulation = settled(with_active(network, np.isin(range(4), order[:1])), LIVE)
    for count in (2, 3, 4):
        arrive(simulation, network, np.isin(range(4), order[:count]))
    assert [mbit(simulation)[viewer] for viewer in order] == [2, 2, 2, 1]
    network = parallel([6e6], network.flows)
    arrive(simulation, network, [1] * 4)
    assert [mbit(simulation)[viewer] for viewer in order] == [1, 2, 2, 1]
