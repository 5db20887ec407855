import numpy as np
import pytest

from hostagents.demand import Counters
from hostagents.kernel.connections import parse
from hostagents.managed import ManagedFlow
from hostagents.reordering import Confinement, Duplicates, Segments
from hostagents.selector import Selector
from ryu_num.model.scenario import Match, Settings
from tests.hostagents.one_link import line

CONNECTION = Selector("10.0.0.1", "10.0.0.2", Match("tcp", 80, 40000))
FLOWS = {CONNECTION._replace(match=Match()): 1, CONNECTION._replace(match=Match("tcp", 80)): 2}


@pytest.mark.parametrize(("duplicates", "found"), [(100, {2}), (10, set())])
def test_many_duplicates_count_against_the_narrowest_flow(duplicates, found):
    finder = Duplicates()
    assert finder.find({CONNECTION: Segments(9000, 900)}, FLOWS) == set()
    assert finder.find({CONNECTION: Segments(9500, 900 + duplicates)}, FLOWS) == found


def test_short_spells_of_duplicates_are_forgiven():
    confinement = Confinement()
    for poll in range(200):
        confinement.judge(poll / 2, poll % 25 < 3)
        assert confinement.until < 0


def test_each_relapse_confines_a_flow_for_longer_unless_it_has_done_well_meanwhile():
    confinement, now, lengths_s = Confinement(), 0, []
    for spread_s in (2, 2, 2, 60):
        now += spread_s
        for _ in range(4):
            confinement.judge(now, True)
        lengths_s.append(confinement.until - now)
        now = confinement.until
    assert lengths_s == [5, 20, 80, 5]


def test_connections_are_read_in_every_spelling_of_an_address():
    listing = """Recv-Q Send-Q Local Address:Port Peer Address:Port Process
0  7240  [::ffff:10.0.0.1]:40000  [::ffff:10.0.0.2]:80 cubic segs_out:99 data_segs_out:90 dsack_dups:7
0  0  [fe80::1]%eth0:22  [fe80::2]:5000 bbr segs_out:3
0  0  10.0.0.1%eth0:22  10.0.0.3:5000 bbr data_segs_out:1
"""
    assert parse(listing) == {
        CONNECTION: (90, 7),
        Selector("fe80::1", "fe80::2", Match("tcp", 5000, 22)): (0, 0),
        Selector("10.0.0.1", "10.0.0.3", Match("tcp", 5000, 22)): (1, 0),
    }


def test_a_confined_flow_asks_for_its_best_path_alone_for_a_while():
    flow = ManagedFlow(line(), "10.0.0.1", "10.0.0.2", Settings(), 1500)
    flow.admitted = True
    flow.set_paths(0, (7, 8))
    flow.take(0, np.array([6e6, 10e6]))
    flow.take(1, np.array([2e6, 1e6]))
    for poll in range(4):
        flow.mind_reordering(2 + poll / 2, True)
    asked = flow.registration(1, 1, "h1")
    assert (asked.split, asked.held_paths, flow.admitted) == ("none", (8,), False)
    for now in range(4, 10):
        flow.observe(now, Counters(0, 0))
    assert flow.registration(1, 1, "h1").split == "packet"
