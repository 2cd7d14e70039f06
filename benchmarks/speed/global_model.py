"""The global model on a panel the size of the world's countries by sex, and on a tenth of it."""

import time
import warnings

from benchmarks.speed._harness import Row, peak_bytes, r_seconds, seconds
from benchmarks.speed.scaling import simulated
from skdemog.models import GlobalForecaster


def _row(groups: int) -> Row:
    rates, exposure = (frame.iloc[:, :101] for frame in simulated(75, 120, groups))

    def work() -> None:
        with warnings.catch_warnings(action="ignore"):
            GlobalForecaster().fit(rates, exposure).predict_interval(20)

    taken, peak = seconds(work, 1, warm_up=False, clock=time.process_time), peak_bytes(work)
    return Row(
        f"GlobalForecaster: {groups} series of 75 years and 101 ages, with intervals",
        f"{taken:.1f} s and {peak / 1e6:.0f} MB",
        f"{taken / r_seconds('fit'):.0f}x R's fit",
        "at most 40x and 2 GB",
    )


def run() -> list[Row]:
    return [_row(47), _row(472)]
