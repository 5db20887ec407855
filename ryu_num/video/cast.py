"""Who watches, on what network, and what the picture is worth to them.

    dash ┐    ┌── s2 ──┐    ┌ two televisions
         ├─ s1          s4 ─┼ four phones
    hls  ┘    └── s3 ──┘    └ a desk, which takes a voice call

The servers differ in their players' margin, which is a setting of each one's agent. s1-s3 fails half-way.
"""

from __future__ import annotations

import math
from statistics import mean
from typing import NamedTuple

from msgspec import structs

from ryu_num import api
from ryu_num.model.curves import Sigmoid
from ryu_num.model.scenario import Flow, Host, Link, Match, Scenario, Settings
from ryu_num.model.utility import Ladder
from ryu_num.video.stream import RUNGS_BPS

# Of each rung. A large screen gains from every one, and a small screen soon shows no difference.
WORTHS = {"tv": (1.0, 2.0, 3.5, 5.0, 7.0), "phone": (1.0, 1.6, 1.9, 2.0, 2.05)}
PORTS = {"tv": 8000, "phone": 8001}
SERVERS = {"dash": Settings(player_margin=1.3), "hls": Settings()}
FAILING_LINK = ("s1", "s3")
CALLER, CALLEE = "dash", "desk"
SUBNET = "10.0.0.0/24"  # of all the hosts
CALL = Flow("call", CALLER, CALLEE, Sigmoid(50e3, 4e3, 5.0), Match("udp", 5004), split="none")


class Viewer(NamedTuple):
    name: str  # of its host
    screen: str
    player: str
    cap_bps: float = math.inf  # the best rendition that its player is set to choose

    @property
    def server(self) -> str:
        return "hls" if self.player == "hls.js" else "dash"


VIEWERS = (
    Viewer("tv1", "tv", "dash.js"),
    Viewer("tv2", "tv", "shaka"),
    Viewer("phone1", "phone", "hls.js"),
    Viewer("phone2", "phone", "hls.js"),
    Viewer("phone3", "phone", "shaka"),
    Viewer("phone4", "phone", "dash.js"),
)


class Cast(NamedTuple):
    lasting_bps: float = 12e6  # the path through s2
    failing_bps: float = 8e6
    viewers: tuple[Viewer, ...] = VIEWERS
    congestion: str = "cubic"  # the servers' TCP, whatever this machine's default is

    def network(self) -> Scenario:
        places = dict.fromkeys(SERVERS, "s1") | {viewer.name: "s4" for viewer in self.viewers}
        places[CALLEE] = "s4"
        paths = {"s2": self.lasting_bps, "s3": self.failing_bps}
        return Scenario(
            switches={f"s{dpid}": dpid for dpid in range(1, 5)},
            links=tuple(Link(end, middle, bps) for middle, bps in paths.items() for end in ("s1", "s4")),
            hosts={name: Host(name, at, f"10.0.0.{i}") for i, (name, at) in enumerate(places.items(), 1)},
        )

    def agent_file(self, server: str) -> Scenario:
        """It names no viewer: one entry stands for every client of a screen's port."""
        flows = [structs.replace(_video(screen, server, ""), each_client=True) for screen in WORTHS]
        flows += [CALL] if server == CALLER else []
        return structs.replace(self.network(), flows=tuple(flows), settings=SERVERS[server])

    def optimum(self, *, failed: bool) -> dict[str, float]:
        """Each viewer's worth in the best allocation beside the call, when each needs its player's margin.

        Viewers that are alike could swap rungs, so each has the mean of its kind.
        """
        flows = [CALL]
        for viewer in self.viewers:
            flow = structs.replace(_video(viewer.screen, viewer.server, viewer.name), name=viewer.name)
            flows.append(structs.replace(flow.stretched(SERVERS[viewer.server].player_margin), video=False))
        network = self.network()
        links = tuple(link for link in network.links if not (failed and (link.a, link.b) == FAILING_LINK))
        best = api.optimum(structs.replace(network, links=links, flows=tuple(flows)), live=True)
        worths = {flow.name: float(flow.utility(best.rates_bps[flow.name])) for flow in flows}
        return {
            a.name: mean(worths[b.name] for b in self.viewers if (a.screen, a.server) == (b.screen, b.server))
            for a in self.viewers
        }


def _video(screen: str, server: str, destination: str) -> Flow:
    ladder = Ladder(tuple(zip(RUNGS_BPS, WORTHS[screen])))
    # A player that is granted nothing does not leave; it stalls.
    least_bps = RUNGS_BPS[0]
    return Flow(screen, server, destination, ladder, Match("tcp", None, PORTS[screen]), least_bps, video=True)
