"""Turns a flow's `utility` entry into a Utility."""

from __future__ import annotations

import math
import os
import unicodedata
from itertools import compress
from pathlib import Path
from typing import Any

import msgspec

from ryu_num.model import spelling, values
from ryu_num.model.curves import Log, Pieces, Sigmoid
from ryu_num.model.document import Mistake, Place
from ryu_num.model.manifests import read_manifest
from ryu_num.model.shapes import convert
from ryu_num.model.units import spell_rate
from ryu_num.model.utility import Ladder, Pairs, Points, Utility

_KINDS = spelling.Utility.__struct_fields__
_LOG_SPAN = 1000  # with no other bound, a logarithm rises up to this many times its scale


class UtilityReader:
    """Reads one file's utilities. Flows that spell theirs alike share one object, which is built once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder  # manifests are named relative to it
        self._known: dict[tuple[bytes, float], Utility] = {}
        self._ladders: dict[tuple[Path, str | None, int | None], Ladder] = {}

    def read(self, written: Any, max_rate_bps: float, place: Place) -> Utility:
        try:
            key = (msgspec.json.encode(written), max_rate_bps)
        except (TypeError, ValueError, OverflowError, RecursionError):
            return self._build(written, max_rate_bps, place)
        utility = self._known.get(key)
        if utility is None:
            utility = self._known[key] = self._build(written, max_rate_bps, place)
        return utility

    def _build(self, written: Any, max_rate_bps: float, place: Place) -> Utility:
        entry = convert(written, spelling.Utility, place)
        kinds = list(compress(_KINDS, msgspec.structs.astuple(entry)))
        if len(kinds) != 1:
            raise Mistake(place, f"give exactly one of {', '.join(kinds or _KINDS)}")
        place = (*place, kinds[0])
        try:
            if entry.ladder:
                return Ladder(_rising(entry.ladder, place))
            if entry.points:
                return Points(_rising(entry.points, place))
            if entry.sigmoid:
                return _sigmoid(entry.sigmoid, place)
            if entry.log:
                return _log(entry.log, max_rate_bps, place)
            if entry.pieces:
                return _pieces(entry.pieces, place)
            if entry.fit:
                return _fit(entry.fit, place)
            return self._manifest(entry.manifest or "")
        except ValueError as error:
            raise Mistake(place, str(error)) from None

    def _manifest(self, written: str | spelling.Manifest) -> Ladder:
        entry = spelling.Manifest(written) if isinstance(written, str) else written
        if "://" in entry.file:
            raise ValueError("a manifest is never fetched; save it, and name the file")
        path = self._folder / os.path.expanduser(entry.file.strip().replace("\\", "/"))
        decomposed = unicodedata.normalize("NFD", str(path))  # as macOS may have named it
        if not os.path.exists(path) and os.path.exists(decomposed):
            path = Path(decomposed)
        key = (path, entry.codec and entry.codec.lower(), entry.period)
        if key not in self._ladders:
            self._ladders[key] = read_manifest(path, codec=key[1], period=entry.period).ladder
        return Ladder(tuple((rate_bps, worth * entry.weight) for rate_bps, worth in self._ladders[key].rungs))


def _rising(written: list[tuple[Any, float]], place: Place) -> Pairs:
    pairs = sorted((values.rate(rate, (*place, i)), worth, i) for i, (rate, worth) in enumerate(written))
    for (low_bps, low_worth, _), (high_bps, high_worth, i) in zip(pairs, pairs[1:]):
        if high_bps == low_bps:
            raise Mistake((*place, i), f"the rate {spell_rate(high_bps)} is given twice")
        if high_worth < low_worth:
            raise Mistake(
                (*place, i),
                f"{spell_rate(high_bps)} is worth less than {spell_rate(low_bps)}; a utility must never fall",
            )
    if pairs[-1][0] == 0:
        raise Mistake(place, "it needs a rate above 0")
    return tuple([(rate_bps, worth) for rate_bps, worth, _ in pairs])


def _sigmoid(entry: spelling.Sigmoid, place: Place) -> Sigmoid:
    midpoint_bps = values.rate(entry.midpoint, (*place, "midpoint"))
    width_bps = midpoint_bps / 10 if entry.width is None else values.rate(entry.width, (*place, "width"))
    return Sigmoid(midpoint_bps, width_bps, entry.worth)


def _log(entry: spelling.Log, max_rate_bps: float, place: Place) -> Log:
    scale_bps = values.positive_rate(entry.scale, (*place, "scale"))
    top_bps = max_rate_bps if 0 < max_rate_bps < math.inf else _LOG_SPAN * scale_bps
    if entry.up_to is not None:
        top_bps = values.positive_rate(entry.up_to, (*place, "up_to"))
    return Log(scale_bps, top_bps, entry.weight)


def _pieces(entries: list[spelling.Piece], place: Place) -> Pieces:
    pieces = sorted(
        (values.positive_rate(piece.up_to, (*place, i, "up_to")), tuple(piece.coefficients))
        for i, piece in enumerate(entries)
    )
    return Pieces(tuple(end_bps for end_bps, _ in pieces), tuple(row for _, row in pieces))


def _fit(entry: spelling.Fit, place: Place) -> Utility:
    from ryu_num.model.fitting import fit_table  # imports cvxpy, which takes seconds

    table = [(values.rate(rate, (*place, "table", i)), worth) for i, (rate, worth) in enumerate(entry.table)]
    return fit_table(table, pieces=entry.pieces, degree=entry.degree)
