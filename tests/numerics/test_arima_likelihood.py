"""The ARIMA kernels against statsmodels' state space model."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_pacf
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import kpss

from skdemog._numerics.timeseries.arima import Process, trend
from skdemog._numerics.timeseries.kernel import FULL_RADIUS, load_kernel
from skdemog._numerics.timeseries.likelihood import Likelihood, regress, stack
from skdemog._numerics.timeseries.order_search import Scope, fit_arima

COEFFICIENTS = [
    ([], []),
    ([0.98], []),
    ([], [-0.97]),
    ([0.5], [-0.5]),
    ([1.2, -0.5], [0.4]),
    ([0.3], [0.2, -0.3, 0.25]),
    ([0.4, 0.0], [0.3, 0.0]),
    ([0.3, -0.2, 0.1, 0.2, -0.3], [0.3, 0.2, -0.2, 0.1, 0.3]),
]
GAPS = [[], [0, 59], [1, 2, 20, 21, 22, 40, 58], list(range(1, 60, 2))]


def series(d, gaps=()):
    values = 0.3 + np.random.default_rng(d).normal(size=60)
    for _ in range(d):
        values = values.cumsum()
    values[list(gaps)] = np.nan
    return values


def state_space(values, model, regressors, sizes):
    process = model.process
    oracle = SARIMAX(values, regressors, order=process.order, use_exact_diffuse=True)
    oracle.ssm.tolerance = 0
    return oracle.filter(np.r_[sizes, -process.ar, process.ma, model.sigma2])


def oracle_likelihood(values, model, regressors, sizes):
    """At the variance that maximises it, and given the first d values."""
    best = replace(model, sigma2=np.mean(model.residuals**2))
    terms = state_space(values, best, regressors, sizes).llf_obs
    return terms[~np.isnan(values)][model.process.d :].sum()


def to_angles(polynomial, radius):
    """The arcsines of the partial autocorrelations, negated, by statsmodels."""
    scaled = np.r_[1, polynomial / radius ** np.arange(1, len(polynomial) + 1)]
    return np.arcsin(-arma_pacf(scaled, [1], len(scaled))[1:]) if len(polynomial) else []


def kernel_likelihood(values, process, constant, *regressors, shock_times=()):
    p, d, q = process.order
    angles = np.r_[to_angles(process.ar, FULL_RADIUS), to_angles(process.ma, 1.0)]
    rows = stack(values, d, constant, *regressors)
    likelihood = Likelihood(rows, d, FULL_RADIUS, np.array(shock_times, dtype=np.int64))
    return likelihood.maximise(p, q, angles, 0.0, max_steps=0).log_likelihood


@pytest.mark.parametrize("d", [0, 1, 2])
@pytest.mark.parametrize(("ar", "ma"), COEFFICIENTS)
def test_likelihood_and_forecasts_equal_statsmodels(ar, ma, d):
    process = Process(-np.array(ar, float), d, np.array(ma, float))
    for gaps in GAPS:
        values, ramp = series(d, gaps), trend(70, d)[:, None]
        model = regress(values, process, True)[0]
        expected = oracle_likelihood(values, model, ramp[:60], model.constant)
        assert model.log_likelihood == pytest.approx(expected, abs=1e-7)
        assert kernel_likelihood(values, process, True) == pytest.approx(expected, abs=1e-7)

        ahead = state_space(values, model, ramp[:60], model.constant).get_forecast(
            10, exog=ramp[60:]
        )
        mean, variance, _ = model.predictions(values, np.empty((len(values) + 10, 0)))
        assert_allclose(mean[60:], ahead.predicted_mean, atol=1e-7)
        assert_allclose(variance[60:], ahead.var_pred_mean, rtol=1e-7)


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("d", [0, 1, 2])
def test_an_effect_on_a_shock_is_a_regression_on_the_impulse_response(d, gaps):
    process, values = Process(np.array([-0.6]), d, np.array([0.3, 0.2])), series(d, gaps)
    step = 1.0 * (np.arange(60) >= 30)[:, None]
    pulse = 1.0 * (np.arange(60) == 10)
    echo = lfilter([1, 0.3, 0.2], np.poly([0.6, *[1] * d]), pulse)
    regressors = np.column_stack([step, echo])
    model, sizes, _ = regress(values, process, False, regressors)
    expected = oracle_likelihood(values, model, regressors, sizes)
    found = kernel_likelihood(values, process, False, step, shock_times=[10])
    assert found == pytest.approx(expected, abs=1e-7)


def test_a_model_with_more_coefficients_than_lanes_climbs_to_a_flat_point():
    values = lfilter([1, 0.4], [1, -0.5], np.random.default_rng(0).normal(size=300))
    likelihood = Likelihood(stack(values, 0, True), 0)
    best = likelihood.maximise(9, 1, np.zeros(10), 1e-9)
    for nudge in 0.01 * np.vstack([np.eye(10), -np.eye(10)]):
        assert likelihood.maximise(9, 1, best.angles + nudge, 0, 0).log_likelihood < best[-1]
    model = regress(values, Process(best.ar, 0, best.ma), True)[0]
    assert best.log_likelihood == pytest.approx(model.log_likelihood, abs=1e-7)


@pytest.mark.parametrize("gaps", [[], [5, 6, 50]])
@pytest.mark.parametrize("order", [(1, 0, 1), (2, 1, 0), (0, 2, 2)])
def test_the_optimum_is_statsmodels(order, gaps):
    values = lfilter([1, 0.4], [1, -0.5], np.random.default_rng(3).normal(size=120))
    for _ in range(order[1]):
        values = values.cumsum()
    values[gaps] = np.nan
    process = fit_arima(values, Scope(order, fixed=True, constant=False)).process
    theirs = SARIMAX(values, order=order, use_exact_diffuse=True).fit(disp=False, pgtol=1e-7)
    assert_allclose(np.r_[-process.ar, process.ma], theirs.params[:-1], atol=1e-3)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.InterpolationWarning")
@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("n", "lags"), [(10, 0), (40, 1), (103, 2), (500, 5)])
def test_kpss_equals_statsmodels(n, lags):
    values = np.random.default_rng(n).normal(size=n).cumsum()
    assert load_kernel().kpss_statistic(values) == pytest.approx(
        kpss(values, "c", lags)[0], rel=1e-10
    )


@pytest.mark.parametrize("d", [0, 1, 2])
def test_differences_are_counted_across_gaps(d):
    values = series(d, range(10, 40, 2))
    seen = np.flatnonzero(~np.isnan(values))
    assert load_kernel().count_differences(values[seen], seen.astype(float), 2) == (d, False)
