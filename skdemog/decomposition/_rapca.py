"""Principal components by projection pursuit."""

from typing import Any

import numpy as np

from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Floats
from skdemog._numerics.components import l1_median, qn, rapca
from skdemog.decomposition._base import Decomposer, count_for_share


class RAPCA(Decomposer):
    """The reflection-based algorithm for principal component analysis (RAPCA).

    Ordinary principal components maximise the variance of the scores, which a few years of war or
    epidemic can dominate. RAPCA (Hubert et al. 2002) maximises a robust spread instead: the Qn
    scale, which is about the first quartile of the distances between scores. This is the projection
    pursuit of Hyndman and Ullah (2007, section 3.2). The curves are centred on their L1-median.
    Each component is the direction of one year's curve, and is taken out of all curves before the
    next is sought.

    No year is flagged or left out, and there is no threshold to set. In return, the components are
    rougher than ordinary ones, and their scores may be correlated. Scaling, signs and missing cells
    are treated as in ``FunctionalPCA``.

    Parameters
    ----------
    n_components : int or float, default 6
        The number of components to keep. A fraction asks for that share of the robust variance.
    last_width : float, optional
        The width of the last age group; by default that of the one before it.
    ages : array-like, optional
        The lower limit of each column's age group, for input without labels.

    Attributes
    ----------
    mean_ : Series
        The L1-median of the curves, by age.
    components_ : DataFrame
        The components, with a column for each age.
    explained_variance_ratio_ : ndarray
        Each component's squared Qn scale, as a share of the sum over all components. The search
        tries only the years' own directions, so a share may exceed the one before it.
    n_components_ : int
        The number of components that were kept.
    transformers_ : DataFrame
        After a fit to several populations, this holds the decomposition of each, and those have the
        attributes above.

    See Also
    --------
    RobustFunctionalPCA : Uses RAPCA to find outlying years, and then decomposes the other years.
    FunctionalPCA : Ordinary principal components of curves.
    skdemog.models.HyndmanUllah : Forecasts with this decomposition if ``method="rapca"``.

    References
    ----------
    Hubert, M., Rousseeuw, P. J. and Verboven, S. (2002). A fast method for robust principal
    components with applications to chemometrics. *Chemometrics and Intelligent Laboratory Systems*,
    60, 101-111.

    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Examples
    --------
    Three years of war barely turn the first component: the cosine between it and the one without
    them is 0.97, where that of ``FunctionalPCA`` is 0.76.

    >>> import numpy as np
    >>> from skdemog.datasets import load_usa_mortality
    >>> from skdemog.decomposition import RAPCA
    >>> curves = np.log(load_usa_mortality(sex="male").rates.loc[1950:2019, :90])
    >>> peace = RAPCA(2).fit(curves).components_.iloc[0]
    >>> curves.loc[1970:1972, 18:40] += 3
    >>> war = RAPCA(2).fit(curves).components_.iloc[0]
    >>> round(float(peace @ war), 2)
    0.97
    """

    def __init__(
        self, n_components: float = 6, *, last_width: float | None = None, ages: Any = None
    ) -> None:
        self.n_components = n_components
        self.last_width = last_width
        self.ages = ages
        super().__init__()

    def _locate(self, surface: Surface) -> tuple[Floats, Floats]:
        return l1_median(surface.values), np.ones(len(surface))

    def _decompose(self, centred: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        most = min(len(centred) - 1, centred.shape[1])
        # Each direction fits one more curve exactly, and Qn is zero once over half of them are.
        sought = min(max(int(self.n_components), len(centred) // 2 + 1), most)
        found = rapca(centred, sought)
        # If the curves span fewer directions, any others that are orthogonal to them will do.
        directions = np.linalg.qr(found.T, mode="complete")[0].T[:sought]
        scores = centred @ directions.T
        spreads = np.array([qn(column) ** 2 for column in scores.T])
        shares = spreads / (spreads.sum() or 1.0)
        count = count_for_share(self.n_components, shares)
        return directions[:count], scores[:, :count], shares[:count]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{"n_components": 1}, {"n_components": 0.5}]
