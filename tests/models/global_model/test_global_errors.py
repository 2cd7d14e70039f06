"""The global model's out-of-time errors, and the intervals and paths that come from them."""

import numpy as np
import pytest
from scipy.special import ndtr
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor

from skdemog._data.kind import MORTALITY
from skdemog._data.panel import read_panel
from skdemog.models import GlobalForecaster
from skdemog.models._global._features import Features, Origins
from skdemog.models._global._history import History
from skdemog.models._global._learner import Recipe
from skdemog.models._global._past_errors import past_errors

pytestmark = pytest.mark.filterwarnings("ignore::skdemog.exceptions.DataWarning")


def counted(truth, people):
    exposure = truth * 0 + people
    return np.random.default_rng(1).poisson(truth * exposure) / exposure, exposure


def sides(model, fh):
    bounds = model.predict_interval(fh, coverage=0.8).to_numpy()
    return bounds[:, ::2], bounds[:, 1::2]


@pytest.mark.parametrize("has_exposure", [True, False])
def test_no_later_year_reaches_features_or_past_errors(walks, has_exposure):
    rates, exposure = counted(walks(), 1000)
    rates.iloc[3::4, 2] = np.nan
    later = rates.index.get_level_values("year") > 2011
    changed = rates.copy()
    changed[later] = np.random.default_rng(2).uniform(1e-5, 0.1, changed[later].shape)
    found = []
    for table in (rates, changed):
        panel = read_panel(table, exposure if has_exposure else None)
        features = Features(panel.ages, MORTALITY)
        histories = sorted(map(History.of, panel.surfaces), key=History.sort_key)
        early = features(Origins.of(histories[0], np.arange(1, 17)))
        past = past_errors(Recipe(Ridge(), features, 500, seed=0), histories, trust=1)
        errors = [one.observed[:, one.origin + one.horizons <= 2011] for one in past]
        found.append([*early.values(), *errors, past[0].observed[:, -1]])
    assert sum(block.size for block in errors) > 300
    for first, second in list(zip(*found, strict=True))[:-1]:
        np.testing.assert_allclose(first, second, rtol=1e-9, atol=1e-12)
    assert not np.allclose(found[0][-1], found[1][-1], equal_nan=True)


def test_a_regressor_that_memorises_gets_no_credit_for_it(walks):
    """It has no error in training, and out of time it does worse than the drift."""
    lower, upper = sides(GlobalForecaster(KNeighborsRegressor(1)).fit(walks()), [5])
    assert np.log(upper / lower).mean() > 2 * 1.28 * 0.02 * 5**0.5


@pytest.mark.parametrize("people", [1e4, 1e9])
def test_intervals_hold_their_share_in_calm_and_in_volatile_groups(walks, people):
    sizes = np.repeat([0.015, 0.045], 60)
    truth = walks(n_groups=120, n_years=40, sizes=sizes)
    model = GlobalForecaster(Ridge(), max_samples=10_000).fit(*counted(truth, people))
    # The true distribution of the future is known, so the chance of each interval is too.
    years = np.arange(1, 11)[:, None]
    mean = np.log(truth.query("year == 2019").to_numpy())[:, None] - 0.02 * years
    spread = np.sqrt(sizes[:, None, None] ** 2 * years + np.exp(-mean) / people)
    lower, upper = (np.log(side).reshape(mean.shape) for side in sides(model, 10))
    inside = ndtr((upper - mean) / spread) - ndtr((lower - mean) / spread)
    assert inside.mean() == pytest.approx(0.8, abs=0.05)
    assert inside.reshape(2, -1).mean(axis=1) == pytest.approx(0.8, abs=0.1)


@pytest.mark.parametrize("kind", ["mortality", "fertility"])
def test_paths_agree_with_the_intervals(walks, kind):
    rates, exposure = counted(walks(), 1e5)
    model = GlobalForecaster(Ridge(), kind=kind).fit(rates, exposure)
    lower, upper = sides(model, [1, 8, 30])
    paths = model.simulate([1, 8, 30], 4000, random_state=0).to_numpy().reshape(4000, *lower.shape)
    np.testing.assert_allclose((paths < lower).mean(axis=0), 0.1, atol=0.025)
    np.testing.assert_allclose((paths > upper).mean(axis=0), 0.1, atol=0.025)


def test_paths_are_joint_as_the_errors_were(walks):
    """The drift alone is the best forecast of these data, and its errors are those of the walks."""
    model = GlobalForecaster(DummyRegressor(), max_samples=5000).fit(walks(n_groups=40, n_years=60))
    paths = model.simulate([5, 10], 1000, random_state=0, observation_noise=False)
    logs = np.log(paths.to_numpy()).reshape(1000, 40, 2, -1)
    groups = np.corrcoef(logs[:, :, 1].mean(axis=2).T)
    assert np.diag(groups, 1)[::2].mean() == pytest.approx(0.8, abs=0.15)
    assert groups[np.triu_indices(40, 2)].mean() == pytest.approx(0, abs=0.1)

    def correlation(first, second):
        return np.mean([np.corrcoef(a, b)[0, 1] for a, b in zip(first.T, second.T, strict=True)])

    assert correlation(logs[..., 1, 0], logs[..., 1, 5]) == pytest.approx(0.9, abs=0.1)
    assert correlation(logs[..., 0, 0], logs[..., 1, 0]) == pytest.approx(0.5**0.5, abs=0.15)


def test_groups_with_no_past_errors_take_the_panels_and_are_independent(walks):
    rates = walks(n_groups=30, n_years=80).query("group > 1 or year < 1960")
    model = GlobalForecaster(DummyRegressor(), max_samples=2000).fit(rates)
    paths = model.simulate([10], 2000, random_state=0)[60]
    logs = np.log(paths.to_numpy()).reshape(2000, -1)
    assert np.corrcoef(logs.T)[0, 1] == pytest.approx(0, abs=0.1)
    assert logs.std(axis=0)[:2] == pytest.approx(0.02 * 10**0.5, rel=0.3)


def test_beyond_the_past_errors_the_variance_grows_as_documented(walks):
    rates = walks(n_years=50)
    lower, upper = sides(GlobalForecaster(DummyRegressor()).fit(rates, rates * 0 + 1e12), [20, 80])
    widths = np.log(upper / lower)
    np.testing.assert_allclose(widths[1::2] / widths[::2], 4**0.75, rtol=1e-3)
