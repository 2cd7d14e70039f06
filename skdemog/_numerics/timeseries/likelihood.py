"""Maximum likelihood for a regression with ARIMA errors."""

import math
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.timeseries.arima import Arima, Filtered, Process, trend
from skdemog._numerics.timeseries.kernel import COMPLETE, WITH_GAPS, load_kernel, workspace

# Inverse roots: the largest that a search accepts, and the largest that a fit can reach.
SAFE_RADIUS = 1 / 1.01
FULL_RADIUS = 0.9999
# The gain in log-likelihood at which the optimiser stops: to compare orders, and for the result.
ROUGH, FINE = 1e-3, 1e-7
MAX_STEPS = 200
_NORMAL_ENTROPY = (1 + math.log(2 * math.pi)) / 2


class Estimate(NamedTuple):
    """An optimum: in the optimiser's own terms, and as polynomials."""

    angles: Floats
    ar: Floats
    ma: Floats
    log_likelihood: float


class Likelihood:
    """One series and its regressors, ready to be fitted at any ARMA order.

    ``regressors`` has a column for each effect on the series; ``shock_times`` are the times of
    effects on the shocks. Their coefficients and the variance are concentrated out.
    """

    def __init__(
        self,
        values: Floats,
        d: int,
        constant: bool,
        largest_order: tuple[int, int],
        radius: float = FULL_RADIUS,
        regressors: Floats | None = None,
        shock_times: Ints | None = None,
    ) -> None:
        seen = (values == values).nonzero()[0]
        self.n, self.radius = len(seen) - d, radius
        n_shocks = 0 if shock_times is None else len(shock_times)
        self.n_regressors = constant + (0 if regressors is None else regressors.shape[1])
        data = np.empty((n_shocks + self.n_regressors + 1, len(values)))
        if constant:
            data[n_shocks] = trend(len(values), d)
        if regressors is not None and regressors.size:
            data[n_shocks + constant : -1] = regressors.T
        data[-1] = values
        first, end = int(seen[0]), int(seen[-1]) + 1
        data, method = data[:, first:end], COMPLETE if end - first == len(seen) else WITH_GAPS
        data[:n_shocks] = 0.0
        if method == COMPLETE:
            for _ in range(d):
                data = data[:, 1:] - data[:, :-1]
        elif d:
            data = data - data[:, :1]
        n_rows, n = data.shape
        if shock_times is not None:
            data[:n_shocks] = shock_times[:, None] == np.arange(end - n, end)
        own = data[n_shocks:]
        self._log_scale = _standardise(own, own if method == COMPLETE else own[:, seen - first])
        size = 2 * (sum(largest_order) + d) + n_rows + 3
        if method == COMPLETE:
            span = n + largest_order[1]
            self._work = workspace((1, span), size, (n_rows + 1) * span + size * size)
            self._work[0][0, 0] = 1.0
        else:
            data = data.T
            self._work = workspace((n + size, n_rows + 1 + size), size)
        self._data = np.ascontiguousarray(data)
        self._problem = (method, d, n_shocks, self.n, radius, 0.0, 0.0)
        self._minimise = load_kernel().minimise

    def maximise(
        self, p: int, q: int, start: Floats | None, tolerance: float, max_steps: int = MAX_STEPS
    ) -> Estimate:
        """Climb from ``start``: the angles (see ``to_angles``) of the two polynomials, or zeros."""
        angles, result = np.zeros(p + q) if start is None else start.copy(), np.empty(p + q)
        loss = self._minimise(
            angles, p, q, self._problem, self._data, tolerance / self.n, max_steps, result,
            self._work,
        )  # fmt: skip
        return Estimate(angles, result[:p], result[p:], from_loss(loss + self._log_scale, self.n))

    def maximise_thoroughly(self, p: int, q: int) -> Estimate:
        """A mixed model can have several optima, so it also starts from its autoregression."""
        starts = [np.zeros(p + q)]
        if p and q:
            starts.append(np.append(self.maximise(p, 0, np.zeros(p), ROUGH).angles, np.zeros(q)))
        estimates = (self.maximise(p, q, start, FINE) for start in starts)
        return max(estimates, key=lambda estimate: estimate.log_likelihood)


