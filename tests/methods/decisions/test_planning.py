import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metdesk.errors import InputError
from metdesk.methods.decisions.planning import FIRST, SECOND, Record, finishing_chances, plan_work
from metdesk.progress import Progress

CLIMATE = np.array([0.16, 0.36, 0.24, 0.24])
PRINTED = [[0.79, 0.18], [0.27, 0.87], [0.79, 0.87], [0.27, 0.18]]
COHERENT = [[0.79, 0.195], [0.14, 0.87], [0.79, 0.87], [0.14, 0.195]]


def record(success):
    return Record(CLIMATE, CLIMATE, np.array(success))


@pytest.mark.parametrize(
    ("success", "work", "periods"),
    [
        (PRINTED, (10, 15), (33.2078, 34.1719, 36.6096, 36.5637, 40.1681, 41.2293, 50)),
        (PRINTED, (1, 1), (3.2664, 3.3772, 3.4837, 3.4837, 3.6708, 3.6708, 4.1667)),
        (PRINTED, (2, 1), (5.3800, 5.4617, 5.6089, 5.5757, 5.9218, 5.9218, 6.6667)),
        (COHERENT, (10, 15), (33.2078, 34.1719, 37.8415, 37.8415, 40.1681, 41.2293, 50)),
        ([[0.4, 0.6]] * 4, (10, 15), (33.2078, 34.1719, 50, 50, 64.1074, 63.0210, 50)),
        (PRINTED, (0, 6), (10,) * 7),
        (PRINTED, (0, 0), (0,) * 7),
    ],
)
def test_expected_periods(success, work, periods):
    found = plan_work(record(success), *work).periods
    assert [found[name] for name in ("V1", "V2", "V3", "V3*", "V4", "V5", "V6")] == pytest.approx(periods, abs=1e-3)


def test_printed_shares_of_the_avoidable_loss():
    plan = plan_work(record(PRINTED), 10, 15)
    assert [plan.loss_prevented(name) for name in ("V5", "V3", "V2")] == pytest.approx([0.52, 0.795, 0.94], abs=0.005)
    assert record(PRINTED).implied_workable == pytest.approx([0.478, 0.594], abs=1e-3)


def test_advice_depends_on_the_work_left():
    even, lopsided = (plan_work(record(COHERENT), 10, second) for second in (15, 2))
    assert even.gains == pytest.approx([1.6545, 1.3255], abs=1e-3)
    assert even.rule == (FIRST, SECOND, FIRST, SECOND)
    assert lopsided.rule == (FIRST, SECOND, FIRST, FIRST)
    assert lopsided.periods["V3*"] == pytest.approx(25.8187, abs=1e-3)
    assert plan_work(record(COHERENT), 0, 3).rule == (SECOND,) * 4


def test_deadlines():
    chances = finishing_chances(record(COHERENT), 10, 15, 40, Progress())
    assert chances[[24, 35, 40]] == pytest.approx([0, 0.32984, 0.74201], abs=1e-5)


def test_work_that_the_weather_never_allows():
    never = np.array([0.0, 0.5, 0.0, 0.5])
    with pytest.raises(InputError, match="never ends"):
        plan_work(Record(never, never, np.array(COHERENT)), 1, 1)
    assert plan_work(Record(never, never, np.array(COHERENT)), 0, 2).periods["V1"] == pytest.approx(4)


def test_counting_an_archive():
    found = Record.of_archive(np.array([[1, 1], [1, 1], [0, 1], [0, 0]]), np.array([[1, 1], [0, 1], [0, 0], [0, 0]]))
    assert found.forecast.tolist() == [0, 0.25, 0.5, 0.25]
    assert found.observed.tolist() == [0, 0.25, 0.25, 0.5]
    assert found.success[2].tolist() == [0.5, 1]


@given(st.integers(0, 10_000), st.integers(1, 8), st.integers(1, 8))
def test_more_information_never_takes_longer(seed, first, second):
    random = np.random.default_rng(seed)
    observed = random.random((60, 2)) < 0.5
    periods = plan_work(Record.of_archive(observed ^ (random.random((60, 2)) < 0.2), observed), first, second).periods
    assert np.diff([periods[name] for name in ("V1", "V2", "V3*", "V3", "V6")]).min() > -1e-9
    assert periods["V3*"] <= min(periods["V4"], periods["V5"]) + 1e-9
