import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import linregress

from metdesk.errors import InputError
from metdesk.methods.structure.periodicity import fisher_p, periodogram
from metdesk.methods.structure.trend import fit_trend

FEBRUARY_1959 = np.array([
    28, 8, -21, -29, -3, 8, -2, -39, -66, -70, -70, -62, -82, -74,
    -8, 12, 32, 6, 10, 58, 76, 90, 68, 78, 59, 52, 58, 33,
]) / 100  # fmt: skip


def test_a_monthly_wave_that_is_only_persistence():
    white, red = periodogram(FEBRUARY_1959, red=False), periodogram(FEBRUARY_1959)
    assert white.amplitude[:3] == pytest.approx([0.6570, 0.1603, 0.1255], abs=1e-4)
    assert (white.g, red.g, red.lag_correlation) == pytest.approx((0.8270, 0.2399, 0.8875), abs=1e-4)
    assert (white.p_value, red.p_value) == pytest.approx((9.3e-9, 0.453), rel=0.01)


@pytest.mark.parametrize("thousandths", [10, 14, 20, 40])
def test_fishers_series_in_exact_arithmetic(thousandths):
    g = Fraction(thousandths, 1000)
    exact = sum((-1) ** (j - 1) * math.comb(400, j) * (1 - j * g) ** 399 for j in range(1, int(1 / g) + 1))
    assert fisher_p(float(g), 400) == pytest.approx(float(exact), rel=1e-6)


def test_the_two_step_cycle_is_shown_but_not_tested():
    found = periodogram(np.tile([3.0, -3.0], 10))
    assert (found.period[-1], found.amplitude[-1]) == pytest.approx((2, 3))
    assert math.isnan(found.p_value)


@pytest.mark.parametrize(
    ("values", "detrend"), [(np.full(20, 0.1), False), (np.arange(20) / 7, True), (np.arange(3.0), False)]
)
def test_no_peak(values, detrend):
    with pytest.raises(InputError):
        periodogram(values, detrend=detrend)


def test_a_broad_hump_is_no_cycle_and_a_line_is():
    noise = lfilter([1], [1, -1.6, 0.7], np.random.default_rng(2).normal(size=(100, 400)))
    found = [periodogram(one) for one in noise]
    assert np.mean([one.p_value < 0.05 for one in found]) > 0.5
    assert np.mean([one.p_value < 0.05 and one.stands_alone for one in found]) < 0.1
    with_line = periodogram(noise[0] + 6 * np.sin(2 * np.pi * np.arange(400) / 10))
    assert with_line.period[with_line.peak] == 10
    assert with_line.stands_alone


def uneven(seed):
    random = np.random.default_rng(seed)
    times = np.sort(random.choice(2000, 300, replace=False))
    return times.astype(float), 0.01 * times + lfilter([1], [1, -0.95], random.normal(size=2000))[times]


def test_a_trend_without_memory_is_least_squares():
    found, expected = fit_trend(*uneven(0), memory=0), linregress(*uneven(0))
    assert (found.slope, found.error) == pytest.approx((expected.slope, expected.stderr))


def test_the_error_is_the_double_sum():
    times, values = uneven(1)
    u, correlation = times - times.mean(), np.exp(-np.abs(np.subtract.outer(times, times)) / 5)
    found = fit_trend(times, values, memory=5)
    assert found.error / found.independent_error == pytest.approx(math.sqrt(u @ correlation @ u / (u @ u)), rel=0.01)


def test_the_interval_covers_the_true_trend():
    found = [fit_trend(*uneven(seed)) for seed in range(200)]
    assert 0.9 <= np.mean([abs(one.slope - 0.01) < one.margin for one in found]) <= 0.99
    assert np.mean([abs(one.slope - 0.01) < 2 * one.independent_error for one in found]) < 0.7
