"""One component's model, fitted to the years before a projection starts, and asked for arrays."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.forecaster import fitted_of
from skdemog._base.horizon import Horizon, absolute_horizon
from skdemog._base.model import Model, requirements_of
from skdemog._data.panel import Panel, read_panel
from skdemog._data.plausibility import review_forecast
from skdemog._data.years import TimeAxis
from skdemog._messages.explained import within
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.life_tables.standards import standard_population
from skdemog._numerics.projection.joining import join_paths, joint_root
from skdemog._uncertainty.simulation import draw_paths
from skdemog.exceptions import InputError, Remedy
from skdemog.model_selection._adapter import clone_forecaster
from skdemog.models._ensemble._outside import OutsideModel
from skdemog.projection._people import People, place_codes
from skdemog.projection._schedules import match_groups, period_of, split_pair

# The correlation of the sexes' changes that is expected before any are seen.
_BETWEEN_SEXES = 0.9
# Joining needs each cell's variance, which fewer paths do not give.
_FEWEST_PATHS = 200


def read_component(data: Any, name: str) -> Panel:
    """Rates with their exposure, or migrants."""
    try:
        return read_panel(*split_pair(data, name), as_rates=name != "migration", name=name)
    except InputError as error:
        raise error if name in error.problem else within(f"In {name}: ", error) from None


def before(panel: Panel, name: str, year: int) -> Panel:
    """The rows before ``year``, under plain years and ascending ages."""
    ages = panel.ages.reordered(panel.ages.labels)
    surfaces = []
    for surface in panel.surfaces:
        time = TimeAxis(pd.Index(surface.years, name="year"), surface.years)
        surfaces.append(replace(surface, ages=ages, time=time).take(surface.years < year))
        if not len(surfaces[-1]):
            raise InputError(
                f"A projection from 1 January {year} learns from the years before it, but {name} "
                f"starts in {surface.years[0]}.",
                Remedy(
                    "Give earlier rates, or use project_population for rates that are given.",
                    command_line="Give earlier rates.",
                ),
            )
    return panel.with_surfaces(surfaces)


class Part:
    """A clone of ``model``, fitted to ``data``. Results have a group for each of ``people``'s."""

    def __init__(self, name: str, model: Any, data: Panel, people: People) -> None:
        self.name, self.data, self._step = name, data, people.step
        self._groups = match_groups(data.groups, name, people)
        self._are_rates = name != "migration"
        years = reduce(np.union1d, [surface.years for surface in data.surfaces])
        self.period = period_of(years, name, people)
        if ((people.years[-1] - years) % self.period).any():
            raise InputError(
                f"The periods of {name} must end where the projection starts, in "
                f"{people.years[-1]}; they begin in {first_few(years[::-1])}.",
                Remedy("Label each period by its first year, or start from another year."),
            )
        self.model = clone_forecaster(model, f"{name}_model")
        if not isinstance(self.model, Model):
            self.model = OutsideModel(self.model, signed=not self._are_rates)
        needs = requirements_of(self.model)
        if needs.covariates:
            raise InputError(
                "has covariates, whose future values a projection does not have.",
                Remedy(
                    "Simulate it under your scenario, and give the paths to project_population."
                ),
                subject=f"{name}_model",
            )
        self._is_joint = needs.needs_all_groups or len(data.surfaces) == 1

    def fit(self) -> "Part":
        try:
            self.model.fit(*self.data.data())
        except InputError as error:
            raise within(f"In the model of {self.name}: ", error) from None
        return self

    @property
    def estimator(self) -> Any:
        """The fitted model, of the class that the caller gave."""
        return self.model.forecaster_ if isinstance(self.model, OutsideModel) else self.model

    def predict(self, starts: Ints) -> Floats:
        """One path by groups by steps by ages."""
        return self._by_step(self._array(self.model.predict(self._horizon(starts)), 1))

    def sampler(
        self, starts: Ints, rng: np.random.Generator, bootstrap: bool
    ) -> Callable[[int], Floats]:
        """Draws so many paths by groups by steps by ages. Rates have no observation noise."""
        fitted, years = fitted_of(self.model), self._years(starts)
        forecasts = fitted.forecasts([Horizon(years, time) for time in fitted.origins()])
        if (needs := fitted.requirements).rates:
            points = [forecast.point for forecast in forecasts]
            review_forecast(fitted.given, [years] * len(points), points, needs.kind, needs.left_out)

        def draw(n_paths: int) -> Floats:
            count = n_paths if self._is_joint else max(n_paths, _FEWEST_PATHS)
            # A model that steps through the years is far quicker in one large block.
            paths = draw_paths(forecasts, count, rng, bootstrap, not self._are_rates, count)
            paths = self._array(paths, count)
            if not self._is_joint:
                join_paths(paths, self._root, self._are_rates)
            return self._by_step(paths[:n_paths])

        return draw

    def size(self, n_steps: int) -> int:
        """The numbers in one of its paths."""
        groups = max(len(self.data.surfaces), len(self._groups))
        return groups * n_steps * self._step // self.period * len(self.data.ages)

    def past(self, starts: Ints) -> Floats:
        """Like ``predict``, for steps before the projection.

        These are the observed rates, with missing cells interpolated; the forecast, after a
        group's last year; and NaN for any other year that it lacks.
        """
        years = self._years(starts)
        rates = np.full((1, len(self.data.surfaces), len(years), len(self.data.ages)), np.nan)
        for block, surface in zip(rates[0], self.data.surfaces, strict=True):
            known = surface.take(surface.has_data())
            rows = pd.Index(known.years).get_indexer(years)
            block[rows >= 0] = known.filled(known.values)[rows[rows >= 0]]
        if (later := years > min(surface.years[-1] for surface in self.data.surfaces)).any():
            forecast = self.model.predict(absolute_horizon(pd.Index(years[later])))
            seen = rates[:, :, later]
            rates[:, :, later] = np.where(np.isnan(seen), self._array(forecast, 1), seen)
        return self._by_step(rates)

    def _years(self, starts: Ints) -> Ints:
        return (starts[:, None] + np.arange(0, self._step, self.period)).ravel()

    def _horizon(self, starts: Ints) -> Any:
        return absolute_horizon(pd.Index(self._years(starts)))

    def _array(self, forecast: pd.DataFrame | Floats, n_paths: int) -> Floats:
        values = np.asarray(forecast)
        if not np.isfinite(values.sum()) or (self._are_rates and values.min() < 0):
            raise InputError(
                f"The model of {self.name} must forecast finite numbers, and no negative rate; "
                f"{type(self.estimator).__name__} gives {values.min():g} to {values.max():g}.",
                Remedy("Use a model that works on a log or a power scale."),
            )
        return values.reshape(n_paths, len(self.data.surfaces), -1, len(self.data.ages))

    def _by_step(self, values: Floats) -> Floats:
        if self.period < self._step:
            periods = self._step // self.period
            values = values.reshape(*values.shape[:2], -1, periods, values.shape[-1]).mean(axis=3)
        in_order = np.array_equal(self._groups, np.arange(values.shape[1]))
        return values if in_order else values[:, self._groups]

    @cached_property
    def _root(self) -> Floats:
        """From each group's level: a standardised death rate, total fertility, or all migrants."""
        surfaces = [surface.take(surface.has_data()) for surface in self.data.surfaces]
        years = reduce(np.intersect1d, [surface.years for surface in surfaces])
        ages, weights = self.data.ages, self.data.ages.widths
        if self.name == "mortality":
            weights = standard_population(ages.lower, ages.widths)
        levels = np.array([s.filled(s.values)[np.isin(s.years, years)] @ weights for s in surfaces])
        if self._are_rates and levels.size:
            levels = np.log(levels + levels.mean(axis=1, keepdims=True) / 100)
        return joint_root(levels, years, place_codes(self.data.groups), _BETWEEN_SEXES)
