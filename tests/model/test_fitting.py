import math

import numpy as np
import pytest

from ryu_num.model.curves import MBIT, Log, Sigmoid
from ryu_num.model.fitting import fit_function, fit_table
from ryu_num.model.utility import Ladder
from ryu_num.reproduction.network import UTILITY_24


@pytest.mark.parametrize(
    ("function", "top_bps", "pieces", "degree", "allowed"),
    [
        (UTILITY_24, 3 * MBIT, 3, 2, 0.005),
        (Ladder(((0.7 * MBIT, 1), (3 * MBIT, 2))), 3 * MBIT, 3, 1, 1e-3),
        (Sigmoid(2 * MBIT, 0.3 * MBIT), 5 * MBIT, 4, 4, 0.005),
        (Log(1e8, 1e10), 1e10, 2, 6, 0.005),
        (math.sqrt, 1e4, 1, 2, 1e-3),
    ],
)
def test_a_fit_is_close_and_reports_its_error(function, top_bps, pieces, degree, allowed):
    fit = fit_function(function, top_bps, pieces=pieces, degree=degree)
    rates_bps = np.random.default_rng(0).uniform(0, top_bps, 500)
    errors = np.abs(fit(rates_bps) - [function(rate) for rate in rates_bps])
    assert fit.degree == degree
    assert len(fit.ends_bps) <= pieces
    assert errors.max() <= 1.05 * fit.max_error + 1e-9
    assert fit.max_error <= allowed * function(top_bps)


@pytest.mark.parametrize("seed", range(4))
def test_a_fit_to_noise_never_falls(seed):
    random = np.random.default_rng(seed)
    rates_bps = random.uniform(0, 10 ** random.uniform(4, 10), 25)
    worths = np.sqrt(rates_bps / rates_bps.max()) + random.normal(0, 0.3, 25)
    fit = fit_table(list(zip(rates_bps, worths)), pieces=2 + seed, degree=1 + 3 * seed)
    assert np.diff(fit(np.linspace(0, rates_bps.max(), 5000))).min() >= -1e-6
    errors = np.abs(fit(rates_bps) - worths)
    assert (fit.max_error, fit.rms_error) == pytest.approx((errors.max(), np.sqrt(np.mean(errors**2))))


def test_measurements_that_fall_are_averaged():
    fit = fit_table([(2 * MBIT, 1), (MBIT, 3), (0, 0)], degree=1)
    np.testing.assert_allclose(fit([MBIT, 2 * MBIT]), 2, atol=0.05)
    assert fit.max_error == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ([], {}, "a rate above 0"),
        ([(-1, 1), (5, 2)], {}, "none below"),
        ([(1, 1), (5, math.inf)], {}, "finite"),
        ([(1, 1), (5, 2)], {"pieces": 0}, "1 to 32 pieces"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_unusable_tables_are_refused(table, options, cause):
    with pytest.raises(ValueError, match=cause):
        fit_table(table, **options)
