"""Rolling-origin forecasts of the rich nations, and tables of scores."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.accuracy._fixed_drift import has_intervals
from benchmarks.accuracy._scores import kind_of, score_forecasts, series_keys
from benchmarks.data import outside_file
from skdemog.exceptions import DataWarning, FitWarning

KINDS = ("mortality", "fertility")
HEADINGS = {
    "mse": "MSE",
    "e0_mae": "Life expectancy error",
    "tfr_mae": "Total fertility error",
    "interval_score": "Interval score",
    "measure_mae": "Measure's error",
    "cover": "Coverage",
    "measure_cover": "Coverage of the measure",
    "cover_1_5": "Coverage 1-5",
    "cover_6_10": "Coverage 6-10",
    "cover_11_20": "Coverage 11-20",
}
LAST_YEAR = 2019
_ORIGINS = {"mortality": range(1979, 2015, 5), "fertility": range(1979, 2005, 5)}
_HORIZON = 20
# A series that starts late is forecast from the first origin that leaves it this many years.
_FEWEST_YEARS = 10


class Case(NamedTuple):
    """One training set. With both sexes in it, rows are ``(sex, year)``."""

    labels: dict[str, Any]
    rates: pd.DataFrame
    exposure: pd.DataFrame | None
    horizon: int


@cache
def panel(kind: str) -> pd.DataFrame:
    """A row for each cell, up to the last year before the pandemic."""
    cells = pd.read_csv(outside_file(f"accuracy/{kind}_panel.csv.gz"))
    if kind == "mortality":
        cells["rate"] = (cells.deaths / cells.exposure).where(cells.exposure > 0)
    return cells[cells.year <= LAST_YEAR]


def cases(cells: pd.DataFrame) -> Iterator[Case]:
    """Each series, cut at each origin that leaves it enough years before and any after."""
    keys = series_keys(cells)
    for label, series in cells.groupby(keys):
        both = series.set_index(["year", "age"])[["rate", "exposure"]].unstack("age")
        for origin in _ORIGINS[kind_of(cells)]:
            known, left = both.loc[:origin], both.index[-1] - origin
            if len(known) >= _FEWEST_YEARS and left > 0:
                labels = dict(zip(keys, label, strict=True)) | {"origin": origin}
                exposure = known["exposure"] if known["exposure"].notna().any(axis=None) else None
                yield Case(labels, known["rate"], exposure, min(left, _HORIZON))


def both_sexes(cells: pd.DataFrame) -> Iterator[Case]:
    """The same cases, with each country's sexes together, for a coherent model."""
    countries: dict[tuple[str, int], dict[str, Case]] = {}
    for case in cases(cells):
        key = case.labels["population"], case.labels["origin"]
        countries.setdefault(key, {})[case.labels["sex"]] = case
    for (population, origin), sexes in countries.items():
        rates = pd.concat({sex: case.rates for sex, case in sexes.items()}, names=["sex"])
        exposure = pd.concat({sex: case.exposure for sex, case in sexes.items()}, names=["sex"])
        labels = {"population": population, "origin": origin}
        yield Case(labels, rates, exposure, sexes["male"].horizon)


def whole_panel(cells: pd.DataFrame) -> Iterator[Case]:
    """A case for each origin, with all series together, for a model that learns across them."""
    both = cells.set_index([*series_keys(cells), "year", "age"])[["rate", "exposure"]].unstack(
        "age"
    )
    for origin in _ORIGINS[kind_of(cells)]:
        known = both[both.index.get_level_values("year") <= origin]
        yield Case({"origin": origin}, known["rate"], known["exposure"], _HORIZON)


def run_cases(work: Callable[..., pd.DataFrame], model: Any, jobs: Iterator[Case]) -> pd.DataFrame:
    """Stack ``work(fitted model, case)`` over the cases, on the workers that joblib is set to."""
    return pd.concat(Parallel()(delayed(_run_case)(work, model, case) for case in jobs))


def _run_case(work: Callable[..., pd.DataFrame], model: Any, case: Case) -> pd.DataFrame:
    with quietly():
        return work(model.clone().fit(case.rates, case.exposure), case).assign(**case.labels)


@contextmanager
def quietly() -> Iterator[None]:
    """Without the package's warnings about data and fits."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        warnings.simplefilter("ignore", FitWarning)
        yield


def forecast(model: Any, case: Case, coverage: float = 0.8) -> pd.DataFrame:
    """A row for each forecast cell."""
    mean = model.predict(case.horizon)
    cells = mean.index.repeat(mean.shape[1]).to_frame(index=False)
    cells = cells.assign(age=np.tile(mean.columns, len(mean)), mean=mean.to_numpy().ravel())
    if not has_intervals(model):
        return cells
    bounds = model.predict_interval(case.horizon, coverage=coverage).to_numpy()
    return cells.assign(lower=bounds[:, ::2].ravel(), upper=bounds[:, 1::2].ravel())


def score(model: Any, cells: pd.DataFrame, jobs: Iterator[Case] | None = None) -> pd.Series:
    forecasts = run_cases(forecast, model, cases(cells) if jobs is None else jobs)
    return score_forecasts(cells, forecasts)


def table(
    rows: dict[str, pd.Series], title: str, ratios: dict[str, pd.Series] | None = None
) -> str:
    """Markdown, with three significant digits. Any ``ratios`` follow their figures, in brackets."""
    frame = pd.DataFrame(list(rows.values()), list(rows))
    headings = [HEADINGS.get(column, column) for column in frame]
    lines = [[title, *headings], ["---", *["---:"] * len(headings)]]
    for name, row in frame.iterrows():
        texts = dict(zip(frame, map(_number, row, headings), strict=True))
        if ratios:
            for column, ratio in ratios[name].dropna().items():
                texts[column] += f" ({ratio:.2f})"
        lines.append([name, *texts.values()])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _number(value: float, column: str) -> str:
    if np.isnan(value):
        return ""
    if column == "Series":
        return f"{value:.0f}"
    if column.startswith("Coverage") or "year" in column:
        return f"{value:.2f}"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:#.3g}"
