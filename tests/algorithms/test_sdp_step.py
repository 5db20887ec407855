"""The SDP and the exact step are two ways to one answer, so each checks the other."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ryu_num
from ryu_num.algorithms import sdp_step
from ryu_num.algorithms.envelope import envelope
from ryu_num.algorithms.exact_step import ExactStep
from ryu_num.algorithms.moments import pieces_of, relaxation
from ryu_num.algorithms.sdp_step import SdpStep
from ryu_num.algorithms.source_step import StepFailed
from ryu_num.model.curves import MBIT, TOLERANCE, Log, Pieces, Sigmoid
from ryu_num.model.scenario import Flow
from ryu_num.model.utility import Ladder, Points
from ryu_num.reproduction.network import UTILITY_24

quick = settings(max_examples=20, deadline=None, derandomize=True, database=None)
tenths = st.integers(1, 30).map(lambda n: n / 10)


@st.composite
def rungs(draw):
    rates, worths = np.cumsum(draw(st.lists(st.tuples(tenths, tenths), min_size=1, max_size=4)), axis=0).T
    unit_bps = draw(st.sampled_from([1e3, 1e6, 1e9]))
    return tuple(zip((rates * unit_bps).tolist(), worths.tolist()))


@st.composite
def pieces(draw):
    """Class (17), of any degree, with or without jumps."""
    degree = draw(st.integers(1, 5))
    ends = np.cumsum(draw(st.lists(tenths, min_size=1, max_size=3)))
    rows, worth = [], 0.0
    for start, end in zip([0, *ends], ends):
        row = np.array([0.0, *(draw(st.sampled_from([0, 0, 0.3, 1])) for _ in range(degree))])
        powers = np.linspace(0, 1, degree + 1)
        row[0] = worth + draw(st.sampled_from([0, 0.5])) - row @ start**powers
        worth = row @ end**powers
        rows.append(tuple(row))
    utility = Pieces(tuple(ends * MBIT), tuple(rows))
    assume(utility(ends[-1] * MBIT) > utility(0))
    return utility


@st.composite
def flows(draw, utilities):
    utility = draw(utilities)
    top_bps = utility.outline()[-1][0]
    least, most = draw(st.sampled_from([(0, np.inf), (0.23, np.inf), (0, 0.77), (0.23, 0.77), (0, 1.5)]))
    return Flow("f", "s1", "s2", utility, min_rate_bps=least * top_bps, max_rate_bps=most * top_bps)


def assert_steps_agree(flow, order, seed, worth_error):
    random = np.random.default_rng(seed)
    top_bps, top_worth = flow.utility.outline()[-1]
    usable = np.array([[True, *(random.random(3) < 0.6)]])
    sdp, exact = SdpStep([flow], usable, order), ExactStep([flow], usable)
    for _ in range(2):  # the second is warm-started
        near = random.uniform(-0.3, 0.6, usable.shape) * top_bps
        tau = 10 ** random.uniform(-2, 0, usable.shape) * top_bps**2 / top_worth
        rates_bps = sdp(near, tau)
        # The objective is strongly concave, so an error e in worth moves the answer by at most √(2τe).
        allowed_bps = np.sqrt(2 * tau.max() * worth_error * top_worth)
        np.testing.assert_allclose(rates_bps, exact(near, tau), atol=allowed_bps)
        relaxed = np.interp(rates_bps.sum(), *np.array(envelope(flow)).T)
        assert sdp.worths[0] == pytest.approx(relaxed, abs=max(worth_error, 1e-4) * top_worth)


@quick
@given(flows(rungs().map(Ladder) | rungs().map(Points)), st.integers(2, 8), st.integers(0, 999))
def test_the_steps_agree_on_straight_segments(flow, order, seed):
    assert_steps_agree(flow, order, seed, worth_error=1e-6)


@quick
@given(flows(pieces()), st.integers(1, 8), st.integers(0, 999))
def test_the_steps_agree_on_class_17_to_the_tolerance_of_its_outline(flow, order, seed):
    assert_steps_agree(flow, order, seed, TOLERANCE)


@pytest.mark.parametrize("utility", [Sigmoid(2 * MBIT, 0.3 * MBIT, 3), Log(MBIT, 5 * MBIT)])
def test_the_steps_agree_on_curves(utility):
    assert_steps_agree(Flow("f", "s1", "s2", utility), order=2, seed=0, worth_error=1e-6)


def relaxed_worth(flow, rate_bps, s, s_bar):
    its_pieces, unit_bps = pieces_of(flow)
    worth, constraints = relaxation(its_pieces, cp.Constant(rate_bps / unit_bps), s, s_bar)
    return cp.Problem(cp.Maximize(worth), constraints).solve(cp.SCS, eps=1e-7)


@quick
@given(pieces(), st.integers(1, 8), st.integers(1, 4), st.floats(0.05, 1))
def test_fewer_bounded_moments_never_go_below_the_envelope(utility, s, s_bar, share):
    flow = Flow("f", "s1", "s2", utility)
    rates_bps, worths = np.array(envelope(flow)).T
    rate_bps = share * rates_bps[-1]
    assert (
        relaxed_worth(flow, rate_bps, s, s_bar) >= np.interp(rate_bps, rates_bps, worths) - 1e-4 * worths[-1]
    )


def printed_18(rate, s, s_bar):
    """(18) for utility (24) and a fixed rate, in the paper's own variables."""
    p = np.array([[0, 0, 0.4], [-0.3, 0, 1], [0.45, 0, 0.5]])
    m, n = cp.Variable((3, s + 1)), s // 2
    constraints = [cp.sum(m[:, 0]) == 1, *(cp.sum(m[:, j]) <= rate ** (j / 2) for j in range(1, s_bar + 1))]
    for w, (a, b) in enumerate(np.sqrt([[0, 0.5], [0.5, 1.5], [1.5, 3]])):

        def hankel(n, shift, w=w):
            return cp.bmat([[m[w, i + j + shift] for j in range(n + 1)] for i in range(n + 1)])

        if s % 2:
            constraints += [b * hankel(n, 0) >> hankel(n, 1), hankel(n, 1) >> a * hankel(n, 0)]
        else:
            between = (a + b) * hankel(n - 1, 1) >> a * b * hankel(n - 1, 0) + hankel(n - 1, 2)
            constraints += [hankel(n, 0) >> 0, between]
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(p, m[:, :3]))), constraints).solve(cp.SCS, eps=1e-7)


