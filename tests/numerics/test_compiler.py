"""Compiling and caching, in fresh processes, on a kernel small enough to compile at once."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

HELPER = """
from skdemog._numerics.compiler import inner

@inner
def scaled(x):
    return {factor} * x
"""
KERNEL = """
from numba import float64
from helper import scaled
from skdemog._numerics.compiler import build, entry

@entry
def shifted(x):
    return scaled(x) + 1

build({shifted: (float64,)}, "toy")
print(shifted(10.0))
"""


@pytest.fixture
def install(tmp_path):
    folder = tmp_path / "install"
    folder.mkdir()
    (folder / "helper.py").write_text(HELPER.format(factor=2))
    (folder / "kernel.py").write_text(KERNEL)
    return folder


def start(install, **more):
    home = str(install.parent / "home")
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= {"PYTHONPATH": str(ROOT), "HOME": home, "XDG_CACHE_HOME": home} | more
    command = [sys.executable, "-B", "-W", "error", "-c", "import kernel"]
    return subprocess.Popen(
        command, cwd=install, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def finish(process):
    printed, notice = process.communicate()
    assert process.returncode == 0, notice
    return float(printed), notice


def test_racing_processes_leave_a_cache_that_an_edit_to_any_file_ends(install):
    results = [finish(process) for process in [start(install), start(install)]]
    assert [value for value, _ in results] == [21, 21]
    assert any(notice.count("compiling toy code") == 1 for _, notice in results)
    assert finish(start(install)) == (21, "")
    (install / "helper.py").write_text(HELPER.format(factor=3))
    assert finish(start(install))[0] == 31


@pytest.mark.parametrize(("executable", "loaded"), [("sys.executable", 1), ("'/no/python'", 0)])
def test_a_child_compiles_and_without_one_the_process_itself(install, executable, loaded):
    source = KERNEL.replace(
        "shifted(10.0)", "shifted(10.0) + sum(shifted.stats.cache_hits.values())"
    )
    (install / "kernel.py").write_text(f"import sys; sys.executable = {executable}{source}")
    value, notice = finish(start(install))
    assert (value, notice.count("compiling toy code")) == (21 + loaded, 1)


def test_a_read_only_install_caches_in_the_users_folder(install):
    # A file in the folder's place blocks root too, which permissions would not.
    (install / "__pycache__").touch()
    assert str(install.parent / "home") in finish(start(install))[1]
    assert finish(start(install)) == (21, "")


def test_with_nowhere_to_write_it_still_runs_and_names_the_remedy(install):
    (install / "__pycache__").touch()
    (install.parent / "home").touch()
    value, notice = finish(start(install))
    assert value == 21
    assert "Set NUMBA_CACHE_DIR" in notice


def test_damaged_files_in_the_cache_are_written_again(install):
    finish(start(install))
    for pattern, content in [("*.nb?", b""), ("*.nbc", b"\x80\x05cut short")]:
        paths = list((install / "__pycache__").glob(pattern))
        assert paths
        for path in paths:
            path.write_bytes(content)
        value, notice = finish(start(install))
        assert (value, notice.count("compiling toy code")) == (21, 1)
    assert finish(start(install)) == (21, "")


FORECASTS = """
from skdemog.datasets import load_denmark_mortality
from skdemog.decomposition import RobustFunctionalPCA
from skdemog.smoothing import PenalizedSplineSmoother
from skdemog.timeseries import ARFIMA, AutoARIMA, RobustARIMA

rates, exposure = (table.loc[1993:, 60:75] for table in load_denmark_mortality("male"))
series = PenalizedSplineSmoother().fit_transform(rates, exposure)[70] * 100
series[2003] += 2
models = AutoARIMA(), RobustARIMA(order=(3, 0, 1)), ARFIMA(order=(1, 0))
total = sum(m.fit(y).predict(2).sum() for m in models for y in (series, series.drop(2000)))
total += RobustFunctionalPCA(2).fit_transform(100 * rates).abs().sum().sum()
"""


def test_with_the_compiler_switched_off_the_kernels_give_the_same_forecasts(install):
    (install / "kernel.py").write_text(FORECASTS + "print(total)")
    process, compiled = start(install, NUMBA_DISABLE_JIT="1"), {}
    exec(FORECASTS, compiled)
    assert finish(process) == (pytest.approx(compiled["total"], rel=1e-4), "")
