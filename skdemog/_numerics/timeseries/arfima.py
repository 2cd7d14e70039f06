"""The stationary ARFIMA model: estimation, and forecasts from the exact covariance."""

import math
from dataclasses import dataclass, replace

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.timeseries.kernel import (
    FINE,
    FRACTIONAL,
    MAX_MEMORY,
    MAX_STEPS,
    ROUGH,
    SAFE_RADIUS,
    aicc,
    load_kernel,
    workspace,
)
from skdemog._numerics.timeseries.order_search import Scope, choose
from skdemog._numerics.timeseries.shocks import Draw, triangular_factor

# At one half the variance is infinite.
_LARGEST_D = 0.499


@dataclass(frozen=True)
class Arfima:
    """``ar(B) (1 - B)^d (y - mean) = ma(B) e``, with polynomials as in ``Process``."""

    ar: Floats
    d: float
    ma: Floats
    mean: float
    sigma2: float
    log_likelihood: float
    aicc: float

    def autocovariance(self, n: int) -> Floats:
        """Lags 0 to ``n - 1``, for shocks of variance one."""
        result, order = np.empty(n), len(self.ar) + len(self.ma)
        work = workspace(2, 2 * (n + order + MAX_MEMORY) + 1, order, 0)
        load_kernel().fractional_covariance(self.ar, self.ma, self.d, result, work)
        return result


class Conditioned:
    """A model and the values that it has seen."""

    def __init__(self, model: Arfima, values: Floats) -> None:
        self.model, self.n, self._values = model, len(values), values
        self._seen, self._lags = ~np.isnan(values), model.autocovariance(len(values))
        shares = self._seen / self._seen.sum()
        pairs = np.correlate(shares, shares, "full")[self.n - 1 :]
        self.mean_variance = model.sigma2 * float(2 * pairs @ self._lags - pairs[0] * self._lags[0])
        rows = np.array([np.where(self._seen, values - model.mean, 0.0), self._seen])
        (self.residuals, self._ones), self._variances = self._whiten(rows)

    def forecast(self, n_steps: int) -> tuple[Floats, Floats, Floats]:
        """The mean, its variance at known parameters, and the weight left on ``model.mean``."""
        lags, loadings = self._loadings(np.arange(self.n, self.n + n_steps))
        variance = self.model.sigma2 * (lags[0] - (loadings**2).sum(axis=0))
        return self.model.mean + self.residuals @ loadings, variance, 1 - self._ones @ loadings

    def fitted_values(self) -> Floats:
        """The prediction of each value from those before it."""
        fitted, gaps = self._values.copy(), np.flatnonzero(~self._seen)
        fitted[self._seen] -= self.residuals * np.sqrt(self._variances)
        if len(gaps):
            loadings = self._loadings(gaps)[1] * (np.flatnonzero(self._seen)[:, None] < gaps)
            fitted[gaps] = self.model.mean + self.residuals @ loadings
        return fitted

    def sample_errors(self, n_steps: int, draw: Draw) -> Floats:
        """Forecast errors at known parameters, paths by steps."""
        lags, loadings = self._loadings(np.arange(self.n, self.n + n_steps))
        steps = np.arange(n_steps)
        factor = triangular_factor(lags[np.abs(steps[:, None] - steps)] - loadings.T @ loadings)
        return self.model.sigma2**0.5 * (factor @ draw(n_steps)).T

    def _loadings(self, times: Ints) -> tuple[Floats, Floats]:
        """The autocovariance, and each residual's covariance with the values at those times."""
        lags = self.model.autocovariance(max(self.n, times[-1] + 1))
        return lags, self._whiten(lags[np.abs(times[:, None] - np.arange(self.n))])[0].T

    def _whiten(self, rows: Floats) -> tuple[Floats, Floats]:
        """The rows' standardised errors at the times seen, and the variances of those errors."""
        kernel, marks = load_kernel(), _gap_marks(self._values)
        rows, variances = np.vstack([marks, rows]), np.empty(self.n)
        kernel.whiten_stationary(self._lags.copy(), variances, rows)
        kernel.absorb_gaps(rows, np.zeros((len(marks), len(rows))), variances)
        return rows[len(marks) :].compress(self._seen, axis=1), variances[self._seen]


