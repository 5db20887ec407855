"""Says in plain words why a flow gets what it gets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Optional

from msgspec import Struct

from ryu_num.model.state import FlowState, LinkState
from ryu_num.model.units import format_rate

_NAMED_BOTTLENECKS = 3
_UNCONTESTED = {
    "satisfied": "{name} gets {rate}, and has no use for more.",
    "cut_off": "{name} gets nothing, because no working path leads to {destination}.",
    "idle": "{name} is not sending, so its share goes to other flows.",
}
_CONTESTED = {
    "priced_out": "{name} gets {rate}, because other flows gain more from its links.",
    "negotiating": "{name} gets {rate} while prices are still moving.",
    "below_minimum": "{name} gets {rate}, because its minimum rate does not fit.",
}


class Step(Struct, frozen=True):
    """The next rate that is worth more to a flow."""

    rate_bps: float
    gain: float  # in utility
    cost: float  # of the extra rate, at the price of the flow's cheapest path


class Explanation(Struct, frozen=True):
    flow: str
    text: str
    bottlenecks: list[str] = []  # link ids
    next_step: Optional[Step] = None


def explain(flow: FlowState, links: Sequence[LinkState]) -> Explanation:
    rate = format_rate(flow.granted_bps) if flow.granted_bps else "nothing"
    words = {"name": flow.name, "destination": flow.destination, "rate": rate}
    if flow.verdict in _UNCONTESTED:
        return Explanation(flow.id, _UNCONTESTED[flow.verdict].format(**words))

    working = {link.id: link for link in links if link.state == "up"}
    paths = [path for path in flow.paths if path.links and all(hop in working for hop in path.links)]
    paths.sort(key=lambda path: path.price)
    routes = [[working[hop] for hop in path.links] for path in paths]
    tightest = (max(route, key=lambda link: (link.price, -_room_bps(link))) for route in routes)
    bottlenecks = list(dict.fromkeys(tightest))
    step = _next_step(flow, paths[0].price) if paths else None

    sentences = [_CONTESTED.get(flow.verdict, "{name} gets {rate}.").format(**words)]
    if bottlenecks:
        sentences.append(_name_bottlenecks(bottlenecks))
    if step and flow.verdict != "below_minimum":
        sentences.append(_price_step(flow, step, _free_bps(routes)))
    elif paths:
        sentences.append(f"Its cheapest path costs {paths[0].price:.3g} per Mbit/s.")
    return Explanation(flow.id, " ".join(sentences), [link.id for link in bottlenecks], step)


def _room_bps(link: LinkState) -> float:
    return max(link.available_bps - link.granted_bps, 0.0)


def _free_bps(routes: Sequence[Sequence[LinkState]]) -> float:
    """What the routes could carry on top of today's grants, filled in turn, since they may share links."""
    room_bps = {link.id: _room_bps(link) for route in routes for link in route}
    free_bps = 0.0
    for route in routes:
        taken_bps = min(room_bps[link.id] for link in route)
        free_bps += taken_bps
        for link in route:
            room_bps[link.id] -= taken_bps
    return free_bps


def _is_ladder(flow: FlowState) -> bool:
    corners = flow.curve or ()
    return all(a[0] == b[0] or a[1] == b[1] for a, b in zip(corners, corners[1:]))


def _next_step(flow: FlowState, price: float) -> Step | None:
    """A ladder's next rung, or on another curve the corner that gains the most for each bit."""
    if flow.curve is None or flow.utility is None:
        return None
    steps = [
        Step(rate_bps, worth - flow.utility, price * (rate_bps - flow.granted_bps) / 1e6)
        for rate_bps, worth in flow.curve
        if rate_bps > flow.granted_bps * 1.001 and worth > flow.utility
    ]
    if not steps or _is_ladder(flow):
        return next(iter(steps), None)
    return max(steps, key=lambda step: step.gain / (step.rate_bps - flow.granted_bps))


def _name_bottlenecks(links: Sequence[LinkState]) -> str:
    names = [f"{link.source} → {link.target}" for link in links[:_NAMED_BOTTLENECKS]]
    if len(links) == 1:
        return f"Its bottleneck is {names[0]}."
    if len(links) > len(names):
        names.append(f"{len(links) - len(names)} more")
    return f"Its bottlenecks are {', '.join(names[:-1])} and {names[-1]}."


def _price_step(flow: FlowState, step: Step, free_bps: float) -> str:
    offer = f"The next {'rung' if _is_ladder(flow) else 'step'}, {format_rate(step.rate_bps)}, would"
    if step.cost > step.gain:
        return f"{offer} cost {step.cost:.3g} and add only {step.gain:.3g} of utility."
    offer = f"{offer} cost {step.cost:.3g} and add {step.gain:.3g} of utility"
    needed_bps = step.rate_bps - flow.granted_bps
    if needed_bps > free_bps:
        return f"{offer}, but the extra {format_rate(needed_bps)} is not free on its paths."
    return f"{offer}."
