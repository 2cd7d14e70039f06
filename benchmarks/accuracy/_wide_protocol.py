"""The wide benchmark's domains and scores. A model gets all series at once, cut at the origin."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.accuracy._fixed_drift import has_intervals
from benchmarks.accuracy._protocol import quietly
from benchmarks.accuracy._scores import interval_scores, on_scale, series_keys
from benchmarks.data import outside_file
from skdemog.measures import life_expectancy, total_fertility_rate

MakeModel = Callable[[str, int], Any]
"""Gives an unfitted model for a kind of rate and an origin, the last year that it will see."""

PARTS = ("all", "tuning", "held-back")
N_PATHS = 200
# A series takes part from the first origin by which it spans this many years.
_SHORTEST_SPAN = 15


class Domain(NamedTuple):
    kind: str
    origins: tuple[int, ...]
    horizon: int
    last_year: int
    measure: Callable[[pd.DataFrame], pd.Series] | None
    held_back: tuple[str, ...] = ()
    """Countries that no tuning may see. If none is named, they are every third by name."""
    fewest_events: int = 0
    """An age is scored if it had this many events at the origin."""


DOMAINS = {
    "world_mortality": Domain("mortality", (1975, 1985, 1995, 2005), 20, 2015, life_expectancy),
    "world_fertility": Domain(
        "fertility", (1975, 1986, 1997, 2008), 20, 2023, total_fertility_rate
    ),
    "volatile_mortality": Domain(
        "mortality", (1979, 1989, 1999, 2009), 20, 2019, life_expectancy, ("LVA", "POL")
    ),
    "cause_mortality": Domain("mortality", (1984, 1994, 2004), 15, 2019, None, ("LVA", "NOR"), 20),
    "historical_mortality": Domain(
        "mortality", (1880, 1900, 1925, 1950), 12, 1970, life_expectancy, ("GBR_SCO", "NOR")
    ),
    "us_states": Domain("mortality", (1989, 1999, 2009), 20, 2019, life_expectancy),
}


class Split(NamedTuple):
    """Rows ``(population, [sex,] year)`` up to an origin, and the rates that followed."""

    origin: int
    rates: pd.DataFrame
    exposure: pd.DataFrame | None
    outcomes: pd.DataFrame

    @property
    def horizons(self) -> list[int]:
        return sorted(int(year) - self.origin for year in self.outcomes.index.unique("year"))


@cache
def read_cells(name: str) -> pd.DataFrame:
    return pd.read_csv(outside_file(f"accuracy/wide/{name}.csv.gz"))


def by_age(cells: pd.DataFrame, column: str = "rate") -> pd.DataFrame:
    return cells.pivot(index=[*series_keys(cells), "year"], columns="age", values=column)


def held_back(name: str) -> list[str]:
    """The domain's populations that no tuning may see. A cause is labelled ``country: cause``."""
    populations, countries = sorted(set(read_cells(name).population)), DOMAINS[name].held_back
    if not countries:
        return populations[2::3]
    return [label for label in populations if label.partition(":")[0] in countries]


def cells_to_fit(name: str, part: str) -> pd.DataFrame:
    """For tuning, the held-back populations are dropped. Otherwise a model sees them all."""
    cells = read_cells(name)
    return cells[~cells.population.isin(held_back(name))] if part == "tuning" else cells


def by_part(rows: pd.DataFrame, name: str, part: str) -> dict[str, pd.DataFrame]:
    """What to report of ``rows``, which have a level ``population``, under each part's name."""
    held = rows[rows.index.get_level_values("population").isin(held_back(name))]
    return {"all": {"all": rows, "held-back": held}, "held-back": {part: held}}.get(
        part, {part: rows}
    )


