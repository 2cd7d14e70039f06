"""
Fertility: fewer births, or later ones?
=======================================

Norway's total fertility rate fell from almost 2 in 2009 to about 1.4 in 2022. Part of such a fall
may be births that are only put off. This example forecasts the birth rates by age, and uses the
forecast to complete the families of women who are still of childbearing age.
"""

# %%
# The data
# --------
# The rates are births per woman, by single year of age from 12 to 55. The peak has moved from the
# early twenties to the early thirties.

import matplotlib.pyplot as plt

from skdemog.datasets import load_norway
from skdemog.measures import cohort_rates, mean_age_at_birth, summarize_paths, total_fertility_rate
from skdemog.models import AutoForecaster, HyndmanUllah
from skdemog.plotting import plot_fan, plot_rates

rates, exposure = load_norway().fertility
plot_rates(rates)

# %%
# The level and the timing
# ------------------------
# The total fertility rate (TFR) gives the level of fertility, and the mean age at birth its timing.
# Both are computed on each sample path, which gives their prediction intervals.

model = AutoForecaster(kind="fertility").fit(rates, exposure)
paths = model.simulate(30, random_state=0)

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot_fan(total_fertility_rate(rates), total_fertility_rate(paths), ax=axes[0])
plot_fan(mean_age_at_birth(rates), mean_age_at_birth(paths), ax=axes[1])

# %%
# Unlike mortality, fertility has no lasting trend, so models disagree about it more. These are the
# median TFR in 2042 and its 80% prediction interval. The default model keeps the TFR near its last
# level, while the method of Hyndman and Ullah expects it to recover.

for one in (model, HyndmanUllah(kind="fertility").fit(rates, exposure)):
    totals = total_fertility_rate(one.simulate([20], random_state=0))
    median, lower, upper = summarize_paths(totals).loc[2042]
    print(f"{type(one).__name__}: {median:.2f} ({lower:.2f} to {upper:.2f})")

# %%
# Completed family size
# ---------------------
# The TFR of a year belongs to no real woman. ``cohort_rates`` follows each year of birth through
# the observed rates and then through the forecast, and the sum of a cohort's rates is its mean
# number of children. That number is known almost exactly for women who were over 40 in 2022, and is
# ever less certain for younger ones.

cohorts = cohort_rates(rates, paths, cohorts=range(1955, 1996))
children = summarize_paths(total_fertility_rate(cohorts))

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.plot(children["median"], label="Completed family size, with its 80% interval")
ax.fill_between(children.index, children["lower"], children["upper"], alpha=0.3)
period = total_fertility_rate(rates).loc[1985:]
ax.plot(period.index - 30, period, color="grey", label="TFR of the year in which they were 30")
ax.set(xlabel="Women's year of birth", ylabel="Children per woman")
ax.legend()

children.loc[[1965, 1975, 1985, 1995]].round(2)

# %%
# Women born up to the 1970s had more children than the TFR of their time suggested, because they
# had them later. The forecast expects younger women to make up some births too, but
# not all: their families are smaller than those of any earlier cohort shown.

plt.show()
