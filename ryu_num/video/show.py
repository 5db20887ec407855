"""One showing: the testbed, the servers, the players and the call, and a link that fails half-way."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from msgspec import Struct

from ryu_num.model.errors import RunError
from ryu_num.model.state import State
from ryu_num.video import players, stream
from ryu_num.video.call import Call, make_call
from ryu_num.video.cast import CALL, CALLEE, CALLER, FAILING_LINK, PORTS, SERVERS, SUBNET, Cast, Viewer
from ryu_num.video.playback import Playback, read_playback
from topologies.testbed import Lab, Process
from topologies.testbed.layout import HOST_INTERFACE

_BROWSERS_START_WITHIN_S = 60
_BROWSERS_YIELD = 5  # niceness: a player has a buffer, and the call and the agents have none
_CUE_AHEAD_S = 1.0
_ARRIVALS_APART_S = 0.8
_POLL_S = 0.2


class Showing(Struct, frozen=True):
    """Times count from when the first viewer presses play."""

    failure_s: float
    end_s: float
    playbacks: dict[str, Playback]
    grants: list[tuple[float, dict[str, float]]]  # when, and each viewer's granted rate; none if unmanaged
    call: Call


def prepare(cast: Cast) -> None:
    """Find, make or fetch all that a showing needs."""
    players.browser()
    stream.server()
    stream.stream()
    for viewer in cast.viewers:
        players.script(viewer.player)


def show(cast: Cast, seconds: float, *, managed: bool, say: Callable[[str], None]) -> Showing:
    """Without agents, the same controller spreads connections over both paths with weighted SELECT groups."""
    # The lab ends first, and the call ends with it, so Ctrl-C need not wait for the call.
    with ThreadPoolExecutor(1) as caller, Lab(cast.network()) as lab:
        _start_network(lab, cast, managed)
        browsers = {viewer.name: _start_browser(lab, viewer) for viewer in cast.viewers}
        for browser in browsers.values():
            browser.wait_for_log(players.READY, timeout_s=_BROWSERS_START_WITHIN_S)
        start_s = time.time() + _CUE_AHEAD_S
        for place, name in enumerate(browsers):
            players.cue(lab.directory / name, start_s + place * _ARRIVALS_APART_S)
        call = caller.submit(make_call, lab, start_s, start_s + seconds)
        say(f"{len(browsers)} viewers watch for {seconds:g} s. The dashboard is at {lab.url}")
        grants = _follow(lab, cast, start_s, seconds / 2)
        lab.set_link(*FAILING_LINK, up=False)
        failure_s = time.time() - start_s
        say(f"Link {'-'.join(FAILING_LINK)} fails.")
        grants += _follow(lab, cast, start_s, seconds)
        finished_call = call.result()
        for browser in browsers.values():
            browser.check_running()
        if faults := lab.faults():
            raise RunError("\n".join(faults))
        playbacks = {
            name: read_playback(name, browser.log, start_s, start_s + seconds)
            for name, browser in browsers.items()
        }
    return Showing(failure_s, seconds, playbacks, grants if managed else [], finished_call)


def _start_network(lab: Lab, cast: Cast, managed: bool) -> None:
    for server in SERVERS:
        lab.run(server, "ip", "route", "add", SUBNET, "dev", HOST_INTERFACE, "congctl", cast.congestion)
        folder = lab.directory / f"{server}-server"
        folder.mkdir()
        apache = lab.spawn(server, *stream.server_command(folder, PORTS.values()), name=f"apache-{server}")
        apache.wait_for_log(stream.SERVER_READY)
        if managed:
            lab.start_agent(server, config=cast.agent_file(server))
    lab.start_controller()
    lab.wait_for_network()
    for source, host in [*((v.server, v.name) for v in cast.viewers), (CALLER, CALLEE)]:
        lab.wait_until(partial(lab.ping, source, host), f"{source} reaches {host}")

    def call_is_admitted() -> bool:
        lab.check_running()
        return not managed or CALL.name in lab.granted_bps()

    lab.wait_until(call_is_admitted, "the call is admitted")


def _start_browser(lab: Lab, viewer: Viewer) -> Process:
    url = f"http://{lab.scenario.hosts[viewer.server].ip}:{PORTS[viewer.screen]}"
    command = players.viewer_command(lab.directory / viewer.name, viewer.player, url, viewer.cap_bps)
    browser = lab.spawn(viewer.name, *command, name=viewer.name)
    browser.set_niceness(os.nice(0) + _BROWSERS_YIELD)
    return browser


def _follow(lab: Lab, cast: Cast, start_s: float, until_s: float) -> list[tuple[float, dict[str, float]]]:
    grants = []
    while time.time() < start_s + until_s:
        lab.check_running()
        grants.append((time.time() - start_s, _granted_bps(lab.state(), cast)))
        time.sleep(_POLL_S)
    return grants


def _granted_bps(state: State, cast: Cast) -> dict[str, float]:
    names = {viewer.name for viewer in cast.viewers}
    return {flow.destination: flow.granted_bps for flow in state.flows if flow.destination in names}
