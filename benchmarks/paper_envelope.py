"""Sets the SDP against the concave envelope: its value at fixed rates, and its steps against the exact ones.

python benchmarks/paper_envelope.py [PICTURE]
"""

from __future__ import annotations

import sys
import time

import cvxpy as cp
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ryu_num.algorithms.envelope import envelope
from ryu_num.algorithms.exact_step import ExactStep
from ryu_num.algorithms.moments import pieces_of, relaxation
from ryu_num.algorithms.sdp_step import SdpStep
from ryu_num.model.arrays import Floats
from ryu_num.model.curves import MBIT
from ryu_num.model.scenario import Flow
from ryu_num.model.utility import Ladder
from ryu_num.reproduction.network import UTILITY_24

UTILITIES = {
    "The paper's utility (24)": UTILITY_24,
    "A ladder": Ladder(((0.5 * MBIT, 0.6), (1.5 * MBIT, 1.0), (2 * MBIT, 1.6), (3 * MBIT, 1.9))),
}
RATES_BPS = np.linspace(0.125, 3, 24) * MBIT
ORDER, PATHS, STEPS = 8, 10, 100


def sdp_worths(flow: Flow, s_bar: int) -> Floats:
    pieces, unit_bps = pieces_of(flow)
    worths = []
    for rate_bps in RATES_BPS:
        worth, constraints = relaxation(pieces, cp.Constant(rate_bps / unit_bps), ORDER, s_bar)
        worths.append(cp.Problem(cp.Maximize(worth), constraints).solve(cp.SCS, eps=1e-7))
    return np.array(worths)


def draw(axes: Axes, flow: Flow) -> float:
    """Returns the SDP's greatest distance from the envelope."""
    outline, hull = np.array(flow.utility.outline()).T, np.array(envelope(flow)).T
    worths = sdp_worths(flow, s_bar=2)
    axes.fill(*np.hstack([outline, hull[:, ::-1]]) / [[MBIT], [1]], color="#e69f00", alpha=0.2, linewidth=0)
    axes.plot(outline[0] / MBIT, outline[1], color="black", label="utility")
    axes.plot(hull[0] / MBIT, hull[1], color="#d55e00", label="concave envelope")
    axes.plot(RATES_BPS / MBIT, worths, "o", color="#0072b2", markersize=4, label=r"SDP, $\bar s = \ell = 2$")
    axes.plot(RATES_BPS / MBIT, sdp_worths(flow, s_bar=1), "x", color="#009e73", label=r"SDP, $\bar s = 1$")
    axes.set(xlabel="Mbit/s", xlim=(0, None), ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    return float(np.abs(worths - np.interp(RATES_BPS, *hull)).max())


def compare_steps(flow: Flow) -> tuple[float, float, float]:
    """From random points: the most that a path's rate differs, and each step's median processor time."""
    usable = np.ones((1, PATHS), bool)
    points = np.random.default_rng(0).uniform(-0.6, 0.1, (STEPS, 1, PATHS)) * MBIT
    answers, medians_s = [], []
    for step in (SdpStep([flow], usable, ORDER), ExactStep([flow], usable)):
        stamps, rates_bps = [time.process_time()], []
        for near in points:
            rates_bps.append(step(near, MBIT**2))
            stamps.append(time.process_time())
        answers.append(np.array(rates_bps))
        medians_s.append(float(np.median(np.diff(stamps))))
    return float(np.abs(answers[0] - answers[1]).max()), medians_s[0], medians_s[1]


def main() -> None:
    figure = Figure(figsize=(8.5, 3.6), dpi=110, layout="constrained")
    print("| Utility | SDP's value from the envelope | Steps apart | SDP step | Exact step |")
    print("|---|--:|--:|--:|--:|")
    for axes, (name, utility) in zip(figure.subplots(1, 2, sharey=True), UTILITIES.items()):
        flow = Flow(name, "s1", "s2", utility, max_rate_bps=3 * MBIT)
        axes.set_title(name, loc="left")
        gap, (apart_bps, sdp_s, exact_s) = draw(axes, flow), compare_steps(flow)
        print(
            f"| {name} | {gap:.0e} | {apart_bps:.0f} bit/s | {sdp_s * 1e3:.1f} ms | {exact_s * 1e3:.2f} ms |"
        )
    figure.axes[0].set_ylabel("worth")
    figure.axes[0].legend(frameon=False)
    if sys.argv[1:]:
        figure.savefig(sys.argv[1])


if __name__ == "__main__":
    main()
