import math

import pytest

from hostagents import roster as roster_module
from hostagents.roster import Roster
from hostagents.selector import Selector
from ryu_num import protocol
from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Match
from ryu_num.model.scenario_file import parse_scenario
from tests.hostagents.one_link import OVERHEAD, Bench

RUNG = {"ladder": [["1Mbit", 1]]}
TV = {"name": "tv", "from": "h1", "to": "h2", "match": {"port": 80}, "utility": RUNG}
RADIO = {**TV, "name": "radio", "from": "h3", "match": {"port": 81}}
VIEWERS = {"name": "viewers", "each_client": True, "match": {"source_port": 8000}, "utility": RUNG}


class Host:
    def __init__(self, *flows, host=None, **settings):
        self.bench = Bench(10e6)
        self.roster = Roster(self.bench.agent, lambda destination: "10.0.0.1")
        self.load(*flows, host=host, **settings)

    def load(self, *flows, host=None, **settings):
        self.roster.load(parse_scenario({"flows": list(flows), "settings": settings}, "a.yaml"), host)

    def send_to(self, client, port=8000):
        return self.roster.meet(self.bench.now, [Selector("10.0.0.1", client, Match("tcp", 40000, port))])

    def numbers(self):
        return {flow.flow.name: number for number, flow in self.bench.agent.flows.items()}


def test_a_host_takes_its_own_flows_and_without_a_name_all_of_them():
    assert Host(TV, RADIO, host="h1").numbers().keys() == {"tv"}
    assert Host(TV, RADIO).numbers().keys() == {"tv", "radio"}


def test_mininets_hosts_need_not_be_listed():
    assert list(Host(TV).roster.numbers) == [Selector("10.0.0.1", "10.0.0.2", Match(port=80))]


@pytest.mark.parametrize(
    ("flows", "options", "cause"),
    [
        ([TV], {"host": "h9"}, "there is no host 'h9'; its hosts are h1"),
        ([{**TV, "to": "printer"}], {}, "'printer' is neither one of the file's hosts nor an IP address"),
        ([TV, {**TV, "name": "twin"}], {}, "'tv' and 'twin' match the same packets; give them different"),
        ([TV, {**TV, "name": "twin", "from": "h3"}], {}, "choose with --host"),
        ([RADIO], {"algorithm": "slow"}, "there is no algorithm 'slow'"),
    ],
)
def test_a_bad_file_says_why_and_changes_nothing(flows, options, cause):
    host = Host(TV)
    with pytest.raises(InputError, match=f"a.yaml.*{cause}"):
        host.load(*flows, **options)
    assert (host.numbers(), host.roster.tick()) == ({"tv": 1}, [])


def test_a_reload_touches_only_what_differs():
    moved = {**TV, "name": "moved", "match": {"port": 82}}
    host = Host(TV, RADIO, moved)
    host.load({**TV, "max_rate": "2Mbit"}, {**moved, "split": "none"})
    assert host.numbers() == {"tv": 1, "moved": 4}
    assert host.bench.agent.flows[1].flow.max_rate_bps == 2e6
    assert host.roster.tick() == [protocol.Withdraw(7, (2,)), protocol.Withdraw(7, (3,))]


def test_each_client_gets_one_flow_from_the_narrowest_pattern():
    host = Host(VIEWERS, {**VIEWERS, "name": "phones", "to": "10.0.1.0/24"})
    for client in ("10.0.0.2", "10.0.0.2", "10.0.1.7", "fd00::2"):
        host.send_to(client)
    host.send_to("10.0.0.3", port=22)
    assert host.numbers().keys() == {"viewers@10.0.0.2", "phones@10.0.1.7", "viewers@fd00::2"}


def test_a_client_is_granted_at_once_and_retired_when_it_has_gone_quiet():
    host = Host({**VIEWERS, "video": True}, video_hold="3s")
    host.send_to("10.0.0.2")
    host.bench.run(2.5)
    assert (host.bench.granted_bps(1), host.roster.tick()) == (1e6, [])
    host.bench.run(1)
    assert (host.roster.tick(), host.numbers()) == ([protocol.Withdraw(7, (1,))], {})


@pytest.mark.parametrize("video", [True, False])
def test_a_new_viewer_never_bursts_while_it_waits_to_be_admitted(video):
    host = Host({**VIEWERS, "video": video})
    host.bench.answering = False
    assert host.send_to("10.0.0.2")
    assert not host.send_to("10.0.0.2")
    assert host.bench.paced_bps(1) == (pytest.approx(1.6e6 * OVERHEAD) if video else math.inf)
    host.bench.run(1)
    assert host.bench.paced_bps(1) == math.inf  # there is no controller to wait for


def test_clients_follow_their_pattern_through_a_reload():
    host = Host(VIEWERS)
    host.send_to("10.0.0.2")
    host.load({**VIEWERS, "max_rate": "2Mbit"})
    assert host.bench.agent.flows[1].flow.max_rate_bps == 2e6
    host.load(TV)
    assert host.numbers().keys() == {"tv"}


def test_clients_past_the_limit_stay_unmanaged(monkeypatch):
    monkeypatch.setattr(roster_module, "MAX_FLOWS", 2)
    host = Host(VIEWERS)
    for client in range(2, 6):
        host.send_to(f"10.0.0.{client}")
    assert len(host.numbers()) == 2
