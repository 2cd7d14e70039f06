"""A Kalman filter for counts by age, which tells shocks from trends."""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from skdemog._numerics.arrays import Floats
from skdemog._numerics.state_space.dynamics import Dynamics, State, Step

# A year's shock is none, or one of these multiples of its usual shape, each as likely.
_SHOCK_SIZES = np.array([0.0, 0.05, 0.1, 0.3, 1.0, 3.0])
_SHOCK_VARIANCES = _SHOCK_SIZES[:, None] ** 2
# The chance of a shock after an ordinary year, and after a rise that was a shock.
_SHOCK_STARTS, _SHOCK_GOES_ON = 0.05, 0.8
# A cell this many standard deviations from what its year and its past imply is a stray one.
_STRAY_BEYOND = 4.0
# The likelihood is expanded between the expected count and the observed one, nearer the latter
# the more this many events are exceeded. At the expected count, a war would be overshot; at the
# observed count, a zero would have no weight and small populations would be biased upwards.
_TRUSTED_EVENTS = 20.0
_MOST_EXPANSIONS = 10
# The volatility starts at 1, with the weight of this many years, and forgets over its memory.
_PRIOR_YEARS, _VOLATILITY_MEMORY, _LEAST_VOLATILITY = 5.0, 30.0, 0.02
# The geometric mean of a year's mean squared error, when its arithmetic mean is 1.
_USUAL_RATIO = 0.8
_NO_EVENTS = 1e-12


class Shocks(NamedTuple):
    """What a rare, large change looks like, and how much of it is expected to last."""

    shapes: Floats
    """A root of its covariance over age: shapes by ages."""
    rise_lasts: float
    fall_lasts: float
    stray_lasts: float = 0.02
    """A trace of a stray cell reaches the level, so that one that stays is believed in time."""

    def over(self, years: float) -> "Shocks":
        """What shows in a mean of several years is more likely to last than one bad year is."""
        rise, stray = (1 - (1 - share) ** years**2 for share in (self.rise_lasts, self.stray_lasts))
        return self._replace(rise_lasts=rise, stray_lasts=stray)


class Track(NamedTuple):
    """What the filter knew after each year. Arrays have a row for each, and logs by age."""

    years: Floats
    means: Floats
    """Of the whole state."""
    doubts: Floats
    """The variance of the level."""
    volatilities: Floats
    shocks: Floats
    """The mean over ages of the year's shock, or 0 if it probably had none."""
    last_doubt: Floats
    """The covariance of the last year's level."""

    @property
    def levels(self) -> Floats:
        return self.means[:, : self.doubts.shape[1]]


def filter_curves(
    dynamics: Dynamics,
    shocks: Shocks,
    state: State,
    years: Floats,
    rates: Floats,
    exposure: Floats,
) -> Track:
    """Take in each row of ``rates`` in turn; ``state`` is the prior for the first.

    ``rates * exposure`` is Poisson about the level plus the year's departures. NaN is missing.
    """
    step, n_ages = cache(partial(Step, dynamics)), rates.shape[1]
    volatility, chance, rows = _Volatility(), _SHOCK_STARTS, []
    gaps = np.diff(years, prepend=years[0])
    shocks = shocks.over(float(np.median(gaps[1:])))
    passing = dynamics.passing + dynamics.scatter * np.eye(n_ages)
    state = State(state.mean, state.covariance.copy())
    for gap, seen, at_risk in zip(gaps, rates, exposure, strict=True):
        if gap:
            state = step(gap).move(state, volatility.value)
        signal = state.covariance[:n_ages, :n_ages] + volatility.value**2 * passing
        year = _Year(state.mean[:n_ages], signal, seen, at_risk)
        if gap:
            volatility.observe(year.errors, signal.diagonal(), year.noise, gap)
        state, shock = _observe(shocks, state, year, chance)
        chance = _SHOCK_STARTS + (_SHOCK_GOES_ON - _SHOCK_STARTS) * shock.probability * (
            shock.size > 0
        )
        doubt = state.covariance.diagonal()[:n_ages].copy()
        rows.append((state.mean, doubt, volatility.value, shock.size * (shock.probability > 0.5)))
    means, doubts, volatilities, sizes = map(np.array, zip(*rows, strict=True))
    last_doubt = state.covariance[:n_ages, :n_ages].copy()
    return Track(years, means, doubts, volatilities, sizes, last_doubt)


