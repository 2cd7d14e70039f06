"""One population's checked data: the form in which every inner step takes its input."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.age_labels import parse_age
from skdemog._data.ages import AgeGrid
from skdemog._data.covariates import Names
from skdemog._data.years import TimeAxis
from skdemog._messages.explained import Remedy
from skdemog._messages.raising import warn
from skdemog._numerics.arrays import Bools, Floats, Ints, fill_gaps
from skdemog._numerics.counts import replace_zeros

_MANY_ZEROS = 0.25


@dataclass(frozen=True, eq=False)
class Surface:
    """One population's checked data, as ``Model._estimate`` gets them. Do not change its arrays.

    Years ascend, but may have gaps; ages ascend too.

    Attributes
    ----------
    rates : array, years by ages
        The rates, with NaN where one is missing or nobody was exposed.
    exposure : array of that shape, or None
        The person-years behind each rate.
    years : array of int
        The calendar year of each row.
    steps : array of float
        Each year's distance from the last, in time steps: ..., -2, -1, 0 if there are no gaps.
    ages
        ``ages.lower``, ``ages.widths`` and ``ages.centres`` are arrays, in years.
    sex : {"female", "male", "total"} or None
        The population's sex, if the group's label gives it.
    covariates : DataFrame or None
        The columns of ``X`` that the model's option ``covariates`` names, by year.

    Notes
    -----
    These attributes, and the methods ``frame`` and ``log_rates``, are all that a model of your own
    may rely on. Every other member is internal to skdemog, and may change in any release.
    """

    _documented = ("frame", "log_rates")
    _attributes = ("rates", "exposure", "years", "steps", "ages", "sex", "covariates")
    _has_private_constructor = True

    values: Floats
    exposure: Floats | None
    """Finite and not negative."""
    ages: AgeGrid
    time: TimeAxis
    sex: str | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def rates(self) -> Floats:
        return self.values

    @property
    def steps(self) -> Floats:
        return (self.years - self.years[-1]) / self.time.step

    @property
    def years(self) -> Ints:
        return self.time.points

    @property
    def covariates(self) -> pd.DataFrame | None:
        known = self.time.covariates
        return known and pd.DataFrame(known.at(self.years), self.time.labels, list(known.names))

    def with_covariates(self, names: Names | None) -> "Surface":
        time = self.time.with_covariates(names)
        return self if time is self.time else replace(self, time=time)

    def take(self, rows: Ints | Bools | slice) -> "Surface":
        exposure = None if self.exposure is None else self.exposure[rows]
        return replace(self, values=self.values[rows], exposure=exposure, time=self.time.take(rows))

    def with_values(self, values: Floats) -> "Surface":
        return replace(self, values=values)

    def has_data(self) -> Bools:
        """Whether each row has a value that is not missing."""
        return np.asarray(~np.isnan(self.values).all(axis=1))

    def observed(self) -> "Surface":
        """The table with NaN where nobody was exposed, since such a rate says nothing."""
        if self.exposure is None or self.exposure.all():
            return self
        return self.with_values(np.where(self.exposure > 0, self.values, np.nan))

    def exposure_or_implied(self) -> Floats:
        """The exposure; if none was given, the one that the roughness of the rates implies."""
        if self.exposure is not None:
            return self.exposure
        from skdemog._numerics.rate_noise import implied_exposure  # It imports scipy.ndimage.

        return implied_exposure(self.values)

    def filled(self, values: Floats) -> Floats:
        """``values``, of this shape, with each NaN interpolated over time at its age."""
        return fill_gaps(values, self.time.points, self.ages.centres)

    def log_rates(self, *, quiet: bool = False) -> Floats:
        """Finite log rates: a zero is half its age's least positive rate, and gaps are filled.

        Unless ``quiet``, it warns if over a quarter of the rates are zero.
        """
        logs = self.filled(np.log(replace_zeros(self.values)))
        if not quiet:
            self.warn_if_sparse()
        return logs

    def warn_if_sparse(self) -> None:
        """The rule for the log of zero serves only where zeros are few."""
        share = np.count_nonzero(self.values == 0) / self.values.size
        if share > _MANY_ZEROS:
            warn(
                f"Over {_MANY_ZEROS:.0%} of the rates are zero. On the log scale each becomes half "
                "the smallest positive rate at its age, which makes such sparse rates far too "
                "high.",
                Remedy(
                    "Use a model that weighs counts (AutoForecaster, HyndmanUllah, "
                    "PoissonLeeCarter), or pool ages with regroup_ages.",
                    command_line="Use a model that weighs counts: --model auto, hyndman-ullah or "
                    "poisson-lee-carter.",
                ),
            )

    def frame(self, values: Floats) -> pd.DataFrame:
        """Label ``values``, of this shape, by year and by ascending age."""
        return pd.DataFrame(values, index=self.time.labels, columns=self.ages.labels)


def in_order(table: Any) -> Floats:
    """An array of years by ages. A frame is first put in the order of its labels."""
    if isinstance(table, pd.DataFrame):
        ages: list[Any] = [parse_age(label) for label in table.columns]
        columns = slice(None) if None in ages else np.argsort([age.lower for age in ages])
        table = table.sort_index().iloc[:, columns]
    return np.asarray(table, dtype=float)
