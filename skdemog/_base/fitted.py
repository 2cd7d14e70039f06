"""A model as fitted to a whole panel: to all groups together, or group by group."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skdemog._base.fit import Fit, JointFit, PooledFit
from skdemog._base.forecaster import Fitted, fitted_attributes, fitted_of, update_checked
from skdemog._base.frameworks import member_table
from skdemog._base.horizon import Horizon
from skdemog._base.requirements import Requirements
from skdemog._base.summary import Facts, describe_data
from skdemog._data.panel import Panel
from skdemog._data.surface import in_order
from skdemog._data.years import TimeAxis
from skdemog._messages.raising import InputTypeError
from skdemog._messages.text import show
from skdemog._numerics.arrays import Floats, interpolate_rows
from skdemog._uncertainty.forecast import Forecast, point_only
from skdemog.exceptions import InputError


class FittedRates(Fitted):
    """Results by group, for years that may lie anywhere."""

    requirements: Requirements
    parts: "Sequence[Together]"
    """One for each fit."""

    @property
    def used(self) -> Panel:
        """The part of the data that the model kept."""
        return self.given.with_surfaces([s for part in self.parts for s in part.used.surfaces])

    @abstractmethod
    def forecasts(self, horizons: Sequence[Horizon]) -> list[Forecast]:
        """Each group's forecast for years that lie after its last year of data."""

    def findings(self) -> list[tuple[str | None, Facts]]:
        """What each fit found, under its group's label if the groups were fitted apart."""
        apart = self.parts[0] is not self
        titles = list(map(show, self.given.labels)) if apart else [None]
        return [(title, part.describe()) for title, part in zip(titles, self.parts, strict=True)]

    def summaries(self) -> list[tuple[str | None, Facts]]:
        """The findings, each after the facts of its data."""
        pairs = zip(self.findings(), self.parts, strict=True)
        return [(title, describe_data(p.given, p.used) | facts) for (title, facts), p in pairs]


class Together(FittedRates):
    """One fit: a ``Fit`` to one population, or a ``JointFit`` to all groups' common years."""

    def __init__(self, fit: Any, given: Panel, usable: Panel, requirements: Requirements) -> None:
        if not isinstance(fit, Fit | JointFit | PooledFit):
            raise InputTypeError(
                f"{requirements.name}._estimate must return an instance of a subclass of "
                f"skdemog.base.Fit; got {type(fit).__name__}."
            )
        self.fit: Any = fit
        self.given, self._usable, self.requirements = given, usable, requirements

    @property
    def parts(self) -> "Sequence[Together]":  # type: ignore[override]
        return [self]

    @property
    def used(self) -> Panel:
        if not (first := getattr(self.fit, "first_row", 0)):
            return self._usable
        return self._usable.with_surfaces([self._usable.surfaces[0].take(slice(first, None))])

    def update(self, panel: Panel) -> None:
        usable = self.requirements.years_to_fit(panel)
        for old, new in zip(self._usable.surfaces, usable.surfaces, strict=True):
            old.time.require_same_step(new.time, "years")
        self.fit.update(usable.surfaces[0] if isinstance(self.fit, Fit) else usable)
        self.given, self._usable = panel, usable

    def attributes(self) -> dict[str, Any]:
        return fitted_attributes(self.fit)

    def origins(self) -> list[TimeAxis]:
        times = super().origins()
        return [min(times, key=lambda time: time.points[-1])] * len(times)

    def forecasts(self, horizons: Sequence[Horizon]) -> list[Forecast]:
        horizon, *others = (own.after(self.used.surfaces[0].time) for own in horizons)
        if horizon.time.covariates is not None and not all(
            np.array_equal(horizon.covariates_by_step(), own.covariates_by_step()) for own in others
        ):
            raise InputError(
                "fits its groups together, so all must have the same scenario. Give it by "
                "year alone.",
                subject=self.requirements.name,
            )
        result = self.fit.forecast(horizon)
        if isinstance(self.fit, JointFit):
            return list(result)
        if not isinstance(result, Forecast):
            result = point_only(result, self.requirements.name)
        self._require_shape("forecast", result.point, len(horizon.years))
        return [result]

    def fitted_rates(self) -> Floats:
        """Groups by the years that were used by ages."""
        rates = in_order(self.fit.fitted_rates())
        if isinstance(self.fit, JointFit):
            return rates
        self._require_shape("fitted_rates", rates, len(self.used.surfaces[0]))
        return rates[None]

    def points(self, horizons: Sequence[Horizon]) -> list[Floats]:
        years, known = horizons[0].years, self.used.surfaces[0].time.points
        ahead = years > known[-1]
        blocks = np.full((len(self.given.surfaces), len(years), len(self.given.ages)), np.nan)
        if ahead.any():
            forecasts = self.forecasts([horizon.take(ahead) for horizon in horizons])
            blocks[:, ahead] = [forecast.point for forecast in forecasts]
        if (within := ~ahead & (years >= known[0])).any():
            fitted = self.fitted_rates()
            blocks[:, within] = [interpolate_rows(years[within], known, rows) for rows in fitted]
        return list(blocks)

    def describe(self) -> Facts:
        facts: Mapping[str, Any] = self.fit.describe()
        return {
            str(heading): list(map(str, value)) if isinstance(value, list) else str(value)
            for heading, value in facts.items()
        }

    def _require_shape(self, hook: str, rates: Floats, n_years: int) -> None:
        if rates.shape != (wanted := (n_years, len(self.given.ages))):
            raise InputError(
                f"{type(self.fit).__name__}.{hook} must give a row for each year and a column for "
                f"each age, {wanted}; got the shape {rates.shape}."
            )


