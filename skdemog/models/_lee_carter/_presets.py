"""The variants of Lee and Miller, and of Booth, Maindonald and Smith."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from skdemog._base.fit import Fit
from skdemog._base.requirements import FEWEST_YEARS
from skdemog._data.options import check_count
from skdemog._data.sex import check_sex
from skdemog._data.surface import Surface
from skdemog._numerics.lee_carter.least_squares import (
    linearity_ratio,
)
from skdemog.models._lee_carter._base import IndexModel
from skdemog.models._lee_carter._least_squares import LeastSquaresFit
from skdemog.models._parts._counts import counts_for


class LeeMiller(IndexModel):
    """The Lee-Miller variant of the Lee-Carter model, for mortality.

    Lee and Miller (2001) made three changes that improve its accuracy. The model is fitted from
    1950, the index is matched to each year's life expectancy, and the forecast starts from the
    observed rates. It needs no exposure.

    Parameters
    ----------
    first_year : int or None, default 1950
        Leave out earlier years, unless fewer than three would remain. None keeps all.
    score_forecaster, sex, covariates, exclude_years
        As for ``LeeCarter``.

    Attributes
    ----------
    first_year_
        The first year that was fitted. The other attributes are those of ``LeeCarter``.

    See Also
    --------
    LeeCarter : The original model, with each of these choices as an option.
    BoothMaindonaldSmith : A variant that chooses its own fitting period.

    References
    ----------
    Lee, R. D. and Miller, T. (2001). Evaluating the performance of the Lee-Carter method for
    forecasting mortality. *Demography*, 38(4), 537-549.

    Examples
    --------
    >>> from skdemog.datasets import load_usa_mortality
    >>> from skdemog.models import LeeMiller
    >>> model = LeeMiller(sex="female").fit(load_usa_mortality(sex="female").rates)
    >>> int(model.first_year_)
    1950
    """

    adjust = "life_expectancy"
    jump_off = "observed"

    def __init__(
        self,
        *,
        first_year: int | None = 1950,
        score_forecaster: Any = None,
        sex: str | None = None,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.first_year = first_year
        self.score_forecaster = score_forecaster
        self.sex = sex
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _check_options(self) -> None:
        super()._check_options()
        if self.first_year is not None:
            check_count("first_year", self.first_year, minimum=0)
        if self.sex is not None:
            check_sex(self.sex)

    def _estimate(self, data: Surface) -> Fit:
        row = int(np.sum(data.time.points < self.first_year)) if self.first_year is not None else 0
        row = row if len(data) - row >= FEWEST_YEARS else 0
        return _RecentFit(data, self, self._part("score_forecaster"), row)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"first_year": None, "sex": "female"}]


class BoothMaindonaldSmith(IndexModel):
    """The Booth-Maindonald-Smith variant of the Lee-Carter model, which chooses its fitting period.

    The pace of mortality improvement changes over a long history, while the forecast assumes that
    it is steady. So Booth, Maindonald and Smith (2002) start the fit in the year from which the
    index is most nearly a straight line. That year has the least ratio of the mean deviance with a
    linear index to that with a free one. The index is matched to each year's deaths by age, so the
    model needs exposure.

    Parameters
    ----------
    min_period : int, default 20
        The fewest calendar years from the first fitted year to the last. Shorter data are fitted
        whole.
    jump_off, score_forecaster, covariates, exclude_years
        As for ``LeeCarter``.

    Attributes
    ----------
    first_year_
        The first year that was fitted. The other attributes are those of ``LeeCarter``.

    See Also
    --------
    LeeCarter : The original model, fitted to all years.
    LeeMiller : A variant with a fixed first year.

    References
    ----------
    Booth, H., Maindonald, J. and Smith, L. (2002). Applying Lee-Carter under conditions of variable
    mortality decline. *Population Studies*, 56(3), 325-336.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import BoothMaindonaldSmith
    >>> rates, exposure = load_denmark_mortality(sex="total")
    >>> int(BoothMaindonaldSmith().fit(rates.loc[:, 20:], exposure.loc[:, 20:]).first_year_)
    1992
    """

    adjust = "deaths_by_age"
    sex = None

    def __init__(
        self,
        *,
        min_period: int = 20,
        jump_off: str = "fitted",
        score_forecaster: Any = None,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.min_period = min_period
        self.jump_off = jump_off
        self.score_forecaster = score_forecaster
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _check_options(self) -> None:
        super()._check_options()
        check_count("min_period", self.min_period, minimum=2)

    def _estimate(self, data: Surface) -> Fit:
        purpose = "to choose its period and match deaths by age"
        deaths, exposure = counts_for(type(self).__name__, data, purpose)
        years = data.time.points
        starts = np.flatnonzero(years[: 1 - FEWEST_YEARS] <= years[-1] - self.min_period)
        periods = [slice(start, None) for start in starts]
        ratios = [
            linearity_ratio(data.take(p).log_rates(quiet=True), deaths[p], exposure[p], years[p])
            for p in periods
        ]
        # Rounded, so that of periods that are equally linear the longest wins.
        row = int(np.argmin(np.round(ratios, 4))) if ratios else 0
        return _RecentFit(data, self, self._part("score_forecaster"), row)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"min_period": 5, "jump_off": "observed"}]


class _RecentFit(LeastSquaresFit):
    """A fit to the years from a chosen one on. An update keeps that start."""

    def __init__(self, data: Surface, options: Any, forecaster: Any, first_row: int) -> None:
        self.first_row, self._start = first_row, data.time.points[first_row]
        self.first_year_ = data.time.labels[first_row]
        super().__init__(data.take(slice(first_row, None)), options, forecaster)

    def update(self, data: Surface) -> None:
        self.first_row = int(np.searchsorted(data.time.points, self._start))
        super().update(data.take(slice(self.first_row, None)))
