"""A stand-in for the controller: flows on fixed paths, which lose the paths that cross a downed link."""

import time
from collections import Counter
from contextlib import closing

from ryu_num.model.state import FlowState, Happening, HostState, LinkState, PathState, State, SwitchState
from ryu_num.model.utility import Ladder
from ryu_num.web import Server

LADDER = Ladder(((1e6, 1.0), (3e6, 2.0), (6e6, 2.5), (12e6, 3.0)))


class FakeNetwork:
    """`flows` maps a name to its source, its destination, and the rate on each of its paths."""

    def __init__(self, cables, hosts, flows):
        self.cables, self.hosts, self.flows = cables, hosts, flows
        self.prices, self.down, self.events, self.warnings = {}, set(), [], []
        self.started = time.monotonic()
        self.pictures = 0

    def set_link(self, link_id, up):
        ends = {f"{a}>{b}": frozenset((a, b)) for a, b, _ in self._directions()}[link_id]
        (self.down.discard if up else self.down.add)(ends)
        word = "up" if up else "down"
        self._tell(f"link_{word}", f"link {'-'.join(sorted(ends))} {word}")
        self._tell("settled", "settled in 0.25 s", 0.25)

    def state(self):
        self.pictures += 1
        flows = [self._flow(name, *rest) for name, rest in self.flows.items()]
        load = Counter()
        for path in (path for flow in flows for path in flow.paths):
            load.update(dict.fromkeys(path.links, path.rate_bps))
        switches = sorted({name for cable in self.cables for name in cable} | set(self.hosts.values()))
        return State(
            time_s=time.monotonic() - self.started,
            algorithm="fast",
            round=40,
            settled=True,
            switches=[SwitchState(name, f"{n:x}", True) for n, name in enumerate(switches, 1)],
            hosts=[HostState(name, "02:00:00:00:00:01", [], at, 9, True) for name, at in self.hosts.items()],
            links=[self._link(a, b, rate, load[f"{a}>{b}"]) for a, b, rate in self._directions()],
            flows=flows,
            events=list(self.events),
            round_time_s=0.002,
            round_time_total_s=0.08,
            failovers=len(self.down),
            dropped_messages={"malformed": 3},
            warnings=list(self.warnings),
        )

    def _tell(self, kind, text, settled_in_s=None):
        now = time.monotonic() - self.started
        self.events.append(Happening(len(self.events) + 1, now, kind, text, settled_in_s))

    def _directions(self):
        for (a, b), capacity_bps in {**self.cables, **dict.fromkeys(self.hosts.items(), 1e8)}.items():
            yield a, b, capacity_bps
            yield b, a, capacity_bps

    def _link(self, a, b, capacity_bps, load_bps):
        ports = [None if end in self.hosts else 1 for end in (a, b)]
        state = "down" if frozenset((a, b)) in self.down else "up"
        rates_bps = (0.97 * capacity_bps, load_bps, load_bps, 0.0)
        price = self.prices.get(f"{a}>{b}", 0.0)
        return LinkState(f"{a}>{b}", a, b, *ports, state, capacity_bps, "file", *rates_bps, price)

    def _flow(self, name, source, destination, routes):
        paths = []
        for nodes, rate_bps in routes.items():
            hops = list(zip((source, *nodes), (*nodes, destination)))
            if not self.down & set(map(frozenset, hops)):
                links = [f"{a}>{b}" for a, b in hops]
                price = sum(self.prices.get(link, 0.0) for link in links)
                paths.append(PathState(list(nodes), links, rate_bps, price))
        rate_bps = sum((path.rate_bps for path in paths), 0.0)
        shown = () if name.startswith("private") else (LADDER.outline(), float(LADDER(rate_bps)))
        verdict = "limited" if paths else "cut_off"
        ends = (source, destination)
        return FlowState(f"{source}/{name}", name, *ends, rate_bps, 0.99 * rate_bps, verdict, paths, *shown)


def diamond():
    upper, lower = ("s1", "s2", "s4"), ("s1", "s3", "s4")
    network = FakeNetwork(
        cables={("s1", "s2"): 10e6, ("s2", "s4"): 20e6, ("s1", "s3"): 6e6, ("s3", "s4"): 20e6},
        hosts={"h1": "s1", "h2": "s1", "h3": "s4"},
        flows={
            "tv": ("h1", "h3", {upper: 4e6, lower: 2e6}),
            "call": ("h2", "h3", {lower: 3e6}),
            "private": ("h2", "h3", {upper: 5.5e6}),
        },
    )
    network.prices = {"s1>s2": 0.25, "s1>s3": 0.3}
    return network


def serving(network, port=0, token=None):
    server = Server("127.0.0.1", port, state=network.state, set_link=network.set_link, token=token)
    server.start()
    return closing(server)
