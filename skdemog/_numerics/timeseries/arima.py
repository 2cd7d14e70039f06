"""An ARIMA process with known coefficients: its predictions, forecasts and sample paths."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.timeseries.kernel import load_kernel, workspace
from skdemog._numerics.timeseries.shocks import Draw, triangular_factor


class Filtered(NamedTuple):
    """What the Kalman filter leaves, for shocks of variance one."""

    table: Floats
    """For each time: the prediction of each row, their variance, and the gains."""
    next_covariance: Floats
    ar: Floats
    """With its differences, and as long as the state."""
    response: Floats
    """To a unit shock, as long as the state."""


@dataclass(frozen=True)
class Process:
    """``ar(B) (1 - B)^d y = ma(B) e``. A polynomial is ``1 + c[0] B + ...`` on both sides."""

    ar: Floats
    d: int
    ma: Floats

    @property
    def order(self) -> tuple[int, int, int]:
        return len(self.ar), self.d, len(self.ma)

    @property
    def state_size(self) -> int:
        return max(len(self.ar) + self.d, len(self.ma) + 1)

    def impulse_response(self, n: int) -> Floats:
        """The effect of a unit shock, at once and over the next ``n - 1`` steps."""
        result = np.empty(n)
        load_kernel().impulse_response(self.ma, self.ar, result)
        for _ in range(self.d):
            result = result.cumsum()
        return result

    def filter(self, rows: Floats) -> Filtered:
        """Run the Kalman filter along each row; the last one's NaN are gaps in all."""
        (width, n), size = rows.shape, self.state_size
        work = workspace(n + size + 1, width + 1 + size, 2 * size + 1, 0)
        if not load_kernel().run_filter(self.ar, self.ma, self.d, rows, 0, work):
            raise ValueError(f"The autoregression must be stationary; got {-self.ar}.")
        table, square, vectors, _ = work
        return Filtered(table[:n], square[:size, :size], vectors[0, :size], vectors[1, :size])


@dataclass(frozen=True)
class Arima:
    """A process plus a regression: on a trend whose ``d``-th difference is one, and covariates."""

    process: Process
    constant: float | None
    """The trend's coefficient; None if there is none."""
    coefficients: Floats
    """Those of the covariates."""
    covariance: Floats
    """Of the constant, with zeros if there is none, and the coefficients."""
    sigma2: float
    log_likelihood: float
    aicc: float
    residuals: Floats

    def predictions(self, values: Floats, covariates: Floats) -> tuple[Floats, Floats, Floats]:
        """The prediction, from the values before it, at each time that ``covariates`` has a row.

        Returns the mean, its variance at known parameters, and the error that the regression adds,
        as weights on independent standard normal numbers.
        """
        n, count = len(covariates), covariates.shape[1] + 1
        rows = np.full((count + 1, n), np.nan)
        rows[0], rows[1:-1], rows[-1, : len(values)] = (
            trend(n, self.process.d),
            covariates.T,
            values,
        )
        table = self.process.filter(rows).table
        unforeseen, variances = rows[:-1].T - table[:, :count], table[:, count + 1]
        mean = table[:, count] + unforeseen @ np.array([self.constant or 0.0, *self.coefficients])
        variances = self.sigma2 * variances if self.sigma2 else np.zeros(len(mean))
        return mean, variances, unforeseen @ covariance_factor(self.covariance)

    def sample_errors(self, values: Floats, n_steps: int, draw: Draw) -> Floats:
        """Forecast errors at known parameters, paths by steps."""
        filtered, size = self.process.filter(values[None].copy()), self.process.state_size
        start = triangular_factor(filtered.next_covariance)
        first = start @ draw(size)
        errors = np.zeros((n_steps + size, first.shape[1]))
        errors[:size] = first
        weights, ar = filtered.response[:, None], filtered.ar[::-1]
        for t, shocks in enumerate(draw(n_steps - 1), 1):
            last = t + size - 1
            errors[last] = -ar @ errors[last - size : last]
            errors[t : last + 1] += weights * shocks
        return self.sigma2**0.5 * errors[:n_steps].T


def trend(n: int, d: int) -> Floats:
    """The regressor whose ``d``-th difference is one."""
    times = np.arange(n, dtype=float)
    return times if d == 1 else times**d / max(d, 1)


def covariance_factor(covariance: Floats) -> Floats:
    """``F`` with ``F @ F.T`` equal to ``covariance``, whose variables may be on any scales."""
    spread = np.sqrt(covariance.diagonal())
    if len(spread) == 1:
        return spread[:, None]
    varies = spread > 0
    spread[~varies] = 1
    correlation = covariance / np.outer(spread, spread)
    np.fill_diagonal(correlation, varies)  # Or rounding would choose the directions' signs.
    sizes, directions = np.linalg.eigh(correlation)
    return spread[:, None] * directions * np.sqrt(np.maximum(sizes, 0))
