"""
A stochastic population projection
==================================

How many people will Norway have in 2060, and how many of them will be old? Official projections
answer with a low, a middle and a high variant, which have no probabilities. This example forecasts
mortality, fertility and net migration, and carries a thousand sample paths of each through the
cohort-component method.
"""

# %%
# The model
# ---------
# It needs the people on 1 January by sex and age, and past death rates and birth rates. Past net
# migration is the change in each cohort that births and deaths leave unexplained.

import matplotlib.pyplot as plt
import pandas as pd

from skdemog.datasets import load_norway
from skdemog.measures import dependency_ratio, summarize_paths, total_population
from skdemog.plotting import plot_fan, plot_pyramid
from skdemog.projection import MigrationForecaster, PopulationForecaster

norway = load_norway()
rates = {"mortality": norway.mortality, "fertility": norway.fertility}

model = PopulationForecaster().fit(norway.population, **rates)
paths = model.simulate(36, n_paths=1000, random_state=0)  # 2025 to 2060

# %%
# The future population
# ---------------------
# The old of 2060 are alive today and seldom move, so their number is fairly certain. Young adults
# depend on migration. Children depend on that and on fertility, and their number is the least
# certain.

plot_pyramid(paths, observed=norway.population)

# %%
# Any total or ratio is computed on each path. The old-age dependency ratio is the number of people
# aged 65 and over for each person aged 15 to 64. Its rise is more certain than the growth of the
# population.

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot_fan(total_population(norway.population) / 1e6, total_population(paths) / 1e6, ax=axes[0])
axes[0].set_ylabel("People (millions)")
ratios = (dependency_ratio(people, "old_age") for people in (norway.population, paths))
plot_fan(*ratios, ax=axes[1]).set_ylabel("Old-age dependency ratio")

# %%
# Probabilities of events
# -----------------------
# Sample paths also answer questions that variants cannot. The probability of an event is the share
# of the paths in which it happens.

in_2060 = paths.query("year == 2060")
bands = total_population(in_2060, bands=[0, 20, 65])
young, old = bands.iloc[:, 0], bands.iloc[:, -1]
today = total_population(norway.population)[2024]

print(f"Fewer people than in 2024:       {(total_population(in_2060) < today).mean():.0%}")
print(f"More aged 65+ than under 20:     {(old > young).mean():.0%}")

# %%
# Can migration stop the ageing?
# ------------------------------
# Net migration can be given in place of being forecast. Migrants are mostly young, so they slow the
# ageing of the population. They do not stop it, because they grow old too: in every case below, the
# dependency ratio ends well above today's. The table gives the median and the 80% prediction
# interval in 2060, for several numbers of net migrants a year.

rows = {}
for migrants in (0, 20_000, 40_000):
    variant = PopulationForecaster(migration_model=MigrationForecaster(totals=migrants))
    people = variant.fit(norway.population, **rates).simulate([36], n_paths=500, random_state=0)
    measures = {
        "millions": total_population(people) / 1e6,
        "old-age dependency ratio": dependency_ratio(people, "old_age"),
    }
    rows[migrants] = pd.concat({k: summarize_paths(v).loc[2060] for k, v in measures.items()})
pd.DataFrame(rows).T.round(2)

# %%
# :doc:`/projection` shows how to use other models for each component, or rates of your own.

plt.show()
