import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from workbench.errors import InputError
from workbench.softsensor import (
    least_squares,
    moving_window,
    partial_least_squares,
    recursive_least_squares,
    robust_regression,
)

NORMS = {"huber": sm.robust.norms.HuberT(), "bisquare": sm.robust.norms.TukeyBiweight()}


def sample(seed=0, rows=120, inputs=4):
    random = np.random.default_rng(seed)
    x = random.normal(size=(rows, inputs)) * random.uniform(0.5, 5, inputs) + 3
    return x, x @ random.normal(size=inputs) + 7 + random.standard_t(2, rows)


def with_ones(x):
    return sm.add_constant(x, prepend=False)


@pytest.mark.parametrize("intercept", [True, False])
def test_least_squares_agrees_with_statsmodels(intercept):
    x, y = sample()
    fit, peer = least_squares(x, y, intercept=intercept), sm.OLS(y, with_ones(x) if intercept else x).fit()
    assert_allclose(fit.coefficients, peer.params[:4])
    assert_allclose(fit.standard_errors, peer.bse[:4])
    assert_allclose([fit.r2, fit.f_statistic, fit.f_p_value], [peer.rsquared, peer.fvalue, peer.f_pvalue])


def test_ridge_agrees_with_scikit_learn():
    x, y = sample()
    fit, peer = least_squares(x, y, ridge=30), Ridge(30).fit(x, y)
    assert_allclose([*fit.coefficients, fit.intercept], [*peer.coef_, peer.intercept_])


def test_pls_runs_from_the_covariance_direction_to_least_squares():
    x, y = sample()
    direction = (x - x.mean(axis=0)).T @ y
    ratio = partial_least_squares(x, y, 1).coefficients / direction
    assert_allclose(ratio, ratio[0])
    full, plain = partial_least_squares(x, y, 9), least_squares(x, y)
    assert_allclose(full.coefficients, plain.coefficients)
    assert_allclose(full.standard_errors, plain.standard_errors, rtol=0.7)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("seed", range(4))
def test_robust_fits_agree_with_statsmodels(norm, seed):
    x, y = sample(seed, 99 + seed)
    fit = robust_regression(x, y, norm)
    peer = sm.RLM(y, with_ones(x), NORMS[norm]).fit(conv="coefs", tol=1e-12, maxiter=200)
    assert_allclose([*fit.coefficients, fit.intercept], peer.params, rtol=1e-6)
    assert_allclose([*fit.standard_errors, fit.intercept_error], peer.bse, rtol=1e-5)


@pytest.mark.parametrize("norm", NORMS)
def test_the_window_fits_the_rows_before_each_row(norm):
    x, y = sample()
    track = moving_window(x, y, 40, norm)
    for row in (40, 77, 120):
        peer = sm.RLM(y[row - 40 : row], with_ones(x[row - 40 : row]), NORMS[norm]).fit(conv="coefs")
        assert_allclose(track[row], peer.params, atol=1e-4)


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_rls_without_forgetting_is_batch_least_squares_for_each_output(seed, inputs):
    x, y = sample(seed, 60, inputs)
    outputs = np.column_stack([y, x[:, 0] - y])
    fit = recursive_least_squares(x, outputs, start_variance=1e7)
    assert_allclose(fit.track[-1].T, np.linalg.lstsq(x, outputs)[0], atol=1e-5)


def test_rls_with_forgetting_agrees_with_padasip():
    padasip = pytest.importorskip("padasip")  # the pinned release has no wheel, so Wine lacks it
    x, y = sample()
    peer = padasip.filters.FilterRLS(4, mu=0.95, eps=0.01, w="zeros").run(y, x)[2]
    assert_allclose(
        recursive_least_squares(x, y, forgetting=0.95, start_variance=100).track[:-1], peer, atol=1e-7
    )


def test_rls_does_not_wind_up_while_inputs_stand_still():
    moving, _ = sample(rows=200)
    x = np.vstack([moving, np.tile(moving[-1], (20_000, 1)), moving])
    before, after = np.array([1.0, 2, 3, 4]), np.array([2.0, 2, 0, 4])
    y = np.append(x[:-200] @ before, moving @ after) + np.random.default_rng(0).normal(0, 0.01, len(x))
    still = recursive_least_squares(x[:-200], y[:-200], forgetting=0.9, start_variance=10)
    assert np.abs(still.covariance).max() <= 20
    assert_allclose(still.track[-1], before, atol=0.05)
    assert_allclose(
        recursive_least_squares(x, y, forgetting=0.9, start_variance=10).track[-1], after, atol=0.05
    )


@pytest.mark.parametrize(
    "fit", [least_squares, robust_regression, lambda x, y: partial_least_squares(x, y, 5)]
)
def test_constant_and_duplicate_columns_and_few_rows_still_fit(fit):
    x = sample()[0][:, :2]
    y = x @ [1, 2] + 5
    for rows in (120, 3):
        awkward = np.column_stack([x, x[:, 0], np.full(120, 4.0)])[:rows]
        result = fit(awkward, y[:rows])
        assert_allclose(awkward @ result.coefficients + result.intercept, y[:rows], atol=1e-6)


def test_a_missing_value_is_refused_by_row():
    with pytest.raises(InputError, match="row 2"):
        least_squares([1, np.nan, 3], [1, 2, 3])


@pytest.mark.parametrize("components", [1, 2, 4])
def test_pls_is_scikit_learns(components):
    from sklearn.cross_decomposition import PLSRegression

    random = np.random.default_rng(0)
    x = random.normal(size=(50, 6)) + random.normal(size=(50, 1))
    y = x @ random.normal(size=6) + random.normal(size=50)
    peer = PLSRegression(components, scale=False).fit(x, y).coef_[0]
    np.testing.assert_allclose(partial_least_squares(x, y, components).coefficients, peer, rtol=1e-9)
