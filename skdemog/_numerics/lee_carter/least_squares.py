"""The arithmetic of Lee and Carter (1992): ``log m[t, x] = mean[x] + loadings[x] * index[t]``."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from skdemog._numerics.arrays import Bools, Floats, Ints

_MAX_STEPS = 60
_TOLERANCE = 1e-10


class Component(NamedTuple):
    """One age pattern of change, and its course over time."""

    mean: Floats
    loadings: Floats
    scores: Floats
    """The index, by year."""

    def log_rates(self, scores: Floats | None = None) -> Floats:
        """Years by ages, at the fitted index or at ``scores``."""
        return self.mean + np.outer(self.scores if scores is None else scores, self.loadings)

    def project(self, log_rates: Floats) -> Floats:
        """The least-squares index of each row of ``log_rates``."""
        return (log_rates - self.mean) @ self.loadings / (self.loadings @ self.loadings)


def first_component(log_rates: Floats) -> Component:
    """The mean of a finite years-by-ages table, and the first singular vectors about it."""
    mean = log_rates.mean(axis=0)
    left, sizes, right = np.linalg.svd(log_rates - mean, full_matrices=False)
    return normalize(Component(mean, right[0], left[:, 0] * sizes[0]))


def normalize(component: Component) -> Component:
    """The same rates, with an index that sums to 0 and loadings that sum to 1.

    Loadings that cancel exactly have no such form; their absolute values then sum to 1.
    """
    mean, loadings, scores = component
    total, size = loadings.sum(), np.abs(loadings).sum()
    scale = total if abs(total) > 1e-6 * size else size
    centre = scores.mean()
    return Component(mean + loadings * centre, loadings / scale, (scores - centre) * scale)


def explained_share(log_rates: Floats, component: Component) -> float:
    """The share of the variance about each age's mean that ``component`` accounts for."""
    total = np.sum((log_rates - log_rates.mean(axis=0)) ** 2)
    return float(1 - np.sum((log_rates - component.log_rates()) ** 2) / total) if total else 1.0


def counts(rates: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Events and exposure, both zero where the rate is missing."""
    return np.nan_to_num(rates) * exposure, np.where(np.isnan(rates), 0.0, exposure)


def poisson_deviance(deaths: Floats, expected: Floats) -> float:
    """Twice the log likelihood ratio to a perfect fit. A cell with no exposure adds nothing."""
    return float(2 * np.sum(xlogy(deaths, deaths) - xlogy(deaths, expected) - deaths + expected))


def match_total_deaths(
    component: Component, deaths: Floats, exposure: Floats
) -> tuple[Floats, Bools]:
    """The index that gives each year its total of deaths, and which years have one."""
    return match_totals(component, deaths.sum(axis=1), exposure)


def match_totals(component: Component, totals: Floats, exposure: Floats) -> tuple[Floats, Bools]:
    """The same from the totals alone. The component's mean may have a row for each year."""
    return _solve(component, lambda rates: 1 - totals / (rates * exposure).sum(axis=1))


def match_deaths_by_age(
    component: Component, deaths: Floats, exposure: Floats
) -> tuple[Floats, Bools]:
    """Each year's index by Poisson maximum likelihood, and which years have one."""
    loadings = component.loadings

    def slope(rates: Floats) -> Floats:
        expected = rates * exposure
        return (expected - deaths) @ loadings / ((expected + deaths) @ np.abs(loadings))

    return _solve(component, slope)


def match_measure(
    component: Component, measure: Callable[[Floats], Floats], observed: Floats
) -> tuple[Floats, Bools]:
    """The index that gives each year the positive ``measure`` of its ``observed`` rates."""
    target = measure(observed)
    return _solve(component, lambda rates: np.log(measure(rates) / target))


def _solve(component: Component, mismatch: Callable[[Floats], Floats]) -> tuple[Floats, Bools]:
    """Newton's method for all years at once, from the component's own index.

    With loadings of both signs a year may have two roots or none. Steps are short and must lower
    the mismatch, so they reach the root on the start's side. A year with none keeps its start.
    """

    def at(scores: Floats) -> Floats:
        return mismatch(np.exp(component.log_rates(scores)))

    unit = 1 / np.abs(component.loadings).max()  # Moves no log rate by more than 1.
    scores = component.scores
    reach = np.full(len(scores), unit / 2)
    with np.errstate(all="ignore"):
        error = at(scores)
        for _ in range(_MAX_STEPS):
            searching = (np.abs(error) > _TOLERANCE) & (reach > 1e-9 * unit)
            if not searching.any():
                break
            slope = (at(scores + 1e-6 * unit) - error) / (1e-6 * unit)
            step = np.clip(np.nan_to_num(-error / slope), -reach, reach)
            trial = at(scores + step)
            better = searching & (np.abs(trial) < np.abs(error))
            scores, error = np.where(better, scores + step, scores), np.where(better, trial, error)
            reach = np.where(better, reach, np.abs(step) / 4)
    matched = np.abs(error) <= _TOLERANCE
    return np.where(matched, scores, component.scores), matched


def linearity_ratio(log_rates: Floats, deaths: Floats, exposure: Floats, years: Ints) -> float:
    """Booth, Maindonald and Smith's (2002) measure of how far the index is from a straight line.

    It is the mean deviance with a linear index over that with a free one. The line has the slope
    that the forecast would take, and passes through the index's mean.
    """
    component = first_component(log_rates)
    free = match_deaths_by_age(component, deaths, exposure)[0]
    drift = (free[-1] - free[0]) / (years[-1] - years[0])
    line = free.mean() + drift * (years - years.mean())
    base, total = (
        poisson_deviance(deaths, exposure * np.exp(component.log_rates(scores)))
        for scores in (free, line)
    )
    # The degrees of freedom are (years - 2) times ages, and (years - 2) times (ages - 1).
    ages = log_rates.shape[1]
    rounding = 1e-9 * (deaths.sum() + 1)
    return (total + rounding) / (base + rounding) * max(ages - 1, 1) / ages
