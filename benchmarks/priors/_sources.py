"""The populations that the priors are learnt from, each run through the filter."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.accuracy._protocol import LAST_YEAR, panel, quietly
from benchmarks.accuracy._wide_protocol import DOMAINS, by_age, cells_to_fit
from skdemog._data.kind import Kind
from skdemog._data.panel import read_panel
from skdemog._numerics.state_space.past import Past, Population
from skdemog._numerics.state_space.prior import Prior
from skdemog.models._state_space._fit import filter_population
from skdemog.models._state_space._learnt import Learnt
from skdemog.models._state_space._priors import prior_on

# The weight of each source's mean squared error. Those whose errors are smaller get more.
WEIGHTS = {
    "mortality": {
        "world_mortality": 2.0,
        "volatile_mortality": 1.5,
        "historical_mortality": 1.5,
        "rich": 3.0,
    },
    "fertility": {"world_fertility": 1.0, "rich": 1.0},
}
# Earlier years are known for one country only.
_FIRST_YEAR = 1835
_SHORTEST_HISTORY = 14
# Older origins are left out, but for those of the source that is there to teach about the past.
_RELEVANT_YEARS = 45


@dataclass
class Source:
    """Populations with the same ages."""

    name: str
    weight: float
    kind: Kind
    ages: tuple[tuple[float, ...], tuple[float, ...]]
    populations: list[Population]

    @property
    def prior(self) -> Prior:
        return self.populations[0].prior

    def under(self, learnt: Learnt) -> "Source":
        """The same tracks, which the learnt numbers do not change, under other numbers."""
        prior = prior_on(*self.ages, self.kind, learnt, True)
        return replace(self, populations=[one._replace(prior=prior) for one in self.populations])

    def pasts(self, origins: np.ndarray | None = None) -> Iterator[Past]:
        """Each population's forecasts of up to 20 years, from these origins or every fourth."""
        for one in self.populations:
            years = one.track.years
            rows = np.flatnonzero(years[:-1] >= years[0] + _SHORTEST_HISTORY)
            if self.name != "historical_mortality":
                rows = rows[years[rows] >= years[-1] - _RELEVANT_YEARS]
            if origins is None:
                rows = rows[:: max(1, int(4 // one.span))]
            else:
                rows = rows[np.isin(years[rows], origins)]
            horizons = np.array([1.0, 3, 6, 10, 15, 20] if one.span == 1 else [5.0, 10, 15, 20])
            if len(rows):
                yield Past(one, rows, horizons, np.zeros((len(rows), 2, one.rates.shape[1])))


def read_sources(kind: Kind, until: int | None, learnt: Learnt) -> list[Source]:
    """Those that have any forecast to learn from by the year ``until``."""
    sources = []
    for name, weight in WEIGHTS[kind.name].items():
        cells, last = _cells(name, kind)
        cells = cells[cells.year.between(_FIRST_YEAR, min(last, until or last))]
        span = cells.groupby("population").year.transform(np.ptp)
        if (cells := cells[span > _SHORTEST_HISTORY + 5]).empty:
            continue
        with quietly():
            data = read_panel(
                by_age(cells), by_age(cells, "exposure") if "exposure" in cells else None
            )
        ages = tuple(data.ages.lower), tuple(data.ages.widths)
        prior, surfaces = prior_on(*ages, kind, learnt, True), [s.observed() for s in data.surfaces]
        populations = [filter_population(s, s.exposure_or_implied(), prior) for s in surfaces]
        sources.append(Source(name, weight, kind, ages, populations))
    return sources


def _cells(name: str, kind: Kind) -> tuple[pd.DataFrame, int]:
    if name == "rich":
        return panel(kind.name), LAST_YEAR
    return cells_to_fit(name, "tuning"), DOMAINS[name].last_year
