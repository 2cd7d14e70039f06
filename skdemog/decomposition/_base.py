"""What the decompositions share: a centre, a weight for each year, and a weighted SVD."""

from abc import abstractmethod
from functools import lru_cache
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.transformer import CurveTransformer
from skdemog._data.ages import AgeGrid
from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Bools, Floats
from skdemog._numerics.components import principal_directions, signs
from skdemog.exceptions import InputError, Remedy


def check_n_components(value: Any) -> None:
    whole = isinstance(value, Integral) and int(value) >= 1
    if isinstance(value, bool) or not (whole or (isinstance(value, Real) and 0 < float(value) < 1)):
        raise InputError(
            "must be a whole number of at least 1, or a share of the variance between "
            f"0 and 1; got {value!r}.",
            subject="n_components",
        )


def count_for_share(n_components: float, shares: Floats) -> int:
    """``n_components``; or, if it is a fraction, the fewest components whose shares reach it."""
    if n_components >= 1:
        return int(n_components)
    return min(int(np.searchsorted(np.cumsum(shares), n_components)) + 1, len(shares))


@lru_cache(maxsize=32)
def _score_names(count: int) -> pd.Index:
    """pandas is slow to make an index of text. Take a view, whose name is then its own."""
    return pd.Index([f"score_{k + 1}" for k in range(count)])


class Decomposer(CurveTransformer):
    """Curves in, scores out. Integrals over age weight each group by its width."""

    _tags = {"capability:inverse_transform:exact": False}
    _takes_rates = False
    _keeps_ages = False

    n_components: float
    last_width: float | None
    _year_weights: Floats
    """Each fitted row's share in the centre; 0 for a row that played no part."""

    @abstractmethod
    def _locate(self, surface: Surface) -> tuple[Floats, Floats]:
        """The centre and each year's weight, for complete curves times the root of the widths."""

    def _widths(self, ages: AgeGrid) -> Floats:
        """Each age group's weight in an integral."""
        return ages.with_last_width(self.last_width).widths

    def _check_options(self) -> None:
        check_n_components(self.n_components)

    def _fit_surface(self, surface: Surface) -> Floats:
        present = surface.has_data()
        known = surface if present.all() else surface.take(present)
        self._check_size(len(known), len(surface.ages))
        widths = self._widths(surface.ages)
        root = np.sqrt(widths)
        curves = known.filled(known.values) * root
        centre, weights = self._locate(known.with_values(curves))
        centred = curves - centre
        directions, scores, shares = self._decompose(centred, weights)
        flip = signs(directions / root, widths)
        self._centre, self._basis = centre / root, flip[:, None] * directions / root
        self._projection = (self._basis * widths).T
        self._year_weights = np.zeros(len(surface))
        self._year_weights[present] = weights / weights.sum()
        self._columns = _score_names(len(directions)).view()
        self.n_components_ = len(directions)
        self.explained_variance_ratio_ = shares
        ages = surface.ages
        self.mean_ = pd.Series(ages.unsort(self._centre), ages.columns)
        self.components_ = pd.DataFrame(ages.unsort(self._basis), self._columns, ages.columns)
        return _among(present, flip * scores)

    def _decompose(self, centred: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """The directions, scores and variance shares of as many components as were asked for."""
        used = weights > 0
        directions = principal_directions(centred, weights)[: used.sum() - 1]
        # All scores are computed, so that none depends on the order, even in its last bit.
        scores = centred @ directions.T
        shares = used @ scores**2 / (np.einsum("ij,ij->i", centred, centred) @ used or 1.0)
        count = count_for_share(self.n_components, shares)
        if np.ptp(weights[used]) > 0:  # As Hyndman, Booth and Yasmeen report them.
            sizes = np.linalg.svd(centred[used], compute_uv=False) ** 2
            shares = sizes / (sizes.sum() or 1.0)
        return directions[:count], scores[:, :count], shares[:count]

    def _check_size(self, n_years: int, n_ages: int) -> None:
        if n_years < 2:
            raise InputError(
                f"Components need at least 2 years with data; got n_samples={n_years}."
            )
        most = min(n_years - 1, n_ages)
        if self.n_components > most:
            raise InputError(
                f"must be at most {most} for {n_years} years with data and {n_ages} "
                f"ages; got {self.n_components}.",
                # scikit-learn's checks look for its own name for the number of columns.
                Remedy(f"Ask for fewer (n_features={n_ages}).", command_line="Ask for fewer."),
                subject="n_components",
            )

    def _transform_surface(self, surface: Surface) -> Floats:
        present = surface.has_data()
        known = surface.take(present)
        return _among(present, known.filled(known.values - self._centre) @ self._projection)

    def _inverse_values(self, values: Floats) -> Floats:
        return self._centre + values @ self._basis

    def _output_columns(self) -> pd.Index:
        return self._columns


def _among(present: Bools, scores: Floats) -> Floats:
    result = np.full((len(present), scores.shape[1]), np.nan)
    result[present] = scores
    return result
