"""Runs as CSV, with one row for each subject in each sample."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple, TextIO

from ryu_num.model.state import State
from ryu_num.report.run import totals


class _Table(NamedTuple):
    columns: Sequence[str]
    rows: Callable[[State], Iterable[Sequence[object]]]


def _of_each(subjects: str, *fields: str) -> _Table:
    values = attrgetter(*fields)
    return _Table(
        ("time_s", *fields), lambda state: ((state.time_s, *values(one)) for one in getattr(state, subjects))
    )


TABLES = {
    "flows": _of_each(
        "flows", "id", "name", "source", "destination", "granted_bps", "sent_bps", "utility", "verdict"
    ),
    "paths": _Table(
        ("time_s", "flow", "path", "rate_bps", "price"),
        lambda state: (
            (state.time_s, flow.id, "-".join(path.nodes), path.rate_bps, path.price)
            for flow in state.flows
            for path in flow.paths
        ),
    ),
    "links": _of_each(
        "links", "id", "source", "target", "state", "capacity_bps", "granted_bps", "load_bps", "price"
    ),
    "totals": _Table(
        ("time_s", "round", "settled", "flows", "granted_bps", "sent_bps", "utility"),
        lambda state: [(state.time_s, state.round, int(state.settled), len(state.flows), *totals(state))],
    ),
    "events": _Table(
        ("time_s", "kind", "text", "settled_in_s"),
        lambda state: ((event.time_s, event.kind, event.text, event.settled_in_s) for event in state.events),
    ),
}


def write_csv(file: TextIO, runs: Mapping[str, Iterable[State]], table: str) -> None:
    columns, rows = TABLES[table]
    writer = csv.writer(file)
    writer.writerow(("run", *columns))
    for label, states in runs.items():
        for state in states:
            writer.writerows(map(_cell, (label, *row)) for row in rows(state))


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return value
