"""Warnings about a fit that should not be taken as it stands."""

import numpy as np

from skdemog._data.surface import Surface
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog._numerics.cohort.fitting import Estimates
from skdemog._numerics.cohort.links import Logit
from skdemog.exceptions import FitWarning, Remedy

# At ages 55-89 no national cohort effect comes near this: a factor of 2.7 in the rate.
_LARGEST_COHORT_EFFECT = 1.0
# An age's total of deaths is misfitted if it is off by this factor, on this many deaths.
_MISFIT, _ENOUGH_DEATHS = 2.0, 50

# In logs: a rise against the past trend, a miss after an update, and a false standard deviation.
_RISE, _MISS, _FALSE_SPREAD = np.log(1.2), np.log(1.2), 0.25

_SIMPLER = Remedy("Try fewer ages, more years, or a model with fewer terms.")


def review(name: str, data: Surface, estimates: Estimates, hunt_villegas: bool) -> None:
    """Warn of what the link changed in ``data``, and of the fit's gravest fault."""
    table, parameters = estimates.observed, estimates.parameters
    if isinstance(table.link, Logit) and (n_high := np.sum(table.design.used & (data.values > 2))):
        warn(
            "A central rate above 2 means more deaths than people at the start of the year, so "
            "the logit link takes such a cell's probability of dying as 1. The number of such "
            f"cells is {n_high}.",
            Remedy("Leave out the oldest ages, or pass {}.", link="log"),
        )
    observed, expected = (
        d.sum(axis=0) for d in (table.deaths, table.at_risk * table.mean(parameters))
    )
    larger, smaller = np.maximum(observed, expected), np.minimum(observed, expected)
    misfitted = (larger > _MISFIT * smaller) & (larger > _ENOUGH_DEATHS)
    effect = np.abs(parameters.cohorts).max(initial=0) * np.abs(parameters.cohort_loadings).mean()
    remedy = _SIMPLER if hunt_villegas else Remedy("Pass {}.", hunt_villegas=True)
    if not estimates.converged:
        problem = "did not converge: its likelihood was still rising when the fit stopped."
    elif misfitted.any() and not table.design.static:
        problem = (
            "has no static age term, and its age functions miss the deaths by a factor of over "
            f"{_MISFIT:g} at age {first_few(data.ages.labels[misfitted])}."
        )
        remedy = Remedy(
            "Fit it to older ages, as in rates.loc[:, 55:89], or use Plat.",
            command_line="Fit it to older ages with --ages 55-89, or use --model plat.",
        )
    elif effect > _LARGEST_COHORT_EFFECT:
        problem = (
            f"has a cohort effect of {effect:.1f}, which multiplies a rate many times over. "
            "Its terms then mostly cancel each other, and may not go on doing so in a forecast."
        )
    elif estimates.is_shrunk and not estimates.has_prior_deaths:
        problem = (
            "has no maximum of the likelihood on these data, so its cohort effects are shrunk "
            "towards zero by a weak prior."
        )
    else:
        return
    warn(f"{name} {problem}", remedy, category=FitWarning)


def review_update(name: str, data: Surface, fitted: Floats) -> None:
    """Kept index models may forecast the youngest cohorts badly, which the last year shows."""
    assert data.exposure is not None
    observed, expected = (
        np.nan_to_num(rates[-1] * data.exposure[-1]) for rates in (data.values, fitted)
    )
    bounds = expected * np.exp([[-_MISS], [_MISS]]) + np.sqrt(expected) * [[-2], [2]]
    missed = ((observed < bounds[0]) | (observed > bounds[1])) & ~np.isnan(data.values[-1])
    if missed.any():
        warn(
            f"With its parameters kept, {name} misses the rates of {data.time.labels[-1]} by over "
            f"a fifth at age {first_few(data.ages.labels[missed])}, and so will its forecast.",
            Remedy("Fit it again, with {}.", update_params=True),
            category=FitWarning,
        )


def review_rise(name: str, data: Surface, fitted: Floats, forecast: Floats) -> None:
    """Cohort effects can reverse an age's trend, which the level of all ages does not show."""
    rising = (fitted[-1] < fitted[0]) & (forecast > np.exp(_RISE) * fitted[-3:].mean(axis=0)).any(
        axis=0
    )
    if rising.any():
        warn(
            f"{name} raises the rates at age {first_few(data.ages.labels[rising])} by over a "
            "fifth, though they have fallen. Its cohort effects are then taking the place of a "
            "trend, and may not last.",
            Remedy("Compare it with a model that has no cohort term."),
            category=FitWarning,
        )


def review_chance(name: str, data: Surface, n_indexes: int, steps: float) -> None:
    """An index estimated from few events has an error, which a random walk adds up year by year."""
    assert data.exposure is not None
    events = np.nansum(data.values * data.exposure) / len(data)
    if 2 * steps * n_indexes / events > _FALSE_SPREAD**2:
        warn(
            f"With about {events:,.0f} events a year, the period indexes of {name} change largely "
            "by chance, which a random walk mistakes for a persistent change. At this horizon "
            "its prediction intervals are too wide.",
            Remedy(
                "Pass period_forecaster=AutoARIMA(order=(0, 1, 1), constant=True), which tells "
                "transitory noise from persistent change, or use AutoForecaster.",
                command_line="Use --model auto.",
            ),
            category=FitWarning,
        )
