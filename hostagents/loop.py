"""Joins the agent's core to the clock, the network, the kernel and signals."""

from __future__ import annotations

import logging
import secrets
import select
import signal
import socket
import threading
import time
from contextlib import ExitStack, closing

from hostagents.agent import Agent
from hostagents.kernel.channel import Channel
from hostagents.kernel.datapath import Datapath
from hostagents.kernel.interface import find_interface
from hostagents.kernel.splitter import Selector
from hostagents.plan import own_flows
from ryu_num.model.errors import InputError, RunError
from ryu_num.model.scenario_file import read_scenario

_TICK_S = 0.1

log = logging.getLogger(__name__)


def run(path: str, host: str | None, interface_name: str | None, signals: set[signal.Signals]) -> None:
    scenario = read_scenario(path)
    flows = own_flows(scenario, host)
    interface = find_interface(interface_name, [flow.destination for flow in flows])
    agent = Agent(scenario.settings, host=host or "", session=secrets.randbits(32), mtu=interface.mtu)
    for flow in flows:
        source = interface.source_for(flow.destination)
        if source is None:
            raise InputError(
                f"{path}: {interface.name} has no address from which to reach {flow.destination}"
            )
        agent.add(flow, source, flow.destination)
    wake, waker = socket.socketpair()
    threading.Thread(target=lambda: waker.send(bytes([signal.sigwait(signals)])), daemon=True).start()
    with ExitStack() as stack:
        try:
            channel = stack.enter_context(closing(Channel(interface.name)))
        except PermissionError:
            raise RunError("pacing traffic needs root: run it with sudo") from None
        datapath = stack.enter_context(closing(Datapath(interface)))
        stack.callback(lambda: channel.send(agent.close()))
        log.info("managing %d flows on %s", len(flows), interface.name)
        selectors = {n: Selector(flow.destination_ip, flow.flow.match) for n, flow in agent.flows.items()}
        tick_at = time.monotonic()
        while True:
            datapath.apply(selectors, agent.pacing(time.monotonic()))
            ready, _, _ = select.select([channel, wake], [], [], max(0, tick_at - time.monotonic()))
            if wake in ready:
                return
            now = time.monotonic()
            if now >= tick_at:
                tick_at = now + _TICK_S
                agent.observe(now, datapath.counters())
            channel.send(agent.receive(now, channel.receive()))
