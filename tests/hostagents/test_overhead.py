import random

import pytest

from hostagents.overhead import Overhead


def estimates(frame_sizes, datagrams=False):
    """The distinct estimates, in order, over half-second windows with these mean sizes."""
    overhead, sent, seen = Overhead(66, 1514, datagrams=datagrams), 0, []
    for window, size in enumerate(frame_sizes, 1):
        sent += 100 * size
        overhead.observe(window / 2, sent, 100 * window)
        seen.append(overhead.factor / 1.005)
    return [factor for before, factor in zip([None, *seen], seen) if factor != before]


def test_a_bulk_transfers_odd_short_packets_change_nothing():
    assert estimates([1514, 900, 1400, 1100, 1514, 1380, 1300, 1450] * 20) == pytest.approx([1514 / 1448])


def test_a_lasting_change_is_followed_both_ways():
    assert estimates([1514] + [566] * 4 + [1500] * 6) == pytest.approx([1514 / 1448, 566 / 500, 1514 / 1448])


def test_small_datagrams_are_allowed_their_headers_after_one_window():
    assert estimates([226], datagrams=True) == pytest.approx([226 / 160])


@pytest.mark.parametrize("datagrams", [False, True])
def test_packets_of_ever_changing_size_come_to_rest(datagrams):
    draw = random.Random(1).uniform
    sizes = [draw(300, 1514) for _ in range(7200)]
    assert len(estimates(sizes, datagrams)) - len(estimates(sizes[:1200], datagrams)) <= 3
