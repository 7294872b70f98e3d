import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metdesk.errors import Cancelled, InputError, MissingData
from metdesk.guidance.mos.method import Mos
from metdesk.methods.columns import DAY_S
from metdesk.methods.mos.equations import Verdict, correct
from metdesk.methods.mos.memory import Memory
from metdesk.methods.mos.stored import from_payload, to_payload
from metdesk.methods.mos.training import train
from metdesk.progress import Progress
from metdesk.verification.backtest import backtest, runs_from
from tests.support.case_tables import day, invented_cases, noise, station_biases

NOISE_OF_THE_MEAN = 0.5 / np.sqrt(2) * np.sqrt(2 / np.pi)


def replay(table, start):
    return backtest(Mos(), table, runs_from(table, start))


def mae(values, trial):
    return np.abs(values - trial.cases.frame["obs"]).mean()


def covered(trial):
    return trial.cases.frame["obs"].between(trial.forecast.low, trial.forecast.high)


def with_obs(table, obs):
    return replace(table, frame=table.frame.assign(obs=obs))


@pytest.fixture(scope="module")
def biased():
    return invented_cases(station_biases)


@pytest.fixture(scope="module")
def trial(biased):
    return replay(biased, day(60))


def test_station_biases_are_removed_down_to_the_noise(trial):
    assert mae(trial.forecast.value, trial) < 1.12 * NOISE_OF_THE_MEAN
    assert 0.73 < covered(trial).mean() < 0.87


@pytest.mark.parametrize("run", [60, 70])
def test_later_observations_do_not_move_a_forecast(biased, trial, run):
    frame = biased.frame
    changed = frame.assign(
        obs=frame["obs"] + 7.0 * (frame["valid_time"] > day(run)),
        obs_init=frame["obs_init"] + 7.0 * (frame["init_time"] > day(run)),
    )
    again = replay(replace(biased, frame=changed), day(60)).forecast
    issued = (trial.cases.frame["init_time"] <= day(run)).to_numpy()
    for part in ("value", "low", "high"):
        np.testing.assert_array_equal(getattr(again, part)[issued], getattr(trial.forecast, part)[issued])
    assert np.abs(again.value - trial.forecast.value)[~issued].max() > 1


def test_a_case_of_lead_zero_never_sees_its_own_observation():
    table = invented_cases(station_biases, days=40, leads=(0, 12))
    last = (table.frame["valid_time"] == day(39)).to_numpy()
    frame = table.frame.assign(obs=table.frame["obs"] + last, obs_init=table.frame["obs_init"] + last)
    first, second = (replay(one, day(39)) for one in (table, replace(table, frame=frame)))
    at_start = first.cases.frame["lead_h"] == 0
    np.testing.assert_array_equal(first.forecast.value[at_start], second.forecast.value[at_start])


def test_gross_errors_do_not_poison_an_equation(biased, trial):
    wrong = (np.random.default_rng(1).random(len(biased)) < 0.02) & (biased.frame["valid_time"] < day(60))
    spoilt = replay(with_obs(biased, biased.frame["obs"] + 100.0 * wrong), day(60))
    assert mae(spoilt.forecast.value, spoilt) < 1.03 * mae(trial.forecast.value, trial)


def test_screening_finds_the_one_predictor_that_matters():
    def errors(frame, random):
        for name in ("x_idle", "x_real", "x_other"):
            frame[name] = noise(frame, random, 1)
        return {"A": -2 * frame["x_real"] + noise(frame, random)}

    equations = train(invented_cases(errors, days=240, stations=4))
    slopes = dict(zip(equations.terms[:-2], equations.pools[0].coefficients[:-1].mean(axis=0), strict=True))
    assert slopes["x_real"] == pytest.approx(2, abs=0.3)
    assert abs(slopes["x_idle"]) + abs(slopes["x_other"]) < 0.05


def test_pure_noise_is_left_alone():
    table = invented_cases(lambda frame, random: {"A": noise(frame, random)})
    done = replay(table, day(70))
    assert set(done.forecast.verdict) == {Verdict.NO_GAIN}
    np.testing.assert_array_equal(done.forecast.value, done.cases.frame["A"])


def test_a_few_days_train_nothing(biased):
    done = replay(biased.rows(biased.frame["init_time"] <= day(5)), day(5))
    assert set(done.forecast.verdict) == {Verdict.TOO_FEW_CASES}
    np.testing.assert_allclose(done.forecast.value, done.cases.frame[["A", "B"]].mean(axis=1))


def test_no_harm_when_the_best_model_changes_with_the_season():
    def errors(frame, random):
        summer = frame["day"] // 60 % 2
        return {"A": noise(frame, random, 0.5 + summer), "B": noise(frame, random, 1.5 - summer)}

    done = replay(invented_cases(errors, days=150, stations=6), day(90))
    rivals = (done.cases.frame["A"], done.cases.frame["B"], done.forecast.mean)
    assert mae(done.forecast.value, done) < min(mae(values, done) for values in rivals)


