"""
Cohort effects and the price of an annuity
==========================================

An insurer that sells a pension to a woman of 65 is betting on her cohort's death rates for the next
forty years. This example prices that annuity for Danish women under several of the actuaries'
models, and separates two risks: the uncertainty within a model, and the choice between models.
"""

# %%
# Is there a cohort effect?
# -------------------------
# The Lee-Carter model knows only ages and years. If people born in the same years share a higher or
# a lower mortality, its residuals will show diagonal bands, and for Danish women they do.

import matplotlib.pyplot as plt
import pandas as pd

from skdemog.datasets import load_denmark_mortality
from skdemog.measures import annuity_value, cohort_rates, extend_ages, summarize_paths
from skdemog.models import AgePeriodCohort, CairnsBlakeDowd, GeneralizedAPC, Plat
from skdemog.plotting import plot_cohort_effects, plot_residuals

rates, exposure = (table.loc[:, 55:89] for table in load_denmark_mortality(sex="female"))

models = {
    "Lee-Carter": GeneralizedAPC(link="logit"),
    "Cairns-Blake-Dowd": CairnsBlakeDowd(),
    "Age-period-cohort": AgePeriodCohort(link="logit"),
    "Plat": Plat(link="logit"),
}
for model in models.values():
    model.fit(rates, exposure)

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, name in zip(axes, ["Lee-Carter", "Age-period-cohort"], strict=True):
    plot_residuals(models[name], ax=ax).set_title(f"Residuals: {name}")

# %%
# A cohort term removes most of the pattern, and what remains is drawn on a finer scale of colours.
# The term gives the highest mortality, for their age and time, to the women born around 1930.

plot_cohort_effects(models["Age-period-cohort"], 25)

# %%
# The Bayesian information criterion (BIC) weighs each model's fit against its number of parameters,
# and lower is better. All four models use the same link and the same cells, so they compare.

fits = {name: (one.n_parameters_, one.deviance_, one.bic_) for name, one in models.items()}
pd.DataFrame.from_dict(fits, "index", columns=["parameters", "deviance", "BIC"]).round(1)

# %%
# The price
# ---------
# A woman born in 1948 turns 65 in 2013. Each model simulates the underlying death rates of her
# remaining years. The models stop at 89, so ``extend_ages`` continues each simulated year to age
# 110 by Kannisto's law. The annuity pays one unit a year, monthly in advance, at 2% interest.

terms = {"age": 65, "sex": "female", "interest": 0.02, "payments_per_year": 12}
history = extend_ages(rates)

prices = {}
for name, model in models.items():
    paths = model.simulate(46, n_paths=500, random_state=0, observation_noise=False)
    cohort = cohort_rates(history, extend_ages(paths), cohorts=[1948], age=65)
    prices[name] = annuity_value(cohort, **terms)

pd.concat({name: summarize_paths(one, coverage=0.95) for name, one in prices.items()}).round(2)

# %%
# The dashed line is the price under the rates of 2012, with no further mortality improvement. Every
# model's median is above it, and the two models with a cohort effect give the highest prices. No
# single model's prediction interval allows for that choice between models.

figure, ax = plt.subplots(figsize=(7, 3), layout="constrained")
ax.boxplot(prices.values(), tick_labels=prices, orientation="horizontal", whis=(2.5, 97.5), sym="")
ax.axvline(annuity_value(history, **terms)[2012], color="black", linestyle="--")
ax.set_xlabel("Annuity value, with 50% and 95% prediction intervals")

# %%
# :doc:`/cohort-models` describes the whole family, and :doc:`/life-tables` the other terms that an
# annuity can have.

plt.show()