def _gap_marks(values: Floats) -> Floats:
    """A row for each gap, with a one at its time."""
    return 1.0 * (np.flatnonzero(np.isnan(values))[:, None] == np.arange(len(values)))


class FractionalLikelihood:
    """One series about its sample mean, ready to be fitted at any order."""

    def __init__(self, values: Floats, d_range: tuple[float, float]) -> None:
        gaps = np.isnan(values)
        self.n = len(values) - int(gaps.sum())
        self.mean = float(values[~gaps].mean())
        centred = np.where(gaps, 0.0, values - self.mean)
        scale = float(np.abs(centred).max())
        self._data = np.vstack([_gap_marks(values), centred / (scale or 1.0)])
        low, high = (float(np.clip(end, -_LARGEST_D, _LARGEST_D)) for end in d_range)
        log_scale = math.log(scale) if scale else -math.inf
        self._problem = (FRACTIONAL, 0, 0, self.n, SAFE_RADIUS, low, high, log_scale)

    def maximise(
        self, p: int, q: int, start: Floats, tolerance: float = FINE
    ) -> tuple[Arfima, Floats]:
        """The model, with ``sigma2`` still to be set, and its place in the optimiser's terms."""
        angles = start.copy()
        result, fit = load_kernel().maximise(
            angles, p, q, self._problem, self._data, tolerance, MAX_STEPS
        )
        score = aicc(fit, p + q + 2, self.n)
        return Arfima(result[:p], float(result[-1]), result[p:-1], self.mean, 1, fit, score), angles


def fit_arfima(
    values: Floats, d_range: tuple[float, float], order: tuple[int, int], fixed: bool
) -> Arfima:
    """Fit the ARMA order if it is ``fixed``, else choose one up to it."""
    likelihood = FractionalLikelihood(values, d_range)
    p, q = order
    if fixed:
        starts = [np.zeros(p + q + 1)]
        if p and q:  # A mixed model can have several optima.
            starts.append(np.insert(likelihood.maximise(p, 0, np.zeros(p + 1))[1], p, np.zeros(q)))
        model = max(
            (likelihood.maximise(p, q, s)[0] for s in starts), key=lambda m: m.log_likelihood
        )
    else:
        model = _choose_and_fit(values, likelihood, p, q)
    residuals = Conditioned(model, values).residuals
    spare = max(len(residuals) - len(model.ar) - len(model.ma) - 2, 1)
    return replace(model, sigma2=float(residuals @ residuals) / spare)


def _choose_and_fit(
    values: Floats, likelihood: FractionalLikelihood, max_p: int, max_q: int
) -> Arfima:
    """Estimate ``d`` beside a short autoregression, choose the order given ``d``, and refit."""
    p = min(2, max_p, likelihood.n // 5)
    pilot, angles = likelihood.maximise(p, 0, np.zeros(p + 1), ROUGH)
    shorter = fractional_difference(values - pilot.mean, pilot.d)
    choice = choose(shorter, Scope((max_p, 0, max_q), constant=False))
    p, _, q = choice.process.order
    # Departure: fractional noise alone is always a candidate. The pilot's autoregression takes
    # some of the memory from d, and the order that is chosen next would keep it.
    candidates = [likelihood.maximise(0, 0, np.zeros(1))[0]]
    if p + q:  # On a bound the slope is zero, so the start is drawn in from it.
        start = np.arcsin(0.98 * np.sin(np.append(choice.angles, angles[-1])))
        candidates.append(likelihood.maximise(p, q, start)[0])
    return min(candidates, key=lambda model: model.aicc)


def fractional_difference(values: Floats, d: float) -> Floats:
    """Apply ``(1 - B)^d`` from the start of the series. Gaps are bridged, and stay gaps."""
    times, seen = np.arange(len(values)), ~np.isnan(values)
    weights = np.cumprod(np.append(1.0, (times[:-1] - d) / times[1:]))
    result = np.convolve(np.interp(times, times[seen], values[seen]), weights)[: len(values)]
    return np.where(seen, result, np.nan)
