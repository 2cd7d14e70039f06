"""The product-ratio method, as fitted to one panel."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skdemog._base.horizon import Horizon
from skdemog._base.model import Model
from skdemog._base.requirements import Requirements
from skdemog._base.summary import Facts
from skdemog._data.panel import Panel
from skdemog._data.surface import Surface
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few, show
from skdemog._numerics.arrays import Floats
from skdemog._uncertainty.coupling import SharedTerm
from skdemog._uncertainty.forecast import NormalForecast
from skdemog.exceptions import FitWarning, Remedy
from skdemog.models._coherent._base import CoherentFit, total_exposure
from skdemog.models._coherent._inner import InnerModel
from skdemog.models._coherent._ratios import RatioLayer
from skdemog.models._coherent._standard import read_standard
from skdemog.models._parts._curves import ScaledCurves
from skdemog.preprocessing import BoxCoxRates


class Standard(NamedTuple):
    """What takes the place of the product, if anything."""

    given: Any
    """None, a frame, or the label of the group at ``place``."""
    place: int | None
    requirements: Requirements


class ProductRatioFit(CoherentFit):
    """``model_for(slot, curves)`` gives the unfitted product or ratio model."""

    def __init__(
        self,
        data: Panel,
        smoother: Any,
        jump_off: str,
        layers: list[RatioLayer],
        standard: Standard,
        model_for: Callable[[str, Floats], Model],
    ) -> None:
        super().__init__(data, smoother, jump_off)
        self._layers, self._standard, self._smoother = layers, standard, smoother
        curves = self.curves
        models = [model_for(slot, curves) for slot in ("product_model", "ratio_model")]
        product, log_ratios = self._split(curves)
        self._product = InnerModel(models[0], product)
        self._ratios: dict[Any, InnerModel] = {}
        for layer, values in zip(layers, log_ratios, strict=True):
            layer.fit(models[1], values, self._as_surface(values[0]))
            self._ratios |= zip((ratio.label for ratio in layer.ratios), layer.models, strict=True)
        self.product_model_ = self._product.estimator
        self.ratio_models_ = {label: model.estimator for label, model in self._ratios.items()}
        if drifting := [label for label, model in self._ratios.items() if not model.settles()]:
            which = "" if drifting == [None] else f" of {first_few(drifting)}"
            warn(
                f"The ratio model{which} is not stationary, so the forecasts can diverge.",
                Remedy(
                    "Use ARFIMA() or AutoARIMA(stationary=True) for its scores.",
                    command_line="Use --param ratio_model=arfima.",
                ),
                category=FitWarning,
            )
        first = next(iter(self._ratios.values())).fitted.fit
        weights: Any = getattr(first, "year_weights", None)
        self._take_errors(weights if np.shape(weights) == (len(self.time),) else None)

    def _update_curves(self) -> None:
        product, log_ratios = self._split(self.curves)
        self._product.update(product)
        for layer, values in zip(self._layers, log_ratios, strict=True):
            layer.update(values, self._as_surface(values[0]))

    def _split(self, curves: Floats) -> tuple[Surface, list[Floats]]:
        """Equations (3) and (4): the product, and each group's log ratio at each depth."""
        means = [curves]
        for layer in reversed(self._layers):
            means.insert(0, layer.parents(means[0]))
        product = self._product_surface(means[0][0], curves)
        rows = np.searchsorted(product.time.points, self.time.points)
        means[0] = np.broadcast_to(np.log(product.values[rows]), curves.shape)
        self.product_ = self._by_age(product.values, product.time.labels)
        years = [surface.time.labels for surface in self.data.surfaces]
        self.ratios_ = self.data.frame(list(np.exp(curves - means[0])), years)
        return product, list(np.diff(means, axis=0))

    def _product_surface(self, mean: Floats, curves: Floats) -> Surface:
        place = self._standard.place
        if place is not None:
            return self._as_surface(np.exp(curves[place]), self.data.surfaces[place].exposure)
        if self._standard.given is None:
            return self._as_surface(np.exp(mean), total_exposure(self.data.surfaces))
        standard = self._standard.requirements.usable(
            read_standard(self._standard.given, self.data)
        )
        smooth = ScaledCurves(self._smoother, BoxCoxRates(), standard)
        return standard.with_values(np.exp(smooth.values))

    def _forecast_curves(self, horizon: Horizon) -> Sequence[NormalForecast]:
        how = self._is_smoothed, self._jump_off == "fitted"
        product = self._product.log_forecast(horizon, *how)
        errors, noise = (
            [SharedTerm(term) for term in terms.values()]
            for terms in (product.errors, product.noise)
        )
        groups = [NormalForecast(product.mean, errors, noise) for _ in self._groups]
        for group in groups:
            group.bootstrap = product.bootstrap
        for layer in self._layers:
            layer.add_forecasts(groups, horizon, *how)
        return groups

    def _fitted_curves(self) -> Floats:
        rows = np.searchsorted(self._product.data.time.points, self.time.points)
        curves = np.tile(self._product.fitted_logs()[rows], (len(self._groups), 1, 1))
        for layer in self._layers:
            layer.add_fitted(curves)
        return curves

    def _describe_curves(self) -> Facts:
        first = "Product"
        if self._standard.place is not None:
            first = f"Standard, {show(self._standard.given)}"
        elif self._standard.given is not None:
            first = f"Standard, {self.product_.index[0]} to {self.product_.index[-1]}"
        models = {first: self._product} | {
            "Ratio" if label is None else f"Ratio, {show(label)}": model
            for label, model in self._ratios.items()
        }
        return {title: _in_lines(model.fitted.describe()) for title, model in models.items()}


def _in_lines(facts: Facts) -> list[str]:
    lines = []
    for heading, value in facts.items():
        if heading != "Jump-off" or value != "fitted":
            lines += [f"{heading}: {value}"] if isinstance(value, str) else value
    return lines
