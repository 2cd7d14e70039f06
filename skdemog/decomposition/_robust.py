"""Robust functional principal components."""

from collections import defaultdict
from typing import Any, Self

import numpy as np

from skdemog._data.options import check_number
from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Floats
from skdemog._numerics.components import l1_median, ordinary_curves
from skdemog.decomposition._base import Decomposer


class RobustFunctionalPCA(Decomposer):
    """Functional principal components that are not distorted by outlying years.

    A war or an epidemic can take over an ordinary principal component. The two-step method of
    Hyndman and Ullah (2007, section 3.3) first centres the curves on their L1-median, and fits them
    by the reflection-based algorithm for principal component analysis (RAPCA). A year is outlying
    if its integrated squared error reaches ``s + threshold * sqrt(s)``, where ``s`` is the median
    error. The final components are those of the other years, and the outlying years still get
    scores.

    The rule depends on the units: it is meant for log rates, with age in years. Scaling, signs and
    missing cells are treated as in ``FunctionalPCA``.

    Parameters
    ----------
    n_components : int or float, default 6
        The number of components to keep. A fraction asks for that share of the variance of the
        years that are not outlying.
    threshold : float, default 3
        This is the paper's lambda. A lower value flags more years as outlying, and infinity flags
        none.
    last_width : float, optional
        The width of the last age group; by default that of the one before it.
    ages : array-like, optional
        The lower limit of each column's age group, for input without labels.

    Attributes
    ----------
    outlier_years_ : Index
        The years that were found to be outlying.
    mean_ : Series
        The L1-median of the curves, by age.
    components_ : DataFrame
        The components, with a column for each age.
    explained_variance_ratio_ : ndarray
        Each component's share of the variance of the years that are not outlying.
    n_components_ : int
        The number of components that were kept.
    transformers_ : DataFrame
        After a fit to several populations, this holds the decomposition of each, and those have the
        attributes above.

    See Also
    --------
    FunctionalPCA : Ordinary principal components of curves.
    RAPCA : The first step alone.
    skdemog.models.HyndmanUllah : Forecasts with this decomposition by default.

    References
    ----------
    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Hubert, M., Rousseeuw, P. J. and Verboven, S. (2002). A fast method for robust principal
    components with applications to chemometrics. *Chemometrics and Intelligent Laboratory Systems*,
    60, 101-111.

    Examples
    --------
    >>> import numpy as np
    >>> from skdemog.datasets import load_usa_mortality
    >>> from skdemog.decomposition import RobustFunctionalPCA
    >>> curves = np.log(load_usa_mortality(sex="female").rates.loc[1950:2019])
    >>> curves.loc[1970, 20:35] += 1
    >>> RobustFunctionalPCA(4).fit(curves).outlier_years_.tolist()
    [1970]
    """

    def __init__(
        self,
        n_components: float = 6,
        *,
        threshold: float = 3,
        last_width: float | None = None,
        ages: Any = None,
    ) -> None:
        self.n_components = n_components
        self.threshold = threshold
        self.last_width = last_width
        self.ages = ages
        super().__init__()

    def _check_options(self) -> None:
        super()._check_options()
        check_number("threshold", self.threshold, 0, np.inf, "(]")

    def _locate(self, surface: Surface) -> tuple[Floats, Floats]:
        centre = l1_median(surface.values)
        centred = surface.values - centre
        count = int(self.n_components)
        if self.n_components < 1:
            count = self._count_for_share(centred)
        ordinary = ordinary_curves(centred, (count,), self.threshold)[0]
        self.outlier_years_ = surface.time.labels[~ordinary]
        return centre, ordinary.astype(float)

    def _count_for_share(self, centred: Floats) -> int:
        """The first order that explains the share among the years that it does not flag."""
        for count in range(1, min(len(centred) - 1, centred.shape[1])):
            weights = ordinary_curves(centred, (count,), self.threshold)[0].astype(float)
            if len(self._decompose(centred, weights)[0]) <= count:
                return count
        return min(len(centred) - 1, centred.shape[1])

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{"n_components": 1}, {"n_components": 1, "threshold": 2}]


def shared_decomposers(
    model: RobustFunctionalPCA, surface: Surface, orders: list[int]
) -> list[tuple[Decomposer, list[int]]]:
    """Those of ``orders`` that flag the same years, each set with one decomposer that serves it.

    For ``surface``, which has no missing cell, its first components are those of ``model`` at any
    order in the set.
    """
    curves = surface.values * np.sqrt(surface.ages.with_last_width(model.last_width).widths)
    centre, sets = l1_median(curves), defaultdict(list)
    flags = ordinary_curves(curves - centre, tuple(orders), model.threshold)
    for order, ordinary in zip(orders, flags, strict=True):
        sets[tuple(ordinary.tolist())].append(order)
    return [
        (_Located(max(alike), centre, np.array(ordinary, float), model.last_width), alike)
        for ordinary, alike in sets.items()
    ]


class _Located(Decomposer):
    """The components about a given centre, with given weights for the years."""

    def __init__(
        self, n_components: float, centre: Floats, weights: Floats, last_width: float | None
    ) -> None:
        self.n_components, self.last_width = n_components, last_width
        self.centre, self.weights = centre, weights
        super().__init__()

    def clone(self) -> Self:
        """It shares the arrays, which nothing changes."""
        return type(self)(self.n_components, self.centre, self.weights, self.last_width)

    def _locate(self, surface: Surface) -> tuple[Floats, Floats]:
        return self.centre, self.weights
