"""Whole processes: the command line, and the first run after an install, which compiles."""

import os
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import skdemog
from benchmarks.data import outside_file
from benchmarks.speed._harness import ONE_THREAD, Row, seconds

# The peak that the system reports for a child is at least its parent's size, so it reports its own.
_REPORT = """
import atexit
def report():
    print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
atexit.register(report)
"""
_COMMAND_LINE = "import runpy; runpy.run_module('skdemog', run_name='__main__')"
_FORECAST = """
from skdemog.datasets import load_denmark_mortality
from skdemog.models import HyndmanUllah
HyndmanUllah().fit(*load_denmark_mortality(sex="male")).predict_interval(20)
"""


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _cost(
    folder: Path, code: str, *arguments: object, cache: str = "kept", first: bool = False
) -> tuple[float, float]:
    """The seconds and the peak megabytes of a process, with bytecode kept as pip keeps it."""
    env = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"} | ONE_THREAD
    env |= {"PYTHONPYCACHEPREFIX": str(folder / "bytecode"), "NUMBA_CACHE_DIR": str(folder / cache)}
    command, peaks = [sys.executable, "-c", _REPORT + code, *map(str, arguments)], []

    def work() -> None:
        done = subprocess.run(command, env=env, check=True, capture_output=True)
        peaks.append(int(done.stdout.split()[-1]) / 1024)

    return seconds(work, 1 if first else 3, warm_up=False, clock=_children_seconds), peaks[-1]


def _loading_every_kernel() -> str:
    root = Path(skdemog.__file__).parent
    homes = [p for p in sorted(root.rglob("*.py")) if "def load_kernel" in p.read_text("utf-8")]
    names = [".".join(p.relative_to(root.parent).with_suffix("").parts) for p in homes]
    return "\n".join(
        f"from {name.removesuffix('.__init__')} import load_kernel; load_kernel()" for name in names
    )


def run() -> list[Row]:
    norway = outside_file("data/layouts/NOR.Mx_1x1.txt.gz")
    with TemporaryDirectory() as name:
        folder, kernels = Path(name), _loading_every_kernel()
        forecast = ["forecast", norway, "--output", folder / "output"]
        functional = [*forecast, "--model", "hyndman-ullah"]
        _cost(folder, _COMMAND_LINE, *functional, first=True)  # Fills both caches.
        cold, warm = (_cost(folder, kernels, cache="new", first=True)[0] for _ in range(2))
        sktime, sktime_peak = _cost(folder, "import sktime.forecasting.base")
        rows = [Row("Importing sktime", f"{sktime:.2f} s and {sktime_peak:.0f} MB", "")]
        for job, arguments, target in [
            ("skdemog --help", ["--help"], "0.5 s"),
            ("skdemog inspect, Norway's HMD file", ["inspect", norway], ""),
            ("skdemog forecast, the same file", forecast, "2x"),
            ("The same with hyndman-ullah", functional, ""),
        ]:
            taken, peak = _cost(folder, _COMMAND_LINE, *arguments)
            ratio = f"{taken / sktime:.2f}x importing sktime"
            rows.append(Row(job, f"{taken:.2f} s and {peak:.0f} MB", ratio, target))
        for job, *process in [
            ("The first such run, which compiles", _COMMAND_LINE, *functional),
            ("The first HyndmanUllah forecast in Python", _FORECAST),
        ]:
            taken, peak = _cost(folder, *process, cache=job, first=True)
            rows.append(Row(job, f"{taken:.1f} s and {peak:.0f} MB", "", "400 MB"))
    return [
        *rows,
        Row("Compiling every kernel", f"{cold:.1f} s; {warm:.1f} s from the cache", "", "20 s"),
    ]
