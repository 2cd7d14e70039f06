"""Further results for the default model: other bounds, poorer data, and the pandemic."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.accuracy._models import catalogue
from benchmarks.accuracy._protocol import (
    KINDS,
    Case,
    cases,
    forecast,
    panel,
    run_cases,
    score,
    table,
)
from benchmarks.accuracy._scores import coverage_by_band, measure, score_forecasts, series_keys
from benchmarks.data import outside_file
from benchmarks.priors import without_hindsight
from skdemog.models import AutoForecaster

_PATHS = 400
_SHOCK_MODELS = (
    "AutoForecaster",
    "HyndmanUllah",
    'HyndmanUllah(method="weighted")',
    "LeeCarter",
    "LeeMiller",
    "RandomWalkByAge",
)


def bounds() -> str:
    """Coverage of 95% bounds on rates, and of 80% bounds on the measure of sample paths."""
    rows = {}
    for name in ("AutoForecaster", "CalibratedForecaster"):
        for kind, summary in zip(KINDS, ("life expectancy", "total fertility rate"), strict=True):
            cells, model = panel(kind), catalogue(kind)[name]
            both = run_cases(partial(_both_bounds, kind=kind), model, cases(cells))
            scores = score_forecasts(cells, both)
            rows[f"`{name}`, {kind} rates, 95%"] = scores.filter(like="cover")
            rows[f"`{name}`, {summary}, 80%"] = _measure_coverage(both, cells, kind)
    return table(rows, "Interval")


def _both_bounds(model: Any, case: Case, kind: str) -> pd.DataFrame:
    paths = model.simulate(case.horizon, _PATHS, random_state=case.labels["origin"]).to_numpy()
    ends = np.quantile(measure(paths, kind).reshape(_PATHS, -1), [0.1, 0.9], axis=0)
    low, high = np.repeat(ends, paths.shape[1], axis=1)
    return forecast(model, case, coverage=0.95).assign(low=low, high=high)


def _measure_coverage(forecasts: pd.DataFrame, cells: pd.DataFrame, kind: str) -> pd.Series:
    keys = [*series_keys(cells), "year"]
    curves = cells.pivot(index=keys, columns="age", values="rate")
    seen = pd.Series(measure(curves.to_numpy(), kind), curves.index, name="seen")
    years = forecasts.drop_duplicates([*keys, "origin"]).join(seen, on=keys)
    inside = years.seen.between(years.low, years.high)
    return pd.Series(coverage_by_band(inside, years.year - years.origin))


def poor_data() -> str:
    """The default model with no exposure, and with a short history."""
    tables = []
    for kind in KINDS:
        cells, model = panel(kind), AutoForecaster(kind=kind)
        bare = (case._replace(exposure=None) for case in cases(cells))
        short = (case._replace(rates=case.rates.iloc[-15:]) for case in cases(cells))
        rows = {"No exposure": score(model, cells, bare), "15 years": score(model, cells, short)}
        tables.append(table(rows, kind.capitalize()))
    return "\n\n".join(tables)


def no_hindsight() -> str:
    """The default model with priors that are learnt from the years up to each origin alone."""
    tables = []
    for kind in KINDS:
        cells, forecasts = panel(kind), []
        for origin, jobs in groupby(sorted(cases(cells), key=_origin), _origin):
            forecasts.append(run_cases(forecast, without_hindsight(kind, origin), jobs))
        rows = {"Without hindsight": score_forecasts(cells, pd.concat(forecasts))}
        tables.append(table(rows, kind.capitalize()))
    return "\n\n".join(tables)


def _origin(case: Case) -> int:
    return case.labels["origin"]


def shocks() -> str:
    """Forecasts of 2023, and of 2040, from before and during the pandemic."""
    cells = pd.read_csv(outside_file("accuracy/mortality_panel.csv.gz"))
    cells = cells.assign(rate=cells.deaths / cells.exposure.where(cells.exposure > 0))
    cells = cells[cells.groupby("population").year.transform("max") >= 2023]
    keys = ["population", "sex"]
    seen = cells[cells.year == 2023].pivot(index=keys, columns="age", values="rate").to_numpy()
    rows = {}
    for name in _SHOCK_MODELS:
        model, row, far = catalogue("mortality")[name], {}, {}
        for origin in (2019, 2020, 2021):
            curves = run_cases(_two_years, model, _cases_to(cells, origin)).drop(columns="origin")
            near = curves.loc[2023].to_numpy()
            far[origin] = measure(curves.loc[2040].to_numpy(), "mortality")
            errors = measure(near, "mortality") - measure(seen, "mortality")
            if origin > 2019:
                row[f"MSE from {origin}"] = np.mean(np.log(near[seen > 0] / seen[seen > 0]) ** 2)
                row[f"Error from {origin}, years"] = np.abs(errors).mean()
                row[f"Shift from {origin}, years"] = np.mean(far[origin] - far[2019])
        rows[f"`{name}`"] = pd.Series(row)
    return table(rows, "Model")


def _cases_to(cells: pd.DataFrame, origin: int) -> Iterator[Case]:
    for _, series in cells[cells.year <= origin].groupby(["population", "sex"]):
        rates, exposure = (
            series.pivot(index="year", columns="age", values=name) for name in ("rate", "exposure")
        )
        yield Case({"origin": origin}, rates, exposure, 2040 - origin)


def _two_years(model: Any, case: Case) -> pd.DataFrame:
    return model.predict(case.horizon).loc[[2023, 2040]]
