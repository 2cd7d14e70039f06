"""The stepwise choice of an ARIMA order (Hyndman and Khandakar 2008)."""

import math
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.timeseries.arima import Arima, Process
from skdemog._numerics.timeseries.kernel import load_kernel
from skdemog._numerics.timeseries.likelihood import (
    FINE,
    FULL_RADIUS,
    ROUGH,
    SAFE_RADIUS,
    Estimate,
    Likelihood,
    aicc,
    regress,
    to_angles,
)

_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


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
    likelihoods = {c: Likelihood(values, d, c, limits, radius, covariates) for c in constants}
    estimate, constant = _Search(likelihoods, *limits).run()
    return Choice(
        Process(estimate.ar, d, estimate.ma), constant, estimate.angles, radius, covariates
    )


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
    fits = []
    for constant in _constants(scope, d):
        likelihood = Likelihood(values, d, constant, (p, q), regressors=covariates)
        angles, ar, ma, log_likelihood = likelihood.maximise_thoroughly(p, q)
        score = aicc(log_likelihood, p + q + likelihood.n_regressors, likelihood.n)
        choice = Choice(Process(ar, d, ma), constant, angles, FULL_RADIUS, covariates)
        fits.append((score, constant, choice))
    return min(fits)[-1]


class _Search:
    def __init__(self, likelihoods: dict[bool, Likelihood], max_p: int, max_q: int) -> None:
        self.likelihoods, self.max_p, self.max_q = likelihoods, max_p, max_q
        self.tried: dict[tuple[int, int, bool], Estimate] = {}
        self.best, self.score = (0, 0, next(iter(likelihoods))), math.inf

    def run(self) -> tuple[Estimate, bool]:
        """The chosen model, and whether it has a constant."""
        self._walk()
        p, q, constant = self.best
        likelihood, rough = self.likelihoods[constant], self.tried[self.best]
        fine = likelihood.maximise(p, q, rough.angles, FINE)
        return fine if _is_safe(fine, likelihood.radius) else rough, constant

    def _walk(self) -> None:
        """Start from the best of five models, and take any step that lowers the AICc."""
        constant = self.best[2]
        start = 2 if self.likelihoods[constant].n >= 10 else 1
        for p, q in ((min(start, self.max_p), min(start, self.max_q)), (0, 0), (1, 0), (0, 1)):
            self._improves(p, q, constant)
        self._improves(0, 0, not constant)
        while True:
            p, q, constant = self.best
            moved = any(self._improves(p + i, q + j, constant) for i, j in _MOVES)
            if not (moved or self._improves(p, q, not constant)):
                return

    def _improves(self, p: int, q: int, constant: bool) -> bool:
        key, likelihood = (p, q, constant), self.likelihoods.get(constant)
        if likelihood is None or key in self.tried:
            return False
        if not (0 <= p <= self.max_p and 0 <= q <= self.max_q):
            return False
        estimate = self.tried[key] = likelihood.maximise(p, q, None, ROUGH)
        score = aicc(estimate.log_likelihood, p + q + likelihood.n_regressors, likelihood.n)
        if not (score < self.score and _is_safe(estimate, likelihood.radius)):
            return False
        self.best, self.score = key, score
        return True


def _is_safe(estimate: Estimate, radius: float) -> bool:
    """Are all roots clear of the unit circle?"""
    if to_angles(estimate.ma, SAFE_RADIUS) is None:
        return False
    return radius <= SAFE_RADIUS or to_angles(estimate.ar, SAFE_RADIUS) is not None
