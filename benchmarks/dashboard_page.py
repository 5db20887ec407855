"""How smooth the dashboard is with 50 switches, 200 hosts and 2,000 flows, in headless Chromium.

The page is scrolled and its flows are chosen while the states arrive. The network is a stand-in.
"""

from __future__ import annotations

import itertools
import random
import time
from unittest.mock import patch

import msgspec
import networkx as nx
import numpy as np

from ryu_num.web import feed
from tests.browser import chromium, dashboard
from tests.web.fake_network import FakeNetwork, serving

SECONDS = 20
_WATCH_FRAMES = """() => {
  window.frames_ms = [];
  window.pushes = new Set();
  const note = (now) => {
    frames_ms.push(now);
    pushes.add(document.getElementById("summary").textContent);
    requestAnimationFrame(note);
  };
  requestAnimationFrame(note);
}"""


def large_network(switches: int = 50, hosts: int = 200, flows: int = 2000) -> FakeNetwork:
    chance = random.Random(1)
    graph = nx.relabel_nodes(
        nx.connected_watts_strogatz_graph(switches, 4, 0.1, seed=1), lambda n: f"s{n + 1}"
    )
    homes = {f"h{n + 1}": f"s{n % switches + 1}" for n in range(hosts)}
    routes = {}
    for number in range(flows):
        source, destination = chance.sample(list(homes), 2)
        paths = itertools.islice(nx.shortest_simple_paths(graph, homes[source], homes[destination]), 4)
        rates_bps = {tuple(path): chance.uniform(0, 1e6) for path in paths}
        routes[f"flow{number}"] = (source, destination, rates_bps)
    return FakeNetwork(dict.fromkeys(graph.edges, 300e6), homes, routes)


def main() -> None:
    network = large_network()
    # States are built beforehand and the server's time is not limited, which is the page's worst case.
    states, rounds = [network.state()], itertools.count()
    for path_rates in (route[2] for route in network.flows.values()):
        path_rates.update({path: 0.8 * rate_bps for path, rate_bps in path_rates.items()})
    states.append(network.state())

    def state():
        number = next(rounds)
        return msgspec.structs.replace(states[number % 2], time_s=time.monotonic(), round=number)

    network.state = state
    with (
        patch.object(feed, "_TIME_SHARE", 1.0),
        serving(network) as server,
        chromium() as browser,
        dashboard(browser, server.url, 1920, 1080) as page,
    ):
        page.get_by_role("option").first.click()
        page.evaluate(_WATCH_FRAMES)
        for _ in range(SECONDS):
            page.keyboard.press("PageDown")
            page.mouse.wheel(0, 300)
            page.wait_for_timeout(1000)
        frames_ms = np.array(page.evaluate("frames_ms"))
        pushes = page.evaluate("pushes.size")
    gaps_ms, seconds = np.diff(frames_ms), (frames_ms[-1] - frames_ms[0]) / 1000
    print(
        f"{len(msgspec.json.encode(states[0])) / 1e6:.1f} MB a state, {pushes / seconds:.1f} drawn a second"
    )
    print(f"{len(gaps_ms) / seconds:.0f} frames a second")
    median, high, longest = np.percentile(gaps_ms, [50, 99, 100])
    print(f"between frames: median {median:.0f} ms, 99th percentile {high:.0f} ms, longest {longest:.0f} ms")


if __name__ == "__main__":
    main()
