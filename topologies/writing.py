"""Writes a scenario as YAML that is easy to edit and reads back equal."""

from __future__ import annotations

import json
import math
import re
from collections import Counter
from decimal import Decimal
from functools import lru_cache
from typing import Any

from msgspec import structs

from ryu_num.model.curves import MBIT, Log, Pieces, Sigmoid
from ryu_num.model.network_file import assign_dpids
from ryu_num.model.scenario import Event, Flow, Host, Link, Scenario, Settings
from ryu_num.model.units import spell_duration, spell_rate
from ryu_num.model.utility import Ladder, Points, Utility

# Text that every YAML reader takes as a string: a word, a quantity with its unit, or an IPv4 address.
_PLAIN = re.compile(
    r"(?!(?i:y|n|yes|no|on|off|true|false|null)$)[A-Za-z_][\w.-]*|[0-9.]+([kMGT]?bit|m?s)|([0-9]+\.){3}[0-9]+"
)


def dump(scenario: Scenario) -> str:
    lines = []
    for key, part in to_data(scenario).items():
        if key == "flows":
            lines.append("flows:")
            for flow in part:
                entries = [f"{name}: {_inline(value)}" for name, value in flow.items()]
                lines.append("  - " + "\n    ".join(entries))
        elif isinstance(part, list):
            lines += [f"{key}:", *(f"  - {_inline(item)}" for item in part)]
        elif isinstance(part, dict):
            lines += [f"{key}:", *(f"  {_inline(name)}: {_inline(item)}" for name, item in part.items())]
        else:
            lines.append(f"{key}: {part}")
    return "\n".join(lines) + "\n"


def to_data(scenario: Scenario) -> dict[str, Any]:
    """The scenario as plain data in the file's spelling, with defaults left out. It can be saved as JSON."""
    cables = Counter(frozenset((link.a, link.b)) for link in scenario.links)
    return _given(
        version=1,
        switches=_switches(scenario),
        links=[_link(link, cables[frozenset((link.a, link.b))] > 1) for link in scenario.links],
        hosts={name: _host(host) for name, host in scenario.hosts.items()},
        flows=[_flow(flow) for flow in scenario.flows],
        events=[_event(event) for event in scenario.events],
        settings=_settings(scenario.settings),
    )


def _given(**entries: Any) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value}


def _bound(rate_bps: float | None) -> str | None:
    return None if rate_bps is None or rate_bps == math.inf else spell_rate(rate_bps)


def _switches(scenario: Scenario) -> dict[str, Any]:
    named = [end for link in scenario.links for end in (link.a, link.b)]
    named += [host.switch for host in scenario.hosts.values()]
    differ_beyond_case = len({name.lower() for name in scenario.switches}) == len(scenario.switches)
    if differ_beyond_case and assign_dpids(named, {}) == scenario.switches:
        return {}
    return {name: {"dpid": dpid if dpid < 2**16 else hex(dpid)} for name, dpid in scenario.switches.items()}


def _link(link: Link, parallel: bool) -> dict[str, Any]:
    delay = link.delay_s and spell_duration(link.delay_s)
    return _given(
        between=[link.a, link.b], capacity=_bound(link.capacity_bps), delay=delay, parallel=parallel
    )


def _host(host: Host) -> dict[str, Any]:
    return _given(
        switch=host.switch,
        ip=host.ip,
        capacity=_bound(host.capacity_bps),
        max_rate=_bound(host.max_rate_bps),
        max_weight=host.max_weight < math.inf and float(Decimal(repr(host.max_weight)).scaleb(6)),
    )


def _flow(flow: Flow) -> dict[str, Any]:
    return _given(
        name=flow.name,
        **{"from": flow.source},
        to=flow.destination,
        match=_given(**structs.asdict(flow.match)),
        utility=_utility(flow.utility),
        min_rate=flow.min_rate_bps and spell_rate(flow.min_rate_bps),
        max_rate=_bound(flow.max_rate_bps),
        paths=[list(path) for path in flow.paths],
        split=flow.split != "packet" and flow.split,
        video=flow.video,
        each_client=flow.each_client,
    )


def _utility(utility: Utility) -> dict[str, Any]:
    if isinstance(utility, Ladder):
        return {"ladder": [[spell_rate(rate), float(worth)] for rate, worth in utility.rungs]}
    if isinstance(utility, Points):
        return {"points": [[spell_rate(rate), float(worth)] for rate, worth in utility.points]}
    if isinstance(utility, Sigmoid):
        midpoint, width = spell_rate(utility.midpoint_bps), spell_rate(utility.width_bps)
        return {"sigmoid": {"midpoint": midpoint, "width": width, "worth": utility.worth}}
    if isinstance(utility, Log):
        scale, top = spell_rate(utility.scale_bps), spell_rate(utility.top_bps)
        return {"log": {"scale": scale, "up_to": top, "weight": utility.weight}}
    if isinstance(utility, Pieces):
        unit = MBIT / utility.unit_bps
        return {
            "pieces": [
                {
                    "up_to": spell_rate(end_bps),
                    "coefficients": [float(c * unit ** (j / utility.degree)) for j, c in enumerate(row)],
                }
                for end_bps, row in zip(utility.ends_bps, utility.coefficients)
            ]
        }
    raise TypeError(f"the scenario file has no spelling for a {type(utility).__name__}")


def _event(event: Event) -> dict[str, Any]:
    at = spell_duration(event.at_s)
    if event.action == "capacity":
        return {"at": at, "link": list(event.link or ()), "capacity": _bound(event.capacity_bps)}
    return {"at": at, event.action: list(event.link) if event.link else event.flow}


def _settings(settings: Settings) -> dict[str, Any]:
    defaults = structs.asdict(Settings())
    changed = {key: value for key, value in structs.asdict(settings).items() if value != defaults[key]}
    for key in [key for key in changed if key.endswith("_s")]:
        changed[key.removesuffix("_s")] = spell_duration(changed.pop(key))
    return changed


def _inline(value: Any) -> str:
    if isinstance(value, str):
        return _scalar(value)
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_scalar(key)}: {_inline(item)}' for key, item in value.items())}}}"
    if isinstance(value, float):  # YAML 1.1 takes 1e-06 for a string, so spell the digits out
        return f"{Decimal(repr(float(value))).normalize():f}"
    return json.dumps(value)


@lru_cache(maxsize=4096)
def _scalar(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else json.dumps(text, ensure_ascii=False)