def splits(name: str, part: str = "all") -> Iterator[Split]:
    domain, cells = DOMAINS[name], cells_to_fit(name, part)
    cells = cells[cells.year <= domain.last_year]
    rates, exposure = by_age(cells), by_age(cells, "exposure") if "exposure" in cells else None
    years = rates.index.get_level_values("year").to_series(index=rates.index)
    first, last = (years.groupby(series_keys(cells)).transform(end) for end in ("min", "max"))
    for origin in domain.origins:
        takes_part = (origin - first + 1 >= _SHORTEST_SPAN) & (last > origin)
        known = takes_part & (years <= origin)
        later = takes_part & years.between(origin + 1, origin + domain.horizon)
        yield Split(
            origin, rates[known], exposure if exposure is None else exposure[known], rates[later]
        )


def over_origins(
    work: Callable[[Any, Split, Domain], pd.DataFrame], name: str, make: MakeModel, part: str
) -> pd.DataFrame:
    """Stack ``work(fitted model, split, domain)``, on the workers that joblib is set to."""
    domain = DOMAINS[name]
    jobs = (
        delayed(_fit_and)(work, make(domain.kind, split.origin), split, domain)
        for split in splits(name, part)
    )
    return pd.concat(Parallel()(jobs), keys=domain.origins, names=["origin"])


def _fit_and(work: Callable[..., pd.DataFrame], model: Any, split: Split, domain: Domain) -> Any:
    with quietly():
        return work(model.fit(split.rates, split.exposure), split, domain)


def score_rows(model: Any, split: Split, domain: Domain) -> pd.DataFrame:
    """For each row of outcomes: the cells scored, the sums of their scores, and the measure's."""
    rows, seen = split.outcomes.index, split.outcomes.to_numpy()
    counts = seen > 0 if domain.kind == "mortality" else ~np.isnan(seen)
    if domain.fewest_events:
        events = (split.rates * split.exposure).xs(split.origin, level="year")
        counts &= events.reindex(rows.droplevel("year")).to_numpy() >= domain.fewest_events

    def scaled(rates: Any) -> np.ndarray:
        return on_scale(np.where(counts, rates, 1.0), domain.kind)

    point, outcome = model.predict(split.horizons).loc[rows], scaled(seen)
    cells = {"cells": counts, "mse": (scaled(point) - outcome) ** 2}
    if has_intervals(model):
        bounds = model.predict_interval(split.horizons, coverage=0.8).loc[rows].to_numpy()
        lower, upper = bounds[:, ::2], bounds[:, 1::2]
        if domain.kind == "mortality":  # Zero has no log: it counts as half the row's least rate.
            least = np.where(seen > 0, seen, np.inf).min(axis=1, keepdims=True)
            lower = np.where(lower > 0, lower, least / 2)
        lower, upper = scaled(lower), scaled(upper)
        cells["interval_score"] = interval_scores(outcome, lower, upper)
        cells["cover"] = (lower <= outcome) & (outcome <= upper)
    scores = pd.DataFrame({key: (value * counts).sum(axis=1) for key, value in cells.items()}, rows)
    if domain.measure:
        truth = domain.measure(split.outcomes.dropna())
        scores["measure_mae"] = (domain.measure(point) - truth).abs()
        if has_intervals(model):
            paths = model.simulate(split.horizons, n_paths=N_PATHS, random_state=0)
            scores["measure_cover"] = is_inside(truth, domain.measure(paths))
    return scores


def is_inside(truth: pd.Series, paths: pd.Series) -> pd.Series:
    """1 where ``truth`` lies in the middle 80% of ``paths``, which have the level ``path`` too."""
    low, high = np.quantile(paths.unstack("path").loc[truth.index], [0.1, 0.9], axis=1)
    return truth.between(low, high).astype(float)


def mean_scores(rows: pd.DataFrame) -> pd.Series:
    """From rows of ``score_rows``: means over all cells, and for the measure over all rows."""
    of_cells = rows.filter(["mse", "interval_score", "cover"]).sum(skipna=False) / rows.cells.sum()
    return pd.concat([of_cells, rows.filter(like="measure").mean()])


def score(name: str, make: MakeModel, part: str = "all") -> dict[str, pd.Series]:
    """A model's scores in a domain, for each part that is reported."""
    rows = over_origins(score_rows, name, make, part)
    return {label: mean_scores(own) for label, own in by_part(rows, name, part).items()}
