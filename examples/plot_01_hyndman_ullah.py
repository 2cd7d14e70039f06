"""
The Hyndman-Ullah method as a pipeline
======================================

Hyndman and Ullah (2007) treat each year's death rates as a curve over age. They smooth the curves,
reduce them to a few principal components, and forecast each component's score as a time series.
Here each of those steps is an estimator, and scikit-learn chooses the number of components.
"""

# %%
# The steps
# ---------
# The data are the death rates of Danish men from 1974 to 2012. The smoother removes the chance
# variation of small counts, and makes the rates rise with age from 65. The robust decomposition
# sets outlying years aside, so that a war or an epidemic does not shape the components.

import matplotlib.pyplot as plt
from sklearn.pipeline import make_pipeline

from skdemog.datasets import load_denmark_mortality
from skdemog.decomposition import RobustFunctionalPCA
from skdemog.plotting import plot_components, plot_orders, plot_rates, plot_year
from skdemog.preprocessing import BoxCoxRates
from skdemog.smoothing import PenalizedSplineSmoother

rates, exposure = load_denmark_mortality(sex="male")

smoother = PenalizedSplineSmoother(monotone_from=65)
logs = BoxCoxRates()
pca = RobustFunctionalPCA(n_components=3)

pipeline = make_pipeline(smoother, logs, pca)
scores = pipeline.fit_transform(rates, exposure)
scores.tail().round(2)

# %%
# Three numbers now stand for the 100 rates of each year. Running the pipeline backwards shows what
# they keep: the shape of the curves and their fall over time, without the noise.

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
plot_rates(rates, ax=axes[0]).set_title("Observed")
plot_rates(pipeline.inverse_transform(scores), ax=axes[1]).set_title("From three scores a year")

# %%
# Choosing the number of components
# ---------------------------------
# More components always fit the past better, but they need not forecast better. The paper therefore
# forecasts from past origins, and chooses the order with the least integrated squared forecast
# error (ISFE). ``FunctionalForecaster`` joins the steps to a model for the scores, and
# ``GridSearchCV`` does the rest. On these data the second component helps, and later ones make
# little difference.

from sklearn.model_selection import GridSearchCV

from skdemog.metrics import isfe_scorer
from skdemog.model_selection import RollingOriginSplit
from skdemog.models import FunctionalForecaster
from skdemog.timeseries import RobustARIMA

search = GridSearchCV(
    FunctionalForecaster(
        smoother=smoother, scale=logs, decomposer=pca, score_forecaster=RobustARIMA()
    ),
    {"decomposer__n_components": range(1, 7)},
    cv=RollingOriginSplit(min_train_size=20, horizon=10, step=2),
    scoring=isfe_scorer,
).fit(rates, exposure)

plot_orders(search)
search.best_params_

# %%
# The forecast
# ------------
# The search has refitted the best model to all the years. Its summary gives each component's share
# of the variance, and the ARIMA model of each score.

model = search.best_estimator_
print(model.summary())

# %%
# The top row shows the mean curve and the components, and the bottom row their scores with 80% and
# 95% prediction intervals. The first component is the general improvement in mortality, which has
# been fastest in childhood.

plot_components(model, 20)

# %%
# The forecast for one year adds up the components, each times its forecast score. Its prediction
# interval allows for the scores' errors, for what the components leave out, and for the chance
# variation in the deaths that will be observed.

plot_year(model, 2032)
interval = model.predict_interval(20, coverage=0.8).loc[2032, [40, 65, 80]].droplevel(1)
(1000 * interval.unstack()).round(2)  # Deaths per 1000 in 2032

# %%
# ``HyndmanUllah`` is these steps under one name, and ``HyndmanUllahCV`` does this search in far
# less time. :doc:`/pipelines` says what else can fill each step.

# sphinx_gallery_thumbnail_number = 3
plt.show()
