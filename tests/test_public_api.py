"""What is released keeps working: ``public_api.txt`` has names, signatures and attributes."""

import inspect
import pkgutil
import subprocess
import sys
import warnings
from contextlib import suppress

import pytest

import skdemog
from docs.public_names import MODULES, exported, own_methods, signature
from skdemog.base import Model
from skdemog.cli._commands import commands
from skdemog.datasets import load_denmark_mortality
from skdemog.exceptions import InputError
from tests.projection.countries import five_year_norway
from tests.support import ROOT

RECORD = ROOT / "tests" / "public_api.txt"


def fitted_attributes(thing):
    """The attributes of an estimator after a fit to one population, and to several."""
    if not (inspect.isclass(thing) and hasattr(thing, "fit")) or inspect.isabstract(thing):
        return []
    rates, exposure = (
        frame.loc[:, 60:75].query("year > 1990") for frame in load_denmark_mortality()
    )
    data = [(rates, exposure), (rates.loc["male"], exposure.loc["male"])]
    if thing.__module__.startswith("skdemog.timeseries"):
        data[1] = (data[1][0][60],)
    elif thing.__name__ == "YearRegressor":
        data = [(data[1][0].index.to_frame(), data[1][0])]
    found, named = set(), {}
    if thing.__name__ == "PopulationForecaster":
        people, named = five_year_norway()
        data = [(people,)]
    for tables in data:
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            fitted = thing(**thing.get_test_params()[0]).fit(*tables, **named)
            found |= {n for n in dir(fitted) if n[-1] == "_" != n[0] and hasattr(fitted, n)}
    return sorted(found - set(own_methods(thing)))


def public_api():
    for module in MODULES:
        for name, thing in exported(module).items():
            yield f"{module}.{name}{signature(thing)}"
            for method, function in own_methods(thing).items() if inspect.isclass(thing) else ():
                yield f"{module}.{name}.{method}{signature(function)}"
            attributes = [*fitted_attributes(thing), *getattr(thing, "_attributes", ())]
            yield from (f"{module}.{name}.{found}" for found in attributes)
    yield f"base.Model._estimate{signature(Model._estimate)}"
    for name, command in sorted(commands.commands.items()):
        for parameter in command.params:
            yield f"skdemog {name} {' '.join(parameter.opts + parameter.secondary_opts)}"


def test_names_and_signatures_are_as_recorded():
    """A new name or optional argument is added to the record; no other edit is allowed."""
    assert list(public_api()) == RECORD.read_text("utf-8").splitlines()


def test_every_public_module_is_recorded():
    found = {m.name for m in pkgutil.iter_modules(skdemog.__path__) if m.name[0] != "_"}
    assert found - {"cli"} == set(MODULES)


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("cli", "numpy pandas"),
        ("io datasets measures", "sktime sklearn"),
        ("models plotting", "cvxpy statsmodels numba matplotlib"),
    ],
)
def test_heavy_libraries_are_imported_only_when_used(modules, unwanted):
    imports = "; ".join(f"import skdemog.{module}" for module in modules.split())
    code = f"{imports}; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not set(unwanted.split()) & set(loaded.stdout.split())


if __name__ == "__main__":
    RECORD.write_text("\n".join(public_api()) + "\n", "utf-8")