class _Volatility:
    """A running mean, in logs, of how far each year's errors exceed the size that was claimed."""

    def __init__(self) -> None:
        self.value, self._evidence = 1.0, 0.0

    def observe(self, errors: Floats, signal: Floats, noise: Floats, gap: float) -> None:
        total = signal + noise
        shares = signal / total
        # A year whose errors are mostly chance in the counts says little.
        worth, ratio = (np.array([shares, errors**2 / total]) @ shares / shares.sum()).tolist()
        self._evidence = self._evidence * math.exp(-gap / _VOLATILITY_MEMORY) + worth**2
        surprise = math.log(min(max(ratio / _USUAL_RATIO, 0.05), 12))
        self.value *= math.exp(worth * surprise / (_PRIOR_YEARS + self._evidence) / 2)
        self.value = max(self.value, _LEAST_VOLATILITY)


def working_errors(
    log_rates: Floats, rates: Floats, exposure: Floats, about: Floats | None = None
) -> tuple[Floats, Floats]:
    """Errors in ``log_rates`` and their variances: a normal stand-in for the Poisson likelihood.

    It is expanded about the counts ``about``, if they are given. Zero counts are ordinary data. A
    missing cell has no error and a vast variance.
    """
    known = ~np.isnan(rates)
    expected = np.where(known, np.maximum(np.exp(log_rates) * exposure, _NO_EVENTS), _NO_EVENTS)
    counts = np.where(known, rates * exposure, expected)
    if about is None:
        about = expected * (counts + _TRUSTED_EVENTS) / (expected + _TRUSTED_EVENTS)
    about = np.where(known, about, expected)
    return np.log(about / expected) + counts / about - 1, 1 / about


