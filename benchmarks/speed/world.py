"""The default model on a panel as large as the UN's: 236 places by sex, 75 years, 101 ages."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
from joblib.externals.loky import get_reusable_executor

from benchmarks.speed._harness import Row, r_baseline, seconds
from skdemog._numerics.splines.usual_mortality import usual_mortality
from skdemog.models import AutoForecaster

_SERIES, _YEARS, _AGES = 472, np.arange(1949, 2024), np.arange(101)


def panel(count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Poisson deaths about random walks that start at many levels, in places of many sizes."""
    rng = np.random.default_rng(0)
    steps = rng.normal(-0.015, 0.02, (count, len(_YEARS)))
    levels = rng.uniform(0.7, 2, (count, 1)) + np.cumsum(steps, axis=1)
    rates = usual_mortality(_AGES + 0.5) * np.exp(np.outer(levels, 1.6 - 0.015 * _AGES))
    sizes = np.repeat(10 ** rng.uniform(3, 6.5, count), len(_YEARS))
    exposure = np.outer(sizes, np.exp(-((_AGES / 70) ** 4)))
    index = pd.MultiIndex.from_product([range(count), _YEARS], names=["series", "year"])
    return (
        pd.DataFrame(rng.poisson(rates * exposure) / exposure, index, _AGES),
        pd.DataFrame(exposure, index, _AGES),
    )


def measure(count: int, workers: int) -> tuple[float, int]:
    """The seconds for a fit with intervals, and this process's peak memory in bytes."""
    model, data = AutoForecaster(), panel(count)
    if workers > 1:
        config = {"backend:parallel": "loky", "backend:parallel:params": {"n_jobs": workers}}
        model.set_config(**config)
    model.fit(*panel(2))
    taken = seconds(lambda: model.fit(*data).predict_interval(20), 1, False, time.perf_counter)
    if workers > 1:  # Idle workers would keep this process from ending.
        get_reusable_executor(reuse=True).shutdown()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return taken, peak * (1 if sys.platform == "darwin" else 1024)


def _afresh(count: int, workers: int = 1) -> tuple[float, int]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, count, workers).result()


def run() -> list[Row]:
    (few, _), (all_, peak), (shared, _) = (
        _afresh(_SERIES // 8),
        _afresh(_SERIES),
        _afresh(_SERIES, 2),
    )
    theirs, job = r_baseline("fit")["fit"], f"AutoForecaster, {_SERIES} series with intervals"
    return [
        Row(job, f"{all_:.1f} s; R's fit {theirs:.2f} s", f"{all_ / theirs:.1f}x R's fit", "40x"),
        Row("The same, peak memory of the process", f"{peak / 1e6:,.0f} MB", "", "2,000 MB"),
        Row(
            "The same, against an eighth of the series",
            f"{few:.1f} s",
            f"{all_ / few:.1f}x the time",
        ),
        Row("The same, on two workers", f"{shared:.1f} s", f"{all_ / shared:.2f}x faster"),
    ]
