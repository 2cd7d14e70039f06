"""Scores of prediction intervals."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from skdemog._data.options import check_probabilities
from skdemog._messages.raising import InputTypeError
from skdemog._messages.text import first_few, name_cells
from skdemog._numerics import losses
from skdemog._numerics.arrays import Floats, Ints
from skdemog.exceptions import InputError
from skdemog.metrics._cells import By, Observed, Table

Bounds: TypeAlias = pd.DataFrame | tuple[Table, Table]


def coverage(
    observed: Table,
    bounds: Bounds,
    *,
    coverage: float | None = None,
    log: bool | None = None,
    by: By = None,
) -> Any:
    """The share of observations that lie within their prediction intervals, ends included.

    Parameters
    ----------
    observed : DataFrame or Series
        The values that were observed.
    bounds : DataFrame, or pair
        The prediction intervals: what ``predict_interval`` returns, or ``(lower, upper)``, each
        labelled like ``observed``. A frame with the columns ``lower`` and ``upper``, as from
        ``summarize_paths``, is a pair.
    coverage : float, optional
        The nominal coverage, which picks one interval if ``bounds`` holds several.
    log, by
        As for ``msfe``. In logs, zero observations are left out, so that the share is of the cells
        that the errors and ``interval_score`` use.

    Returns
    -------
    float, or Series if ``by`` is given
        The share, between 0 and 1.

    Examples
    --------
    >>> from skdemog.metrics import coverage
    >>> coverage([80.0, 83.0], ([79.0, 80.0], [81.0, 82.0]))
    0.5
    """
    seen = Observed(observed, log)
    lower, upper, _ = _read_bounds(seen, bounds, coverage)
    return seen.average(losses.hits(seen.values, lower, upper, seen.log), by)


def interval_score(
    observed: Table,
    bounds: Bounds,
    *,
    coverage: float | None = None,
    log: bool | None = None,
    by: By = None,
) -> Any:
    """The mean interval score, where lower is better (Gneiting and Raftery 2007).

    A cell scores ``upper - lower``, plus ``2 / (1 - coverage)`` times the distance from the
    interval to an observation outside it. The true quantiles have the best expected score. In logs,
    a lower limit of zero or less scores infinity.

    The arguments are those of ``coverage``. A pair ``(lower, upper)`` needs its nominal
    ``coverage``.

    References
    ----------
    Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and
    estimation. *Journal of the American Statistical Association*, 102(477), 359-378.

    Examples
    --------
    >>> from skdemog.metrics import interval_score
    >>> interval_score([80.0, 83.0], ([79.0, 80.0], [81.0, 82.0]), coverage=0.5)
    4.0
    """
    seen = Observed(observed, log)
    lower, upper, share = _read_bounds(seen, bounds, coverage)
    if share is None:
        raise InputError(
            "A prediction interval that is given as a pair needs its nominal coverage, as in "
            "coverage=0.8."
        )
    return seen.average(losses.interval_scores(seen.values, lower, upper, share, seen.log), by)


def find_bounds(columns: pd.Index, shares: Sequence[float]) -> tuple[pd.Index, Ints]:
    """The ages in the columns of ``predict_interval``, and places: coverages by sides by ages."""
    ages, held, sides = (columns.get_level_values(i) for i in range(3))
    codes, labels = ages.factorize()
    chosen = np.isclose(held.to_numpy(float), np.array(shares)[:, None])
    if not chosen.any(axis=1).all():
        raise InputError(
            "coverage must be that of one of the prediction intervals "
            f"({first_few(held.unique())}); got {shares[chosen.any(axis=1).argmin()]}."
        )
    masks = chosen[:, None] & np.array([sides == "lower", sides == "upper"])
    share, side, column = np.nonzero(masks)
    counts, places = np.zeros((2, len(shares), 2, len(labels)), dtype=np.int64)
    np.add.at(counts, (share, side, codes[column]), 1)
    places[share, side, codes[column]] = column
    if (odd := (counts != 1).any(axis=(0, 1))).any():
        raise InputError(
            "Each interval must have one lower and one upper column at every age, but does not at "
            f"{first_few(labels[odd])}."
        )
    return labels.rename(ages.name), places


def _read_bounds(
    seen: Observed, bounds: Any, share: float | None
) -> tuple[Floats, Floats, float | None]:
    if share is not None:
        (share,) = check_probabilities("coverage", [share])
    if isinstance(bounds, pd.DataFrame) and bounds.columns.nlevels == 3:
        held = bounds.columns.unique(1)
        if share is None and len(held) > 1:
            raise InputError(
                f"bounds holds several prediction intervals ({first_few(held)}): pick one with "
                "coverage=."
            )
        share = float(held[0]) if share is None else share
        ages, (places,) = find_bounds(bounds.columns, [share])
        bounds = [bounds.iloc[:, side].set_axis(ages, axis=1) for side in places]
    elif isinstance(bounds, pd.DataFrame) and {"lower", "upper"} <= set(bounds.columns):
        bounds = bounds["lower"], bounds["upper"]
    elif not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise InputTypeError(
            "bounds must be the result of predict_interval, a frame with the columns lower and "
            f"upper, or a pair (lower, upper); got a {type(bounds).__name__} that is none of them."
        )
    lower, upper = seen.match(bounds[0], "lower"), seen.match(bounds[1], "upper")
    if (crossed := lower > upper).any():
        raise InputError(
            "The lower limit of an interval must not exceed the upper, but does at "
            f"{name_cells(crossed, seen.rows, seen.ages.labels)}. Keep them in that order."
        )
    return lower, upper, share
