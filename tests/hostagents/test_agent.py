import math
from concurrent.futures import Future

import numpy as np
import pytest
from msgspec import structs

from hostagents.agent import Agent
from hostagents.managed import STARTING_BPS, TRICKLE_BPS, ManagedFlow
from ryu_num import protocol
from ryu_num.algorithms.exact_step import ExactStep
from ryu_num.algorithms.source_step import StepFailed
from ryu_num.model.scenario import Match, Settings
from tests.hostagents.one_link import GREEDY, OVERHEAD, Bench, ladder, line


def test_a_rung_is_granted_exactly_and_paced_with_room_for_headers():
    bench = Bench(3e6)
    tv = bench.add(ladder())
    bench.run(2)
    assert bench.agent.grant(tv) == (2e6, "limited")
    assert bench.paced_bps(tv) == pytest.approx(2e6 * OVERHEAD, rel=1e-4)


@pytest.mark.parametrize(("split", "shares"), [("packet", (0.625, 0.375)), ("connection", (1,))])
def test_packets_are_shared_as_the_paths_rates_are_unless_the_switch_splits_them(split, shares):
    bench = Bench(10e6, 6e6)
    bulk = bench.add(line(split=split))
    bench.run(2)
    rate_bps, got = bench.agent.pacing(bench.now)[bulk]
    assert (rate_bps, *got) == pytest.approx((16e6, *shares), rel=0.01)


def test_max_rate_holds_with_a_controller_and_without():
    bench = Bench(10e6)
    bulk = bench.add(line(max_rate_bps=3e6))
    assert bench.paced_bps(bulk) == pytest.approx(3e6 * OVERHEAD)
    bench.run(2)
    assert bench.granted_bps(bulk) == pytest.approx(3e6, rel=1e-4)


def test_a_flow_worth_less_than_its_price_is_told_once_and_keeps_a_trickle(caplog):
    bench = Bench(4.3e6)
    bench.add(ladder())
    poor = bench.add(ladder("poor", ((1e6, 0.01),)))
    bench.run(5)
    assert bench.agent.grant(poor) == (0, "priced_out")
    assert bench.paced_bps(poor) == TRICKLE_BPS
    assert caplog.text.count("flow poor is worth less than the price") == 1


def test_a_flow_whose_minimum_cannot_be_met_is_told(caplog):
    bench = Bench(2e6)
    bulk = bench.add(line(min_rate_bps=5e6))
    bench.run(3)
    assert bench.agent.grant(bulk).verdict == "below_minimum"
    assert "flow bulk cannot be given its min_rate" in caplog.text


@pytest.mark.parametrize("offered_bps", [0, 1e6])
def test_an_unused_share_goes_to_others_in_2_s_and_is_back_in_1_s(offered_bps):
    bench = Bench(10e6)
    rich, other = bench.add(line("rich", 8e6, worth=10)), bench.add(line())
    bench.run(3)
    assert bench.granted_bps(rich) == pytest.approx(8e6, rel=0.01)
    bench.offered_bps[rich] = offered_bps
    bench.run(2)
    assert bench.paced_bps(other) > 0.98 * (10e6 - 1.25 * offered_bps)
    assert bench.paced_bps(rich) >= max(offered_bps, STARTING_BPS)
    bench.offered_bps[rich] = GREEDY
    bench.run(1)
    assert bench.granted_bps(rich) == pytest.approx(8e6, rel=0.01)


def test_a_viewer_gets_its_margin_and_keeps_its_rung_through_a_pause_but_not_for_ever():
    bench = Bench(5e6, player_margin=1.5, video_hold_s=6)
    viewer = bench.add(ladder(video=True))
    bench.add(line(worth=0.1))
    bench.run(2)
    bench.offered_bps[viewer] = 0
    for _ in range(11):
        bench.run(0.5)
        assert bench.granted_bps(viewer) == 2e6
        assert bench.paced_bps(viewer) >= 1.5 * 2e6 * 1514 / 1448
    bench.run(1)
    assert bench.agent.grant(viewer) == (0, "idle")
    assert bench.paced_bps(viewer) == pytest.approx(1.5 * 2e6 * OVERHEAD)  # its middle rung, to start well


