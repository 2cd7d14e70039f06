"""What the regressor is told about a cell at an origin. docs/methods/global.md lists it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from skdemog._data.ages import AgeGrid
from skdemog._data.kind import Kind
from skdemog._numerics.arrays import Floats, Ints, interpolate_rows
from skdemog.models._global._history import History
from skdemog.models._parts._nearness import averaging

_SPANS = (1, 2, 5, 10, 20)
_LAGS = np.arange(max(_SPANS) + 1)


@dataclass(frozen=True, eq=False)
class Origins:
    """All that is known at some origins, of one group or of many. Each has a row."""

    recent: Floats
    """Levels by lag in years and by age. Lags before the first year repeat its level."""
    length: Floats
    """The years since the first."""
    variances: Floats
    volatility: Floats

    @classmethod
    def of(cls, history: History, rows: Ints | Sequence[int]) -> "Origins":
        years = history.years[rows]
        recent = interpolate_rows((years[:, None] - _LAGS).ravel(), history.years, history.levels)
        return cls(
            recent.reshape(len(years), len(_LAGS), -1),
            years - history.years[0],
            history.variances[rows],
            history.volatility[rows],
        )

    @classmethod
    def latest(cls, histories: Sequence[History]) -> "Origins":
        """The last year of each."""
        each = [cls.of(history, [-1]) for history in histories]
        return cls(*(np.concatenate([getattr(one, f.name) for one in each]) for f in fields(cls)))

    @property
    def levels(self) -> Floats:
        return self.recent[:, 0]

    def after(self, levels: Floats) -> "Origins":
        """The origins once ``levels`` have followed, year by year. The noise stays as it is."""
        recent = np.concatenate([levels[:, ::-1], self.recent], axis=1)[:, : len(_LAGS)]
        return replace(self, recent=recent, length=self.length + levels.shape[1])


class Features:
    """Calling it gives each feature by name, as origins by ages."""

    def __init__(self, ages: AgeGrid, kind: Kind) -> None:
        self.ages, self.kind = ages, kind
        self._nearby = averaging(ages, 0.06)

    def __call__(self, origins: Origins) -> dict[str, Floats]:
        now, ages = origins.levels, self.ages.centres
        level, padded = (
            self._level(now),
            np.pad(now, ((0, 0), (1, 1)), "reflect", reflect_type="odd"),
        )
        found = {
            "age": ages,
            "log_rate": now,
            "level": level,
            "relative_rate": now - level,
            "tilt": self._tilt(now),
            "age_slope": np.gradient(now @ self._nearby, ages, axis=1) if len(ages) > 1 else 0.0,
            "roughness": now - (padded[:, :-2] + padded[:, 2:]) / 2,
            "noise": np.log(origins.variances) / 2,
            "volatility": origins.volatility[:, None],
        }
        for span in _SPANS:
            then, years = origins.recent[:, span], np.minimum(span, origins.length)[:, None]
            found[f"change_{span}"] = change = (now - then) / years
            found[f"nearby_change_{span}"] = change @ self._nearby
            found[f"level_change_{span}"] = (level - self._level(then)) / years
        for window, span in ((5, 10), (15, 20)):
            middle = np.minimum(_LAGS[:window], origins.length[:, None]).mean(axis=1, keepdims=True)
            trend = (
                origins.recent[:, :window].mean(axis=1) + middle * found[f"nearby_change_{span}"]
            )
            found[f"off_trend_{window}"] = now - trend
        change = np.asarray(found["nearby_change_10"])
        for gap in (5, 10):  # The cohorts that will reach this age next.
            found[f"younger_change_{gap}"] = interpolate_rows(ages - gap, ages, change.T).T - change
        return {name: np.broadcast_to(values, now.shape) for name, values in found.items()}

    def _level(self, levels: Floats) -> Floats:
        """The mean log death rate, or the log of the total fertility rate."""
        if self.kind.has_life_table:
            return np.average(levels, axis=1, weights=self.ages.widths, keepdims=True)
        return np.log(np.exp(levels) @ self.ages.widths)[:, None]

    def _tilt(self, levels: Floats) -> Floats:
        """How steeply log death rates rise with age, or the mean age at childbearing."""
        ages, widths = self.ages.centres, self.ages.widths
        if self.kind.has_life_table:
            return (levels @ (widths * (ages - np.average(ages, weights=widths))))[:, None]
        births = np.exp(levels) * widths
        return (births @ ages / births.sum(axis=1))[:, None]
