"""The sktime pipelines that ``*`` builds from our transformers."""

from typing import Any

import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.compose import TransformedTargetForecaster
from sktime.transformations.compose import TransformerPipeline

from skdemog._base.callers import refuse_later_steps
from skdemog._base.forecaster import LabelledForecaster
from skdemog._base.frameworks import SklearnMember, score
from skdemog._base.parts import takes_exposure
from skdemog._data.covariates import without
from skdemog._data.regressors import warn_of_unused


class CurvePipeline(SklearnMember, TransformerPipeline):
    """sktime's pipeline of transformers, which becomes a ``CurveForecastPipeline`` on ``*``."""

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, BaseForecaster):
            return CurveForecastPipeline(other.__rmul__(self).steps)
        result = TransformerPipeline(self.steps) * other
        return CurvePipeline(result.steps) if isinstance(result, TransformerPipeline) else result


class CurveForecastPipeline(SklearnMember, TransformedTargetForecaster):
    """sktime's forecasting pipeline, which keeps exposure and intervals from being misused."""

    score = score

    def __mul__(self, other: Any) -> Any:
        return as_curve_pipeline(super().__mul__(other))

    def __rmul__(self, other: Any) -> Any:
        return as_curve_pipeline(super().__rmul__(other))

    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Any:
        is_dropped = isinstance(X, pd.DataFrame) and not self.get_tag("capability:exogenous")
        if is_dropped and isinstance(last := self.forecaster_, LabelledForecaster):
            warn_of_unused(last, X, pd.DataFrame(y).columns)
        return super().fit(y, X, fh)

    def _fit(self, y: Any, X: Any, fh: Any) -> "CurveForecastPipeline":
        self._ages, scores = y.columns if isinstance(y, pd.DataFrame) else pd.Index([]), y
        for _, step in self.transformers_pre_:
            scores = step.fit_transform(X=scores, y=X)
        self.forecaster_.fit(y=scores, X=self._for_forecaster(X), fh=fh)
        for _, step in self.transformers_post_:
            y = step.fit_transform(X=y, y=X)
        return self

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> "CurveForecastPipeline":
        for _, step in self.transformers_pre_:
            y = step.update(X=y, y=X, update_params=update_params).transform(X=y, y=X)
        self.forecaster_.update(y=y, X=self._for_forecaster(X), update_params=update_params)
        for _, step in self.transformers_post_:
            y = step.update(X=y, y=X, update_params=update_params).transform(X=y, y=X)
        return self

    def _for_forecaster(self, X: Any) -> Any:
        """``X`` less the exposure, if one of sktime's forecasters would take it for regressors."""
        ages = getattr(self, "_ages", ())  # On a panel, each group's clone has them.
        if not (isinstance(X, pd.DataFrame) and len(ages) > 1 and set(ages) <= set(X.columns)):
            return X
        return X if takes_exposure(self.forecaster_) else without(X, ages)

    def predict(self, fh: Any = None, X: Any = None) -> Any:
        return super().predict(fh, self._for_forecaster(X))

    def predict_quantiles(self, fh: Any = None, X: Any = None, alpha: Any = None) -> Any:
        self._require_sound_intervals()
        return super().predict_quantiles(fh, self._for_forecaster(X), alpha)

    def predict_interval(self, fh: Any = None, X: Any = None, coverage: Any = 0.9) -> Any:
        self._require_sound_intervals()
        return super().predict_interval(fh, self._for_forecaster(X), coverage)

    def predict_var(self, fh: Any = None, X: Any = None, cov: bool = False) -> Any:
        self._require_sound_intervals()
        return super().predict_var(fh, self._for_forecaster(X), cov)

    def predict_proba(self, fh: Any = None, X: Any = None, marginal: bool = True) -> Any:
        from skdemog._base.distribution import distribution_of

        return distribution_of(self, fh, X)

    def _require_sound_intervals(self) -> None:
        for name, step in self.transformers_pre_:
            if not getattr(step, "_keeps_ages", False):
                raise NotImplementedError(
                    "This pipeline cannot give prediction intervals. It would pass each score's "
                    f"quantile through the inverse of {name}, but a weighted sum of quantiles is "
                    "not a quantile of the rates. Put the same steps in "
                    "skdemog.models.FunctionalForecaster, which adds up their variances."
                )
        refuse_later_steps(self)


def as_curve_pipeline(product: Any) -> Any:
    """What sktime's ``*`` gave for a forecaster, as our class."""
    return product if product is NotImplemented else CurveForecastPipeline(product.steps)
