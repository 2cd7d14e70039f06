"""Maximum likelihood for a regression with ARIMA errors."""

import math
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.timeseries.arima import Arima, Filtered, Process, trend
from skdemog._numerics.timeseries.kernel import (
    FINE,
    FULL_RADIUS,
    MAX_STEPS,
    ROUGH,
    aicc,
    from_loss,
    load_kernel,
)

_NO_TIMES = np.empty(0, dtype=np.int64)


class Estimate(NamedTuple):
    """An optimum: in the optimiser's own terms, and as polynomials."""

    angles: Floats
    ar: Floats
    ma: Floats
    log_likelihood: float


class Likelihood:
    """One series and its regressors, ready to be fitted at any ARMA order.

    ``rows`` are as ``stack`` gives them; ``shock_times`` are the times of effects on the shocks.
    Their coefficients and the variance are concentrated out.
    """

    def __init__(
        self, rows: Floats, d: int, radius: float = FULL_RADIUS, shock_times: Ints = _NO_TIMES
    ) -> None:
        self.prepared = load_kernel().prepare(rows, d, shock_times, radius)

    def maximise(
        self, p: int, q: int, start: Floats, tolerance: float, max_steps: int = MAX_STEPS
    ) -> Estimate:
        """Climb from ``start``: the arcsines of the two polynomials' reflection coefficients."""
        angles = start.copy()
        model, fit = load_kernel().maximise(angles, p, q, *self.prepared, tolerance, max_steps)
        return Estimate(angles, model[:p], model[p:], fit)

    def maximise_thoroughly(self, p: int, q: int) -> Estimate:
        """A mixed model can have several optima, so it also starts from its autoregression."""
        starts = [np.zeros(p + q)]
        if p and q:
            starts.append(np.append(self.maximise(p, 0, np.zeros(p), ROUGH).angles, np.zeros(q)))
        estimates = (self.maximise(p, q, start, FINE) for start in starts)
        return max(estimates, key=lambda estimate: estimate.log_likelihood)


def stack(values: Floats, d: int, constant: bool, *regressors: Floats) -> Floats:
    """Rows of any trend, of the regressors (which come as columns), and of the series."""
    parts = [trend(len(values), d)[None]] if constant else []
    parts += [columns.T for columns in regressors if columns.size]
    return np.ascontiguousarray(np.concatenate([*parts, values[None]]))


class Regression:
    """Generalised least squares of the last of ``rows`` on the others. It overwrites them."""

    filtered: Filtered
    errors: Floats
    """The regressors' standardised prediction errors, and in the last row the residuals."""
    scales: Floats
    """One over each error's standard deviation. Like the error, 0 if the time does not count."""

    def __init__(self, rows: Floats, process: Process) -> None:
        kernel, swept = load_kernel(), np.empty((len(rows), len(rows)))
        self.filtered, self.errors, self.scales = (
            process.filter(rows),
            rows,
            np.empty(rows.shape[1]),
        )
        kernel.whiten(rows, self.filtered.table, self.scales)
        kernel.least_squares(rows, swept)
        self.sizes, self.inverse = swept[:-1, -1], swept[:-1, :-1]

    @property
    def residuals(self) -> Floats:
        """At the times that count."""
        return self.errors[-1][self.scales > 0]


def regress(
    values: Floats,
    process: Process,
    constant: bool,
    regressors: Floats | None = None,
    covariates: Floats | None = None,
) -> tuple[Arima, Floats, Floats]:
    """Generalised least squares: the model, and other regressors' sizes and standard errors."""
    covariates = np.empty((len(values), 0)) if covariates is None else covariates
    others = [] if regressors is None else [regressors]
    fit = Regression(stack(values, process.d, constant, covariates, *others), process)
    residuals, sizes, inverse = fit.residuals, fit.sizes.copy(), fit.inverse
    n, total = len(residuals), float(residuals @ residuals)
    n_coefficients = len(process.ar) + len(process.ma) + len(sizes)
    sigma2 = total / max(n - n_coefficients, 1)
    log_likelihood = math.inf
    if total > 0:
        log_scales = float(np.log(fit.scales[fit.scales > 0]).sum())
        log_likelihood = from_loss(math.log(total / n) / 2 - log_scales / n, n)
    first, own = int(constant), int(constant) + covariates.shape[1]
    covariance = np.zeros((own + 1 - first,) * 2)
    covariance[1 - first :, 1 - first :] = sigma2 * inverse[:own, :own]
    model = Arima(
        process,
        float(sizes[0]) if constant else None,
        sizes[first:own],
        covariance,
        sigma2,
        log_likelihood,
        aicc(log_likelihood, n_coefficients, n),
        residuals,
    )
    return model, sizes[own:], np.sqrt(sigma2 * np.abs(inverse.diagonal()[own:]))