@pytest.mark.parametrize("s", [2, 3, 4])
@pytest.mark.parametrize(
    ("s_bar", "worth"),
    [
        (2, 0.4),  # the envelope: a third of the way to (1.5, 1.2)
        (1, 1.95 * np.sqrt(0.5 / 3)),  # the envelope in √r: a chord to (√3, 1.95)
    ],
)
def test_our_changes_of_variable_leave_the_printed_sdp_as_it_is(s, s_bar, worth):
    assert printed_18(0.5, s, s_bar) == pytest.approx(worth, abs=1e-4)
    flow = Flow("f", "s1", "s2", UTILITY_24)
    assert relaxed_worth(flow, 0.5 * MBIT, s, s_bar) == pytest.approx(worth, abs=1e-4)


def test_it_compiles_once_and_starts_warm(monkeypatch):
    compiled, iterations = [], []
    chain = cp.reductions.solvers.solving_chain.SolvingChain
    compile_, unpack = chain.apply, cp.Problem.unpack_results
    monkeypatch.setattr(chain, "apply", lambda *args, **more: compiled.append(1) or compile_(*args, **more))
    monkeypatch.setattr(
        cp.Problem,
        "unpack_results",
        lambda *args: iterations.append(args[1]["info"]["iter"]) or unpack(*args),
    )
    flow = Flow("f", "s1", "s2", Ladder(((1.234 * MBIT, 1), (3 * MBIT, 2))))
    step = SdpStep([flow, flow], np.ones((2, 2), bool))
    for _ in range(2):
        step(np.array([[0.1, 0.2], [1.0, 0.8]]) * MBIT, MBIT**2)
    assert len(compiled) == 1
    assert max(iterations[2:]) < min(iterations[:2])


def test_a_failed_solve_names_its_flow(monkeypatch):
    monkeypatch.setitem(sdp_step.SCS_OPTIONS, "max_iters", 2)
    flows = [Flow(name, "s1", "s2", UTILITY_24) for name in ("tv", "cut-off")]
    with pytest.raises(StepFailed, match="the SDP of flow tv failed") as failure:
        SdpStep(flows, np.array([[True], [False]]))(np.ones((2, 1)) * MBIT, MBIT**2)
    assert failure.value.failed.tolist() == [True, False]


@pytest.mark.parametrize("algorithm", ["ctaa", "rfa", "rfc", "bfc"])
def test_every_algorithm_takes_the_same_course_with_either_step(algorithm):
    exact, sdp = (
        ryu_num.simulate("diamond", algorithm, source_step=step, rounds=35, parameters={"tau": 7}).rates_bps
        for step in ("exact", "sdp")
    )
    assert sdp == pytest.approx(exact, rel=1e-3)
    assert sdp != exact
