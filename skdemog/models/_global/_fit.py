"""The global model, as fitted to a panel."""

from collections.abc import Sequence
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from skdemog._base.fit import PooledFit
from skdemog._base.horizon import Horizon
from skdemog._base.summary import Facts
from skdemog._data.panel import Panel
from skdemog._numerics.arrays import Floats
from skdemog._numerics.counts import count_noise_variance
from skdemog._uncertainty.forecast import Forecast, NormalForecast
from skdemog._uncertainty.scale import PowerScale
from skdemog._uncertainty.terms import CellTerm, DeferredTerm, Term
from skdemog.exceptions import InputError
from skdemog.models._global._error_model import ErrorModel
from skdemog.models._global._features import Origins
from skdemog.models._global._history import History
from skdemog.models._global._learner import Learner, Recipe
from skdemog.models._global._past_errors import past_errors


class GlobalFit(PooledFit):
    """Inside, the groups stand in an order that their data give them."""

    def __init__(self, data: Panel, recipe: Recipe) -> None:
        histories = [History.of(surface) for surface in data.surfaces]
        self._order = sorted(range(len(histories)), key=lambda group: histories[group].sort_key())
        self._places = np.argsort(self._order)
        self._training = [histories[group] for group in self._order]
        self._recipe, self._learner = recipe, Learner(recipe, self._training)
        self._has_exposure = data.surfaces[0].exposure is not None
        self._learner.train()
        if self._learner.regressor is None:
            raise InputError(
                "learns from changes, but no group has a positive rate before its last year. Pool "
                "ages, years or populations.",
                subject="GlobalForecaster",
            )
        self._start_from(self._training)
        self.regressor_ = self._learner.regressor
        self.drift_ = pd.Series(self._learner.drift, data.ages.labels, name="drift")
        self.longest_horizon_ = self._learner.longest
        self.n_samples_ = self._learner.n_samples

    def update(self, data: Panel) -> None:
        self._start_from([History.of(data.surfaces[group]) for group in self._order])

    def _start_from(self, histories: list[History]) -> None:
        self._histories, self._start = histories, Origins.latest(histories)
        # Paths are often drawn in batches, so the longest forecast so far is kept.
        self._levels = self._start.levels[:, None]
        vars(self).pop("_sizes", None)

    @cached_property
    def _errors(self) -> ErrorModel:
        """It takes several more fits, which a point forecast does not pay for."""
        past = past_errors(self._recipe, self._training)
        return ErrorModel(past, self._recipe.features, len(self._training))

    @cached_property
    def _sizes(self) -> Floats:
        return self._errors.sizes(self._start)

    def forecast(self, horizons: Sequence[Horizon]) -> Sequence[Forecast]:
        scale, levels = PowerScale(self._recipe.features.kind.power), self._levels
        ahead = [horizons[group].years - horizons[group].time.points[-1] for group in self._order]
        if (longest := max(years[-1] for years in ahead)) >= levels.shape[1]:
            levels = self._levels = self._learner.forecast(self._start, longest)
        rates = [np.exp(own[years]) for own, years in zip(levels, ahead, strict=True)]
        ceilings = scale.of(np.exp(self._learner.ceiling(self._start)))
        slopes = [scale.slope(own) for own in rates]
        terms = cache(lambda: self._errors.terms(self._sizes, ahead, slopes))

        def error(place: int) -> Term:
            return terms()[place]

        def forecast_of(place: int) -> Forecast:
            chance = count_noise_variance(rates[place], self._histories[place].exposure[-1])
            return NormalForecast(
                scale.of(rates[place]),
                [DeferredTerm(partial(error, place))],
                [CellTerm(slopes[place] ** 2 * chance)],
                to_rates=lambda values: scale.rates(np.minimum(values, ceilings[place])),
            )

        return [forecast_of(place) for place in self._places]

    def fitted_rates(self) -> Sequence[Floats]:
        return [np.exp(self._histories[place].levels) for place in self._places]

    def describe(self) -> Facts:
        change, origins = np.expm1(self.drift_), self._errors.origins
        return {
            "Kind": self._recipe.features.kind.name,
            "Regressor": repr(self.regressor_).splitlines(),
            "Training rows": f"{self.n_samples_:,}",
            "Horizons": f"learnt up to {self.longest_horizon_} years, and repeated beyond",
            "Mean drift": f"{change.min():+.2%} to {change.max():+.2%} a year, by age",
            "Past errors": f"from {len(origins)} of the years {origins[0]} to {origins[-1]}, up to "
            f"{self._errors.longest} years ahead",
            "Noise": "Poisson, at the last year's exposure"
            if self._has_exposure
            else "judged from the roughness of the rates",
        }
