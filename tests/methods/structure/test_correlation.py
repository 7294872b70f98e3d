import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metdesk.methods.structure.correlation import Profile, anisotropy, correlation_change, cross_correlation, repaired

KM = np.array([150.0, *range(300, 2101, 200)])


@pytest.mark.parametrize(
    ("row", "radius", "c", "length"),
    [
        ((812, 779, 685, 542, 392, 284, 193, 95, 55, 8, -24), 1950, 0.845, 736),
        ((855, 818, 730, 565, 420, 304, 198, 106, 70, 21, -10), 2035, 0.887, 743),
        ((846, 782, 666, 493, 333, 196, 97, 15, -14, -38, -60), 1603, 0.887, 629),
        ((839, 777, 663, 474, 311, 157, 62, -19, -40, -69, -71), 1453, 0.893, 598),
        ((776, 730, 644, 493, 352, 220, 127, 35, 0, -40, -54), 1700, 0.818, 672),
    ],
)
def test_published_correlations_of_daily_changes(row, radius, c, length):
    profile = Profile.of_pairs(KM, np.array(row) / 1000, 200)
    assert profile.falls_to(0) == pytest.approx(radius, abs=1)
    assert profile.gaussian() == pytest.approx((c, length), rel=1e-3)


def test_no_radius_or_fit_without_a_decay():
    flat = Profile.of_pairs(KM, np.full(len(KM), 0.9), 200)
    assert np.isnan([flat.falls_to(0), *flat.gaussian()]).all()


def test_gaps_are_skipped_pair_by_pair():
    random = np.random.default_rng(1)
    values = random.normal(size=(60, 5)).cumsum(axis=1)
    values[random.random(values.shape) < 0.2] = values[10:, 4] = np.nan
    expected = pd.DataFrame(values).corr(min_periods=20).to_numpy()
    assert cross_correlation(values, values) == pytest.approx(expected, nan_ok=True)


def test_axes_of_an_ellipse():
    azimuth = np.arange(0, 360, 30.0)
    turned = np.radians(azimuth - 45)
    assert anisotropy(azimuth, 1 / np.hypot(np.cos(turned) / 1500, np.sin(turned) / 1000)) == pytest.approx((1.5, 45))


def test_a_valid_matrix_is_left_alone():
    matrix = np.zeros((6, 6))
    matrix[np.triu_indices(6, 1)] = [796, 665, 458, 320, 279, 847, 663, 513, 442, 814, 693, 630, 882, 768, 859]
    matrix = (matrix + matrix.T) / 1000 + np.eye(6)
    assert np.linalg.eigvalsh(repaired(matrix))[0] == pytest.approx(0.0787, abs=1e-4)


@given(st.integers(2, 12))
def test_any_matrix_is_repaired(size):
    upper = np.triu(np.random.default_rng(size).uniform(-1, 1, (size, size)), 1)
    mended = repaired(upper + upper.T + np.eye(size))
    assert mended.diagonal() == pytest.approx(1)
    assert np.linalg.eigvalsh(mended)[0] > 0.00099


def test_change_of_a_correlation():
    assert correlation_change(-0.2, 32, 0.72, 32)[0] == pytest.approx(4.228, abs=1e-3)
