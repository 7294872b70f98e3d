import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from metdesk.errors import MissingData
from metdesk.methods.regression import blocked_folds, cases_needed, screen


def sample(seed=0, n=200, columns=6):
    random = np.random.default_rng(seed)
    x = random.normal(size=(n, columns)) * np.geomspace(1e-3, 1e3, columns) + 5
    y = 1000 + 2 * x[:, 1] / x[:, 1].std() - x[:, 4] / x[:, 4].std() + random.normal(size=n) / 2
    return x, y, np.arange(n) * 5 // n


def test_the_shrinkage_agrees_with_scikit_learns_ridge():
    x, y, folds = sample()
    fit = screen(x, y, folds, penalty=7, min_gain=0.1)
    expected = make_pipeline(StandardScaler(), Ridge(alpha=7)).fit(x[:, [1, 4]], y).predict(x[:, [1, 4]])
    np.testing.assert_allclose(fit.predict(x), expected)


def test_screening_chooses_and_scores_as_scikit_learn_does():
    x, y, folds = sample()
    split = PredefinedSplit(folds)
    peer = SequentialFeatureSelector(
        LinearRegression(), n_features_to_select=2, cv=split, scoring="neg_mean_squared_error"
    ).fit(x, y)
    fit = screen(x, y, folds, penalty=0, min_gain=0.1)
    assert fit.chosen == (1, 4) == tuple(peer.get_support(indices=True))
    held_out = cross_val_predict(LinearRegression(), x[:, [1, 4]], y, cv=split)
    assert fit.held_out_rmse == pytest.approx(np.sqrt(np.mean((held_out - y) ** 2)))
    np.testing.assert_allclose(fit.predict(x), LinearRegression().fit(x[:, [1, 4]], y).predict(x[:, [1, 4]]))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([0.0, 1.0]))
def test_constant_repeated_and_gappy_columns_do_no_damage(seed, penalty):
    x, y, folds = sample(seed)
    x = np.column_stack([x, np.full(len(x), 0.1), x[:, 1]])
    x[3, 0] = y[7] = np.nan
    fit = screen(x, y, folds, penalty=penalty)
    assert fit.n == 198
    assert 6 not in fit.chosen
    assert np.nanstd(fit.predict(x) - y) < 0.6


def test_one_fold_gives_the_mean_and_no_case_is_refused():
    x, y, _ = sample()
    fit = screen(x, y, np.zeros(len(y)))
    assert (fit.chosen, fit.intercept) == ((), pytest.approx(y.mean()))
    with pytest.raises(MissingData):
        screen(x, y * np.nan, np.zeros(len(y)))


def test_folds_are_runs_of_whole_days():
    times = np.datetime64("2025-01-01T00") + np.arange(0, 96, 12)[::-1].astype("timedelta64[h]")
    assert blocked_folds(times, 2).tolist() == [1, 1, 1, 1, 0, 0, 0, 0]
    assert blocked_folds(times, 9).tolist() == [3, 3, 2, 2, 1, 1, 0, 0]


def test_sample_sizes_follow_the_published_table():
    assert [cases_needed(n) for n in (1, 5, 10, 20)] == [20, 26, 48, 106]
