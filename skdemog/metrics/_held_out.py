"""What a scorer is given by scikit-learn, as a question to a forecaster and its answer."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skdemog._base.horizon import absolute_horizon
from skdemog._base.parts import covariates_for, covariates_of
from skdemog._data.covariates import other_columns, without
from skdemog._data.panel import match_exposure
from skdemog._data.years import read_time
from skdemog.metrics._cells import Observed


def read_fold(
    forecaster: Any, rates: Any, X: Any, log: bool
) -> tuple[Observed, ForecastingHorizon, dict[str, Any]]:
    """The cells to score, their horizon, and the keyword ``X`` if the forecaster has covariates."""
    seen, scenario = Observed(rates, log), {}
    time = read_time(seen.rows.get_level_values(-1))
    if isinstance(X, pd.DataFrame):
        others = other_columns(X, seen.ages.columns)
        named = covariates_of(forecaster)
        if names := covariates_for(forecaster, others.union(named, False) if named else others):
            scenario["X"] = X[names]
        exposure = without(X, [*others, *names])
        if exposure is not None:
            people = match_exposure(exposure, seen.rows, time, seen.ages)
            seen.values = np.where(people == 0, np.nan, seen.values)
    return seen, absolute_horizon(time.labels), scenario
