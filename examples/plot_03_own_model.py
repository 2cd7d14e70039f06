"""
A model of your own: Gompertz's law
===================================

Gompertz observed that adult death rates rise exponentially with age, so that their logs lie on a
straight line. This example makes a forecasting model of that law in about twenty lines. skdemog
then supplies the prediction intervals, the sample paths, the search and the backtest.
"""

# %%
# The model
# ---------
# A line is fitted to each year's log rates, and the lines move on at their mean pace over the last
# ``window`` years. A ``Model`` holds the options, and returns a ``Fit``, which holds the results.
#
# The forecast has three errors. The lines take a random walk, their mean pace is only an estimate,
# and the rates scatter about the line.

import matplotlib.pyplot as plt
import numpy as np

from skdemog.base import Fit, LastingTerm, Model, NormalForecast, ResidualTerm, WalkTerm


class Gompertz(Model):
    def __init__(self, window=20, *, exclude_years=None):
        self.window = window
        super().__init__(exclude_years=exclude_years)

    def _estimate(self, data):
        return GompertzFit(data, self.window)


class GompertzFit(Fit):
    def __init__(self, data, window):
        self.update(data)
        changes = np.diff(self.lines[-window:], axis=0)
        gaps = np.diff(data.steps[-window:])[:, None]  # More than 1 where years are missing.
        self.span = gaps.sum()
        self.drift_ = changes.sum(axis=0) / self.span
        self.shocks = (changes - gaps * self.drift_) / np.sqrt(gaps)
        self.residuals = (data.log_rates() - self.lines)[-window:]

    def update(self, data):
        slopes, levels = np.polyfit(data.ages.centres, data.log_rates().T, deg=1)
        self.lines = levels[:, None] + np.outer(slopes, data.ages.centres)

    def fitted_rates(self):
        return np.exp(self.lines)

    def forecast(self, horizon):
        mean = self.lines[-1] + np.outer(horizon.steps, self.drift_)
        walk = WalkTerm(self.shocks, horizon.steps)
        pace = LastingTerm(ResidualTerm(self.shocks), horizon.steps[:, None] / np.sqrt(self.span))
        return NormalForecast(mean, [walk, pace], [ResidualTerm(self.residuals)])


# %%
# Checking it
# -----------
# ``check_model`` tries the model on zeros, gaps, five-year steps and shuffled labels, and checks
# that its intervals agree with its sample paths. It raises an error if any check fails. The law
# suits older adults, so the data are Danes aged 60 to 95.

from skdemog.base import check_model
from skdemog.datasets import load_denmark_mortality

rates, exposure = (table.loc[:, 60:95] for table in load_denmark_mortality())
check_model(Gompertz(), rates, exposure).value_counts()

# %%
# Tuning it
# ---------
# The class was written for one population, but it takes both sexes at once, and scikit-learn can
# choose its window.

from sklearn.model_selection import GridSearchCV

from skdemog.metrics import isfe_scorer
from skdemog.model_selection import RollingOriginSplit, backtest

early = RollingOriginSplit(origins=[1993, 1995, 1997], horizon=5)
search = GridSearchCV(Gompertz(), {"window": [5, 10, 15]}, cv=early, scoring=isfe_scorer)
model = search.fit(rates, exposure).best_estimator_
search.best_params_

# %%
# Using it
# --------
# The plots and the measures take it as they take any other model.

from skdemog.measures import life_expectancy
from skdemog.plotting import plot_fan, plot_residuals

paths = model.simulate(20, random_state=0)
plot_fan(life_expectancy(rates, age=65), life_expectancy(paths, age=65))

# %%
# The residuals show what a straight line misses. The log rates of Danish women curve upwards with
# age, so the line is too high in the middle and too low at both ends. The pattern also slopes
# upwards over time, which is the sign of a cohort effect.

plot_residuals(model, group="female")

# %%
# Is it any good?
# ---------------
# The window was chosen on the years up to 2002, so the test uses later ones.

from skdemog.models import AutoForecaster, LeeCarter

late = RollingOriginSplit(origins=[2002, 2005, 2007], horizon=5)
rivals = {"Gompertz": model, "Lee-Carter": LeeCarter(), "Default": AutoForecaster()}
backtest(rivals, rates, exposure, cv=late, progress=False).scores()[["rmsfe", "coverage"]].round(3)

# %%
# At these ages the straight line beats Lee-Carter, whose trend is that of the whole period, and its
# 80% prediction intervals hold about as many rates as they should. The default model's errors are
# smaller still. :doc:`/own-model` describes all that a model is given, and all that it can return.

plt.show()
