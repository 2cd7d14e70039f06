"""A user's model, written on ``skdemog.base`` alone, and the function that checks one."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm

from skdemog import base, models, plotting
from skdemog.datasets import load_denmark_mortality
from skdemog.exceptions import InputError
from tests.support import ROOT, public_classes

RATES, EXPOSURE = (frame.loc[:, 50:89] for frame in load_denmark_mortality())
MANUAL = {}
exec(re.search("```python\n(.*?)```", (ROOT / "docs/own-model.md").read_text(), re.S)[1], MANUAL)
RecentTrend, TrendFit = MANUAL["RecentTrend"], MANUAL["TrendFit"]


def variant(**hooks):
    """The manual's model, with some hooks of its fit replaced."""
    Fit = type("OtherFit", (TrendFit,), hooks)
    return type("Other", (RecentTrend,), {"_estimate": lambda self, data: Fit(data, self.window)})()


def test_the_manuals_model_gets_labels_panels_and_intervals():
    model = RecentTrend(10, exclude_years=[2012]).fit(RATES.iloc[::-1, ::-1], EXPOSURE)
    changes = np.log(RATES.loc["male"].loc[2002:2011]).diff().iloc[1:]
    point = RATES.loc[("male", 2011)] * np.exp(4 * changes.mean())
    upper = point * np.exp(norm.ppf(0.9) * 2 * changes.std(ddof=0))
    np.testing.assert_allclose(model.predict(3).loc[("male", 2015)].sort_index(), point)
    bounds = model.predict_interval(3, coverage=0.8).xs("upper", axis=1, level=2)
    np.testing.assert_allclose(bounds.loc[("male", 2015)].sort_index(), upper)
    np.testing.assert_allclose(model.forecasters_.loc["male"].item().drift_, changes.mean())
    with pytest.raises(AttributeError, match="each has its own drift_"):
        _ = model.drift_
    assert "Years left out  2012" in model.summary()
    assert plotting.plot_year(model, 2020, group="male", ax=Figure().add_subplot()).collections


def test_a_fit_may_choose_its_first_row():
    whole = RecentTrend().fit(RATES.loc["male"]).predict([-1, 0])
    model = variant(first_row=30, fitted_rates=lambda self: TrendFit.fitted_rates(self)[30:])
    model.fit(RATES.loc["male"])
    assert "Years left out  1974-2003" in model.summary()
    pd.testing.assert_frame_equal(model.predict([-1, 0]), whole)


def test_a_model_may_work_on_frames_and_give_point_forecasts_alone():
    class Last(base.Fit):
        def __init__(self, data):
            self.update(data)

        def update(self, data):
            self.rates = data.frame(data.rates).ffill().bfill()

        def fitted_rates(self):
            return self.rates

        def forecast(self, horizon):
            return self.rates.reindex(horizon.years, method="ffill")

    class Frozen(base.Model):
        def _estimate(self, data):
            return Last(data)

    men = RATES.loc["male"]
    np.testing.assert_array_equal(Frozen().fit(men).predict(2), men.loc[[2012, 2012]])
    with pytest.raises(NotImplementedError, match=r"Frozen gives point forecasts only.*Calibrated"):
        Frozen().fit(men).predict_interval(2)
    results = base.check_model(models.CalibratedForecaster(Frozen(), power=0.5), RATES, EXPOSURE)
    assert set(results) == {"passed"}
    results = base.check_model(Frozen(), RATES)
    assert results["clean data"] == results["update"] == "passed"
    assert "point forecasts only" in results["paths agree with intervals"]
    with pytest.raises(NotImplementedError, match="coverage=None"):
        plotting.plot_year(Frozen().fit(men), 2020)


def test_intervals_come_from_a_models_own_paths():
    def forecast(self, horizon):
        rates = np.exp(self.log_rates[[-1] * len(horizon.years)])
        return base.SimulatedForecast(rates, lambda n, rng: rates * rng.uniform(0, 2, (n, 1, 1)))

    model = variant(forecast=forecast).fit(RATES.loc["male"])
    ratios = model.predict_interval(1, coverage=0.8).to_numpy()[0, :2] / RATES.iloc[-1, 0]
    np.testing.assert_allclose(ratios, [0.2, 1.8], atol=0.03)


def test_count_noise_has_the_variance_of_counts_and_can_be_left_out():
    def forecast(self, horizon):
        mean = self.log_rates[[-1] * len(horizon.years)]
        return base.NormalForecast(mean, noise=[base.count_noise(self.data, np.exp(mean))])

    def update(self, data):
        self.data, self.log_rates = data, data.log_rates()

    model = variant(forecast=forecast, update=update).fit(RATES.loc["male"], EXPOSURE.loc["male"])
    deaths = model.simulate(1, 20_000, random_state=0) * EXPOSURE.iloc[-1]
    np.testing.assert_allclose(deaths.var(), (RATES * EXPOSURE).iloc[-1], rtol=0.05)
    assert model.simulate(1, 5, observation_noise=False).std().max() < 1e-12


def test_the_manuals_model_finds_a_trend_across_gaps():
    men = RATES.loc["male"]
    exact = pd.DataFrame(np.outer(np.exp(-0.02 * (men.index - 2000)), men.mean()), *men.axes)
    model = RecentTrend(exclude_years=[2005, 2006, 2010]).fit(exact)
    np.testing.assert_allclose(model.drift_, -0.02)


