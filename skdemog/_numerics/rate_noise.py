"""The noise in a years-by-ages table of rates, estimated from the table itself."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import correlate, gaussian_filter

from skdemog._numerics.arrays import Floats
from skdemog._numerics.counts import zero_stand_ins

# No cell counts as more events than this, a noise of 0.3%, however smooth the table is.
_MOST_EVENTS = 1e5
# The standard deviation of the window over years, in rows.
_YEARS = 5.0
# A squared normal error has this mean over its geometric mean.
_MEAN_OVER_GEOMETRIC = 3.562


def implied_exposure(rates: Floats) -> Floats:
    """The exposure at which Poisson counts would be as noisy as ``rates``, which may hold NaN.

    Second differences over both years and ages leave little but noise. Their squares are averaged
    over nearby cells, with outliers clipped.
    """
    if not (rates > 0).any():
        return np.ones(rates.shape)
    level = _local_mean(rates, np.ones(rates.shape), (_YEARS, 0.0))
    level = np.maximum(level, zero_stand_ins(rates))
    least = level / _MOST_EVENTS
    squares = np.maximum(_squared_contrasts(rates), 0.01 * least)
    if np.isnan(squares).all():
        return 1 / least
    weights, window = np.ones(rates.shape), (_YEARS, _age_window(rates))
    noise = _MEAN_OVER_GEOMETRIC * np.exp(_local_mean(np.log(squares), weights, window))
    for _ in range(2):
        noise = _local_mean(np.minimum(squares, 9 * noise), weights, window)
    # Differences understate the noise of rare events; beside zeros, the least rate is one event.
    one_event = np.where((rates == 0).any(axis=0), 2 * zero_stand_ins(rates), 0.0)
    return 1 / np.maximum(np.maximum(noise, least), one_event)


def running_exposure(rates: Floats) -> Floats:
    """Like ``implied_exposure``, but each row's comes from that row and earlier ones alone.

    The first row, which shows no change, takes that of the second.
    """
    sizes = np.sqrt(_squared_contrasts(rates, (1, min(rates.shape[1] - 1, 2))))
    ago = np.subtract.outer(*[np.arange(len(rates))] * 2)
    fading, ages = np.tril(np.exp(-np.abs(ago) / _YEARS)), max(rates.shape[1] / 50, 0.7)
    total, held = (
        gaussian_filter(fading @ x, (0, ages), mode="constant")
        for x in (np.nan_to_num(sizes), 1.0 * ~np.isnan(sizes))
    )
    noise = np.pi / 2 * np.divide(total, held, out=np.zeros(rates.shape), where=held > 0) ** 2
    least = np.minimum.accumulate(np.where(rates > 0, rates, np.inf))
    least = np.where(np.isinf(least), least.min(axis=1, keepdims=True), least).clip(max=1)
    one_event = least * np.logical_or.accumulate(rates == 0)
    exposure = 1 / np.maximum(noise, np.maximum(one_event, np.fmax(rates, least) / _MOST_EVENTS))
    exposure[0] = exposure[1]
    return exposure


def excess_variance(rates: Floats, exposure: Floats, fitted: Floats, leverage: Floats) -> Floats:
    """The variance of log rates about their curves beyond that of Poisson counts, by cell.

    It is a local mean over years, less one standard error, so that it is nil where Poisson noise
    explains the residuals. It holds what a smooth curve cannot: heaping, and cohort effects.
    """
    expected = np.nan_to_num(fitted * exposure)
    usable = (expected >= 1) & ~np.isnan(rates)
    if not usable.any():
        return np.zeros(rates.shape)
    poisson = 1 / np.where(usable, expected, np.nan)
    kept = np.clip(1 - leverage, 0, 1)
    excess = ((rates / fitted - 1) ** 2 - kept * poisson) / np.maximum(kept, 0.5)
    window = (_YEARS, 0.3 * _age_window(rates))
    weights = usable / (1 + 100 * np.nan_to_num(poisson)) ** 2
    mean = _local_mean(excess, weights, window)
    # A Gaussian window of standard deviation s averages as well as 2 sqrt(pi) s cells do.
    cells = np.prod(np.maximum(2 * np.sqrt(np.pi) * np.array(window), 1))
    held = cells * gaussian_filter(usable.astype(float), window, mode="constant")
    error = _local_mean(poisson, weights, window) * np.sqrt(2 / np.maximum(held, 1))
    return np.clip(mean - error, 0, 1) * (held > 0)


def _age_window(rates: Floats) -> float:
    """The window's standard deviation in columns: wider where few years must serve."""
    years, ages = rates.shape
    return max(ages / 50, 0.5) * max(np.sqrt(9 / years), 1)


def _squared_contrasts(rates: Floats, orders: Sequence[int] = ()) -> Floats:
    """For each cell, the squared differences about it, scaled to a mean of ``1 / exposure``.

    Logs leave less of the signal, and have variance ``1 / (rate * exposure)``. Beside a zero,
    roots serve, whose variance is ``1 / (4 * exposure)``. ``orders`` are those of the differences
    over years and over ages; one of order 1 looks back.
    """
    if rates.size == 1:
        return np.full(rates.shape, np.nan)
    orders = orders or [min(size - 1, 2 if min(rates.shape) > 1 else 4) for size in rates.shape]
    stencil = np.outer(*(np.diff(np.eye(order + 1), order)[:, 0] for order in orders))

    def apply(weights: Floats, values: Floats) -> Floats:
        return correlate(values, weights, mode="constant", cval=np.nan)

    positive = np.where(rates > 1e-100, rates, np.nan)
    logs = apply(stencil, np.log(positive)) ** 2 / apply(stencil**2, 1 / positive)
    roots = 4 * apply(stencil, np.sqrt(rates)) ** 2 / (stencil**2).sum()
    return np.where(np.isnan(logs), roots, logs)


def _local_mean(values: Floats, weights: Floats, window: tuple[float, float]) -> Floats:
    """A weighted mean in a Gaussian window that skips NaN; the overall mean where it is empty."""
    weights = np.where(np.isnan(values), 0.0, weights)
    weighted = weights * np.nan_to_num(values)
    total, held = (gaussian_filter(x, window, mode="constant") for x in (weighted, weights))
    overall = np.full(values.shape, weighted.sum() / weights.sum())
    return np.divide(total, held, out=overall, where=held > 0)
