"""Median smoothing splines (He and Ng 1999) through rows of rates, each row fitted alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from skdemog._numerics.arrays import Bools, Floats, Ints
from skdemog._numerics.memory import remembered_rows
from skdemog._numerics.splines.basis import SplineAxis, SplineBasis
from skdemog._numerics.splines.poisson import fit_poisson_splines
from skdemog.exceptions import InputError, Remedy

# The median of a smaller count says little about its mean, and is often zero.
_FEWEST_EXPECTED = 5.0
# The weight, in years of age, of a concave curve's changes of curvature beside those of slope.
_CURVATURE_WEIGHT = 30.0
# The variance of a median over that of a mean, for normal errors.
_MEDIAN_VARIANCE = np.pi / 2


@dataclass(frozen=True, eq=False)
class MedianSplines:
    """A fitted curve for each row, held as its values at the knots."""

    axis: SplineAxis
    """Its centres are the knots: the data's, and the anchors' ages."""
    shape: str
    values: Floats
    variance: Floats
    """Of each fitted log rate, approximately."""
    leverage: Floats
    freedom: Floats
    """The number of cells that each curve passes through (Koenker, Ng and Portnoy 1994)."""
    penalty: Floats
    dispersion: Floats
    converged: Bools

    def log_rates(self, points: Floats) -> Floats:
        """The curves at ``points``, by an interpolation that keeps their shape.

        He and Ng join the knots by straight lines. Under a peak those lose about 5% of the
        births of five-year groups, so the pieces here are curved.
        """
        ages = self.axis.centres
        if np.isin(points, ages).all() or len(ages) == 1:
            return self.values.take(np.searchsorted(ages[:-1], points), axis=1)
        knots, at = (_positions(self.axis, self.shape, x) for x in (ages, points))
        inside = np.clip(at, knots[0], knots[-1])
        if self.shape == "concave":
            logs, slopes = _interpolate_concave(knots, self.values, inside)
        else:
            spline = PchipInterpolator(knots, self.values, axis=1)
            logs, slopes = spline(inside), spline(inside, 1)
        return logs + slopes * (at - inside)


def fit_median_splines(
    rates: Floats,
    exposure: Floats,
    axis: SplineAxis,
    shape: str,
    anchors: dict[float, float],
    penalty: float | None = None,
) -> MedianSplines:
    """Minimise each row's ``sum(weight * |log rate - f|) + penalty * roughness``.

    The input is that of ``fit_poisson_splines``, whose fit is the pilot. It gives the weights,
    stands in for cells with few events or no data, and sets the penalty unless that is given.

    The weights are inverse standard deviations, which are to absolute errors what the inverse
    variances of Hyndman and Ullah are to squared errors.
    """
    pilot = fit_poisson_splines(rates, exposure, SplineBasis(axis))
    guide = pilot.log_rates(axis.centres)
    expected = exposure * np.exp(guide)
    plenty = (expected >= _FEWEST_EXPECTED) & (rates > 0)
    logs = np.where(plenty, np.log(np.where(plenty, rates, 1.0)), guide)
    weights = np.sqrt(np.maximum(expected / pilot.dispersion[:, None], 1e-2))

    knots = np.union1d(axis.centres, list(anchors))
    anchored = SplineAxis(knots, axis.is_age)
    positions, cells = _positions(anchored, shape, knots), np.searchsorted(knots, axis.centres)
    fixed = {int(np.searchsorted(knots, age)): float(np.log(rate)) for age, rate in anchors.items()}
    if penalty is None:
        # The bends that anchors force are no sign of noise, so they count in the pilot's roughness.
        curves = np.empty((len(rates), len(knots)))
        curves[:, cells] = guide
        curves[:, list(fixed)] = list(fixed.values())
        penalties = _choose_penalties(curves, pilot.freedom, positions, shape)
    else:
        penalties = np.full(len(rates), penalty)

    def solve_rows(rows: Floats) -> Floats:
        solve, n = median_solver(positions, cells, shape, fixed), len(cells)
        return np.array([solve(row[:n], row[n:-1], row[-1]) for row in rows])

    settings = "median splines", positions, cells, shape, fixed
    values = remembered_rows(solve_rows, np.column_stack([logs, weights, penalties]), settings)
    noise = np.maximum(1 / weights**2, pilot.variance)
    return MedianSplines(
        axis=anchored,
        shape=shape,
        values=values,
        variance=np.minimum(_MEDIAN_VARIANCE * pilot.variance, noise),
        leverage=pilot.leverage,
        freedom=np.sum(pilot.seen & (np.abs(values[:, cells] - logs) < 1e-5), axis=1, dtype=float),
        penalty=penalties,
        dispersion=pilot.dispersion,
        converged=pilot.converged,
    )


def _positions(axis: SplineAxis, shape: str, points: Floats) -> Floats:
    """Concavity is a matter of age itself; any other shape may use the stretched axis."""
    return points if shape == "concave" else axis.position(points)


def _slopes(positions: Floats) -> Floats:
    return np.diff(np.eye(len(positions)), axis=0) / np.diff(positions)[:, None]


def roughness_rows(positions: Floats, shape: str) -> Floats:
    """Rows whose absolute products with a curve's values add up to its roughness.

    That is He and Ng's total variation of the slope. For a concave curve it is just the first
    slope less the last, which smooths nothing in between, so that of the curvature is added.
    """
    bends = np.diff(_slopes(positions), axis=0)
    if shape != "concave":
        return bends
    curvature = 2 * bends / (positions[2:] - positions[:-2])[:, None]
    return np.vstack([bends.sum(axis=0), _CURVATURE_WEIGHT * np.diff(curvature, axis=0)])


def _choose_penalties(guide: Floats, freedom: Floats, positions: Floats, shape: str) -> Floats:
    """The rate of a Laplace prior whose mean is the pilot's roughness for a degree of freedom."""
    rows = roughness_rows(positions, shape)
    roughness = np.array([np.abs((rows * curve).sum(axis=1)).sum() for curve in guide])
    least = 0.1 / (positions[-1] - positions[0] or 1.0)
    return np.maximum(freedom - 2, 1) / np.maximum(roughness, least)


