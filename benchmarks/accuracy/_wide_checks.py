"""Further checks of a model on the wide benchmark's data. Each gives Markdown."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.accuracy._fixed_drift import has_intervals
from benchmarks.accuracy._protocol import both_sexes, panel, quietly, table
from benchmarks.accuracy._wide_protocol import (
    DOMAINS,
    N_PATHS,
    MakeModel,
    Split,
    by_age,
    by_part,
    cells_to_fit,
    is_inside,
    over_origins,
    read_cells,
)
from skdemog.measures import life_expectancy, total_fertility_rate

Models = Mapping[str, MakeModel]

_UN_PATHS = 500
_HIGH_FERTILITY = 3
_NAMED = 5


def _with_intervals(models: Models) -> Models:
    return {name: make for name, make in models.items() if has_intervals(make("mortality", 2000))}


def sexes(models: Models, part: str = "all", domains: tuple[str, ...] = ()) -> str:
    """Coverage of 80% intervals for the sum and the gap of the sexes' life expectancies at 65.

    Without ``domains`` it takes every all-cause domain, and the rich nations one by one.
    """
    rows = {}
    for model, make in _with_intervals(models).items():
        for name in domains or DOMAINS:
            if DOMAINS[name].measure is life_expectancy:
                inside = over_origins(_sum_and_gap, name, make, part)
                for label, own in by_part(inside, name, part).items():
                    rows[f"`{model}`, {name}, {label}"] = own.mean()
        if not domains:
            rows[f"`{model}`, rich nations"] = rich_nations_sexes(make)
    return table(rows, "Life expectancy at 65")


def rich_nations_sexes(make: MakeModel) -> pd.Series:
    """The same coverage on the rich nations' panel, with each country's sexes fitted together."""
    cells, jobs = panel("mortality"), []
    rates = by_age(cells)
    for case in both_sexes(cells):
        origin, own = case.labels["origin"], rates.loc[case.labels["population"]]
        years = own.index.get_level_values("year")
        later = own[(years > origin) & (years <= origin + case.horizon)]
        split = Split(origin, case.rates, case.exposure, later)
        jobs.append(delayed(_country_sum_and_gap)(make("mortality", origin), split))
    return pd.concat(Parallel()(jobs)).mean()


def _country_sum_and_gap(model: Any, split: Split) -> pd.DataFrame:
    with quietly():
        return _sum_and_gap(model.fit(split.rates, split.exposure), split)


def _sum_and_gap(model: Any, split: Split, domain: Any = None) -> pd.DataFrame:
    paths = model.simulate(split.horizons, n_paths=N_PATHS, random_state=0)
    truth, drawn = (
        life_expectancy(rates.loc[:, 65:].dropna(), age=65).unstack("sex").dropna()
        for rates in (split.outcomes, paths)
    )
    return pd.DataFrame(
        {
            f"Coverage, {name}": is_inside(
                truth.female + sign * truth.male, drawn.female + sign * drawn.male
            )
            for name, sign in (("sum", 1), ("gap", -1))
        }
    )


def published_mark(models: Models, part: str = "all") -> str:
    """US states at ages 0-99, fitted to 1959-1999 and tested on 2000-2017.

    This is the test of Perla, Richman, Scognamiglio and Wüthrich (2021), in which Lee-Carter has
    1.12 and the best ensemble of neural networks 0.46.
    """
    rates = by_age(cells_to_fit("us_states", part).query("age <= 99 and year <= 2017"))
    known = rates.index.get_level_values("year") <= 1999
    rows = {}
    for model, make in models.items():
        with quietly():
            forecast = make("mortality", 1999).fit(rates[known]).predict(18)
        errors = 10_000 * (forecast - rates[~known]) ** 2
        for label, own in by_part(errors, "us_states", part).items():
            rows[f"`{model}`, {label}"] = pd.Series({"MSE of rates x 10,000": own.mean(axis=None)})
    return table(rows, "US states, 2000-2017")


def united_nations(models: Models, part: str = "all") -> str:
    """Each country fitted alone, against the medians of the World Population Prospects 2024."""
    fertility, mortality, notes = {}, {}, []
    for model, make in _with_intervals(models).items():
        ours = beside_un("world_fertility", make, part).xs(2100, level="year")
        for label, own in by_part(ours, "world_fertility", part).items():
            fertility[f"`{model}`, {label}"] = _agreement(own[own["last"] > _HIGH_FERTILITY])
        ours = beside_un("world_mortality", make, part)
        for label, both in by_part(ours, "world_mortality", part).items():
            for year, own in both.groupby("year"):
                mortality[f"`{model}`, {label}, {year}"] = _agreement(own)
                gaps = (own["median"] - own.un).groupby("population").mean()
                largest = gaps[gaps.abs().nlargest(_NAMED).index]
                named = ", ".join(f"{country} {gap:+.1f}" for country, gap in largest.items())
                notes.append(f"- `{model}`, {label}, {year}: {named}")
    return "\n\n".join(
        [
            table(fertility, f"Total fertility rate in 2100, where above {_HIGH_FERTILITY} today"),
            table(mortality, "Life expectancy"),
            "The largest differences from the UN, in years, for the mean of the sexes:",
            "\n".join(notes),
        ]
    )


def beside_un(name: str, make: MakeModel, part: str = "all") -> pd.DataFrame:
    """By population, indicator and year: the last value, our median and bounds, and the UN's."""
    kind, rates = DOMAINS[name].kind, by_age(cells_to_fit(name, part))
    origin = int(rates.index.get_level_values("year").max())
    countries = rates.index.unique("population")
    jobs = (delayed(_far_ahead)(make(kind, origin), rates.loc[one], kind) for one in countries)
    ours = pd.concat(Parallel()(jobs), keys=countries)
    theirs = read_cells("un_projections_2024").set_index(["population", "indicator", "year"])
    return ours.assign(un=theirs["median"])