def test_rates_are_held_for_30_s_without_a_controller_and_then_only_max_rate_is(caplog):
    bench = Bench(3e6)
    tv, capped = bench.add(ladder()), bench.add(line(max_rate_bps=5e5))
    bench.run(2)
    held = bench.agent.pacing(bench.now)
    bench.answering = False
    bench.run(29.5)
    assert bench.agent.pacing(bench.now) == held
    assert "holding the rates" in caplog.text
    bench.run(1)
    assert bench.agent.pacing(bench.now) == {tv: (math.inf, ()), capped: (pytest.approx(5e5 * OVERHEAD), ())}
    assert bench.agent.grant(tv) == (0, "unmanaged")
    bench.answering = True
    bench.restart_controller()
    bench.run(2)
    assert bench.granted_bps(tv) == 2e6


def test_udp_stays_held_to_its_last_grant_when_the_controller_is_given_up():
    bench = Bench(3e6, fallback_after_s=4)
    stream = bench.add(structs.replace(ladder(), match=Match("udp", 80)))
    bench.run(2)
    held_bps = bench.paced_bps(stream)
    bench.answering = False
    bench.run(4.5)
    assert bench.agent.grant(stream).verdict == "unmanaged"
    assert bench.agent.pacing(bench.now)[stream] == (held_bps, ())


def test_a_flow_that_pauses_while_the_controller_is_away_has_its_rate_again():
    bench = Bench(3e6)
    tv = bench.add(ladder())
    bench.run(2)
    held = bench.agent.pacing(bench.now)
    bench.answering, bench.offered_bps[tv] = False, 0
    bench.run(3)
    bench.offered_bps[tv] = GREEDY
    bench.run(4)
    assert bench.agent.pacing(bench.now) == held


def test_a_restarted_controller_is_told_the_paths_that_a_flow_holds():
    bench = Bench(2e6, 1e6)
    tv = bench.add(ladder())
    bench.run(2)
    bench.restart_controller()
    bench.run(3)
    registrations = [message for message in bench.heard if isinstance(message, protocol.Register)]
    assert (registrations[0].held_paths, registrations[-1].held_paths) == ((), (1, 2))
    assert bench.granted_bps(tv) == 2e6


def test_a_utility_stays_on_the_host_unless_it_is_shown():
    for shown in (False, True):
        agent = Agent(Settings(show_utilities=shown), host="h1", session=1)
        agent.add(ladder(rungs=tuple((k * 1e5, k) for k in range(1, 200))), "10.0.0.1", "10.0.0.2")
        (registration,) = agent.tick(0)
        assert len(protocol.decode(protocol.encode(registration)).curve) == shown * protocol.MAX_CURVE_CORNERS


def test_a_refusal_is_said_once_and_leaves_the_flow_unmanaged(caplog):
    agent = Agent(Settings(), host="h1", session=1)
    tv = agent.add(ladder(), "10.0.0.1", "10.0.0.2")
    for now in range(3):
        assert isinstance(agent.tick(now)[0], protocol.Register)
        agent.receive(now, [protocol.Refuse(1, tv, "the controller runs rfa, and the agent fast")])
    assert caplog.text.count("the controller runs rfa, and the agent fast") == 1
    assert agent.pacing(3)[tv] == (math.inf, ())


def test_messages_for_another_run_and_malformed_feedback_change_nothing():
    bench = Bench(3e6)
    tv = bench.add(ladder())
    bench.run(2)
    nan = b"\x00\x00\xc0\x7f"
    strays = [protocol.Refuse(8, tv, "no"), protocol.Unknown(7, (99,)), protocol.Refuse(7, 99, "no")]
    bench.agent.receive(bench.now, [*strays, protocol.Feedback(7, 1, (tv,), (1,), nan * 5)])
    assert bench.granted_bps(tv) == 2e6


