"""A state as tables for the terminal."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ryu_num.model.state import FlowState, HostState, LinkState, State
from ryu_num.model.units import format_rate
from ryu_num.web.explanation import explain

_LATEST_EVENTS = 6
_NUMBERS = {"granted", "sent", "utility", "load", "capacity", "unmanaged", "price", "rate", "time"}


def overview(state: State, most_rows: int | None) -> RenderableType:
    """Where a table is cut short, the rows that need attention are the ones that stay."""
    switches = {switch.name for switch in state.switches}
    flows = sorted(state.flows, key=lambda flow: flow.verdict not in ("cut_off", "below_minimum"))
    links = [link for link in state.links if {link.source, link.target} <= switches or _is_notable(link)]
    if most_rows and len(links) > most_rows:
        links.sort(key=lambda link: (link.state == "up", -link.price, -link.load_bps))
    hosts = sorted(state.hosts, key=lambda host: not host.over_grant)
    events = [(f"{event.time_s:.1f} s", event.text) for event in state.events[-_LATEST_EVENTS:]]
    return Group(
        *_headlines(state),
        *_table("flow hosts granted sent utility why paths", map(_flow_row, flows), most_rows),
        *_table("link state load granted unmanaged capacity price", map(_link_row, links), most_rows),
        *_table("host address port agent", map(_host_row, hosts), most_rows),
        *_table("time event", events),
    )


def flow_details(flows: Sequence[FlowState], state: State) -> RenderableType:
    parts: list[RenderableType] = []
    for flow in flows:
        parts.append(_text(f"{flow.id}: {flow.source} > {flow.destination}", "bold"))
        parts.append(_text(f"{explain(flow, state.links).text} It sends {format_rate(flow.sent_bps)}."))
        rows = [
            ("-".join(path.nodes), format_rate(path.rate_bps), f"{path.price:.3g}") for path in flow.paths
        ]
        parts += [*_table("path rate price", rows), Text()]
    return Group(*parts)


def _headlines(state: State) -> Iterable[Text]:
    away = [switch.name for switch in state.switches if not switch.connected]
    sent_bps = sum(flow.sent_bps for flow in state.flows)
    yield _text(
        f"{state.algorithm}, {'settled' if state.settled else 'negotiating'}: "
        f"round {state.round:,} took {1000 * state.round_time_s:.1f} ms",
        "bold",
    )
    yield _text(
        f"switches {len(state.switches):,}, hosts {len(state.hosts):,}, flows {len(state.flows):,}, "
        f"sent {format_rate(sent_bps)}, failovers {state.failovers:,}"
    )
    if not state.switches:
        yield _text("No switch has connected yet.", "yellow")
    if away:
        yield _text(f"not connected: {', '.join(away)}", "red")
    if dropped := [f"{count:,} {reason}" for reason, count in state.dropped_messages.items() if count]:
        yield _text(f"dropped messages: {', '.join(dropped)}")
    for warning in state.warnings:
        yield _text(f"warning: {warning}", "yellow")


def _is_notable(link: LinkState) -> bool:
    return link.state != "up" or link.price > 0


def _flow_row(flow: FlowState) -> Sequence[str]:
    used = [path for path in flow.paths if path.rate_bps > 0]
    total_bps = sum(path.rate_bps for path in used)
    return (
        flow.name,
        f"{flow.source} > {flow.destination}",
        format_rate(flow.granted_bps),
        format_rate(flow.sent_bps),
        "-" if flow.utility is None else f"{flow.utility:.4g}",
        "wants more" if flow.verdict == "limited" else flow.verdict.replace("_", " "),
        ", ".join(f"{'-'.join(path.nodes)} {path.rate_bps / total_bps:.0%}" for path in used),
    )


def _link_row(link: LinkState) -> Sequence[str]:
    rates_bps = (link.load_bps, link.granted_bps, link.unmanaged_bps, link.capacity_bps)
    return (link.id, link.state, *map(format_rate, rates_bps), f"{link.price:.3g}")


def _host_row(host: HostState) -> Sequence[str]:
    agent = "sends over its grant" if host.over_grant else "yes" if host.agent else "no"
    return (host.name, ", ".join(host.ips) or host.mac, f"{host.switch}:{host.port}", agent)


def _table(heads: str, rows: Iterable[Sequence[str]], most_rows: int | None = None) -> list[RenderableType]:
    table = Table(box=None, pad_edge=False)
    for head in heads.split():
        is_number = head in _NUMBERS
        table.add_column(head, justify="right" if is_number else "left", no_wrap=is_number, overflow="fold")
    rows = list(rows)
    for row in rows[:most_rows]:
        table.add_row(*map(_text, row))
    left_out = len(rows) - table.row_count
    more = [Text(f"... and {left_out:,} more, which --all lists")] if left_out else []
    return [Text(), table, *more] if rows else []


def _text(words: str, style: str = "") -> Text:
    """Names come from other hosts, so they may neither be markup nor steer the terminal."""
    return Text("".join(c if c.isprintable() else ascii(c)[1:-1] for c in words), style)
