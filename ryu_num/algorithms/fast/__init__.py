"""`fast`: negotiate prices on paper, pack whole rungs by bids, and commit only rates that fit.

    messages.py      what the two halves tell each other
    source.py        answers prices with rates, and keeps to its grant
    menu.py          the few points of its utility that a source bids for
    links.py         notices changes, and starts a negotiation for each
    negotiation.py   its stages
    pace.py          its clock
    drafts.py        its best plan so far
    pricing.py       the links' step in the primal-dual iteration
    minimums.py      the fair rule for `min_rate`s that cannot all be met
    book.py          the bids, as the links see them
    packing.py       quick plans, in a few passes over all flows
    search.py        better ones for a few flows, from the linear programme in programme.py
    neighbours.py    the flows that it frees together
    dives.py         better ones for many
    spare.py         the room that a plan leaves, for viewers
    handover.py      from the grants in force to the plan, with no link overloaded on the way

docs/fast.md explains the method.
"""

from __future__ import annotations

from collections.abc import Mapping

from ryu_num.algorithms.base import Algorithm
from ryu_num.algorithms.fast.links import Links
from ryu_num.algorithms.fast.messages import ANNOUNCEMENT, FEEDBACK
from ryu_num.algorithms.fast.source import Sources

_LIVE = {"wobble": 0.02, "spare": 1.0}


def _check(parameters: Mapping[str, float]) -> None:
    for name, most in (("loyalty", 0.9), ("wobble", 0.5), ("spare", 1)):
        if not 0 <= parameters[name] <= most:
            raise ValueError(f"{name} must be between 0 and {most}, not {parameters[name]:g}")


FAST = Algorithm(
    "fast",
    Sources,
    Links,
    ANNOUNCEMENT,
    FEEDBACK,
    parameters={"loyalty": 0.1, "wobble": 0.0, "spare": 0.0},
    live_presets={"announced": _LIVE, "counters": _LIVE},
    negotiates=True,
    check=_check,
)