def _far_ahead(model: Any, rates: pd.DataFrame, kind: str) -> pd.DataFrame:
    last = int(rates.index.get_level_values("year").max())
    # Five-year periods are labelled by their first year, so 2050 is the middle of "2048".
    years = [2050, 2100] if kind == "fertility" else [2045, 2050, 2095, 2100]
    with quietly():
        paths = model.fit(rates).simulate([y - last for y in years], _UN_PATHS, random_state=0)
        if kind == "fertility":
            series = {"tfr": (total_fertility_rate(paths), total_fertility_rate(rates))}
        else:
            drawn, seen = life_expectancy(paths), life_expectancy(rates)
            series = {
                f"e0_{sex}": (drawn.xs(sex, level="sex"), seen[sex]) for sex in ("female", "male")
            }
    rows = {}
    for indicator, (drawn, seen) in series.items():
        by_year = drawn.unstack("year")
        for year in (2050, 2100):
            values = by_year[year]
            if kind == "mortality":
                values = 0.4 * by_year[year - 5] + 0.6 * values
            rows[indicator, year] = [seen[last], *np.quantile(values, [0.1, 0.5, 0.9])]
    index = pd.MultiIndex.from_tuples(rows, names=["indicator", "year"])
    return pd.DataFrame(list(rows.values()), index, ["last", "lower", "median", "upper"])


def _agreement(rows: pd.DataFrame) -> pd.Series:
    return pd.Series(
        {
            "Series": len(rows),
            "Mean difference": (rows["median"] - rows.un).mean(),
            "Mean absolute difference": (rows["median"] - rows.un).abs().mean(),
            "Mean width": (rows.upper - rows.lower).mean(),
            "Coverage of the UN's median": rows.un.between(rows.lower, rows.upper).mean(),
        }
    )


def overdoses(models: Models, part: str = "all") -> str:
    """Two rising causes, each fitted alone: the last ten years' change, and the next ten's.

    Changes are in per cent a year, of the death rate standardised to the last year's ages.
    """
    rows = {}
    for population, cells in read_cells("us_overdoses").groupby("population"):
        rates, exposure = (by_age(cells, name).loc[population] for name in ("rate", "exposure"))
        last, weights = int(rates.index[-1]), exposure.iloc[-1]
        now = rates.loc[last] @ weights
        for model, make in models.items():
            with quietly():
                fitted = make("mortality", last).fit(rates, exposure)
                ratios = {
                    "Last ten years": now / (rates.loc[last - 10] @ weights),
                    "Next ten years": fitted.predict([10]).iloc[0] @ weights / now,
                }
                if has_intervals(fitted):
                    drawn = fitted.simulate([10], N_PATHS, random_state=0) @ weights / now
                    ratios["Lower 80%"], ratios["Upper 80%"] = np.quantile(drawn, [0.1, 0.9])
            rows[f"`{model}`, {population}"] = 100 * (pd.Series(ratios) ** 0.1 - 1)
    return table(rows, "Change, % a year")
