"""What a projection shows, on the terminal and in its report."""

from types import SimpleNamespace
from typing import NamedTuple

import pandas as pd

from skdemog._messages.text import show
from skdemog.cli._data import Data, group_rows
from skdemog.cli._forecast_report import interval_cells, round_years
from skdemog.cli._notes import noting
from skdemog.cli._projecting import ALL_PLACES, Result
from skdemog.cli._report import _figures as figures
from skdemog.cli._report._document import Picture, Report, Section, Table, number


class _Shown(NamedTuple):
    title: str
    unit: str = "people"
    digits: int = 0


_OF_WORKERS = "per person aged 15-64"
_SHOWN = {
    "population": _Shown("Population"),
    "old_age_dependency_ratio": _Shown("Old-age dependency ratio", _OF_WORKERS, 3),
    "median_age": _Shown("Median age", "years", 1),
    "dependency_ratio": _Shown("Dependency ratio", _OF_WORKERS, 3),
    "population_0-19": _Shown("Aged 0-19"),
    "population_20-64": _Shown("Aged 20-64"),
    "population_65+": _Shown("Aged 65 and over"),
    "births": _Shown("Births"),
    "deaths": _Shown("Deaths"),
    "net_migration": _Shown("Net migration"),
}
_DRAWN = ("old_age_dependency_ratio", "median_age", "net_migration")


def write_report(
    result: Result, data: Data, options: SimpleNamespace
) -> tuple[Report, list[Section], bytes]:
    """The report, the sections for the terminal, and the first pictures as one PNG."""
    whole = {name: _whole(result.measures[name]) for name in _SHOWN if name in result.measures}
    intervals = [f"{100 * share:g}% interval" for share in options.coverage]
    last = whole["population"].index[-1]
    with noting(data.notes):
        pictures = [
            _fan("population", whole["population"], options.coverage),
            figures.pyramid(result.last, result.first, options.coverage),
            *(
                _fan(name, whole[name], options.coverage)
                for name in _DRAWN
                if name in whole and len(_parts(whole[name])[0])
            ),
        ]
    tables = {name: _by_years(name, table, intervals) for name, table in whole.items()}
    share = f"{100 * options.coverage[0]:g}%"
    text = (
        f"If the models are right, the observed value will lie in the {share} prediction interval "
        f"with a probability of {share}. Each forecast is the projection of the forecast rates "
        f"and migrants, and its prediction intervals come from {options.paths:,} sample paths. "
        "People are counted on 1 January. Births, deaths and migrants are those from that date "
        "to the next."
    )
    headline = tables.pop("population")
    summary = [headline, *_by_places(result.measures["population"], intervals)]
    models = [Section(f"Model of {name}", facts=facts) for name, facts in result.facts.items()]
    sections = [
        Section("Summary", text, pictures=pictures[:2], tables=summary),
        Section("Ages and components of change", pictures=pictures[2:], tables=[*tables.values()]),
        *(section for section in models if section.facts),
    ]
    title = f"Population projection: {data.title or data.source}"
    subtitle = f"To 1 January {last}. Data: {data.source}."
    brief = [Section("Population on 1 January", tables=summary)]
    return Report(title, subtitle, sections), brief, figures.tile(pictures[:4], title, subtitle)


def _whole(table: pd.DataFrame) -> pd.DataFrame:
    """By year, for all places together."""
    return (
        table if table.index.nlevels == 1 else table.loc[(ALL_PLACES,) * (table.index.nlevels - 1)]
    )


def _parts(table: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    is_past = table["source"] == "observed"
    return table["value"][is_past], table[~is_past].drop(columns="source")


def _fan(name: str, table: pd.DataFrame, coverages: list[float]) -> Picture:
    (past, future), (title, unit, digits) = _parts(table), _SHOWN[name]
    if digits == 0:
        largest = future.abs().max(axis=None)
        size, unit = (
            (1e6, "millions")
            if largest > 1e6
            else (1e3, "thousands")
            if largest > 1e4
            else (1, unit)
        )
        past, future = past / size, future / size
    return figures.fan({"": (past, future)}, coverages, title, unit)


def _by_years(name: str, table: pd.DataFrame, intervals: list[str]) -> Table:
    (past, future), (title, unit, digits) = _parts(table), _SHOWN[name]
    rows = [
        [f"{year}, observed", number(value, digits), *[""] * len(intervals)]
        for year, value in past.tail(1).items()
    ]
    rows += [[str(y), *interval_cells(future.loc[y], digits)] for y in round_years(future.index)]
    return Table(f"{title} ({unit})", ["Year", "Value", *intervals], rows)


def _by_places(table: pd.DataFrame, intervals: list[str]) -> list[Table]:
    if table.index.nlevels == 1:
        return []
    rows = []
    for place, numbers in group_rows(table.index).items():
        past, future = _parts(table.iloc[numbers])
        rows.append([show(place), number(past.iloc[-1], 0), *interval_cells(future.iloc[-1], 0)])
    header = ["Place", f"{past.index[-1][-1]}, observed", str(future.index[-1][-1]), *intervals]
    return [Table("Population of each place", header, rows)]
