"""A state as Prometheus metrics. Rates are in bytes a second, since bytes are Prometheus's base unit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector

from ryu_num.model.state import State

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_LINK_GAUGES = (
    ("up", "Whether the link carries traffic.", lambda link: link.state == "up"),
    ("capacity_bytes_per_second", "The link's frame rate.", lambda link: link.capacity_bps / 8),
    ("load_bytes_per_second", "The load that port stats show.", lambda link: link.load_bps / 8),
    ("granted_bytes_per_second", "The sum of the grants on the link.", lambda link: link.granted_bps / 8),
    ("unmanaged_bytes_per_second", "The load that no grant covers.", lambda link: link.unmanaged_bps / 8),
    ("price", "The link's price, in utility per Mbit/s.", lambda link: link.price),
)
_FLOW_GAUGES = (
    ("granted_bytes_per_second", "The goodput granted to the flow.", lambda flow: flow.granted_bps / 8),
    ("sent_bytes_per_second", "The goodput that the flow sends.", lambda flow: flow.sent_bps / 8),
    ("utility", "The worth of the grant, if the flow's agent shows it.", lambda flow: flow.utility),
)


def exposition(state: State) -> bytes:
    registry = CollectorRegistry()
    registry.register(_StateCollector(state))
    return generate_latest(registry)


class _StateCollector(Collector):
    def __init__(self, state: State) -> None:
        self._state = state

    def collect(self) -> Iterator[Metric]:
        state = self._state
        for name, meaning, value in _LINK_GAUGES:
            samples = (((link.id, link.source, link.target), value(link)) for link in state.links)
            yield _gauge(f"link_{name}", meaning, ("link", "source", "target"), samples)
        for name, meaning, value in _FLOW_GAUGES:
            rows = (((f.id, f.name, f.source, f.destination), value(f)) for f in state.flows)
            yield _gauge(f"flow_{name}", meaning, ("flow", "name", "source", "destination"), rows)
        yield _gauge(
            "switch_connected",
            "Whether the switch is connected.",
            ("switch",),
            (((switch.name,), switch.connected) for switch in state.switches),
        )
        yield GaugeMetricFamily("ryu_num_flows", "The number of admitted flows.", len(state.flows))
        yield GaugeMetricFamily("ryu_num_settled", "Whether the grants have settled.", state.settled)
        yield SummaryMetricFamily(
            "ryu_num_round_duration_seconds", "The work of a round.", state.round, state.round_time_total_s
        )
        yield GaugeMetricFamily(
            "ryu_num_last_round_duration_seconds", "The work of the latest round.", state.round_time_s
        )
        yield CounterMetricFamily("ryu_num_failovers", "Link failures.", state.failovers)
        dropped = CounterMetricFamily("ryu_num_dropped_messages", "Messages dropped.", labels=("reason",))
        for reason, count in state.dropped_messages.items():
            dropped.add_metric((reason,), count)
        yield dropped


def _gauge(
    name: str, meaning: str, labels: Sequence[str], samples: Iterable[tuple[Sequence[str], float | None]]
) -> Metric:
    family = GaugeMetricFamily(f"ryu_num_{name}", meaning, labels=labels)
    for label_values, value in samples:
        if value is not None:
            family.add_metric(label_values, value)
    return family
