"""
Mortality under economic scenarios
==================================

Does the state of the economy move death rates, and would knowing its future improve a forecast?
This example regresses the Lee-Carter index of American men on the unemployment rate, forecasts
under two scenarios, and then tests whether the variable has earned its place.
"""

# %%
# The data
# --------
# The unemployment rate of the United States, from 1959 to 2008, comes with statsmodels. A covariate
# is a table with a row for each year.

import matplotlib.pyplot as plt
import pandas as pd
from statsmodels.datasets import macrodata

from skdemog.datasets import load_usa_mortality
from skdemog.measures import life_expectancy, summarize_paths
from skdemog.model_selection import RollingOriginSplit
from skdemog.models import LeeMiller

quarters = macrodata.load_pandas().data.astype({"year": int})
economy = quarters.groupby("year")["unemp"].mean().loc[:2008].to_frame("unemployment")
rates = load_usa_mortality(sex="male").rates.loc[1959:2008, :100]

# %%
# The effect
# ----------
# The index is a random walk with drift, plus a coefficient times the covariate. The coefficient is
# therefore estimated from the changes between one year and the next.

model = LeeMiller(sex="male", covariates=["unemployment"]).fit(rates, economy)
model.score_forecaster_.coefficients_.round(2)

# %%
# A lower index means lower mortality, so the negative coefficient says that death rates fell faster
# in years when unemployment rose. The figure shows the changes behind it. It is an association, and
# does not show a cause.

changes = economy.assign(index=model.index_).diff()
ax = changes.plot.scatter("unemployment", "index")
ax.set_xlabel("Change in unemployment (percentage points)")
ax.set_ylabel("Change in the mortality index")

# %%
# Two scenarios
# -------------
# A scenario gives the covariate in each year to be forecast. The prediction intervals take it as
# certain.

years = range(2009, 2019)
scenarios = {
    "Unemployment stays at 6%": pd.DataFrame({"unemployment": 6.0}, index=years),
    "A recession": pd.DataFrame({"unemployment": [9, 10, 9, 8, 7, 6, 6, 6, 6, 6]}, index=years),
}

figure, ax = plt.subplots()
life_expectancy(rates.loc[1995:], sex="male").plot(ax=ax, color="black", label="Observed")
for name, scenario in scenarios.items():
    paths = model.simulate(10, random_state=0, X=scenario)
    future = summarize_paths(life_expectancy(paths, sex="male"))
    ax.plot(future["median"], label=name)
    ax.fill_between(future.index, future["lower"], future["upper"], alpha=0.2)
ax.set(xlabel="Year", ylabel="Life expectancy (years), with 80% intervals")
ax.legend()

# %%
# The effect lasts only as long as the recession does, and is small beside the uncertainty of the
# trend.
#
# Does it help?
# -------------
# A search can try the model with the covariate and without it. Each fold is given the true future
# of unemployment, which no real forecaster has, so the test is generous to the covariate. The score
# is minus the integrated squared forecast error, and higher is better.

from sklearn.model_selection import GridSearchCV

from skdemog.metrics import isfe_scorer

search = GridSearchCV(
    LeeMiller(sex="male"),
    {"covariates": [[], ["unemployment"]]},
    cv=RollingOriginSplit(min_train_size=25, horizon=10),
    scoring=isfe_scorer,
).fit(rates, economy)
pd.DataFrame(search.cv_results_)[["param_covariates", "mean_test_score"]].round(2)

# %%
# The model is slightly worse with the covariate. A variable can answer a question about a scenario
# without making the forecast more accurate. :doc:`/covariates` says which models take covariates,
# and how.

# sphinx_gallery_thumbnail_number = 2
plt.show()
