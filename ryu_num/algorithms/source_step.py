"""The source step, which every algorithm shares, and the choice between its two forms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, Union

from ryu_num.algorithms.envelope import Polylines
from ryu_num.algorithms.exact_step import ExactStep
from ryu_num.model.arrays import Bools, Floats
from ryu_num.model.errors import RunError
from ryu_num.model.scenario import Flow, Settings

# step(near, tau) is the x that maximises the relaxed utility of Σx, less Σ (x − near)² / 2τ.
Step = Callable[[Floats, Union[Floats, float]], Floats]


class StepFailed(RunError):
    """The solver gave no answer for the flows that `failed` marks. The other rows of `rates_bps` hold."""

    def __init__(self, message: str, rates_bps: Floats, failed: Bools) -> None:
        super().__init__(message)
        self.rates_bps = rates_bps
        self.failed = failed

    def __reduce__(self) -> tuple[type, tuple[str, Floats, Bools]]:
        return type(self), (str(self), self.rates_bps, self.failed)


def make_step(
    flows: Sequence[Flow], usable: Bools, settings: Settings, envelopes: Polylines | None = None
) -> Step:
    """A caller that has the flows' `envelopes` already may pass them."""
    if settings.source_step == "exact":
        return ExactStep(flows, usable, envelopes)
    # Imported here because cvxpy takes an agent 100 MB and over a second.
    from ryu_num.algorithms.sdp_step import SdpStep

    return SdpStep(flows, usable, settings.sdp_order, settings.sdp_bounded_moments)
