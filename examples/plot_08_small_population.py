"""
A small population
==================

In a town or a pension scheme, most ages have no deaths in most years, and life expectancy jumps
about by chance. This example makes such a population from Danish data, so that the true rates are
known, and shows which models can recover them.
"""

# %%
# A town of 50,000 men
# --------------------
# The town has Denmark's age structure and death rates, and its deaths are Poisson counts.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skdemog.datasets import load_denmark_mortality
from skdemog.measures import life_expectancy, summarize_paths
from skdemog.models import AutoForecaster, HyndmanUllah, PoissonLeeCarter, ProductRatio
from skdemog.plotting import plot_fan, plot_year
from skdemog.preprocessing import collapse_ages

nation, people = collapse_ages(*load_denmark_mortality(sex="male"), max_age=95)
exposure = people * 50_000 / people.loc[2012].sum()
deaths = np.random.default_rng(0).poisson(nation * exposure)
rates = deaths / exposure

print(
    f"{deaths[-1].sum()} men died in 2012. {(deaths == 0).mean():.0%} of all cells have no death."
)

# %%
# Zeros are evidence
# ------------------
# A zero has no logarithm. Dropping the zeros, or replacing them with a small rate, would make the
# young seem to die more often than they do. The default model takes each zero for what it is, a
# count that makes a low rate more likely.
#
# The model is fitted to the years up to 2007. Its forecast for 2012 has the shape of the true
# rates, and is somewhat too high for young adults. The town's observed rates at those ages are
# either zero or far too high.

past, past_exposure = rates.loc[:2007], exposure.loc[:2007]
model = AutoForecaster().fit(past, past_exposure)

ax = plot_year(model, 2012, rates, coverage=None)
ax.plot(nation.loc[2012], color="tab:orange")
ax.set_title("2012, with the true rates in orange")

# %%
# Two kinds of uncertainty
# ------------------------
# Next year's observed life expectancy is uncertain mostly because the deaths are few. The
# underlying life expectancy, which is what a pension scheme must fund, is better known. Ask for it
# with ``observation_noise=False``.

observed = life_expectancy(past, sex="male")
figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, noise in zip(axes, [True, False], strict=True):
    paths = model.simulate(15, random_state=0, observation_noise=noise)
    plot_fan(observed, life_expectancy(paths, sex="male"), ax=ax)
    ax.set_title("As it will be observed" if noise else "Underlying")

# %%
# Other models for few deaths
# ---------------------------
# ``PoissonLeeCarter`` fits the counts themselves, and ``HyndmanUllah`` smooths them first.
# ``ProductRatio`` can borrow the trend of a larger population, here all Danes, of which it sees
# only the years up to 2007. The table gives each model's underlying life expectancy in 2012, with
# its 80% prediction interval.

all_danes = collapse_ages(*load_denmark_mortality(sex="total"), max_age=95).rates
models = {
    "Default": AutoForecaster(),
    "Poisson Lee-Carter": PoissonLeeCarter(),
    "Hyndman-Ullah": HyndmanUllah(n_components=2),
    "Borrowed trend": ProductRatio(n_components=2, standard=all_danes),
}
rows = {}
for name, one in models.items():
    paths = one.fit(past, past_exposure).simulate([5], random_state=0, observation_noise=False)
    rows[name] = summarize_paths(life_expectancy(paths, sex="male")).loc[2012]

print(f"The true value is {life_expectancy(nation, sex='male')[2012]:.1f}.")
pd.DataFrame(rows).T.round(1)

# %%
# Every forecast is too low, because Danish mortality improved unusually fast after 2007. The
# default model comes nearest, but only Poisson Lee-Carter's wide interval holds the true value.
# The Hyndman-Ullah forecast is far too low, because ARIMA models of such noisy scores often miss
# the trend. But one town is one draw of chance, and cannot rank the models. :doc:`/accuracy`
# repeats such a test on many simulated populations of several sizes.

plt.show()