def from_loss(loss: float, n: int) -> float:
    """The log-likelihood of ``n`` values, from the kernel's loss."""
    return -n * (loss + _NORMAL_ENTROPY)


def to_angles(polynomial: Floats, radius: float) -> Floats | None:
    """The optimiser's terms for a polynomial, or None if an inverse root reaches ``radius``."""
    reflections = np.empty(len(polynomial))
    inside = load_kernel().to_reflections(polynomial, radius, reflections)
    return np.arcsin(reflections) if inside else None


def aicc(log_likelihood: float, n_coefficients: int, n: int) -> float:
    """The corrected AIC, counting the variance. With three values or fewer, the plain AIC."""
    k = n_coefficients + 1
    if n <= 3:
        return -2 * log_likelihood + 2 * k if k <= n else math.inf
    return -2 * log_likelihood + 2 * k * n / (n - k - 1) if n > k + 1 else math.inf


def whitened(
    values: Floats, process: Process, constant: bool, *regressors: Floats
) -> tuple[Floats, Floats, Filtered]:
    """The standardised errors of any trend, the regressors and the series; see ``Filtered``."""
    parts = [trend(len(values), process.d)[:, None]] if constant else []
    columns = np.ascontiguousarray(np.concatenate([*parts, *regressors, values[:, None]], axis=1))
    filtered = process.filter(columns)
    return *filtered.whiten(columns), filtered


def least_squares(design: Floats, target: Floats) -> tuple[Floats, Floats]:
    """The coefficients, and the inverse of the design's cross-products."""
    products = design.T @ design
    if len(products) <= 1:
        inverse = 1 / products
    else:  # The slight ridge gives collinear regressors huge standard errors, and no exception.
        diagonal = products.ravel()[:: len(products) + 1]
        diagonal += 1e-13 * diagonal + 1e-200
        inverse = np.asarray(np.linalg.inv(products), dtype=float)
    return inverse @ (target @ design), inverse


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
    errors, scales, _ = whitened(values, process, constant, covariates, *others)
    counts = scales.nonzero()[0]
    design, target = errors[counts, :-1], errors[counts, -1]
    n, k = design.shape
    sizes, inverse = least_squares(design, target)
    residuals = target - design @ sizes
    total = float(residuals @ residuals)
    n_coefficients = len(process.ar) + len(process.ma) + k
    sigma2 = total / max(n - n_coefficients, 1)
    log_likelihood = math.inf
    if total > 0:
        log_likelihood = from_loss(math.log(total / n) / 2 - np.log(scales[counts]).sum() / n, n)
    size_variances = sigma2 * np.abs(inverse.diagonal())
    first, own = int(constant), int(constant) + covariates.shape[1]
    covariance = np.zeros((own + 1 - first,) * 2)
    covariance[1 - first :, 1 - first :] = sigma2 * inverse[:own, :own]
    model = Arima(
        process,
        float(sizes[0]) if constant else None,
        sizes[first:own],
        covariance,
        sigma2,
        float(log_likelihood),
        float(aicc(log_likelihood, n_coefficients, n)),
        residuals,
    )
    return model, sizes[own:], np.sqrt(size_variances[own:])


def _standardise(data: Floats, seen: Floats) -> float:
    """Replace the last row by its scaled least-squares residual, and return the log scale.

    ``seen`` has the columns that are no gaps. The likelihood is unchanged, and cross-products lose
    no digits to a large mean or outlier.
    """
    series = data[-1]
    if len(data) > 1:
        series -= least_squares(seen[:-1].T, seen[-1])[0] @ data[:-1]
    scale = float(np.fmax.reduce(np.abs(series))) or 1.0
    series /= scale
    return math.log(scale)
