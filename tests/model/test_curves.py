import math

import numpy as np
import pytest

from ryu_num.model.curves import MBIT, TOLERANCE, Log, Pieces, Sigmoid
from ryu_num.model.utility import Ladder, Points
from ryu_num.reproduction.network import UTILITY_24

JUMPING = Pieces((MBIT, 4 * MBIT), ((0, 0, 0, 1), (1, 1, 0, 0)))  # r, and from 1 on 1 + ∛r
UTILITIES = [
    Ladder(((MBIT, 1), (3 * MBIT, 2.5))),
    Points(((MBIT, 1), (3 * MBIT, 1.5))),
    Sigmoid(2 * MBIT, 0.2 * MBIT, 3),
    Sigmoid(1e9, 1e5),
    Sigmoid(0, MBIT),
    Log(1e3, 1e10, 2),
    UTILITY_24,
    JUMPING,
    Pieces((MBIT,), ((0, 1, *[0] * 11),)),  # the twelfth root, which starts straight up
]


@pytest.mark.parametrize(
    ("utility", "worths"),
    [
        (UTILITIES[0], {0: 0, 0.999: 0, 1: 1, 2.9: 1, 3: 2.5, 9: 2.5}),
        (UTILITIES[1], {0: 0, 0.5: 0.5, 2: 1.25, 9: 1.5}),
        (UTILITIES[2], {0: 0, 2: 1.5, 2.2: 3 / (1 + math.exp(-1)), 1e9: 3}),
        (Log(MBIT, 7 * MBIT, 2), {0: 0, 1: 2 * math.log(2), 50: 2 * math.log(8)}),
        (UTILITY_24, {0: 0, 0.25: 0.1, 0.5: 0.2, 1: 0.7, 1.5: 1.2, 3: 1.95, 4: 1.95}),
        (JUMPING, {0.5: 0.5, 1: 2, 1.728: 2.2}),
    ],
)
def test_worths(utility, worths):
    np.testing.assert_allclose(utility(np.array(list(worths)) * MBIT), list(worths.values()), atol=1e-4)


@pytest.mark.parametrize("utility", UTILITIES)
def test_an_outline_rises_and_stays_within_the_tolerance(utility):
    rates_bps, worths = np.array(utility.outline()).T
    assert rates_bps[0] == 0
    assert (np.diff(rates_bps) >= 0).all()
    assert (np.diff(worths) >= 0).all()
    between = np.linspace(rates_bps[:-1], rates_bps[1:], 21)[1:-1, np.diff(rates_bps) > 0]
    samples = np.append(between[between >= 1], 100 * rates_bps[-1])  # from 1 bit/s
    error = np.abs(np.interp(samples, rates_bps, worths) - utility(samples)).max()
    assert error <= TOLERANCE * np.ptp(worths)


def test_straight_pieces_need_no_more_corners_than_their_ends():
    np.testing.assert_allclose(UTILITY_24.outline(), [(0, 0), (5e5, 0.2), (15e5, 1.2), (3e6, 1.95)])


@pytest.mark.parametrize("utility", UTILITIES)
def test_stretching_scales_the_rates_alone(utility):
    rates_bps = np.linspace(0, 1.1 * utility.outline()[-1][0], 18)
    np.testing.assert_allclose(utility.stretched(1.25)(1.25 * rates_bps), utility(rates_bps), atol=1e-9)


@pytest.mark.parametrize(
    ("ends", "coefficients", "cause"),
    [
        ((1, 2), ((0, 1), (-0.5, 1)), "never fall"),
        ((4,), ((0, 2, -1),), "never fall"),  # 2√r − r peaks at 1
        ((2, 1), ((0, 1), (0, 1)), "higher rate"),
        ((1, 2), ((0, 1), (0, 0, 1)), "same number"),
        ((1,), ((0, math.nan),), "finite"),
        ((), (), "at least one piece"),
    ],
)
def test_pieces_that_are_no_utility_are_refused(ends, coefficients, cause):
    with pytest.raises(ValueError, match=cause):
        Pieces(tuple(end * MBIT for end in ends), coefficients)
