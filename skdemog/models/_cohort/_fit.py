"""A model of the family, as fitted to one population."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdemog._base.summary import Facts
from skdemog._numerics.arrays import Bools, Floats
from skdemog._numerics.cohort.cells import number_cohorts
from skdemog._numerics.cohort.fitting import COHORT_SPREAD, Estimates, fit_model
from skdemog._numerics.cohort.links import LINKS
from skdemog._numerics.lee_carter.poisson import PRIOR_EVENTS, excess_residuals
from skdemog._uncertainty.forecast import Terms
from skdemog._uncertainty.terms import CellTerm, DeferredTerm, Term, level_term
from skdemog.base import Fit, Horizon, NormalForecast, ResidualTerm, Surface, count_noise
from skdemog.models._cohort._effects import Effects
from skdemog.models._cohort._layout import Layout, birth_years, cohort_axis, lay_out
from skdemog.models._cohort._refits import Refits
from skdemog.models._cohort._review import review, review_chance, review_rise, review_update
from skdemog.models._cohort._structure import Structure
from skdemog.models._parts._counts import counts_for
from skdemog.models._parts._jump_off import JumpOff
from skdemog.timeseries import RandomWalk


class Options(NamedTuple):
    """What every model of the family lets its user set."""

    name: str
    link: str
    min_cohort_years: int
    forecasters: tuple[Any, Any]
    """Of the period indexes, and of the cohort effects."""
    jump_off: str
    n_bootstrap: int
    rng: np.random.Generator


class CohortFit(Fit):
    """``GeneralizedAPC`` describes the fitted attributes."""

    def __init__(self, data: Surface, structure: Structure, options: Options) -> None:
        self.data, self.options, self.link = data, options, LINKS[options.link]
        deaths, exposure = self._counts()
        functions = structure.loadings(data.ages), structure.cohort_loadings(data.ages)
        self.design, rows, cohorts = self._lay_out(structure.static, *functions)
        estimates = fit_model(
            self.design, self.link, deaths[rows], exposure[rows], structure.hunt_villegas
        )
        review(options.name, data.take(rows), estimates, structure.hunt_villegas)
        axes = data.ages.lower, data.time.take(rows), cohort_axis(cohorts)
        self.effects = Effects(estimates.parameters, *axes, options.forecasters)
        self._take_statistics(estimates, rows)
        self._take_effects()
        self.jump_off = JumpOff(options.jump_off, self._residuals(), data.time.positions)
        self._move_jump_off()
        self.refits = None
        if options.n_bootstrap:
            self.refits = Refits(estimates, self.effects, options.n_bootstrap, options.rng)
        self.n_failed_refits_ = self.refits.n_failed if self.refits else 0

    def forecast(self, horizon: Horizon) -> NormalForecast:
        predictor = self.effects.predictor(horizon.years, horizon.scenario) + self.jump_off.shift
        rates = self.link.to_rates(predictor)
        if self.effects.cohort and self.data.covariates is None:
            ends = self.effects.predictor(self.data.time.points[[0, -3, -2, -1]])
            review_rise(self.options.name, self.data, self.link.to_rates(ends), rates)
        chance = count_noise(self.data, rates).variance()
        observation = CellTerm(chance * self.link.stretch(predictor))
        errors, noise = self.jump_off.terms(
            horizon.steps, (self._misfit, {"observation": observation})
        )
        errors = self.effects.errors(horizon.years, horizon.scenario) | errors
        if (period := errors.get("period")) and isinstance(self.period_forecaster_, RandomWalk):
            errors["period"] = DeferredTerm(lambda: self._reviewed(period, horizon))
        if refits := self.refits:
            anchored = self.jump_off.shift != 0
            errors["parameters"] = DeferredTerm(lambda: refits.term(horizon, anchored))
        return NormalForecast(predictor, errors, noise, to_rates=self.link.to_rates)

    def fitted_rates(self) -> Floats:
        return self.link.to_rates(self.effects.predictor(self.data.time.points))

    def update(self, data: Surface) -> None:
        """Keep all that depends on age, and the effects of the cohorts that have one."""
        self.data, old, known = data, self.effects.parameters, self.effects.cohorts.points
        design, rows, _ = self._lay_out(False, old.loadings, old.cohort_loadings)
        births = birth_years(data.time.points[rows], data.ages.lower)
        offset, is_new = np.broadcast_to(old.level, births.shape), design.cohort_of >= 0
        if len(known):
            is_new &= births > known[-1]
            offset = offset + old.cohort_loadings * np.interp(births, known, old.cohorts) * ~is_new
        cohorts, cohort_of = number_cohorts(births, is_new)
        design = replace(design, cohort_of=cohort_of, offset=offset)
        deaths, exposure = self._counts()
        new = fit_model(design, self.link, deaths[rows], exposure[rows]).parameters
        effects, cohorts = np.append(old.cohorts, new.cohorts), np.append(known, cohorts)
        self.effects.extend(new.indexes, data.time.take(rows), effects, cohort_axis(cohorts))
        self._take_effects()
        self._move_jump_off()
        if self.effects.cohort and not self.jump_off.is_observed:
            review_update(self.options.name, data, self.fitted_rates())

    def describe(self) -> Facts:
        state = "" if self.converged_ else " (not converged)"
        facts: Facts = {
            "Likelihood": self.link.description,
            "Deviance": f"{self.deviance_:,.1f}{state}",
            "Parameters": f"{self.n_parameters_:,}, for {self.n_cells_:,} cells",
            "AIC, BIC": f"{self.aic_:,.1f}; {self.bic_:,.1f}",
        }
        if self._priors:
            facts["Prior"] = self._priors
        if self.effects.period:
            facts["Period indexes"] = self.effects.period.describe()
        if self.effects.cohort:
            first, last = self.effects.cohorts.points[[0, -1]]
            facts["Cohorts"] = f"born {first} to {last}; {self.effects.cohort.describe()[0]}"
        if self.refits:
            kept, failed = len(self.refits.kept), self.refits.n_failed
            facts["Bootstrap"] = f"{kept:,} refits kept, {failed:,} failed"
        return facts | {"Jump-off": self.jump_off.choice}

    def _reviewed(self, walk: Term, horizon: Horizon) -> Term:
        review_chance(self.options.name, self.data, len(self.effects.names), horizon.steps[-1])
        return walk

    def _counts(self) -> tuple[Floats, Floats]:
        return counts_for(self.options.name, self.data, "to turn rates into counts")

    def _lay_out(self, static: bool, loadings: Floats, cohort_loadings: Floats) -> Layout:
        name, fewest = self.options.name, self.options.min_cohort_years
        return lay_out(name, self.data, static, loadings, cohort_loadings, fewest)

    def _take_statistics(self, estimates: Estimates, rows: Bools) -> None:
        residuals = np.full(self.data.values.shape, np.nan)
        residuals[rows] = estimates.deviance_residuals
        self.deviance_residuals_ = self.data.frame(residuals)
        self.deviance_, self.converged_ = float(np.nansum(residuals**2)), estimates.converged
        self.n_parameters_ = estimates.n_parameters
        self.n_cells_ = int(estimates.observed.design.used.sum())
        self.log_likelihood_ = estimates.log_likelihood
        self.aic_ = 2 * self.n_parameters_ - 2 * self.log_likelihood_
        self.bic_ = float(np.log(self.n_cells_)) * self.n_parameters_ - 2 * self.log_likelihood_
        self._priors = [
            *[f"{PRIOR_EVENTS} events at each age, since zeros are common"]
            * estimates.has_prior_deaths,
            *[f"cohort effects have a standard deviation of {COHORT_SPREAD}"] * estimates.is_shrunk,
        ]
        table, parameters = estimates.observed, estimates.parameters
        relative = excess_residuals(table.deaths, table.at_risk * table.mean(parameters))
        excess = relative * self.link.stretch(table.design.predictor(parameters))
        # With no static term, a model can miss an age on the same side year after year.
        bias = excess.mean(axis=0)
        self._misfit: Terms = {"model": ResidualTerm(excess - bias), "mean": level_term(bias**2)}

    def _take_effects(self) -> None:
        effects, ages = self.effects, self.data.ages.labels
        level, loadings, indexes, cohort_loadings, cohorts = effects.parameters
        self.age_effects_ = pd.Series(level, ages, name="age effect")
        self.period_loadings_ = pd.DataFrame(loadings.T, ages, effects.names)
        self.period_effects_ = pd.DataFrame(indexes, effects.years.labels, effects.names)
        self.cohort_loadings_ = pd.Series(cohort_loadings, ages, name="cohort loading")
        self.cohort_effects_ = pd.Series(cohorts, effects.cohorts.labels, name="cohort effect")
        self.period_forecaster_ = effects.period and effects.period.forecaster
        self.cohort_forecaster_ = effects.cohort and effects.cohort.forecaster

    def _residuals(self) -> Floats:
        """On the scale of the link. Missing cells lie on the fit."""
        deaths, exposure = self._counts()
        at_risk = self.link.at_risk(deaths, exposure)
        expected = at_risk * self.link.mean(self.effects.predictor(self.data.time.points))
        return self.link.crude(deaths, at_risk) - self.link.crude(expected, at_risk)

    def _move_jump_off(self) -> None:
        if self.jump_off.is_observed:
            last = self.data.values[-1]
            observed = self.link.from_rates(np.where(last > 0, last, np.nan))
            fitted = self.effects.predictor(self.data.time.points[-1:])[0]
            self.jump_off.move(self.data, np.nan_to_num(observed - fitted))
