"""The managed flows' own bursts must not be taken for unmanaged traffic."""

import numpy as np
import pytest

from ryu_num.controller.room import Managed, Room
from ryu_num.model.scenario import Settings

CAPACITY, SHARED = 10.0, 9.7  # in Mbit/s, like all rates here


class Link:
    """It stands in for `Arrivals` too."""

    def __init__(self):
        self.room, self.loads, self.available = Room(1), [], [SHARED]

    def rates_bps(self, polls):
        return np.array([1e6 * np.mean(self.loads[-polls:])])

    def poll(self, times, *, load, sent, lost=0.0):
        """The flows are granted all that was available at the poll before."""
        capacity_bps, sent_bps, lost_bps = 1e6 * np.array([[CAPACITY], [sent], [lost]])
        for _ in range(times):
            paced_bps = 1e6 * np.array(self.available[-1:])
            self.loads.append(load)
            self.room.update(self, capacity_bps, Managed(paced_bps, sent_bps), lost_bps, Settings())
            self.available.append(self.room.available_bps(capacity_bps, Settings())[0] / 1e6)


def test_a_burst_that_is_reported_late_takes_no_room():
    link = Link()
    link.poll(20, load=9, sent=9)
    link.poll(1, load=10.4, sent=9)  # a shaper lets a little more through at first
    link.poll(1, load=10, sent=9)
    link.poll(2, load=9.8, sent=SHARED)
    link.poll(20, load=SHARED, sent=SHARED)
    assert min(link.available) == pytest.approx(SHARED)


def test_a_queue_that_the_flows_have_filled_themselves_takes_no_room_while_it_drains():
    link = Link()
    link.poll(20, load=SHARED, sent=SHARED)
    link.poll(3, load=CAPACITY, sent=11.5, lost=0.7)
    link.poll(9, load=CAPACITY, sent=SHARED)
    link.poll(20, load=SHARED, sent=SHARED)
    assert min(link.available) == pytest.approx(SHARED)


def test_unmanaged_traffic_is_noticed_beside_trickles_that_overfill_the_link():
    link = Link()
    link.poll(14, load=CAPACITY, sent=11, lost=1)
    assert link.available[-1] > 9
    link.poll(10, load=CAPACITY, sent=11, lost=4)
    assert link.available[-1] < 7.5
