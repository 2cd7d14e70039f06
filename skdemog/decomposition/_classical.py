"""Functional principal components, with optional weights on recent years."""

from typing import Any

import numpy as np

from skdemog._data.age_weights import root_weights
from skdemog._data.ages import AgeGrid
from skdemog._data.options import check_number
from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Floats
from skdemog.decomposition._base import Decomposer


class FunctionalPCA(Decomposer):
    """Functional principal component analysis of curves by age.

    A few patterns of change describe most of the history of a population's rates, and their scores
    are far easier to forecast than every age. Each year's curve is written as
    ``mean_ + scores @ components_`` plus an error (Hyndman and Ullah 2007, section 3.1).

    The components are orthonormal as functions of age, so an age group counts in proportion to its
    width. Each is signed to have a positive integral. A missing cell is interpolated over time at
    its age, and a wholly missing year has missing scores.

    Parameters
    ----------
    n_components : int or float, default 6
        The number of components to keep. A fraction asks for that share of the variance.
    decay : float, optional
        Give recent years more weight (Hyndman and Shang 2009). The year that lies ``k`` years
        before the last is weighted by ``(1 - decay)**k``, in the mean and in the components. As in
        the literature, ``explained_variance_ratio_`` then describes the unweighted curves' own
        components about that mean.
    age_weights : Series or array-like, optional
        A positive weight for each age, by label or in order from the youngest. The weights are
        scaled to average 1 and multiply the widths, so the components follow the ages that weigh
        most.
    last_width : float, optional
        The width of the last age group; by default that of the one before it.
    ages : array-like, optional
        The lower limit of each column's age group, for input without labels.

    Attributes
    ----------
    mean_ : Series
        The mean curve, by age.
    components_ : DataFrame
        The components, with a column for each age.
    explained_variance_ratio_ : ndarray
        Each component's share of the variance.
    n_components_ : int
        The number of components that were kept.
    transformers_ : DataFrame
        After a fit to several populations, this holds the decomposition of each, and those have the
        attributes above.

    See Also
    --------
    RobustFunctionalPCA : The same, with outlying years left out.
    RAPCA : Robust components by projection pursuit.
    skdemog.models.FunctionalForecaster : Forecasts the scores of any decomposition.

    References
    ----------
    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Hyndman, R. J. and Shang, H. L. (2009). Forecasting functional time series. *Journal of the
    Korean Statistical Society*, 38(3), 199-211.

    Examples
    --------
    >>> import numpy as np
    >>> from skdemog.datasets import load_usa_mortality
    >>> from skdemog.decomposition import FunctionalPCA
    >>> pca = FunctionalPCA(2).fit(np.log(load_usa_mortality(sex="female").rates))
    >>> pca.explained_variance_ratio_.round(2).tolist()
    [0.96, 0.03]
    """

    def __init__(
        self,
        n_components: float = 6,
        *,
        decay: float | None = None,
        age_weights: Any = None,
        last_width: float | None = None,
        ages: Any = None,
    ) -> None:
        self.n_components = n_components
        self.decay = decay
        self.age_weights = age_weights
        self.last_width = last_width
        self.ages = ages
        super().__init__()

    def _check_options(self) -> None:
        super()._check_options()
        if self.decay is not None:
            check_number("decay", self.decay, 0, 1, "[)")

    def _widths(self, ages: AgeGrid) -> Floats:
        return super()._widths(ages) * root_weights(self.age_weights, ages) ** 2

    def _locate(self, surface: Surface) -> tuple[Floats, Floats]:
        years_back = surface.time.points[-1] - surface.time.points
        # The floor keeps a year in the fit however old it is.
        weights = np.maximum((1.0 - (self.decay or 0)) ** years_back, 1e-100)
        return weights @ surface.values / weights.sum(), weights

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{"n_components": 1}, {"n_components": 1, "decay": 0.1}]
