"""What a running controller knows, held against what a scenario expects."""

from __future__ import annotations

from collections.abc import Iterator
from shlex import join

from ryu_num.doctor.finding import Finding, some
from ryu_num.model.scenario import Scenario
from ryu_num.model.state import State

_SILENT = "An agent that runs is silent while it has no flow, as before its first client."


def check_network(state: State, scenario: Scenario) -> Iterator[Finding]:
    yield from _switches(state, scenario)
    yield from _links(state)
    yield from _agents(state, scenario)
    # The controller's own warnings hold their cures.
    yield from (Finding("problem", f"the controller warns: {warning}") for warning in state.warnings)


def joined_dpids(state: State) -> set[int]:
    return {int(switch.dpid, 16) for switch in state.switches if switch.connected}


def _switches(state: State, scenario: Scenario) -> Iterator[Finding]:
    joined = joined_dpids(state)
    absent = [f"{name} (datapath id {n:#x})" for name, n in scenario.switches.items() if n not in joined]
    if not joined:
        cure = "point each at the controller: ovs-vsctl set-controller BRIDGE tcp:ADDRESS:6653"
        yield Finding("problem", "the controller runs, but no switch has joined it", cure)
    elif absent:
        cure = "run `ryu-num doctor` where they are, and check their ids under `switches` in the file"
        yield Finding("problem", f"the controller misses the switches {some(absent)}", cure)
    else:
        yield Finding(
            "ok", f"the controller runs {state.algorithm}; switches that have joined: {len(joined)}"
        )
        if gone := [switch.name for switch in state.switches if not switch.connected]:
            yield Finding("note", f"switches that have left: {some(gone)}")


def _links(state: State) -> Iterator[Finding]:
    joined = {switch.name for switch in state.switches if switch.connected}
    links = [link for link in state.links if {link.source, link.target} <= joined]
    broken = {f"{'-'.join(sorted((x.source, x.target)))} ({x.state})" for x in links if x.state != "up"}
    if broken:
        yield Finding(
            "note", f"links that are not in use: {some(sorted(broken))}", "check their ports and cables"
        )
    if cut_off := [flow.name for flow in state.flows if flow.verdict == "cut_off"]:
        cure = "check that each one's receiver is up and answers ping, and that its `paths` exist"
        yield Finding("problem", f"flows with no working path: {some(cut_off)}", cure)


def _agents(state: State, scenario: Scenario) -> Iterator[Finding]:
    heard = [host for host in state.hosts if host.agent]
    known_as = {label for host in heard for label in (host.name, *host.ips)}
    senders = dict.fromkeys(flow.source for flow in scenario.flows if flow.source)
    for name in senders:
        ip = scenario.hosts[name].ip if name in scenario.hosts else None
        if name not in scenario.switches and not {name, ip} & known_as:
            command = join(["sudo", "ryu-num-agent", scenario.origin, "--host", name])
            cure = (
                f"on {name}: {command}\n"
                f"{_SILENT} Otherwise see that its --interface leads to a switch, and that nothing on the "
                "way drops EtherType 0x88b5."
            )
            yield Finding("problem", f"no agent is heard from {name}", cure)
    if heard:
        yield Finding("ok", f"agents are heard from {some(host.name for host in heard)}")
    elif not senders:
        cure = f"on each sender: sudo ryu-num-agent FILE --host NAME\n{_SILENT}"
        yield Finding("note", "no agent is heard, so traffic is forwarded but not shared by its worth", cure)
