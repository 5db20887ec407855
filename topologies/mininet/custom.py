"""ryu-num for Mininet. `ryu-num mininet > ryu_num_mininet.py` writes this file.

    sudo mn --custom ryu_num_mininet.py --topo scenario,FILE --controller remote
    mininet> agents

A script imports ScenarioTopo and start_agents from it.
"""

from __future__ import annotations

import atexit
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import mininet.cli
import mininet.log
from mininet.link import TCIntf, TCLink
from mininet.net import Mininet
from mininet.node import Host
from mininet.topo import Topo

COMMANDS_FOLDER = ""
_PATIENCE_S = 60


class RyuNumError(SystemExit):
    """An exit, since `mn` answers an ordinary exception by killing every ryu-manager on the machine."""


class ScenarioTopo(Topo):
    """The switches, hosts and shaped links of anything that `ryu-num` takes as a scenario."""

    def build(self, file: str = "diamond") -> None:
        self.file = str(file)
        network = _describe(self.file)
        if not network["switches"]:
            raise RyuNumError(f"{file}: there is no network to build; give it `links` or `hosts`")
        for name, dpid in network["switches"].items():
            self.addSwitch(name, dpid=dpid)
        for name, ip in network["hosts"].items():
            self.addHost(name, cls=_ScenarioHost, ip=None, address=ip)
        for link in network["links"]:
            bw = link["capacity_bps"] and link["capacity_bps"] / 1e6
            delay = f"{link['delay_s'] * 1e6:.0f}us" if link["delay_s"] else None
            self.addLink(*link["ends"], cls=TCLink, cls1=_Shaped, cls2=_Shaped, bw=bw, delay=delay, txo=False)


class _ScenarioHost(Host):
    def config(self, address: str, **params: Any) -> Any:
        """All hosts share one Ethernet, whatever their addresses: the default route says so."""
        interface = self.defaultIntf()
        if ":" in address:  # which Mininet cannot set
            self.cmd(f"ip address add {address}/64 dev {interface} nodad; ip route add ::/0 dev {interface}")
            interface.ip = address
        else:
            params.update(ip=address, defaultRoute=f"dev {interface}")
        return super().config(**params)


class _Shaped(TCIntf):
    bwParamMax = float("inf")  # Mininet would leave a link above 1 Gbit/s unshaped

    def bwCmds(self, bw: float | None = None, **params: Any) -> tuple[list[str], str]:
        """A queue of 25 ms in place of 1,000 frames, which would block a userspace switch's other ports."""
        commands, parent = super().bwCmds(bw, **params)
        if bw:
            commands[-1] += " quantum 1514"
            if not self.params["delay"]:  # netem takes this place
                commands.append(f"%s qdisc add dev %s{parent}pfifo limit {min(max(20, 2 * bw), 1000):.0f}")
        return commands, parent


def start_agents(net: Mininet, file: str | None = None) -> dict[str, subprocess.Popen[bytes]]:
    """Start an agent on each host that is the `from` of a flow, and return their processes by host.

    `file` defaults to that of the network's ScenarioTopo. The agents end with the network.
    """
    file = file or getattr(net.topo, "file", None)
    if not file:
        raise RyuNumError("this network was not built from a scenario, so name the file with the flows")
    network = _describe(str(file))
    if not network["senders"]:
        raise RyuNumError(f"{file}: no flow starts at a host; give the flows a `from`, such as h1")
    if absent := [name for name in network["senders"] if name not in net]:
        raise RyuNumError(f"{file}: flows start at {', '.join(absent)}, which this network does not have")
    _turn_offload_off(net)

    folder = Path(tempfile.mkdtemp(prefix="ryu-num-agents-"))
    agents = {}
    for node, name in network["senders"].items():
        command = [_command("ryu-num-agent"), network["file"], f"--host={name}"]
        with (folder / f"{node}.log").open("wb") as log:
            agents[node] = net[node].popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def stop_agents() -> None:
        for agent in agents.values():
            agent.terminate()
        for agent in agents.values():
            agent.wait()

    def stop(stop_network: Any = net.stop) -> None:
        stop_agents()
        stop_network()

    net.stop = stop
    atexit.register(stop_agents)
    deadline = time.monotonic() + _PATIENCE_S + len(agents)
    for node, agent in agents.items():
        log_file = folder / f"{node}.log"
        while " managing " not in log_file.read_text(errors="replace"):
            if agent.poll() is not None or time.monotonic() > deadline:
                stop_agents()
                raise RyuNumError(f"{node}'s agent did not start: {log_file.read_text()}")
            time.sleep(0.05)
    mininet.log.output(f"*** Agents run on {' '.join(agents)}, and log to {folder}\n")
    return agents


def _turn_offload_off(net: Mininet) -> None:
    """The userspace datapath does not fill in the checksums that hosts leave to it, so TCP would fail."""
    if any(getattr(switch, "datapath", None) == "user" for switch in net.switches):
        for host in net.hosts:
            for interface in host.intfNames():
                host.cmd(f"ethtool -K {interface} tx off")


def _command(name: str) -> str:
    return os.path.join(COMMANDS_FOLDER, name)


def _describe(file: str) -> dict[str, Any]:
    try:
        done = subprocess.run([_command("ryu-num"), "mininet", f"--describe={file}"], capture_output=True)
    except OSError as error:
        raise RyuNumError(
            f"{error.filename}: {error.strerror}; write this file again with `ryu-num mininet`"
        ) from None
    said = done.stderr.decode(errors="replace")
    if done.returncode:
        raise RyuNumError(said.strip())
    sys.stderr.write(said)
    return json.loads(done.stdout)


class CLI(mininet.cli.CLI):
    def do_agents(self, line: str) -> None:
        """Start ryu-num's agents on the hosts that send. Usage: agents [FILE]"""
        try:
            start_agents(self.mn, line.strip())
        except RyuNumError as problem:
            mininet.log.error(f"{str(problem).strip()}\n")


topos = {"scenario": ScenarioTopo}