class Pooled(Together):
    """One ``PooledFit`` to all groups, each of which is forecast from its own last year."""

    def origins(self) -> list[TimeAxis]:
        return [surface.time for surface in self.given.surfaces]

    def forecasts(self, horizons: Sequence[Horizon]) -> list[Forecast]:
        pairs = zip(horizons, self.used.surfaces, strict=True)
        return list(self.fit.forecast([own.after(surface.time) for own, surface in pairs]))

    def points(self, horizons: Sequence[Horizon]) -> list[Floats]:
        known = [surface.time.points for surface in self.used.surfaces]
        blocks = [np.full((len(own.years), len(self.given.ages)), np.nan) for own in horizons]
        ahead = [own.years > years[-1] for own, years in zip(horizons, known, strict=True)]
        if any(rows.any() for rows in ahead):
            # The groups are forecast together, so one that is asked for no later year gets one.
            asked = [
                own.take(rows) if rows.any() else replace(own, years=years[-1:] + 1)
                for own, rows, years in zip(horizons, ahead, known, strict=True)
            ]
            for block, rows, forecast in zip(blocks, ahead, self.forecasts(asked), strict=True):
                block[rows] = forecast.point[: rows.sum()]
        if not all(rows.all() for rows in ahead):
            for i, fitted in enumerate(self.fit.fitted_rates()):
                within = ~ahead[i] & (horizons[i].years >= known[i][0])
                blocks[i][within] = interpolate_rows(horizons[i].years[within], known[i], fitted)
        return blocks


class GroupByGroup(FittedRates):
    """A fitted clone of the model for each group."""

    def __init__(self, models: list[Any], given: Panel, requirements: Requirements) -> None:
        self.models, self.given, self.requirements = models, given, requirements

    @property
    def parts(self) -> Sequence[Together]:  # type: ignore[override]
        return [fitted_of(model) for model in self.models]

    def update(self, panel: Panel) -> None:
        for model, surface in zip(self.models, panel.surfaces, strict=True):
            update_checked(model, Panel([surface]))
        self.given = panel

    def attributes(self) -> dict[str, Any]:
        return {
            "forecasters_": member_table(self.models, self.given.groups, ["forecasters"]),
            "_by_group_only": set(self.parts[0].attributes()),
        }

    def forecasts(self, horizons: Sequence[Horizon]) -> list[Forecast]:
        return [part.forecasts([own])[0] for part, own in zip(self.parts, horizons, strict=True)]

    def points(self, horizons: Sequence[Horizon]) -> list[Floats]:
        return [part.points([own])[0] for part, own in zip(self.parts, horizons, strict=True)]
