"""When the controller is told of a flow, and what."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from hostagents.managed import ManagedFlow
from hostagents.negotiator import Outcome
from ryu_num import protocol
from ryu_num.algorithms.base import Columns
from ryu_num.model.state import VERDICTS

_SILENCE_S = protocol.HEARTBEAT_S + 0.1
# The controller takes `sent` from its port counters to find unmanaged traffic. So it hears of small changes
# while a flow takes up a new rate or a viewer bursts, and otherwise of those that are more than noise.
_TAKING_UP_S = 1.0
_SENT_NOISE_BPS = 130e3  # two full frames more or less in the window


def reports(
    now: float, session: int, flows: Mapping[int, ManagedFlow], outcome: Outcome, announcement: Columns
) -> Iterator[protocol.Message]:
    """Reports on the flows that are due one, from the latest step's outcome."""
    due = [
        (row, number, flow)
        for row, number in enumerate(outcome.problem.flows)
        if (flow := flows.get(number)) and flow.admitted and _is_due(now, flow)
    ]
    if not due:
        return
    rows, numbers, reported = map(list, zip(*due))
    values = {name: column[rows] for name, column in outcome.announcement.items()}
    values["sent"] = np.array([flow.sent_bps(now) for flow in reported])
    values["verdict"] = np.array([VERDICTS.index(flow.verdict) for flow in reported], float)
    values["overhead"] = np.array([flow.overhead for flow in reported])
    values["paced"] = np.zeros((len(reported), outcome.rates_bps.shape[1]))
    for paced, sent_bps, flow in zip(values["paced"], values["sent"].tolist(), reported):
        paced[: len(flow.rates_bps)] = flow.rates_bps[: len(paced)]
        flow.reported_at, flow.reported_bps = now, sent_bps
    packed = announcement.plus(protocol.REPORT_PER_PATH, protocol.REPORT_PER_FLOW).pack(values)
    editions = [flow.edition for flow in reported]
    yield from protocol.in_frames(protocol.Report, session, outcome.round, numbers, editions, packed)


def _is_due(now: float, flow: ManagedFlow) -> bool:
    if now - flow.repaced_at < _TAKING_UP_S or flow.bursting:
        least_bps = 0.02 * flow.reported_bps
    else:
        least_bps = max(0.1 * flow.reported_bps, _SENT_NOISE_BPS)
    moved = abs(flow.sent_bps(now) - flow.reported_bps) > least_bps
    return moved or now - flow.reported_at > _SILENCE_S
