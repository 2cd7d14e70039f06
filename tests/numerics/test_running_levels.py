"""The filter that takes chance out of log rates, and the exposure that it may have to infer."""

import numpy as np
import pytest

from skdemog._numerics.rate_noise import running_exposure
from skdemog._numerics.running_levels import running_levels


def test_large_counts_give_the_normal_posterior_of_a_random_walk():
    rng, years = np.random.default_rng(0), np.array([0, 1, 2, 6, 7])
    changes, start = 1e-6 * (np.eye(3) + 1), np.eye(3)
    logs = -4 + 1e-3 * rng.normal(size=(5, 3))
    logs[-1, 1] = np.nan
    levels, variances = running_levels(np.exp(logs), np.full((5, 3), 1e7), years, changes, start)

    prior = np.kron(np.ones((5, 5)), start) + np.kron(np.minimum.outer(years, years), changes)
    seen = ~np.isnan(logs.ravel())
    noise = np.diag(1 / (1e7 * np.exp(logs.ravel()[seen])))
    gain = np.linalg.solve(prior[seen][:, seen] + noise, prior[seen, -3:]).T
    np.testing.assert_allclose(levels[-1], -4 + gain @ (logs.ravel()[seen] + 4), atol=1e-6)
    posterior = prior[-3:, -3:] - gain @ prior[seen, -3:]
    np.testing.assert_allclose(variances[-1], np.diag(posterior), rtol=1e-3)


@pytest.mark.parametrize("people", [3e3, 1e6])
def test_the_exposure_is_inferred_from_earlier_rows_alone(people):
    truth = np.exp(-6 + 0.05 * np.arange(60) - 0.02 * np.arange(40)[:, None])
    rates = np.random.default_rng(0).poisson(truth * people) / people
    exposure = running_exposure(rates)
    assert np.median(exposure) == pytest.approx(people, rel=0.25)
    np.testing.assert_allclose(running_exposure(rates[:12]), exposure[:12])
