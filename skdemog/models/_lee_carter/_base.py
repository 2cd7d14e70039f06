"""What the Lee-Carter family shares: one age pattern of change, and a forecast of its index."""

from abc import abstractmethod
from copy import deepcopy
from typing import Any, Self

import numpy as np
import pandas as pd

from skdemog._base.fit import Fit
from skdemog._base.frameworks import as_frame
from skdemog._base.horizon import Horizon
from skdemog._base.model import Model
from skdemog._base.sktime_state import note_data
from skdemog._base.summary import Facts
from skdemog._data.merge import locate_groups, merge_panels
from skdemog._data.panel import Panel
from skdemog._data.surface import Surface
from skdemog._data.years import TimeAxis
from skdemog._messages.raising import naming_group, warn
from skdemog._messages.text import year_ranges
from skdemog._numerics.arrays import Bools, Floats
from skdemog._numerics.lee_carter.least_squares import Component
from skdemog._uncertainty.forecast import Forecast, NormalForecast, Terms, point_only
from skdemog._uncertainty.terms import FactorTerm
from skdemog.exceptions import FitWarning, Remedy
from skdemog.models._lee_carter._totals import (
    YearTotals,
    as_blank_rates,
    fit_to_join,
    match_index,
    require_exposure,
    require_new_years,
)
from skdemog.models._parts._jump_off import JumpOff, check_jump_off
from skdemog.models._parts._scores import Components, ScoreModel
from skdemog.timeseries import RandomWalk


class IndexModel(Model):
    """A model whose fit is an ``IndexFit``."""

    jump_off: str

    def _check_options(self) -> None:
        check_jump_off(self.jump_off)

    def _default_for(self, slot: str) -> Any:
        return RandomWalk() if slot == "score_forecaster" else None

    def predict_index(self, fh: Any = None, X: Any = None) -> pd.Series:
        """The forecast index, on the scale of ``index_``; the arguments are as for ``predict``."""
        horizons = self._resolve(fh, X)
        pairs = zip(self._fitted.parts, horizons, strict=True)
        values = [part.fit.index_at(horizon) for part, horizon in pairs]
        return pd.Series(np.concatenate(values), self._rows(horizons), name="index")

    def update_from_totals(self, totals: Any, X: Any) -> Self:
        """Add years for which only the total number of deaths or births is known.

        Totals are often published a year or two before the counts by age. Each such year gets the
        value of the index at which the model's rates, times the exposure, add up to its total
        (Bell 1997, section 4.2). The time series model of the index is then fitted again, and
        horizons count from the last year that has rates or a total. The age patterns ``mean_`` and
        ``loadings_`` do not change.

        The years may also lie before the fitted years, or in a gap between them. They are kept
        through ``update`` until it brings their rates by age.

        Parameters
        ----------
        totals : Series
            The deaths or births at all the fitted ages together, by year, or by group and year.
        X : DataFrame
            The exposure of those years by age, and any columns that ``covariates`` names.

        Returns
        -------
        self
            The updated model.

        Examples
        --------
        >>> from skdemog.datasets import load_denmark_mortality
        >>> from skdemog.models import LeeCarter
        >>> rates, exposure = load_denmark_mortality(sex="male")
        >>> deaths = (rates * exposure).sum(axis=1)
        >>> model = LeeCarter(jump_off="observed").fit(rates.loc[:2010], exposure)
        >>> model.update_from_totals(deaths.loc[2011:], exposure).predict(2).index.tolist()
        [2013, 2014]
        """
        self.check_is_fitted()
        given = self._fitted.given
        blank, counts = as_blank_rates(totals, given)
        frame = None if X is None else as_frame(X, "X")[0]
        new = self._read(blank, frame)
        require_exposure(new, blank.index, frame)
        places = locate_groups(given.groups, new.groups).tolist()
        added = dict(zip(places, YearTotals.of_groups(new, blank.index, counts), strict=True))
        for place, own in added.items():
            with naming_group(given.labels[place]):
                require_new_years(own, given.surfaces[place], self.exclude_years)
        self._add_totals(merge_panels(given, fit_to_join(new, given)), added)
        return self

    def _add_totals(self, panel: Panel, totals: dict[int, YearTotals]) -> None:
        # The old fit stays in place until the new one has succeeded.
        fitted = deepcopy(self._fitted)
        for place, own in totals.items():
            with naming_group(panel.labels[place]):
                fitted.parts[place].fit.add_totals(own)
        fitted.update(panel)
        self._hold(fitted)
        note_data(self, self._data)

    def _take_in(self, panel: Panel, update_params: bool) -> None:
        held = [part.fit.totals for part in self._fitted.parts]
        super()._take_in(panel, update_params)
        if update_params:  # A new fit has not seen the totals.
            pairs = enumerate(zip(held, panel.surfaces, strict=True))
            kept = {k: left for k, (own, data) in pairs if own and (left := own.unknown_in(data))}
            if kept:
                self._add_totals(panel, kept)


