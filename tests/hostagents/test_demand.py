import math

import pytest

from hostagents.demand import Counters, Demand, capped
from hostagents.overhead import Overhead
from ryu_num.model.curves import Sigmoid
from ryu_num.model.scenario import Flow
from tests.hostagents.one_link import ladder


def follow(rates_bps, granted_bps=8e6, frame_bytes=1514, demand=None):
    """The demand after each tenth of a second of an application that offers these rates."""
    demand, sent = demand or Demand(Overhead(66, 1514, datagrams=False)), 0
    for tick, offered_bps in enumerate(rates_bps):
        limit_bps = min(granted_bps, demand.ceiling_bps)
        sent += min(offered_bps, limit_bps) / 80
        demand.observe(tick / 10, Counters(sent, sent / frame_bytes, 0, offered_bps > limit_bps), limit_bps)
        yield demand


def test_keep_alives_do_not_wake_a_flow():
    assert all(demand.idle for demand in follow([0] * 10 + ([6e3] + [0] * 4) * 10))


def test_a_flow_that_fills_its_grant_has_no_ceiling():
    assert all(demand.ceiling_bps == math.inf for demand in follow([7e6] * 50))


def test_a_steady_sender_gets_one_steady_ceiling_above_its_rate():
    ceilings = {demand.ceiling_bps for demand in follow([1e6] * 100)} - {math.inf}
    assert list(ceilings) == [pytest.approx(1.2e6, rel=0.05)]


def test_a_flow_that_keeps_coming_back_for_more_is_left_its_grant():
    ceilings = [demand.ceiling_bps for demand in follow(([9e6] * 10 + [1e6] * 18) * 10)]
    assert min(ceilings[:28]) < math.inf == min(ceilings[-100:])


def test_a_declared_flow_is_never_idle_or_capped():
    declared = Demand(Overhead(66, 1514, datagrams=False))
    declared.declared = True
    for demand in follow([0] * 30 + [1e5] * 30, demand=declared):
        assert (demand.idle, demand.ceiling_bps) == (False, math.inf)


def test_small_packets_are_allowed_their_headers():
    *_, demand = follow([1e5] * 30, frame_bytes=202, demand=Demand(Overhead(42, 1514, datagrams=True)))
    assert demand.overhead.factor == pytest.approx(1.005 * 202 / 160)


def test_a_ceiling_between_rungs_is_worth_the_rung_above():
    flow = capped(ladder(min_rate_bps=2e6), 1.5e6)
    assert flow.utility.rungs == ((1e6, 1), (1.5e6, 1.8))
    assert flow.min_rate_bps == flow.max_rate_bps == 1.5e6


def test_a_ceiling_never_cuts_a_sigmoid_off_where_it_is_worth_nothing():
    flow = capped(Flow("call", None, "10.0.0.2", Sigmoid(100e3, 10e3, 1)), 20e3)
    assert flow.utility(flow.max_rate_bps) > 0.8
