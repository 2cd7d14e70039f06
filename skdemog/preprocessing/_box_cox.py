"""The Box-Cox scale for rates."""

from typing import Any

import numpy as np

from skdemog._base.transformer import CurveTransformer
from skdemog._data.options import check_number
from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Floats
from skdemog._numerics.counts import replace_zeros, zero_stand_ins
from skdemog._uncertainty.scale import PowerScale


class BoxCoxRates(CurveTransformer):
    """Put rates on a Box-Cox scale, by default that of their logs.

    On such a scale, errors are of a similar size at all ages, and no forecast of a rate is
    negative. The transformation is ``(rate**power - 1) / power``, or the log at a power of 0.

    On the log scale a zero becomes half the smallest positive rate that was fitted at that age,
    which is about half an event. There is a warning if over a quarter of the cells are zero.
    Missing cells stay missing.

    Parameters
    ----------
    power : float, default 0
        The power runs from 0, which gives the log, to 1, which gives the rates themselves less one.
    floor : float, default 0
        The least rate that the inverse gives. Above power 0, a falling forecast reaches it.
    ages : array-like, optional
        The lower limit of each column's age group, for input without labels.

    See Also
    --------
    skdemog.models.FunctionalForecaster : Takes this as its ``scale``.

    References
    ----------
    Box, G. E. P. and Cox, D. R. (1964). An analysis of transformations. *Journal of the Royal
    Statistical Society, Series B*, 26(2), 211-252.

    Examples
    --------
    >>> from skdemog.preprocessing import BoxCoxRates
    >>> from skdemog.datasets import load_denmark_mortality
    >>> rates = load_denmark_mortality(sex="male").rates
    >>> round(float(BoxCoxRates().fit_transform(rates).loc[2012, 65]), 2)
    -4.23
    """

    _tags = {"capability:inverse_transform:range": [0, np.inf]}

    def __init__(self, power: float = 0, *, floor: float = 0, ages: Any = None) -> None:
        self.power = power
        self.floor = floor
        self.ages = ages
        super().__init__()

    def _check_options(self) -> None:
        check_number("power", self.power, 0, 1, "[]")
        check_number("floor", self.floor, 0, ends="[)")

    def _fit_surface(self, surface: Surface) -> Floats:
        self._stand_ins = zero_stand_ins(surface.values)
        values = self._transform_surface(surface)
        if self.power == 0:
            surface.warn_if_sparse()
        return values

    def _transform_surface(self, surface: Surface) -> Floats:
        if self.power == 0:
            return np.log(replace_zeros(surface.values, stand_ins=self._stand_ins))
        return PowerScale(self.power).of(surface.values)

    def _inverse_values(self, values: Floats) -> Floats:
        rates = PowerScale(self.power).rates(values)
        return np.maximum(rates, self.floor) if self.floor else rates

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"power": 0.5}]
