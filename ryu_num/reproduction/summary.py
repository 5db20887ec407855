"""The figures by which a run bears on the paper's claims."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ryu_num.reproduction.experiment import Outcome, Sample, column

# An allocation is near the optimum with this share of it in relaxed utility, and no link loaded beyond this.
NEAR_SHARE, NEAR_LOAD = 0.99, 1.1


class Summary(NamedTuple):
    # After the last outer iteration. Shares are of the relaxation's optimum.
    sent_share: float
    delivered_share: float
    delivered_relaxed_share: float
    worst_load: float
    # Sources 1 and 5, at the end of the failure and after the last outer iteration.
    failed_bps: tuple[float, float]
    recovered_bps: tuple[float, float]
    messages_per_round: float
    bits_per_round: float
    # The first outer iteration from which it stayed near the optimum up to the failure, if there is one.
    near: Sample | None


def summarise(outcome: Outcome) -> dict[str, Summary]:
    return {name: _summary(samples, outcome) for name, samples in outcome.runs.items()}


def _summary(samples: list[Sample], outcome: Outcome) -> Summary:
    last, failed, best = samples[-1], samples[outcome.recovery], outcome.optimum[-1].relaxed_utility
    early = samples[: outcome.failure + 1]
    far = column(early, "delivered_relaxed_utility") < NEAR_SHARE * best
    far |= column(early, "worst_load") > NEAR_LOAD
    return Summary(
        last.utility / best,
        last.delivered_utility / best,
        last.delivered_relaxed_utility / best,
        last.worst_load,
        (failed.source_1_bps, failed.source_5_bps),
        (last.source_1_bps, last.source_5_bps),
        last.messages / last.rounds,
        last.bits / last.rounds,
        None if far[-1] else early[np.flatnonzero(far)[-1] + 1],
    )
