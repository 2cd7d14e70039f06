"""Turn the data of sktime's checks into data that a model of rates can take.

The checks give one or two columns of random numbers, on any kind of index, with regressors as X.
Every model gets exposure in place of those regressors. One that needs counts, ages, calendar years
or several groups gets a table of death rates that moves with the check's numbers, and the check
sees the forecasts of its first ages and groups, under the check's own labels.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from sktime.forecasting.tests.test_all_forecasters import ForecasterFixtureGenerator

from skdemog._base.horizon import Horizon
from skdemog._base.model import Model
from skdemog._data.ages import even_grid
from skdemog._data.checks import read_numbers
from skdemog._data.panel import read_panel
from skdemog.exceptions import InputError

AGES = np.arange(60, 66)
PEOPLE = 1e5
READ, FIT = Model._read, Model._fit_panel


def feed(model, monkeypatch):
    """Until the end of the test, adapt the checks' data on their way into any model.

    sktime runs most checks with one column and again with two. The first run is left out where it
    would add nothing: where the model gets the same six ages anyway, and in the many checks of the
    labels of years, which the time series forecasters pass both ways through the same code.
    """
    try:
        model.clone().fit(pd.Series(2 + np.sin(np.arange(30.0))))
        takes_any_series = True
    except InputError:
        takes_any_series = False
        monkeypatch.setattr(Model, "_fit_panel", fit_to_death_rates)

    def columns(self, test_name, **_):
        counts = [1, 2] if takes_any_series and "time_index" not in test_name else [2]
        if not takes_any_series and test_name == "test_predict_time_index":
            counts = []  # Its labels never reach the model, which gets calendar years.
        return counts, [f"y:{count}cols" for count in counts]

    monkeypatch.setattr(Model, "_read", read_with_exposure)
    monkeypatch.setattr(ForecasterFixtureGenerator, "_generate_n_columns", columns)


def read_with_exposure(model, y, X):
    if X is not None and y.shape[1] < len(AGES):  # More columns are rates, as in a docstring.
        read_numbers(X, even_grid(X.columns), "X")  # Text is still refused.
        X = pd.DataFrame(PEOPLE, y.index, y.columns)
    return READ(model, y, X)


def fit_to_death_rates(model, panel):
    return FittedToDeathRates(model, panel) if len(panel.ages) < len(AGES) else FIT(model, panel)


class FittedToDeathRates:
    """Takes the place of the model's ``Fitted``, and holds the real one."""

    def __init__(self, model, panel):
        self.given, needs = panel, model._requirements()
        self.shift = 1950 - min(surface.years[0] for surface in panel.surfaces)
        self.copies = 2 if needs.joint and panel.groups is None else 1
        self.requirements = replace(needs, rates=False)
        self.real = FIT(model, self.death_rates(panel))
        self.parts = self.real.parts

    def death_rates(self, panel):
        tables = {}
        for group, surface in enumerate(panel.surfaces * self.copies):
            years = surface.years + self.shift
            noise = np.sin(surface.values.sum(axis=1, keepdims=True) * (AGES + group) * 7)
            time, age = years[:, None] - 1950, AGES - 60
            trend = (0.01 * time + 0.1 * np.sin(time)) * (1 + age / 2)
            logs = -4.5 + 0.1 * (age + group) - trend + 0.01 * noise
            tables[group] = pd.DataFrame(np.exp(logs), years, AGES)
        rates = pd.concat(tables) if len(tables) > 1 else tables[0]
        return read_panel(rates, rates * 0 + PEOPLE)

    def update(self, panel):
        self.real.update(self.death_rates(panel))
        self.given = panel

    def attributes(self):
        return self.real.attributes()

    def origins(self):
        pairs = zip(self.given.surfaces, self.real.origins(), strict=False)
        return [surface.time.at(time.points - self.shift) for surface, time in pairs]

    def points(self, horizons):
        return [block[:, : len(self.given.ages)] for block in self.ask("points", horizons)]

    def forecasts(self, horizons):
        return [FirstAges(f, len(self.given.ages)) for f in self.ask("forecasts", horizons)]

    def ask(self, method, horizons):
        pairs = zip(list(horizons) * self.copies, self.real.origins(), strict=True)
        shifted = [Horizon(horizon.years + self.shift, time) for horizon, time in pairs]
        return getattr(self.real, method)(shifted)[: len(horizons)]


class FirstAges:
    def __init__(self, forecast, count):
        self.forecast, self.count, self.point = forecast, count, forecast.point[:, :count]

    def quantiles(self, levels):
        return self.forecast.quantiles(levels)[..., : self.count]
