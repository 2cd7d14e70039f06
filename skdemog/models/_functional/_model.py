"""The functional model of Hyndman and Ullah (2007): its fit, forecast and error terms."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdemog._base.fit import Fit
from skdemog._base.horizon import Horizon
from skdemog._base.model import Model
from skdemog._base.summary import Facts, describe_log_rule
from skdemog._data.options import check_choice
from skdemog._data.surface import Surface
from skdemog._messages.text import year_ranges
from skdemog._numerics.arrays import Floats
from skdemog._uncertainty.forecast import Forecast, NormalForecast, Terms
from skdemog._uncertainty.terms import DeferredTerm, FactorTerm, ResidualTerm
from skdemog.models._parts._curves import ScaledCurves
from skdemog.models._parts._jump_off import JumpOff, check_jump_off
from skdemog.models._parts._scores import Components, ScoreModel
from skdemog.models._parts._transformers import Part


class Steps(NamedTuple):
    """The four unfitted steps of a functional model."""

    smoother: Any
    scale: Any
    decomposer: Any
    score_forecaster: Any


class FunctionalModel(Model):
    """A model whose fit is a ``FunctionalFit``; a subclass names the steps."""

    jump_off: str
    intervals: str

    def _check_options(self) -> None:
        check_jump_off(self.jump_off)
        check_choice("intervals", self.intervals, ("normal", "bootstrap"))

    @property
    def scores_(self) -> pd.DataFrame:
        """The scores of the fitted years: years by components."""
        self.check_is_fitted()
        models, groups = [part.fit.scores for part in self._fitted.parts], self._fitted.given.groups
        frames = [pd.DataFrame(one.scores, one.time.labels, one.names) for one in models]
        return frames[0] if groups is None else pd.concat(frames, keys=groups, names=groups.names)

    def predict_variance_terms(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """The four terms of Hyndman and Ullah's equation (10), on the model's scale.

        Columns are ``(term, age)``, so ``result["scores"]`` is a frame by year and age. The terms
        are ``"mean"`` (smoothing error in the mean curve), ``"scores"`` (their forecast variance),
        ``"model"`` (what the components leave out) and ``"observation"`` (the noise in an observed
        rate, at the last fitted year's exposure). Their sum is the forecast variance.
        """
        horizons = self._resolve(fh, X, ahead_only=True)
        forecasts: list[Any] = self._fitted.forecasts(horizons)
        groups = [forecast.variances() for forecast in forecasts]
        frames = {name: self._frame([own[name] for own in groups], horizons) for name in groups[0]}
        return pd.concat(frames, axis=1, names=["term"])


class FunctionalFit(Fit):
    """Smooth, rescale, decompose, and forecast the scores."""

    def __init__(self, data: Surface, steps: Steps, jump_off: str, intervals: str) -> None:
        self._bootstrap = intervals == "bootstrap"
        self._curves = curves = ScaledCurves(steps.smoother, steps.scale, data)
        self._decomposer = parts = Part(
            "decomposer", steps.decomposer, data.with_values(curves.values)
        )
        names = parts.columns
        if names is None:
            names = pd.Index([f"score_{k + 1}" for k in range(parts.output.shape[1])])
        self.scores = ScoreModel(steps.score_forecaster, parts.output, data.time, names)
        self._centre, self._basis = parts.linear_basis()
        fitted, self.year_weights = parts.invert(parts.output), parts.year_weights
        self._is_linear = not parts.is_foreign or np.allclose(
            self._centre + parts.output @ self._basis, fitted, atol=1e-8
        )
        usual = self.year_weights > 0
        self._residuals = (curves.values - fitted)[usual]
        residuals = curves.residuals(fitted) if jump_off == "observed" else np.zeros(fitted.shape)
        self._jump_off = JumpOff(jump_off, residuals[usual], data.time.positions[usual])
        self._jump_off.move(data, residuals[-1])
        self.smoother_, self.scale_ = curves.smoother.estimator, curves.scale.estimator
        self.decomposer_, self.score_forecaster_ = parts.estimator, self.scores.forecaster

    def update(self, data: Surface) -> None:
        self._curves.update(data)
        scores = self._decomposer.transform(data.with_values(self._curves.values))
        self.scores.update(scores, data.time)
        if self._jump_off.is_observed:
            self._jump_off.move(data, self._curves.residuals(self._decomposer.invert(scores))[-1])

    def forecast(self, horizon: Horizon) -> Forecast:
        scores, curves = self.scores.at(horizon), self._curves
        mean = self._decomposer.invert(scores.mean) + self._jump_off.shift
        errors: Terms = {"mean": curves.mean_error(self.year_weights)}
        noise: Terms = {}
        # With no smoother, what the components leave out holds the observation noise.
        (errors if curves.is_smoothed else noise)["model"] = ResidualTerm(self._residuals)
        noise["observation"] = curves.noise(mean)
        errors, noise = self._jump_off.terms(horizon.steps, (errors, noise))
        factors = DeferredTerm(lambda: FactorTerm(scores, self._linear_basis()))
        errors = {"mean": errors["mean"], "scores": factors} | errors
        forecast = NormalForecast(mean, errors, noise, to_rates=curves.to_rates)
        forecast.bootstrap = self._bootstrap
        return forecast

    def _linear_basis(self) -> Floats:
        if not self._is_linear:
            raise NotImplementedError(
                "Prediction intervals and sample paths need a decomposer whose inverse is "
                "linear, as PCA's is. Wrap the model in CalibratedForecaster, which learns "
                "prediction intervals from past errors."
            )
        return self._basis

    def fitted_rates(self) -> Floats:
        return self._curves.to_rates(self._decomposer.invert(self.scores.scores))

    def components(self) -> Components | None:
        scale = "log" if self._curves.is_log else None if self.scale_ is None else "transformed"
        parts = Components(self._centre, self._basis, self.scores, scale, self.decomposer_)
        return parts if self._is_linear else None

    def describe(self) -> Facts:
        facts: Facts = {}
        if self._curves.is_log and not self._curves.is_smoothed:
            facts |= describe_log_rule([self._curves.data])
        if hasattr(self.decomposer_, "outlier_years_"):
            facts["Outlying years"] = year_ranges(self.decomposer_.outlier_years_)
        shares = getattr(self.decomposer_, "explained_variance_ratio_", None)
        if shares is not None:
            facts["Variance shares"] = ", ".join(f"{share:.1%}" for share in shares)
        facts["Score models"] = [f"{k}: {line}" for k, line in enumerate(self.scores.describe(), 1)]
        facts["Jump-off"] = self._jump_off.choice
        return facts
