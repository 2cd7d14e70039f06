"""The global model on a panel the size of the world's countries by sex, and on a tenth of it."""

import time
import warnings

from benchmarks.speed._harness import Row, peak_bytes
from benchmarks.speed.scaling import simulated
from skdemog.models import GlobalForecaster


def _cost(groups: int) -> tuple[float, int]:
    rates, exposure = (frame.iloc[:, :101] for frame in simulated(75, 120, groups))

    def work() -> None:
        with warnings.catch_warnings(action="ignore"):
            GlobalForecaster().fit(rates, exposure).predict_interval(20)

    start, peak = time.process_time(), peak_bytes(work)  # One run, since it is a long one.
    return time.process_time() - start, peak


def run() -> list[Row]:
    (short, small), (long, large) = _cost(47), _cost(472)
    job = "GlobalForecaster, 472 against 47 series of 75 years and 101 ages"
    measured = f"{long:.1f} s and {large / 1e6:.0f} MB; {short:.1f} s and {small / 1e6:.0f} MB"
    return [Row(job, measured, f"time {long / short:.1f}x; memory {large / small:.1f}x", "2 GB")]
