"""The state-space model and its filter, against direct Gaussian algebra."""

import numpy as np
import pytest
from scipy.integrate import dblquad

from skdemog._numerics.error_growth import fit_growth, growth_shapes
from skdemog._numerics.state_space import kalman_filter
from skdemog._numerics.state_space.dynamics import (
    Dynamics,
    State,
    Step,
    gaussian_kernel,
    trend,
)
from skdemog._numerics.state_space.kalman_filter import Shocks, filter_curves, working_errors

AGES = np.arange(40.0, 60.0, 2.0)
N = len(AGES)
DYNAMICS = Dynamics(
    drift=np.full(N, -0.02),
    trends=[
        trend(AGES, 0.004, reach=20, memory=1000, common=0.5),
        trend(AGES, 0.01, reach=4, memory=10, speed=1),
    ],
    jumps=0.01**2 * gaussian_kernel(AGES, 5),
    passing=np.full((N, N), 0.005**2),
    scatter=0.005**2,
)
START = DYNAMICS.start(np.linspace(-6, -4, N), 0.02**2 * np.eye(N))
NO_SHOCKS = Shocks(np.zeros((1, N)), 0.0, 0.0)


def carry(years):
    """The matrix of a step, found by moving each unit state."""
    step, units = Step(DYNAMICS, years), np.eye(len(START.mean))
    nought, *moved = (step.move(State(mean, units)).mean for mean in (0 * units[0], *units))
    return np.transpose(moved - nought)


def test_two_steps_make_one():
    whole = Step(DYNAMICS, 7).move(START)
    parts = Step(DYNAMICS, 4.5).move(Step(DYNAMICS, 2.5).move(START))
    np.testing.assert_allclose(parts.mean, whole.mean)
    np.testing.assert_allclose(parts.covariance, whole.covariance, atol=1e-12)


def test_a_trends_change_agrees_with_the_full_step():
    state = State(START.mean + np.linspace(-1, 1, len(START.mean)), START.covariance)
    pairs = zip(DYNAMICS.trends, DYNAMICS.modes(state.mean[None]), strict=True)
    change = sum(trend.change(modes, np.array([12.0])) for trend, modes in pairs)[0, 0]
    moved = Step(DYNAMICS, 12).move(state).mean[:N]
    np.testing.assert_allclose(state.mean[:N] + 12 * DYNAMICS.drift + change, moved)


def test_volatility_scales_all_but_the_doubt_about_the_drift():
    still, step = State(START.mean, 0 * START.covariance), Step(DYNAMICS, 5)
    none, usual, double = (step.move(still, factor).covariance for factor in (0, 1, 2))
    np.testing.assert_allclose(double - none, 4 * (usual - none), atol=1e-12)
    # In t years a mode with the memory m gains the variance 2t / m, and its integral 2t^3 / 3m.
    np.testing.assert_allclose(np.diag(none)[:N], 0.004**2 * 2 * 5**3 / 3000, rtol=0.01)


def test_a_travelling_trend_adds_the_integral_of_its_covariance():
    zero = np.zeros((N, N))
    wave = trend(AGES, 0.01, reach=4, memory=10, speed=1)
    dynamics = Dynamics(np.zeros(N), [wave], zero, zero, 0.0)
    integral = dblquad(
        lambda s, t: 2 * 0.01**2 * np.exp(-(t - s) / 10 - 0.5 * ((t - s) / 4) ** 2),
        0,
        8,
        0,
        lambda t: t,
    )[0]
    variance = np.diag(Step(dynamics, 8).move(dynamics.start(np.zeros(N), zero)).covariance)[:N]
    np.testing.assert_allclose(variance, integral, rtol=0.01)


def test_with_large_counts_the_filter_is_gaussian_conditioning(monkeypatch):
    monkeypatch.setattr(kalman_filter, "_PRIOR_YEARS", np.inf)  # The volatility stays at 1.
    years, rng = np.array([0.0, 1, 2, 5, 6]), np.random.default_rng(1)
    states = [START] + [Step(DYNAMICS, year).move(START) for year in years[1:]]
    joint = np.zeros((5, N, 5, N))
    for i, j in zip(*np.triu_indices(5), strict=True):
        carried = states[i].covariance
        if j > i:
            carried = carry(years[j] - years[i]) @ carried
        joint[j, :, i], joint[i, :, j] = carried[:N, :N], carried[:N, :N].T
    joint = joint.reshape(5 * N, -1)
    observed = joint + np.kron(np.eye(5), DYNAMICS.passing + DYNAMICS.scatter * np.eye(N))
    mean = np.concatenate([state.mean[:N] for state in states])
    logs = rng.multivariate_normal(mean, observed)
    rates = np.exp(logs).reshape(5, N)
    rates[2, 3] = np.nan
    known = ~np.isnan(rates.ravel())
    weights = np.linalg.solve(observed[np.ix_(known, known)], (logs - mean)[known])
    exposure = np.full(rates.shape, 1e14)
    track = filter_curves(DYNAMICS, NO_SHOCKS, START, years, rates, exposure)
    np.testing.assert_allclose(track.levels[-1], (mean + joint[:, known] @ weights)[-N:], atol=1e-6)


@pytest.mark.parametrize("expected", [0.05, 1, 30])
def test_working_errors_are_nearly_unbiased_however_small_the_counts(expected):
    counts = np.random.default_rng(0).poisson(expected, 200_000).astype(float)
    errors, noise = working_errors(
        np.full(len(counts), np.log(expected)), counts, np.ones(len(counts))
    )
    assert abs(np.average(errors, weights=1 / noise)) < 0.03


def test_the_growth_of_errors_is_recovered_and_extended():
    rng, leads = np.random.default_rng(0), np.tile(np.arange(1.0, 16), 40)
    parts = np.outer([0.02, 0.005, 0.001], np.linspace(1, 3, 20))
    noise = np.full((len(leads), 20), 0.01)
    errors = rng.normal(0, np.sqrt(growth_shapes(leads) @ parts + noise))
    errors[::7, 4] = np.nan
    fitted = fit_growth(errors, noise, leads, gaussian_kernel(np.arange(20.0), 2))
    shapes = growth_shapes(np.array([1.0, 5, 15, 40]))
    np.testing.assert_allclose(np.sqrt(shapes @ fitted), np.sqrt(shapes @ parts), rtol=0.15)
