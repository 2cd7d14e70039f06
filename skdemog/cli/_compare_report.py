"""What a comparison shows, on the terminal and in its report."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import pandas as pd

from skdemog._messages.text import year_ranges
from skdemog.cli._data import Data
from skdemog.cli._measures import Measure
from skdemog.cli._notes import noting
from skdemog.cli._report import _figures as figures
from skdemog.cli._report._document import Report, Section, Table, number

_RATES = {
    "log_rate": ("Log central death rates", 3),
    "rate": ("Age-specific fertility rates (births per woman and year)", 4),
}


@dataclass(eq=False)
class CompareReport:
    """A league table for the rates, and one for the headline measure."""

    data: Data
    result: Any
    league: pd.DataFrame
    measure: Measure | None
    origins: list[int]
    options: SimpleNamespace

    def brief(self) -> list[Section]:
        """The sections for the terminal."""
        tables = self.league.groupby("quantity", sort=False)
        return [*(self._section(str(name), scores) for name, scores in tables), self._key()]

    def report(self) -> tuple[Report, bytes]:
        """The report, and its pictures as one PNG."""
        *sections, key = self.brief()
        models = [name for name in self.result.models if name in set(self.league["model"])]
        with noting(self.data.notes):
            for section, measure in zip(sections, [None, self.measure], strict=False):
                name, title = (measure.name, measure.title) if measure else (None, section.title)
                section.pictures = [
                    figures.by_horizon(self.result, score, name, models, title)
                    for score in ("mafe", "coverage")
                ]
        title = f"{self.data.kind.capitalize()} models compared: {self.data.title}"
        subtitle = (
            f"Forecasts up to {self.options.horizon} years ahead from {year_ranges(self.origins)}. "
            f"Data: {self.data.source}."
        )
        pictures = [picture for section in sections for picture in section.pictures]
        return Report(title, subtitle, [*sections, key]), figures.tile(pictures, title, subtitle)

    def _section(self, quantity: str, scores: pd.DataFrame) -> Section:
        if self.measure is None or quantity in _RATES:
            title, digits = _RATES[quantity]
        else:
            title, digits = self.measure.label, self.measure.digits + 1
        inside = f"Inside {100 * self.options.coverage:g}%"
        header = ["Rank", "Model", "MAFE", "RMSFE", "Bias", inside, "Interval score"]
        rows = [
            [
                "" if pd.isna(row.rank) else str(row.rank),
                row.model,
                *(number(error, digits) for error in (row.mafe, row.rmsfe, row.bias)),
                "" if pd.isna(row.coverage) else f"{row.coverage:.0%}",
                number(row.interval_score, digits),
            ]
            for row in scores.itertuples()
        ]
        return Section(title, tables=[Table("", header, rows, text_columns=2)])

    def _key(self) -> Section:
        share, cases = f"{100 * self.options.coverage:g}%", self.league["n_cases"].iloc[0]
        return Section(
            "How to read this",
            points=[
                f"Every model is scored on the same cases ({cases}), each of one population from "
                "one origin. Cases overlap in time, so a small difference may be chance.",
                "Models are ranked by the mean absolute forecast error (MAFE). RMSFE is the root "
                "mean squared forecast error. A positive bias means that the forecasts were too "
                "high.",
                f"About {share} of outcomes should lie inside the {share} prediction intervals. "
                "The interval score adds their width to a penalty for misses, so lower is better.",
            ],
        )
