"""What a forecast shows, on the terminal and in its report."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from skdemog._messages.text import show
from skdemog.cli._data import Data, Group, group_rows
from skdemog.cli._fitting import MOST_GROUPS_IN_DETAIL, GroupResult
from skdemog.cli._measures import Measure
from skdemog.cli._notes import noting
from skdemog.cli._report import _figures as figures
from skdemog.cli._report._document import Facts, Picture, Report, Section, Table, number
from skdemog.cli._terminal import progress
from skdemog.exceptions import FitWarning

_MOST_TOGETHER = 2
_MOST_PRINTED = 4
_MOST_DRAWN = 80
_SAID_ELSEWHERE = ("Groups", "Ages", "Exposure", "Kind")


@dataclass(eq=False)
class ForecastReport:
    """One or two groups share their figures; a few get a section each; many get a fan each."""

    data: Data
    fits: list[GroupResult]
    observed: dict[Measure, pd.Series]
    forecasts: dict[Measure, pd.DataFrame]
    options: SimpleNamespace

    def brief(self) -> list[Section]:
        """The sections for the terminal."""
        models = self._models() if len(self._groups) <= _MOST_PRINTED else []
        return [*models, Section(self._headline.label, tables=[self._overview(self._headline)])]

    def report(self) -> tuple[Report, bytes]:
        """The report, and its first pictures as one PNG."""
        with noting(self.data.notes, known=(FitWarning,)):  # The figures only repeat the forecast.
            sections = [self._summary(), *self._group_sections()]
        if self.fits[0].group == () or len(self._groups) <= _MOST_TOGETHER:
            sections += self._models()
        title = f"{self.data.kind.capitalize()} forecast: {self.data.title}"
        last = max(self._future(self._headline, group).index[-1] for group in self._groups)
        subtitle = f"To {last}, by the model {self.options.model}. Data: {self.data.source}."
        pictures = sections[0].pictures
        if len(self._groups) <= _MOST_TOGETHER:
            own = [section.pictures for section in sections[1 : 1 + len(self._groups)]]
            pictures = [*pictures, *(own[0][:2] if len(own) == 1 else [one[0] for one in own])]
        return Report(title, subtitle, sections), figures.tile(pictures, title, subtitle)

    @property
    def _headline(self) -> Measure:
        return next(iter(self.forecasts))

    @cached_property
    def _groups(self) -> dict[Group, np.ndarray]:
        return group_rows(self.forecasts[self._headline].index)

    @cached_property
    def _past_rows(self) -> dict[Group, np.ndarray]:
        return group_rows(self.observed[self._headline].index)

    def _future(self, measure: Measure, group: Group) -> pd.DataFrame:
        return _by_year(self.forecasts[measure].iloc[self._groups[group]])

    def _past(self, measure: Measure, group: Group) -> pd.Series:
        return _by_year(self.observed[measure].iloc[self._past_rows[group]])

    def _models(self) -> list[Section]:
        return [
            Section(
                ", ".join(filter(None, [f"Model {self.options.model}", show(fit.group)])),
                facts=_facts(fit),
            )
            for fit in self.fits
        ]

    def _summary(self) -> Section:
        together = len(self._groups) <= _MOST_TOGETHER
        pictures = [
            self._fan(measure, list(self._groups)) if together else self._ranges(measure)
            for measure in self.forecasts
        ]
        share = f"{100 * self.options.coverage[0]:g}%"
        text = (
            f"If the model is right, the observed value will lie in the {share} prediction "
            f"interval with a probability of {share}. Each forecast is worked out from the "
            f"forecast rates, and its prediction intervals from {self.options.paths:,} sample "
            "paths."
        )
        if len(self._groups) > _MOST_DRAWN:
            text += f" Figures show the first {_MOST_DRAWN} groups."
        if len(self._groups) > MOST_GROUPS_IN_DETAIL:
            text += (
                f" For figures by age, choose up to {MOST_GROUPS_IN_DETAIL} groups with --group."
            )
        tables = [self._overview(one)._replace(caption=one.label) for one in self.forecasts]
        return Section("Summary", text, pictures=pictures, tables=tables)

    def _overview(self, measure: Measure) -> Table:
        """A few years of each group; of many groups, only the last."""
        if len(self._groups) <= _MOST_PRINTED:
            return self._by_years(measure, list(self._groups))
        rows = []
        for group in self._groups:
            past, future = self._past(measure, group).dropna(), self._future(measure, group)
            seen = (
                [str(past.index[-1]), number(past.iloc[-1], measure.digits)]
                if len(past)
                else ["", ""]
            )
            rows.append(
                [
                    show(group),
                    *seen,
                    str(future.index[-1]),
                    *interval_cells(future.iloc[-1], measure.digits),
                ]
            )
        return Table("", ["Group", "Year", "Observed", "Year", "Forecast", *self._intervals], rows)

    def _by_years(self, measure: Measure, groups: list[Group]) -> Table:
        rows = []
        for group in groups:
            past, future = self._past(measure, group).dropna(), self._future(measure, group)
            name = [show(group)] if len(groups) > 1 else []
            for year, value in past.tail(1).items():
                blanks = [""] * len(self._intervals)
                rows.append([*name, f"{year}, observed", number(value, measure.digits), *blanks])
            for year in round_years(future.index):
                rows.append([*name, str(year), *interval_cells(future.loc[year], measure.digits)])
        header = ["Group"] * (len(groups) > 1) + ["Year"]
        return Table("", [*header, "Value", *self._intervals], rows, text_columns=len(header))

    def _by_ages(self, group: Group, fit: GroupResult) -> Table:
        """The last observed and the last forecast rates, at a few ages."""
        past = _by_year(self._rates(group)).dropna(how="all").iloc[-1]
        year = self._future(self._headline, group).index[-1]
        future = fit.rates.xs((*group, year), level=list(range(len(group) + 1)))
        step = 5 if np.ptp(past.index) < 60 else 10
        ages = [age for age in past.index if age % step == 0 or len(past) <= 12] or past.index
        rows = [
            [
                str(age),
                number(1000 * past[age], 2),
                *interval_cells(1000 * future.loc[age].iloc[:3], 2),
            ]
            for age in ages
        ]
        header = ["Age", f"{past.name}, observed", str(year), self._intervals[0]]
        return Table("Rates per 1,000 at some ages", header, rows)

    def _rates(self, group: Group) -> pd.DataFrame:
        return self.data.take(self.data.group_rows()[group])[0]

    @property
    def _intervals(self) -> list[str]:
        return [f"{100 * share:g}% interval" for share in self.options.coverage]

    def _fan(self, measure: Measure, groups: list[Group]) -> Picture:
        lines = {
            show(one): (self._past(measure, one), self._future(measure, one)) for one in groups
        }
        return figures.fan(lines, self.options.coverage, measure.title, measure.unit)

    def _ranges(self, measure: Measure) -> Picture:
        groups = list(self._groups)[:_MOST_DRAWN]
        lines = {
            show(one): (self._past(measure, one), self._future(measure, one)) for one in groups
        }
        return figures.ranges(lines, self.options.coverage, measure.title, measure.unit)

    def _group_sections(self) -> list[Section]:
        fits = {fit.group: fit for fit in self.fits}
        groups = list(self._groups)[:_MOST_DRAWN]
        return [
            self._group_section(group, fits.get(group, self.fits[0]))
            for group in progress(groups, len(groups), "Drawing", "group")
        ]

    def _group_section(self, group: Group, fit: GroupResult) -> Section:
        pictures = [] if fit.model is None else self._details(group, fit)
        if len(self._groups) <= _MOST_TOGETHER:
            title = "Rates by age" + (f": {show(group)}" if group else "")
            return Section(title, pictures=pictures, tables=[self._by_ages(group, fit)])
        return Section(
            show(group),
            pictures=[self._fan(self._headline, [group]), *pictures],
            tables=[self._by_years(self._headline, [group])._replace(caption=self._headline.label)],
            facts=_facts(fit) if fit.group else {},
            folded=len(self._groups) > MOST_GROUPS_IN_DETAIL,
        )

    def _details(self, group: Group, fit: GroupResult) -> list[Picture]:
        label: Any = (group if len(group) > 1 else group[0]) if group else None
        model, kind, steps = fit.model, self.data.kind, self.data.steps_ahead(self.options.horizon)
        year = self._future(self._headline, group).index[-1]
        drawings: list[Callable[[], Picture | None]] = [
            partial(figures.curves, self._rates(group), model.predict(steps), label, kind),
            partial(figures.one_year, model, year, label, kind, self.options.coverage),
            partial(figures.residuals, model, label),
        ]
        if fit.group == group or group == next(iter(self._groups)):  # Shared parts are drawn once.
            drawings.append(partial(figures.components, model, steps[-1], self.options.coverage))
        return [picture for draw in drawings if (picture := draw())]


def _by_year(table: Any) -> Any:
    return table.set_axis(table.index.get_level_values(-1))


def _facts(fit: GroupResult) -> Facts:
    return {name: fact for name, fact in fit.facts.items() if name not in _SAID_ELSEWHERE}


def round_years(years: pd.Index) -> list[int]:
    """The first and last years, and a few round ones between."""
    step = next(step for step in (1, 5, 10, 20, 50) if len(years) <= 5 * step)
    return sorted({years[0], *years[years % step == 0], years[-1]})


def interval_cells(row: pd.Series, digits: int) -> list[str]:
    value, *bounds = (number(one, digits) for one in row)
    return [
        value,
        *(f"{low} to {high}" for low, high in zip(bounds[::2], bounds[1::2], strict=True)),
    ]
