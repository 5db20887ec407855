"""Reads all of a file's ladders at once, which is what makes a file of many thousand flows quick.

It takes only ladders that are spelt as a program would write them. Any other is left to UtilityReader, which
also names the mistakes.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import Annotated, Any

import msgspec
import numpy as np

from ryu_num.model.limits import MAX_PAIRS
from ryu_num.model.spelling import Worth
from ryu_num.model.units import parse_usual_rates
from ryu_num.model.utility import Ladder

_Rungs = Annotated[list[tuple[str, Worth]], msgspec.Meta(min_length=1, max_length=MAX_PAIRS)]


def plain_ladders(utilities: Sequence[Any]) -> list[Ladder | None]:
    """For each flow's `utility` entry, its ladder or None. Flows that spell theirs alike share one."""
    try:
        keys = list(map(msgspec.json.encode, utilities))
        written = {
            key: utility["ladder"]
            for key, utility in zip(keys, utilities)
            if key.startswith(b'{"ladder":') and len(utility) == 1
        }
        ladders = _ladders(msgspec.convert(list(written.values()), list[_Rungs], strict=False))
    except (msgspec.MsgspecError, TypeError, ValueError, OverflowError, RecursionError):
        return [None] * len(utilities)
    return list(map(dict(zip(written, ladders)).get, keys))


def _ladders(written: list[list[tuple[str, float]]]) -> list[Ladder]:
    """All of them, or none."""
    rungs = list(chain.from_iterable(written))
    rates_bps, worths = parse_usual_rates([rate for rate, _ in rungs]), [worth for _, worth in rungs]
    if not rates_bps:
        return []
    ends = list(accumulate(map(len, written)))
    rises = (np.diff(rates_bps) > 0) & (np.diff(worths) >= 0)
    rises[np.array(ends[:-1], np.intp) - 1] = True
    if not rises.all() or 0 in rates_bps:
        return []
    pairs = tuple(zip(rates_bps, worths))
    return [Ladder(pairs[start:end]) for start, end in zip([0, *ends], ends)]
