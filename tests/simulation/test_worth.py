import numpy as np

from ryu_num.model.curves import Log, Pieces, Sigmoid
from ryu_num.model.scenario import Flow
from ryu_num.model.utility import Ladder
from ryu_num.simulation.worth import Worth


def test_every_flow_is_scored_by_its_own_utility():
    utilities = [
        Sigmoid(1e6, 2e5, 2.0),
        Log(1e6, 2e6, 3.0),
        Ladder(((1e6, 1.0),)),
        Pieces((4e6,), ((0.0, 1.0, 0.0),)),
        Sigmoid(2e6, 5e5),
        Log(3e5, 9e6),
    ] * 2
    rates_bps = np.linspace(3e5, 3e6, len(utilities))
    worth = Worth([Flow(str(i), "a", "b", utility) for i, utility in enumerate(utilities)])
    expected = [utility(rate_bps) for utility, rate_bps in zip(utilities, rates_bps)]
    np.testing.assert_allclose(worth.true(rates_bps), expected, rtol=1e-12)
