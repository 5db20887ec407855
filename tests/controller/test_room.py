"""The managed flows' own bursts must not be taken for unmanaged traffic."""

import numpy as np
import pytest

from ryu_num.controller.room import Managed, Room
from ryu_num.model.scenario import Settings

CAPACITY, SHARED, WIDE = 10.0, 9.7, 9.49  # in Mbit/s, like all rates here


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


class Network:
    """Channels whose counters show acknowledgements beside the flows' traffic."""

    def __init__(self, sent):
        self.room, self.sent_bps = Room(len(sent)), 1e6 * np.array(sent)

    def rates_bps(self, polls):
        return self.load_bps

    def available(self, acknowledgements):
        """Once these have lasted 10 s."""
        self.load_bps = self.sent_bps + 1e6 * np.array(acknowledgements)
        capacity_bps, managed = (
            np.full(len(self.load_bps), 1e6 * CAPACITY),
            Managed(self.sent_bps, self.sent_bps),
        )
        for _ in range(100):
            self.room.update(self, capacity_bps, managed, 0 * capacity_bps, Settings())
        return self.room.available_bps(capacity_bps, Settings()) / 1e6


def test_widespread_acknowledgements_widen_every_busy_channel_s_headroom_until_they_end():
    network = Network([9, 9, 9, 1])
    assert network.available([0.2, 0.2, 0, 0]) == pytest.approx([WIDE, WIDE, WIDE, SHARED])
    assert network.available([0, 0, 0, 0]) == pytest.approx([SHARED] * 4)


@pytest.mark.parametrize(
    "sent", [[1, 1, 9, 9], [9, 1, 9, 9], [9] * 30], ids=["one way", "one", "two of many"]
)
def test_acknowledgements_on_few_busy_channels_cost_the_others_nothing(sent):
    others = len(sent) - 2
    assert Network(sent).available([0.2, 0.2] + [0] * others) == pytest.approx([WIDE] * 2 + [SHARED] * others)