class _Year:
    """One year's errors, and their covariance: that of the ``signal``, and the counts' noise."""

    def __init__(self, level: Floats, signal: Floats, rates: Floats, exposure: Floats) -> None:
        self.signal, self._data = signal, (level, rates, exposure)
        self.errors, self.noise = working_errors(*self._data)
        self._whiten()

    def _whiten(self) -> None:
        total = self.signal.copy()
        total.ravel()[:: len(total) + 1] += self.noise
        factor, failed = lapack.dpotrf(total.T, lower=1, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("The covariance of a year's rates has no Cholesky factor.")
        self.whitener: Floats = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        self.white = self.whitener @ self.errors
        self.pull = self.white @ self.whitener
        """The errors times their precision."""

    def widen(self, extra: Floats) -> None:
        self.signal = self.signal + extra
        self._whiten()

    def expand_again(self) -> None:
        """Where little was known, the estimate may land far from the point of expansion."""
        _, rates, exposure = self._data
        for _ in range(_MOST_EXPANSIONS):
            distance = self.noise * (rates * exposure - self.pull) - 1
            if not (np.abs(distance) >= 0.7).any():
                break
            about = np.exp(np.clip(np.nan_to_num(distance), -1.5, 1.5)) / self.noise
            self.errors, self.noise = working_errors(*self._data, np.maximum(about, _NO_EVENTS))
            self._whiten()


class _Shock(NamedTuple):
    """The posterior of a year's shock."""

    probability: float
    variance: float = 0.0
    size: float = 0.0
    """Its mean over ages."""
    absorbed: Floats | None = None
    """Rows ``A`` such that it takes ``A.T @ A`` from the errors' precision."""


def _observe(shocks: Shocks, state: State, year: _Year, chance: float) -> tuple[State, _Shock]:
    """The state after a year. The covariance of the one before is used up."""
    (mean, covariance), n_ages = state, len(year.errors)
    shock = _weigh_shock(year, shocks.shapes, chance)
    # A shock and stray cells are extra variance in this year, of which a share enters the level.
    if (strays := _stray_variances(year, shock)).any():
        covariance[:n_ages, :n_ages] += np.diag(shocks.stray_lasts * np.minimum(strays, 0.25))
        year.widen(np.diag(strays))
        shock = _weigh_shock(year, shocks.shapes, chance)
    if shock.variance:
        extra = shock.variance * (shocks.shapes.T @ shocks.shapes)
        lasts = shocks.rise_lasts if shock.size > 0 else shocks.fall_lasts
        covariance[:n_ages, :n_ages] += lasts * extra
        year.widen(extra)
    year.expand_again()
    gain = blas.dtrmm(1.0, year.whitener, covariance[:n_ages].T, side=1, lower=1, trans_a=1)
    covariance -= gain @ gain.T
    return State(mean + gain @ year.white, covariance), shock


def _weigh_shock(year: _Year, shapes: Floats, chance: float) -> _Shock:
    white = shapes @ year.whitener.T
    strengths, axes, _ = lapack.dsyev(white @ white.T)
    seen = white @ year.white @ axes
    spreads = 1 + _SHOCK_VARIANCES * np.maximum(strengths, 0)
    odds = (_SHOCK_VARIANCES / spreads * seen**2 - np.log(spreads)).sum(axis=1) / 2
    odds[0] += math.log((1 - chance) / chance * (len(odds) - 1))
    chances = np.exp(odds - odds.max())
    chances /= chances.sum()
    if (probability := float(1 - chances[0])) <= 0.02:
        return _Shock(probability)
    variance = float(chances @ _SHOCK_SIZES) ** 2
    shares = variance / (1 + variance * np.maximum(strengths, 0))
    weights = year.noise**-0.5
    size = float(axes @ (shares * seen) @ shapes @ weights / weights.sum())
    return _Shock(probability, variance, size, (axes * np.sqrt(shares)).T @ white @ year.whitener)


def _stray_variances(year: _Year, shock: _Shock) -> Floats:
    """Extra variance for each cell that is far from its forecast given the year's other cells."""
    pull, precision = year.pull, np.einsum("ij,ij->j", year.whitener, year.whitener)
    if shock.absorbed is not None:
        pull = pull - shock.absorbed @ year.errors @ shock.absorbed
        precision = np.maximum(precision - (shock.absorbed**2).sum(axis=0), 1e-12)
    excess = np.maximum(pull**2 / precision - _STRAY_BEYOND**2, 0) / precision
    # A few events where hardly any were expected are no sign of an error.
    return excess * (year.noise < 1 / _TRUSTED_EVENTS)


def first_level(rates: Floats, exposure: Floats, prior: Floats) -> Floats:
    """A curve of log rates to start from: the posterior mode for the first rows, pooled.

    ``prior`` is the covariance of the curve about a constant.
    """
    events = np.cumsum(np.nansum(rates * exposure, axis=1))
    rows = max(5, int(np.searchsorted(events, 1000)) + 1)
    rates, exposure = rates[:rows], exposure[:rows]
    at_risk = np.sum(exposure, axis=0, where=~np.isnan(rates))
    counts = np.nansum(rates * exposure, axis=0)
    with np.errstate(invalid="ignore"):
        pooled = counts / at_risk
    centre = np.mean(np.log(pooled[counts > 0]))
    level = np.log(np.where(counts > 0, pooled, np.min(pooled[counts > 0])))
    for _ in range(30):
        errors, noise = working_errors(level, pooled, at_risk)
        weights = np.linalg.solve(prior + np.diag(noise), level + errors - centre)
        change = np.clip(centre + prior @ weights - level, -2, 2)
        level += change
        if np.abs(change).max() < 1e-3:
            break
    return level
