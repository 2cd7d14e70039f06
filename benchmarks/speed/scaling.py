"""Time and memory at ten times the years, the ages and the groups, on simulated counts."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.speed._harness import Row, peak_bytes, seconds
from skdemog import models
from skdemog.decomposition import RobustFunctionalPCA
from skdemog.timeseries import ARFIMA, AutoARIMA, RobustARIMA

_BASE = {"years": 40, "ages": 12, "groups": 2}
_MODELS: dict[str, Callable[[], Any]] = {
    "HyndmanUllah, classical": lambda: models.HyndmanUllah(method="classical"),
    "HyndmanUllah, robust": models.HyndmanUllah,
    "AutoForecaster": models.AutoForecaster,
    "ProductRatio": models.ProductRatio,
    "PoissonLeeCarter": models.PoissonLeeCarter,
}


def simulated(years: int, ages: int, groups: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Gompertz rates with a random-walk trend, over the same span of age however many ages."""
    rng = np.random.default_rng(0)
    labels = np.arange(ages) * (120 // ages)
    trend = rng.normal(-0.6 / years, 0.01, (years, 1)).cumsum(axis=0)
    logs = -9 + 0.07 * labels + trend * (1.2 - labels / 120)
    rows = pd.MultiIndex.from_product([range(groups), range(2020 - years, 2020)])
    exposure = pd.DataFrame(1e7 / ages, rows.rename(["group", "year"]), labels)
    return rng.poisson(exposure * np.exp(np.tile(logs, (groups, 1)))) / exposure, exposure


def _forecast(make: Callable[[], Any], data: tuple[pd.DataFrame, pd.DataFrame]) -> None:
    with warnings.catch_warnings(action="ignore"):
        make().fit(*data).predict_interval(20)


def _cost(make: Callable[[], Any], size: dict[str, int]) -> tuple[float, int]:
    work = partial(_forecast, make, simulated(**size))
    return seconds(work, repeats=3), peak_bytes(work)


def _long_series(step: Any, width: int) -> Row:
    shocks = np.random.default_rng(0).normal(size=(1000, width))
    series = pd.DataFrame(shocks).ewm(alpha=0.3).mean()
    works = [partial(step.fit, series[:n].rename_axis("year")) for n in (100, 1000)]
    (short, small), (long, large) = ((seconds(work, 3), peak_bytes(work)) for work in works)
    measured = f"{short * 1000:,.1f} ms and {small / 1e6:.2f} MB at 100 years"
    ratio = f"time {long / short:.1f}x; memory {large / small:.1f}x"
    return Row(f"{type(step).__name__}, 1,000 against 100 years", measured, ratio, "memory 10x")


def run() -> list[Row]:
    rows = []
    for name, make in _MODELS.items():
        time, memory = _cost(make, _BASE)
        grown = [_cost(make, _BASE | {axis: 10 * size}) for axis, size in _BASE.items()]
        times = ", ".join(f"{cost[0] / time:.1f}x" for cost in grown)
        peaks = ", ".join(f"{cost[1] / memory:.1f}x" for cost in grown)
        job = f"{name}: 10x the years, ages, groups"
        measured = f"{time * 1000:.0f} ms and {memory / 1e6:.2f} MB at the base size"
        rows.append(Row(job, measured, f"time {times}; memory {peaks}", "10x"))
    rows += [_long_series(step, 6) for step in (AutoARIMA(), RobustARIMA(), ARFIMA())]
    return [*rows, _long_series(RobustFunctionalPCA(), 30)]
