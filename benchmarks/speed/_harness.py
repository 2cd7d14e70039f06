"""Timing, R's baseline, and the rows that every speed benchmark returns."""

import os
import shutil
import statistics
import subprocess
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks.data import outside_file
from skdemog._numerics.memory import forget_all
from skdemog.models._state_space._priors import prior_on

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class Row(NamedTuple):
    """One line of the report."""

    job: str
    measured: str
    ratio: str
    target: str = ""


def _start_afresh() -> None:
    """Forget the results of earlier fits, and the default model's priors for their ages."""
    forget_all()
    prior_on.cache_clear()


def seconds(
    work: Callable[[], object],
    repeats: int = 5,
    warm_up: bool = True,
    clock: Callable[[], float] = time.process_time,
) -> float:
    """The median time of ``work``, by default the processor's. No repeat draws on another's."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        _start_afresh()
        start = clock()
        work()
        times.append(clock() - start)
    return statistics.median(times)


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that Python and numpy held at once for ``work``."""
    _start_afresh()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def rscript(*arguments: object) -> str:
    """Run R on one thread and return what it prints."""
    if shutil.which("Rscript") is None:
        raise SystemExit(
            "The speed benchmarks run beside R: apt-get install r-cran-forecast r-cran-mgcv "
            "r-cran-gnm"
        )
    command = ["Rscript", *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | ONE_THREAD, check=True, stdout=subprocess.PIPE, text=True
    )
    return done.stdout


def r_baseline(*jobs: str) -> dict[str, float]:
    """The seconds that these jobs of ``baseline.R`` take."""
    france = outside_file("data/papers/france_mortality.csv.gz")
    lines = rscript(Path(__file__).with_name("baseline.R"), france, *jobs).splitlines()
    return {job: float(taken) for job, taken in map(str.split, lines)}


def against_r(job: str, ours: float, in_r: dict[str, float], r_job: str, target: str = "") -> Row:
    measured = f"{ours * 1000:,.1f} ms; R's {r_job} {in_r[r_job] * 1000:,.0f} ms"
    return Row(job, measured, f"{in_r[r_job] / ours:.1f}x faster", target)
