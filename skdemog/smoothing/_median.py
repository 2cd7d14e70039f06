"""The smoother for fertility."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skdemog._data.options import check_choice, check_number
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog._numerics.splines.median import fit_median_splines
from skdemog.exceptions import InputError
from skdemog.smoothing._base import Smoother
from skdemog.smoothing._surface import Curves


class MedianSplineSmoother(Smoother):
    """Smooth each year's rates over age with a weighted median spline of a given shape.

    This is the smoother that Hyndman and Ullah (2007, section 5.1) use for fertility. The log rate
    ``f`` minimises ``sum(weight * abs(log(rate) - f))`` plus ``penalty`` times the total variation
    of its slope (He and Ng 1999). A concave curve is also penalised for changes of curvature.
    Because the errors are absolute, one stray cell has little effect.

    A cell's weight is the inverse of the standard deviation of its log rate. The weights come from
    a first fit by a Poisson spline. That fit also stands in for zeros, for missing cells, and for
    cells that expect fewer than five events, whose median says little.

    A wholly missing year stays missing. Without exposure, the weights come from the noise in the
    rates.

    Parameters
    ----------
    shape : {"concave", "increasing", "free"}, default "concave"
        The shape of the log rates over age. Fertility is concave.
    anchors : dict, optional
        Rates, by exact age, through which every curve passes. Hyndman and Ullah hold the ends of
        fertility down with ``{13: 5e-6, 52: 5e-6}``.
    penalty : float, optional
        A larger penalty gives a smoother curve. By default each year's follows from the roughness
        of its first fit.
    last_width : float, optional
        The width of the last age group, by default that of the one before it.
    ages : array-like, optional
        The lower limit of each column's age group, for input without labels.
    ignore_y : bool, default False
        Whether ``y`` is a target and not the exposure, which may then come as ``exposure=``.

    See Also
    --------
    PenalizedSplineSmoother : The smoother for mortality.
    skdemog.models.HyndmanUllah : Uses this smoother for fertility.

    Notes
    -----
    Standard errors are those of the first fit, widened for the lower efficiency of a median.

    References
    ----------
    He, X. and Ng, P. (1999). COBS: qualitatively constrained smoothing via linear programming.
    *Computational Statistics*, 14, 315-337.

    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Examples
    --------
    >>> from skdemog.datasets import load_australia_fertility
    >>> from skdemog.smoothing import MedianSplineSmoother
    >>> rates = load_australia_fertility().rates.loc[2015:]
    >>> smoother = MedianSplineSmoother(anchors={13: 5e-6, 52: 5e-6}).fit(rates)
    >>> int(smoother.evaluate(range(15, 50)).loc[2021].idxmax())
    32
    """

    def __init__(
        self,
        *,
        shape: str = "concave",
        anchors: Mapping[float, float] | None = None,
        penalty: float | None = None,
        last_width: float | None = None,
        ages: Any = None,
        ignore_y: bool = False,
    ) -> None:
        self.shape = shape
        self.anchors = anchors
        self.penalty = penalty
        self.last_width = last_width
        self.ages = ages
        self.ignore_y = ignore_y
        super().__init__()

    def _check_options(self) -> None:
        super()._check_options()
        check_choice("shape", self.shape, ("concave", "increasing", "free"))
        _read_anchors(self.anchors, self.shape)

    def _span(self) -> tuple[float, float]:
        start, end = super()._span()
        anchors = list(self.anchors or ())
        return min([start, *anchors]), max([end, *(age + 1 for age in anchors)])

    def _fit_curves(self, rates: Floats, exposure: Floats) -> Curves:
        anchors = _read_anchors(self.anchors, self.shape)
        if anchors and not self._axis.is_age:
            raise InputError(
                f"anchors need columns that are ages; got {first_few(self._grid.columns)}. Label "
                "them by age, set the option ages, or drop the anchors."
            )
        return fit_median_splines(rates, exposure, self._axis, self.shape, anchors, self.penalty)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"shape": "free", "penalty": 1.0}]


def _read_anchors(anchors: Any, shape: str) -> dict[float, float]:
    """The anchors by ascending age, checked against each other and the shape."""
    if anchors is None:
        return {}
    if not isinstance(anchors, Mapping):
        raise InputError(
            f"anchors must map ages to rates, as {{13: 5e-6, 52: 5e-6}} does; got {anchors!r}."
        )
    checked = {
        check_number("An anchor's age", age, 0, ends="[)"): check_number(
            f"The anchor's rate at age {age}", rate, 0
        )
        for age, rate in anchors.items()
    }
    ages = sorted(checked)
    slopes = np.diff(np.log([checked[age] for age in ages])) / np.diff(ages)
    faults = {"concave": np.diff(slopes) > 1e-12, "increasing": slopes < 0}
    if np.any(faults.get(shape, False)):
        raise InputError(
            f"The anchors' own log rates must be {shape}, or no such curve passes through them; "
            f"got {dict(anchors)}. Drop an anchor, or set shape='free'."
        )
    return {age: checked[age] for age in ages}
