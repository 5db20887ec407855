import numpy as np

from hostagents.demand import Counters
from hostagents.managed import STARTING_BPS, TRICKLE_BPS, ManagedFlow
from ryu_num.model.scenario import Flow, Settings
from ryu_num.model.utility import Ladder


def hear(flow, now, rate_bps, verdict):
    flow.take(now, np.array([float(rate_bps)]))
    flow.judge(now, verdict)
    return flow.pacing(now).rate_bps


def test_a_grant_that_is_in_doubt_is_cushioned_for_a_second_or_until_the_answer():
    flow = ManagedFlow(Flow("tv", "h1", "h2", Ladder(((2e6, 1),))), "10.0.0.1", "10.0.0.2", Settings(), 1500)
    flow.set_paths(0, (7,))
    assert hear(flow, 1, 2e6, "satisfied") == 2e6
    assert hear(flow, 10, 0, "negotiating") == STARTING_BPS
    assert hear(flow, 10.5, 1e5, "negotiating") == STARTING_BPS
    assert hear(flow, 11.1, 1e5, "negotiating") == 1e5
    hear(flow, 12, 2e6, "satisfied")
    assert hear(flow, 13, 0, "priced_out") == TRICKLE_BPS
    assert hear(flow, 14, 0, "negotiating") == TRICKLE_BPS


def viewer():
    ladder = Ladder(((1e6, 1), (2e6, 2), (4e6, 3)))
    flow = ManagedFlow(Flow("tv", "h1", "h2", ladder, video=True), "10.0.0.1", "10.0.0.2", Settings(), 1500)
    flow.set_paths(0, (7,))
    return flow


def test_a_new_viewer_gives_up_its_middle_rung_when_it_hears_that_no_room_is_free():
    flow = viewer()
    assert flow.pacing(1).rate_bps == 2e6 * flow.overhead
    assert hear(flow, 1, 0, "negotiating") == STARTING_BPS


def test_a_viewers_burst_is_known_before_its_counters_show_it():
    flow = viewer()
    hear(flow, 0, 7e6, "satisfied")
    for tick in range(1, 20):
        flow.observe(tick / 10, Counters(0, 0))
    assert flow.sent_bps(1.9) == 0
    flow.observe(2, Counters(3028, 2, backlog_bytes=3028))
    assert flow.sent_bps(2) == 7e6
