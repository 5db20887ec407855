"""What the two halves of `fast` tell each other."""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.base import Columns
from ryu_num.model.arrays import Floats

POINTS = 5  # in a bid: the rate held, and those next to the rate asked about
BID_RATES = tuple(f"bid_rate{point}" for point in range(POINTS))
BID_WORTHS = tuple(f"bid_worth{point}" for point in range(POINTS))
BID_BENDS = tuple(f"bid_bend{point}" for point in range(POINTS))

ANNOUNCEMENT = Columns(
    per_path=(
        "rate",  # wanted at the latest prices, on paper
        "held",  # in force, without spare capacity
    ),
    per_flow=(
        "weight",  # how far its rate moves for a change of price
        "floor",  # its min_rate
        "unit",  # its lowest useful rate above that, which shows a rescaling; 0 until the flow is heard
        "digest",  # changes with its utility, but not with a rescaling; IDLE while it wants nothing
        "ceiling",  # how much a viewer could use without leaving its rung
        "turn",  # these two repeat the latest feedback
        "serial",
        *BID_RATES,
        *BID_WORTHS,  # over what its min_rate is worth
        *BID_BENDS,  # how the worth climbs to each point: 1 evenly, 2 as a square, 0 only at the point
    ),
)
FEEDBACK = Columns(
    per_path=(
        "price",
        "hops",  # how many of its links have a price, at least 1; 0 if one is down
        "grant",
    ),
    per_flow=(
        "turn",  # a source answers each turn once, however often it hears it
        "stage",
        "around",  # the rate to bid around
        "unit",  # the one that the grant was made for; 0 if there is no grant yet
        "serial",  # counts the flow's grants
    ),
)

# The stages. A source takes a step in the first two, and bids in all but the first.
PRICING, LAST_PRICE, BIDDING, AGREED = range(4)

IDLE = -1.0
COUNTS = 2**20  # turns and serials wrap here, well within a 32-bit float
ROUNDING_ERROR = 1e-6  # a few times that of a 32-bit float
_LARGEST_RESCALING = 0.1


def rescaling(unit_bps: Floats, old_unit_bps: Floats) -> Floats:
    """The factor by which a grant keeps its rung when a flow's overhead is measured anew, or else 1."""
    factor = unit_bps / np.where(old_unit_bps > 0, old_unit_bps, np.inf)
    change = np.abs(factor - 1)
    return np.where((change > ROUNDING_ERROR / 4) & (change < _LARGEST_RESCALING), factor, 1.0)
