"""The summary measures that suit a data set."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from skdemog import measures
from skdemog._data.plausibility import has_partial_mortality
from skdemog._data.plausibility.ages import LATE_ENOUGH
from skdemog._numerics.life_tables.standards import STANDARD_ENDS
from skdemog.cli._data import Data
from skdemog.cli._review import filled_panel
from skdemog.measures._closing import _GAPS_FROM

_PENSION_AGE = 65
_ROUGH_BELOW = 80
_STANDARDISED = "standardized_rate"


@dataclass(frozen=True)
class Measure:
    """A number for each row of rates."""

    name: str
    """As in the CSV files."""
    title: str
    unit: str
    digits: int
    age: int | None = None
    sex: str | None = None
    last_width: float | None = None
    is_open: bool = False
    """Whether the last age group is known to be open."""

    def __call__(self, rates: pd.DataFrame) -> pd.Series:
        if self.name == _STANDARDISED:
            return 100_000 * measures.standardized_rate(rates, last_width=self.last_width)
        if self.age is None:
            return getattr(measures, self.name)(rates, last_width=self.last_width)
        if self.is_open:
            rates = rates.rename(columns={rates.columns[-1]: f"{rates.columns[-1]}+"})
        return measures.life_expectancy(rates, self.age, self.sex, last_width=self.last_width)

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})"

    def is_defined(self, rates: pd.DataFrame) -> np.ndarray:
        """Which rows have the rates that the measure needs."""
        if self.name == _STANDARDISED:
            return np.asarray(rates.loc[:, rates.columns < STANDARD_ENDS].notna().all(axis=1))
        own = rates.loc[:, rates.columns >= (self.age or 0)]
        needed = own.loc[:, own.columns < _GAPS_FROM]
        return np.asarray(needed.notna().all(axis=1) & (own > 0).any(axis=1))

    def observe(self, rates: pd.DataFrame) -> pd.Series:
        """The measure, with NaN where it is not defined."""
        defined, values = self.is_defined(rates), np.full(len(rates), np.nan)
        if defined.any():
            values[defined] = self(rates[defined])
        return pd.Series(values, rates.index)


def choose_measures(data: Data) -> list[Measure]:
    """The headline measure, and then any other."""
    if not data.has_life_table:
        width = data.last_width
        return [
            Measure(
                "total_fertility_rate",
                "Total fertility rate",
                "births per woman",
                2,
                last_width=width,
            ),
            Measure("mean_age_at_birth", "Mean age at birth", "years", 1, last_width=width),
        ]
    ages = data.rates.columns.tolist()
    if ages[0] < STANDARD_ENDS and (panel := filled_panel(data)) and has_partial_mortality(panel):
        data.notes.append(
            "These death rates are too low to be those of all causes, so the results give a "
            "standardised rate (European Standard Population, 2013) in place of life expectancy. "
            "That suits one cause of death. If they are of all causes, check --per, and that the "
            "exposure is in person-years."
        )
        title = "Age-standardised death rate"
        return [Measure(_STANDARDISED, title, "per 100,000", 1, last_width=data.last_width)]
    starts = [ages[0], *([_PENSION_AGE] if _PENSION_AGE in ages[1:-1] else [])]
    in_years = partial(Measure, unit="years", digits=1, sex=data.labels.get("sex"))
    if data.open_ended is not False or ages[-1] >= LATE_ENOUGH:
        if ages[-1] < _ROUGH_BELOW:
            data.notes.append(
                f"All ages from {ages[-1]} up share one rate, so life expectancy is only rough."
            )
        whole = partial(in_years, "life_expectancy", is_open=bool(data.open_ended))
        return [whole(f"Life expectancy at {age or 'birth'}", age=age) for age in starts]
    width = data.last_width or (ages[-1] - ages[-2] if len(ages) > 1 else 1)
    end = f"{ages[-1] + width:g}"
    data.notes.append(
        f"The data stop at age {end}, with no open age group, so the results give the years lived "
        f"before {end} in place of a whole life expectancy."
    )
    part = partial(in_years, "partial_life_expectancy", last_width=width)
    return [part(f"Life expectancy from age {age} to {end}", age=age) for age in starts]
