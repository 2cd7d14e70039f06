"""Penalised Poisson splines through rows of rates, each row fitted alone."""

from dataclasses import dataclass

import numpy as np

from skdemog._numerics.arrays import Bools, Floats
from skdemog._numerics.memory import remembered_rows
from skdemog._numerics.splines.basis import SplineBasis
from skdemog._numerics.splines.kernel import load_kernel
from skdemog._numerics.splines.penalties import spline_penalties

# The prior on the penalty adds so many degrees of freedom, which keeps it above zero.
_PRIOR_FREEDOM = 0.5
# The dispersion is drawn towards 1 as if by so many cells, for curves that leave few to spare.
_PRIOR_CELLS = 4.0
# A rate is at least this many events over the whole row's exposure: zeros cannot show less.
_FEWEST_EVENTS = 0.1
# Where a row has no data, its log rate strays no further than this from what the data support.
_REACH = 1.5


@dataclass(frozen=True, eq=False)
class PoissonSplines:
    """A fitted curve for each row."""

    basis: SplineBasis
    coefficients: Floats
    rising_from: float | None
    seen: Bools
    """The cells that had data."""
    floor: Floats
    variance: Floats
    """Of each fitted log rate, ignoring the constraint."""
    leverage: Floats
    penalty: Floats
    dispersion: Floats
    converged: Bools

    @property
    def freedom(self) -> Floats:
        """The effective degrees of freedom."""
        return self.leverage.sum(axis=1)

    def log_rates(self, points: Floats) -> Floats:
        """The curves at ascending ``points``: rows by points."""
        logs = self.basis.curves(self.coefficients, points)
        if not self.seen.all():
            self._limit_reach(logs, points)
        if self.rising_from is not None:  # A flat stretch is flat only up to rounding.
            rising = points >= self.rising_from
            logs[:, rising] = np.maximum.accumulate(logs[:, rising], axis=1)
        return np.maximum(logs, self.floor[:, None])

    def _limit_reach(self, logs: Floats, points: Floats) -> None:
        """Hold each curve near its value at its first and last data, and down in a gap."""
        centres = self.basis.axis.centres
        fitted = self.basis.curves(self.coefficients, centres)
        ends = self.seen.argmax(axis=1), len(centres) - 1 - self.seen[:, ::-1].argmax(axis=1)
        for end, outer, side in zip(ends, (0, -1), (np.less, np.greater), strict=True):
            beyond = side(points, centres[end, None]) & ~self.seen[:, [outer]]
            edge = np.take_along_axis(fitted, end[:, None], axis=1)
            np.copyto(logs, np.clip(logs, edge - _REACH, edge + _REACH), where=beyond)
        highest = np.where(self.seen, fitted, -np.inf).max(axis=1, keepdims=True)
        np.minimum(logs, highest + _REACH, out=logs, where=~self.seen.all(axis=1, keepdims=True))


def fit_poisson_splines(
    rates: Floats,
    exposure: Floats,
    basis: SplineBasis,
    rising_from: float | None = None,
    penalty: float | None = None,
) -> PoissonSplines:
    """Minimise each row's ``deviance + penalty * roughness + tension``; see ``Penalties``.

    A missing cell is 0 in both tables, and each row has some exposure. The penalty, unless given,
    maximises the free fit's marginal quasi-likelihood (Wood and Fasiolo 2017), with a dispersion
    of at least 1.

    Hyndman and Ullah weight log rates by observed deaths, which drops the zeros and so biases
    small populations upwards. These iterations weight by fitted deaths, the inverse variance.
    """
    n, size = rates.shape[1], basis.size
    fits = remembered_rows(
        lambda rows: _fit_rows(rows[:, :n].copy(), rows[:, n:].copy(), basis, rising_from, penalty),
        np.hstack([rates, exposure]),
        ("Poisson splines", basis.axis.centres, basis.axis.is_age, rising_from, penalty),
    )
    chosen, dispersion, converged, floor = fits[:, -4:].T
    return PoissonSplines(
        basis=basis,
        coefficients=fits[:, :size],
        rising_from=rising_from,
        seen=exposure > 0,
        floor=floor,
        variance=fits[:, size : size + n],
        leverage=fits[:, size + n : -4],
        penalty=chosen,
        dispersion=dispersion,
        converged=converged > 0,
    )


def _fit_rows(
    rates: Floats,
    exposure: Floats,
    basis: SplineBasis,
    rising_from: float | None,
    penalty: float | None,
) -> Floats:
    """Side by side: coefficients, variances, leverages, the kernel's three results, the floor."""
    penalties, seen = spline_penalties(basis), exposure > 0
    shape = np.exp(basis.design() @ penalties.standard)
    one_event = shape / (exposure * shape).sum(axis=1, keepdims=True)
    # A row with no events at all gets half of one, spread over its ages.
    rates = np.where(rates.any(axis=1, keepdims=True), rates, 0.5 * seen * one_event)
    tables = _cell_tables(rates, exposure, one_event)
    coefficients = np.empty((len(rates), basis.size))
    results = np.tile([0.3 if penalty is None else penalty, 1.0, 0.0], (len(rates), 1))
    load_kernel().fit_rows(
        tables,
        basis.compact_design(),
        (penalties.roughness, penalties.tension, penalties.standard),
        basis.rising_from(rising_from),
        (_PRIOR_FREEDOM, penalties.assumed_roughness(tables[:, 0].sum(axis=1)), _PRIOR_CELLS),
        penalty is None,
        coefficients,
        results,
        (np.empty((5, basis.size, basis.size)), np.empty((3, basis.size)), np.empty(len(shape))),
    )
    logs, variance = tables[:, 4], tables[:, 5]
    leverage = variance * exposure * np.exp(np.where(seen, logs, 0))
    smallest = np.where(rates > 0, rates, np.inf).min(axis=1)
    floor = np.log(_FEWEST_EVENTS * np.minimum(1 / exposure.sum(axis=1), smallest))
    return np.column_stack([coefficients, results[:, 1:2] * variance, leverage, results, floor])


def _cell_tables(rates: Floats, exposure: Floats, one_event: Floats) -> Floats:
    """The kernel's six lines of cells for each row. ``one_event`` is a curve that expects one."""
    counts, seen = rates * exposure, exposure > 0
    per_event = 1 / np.where(seen, exposure, 1.0)
    for_zero = np.minimum(0.3 * per_event, counts.sum(axis=1, keepdims=True) * one_event)
    logs = np.log(np.where(rates > 0, rates, for_zero))
    ceilings = np.where(seen, np.log(rates + per_event), np.inf)
    return np.stack([counts, exposure, logs, ceilings, logs, np.zeros(rates.shape)], axis=1)
