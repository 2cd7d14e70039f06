"""The global model, as fitted to a panel."""

from collections.abc import Sequence
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from skdemog._base.fit import PooledFit
from skdemog._base.horizon import Horizon
from skdemog._base.summary import Facts
from skdemog._data.panel import Panel
from skdemog._messages.raising import warn
from skdemog._numerics.arrays import Floats
from skdemog._numerics.counts import count_noise_variance, latest_exposure
from skdemog._uncertainty.forecast import Forecast, NormalForecast
from skdemog._uncertainty.scale import PowerScale
from skdemog._uncertainty.terms import CellTerm, DeferredTerm, Term
from skdemog.exceptions import InputError
from skdemog.models._global._error_model import ErrorModel
from skdemog.models._global._features import Origins
from skdemog.models._global._history import History
from skdemog.models._global._learner import HORIZONS, Learner, Recipe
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
        drift = self._learner.shrunk(self._learner.drift, 1)
        self.drift_ = pd.Series(drift, data.ages.labels, name="drift")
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
        past = past_errors(self._recipe, self._training, self._learner.trust)
        return ErrorModel(past, self._recipe.features, len(self._training))

    @cached_property
    def _sizes(self) -> Floats:
        return self._errors.sizes(self._start)

    def forecast(self, horizons: Sequence[Horizon]) -> Sequence[Forecast]:
        scale, levels = PowerScale(self._recipe.features.kind.power), self._levels
        ahead = [horizons[group].years - horizons[group].time.points[-1] for group in self._order]
        if (longest := max(years[-1] for years in ahead)) >= levels.shape[1]:
            levels = self._levels = self._learner.forecast(self._start, longest)
        self._warn_if_too_far(int(longest))
        rates = [np.exp(own[years]) for own, years in zip(levels, ahead, strict=True)]
        ceilings = scale.of(np.exp(self._learner.ceiling(self._start)))
        slopes = [scale.slope(own) for own in rates]
        terms = cache(lambda: self._errors.terms(self._sizes, ahead, slopes))

        def error(place: int) -> Term:
            return terms()[place]

        def forecast_of(place: int) -> Forecast:
            exposure = latest_exposure(self._histories[place].exposure)
            chance = count_noise_variance(rates[place], exposure)
            return NormalForecast(
                scale.of(rates[place]),
                [DeferredTerm(partial(error, place))],
                [CellTerm(slopes[place] ** 2 * chance)],
                to_rates=lambda values: scale.rates(np.minimum(values, ceilings[place])),
            )

        return [forecast_of(place) for place in self._places]

    def _warn_if_too_far(self, horizon: int) -> None:
        learnt = self.longest_horizon_
        if learnt < HORIZONS[-1] and horizon > 2 * learnt:
            warn(
                f"The history is too short for a forecast {horizon} years ahead: GlobalForecaster "
                f"has learnt from changes over no more than {_years(learnt)}. The forecast and its "
                "prediction intervals rest largely on assumptions. Add earlier years or "
                f"populations with longer histories, or forecast up to {2 * learnt} years ahead."
            )

    def fitted_rates(self) -> Sequence[Floats]:
        return [np.exp(self._histories[place].levels) for place in self._places]

    def describe(self) -> Facts:
        change, origins = np.expm1(self.drift_), self._errors.origins
        when = f"{len(origins)} of the years {origins[0]} to " if len(origins) > 1 else ""
        facts: dict[str, str | list[str]] = {
            "Kind": self._recipe.features.kind.name,
            "Regressor": repr(self.regressor_).splitlines(),
            "Training rows": f"{self.n_samples_:,}",
            "Horizons": f"learnt up to {_years(self.longest_horizon_)}, and repeated beyond",
            "Mean drift": f"{change.min():+.2%} to {change.max():+.2%} a year, by age",
            "Past errors": f"from {when}{origins[-1]}, up to {_years(self._errors.longest)} ahead",
            "Noise": "Poisson, at the latest exposure"
            if self._has_exposure
            else "judged from the roughness of the rates",
        }
        if min(self._learner.trust, self._errors.trust) < 1:
            facts["Short history"] = (
                f"the data have a weight of {self._learner.trust:.0%} in the trend, and "
                f"{self._errors.trust:.0%} in the growth of errors"
            )
        return facts


def _years(count: int) -> str:
    return f"{count} year{'s' * (count != 1)}"