class IndexFit(Fit):
    """``log m[t, x] = mean[x] + loadings[x] * index[t]``; a subclass says how it is estimated."""

    _totals_move_index = True

    def __init__(self, data: Surface, start: Component, jump_off: str, forecaster: Any) -> None:
        self.component = start
        self.mean_ = pd.Series(start.mean, data.ages.labels, name="mean")
        self.loadings_ = pd.Series(start.loadings, data.ages.labels, name="loadings")
        self.unmatched_years_: list[Any] = []
        self.totals: YearTotals | None = None
        self._forecaster = forecaster
        self._take_index(data)
        self.jump_off = JumpOff(jump_off, self._residuals(), data.time.positions)
        self._move_jump_off()
        self._fit_index_model()

    @abstractmethod
    def _find_index(self, data: Surface) -> tuple[Floats, Bools]:
        """Each year's index, given the mean and the loadings; and which years were matched."""

    def _residuals(self) -> Floats:
        """Those from which the error of the jump-off is judged."""
        return self.data.log_rates(quiet=True) - self.component.log_rates()

    def update(self, data: Surface) -> None:
        self._take_index(data)
        self._move_jump_off()
        self.totals = self.totals and self.totals.without(data.time)
        self.scores.update(*self._index_series())

    def add_totals(self, totals: YearTotals) -> None:
        """Take in years that have a total alone, and fit the model of the index again."""
        totals.review(self.data, self._expected_rates(totals.time), self.first_row > 0)
        self.totals = totals if self.totals is None else self.totals.then(totals)
        self._fit_index_model()

    def _fit_index_model(self) -> None:
        self.scores = ScoreModel(self._forecaster, *self._index_series(), pd.Index(["index"]))
        self.score_forecaster_ = self.scores.forecaster

    def _index_series(self) -> tuple[Floats, TimeAxis]:
        """The index of all years that have one, as a column; it also becomes ``index_``."""
        index, time = self.component.scores, self.data.time
        if self.totals is not None and self._totals_move_index:
            added = match_index(self.totals, self._trend(self.totals.time))
            index, time = self.totals.joined(added, index, time)
        self.index_ = pd.Series(index, time.labels, name="index")
        return index[:, None], time

    def _trend(self, time: TimeAxis) -> Component:
        """The model in other years: with the jump-off's shift, and an index that keeps its pace."""
        years, known, index = time.points, self.data.years, self.component.scores
        pace = (index[-1] - index[0]) / (known[-1] - known[0])
        guess = np.interp(years, known, index) + pace * (years - years.clip(known[0], known[-1]))
        mean = self.component.mean + np.outer(years > known[-1], self.jump_off.shift)
        return Component(mean, self.component.loadings, guess)

    def _expected_rates(self, time: TimeAxis) -> Floats:
        return np.exp(self._trend(time).log_rates())

    def _move_jump_off(self) -> None:
        if self.jump_off.is_observed:
            residuals = self.data.log_rates(quiet=True) - self.component.log_rates()
            self.jump_off.move(self.data, residuals[-1])

    def _take_index(self, data: Surface) -> None:
        index, matched = self._find_index(data)
        self.data, self.component = data, self.component._replace(scores=index)
        unmatched = data.time.labels[~matched].tolist()
        if new := [year for year in unmatched if year not in self.unmatched_years_]:
            warn(
                f"No value of the index matches the data of {year_ranges(new)}, so the "
                "least-squares index is kept there; see unmatched_years_. This happens when the "
                "loadings have both signs, or a year has no events.",
                Remedy(
                    "Fit a shorter period, or use LeeCarter(adjust='none').",
                    command_line="Fit a shorter period, or use --model lee-carter.",
                ),
                category=FitWarning,
            )
        self.unmatched_years_ = unmatched

    def forecast(self, horizon: Horizon) -> Forecast:
        if self.totals is not None and horizon.years[0] <= self.totals.time.points[-1]:
            # Years that have a total are in the past, for which only rates are ever asked.
            return point_only(self._rates_at(horizon), type(self).__name__)
        return self._forecast(horizon)

    def _forecast(self, horizon: Horizon) -> Forecast:
        return self.log_forecast(horizon)

    def _rates_at(self, horizon: Horizon) -> Floats:
        return np.exp(self.component.log_rates(self.index_at(horizon)) + self.jump_off.shift)

    def log_forecast(self, horizon: Horizon) -> NormalForecast:
        scores = self.scores.at(horizon)
        index = scores.mean[:, 0]
        errors, noise = self._other_errors(horizon.steps, index)
        errors = {"index": FactorTerm(scores, self.component.loadings[None])} | errors
        return NormalForecast(self.component.log_rates(index) + self.jump_off.shift, errors, noise)

    def _other_errors(self, steps: Floats, index: Floats) -> tuple[Terms, Terms]:
        """The errors other than the index's, given its forecast; and the noise."""
        return self.jump_off.terms(steps)

    def fitted_rates(self) -> Floats:
        return np.exp(self.component.log_rates())

    def components(self) -> Components:
        return Components(self.component.mean, self.component.loadings[None], self.scores)

    def index_at(self, horizon: Horizon) -> Floats:
        return self.scores.values_at(horizon)[:, 0]

    def describe(self) -> Facts:
        facts: Facts = {"Index model": self.scores.describe()[0]}
        if self.totals is not None:
            facts["Years with a total only"] = year_ranges(self.totals.time.labels)
        if self.unmatched_years_:
            facts["Index not matched"] = year_ranges(self.unmatched_years_)
        return facts | {"Jump-off": self.jump_off.choice}
