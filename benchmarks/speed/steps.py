"""The steps of a functional model on French men, each beside the same job in R where R has one."""

from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.data import french_males
from benchmarks.speed._harness import Row, against_r, r_baseline, seconds
from skdemog._numerics.splines.programme import Programme
from skdemog.datasets import load_norway
from skdemog.decomposition import FunctionalPCA
from skdemog.smoothing import MedianSplineSmoother, PenalizedSplineSmoother
from skdemog.timeseries import ARFIMA, AutoARIMA, RobustARIMA


def run() -> list[Row]:
    data, in_r = french_males(), r_baseline("smooth", "arima", "gaps", "arfima")
    curves = np.log(PenalizedSplineSmoother().fit_transform(*data))
    in_peace = curves[~curves.index.isin([*range(1914, 1920), *range(1940, 1946)])]

    def scores(forecaster, curves=curves):
        # Like R's job, this decomposes the curves and forecasts 20 years.
        return seconds(lambda: forecaster.fit(FunctionalPCA(6).fit_transform(curves)).predict(20))

    plain, robust = scores(AutoARIMA()), scores(RobustARIMA())
    smoothing = seconds(partial(PenalizedSplineSmoother().fit, *data))
    concave = MedianSplineSmoother(anchors={13: 5e-6, 52: 5e-6})
    births = [table.loc[:, 15:49] for table in load_norway().fertility]
    return [
        against_r("Penalised splines", smoothing, in_r, "smooth"),
        against_r("Six scores by AutoARIMA", plain, in_r, "arima"),
        against_r("The same with the wars as gaps", scores(AutoARIMA(), in_peace), in_r, "gaps"),
        against_r("Six scores by ARFIMA", scores(ARFIMA()), in_r, "arfima"),
        Row(
            "Six scores by RobustARIMA",
            f"{robust * 1000:,.1f} ms",
            f"{robust / plain:.1f}x AutoARIMA's time",
        ),
        _median_splines("Concave median splines, Norway's fertility", concave, births),
        _median_splines(
            "Free median splines, French men", MedianSplineSmoother(shape="free"), data
        ),
    ]


def _median_splines(job: str, smoother: MedianSplineSmoother, data) -> Row:
    ours = seconds(partial(smoother.fit, *data))
    with patch.object(Programme, "solve", Programme.solve_by_cvxpy):
        plain = seconds(partial(smoother.fit, *data))
    measured = f"{ours * 1000:,.1f} ms; by cvxpy's solve {plain * 1000:,.0f} ms"
    return Row(job, measured, f"{plain / ours:.1f}x faster", "3x")