@pytest.mark.parametrize("algorithm", ["ctaa", "rfa", "rfc", "bfc"])
def test_the_papers_algorithms_run_through_the_same_code(algorithm):
    bench = Bench(6e6, 4e6, algorithm=algorithm)
    bulk = bench.add(line(worth=10))
    bench.run(1)
    assert 1e5 < bench.granted_bps(bulk) < 12e6  # under way; how soon each converges is tested with it


def test_a_slow_step_stalls_neither_pacing_nor_heartbeats(caplog):
    stuck = []

    def submit(step):
        future = Future()
        if not stuck:
            future.set_result(step())
        return future

    bench = Bench(3e6, submit=submit)
    tv = bench.add(ladder())
    bench.run(2)
    stuck.append(True)
    bench.heard.clear()
    bench.run(4)
    assert bench.granted_bps(tv) == 2e6
    assert sum(isinstance(message, protocol.Report) for message in bench.heard) >= 4
    assert caplog.text.count("keeping the rates") == 1


def test_a_failed_step_is_said_and_keeps_the_rates(caplog, monkeypatch):
    def fail(self, near, tau):
        raise StepFailed("the SDP of flow bulk failed", near, near[:, 0] == near[:, 0])

    bench = Bench(6e6, algorithm="rfa")
    bulk = bench.add(line(worth=10))
    bench.run(3)
    before = bench.paced_bps(bulk)
    monkeypatch.setattr(ExactStep, "__call__", fail)
    bench.run(2)
    assert bench.paced_bps(bulk) == pytest.approx(before, rel=0.05)
    assert "the SDP of flow bulk failed; keeping the rates" in caplog.text


def test_other_settings_take_effect_with_no_gap_in_the_grant():
    bench = Bench(10e6, video_hold_s=60)
    viewer = bench.add(ladder(video=True))
    bench.run(2)
    bench.offered_bps[viewer] = 0
    bench.agent.configure(Settings(video_hold_s=2), "file")
    for _ in range(18):
        bench.run(0.1)
        assert bench.granted_bps(viewer) == 4e6
    bench.run(0.5)
    assert bench.agent.grant(viewer) == (0, "idle")


def test_a_flow_that_is_granted_nothing_never_bursts_though_tcp_pauses():
    bench = Bench(4.3e6)
    bench.add(ladder())
    poor = bench.add(ladder("poor", ((1e6, 0.01),)))
    bench.run(2)
    for tick in range(60):
        bench.offered_bps[poor] = GREEDY if tick % 30 > 25 else 0
        bench.run(0.1)
        assert bench.paced_bps(poor) == TRICKLE_BPS


def test_a_lost_paths_rate_is_kept_only_until_the_answer_and_never_long():
    flow = ManagedFlow(ladder(), "10.0.0.1", "10.0.0.2", Settings(), 1500)
    flow.set_paths(0, (1, 2))
    flow.take(0, np.array([4e6, 0]))
    flow.set_paths(10, (0, 2))
    assert flow.pacing(10.1) == (4e6, (0, 1))
    assert flow.pacing(10.3) == (STARTING_BPS, (0, 1))
    flow.judge(10.1, "priced_out")
    assert flow.pacing(10.1) == (TRICKLE_BPS, (0, 1))


def test_a_small_change_in_what_is_sent_is_reported_at_once_only_just_after_a_new_rate():
    bench = Bench(10e6)
    bulk = bench.add(line())
    bench.run(3)
    flow = bench.agent.flows[bulk]
    for since_s, reports in ((0.9, 1), (1.1, 0)):
        flow.reported_at, flow.repaced_at = bench.now, bench.now - since_s
        flow.demand.sent_bps = 1.03 * flow.reported_bps
        assert len(bench.agent.tick(bench.now)) == reports
