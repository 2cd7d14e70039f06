"""The ARFIMA kernel against the spectral density and dense linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

from skdemog._numerics.timeseries.arfima import (
    Arfima,
    Conditioned,
    fit_arfima,
    fractional_difference,
)


def model(ar, d, ma):
    return Arfima(-np.array(ar, float), d, np.array(ma, float), 0.0, 1.0, 0.0, 0.0)


@pytest.mark.parametrize(
    ("ar", "d", "ma"),
    [([], 0.3, []), ([0.99], 0.2, []), ([1.2, -0.6], 0.45, [0.5]), ([-0.5], -0.3, [0.3, 0.2])],
)
def test_autocovariance_is_the_integral_of_the_spectrum(ar, d, ma):
    def smooth_part(w, lag):
        z = np.exp(1j * w)
        ratio = np.polyval([*ma[::-1], 1], z) / np.polyval([*-np.array(ar[::-1]), 1], z)
        return abs(ratio) ** 2 * np.sinc(w / (2 * np.pi)) ** (-2 * d) * np.cos(lag * w) / np.pi

    lags, pole = [0, 1, 7, 30], {"weight": "alg", "wvar": (-2 * d, 0), "limit": 200}
    expected = [quad(smooth_part, 0, np.pi, args=(lag,), **pole)[0] for lag in lags]
    assert_allclose(model(ar, d, ma).autocovariance(31)[lags], expected, rtol=1e-7)


@pytest.mark.parametrize("gaps", [[], [0, 10, 11, 12, 49]])
def test_likelihood_is_the_normal_density_of_what_was_seen(gaps):
    values = 5 + np.random.default_rng(0).normal(size=50).cumsum()
    values[gaps] = np.nan
    fit, seen = fit_arfima(values, (0, 0.5), (1, 1), True), ~np.isnan(values)
    variance = np.mean(Conditioned(fit, values).residuals ** 2)
    covariance = variance * toeplitz(fit.autocovariance(50))[seen][:, seen]
    expected = multivariate_normal(cov=covariance).logpdf(values[seen] - fit.mean)
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-7)


def test_without_long_memory_forecasts_are_those_of_an_autoregression():
    known = Conditioned(replace(model([0.6], 0.0, []), mean=1.0), np.array([0, 3, 2, np.nan]))
    mean, variance, on_mean = known.forecast(3)
    steps = np.arange(2, 5)
    assert_allclose(mean, 1 + 0.6**steps)
    assert_allclose(variance, (1 - 0.36**steps) / 0.64)
    assert_allclose(on_mean, 1 - 0.6**steps)
    assert_allclose(known.fitted_values(), [1, 0.4, 2.2, 1.6])


def test_two_half_differences_make_a_difference():
    values = np.random.default_rng(0).normal(size=20)
    twice = fractional_difference(fractional_difference(values, 0.5), 0.5)
    assert_allclose(twice, np.diff(values, prepend=0), atol=1e-12)


@pytest.mark.parametrize("gaps", [[], [0, 1, 7, 20, 21, 39]])
def test_predictions_are_the_normals_conditional_means(gaps):
    model = Arfima(np.array([-0.5]), 0.3, np.array([0.4]), 2.0, 1.5, 0.0, 0.0)
    values = 2 + np.random.default_rng(0).normal(size=40)
    values[gaps] = np.nan
    known, seen = Conditioned(model, values), np.flatnonzero(~np.isnan(values))
    covariance = model.autocovariance(40)[np.abs(np.arange(40)[:, None] - np.arange(40))]
    for t, fitted in enumerate(known.fitted_values()):
        past = seen[seen < t]
        weights = np.linalg.solve(covariance[np.ix_(past, past)], covariance[past, t])
        assert fitted == pytest.approx(2 + weights @ (values[past] - 2), abs=1e-10)
    assert known.mean_variance == pytest.approx(1.5 * covariance[np.ix_(seen, seen)].mean())
