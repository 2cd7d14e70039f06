"""The choice of an ARIMA order (Hyndman and Khandakar 2008)."""

from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.memory import remembered
from skdemog._numerics.timeseries.arima import Arima, Process
from skdemog._numerics.timeseries.kernel import FULL_RADIUS, SAFE_RADIUS, aicc, load_kernel
from skdemog._numerics.timeseries.likelihood import Likelihood, regress, stack


class Scope(NamedTuple):
    """The models to choose from: ``order`` itself if ``fixed``, else those up to it."""

    order: tuple[int, int, int]
    fixed: bool = False
    constant: bool | None = None


class Choice(NamedTuple):
    """A fitted process, and what is needed to fit it again."""

    process: Process
    constant: bool
    angles: Floats
    radius: float
    covariates: Floats

    def regress(
        self, values: Floats, regressors: Floats | None = None
    ) -> tuple[Arima, Floats, Floats]:
        return regress(values, self.process, self.constant, regressors, self.covariates)

    def stack(self, values: Floats, *regressors: Floats) -> Floats:
        return stack(values, self.process.d, self.constant, self.covariates, *regressors)


@remembered
def fit_arima(values: Floats, scope: Scope, covariates: Floats | None = None) -> Arima:
    """Choose a model and estimate it."""
    return choose(values, scope, covariates).regress(values)[0]


def choose(values: Floats, scope: Scope, covariates: Floats | None = None) -> Choice:
    """Differences by the KPSS test; then the order and the constant by AICc."""
    covariates = np.empty((len(values), 0)) if covariates is None else covariates
    if scope.fixed:
        return _fit_order(values, scope, covariates)
    max_p, most, max_q = scope.order
    most = min(most, 1) if scope.constant else most
    seen = (values == values).nonzero()[0]
    unexplained, n = _unexplained(values, covariates)[seen], len(seen) - covariates.shape[1]
    d, is_flat = load_kernel().count_differences(unexplained, seen.astype(float), most)
    third = 0 if is_flat or n - d <= 3 else n // 3
    limits = min(max_p, third), min(max_q, third)
    # Departure: where a unit root may not be differenced away, the autoregression is held inside
    # the limit. Rejecting it at the limit would leave only models with a short memory.
    radius = SAFE_RADIUS if d == most < 2 else FULL_RADIUS
    constants = _constants(scope, d)[: 1 if is_flat else 2]
    rows = stack(values, d, True, covariates)
    prepared = [Likelihood(rows if c else rows[1:], d, radius).prepared for c in constants]
    pair = prepared[0], prepared[-1]
    switched, p, angles, model = load_kernel().search(pair, len(constants) > 1, *limits)
    return Choice(Process(model[:p], d, model[p:]), constants[switched], angles, radius, covariates)


def _unexplained(values: Floats, covariates: Floats) -> Floats:
    """What least squares on the covariates leaves, which is what the test of differences is on."""
    if not covariates.size:
        return values
    seen, design = ~np.isnan(values), np.column_stack([np.ones(len(values)), covariates])
    return values - design @ np.linalg.lstsq(design[seen], values[seen])[0]


def _constants(scope: Scope, d: int) -> list[bool]:
    if scope.constant is not None:
        return [scope.constant]
    return [True, False] if d < 2 else [False]


def _fit_order(values: Floats, scope: Scope, covariates: Floats) -> Choice:
    p, d, q = scope.order
    n, fits = int(np.count_nonzero(~np.isnan(values))) - d, []
    for constant in _constants(scope, d):
        rows = stack(values, d, constant, covariates)
        angles, ar, ma, log_likelihood = Likelihood(rows, d).maximise_thoroughly(p, q)
        score = aicc(log_likelihood, p + q + len(rows) - 1, n)
        choice = Choice(Process(ar, d, ma), constant, angles, FULL_RADIUS, covariates)
        fits.append((score, constant, choice))
    return min(fits)[-1]