def test_one_year_is_enough_to_learn_a_bias_that_follows_the_seasons():
    def errors(frame, random):
        return {"A": 5 + 2 * np.sin(2 * np.pi * frame["day"] / 365.25) + noise(frame, random, 1.0)}

    done = replay(invented_cases(errors, days=520, stations=1, leads=(24,)), day(380))
    cases = done.cases.frame
    unbiased = cases["A"] - 5 - 2 * np.sin(2 * np.pi * (cases["init_time"] - day(0)).dt.days / 365.25)
    assert mae(done.forecast.value, done) < 1.03 * mae(unbiased, done)


def test_the_interval_widens_when_the_models_disagree():
    def errors(frame, random):
        sigma = np.where(frame["day"] % 5 == 0, 2.5, 0.4)
        return {name: 1 + noise(frame, random, sigma) for name in "ABCD"}

    done = replay(invented_cases(errors, days=110), day(70))
    hard = (done.cases.frame["init_time"] - day(0)).dt.days % 5 == 0
    width = done.forecast.high - done.forecast.low
    assert width[hard].mean() > 2 * width[~hard].mean()
    assert covered(done)[hard].mean() > 0.55


def test_an_upgrade_is_flagged_and_a_steady_model_is_not(biased):
    upgraded = biased.frame.assign(B=biased.frame["B"] + 3.0 * (biased.frame["init_time"] >= day(70)))
    (change,) = train(replace(biased, frame=upgraded)).change_points
    assert (change.model, change.since) == ("B", day(70))
    assert change.shift == pytest.approx(3, abs=0.4)
    assert train(biased).change_points == []


def test_a_calm_season_is_not_taken_for_an_upgrade():
    def errors(frame, random, names):
        calm = np.where(frame["day"] >= 50, 0.3, 1.0)
        return {name: noise(frame, random, calm if name in names else 1.0) for name in "AB"}

    flagged = [train(invented_cases(partial(errors, names=names), stations=20)).change_points for names in ("AB", "B")]
    assert [[change.model for change in changes] for changes in flagged] == [[], ["B"]]


def test_terms_add_up_and_equations_survive_json(biased):
    equations, later = train(biased, as_of=day(70)), biased.rows(biased.frame["init_time"] > day(70))
    found = correct(equations, later, explain=True)
    corrected = found.verdict == Verdict.CORRECTED
    assert corrected.mean() > 0.7
    np.testing.assert_allclose((found.mean + found.contributions.sum(axis=1))[corrected], found.value[corrected])
    restored = from_payload(json.loads(json.dumps(to_payload(equations), allow_nan=False)))
    np.testing.assert_array_equal(correct(restored, later).value, found.value)


def test_a_missing_model_and_a_new_station_still_get_a_value(biased):
    later = biased.rows(biased.frame["init_time"] == day(79))
    frame = later.frame.assign(A=np.nan, station=later.frame["station"].replace("00000", "new"))
    found = correct(train(biased, as_of=day(79)), replace(later, frame=frame))
    assert np.abs(found.value - frame["obs"]).max() < 4


def test_wind_is_never_corrected_below_zero(biased):
    calm = np.maximum(biased.frame["obs"] - 1008, 0)
    frame = biased.frame.assign(obs=calm, A=calm + 2 + biased.frame["A"] - biased.frame["obs"], obs_init=np.nan)
    frame["A"] = frame["A"].clip(lower=0)
    found = replay(replace(biased, frame=frame, models=("A",), element="wind_speed"), day(72)).forecast
    assert found.value.min() == found.low.min() == 0


def test_qnh_and_sea_level_pressure_are_never_mixed(biased):
    mixed = biased.frame.assign(element=np.where(biased.frame["lead_h"] == 12, "qnh", "mslp"))
    with pytest.raises(InputError, match="mixes mslp and qnh"):
        train(replace(biased, frame=mixed))
    with pytest.raises(InputError, match="correct mslp, but the table holds qnh"):
        correct(train(biased), replace(biased, element="qnh"))


def test_refusals_and_cancelling(biased):
    with pytest.raises(MissingData, match="no run from"):
        replay(biased, day(500))
    with pytest.raises(MissingData, match="no case with both"):
        train(with_obs(biased, np.nan))
    progress = Progress(lambda *_: progress.cancel())
    with pytest.raises(Cancelled):
        train(biased, progress)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 40), st.floats(-9, 9)), min_size=1), st.integers(0, 50))
def test_memory_is_the_decayed_sum_of_the_past(cases, today):
    keys, days, values = map(np.array, zip(*cases, strict=True))
    memory = Memory.of(keys, days * DAY_S, values[:, None], 5.0)
    expected = sum(value * np.exp((then - today) / 5) for key, then, value in cases if key == 1 and then <= today)
    assert memory.at(np.array([1]), np.array([today * DAY_S]))[0, 0] == pytest.approx(expected, abs=1e-9)
