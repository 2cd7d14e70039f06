"""The test of equal forecast accuracy."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from skdemog._data.options import check_choice, check_count, check_flag
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import FitWarning, InputError


class DieboldMarianoResult(NamedTuple):
    """The statistic, which is negative if the first loss is the smaller, and its p-value."""

    statistic: float
    pvalue: float


def diebold_mariano(
    loss: Any,
    other_loss: Any,
    *,
    horizon: int = 1,
    alternative: str = "two-sided",
    variance: str = "acf",
    correction: bool = True,
) -> DieboldMarianoResult:
    """Test whether two forecasts have the same expected loss (Diebold and Mariano 1995).

    For the ``n`` differences ``d = loss - other_loss``, with autocovariances ``g``, the statistic
    is ``mean(d) / sqrt((g[0] + 2 * (g[1] + ... + g[horizon - 1])) / n)``.

    Parameters
    ----------
    loss, other_loss : Series or 1-D array
        Each forecast's loss at successive origins, such as ``errors ** 2`` or ``abs(errors)``. Two
        Series are matched by label and put in its order.
    horizon : int, default 1
        The forecasts' horizon, counted in origins and rounded up: 2 for forecasts ten years ahead
        that were made every five years.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        The alternative hypothesis. ``"less"`` is that the first forecast has the smaller loss.
    variance : {"acf", "bartlett"}, default "acf"
        ``"bartlett"`` weights ``g[k]`` by ``1 - k / horizon``, which keeps the variance positive.
        It is used, with a warning, where ``"acf"`` gives none that is.
    correction : bool, default True
        Multiply by ``sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)`` and refer to
        Student's t with ``n - 1`` degrees of freedom (Harvey, Leybourne and Newbold 1997). If
        False the reference is normal, as in Fang and Härdle (2015, equation 14).

    Returns
    -------
    statistic, pvalue : float
        The test statistic and its p-value, as a named tuple.

    References
    ----------
    Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. *Journal of Business
    and Economic Statistics*, 13(3), 253-263.

    Harvey, D., Leybourne, S. and Newbold, P. (1997). Testing the equality of prediction mean
    squared errors. *International Journal of Forecasting*, 13(2), 281-291.

    Examples
    --------
    >>> from skdemog.metrics import diebold_mariano
    >>> test = diebold_mariano([1.0, 2.0, 1.5, 1.0, 2.0], [2.0, 2.5, 3.0, 1.5, 2.5])
    >>> round(test.statistic, 2), round(test.pvalue, 3)
    (-4.0, 0.016)
    """
    check_choice("alternative", alternative, ("two-sided", "less", "greater"))
    check_choice("variance", variance, ("acf", "bartlett"))
    check_flag("correction", correction)
    differences = _differences(loss, other_loss)
    n, h = len(differences), check_count("horizon", horizon)
    if h >= n:
        raise InputError(f"horizon must be less than the number of losses, {n}; got {h}.")
    # Fang and Härdle's (14) prints a sum here; the mean is meant.
    statistic = differences.mean() / np.sqrt(_long_run_variance(differences, h, variance) / n)
    if correction:
        statistic *= np.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n)
    tail = {"two-sided": -abs(statistic), "less": statistic, "greater": -statistic}[alternative]
    share = stdtr(n - 1, tail) if correction else ndtr(tail)
    return DieboldMarianoResult(float(statistic), float(share * (1 + (alternative == "two-sided"))))


def _long_run_variance(differences: Floats, horizon: int, variance: str) -> float:
    n, lags = len(differences), np.arange(horizon)
    centred = differences - differences.mean()
    terms = np.array([(1 + (lag > 0)) * centred[lag:] @ centred[: n - lag] / n for lag in lags])
    if np.sqrt(terms[0]) <= 1e-12 * abs(differences.mean()):
        raise InputError(
            f"The losses differ by {differences.mean():.4g} at every origin, so there is no "
            "variance to test against. Are these the same forecasts?"
        )
    if variance == "acf":
        if terms.sum() > 0:
            return float(terms.sum())
        # R's dm.test falls back on horizon 1 here, which ignores the overlap of the forecasts.
        warn(
            f"The autocovariances up to lag {horizon - 1} sum to a variance that is not positive, "
            "so variance='bartlett' is used.",
            category=FitWarning,
        )
    return float(terms @ (1 - lags / horizon))


def _differences(loss: Any, other: Any) -> Floats:
    if isinstance(loss, pd.Series) and isinstance(other, pd.Series):
        loss, other = _match(loss, other)
    first, second = (np.asarray(values, dtype=float) for values in (loss, other))
    if first.ndim != 1 or first.shape != second.shape:
        raise InputError(
            "loss and other_loss must each have one value for each origin; got the shapes "
            f"{first.shape} and {second.shape}. Average over ages first."
        )
    labels = loss.index if isinstance(loss, pd.Series) else np.arange(len(first))
    if (unknown := ~np.isfinite(first) | ~np.isfinite(second)).any():
        raise InputError(
            f"Losses must be finite, but are not at {first_few(labels[unknown])}. Drop those "
            "origins from both."
        )
    if (negative := (first < 0) | (second < 0)).any():
        raise InputError(
            f"Losses must not be negative, but are at {first_few(labels[negative])}. If these are "
            "errors, pass errors ** 2 or abs(errors)."
        )
    return first - second


def _match(loss: pd.Series, other: pd.Series) -> tuple[pd.Series, pd.Series]:
    if loss.index.has_duplicates or other.index.has_duplicates:
        raise InputError("Each origin must have one loss, but labels repeat. Test one series.")
    if len(odd := loss.index.symmetric_difference(other.index, sort=False)):
        raise InputError(
            f"loss and other_loss must have the same labels, but only one has {first_few(odd)}. "
            "Select the same origins in both."
        )
    # Text, such as age groups, has no order but the caller's.
    if loss.index.get_level_values(-1).inferred_type != "string":
        loss = loss.sort_index()
    return loss, other.reindex(loss.index)