def test_a_frame_is_read_by_its_labels():
    def forecast(self, horizon):
        rates = TrendFit.forecast(self, horizon).point
        return pd.DataFrame(rates, horizon.years, RATES.columns).iloc[::-1, ::-1]

    ours, theirs = (m.fit(RATES).predict(3) for m in (RecentTrend(), variant(forecast=forecast)))
    pd.testing.assert_frame_equal(ours, theirs)


def test_a_model_with_covariates_can_be_checked():
    heat = pd.DataFrame({"heat": np.sin(np.arange(len(RATES)))}, RATES.index)
    results = base.check_model(models.LeeCarter(covariates=["heat"]), RATES, EXPOSURE.join(heat))
    assert set(results) == {"passed"}


def test_a_constructor_must_call_the_base():
    hooks = {"__init__": lambda self: None, "_estimate": lambda self, data: TrendFit(data, 5)}
    with pytest.raises(TypeError, match=r"Lazy.__init__ must end by calling super"):
        type("Lazy", (base.Model,), hooks)().fit(RATES)


def test_missing_hooks_are_refused_by_name():
    with pytest.raises(TypeError, match="_estimate"):
        type("Empty", (base.Model,), {})()
    with pytest.raises(TypeError, match=r"fitted_rates.*forecast.*update"):
        type("Empty", (base.Fit,), {})()
    with pytest.raises(TypeError, match=r"must return .*skdemog.base.Fit; got Wrong"):
        type("Wrong", (base.Model,), {"_estimate": lambda self, data: self})().fit(RATES)


def test_a_result_of_the_wrong_shape_is_refused():
    model = variant(forecast=lambda self, horizon: np.exp(self.log_rates[-1])).fit(RATES)
    with pytest.raises(InputError, match=r"OtherFit.forecast must give .*\(3, 40\); got .*\(40,\)"):
        model.predict(3)


def counts_rows(self, horizon):
    rows = np.arange(1, len(horizon.years) + 1)
    return base.NormalForecast(self.log_rates[-1] + np.outer(rows, self.drift_))


def ignores_the_seed(self, horizon):
    rates = TrendFit.forecast(self, horizon).point
    own = np.random.default_rng()
    return base.SimulatedForecast(rates, lambda n, rng: rates * own.lognormal(0, 0.1, (n, 1, 1)))


def counts_years(self, horizon):
    mean = self.log_rates[-1] + np.outer(horizon.years - self.last, self.drift_)
    return base.NormalForecast(mean, [base.WalkTerm(self.shocks, horizon.steps)])


def notes_last_year(self, data):
    self.log_rates, self.last = data.log_rates(), data.years[-1]


def keeps_old_start(self, data):
    self.log_rates = data.log_rates()
    self.log_rates[-1] = vars(self).setdefault("start", self.log_rates[-1].copy())


def with_terms(make):
    def forecast(self, horizon):
        return base.NormalForecast(TrendFit.forecast(self, horizon).mean, make(self, horizon))

    return {"forecast": forecast}


def unfinished(self, data):
    if hasattr(self, "log_rates"):
        raise NotImplementedError("to do")
    self.log_rates = data.log_rates()


@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ({"forecast": lambda self, horizon: self.log_rates[[-1] * len(horizon.years)]}, "negative"),
        ({"forecast": counts_rows}, "use horizon.steps"),
        ({"forecast": ignores_the_seed}, "The same seed"),
        ({"fitted_rates": lambda self: self.log_rates}, "Fitted rates must be near"),
        ({"update": lambda self, d: setattr(self, "log_rates", np.log(d.values))}, "missing cells"),
        ({"update": lambda self, d: vars(self).setdefault("log_rates", d.log_rates())}, "- update"),
        ({"update": keeps_old_start}, "turn out as forecast"),
        ({"update": unfinished}, "to do"),
        ({"forecast": counts_years, "update": notes_last_year}, "On five-year data"),
        (with_terms(lambda fit, h: []), "must have a width"),
        (with_terms(lambda fit, h: [base.WalkTerm(fit.shocks, h.years)]), "must have a width"),
        (with_terms(lambda fit, h: [base.ResidualTerm(fit.shocks * np.nan)]), "must be finite n"),
        (with_terms(lambda fit, h: [base.ResidualTerm(fit.drift_)]), "got the shape"),
        (with_terms(lambda fit, h: [base.LastingTerm(None, h.steps)]), "two dimensions"),
        (with_terms(lambda fit, h: [base.count_noise(None, fit.log_rates)]), "not their logs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_check_finds_each_kind_of_fault(hooks, message):
    with pytest.raises(AssertionError, match=f"(?s)Other fails .*{message}"):
        base.check_model(variant(**hooks), RATES, EXPOSURE)


def test_the_check_finds_options_that_are_lost():
    class Forgetful(RecentTrend):
        def _estimate(self, data):
            self.window += 1
            return super()._estimate(data)

    with pytest.raises(AssertionError, match="may change an option"):
        base.check_model(Forgetful(), RATES.loc["male"])


def test_a_model_may_decline_awkward_data():
    class Yearly(RecentTrend):
        def _estimate(self, data):
            if np.diff(data.years).min() > 1:
                raise InputError("Years must follow each other.")
            return super()._estimate(data)

    results = base.check_model(Yearly(), RATES, EXPOSURE)
    assert isinstance(results, pd.Series)
    assert results["five-year steps"].endswith("Years must follow each other.")


@pytest.mark.parametrize("Model", public_classes("models"))
def test_our_models_use_the_same_door_and_are_shallow(Model):
    assert issubclass(Model, base.Model)
    assert sum(cls.__module__.startswith("skdemog") for cls in Model.__mro__) <= 5
