"""How a backtest scales with workers and with populations."""

import pickle
import time
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.speed._harness import Row, peak_bytes, seconds
from skdemog.datasets import load_denmark_mortality
from skdemog.measures import life_expectancy
from skdemog.model_selection import RollingOriginSplit, backtest
from skdemog.models import HyndmanUllah, LeeCarter, RandomWalkByAge

CV = RollingOriginSplit(origins=[1997, 2002], horizon=10)


def populations(count: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Poisson draws of Danish men's deaths, in populations of one to five times their size."""
    rates, exposure = load_denmark_mortality(sex="male")
    rng = np.random.default_rng(seed)
    exposures = pd.concat(
        {i: exposure * rng.uniform(1, 5) for i in range(count)}, names=["population"]
    )
    return rng.poisson(exposures * np.tile(rates, (count, 1))) / exposures, exposures


def job(models: list, count: int, seed: int = 0) -> partial:
    measures = partial(life_expectancy, sex="male")
    return partial(
        backtest, models, *populations(count, seed), cv=CV, measures=measures, progress=False
    )


def workers() -> Row:
    """Each time follows a warm-up, so it leaves out the seconds that a worker takes to start."""
    # Workers remember what they have fitted, so each repeat has other populations.
    first, *later = (job([HyndmanUllah(), LeeCarter()], 50, seed) for seed in range(4))
    if not first(n_jobs=2).scores().equals(first(n_jobs=1).scores()):
        raise AssertionError("Two workers gave other results than one.")
    one, two = (
        seconds(lambda n=n, works=works: next(works)(n_jobs=n), 3, False, time.perf_counter)
        for n, works in ((1, iter(later)), (2, iter(later)))
    )
    return Row(
        "Backtest of 50 populations, two workers",
        f"{two:.1f} s; one worker {one:.1f} s",
        f"{one / two:.2f}x faster",
        "1.6x",
    )


def growth() -> list[Row]:
    """Quick models, so that the backtest's own work shows."""
    few, many = (job([LeeCarter(), RandomWalkByAge()], count) for count in (20, 200))
    short = seconds(lambda: few().scores("horizon"), repeats=3)
    long = seconds(lambda: many().scores("horizon"), repeats=1, warm_up=False)
    peaks = [peak_bytes(work) / 1e6 for work in (few, many)]
    sizes = [len(pickle.dumps(work())) / 1e6 for work in (few, many)]
    return [
        Row(
            "Backtest of 200 populations against 20, time",
            f"{long:.1f} s; {short:.2f} s",
            f"{long / short:.1f}x",
            "10x",
        ),
        Row(
            "Backtest of 200 populations against 20, peak memory",
            f"{peaks[1]:.0f} MB for a result of {sizes[1]:.0f} MB; {peaks[0]:.1f} MB for "
            f"{sizes[0]:.1f} MB",
            f"{peaks[1] / peaks[0]:.1f}x",
            "10x",
        ),
    ]


def run() -> list[Row]:
    return [workers(), *growth()]
