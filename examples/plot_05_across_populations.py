"""
Learning across populations
===========================

One country's history is a single, short sample of how mortality can change. Other countries add
samples, and some of them have already been where this one is going. This example builds a panel of
three countries, and lets the default model, boosted trees and a neural network learn from it.
"""

# %%
# A panel of three countries
# --------------------------
# The populations of a panel need the same ages, so the data are pooled into five-year groups. They
# need not cover the same years: the American data here start in 1950, the Norwegian in 1967 and the
# Danish in 1974. The American rates have no exposure, so the panel goes without it.

import matplotlib.pyplot as plt
import pandas as pd

from skdemog.datasets import load_denmark_mortality, load_norway, load_usa_mortality
from skdemog.measures import life_expectancy
from skdemog.plotting import plot_backtest, plot_fan
from skdemog.preprocessing import regroup_ages

countries = {
    "Denmark": load_denmark_mortality(),
    "Norway": load_norway().mortality,
    "USA": load_usa_mortality(),
}
ages = [0, 1, *range(5, 100, 5)]
tables = {name: regroup_ages(*pair, ages=ages).rates for name, pair in countries.items()}
rates = pd.concat(tables, names=["country"]).query("1950 <= year <= 2019")

plot_fan(life_expectancy(rates))

# %%
# Any regressor as a forecaster
# -----------------------------
# ``AutoForecaster`` takes the panel as it is. ``GlobalForecaster`` turns it into a table for a
# scikit-learn regressor, with a row for each population, age, origin and horizon. The features of a
# row describe the rates up to its origin, and the target is the change in the log rate that
# followed. One regressor is trained on the rows of all populations.

from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.neural_network import MLPRegressor

from skdemog.models import AutoForecaster, GlobalForecaster, LeeCarter

network = MLPRegressor(hidden_layer_sizes=(32,), alpha=1.0, early_stopping=True)
models = {
    "Default": AutoForecaster(),
    "Boosted trees": GlobalForecaster(HistGradientBoostingRegressor(), max_samples=10_000),
    "Neural network": GlobalForecaster(network, max_samples=10_000),
    "Lee-Carter": LeeCarter(),  # For comparison: it sees one population at a time.
}

# %%
# A fair test
# -----------
# A model that learns from other countries could cheat by seeing their future. ``backtest`` cuts
# every population at the same year, so none can. ``mafe`` is the mean absolute forecast error of
# the log rates, and ``coverage`` is the share of them inside the 80% prediction intervals. A
# regressor has no intervals of its own, so ``GlobalForecaster`` takes them from its errors at
# earlier origins.

from skdemog.model_selection import RollingOriginSplit, backtest

cv = RollingOriginSplit(origins=[1999, 2009], horizon=10)
result = backtest(models, rates, cv=cv, measures={"e0": life_expectancy}, progress=False)

plot_backtest(result, "mafe")
result.scores()[["mafe", "coverage"]].round(3)

# %%
# An average over countries can hide a failure in one of them. These are the mean absolute errors in
# life expectancy, in years. The default model does best in Denmark and Norway, and the two
# regressors in the United States.

result.scores("country", measure="e0")["mafe"].unstack().round(2)

# %%
# The forecasts
# -------------
# Each population is forecast from its own last year. The figure shows the men of each country.

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, name in zip(axes, ["Default", "Boosted trees"], strict=True):
    paths = models[name].fit(rates).simulate(20, n_paths=500, random_state=0)
    plot_fan(life_expectancy(rates), life_expectancy(paths), group="male", coverage=0.8, ax=ax)
    ax.set_title(name)

# %%
# Six populations and two origins are too few to rank these models, and they give a flexible
# regressor little to learn from. These countries also guided the default model's design, which
# flatters it. :doc:`/accuracy` and :doc:`/methods/global` have results on larger panels.

plt.show()
