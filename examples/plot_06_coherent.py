"""
Coherent forecasts for women and men
====================================

Norwegian men have gained life expectancy faster than women since the 1980s. A separate forecast for
each sex extends each trend, wherever that leads. A coherent forecast lets the sexes share a trend,
and expects the ratio of their death rates to settle. This example compares the two over 50 years.
"""

# %%
# Two forecasts
# -------------
# Both models weight recent years most. ``ProductRatio`` forecasts the geometric mean of the sexes'
# rates with a trend, and their ratio without one. Neither model resists outliers, so the data stop
# before the pandemic.

import matplotlib.pyplot as plt

from skdemog.datasets import load_norway
from skdemog.measures import life_expectancy, summarize_paths
from skdemog.models import HyndmanUllah, ProductRatio
from skdemog.plotting import plot_fan, plot_gap, plot_ratios

rates, exposure = (table.query("year <= 2019") for table in load_norway().mortality)
models = {
    "Separate": HyndmanUllah(method="weighted", decay=0.05).fit(rates, exposure),
    "Coherent": ProductRatio(decay=0.05).fit(rates, exposure),
}

# %%
# The ratio of the death rates
# ----------------------------
# Men have higher death rates than women at almost every age. In the separate forecasts their excess
# at ages 50 to 80 goes on shrinking, and nearly vanishes. In the coherent forecast it returns
# slowly towards its past mean.

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, (name, model) in zip(axes, models.items(), strict=True):
    plot_ratios(rates, model.predict(50), ax=ax).set_title(name)

# %%
# The gap in life expectancy
# --------------------------
# The separate models draw each sex's future independently, as if a cure might be found for one sex
# alone, so their interval for the gap is very wide, and in some paths men outlive women. In the
# coherent model's sample paths the sexes improve together.

observed = life_expectancy(rates)
paths = {name: model.simulate(50, n_paths=500, random_state=0) for name, model in models.items()}

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, name in zip(axes, models, strict=True):
    plot_gap(observed, life_expectancy(paths[name]), ax=ax).set_title(name)

# %%
# Coherence narrows the interval for the gap, but each sex's own future stays uncertain.

plot_fan(observed, life_expectancy(paths["Coherent"]))

# %%
# Both sexes together
# -------------------
# Joint paths can also be added up. ``aggregate_groups`` weights each sex's rates by its exposure,
# which gives the life expectancy of the whole population, here with its 80% prediction interval.

from skdemog.preprocessing import aggregate_groups

nation = aggregate_groups(paths["Coherent"], exposure).rates
summarize_paths(life_expectancy(nation, sex="total")).loc[[2029, 2049, 2069]].round(1)

# %%
# :doc:`/coherent` covers the other coherent models, and regions within a country.

# sphinx_gallery_thumbnail_number = 3
plt.show()
