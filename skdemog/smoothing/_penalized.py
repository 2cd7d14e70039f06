"""The smoother for mortality."""

from typing import Any

from skdemog._data.options import check_number
from skdemog._numerics.arrays import Floats
from skdemog._numerics.splines.basis import SplineBasis
from skdemog._numerics.splines.poisson import fit_poisson_splines
from skdemog.smoothing._base import Smoother
from skdemog.smoothing._surface import Curves


class PenalizedSplineSmoother(Smoother):
    """Smooth each year's rates over age with a weighted, penalised cubic spline.

    This is the smoother that Hyndman and Ullah (2007, section 2) use for mortality. The log rate
    ``f`` is a spline in ``age**0.4`` that minimises the Poisson deviance plus ``penalty`` times its
    integrated squared second derivative. Each cell is thus weighted by its fitted count, which is
    the inverse of its variance. A zero is evidence of a low rate, and a cell with no exposure has
    no weight. When the ages run from childhood past 50, roughness is measured from the usual age
    pattern of mortality, which steadies the curves of small populations.

    Missing cells are filled in, and a wholly missing year stays missing. Without exposure, the
    weights come from the noise in the rates.

    Parameters
    ----------
    monotone_from : float or None, default 65
        The exact age from which no curve falls. It has no effect on labels that are not ages.
    penalty : float, optional
        A larger penalty gives a smoother curve. By default each year's is chosen by restricted
        maximum likelihood.
    last_width : float, optional
        The width of the last age group, by default that of the one before it. For an open group
        such as ``85+``, give twice its life expectancy, which centres it at its mean age.
    ages : array-like, optional
        The lower limit of each column's age group, for input without labels.
    ignore_y : bool, default False
        Whether ``y`` is a target and not the exposure, which may then come as ``exposure=``.

    See Also
    --------
    MedianSplineSmoother : The smoother for fertility.
    skdemog.models.HyndmanUllah : Uses this smoother for mortality.

    References
    ----------
    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.smoothing import PenalizedSplineSmoother
    >>> rates, exposure = load_denmark_mortality(sex="male")
    >>> smoother = PenalizedSplineSmoother().fit(rates, exposure)
    >>> round(float(smoother.transform(rates).loc[2012, 65]), 3)
    0.015
    >>> round(float(smoother.standard_errors().loc[2012, 65]), 2)
    0.02
    """

    def __init__(
        self,
        *,
        monotone_from: float | None = 65,
        penalty: float | None = None,
        last_width: float | None = None,
        ages: Any = None,
        ignore_y: bool = False,
    ) -> None:
        self.monotone_from = monotone_from
        self.penalty = penalty
        self.last_width = last_width
        self.ages = ages
        self.ignore_y = ignore_y
        super().__init__()

    def _check_options(self) -> None:
        super()._check_options()
        if self.monotone_from is not None:
            check_number("monotone_from", self.monotone_from, 0, ends="[)")

    def _fit_curves(self, rates: Floats, exposure: Floats) -> Curves:
        start = self.monotone_from
        if start is not None and (not self._axis.is_age or start >= self._span()[1]):
            start = None
        return fit_poisson_splines(rates, exposure, SplineBasis(self._axis), start, self.penalty)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"monotone_from": 0, "penalty": 1.0}]
