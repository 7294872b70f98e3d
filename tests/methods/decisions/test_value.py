import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metdesk.errors import InputError
from metdesk.methods.decisions.value import expenses, protection_threshold, relative_value, value_curve

WORKED = [
    (0.05, 0.0625, 0.05, 0.01, -0.3125),
    (0.1, 0.075, 0.1, 0.02, 0.3125),
    (0.2, 0.1, 0.2, 0.04, 0.625),
    (0.3, 0.125, 0.2, 0.06, 0.5357),
    (0.5, 0.175, 0.2, 0.1, 0.25),
    (0.7, 0.225, 0.2, 0.14, -0.4167),
]


@pytest.mark.parametrize(("ratio", "trusting", "climate", "perfect", "value"), WORKED)
def test_value_of_warnings(ratio, trusting, climate, perfect, value):
    found = expenses([[30, 10], [20, 140]], [[ratio, 1], [ratio, 0]])
    assert (found.trusting, found.climate, found.perfect) == pytest.approx((trusting, climate, perfect))
    assert found.value(found.trusting) == pytest.approx(value, abs=1e-4)
    assert found.saving(found.trusting) == pytest.approx(200 * (climate - trusting))
    assert relative_value(30, 20, 40, 200, ratio) == pytest.approx(value, abs=1e-4)


def test_face_and_potential_value_of_probabilities():
    curve = value_curve([0.05, 0.2, 0.4, 0.6, 0.9], [500, 200, 150, 100, 50], [10, 20, 45, 50, 40], [0.15, 0.25, 0.55])
    assert curve.face == pytest.approx([0.5190, 0.4848, 0.1010], abs=1e-4)
    assert curve.potential == pytest.approx([0.5988, 0.4848, 0.1684], abs=1e-4)
    assert curve.cases == 1000


def test_value_is_undefined_without_a_decision():
    assert np.isnan(relative_value(0, 2, 0, 100, 0.2))
    assert np.isnan(relative_value(30, 20, 40, 200, [0, 1])).all()
    assert np.isnan(value_curve([0.1], [10], [0], [0.2]).potential).all()
    dominated = expenses([[30, 10], [20, 140]], [[2, 1], [2, 0]])
    assert math.isnan(dominated.value(dominated.trusting))
    assert math.isnan(protection_threshold(hit=2, false_alarm=2, miss=1))


def test_partial_protection_raises_the_threshold():
    assert protection_threshold(hit=10 + 50, false_alarm=10, miss=100) == pytest.approx(10 / (0.5 * 100))


def test_bad_matrices_are_refused():
    with pytest.raises(InputError, match="one row each"):
        expenses([[1, 2]], [[1, 2], [3, 4]])
    with pytest.raises(InputError, match="not negative"):
        expenses([[1, -2], [3, 4]], [[1, 2], [3, 4]])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 50), min_size=18, max_size=18))
def test_best_use_lies_between_perfect_and_both_simple_ways(numbers):
    found = expenses(*np.reshape(numbers, (2, 3, 3)))
    assert found.perfect - 1e-9 <= found.best_use <= min(found.trusting, found.climate) + 1e-9
