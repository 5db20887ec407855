import pytest

from ryu_num.video.call import Call
from ryu_num.video.cast import Cast, Viewer
from ryu_num.video.playback import Playback, Segment
from ryu_num.video.plot import draw
from ryu_num.video.score import rung_of, score
from ryu_num.video.show import Showing

# With its margin, the top rung needs both paths, and the one below it fits the lasting path.
CAST = Cast(4e6, 4e6, (Viewer("tv", "tv", "shaka"),))
GRANTS = [(0.0, {}), (0.5, {"tv": 4.8e6}), (14.0, {"tv": 3e6})]


def showing(rungs, grants=GRANTS):
    """Each segment is asked for 4 s before it is seen, and the link fails at 14 s."""
    segments = [Segment(2 * n, 2, rung, 2 * n + 1, 2 * n + 5) for n, rung in enumerate(rungs)]
    call = Call(1000, [(n / 50, 0.002) for n in range(990)])
    return Showing(14, 20, {"tv": Playback(1.0, segments, [(9, 0.5)])}, grants, call)


@pytest.mark.parametrize(("rate_bps", "rung"), [(0, -1), (299_999.9, 0), (590e3, 0), (600e3, 1), (9e6, 4)])
def test_a_grant_is_the_best_rung_that_it_covers(rate_bps, rung):
    assert rung_of(rate_bps) == rung


def test_the_optimum_allows_for_the_margin_and_the_failure():
    assert (CAST.optimum(failed=False), CAST.optimum(failed=True)) == ({"tv": 7}, {"tv": 5})
    assert CAST._replace(viewers=(Viewer("tv", "tv", "hls.js"),)).optimum(failed=True) == {"tv": 3.5}


def test_viewers_that_are_alike_share_the_optimum():
    twins = Cast(6e6, 5e6, (Viewer("a", "tv", "shaka"), Viewer("b", "tv", "dash.js")))
    assert twins.optimum(failed=False) == {"a": 6, "b": 6}  # one has the top rung, and one the next


def test_a_player_that_follows_its_grants_after_start_up_is_at_the_optimum():
    figures = score(CAST, showing([0, 4, 4, 4, 4, 4, 4, 3, 3, 3]))
    assert figures["utility"] == pytest.approx((1 + 6 * 7 + 3 * 5) / 10)
    assert (figures["on_granted_rung"], figures["of_optimum"]) == pytest.approx((1, 1))
    assert figures["on_screen_as_granted"] == pytest.approx(0.6)  # two segments were in the buffer
    assert (figures["switches"], figures["stall_s"], figures["stall_after_failure_s"]) == (2, 0.5, 0)


def test_a_rung_above_the_grant_is_a_miss_as_well():
    figures = score(CAST, showing([4, 4, 4, 4, 4, 4, 2, 4, 3, 3]))
    assert (figures["on_granted_rung"], figures["above_granted_rung"]) == pytest.approx((0.6, 0.2))
    assert figures["of_optimum"] == pytest.approx((7 + 3.5 + 7 + 5 + 5) / (2 * 7 + 3 * 5))


def test_an_unmanaged_showing_has_no_grants_to_follow():
    figures = score(CAST, showing([2] * 10, grants=[]))
    assert figures["utility"] == 3.5
    assert "on_granted_rung" not in figures
    assert figures["call"] == pytest.approx(
        {"received_bps": 0.99 * 68_800, "loss": 0.01, "median_delay_s": 0.002, "p99_delay_s": 0.002}
    )


def test_the_plot_has_a_column_for_each_showing():
    showings = {"managed": showing([4] * 10), "unmanaged": showing([2] * 10, grants=[])}
    figure = draw(CAST, showings, {name: score(CAST, each) for name, each in showings.items()})
    assert [axes.get_title() for axes in figure.axes if axes.get_title()] == [
        "managed: utility 7.0, 0.5 s stalled, 0 switches",
        "unmanaged: utility 3.5, 0.5 s stalled, 0 switches",
    ]
