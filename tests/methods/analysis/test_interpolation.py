import numpy as np
import pytest
from scipy.special import j0

from metdesk.errors import InputError
from metdesk.methods.analysis.interpolation import optimal_weights, solve_weights


def height_correlation(km):
    return np.exp(-0.19 * (km / 1000) ** 1.5) * j0(1.065 * km / 1000)


def test_six_nearest_of_nine_stations():
    lat, lon = [60, 56, 54, 50.5, 57, 52, 47, 69, 38], [30, 38, 27.5, 30.5, 24, 21, 39, 33, 24]
    weights = optimal_weights(lat, lon, 55, 30, height_correlation, noise=0.02)
    assert (weights.index + 1).tolist() == [3, 5, 4, 2, 1, 6]
    assert weights.weight == pytest.approx([0.5416, 0.1369, 0.1262, 0.2106, 0.0919, -0.0590], abs=5e-4)
    assert weights([-9, -6, 1, 5, -3, 6, 8, -15, 9]) == pytest.approx(-1.682, abs=1e-3)
    assert weights.relative_error == pytest.approx(0.0274, abs=1e-4)


@pytest.mark.parametrize(("unbiased", "value", "error"), [(False, -2.489, 0.0362), (True, -2.401, 0.0383)])
def test_a_plane_network_with_and_without_a_norm(unbiased, value, error):
    places = 1000 * np.array([0.3 + 0.1j, -0.2 + 0.4j, -0.5 - 0.3j, 0.1 - 0.6j, 0.7 + 0.5j, 0.35 + 0.15j])
    among = height_correlation(abs(places[:, None] - places)) + 0.02 * np.eye(6)
    target = height_correlation(abs(places))
    weight, variance = solve_weights(among[None], target[None], np.ones((1, 6), bool), unbiased=unbiased)
    assert weight[0] @ [-8, -3, 6, 4, -14, -9] == pytest.approx(value, abs=1e-3)
    assert variance[0] == pytest.approx(error, abs=1e-4)


def test_out_of_reach_is_the_norm_and_the_date_line_is_no_edge():
    weights = optimal_weights([0], [179.9], [0, 0], [-179.9, 0], height_correlation, noise=0.02)
    assert weights([5.0]) == pytest.approx([4.9, 0], abs=0.01)
    assert weights.relative_error[1] == 1
    assert optimal_weights([], [], [[1, 2]], [[3, 4]], height_correlation, noise=0.1)([]).tolist() == [[0, 0]]


def test_coincident_perfect_stations_are_refused():
    with pytest.raises(InputError, match="error above zero"):
        optimal_weights([0, 0], [0, 0], 1, 1, height_correlation, noise=0)
