"""
Comparing models in a backtest
==============================

Which model should forecast Norwegian mortality? A close fit to the past does not settle that, so
this example makes each model forecast years that are already known. It then asks three questions:
whose errors are smallest, whose prediction intervals hold, and whether the difference is luck.
"""

# %%
# The design
# ----------
# Each model is fitted to the years up to an origin, and forecasts the next ten. The origins run
# from 1989 to 2009, and the data stop at 2019, so that the pandemic does not decide the result.
# ``CalibratedForecaster`` keeps a model's point forecast, and takes its prediction intervals from
# that model's own earlier errors.

import matplotlib.pyplot as plt

from skdemog.datasets import load_norway
from skdemog.measures import life_expectancy
from skdemog.metrics import diebold_mariano
from skdemog.model_selection import RollingOriginSplit, backtest
from skdemog.models import AutoForecaster, CalibratedForecaster, HyndmanUllah, LeeCarter
from skdemog.plotting import plot_backtest, plot_coverage

rates, exposure = (table.query("year <= 2019") for table in load_norway().mortality)

models = {
    "Default": AutoForecaster(),
    "Hyndman-Ullah": HyndmanUllah(method="weighted"),
    "Lee-Carter": LeeCarter(),
    "Lee-Carter, calibrated": CalibratedForecaster(LeeCarter()),
}
result = backtest(
    models,
    rates,
    exposure,
    cv=RollingOriginSplit(origins=range(1989, 2010, 2), horizon=10),
    coverage=[0.8, 0.2, 0.4, 0.6, 0.95],
    measures={"e0": life_expectancy},
    progress=False,
)

# %%
# Whose errors are smallest?
# --------------------------
# The scores are for log death rates, over both sexes and all ages and horizons. ``mafe`` is the
# mean absolute forecast error, so 0.1 means about 10%. A positive ``bias`` means that the forecast
# rates were too high. The continuous ranked probability score, ``crps``, judges the whole forecast
# distribution, and lower is better. ``coverage`` is the share of the observed rates inside the 80%
# prediction intervals.

result.scores()[["mafe", "bias", "coverage", "crps"]].round(3)

# %%
# Errors in log rates are largest for children, among whom deaths are few. Life expectancy gives
# most weight to the ages at which most people die, so it is worth scoring too. The two Lee-Carter
# models have the same point forecast, and only one is drawn.

shown = ["Default", "Hyndman-Ullah", "Lee-Carter"]
figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot_backtest(result, "mafe", models=shown, ax=axes[0]).set_title("Log death rates")
plot_backtest(result, "mafe", models=shown, measure="e0", ax=axes[1]).set_title("Life expectancy")
axes[1].set_ylabel("Mean absolute error (years)")

# %%
# Whose prediction intervals hold?
# --------------------------------
# An 80% interval should hold 80% of the outcomes, and likewise at every level, so a good model lies
# on the diagonal. Lee-Carter's intervals count only the uncertainty within the model, and lie well
# below it. Calibration brings them nearer.

plot_coverage(result)

# %%
# Is the difference luck?
# -----------------------
# The Diebold-Mariano test compares two models' errors origin by origin. Forecasts five years ahead
# from origins two years apart overlap, and ``horizon=3`` allows for that. A small p-value says that
# the first model's errors are smaller by more than chance would explain.

losses = result.scores(["horizon", "origin"])["mafe"]
for rival in ("Hyndman-Ullah", "Lee-Carter"):
    _, p = diebold_mariano(
        losses["Default", 5], losses[rival, 5], horizon=3, variance="bartlett", alternative="less"
    )
    print(f"Default against {rival}: p = {p:.2g}")

# %%
# The default model has the smallest errors and the best coverage here, and its lead is more than
# luck. But Norway is among the countries that guided its design, so this test flatters it.
# :doc:`/accuracy` has results for other countries, and :doc:`/backtests` defines every score.

# sphinx_gallery_thumbnail_number = 2
plt.show()