def median_solver(
    positions: Floats, cells: Ints, shape: str, fixed: dict[int, float]
) -> Callable[[Floats, Floats, float], Floats]:
    """A function from one row's logs, weights and penalty to its values at ``positions``.

    The data lie at ``positions[cells]``. The linear programme is compiled once for all rows.
    """
    import cvxpy as cp

    from skdemog._numerics.splines.programme import Programme

    values = cp.Variable(len(positions))
    weight, weighted = cp.Parameter(len(cells), nonneg=True), cp.Parameter(len(cells))
    strength = cp.Parameter(nonneg=True)
    loss = cp.norm1(cp.multiply(weight, values[cells]) - weighted)
    constraints = [values[knot] == value for knot, value in fixed.items()]
    slopes = _slopes(positions)
    if len(slopes) > 1:
        loss += strength * cp.norm1(roughness_rows(positions, shape) @ values)
    if len(slopes) > 1 and shape == "concave":
        constraints.append(np.diff(slopes, axis=0) @ values <= 0)
    if len(slopes) > 0 and shape == "increasing":
        constraints.append(slopes @ values >= 0)
    problem = cp.Problem(cp.Minimize(loss), constraints)
    programme = Programme(problem, values, [weight, weighted, strength])

    def solve(logs: Floats, weights: Floats, penalty: float) -> Floats:
        entries = np.concatenate([weights, weights * logs, [penalty]])
        status, solution = programme.solve(entries / weights.mean())
        if status != cp.OPTIMAL:
            raise InputError(
                f"The median spline could not be fitted: its solver ended with the status "
                f"{status!r}.",
                Remedy(
                    "Check the rates, the exposure and any anchors, or use the penalized spline."
                ),
            )
        return np.maximum.accumulate(solution) if shape == "increasing" else solution

    return solve


def _interpolate_concave(knots: Floats, values: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Values and slopes of Schumaker's (1983) quadratic spline through concave rows.

    Between two knots the slope falls linearly to that of the chord, and then to the next knot's.
    """
    lengths = np.diff(knots)
    chords = np.diff(values) / lengths
    slopes = np.gradient(values, knots, axis=1, edge_order=2 if len(knots) > 2 else 1)
    piece = np.searchsorted(knots[1:-1], points, side="right")
    above = np.maximum(slopes[:, :-1] - chords, 1e-12)[:, piece]
    below = np.maximum(chords - slopes[:, 1:], 1e-12)[:, piece]
    gone, turn = (points - knots[piece]) / lengths[piece], below / (above + below)
    rise = np.maximum(1 - gone / turn, 0)
    fall = np.maximum(1 - (1 - gone) * (above + below) / above, 0)
    bulge = above * turn * (1 - rise**2 - fall**2) / 2
    logs = values[:, piece] + lengths[piece] * (chords[:, piece] * gone + bulge)
    return logs, chords[:, piece] + above * rise - below * fall
