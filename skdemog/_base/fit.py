"""What a model's ``_estimate`` returns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from skdemog._base.horizon import Horizon
from skdemog._data.panel import Panel
from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Floats
from skdemog._uncertainty.forecast import Forecast


class Fit(ABC):
    """A model as fitted to one population. Subclass it, and return it from ``Model._estimate``.

    Its attributes whose names end in an underscore become those of the model.

    Attributes
    ----------
    first_row : int, default 0
        Set this if the fit chooses its own first year, and leaves out the rows of the data before
        that one. ``fitted_rates`` then starts from this row, and ``summary`` lists the years that
        were left out. ``update`` still gets all rows.
    """

    _attributes = ("first_row",)

    first_row = 0

    @abstractmethod
    def forecast(self, horizon: Horizon) -> Any:
        """The forecast for ``horizon.years``, by ascending age.

        It is a ``NormalForecast`` or a ``SimulatedForecast``; or, for a model with no prediction
        intervals, an array or DataFrame of rates.
        """

    @abstractmethod
    def fitted_rates(self) -> Any:
        """The model's rates for the years of the data: an array or DataFrame of their shape."""

    @abstractmethod
    def update(self, data: Surface) -> None:
        """Take in ``data``, which are all years so far, and keep the estimated parameters."""

    def describe(self) -> Mapping[str, Any]:
        """Facts for ``summary``, by heading. A list gets a line for each item."""
        return {}


class _PanelFit(ABC):
    """A ``Fit`` of all groups at once. Its two kinds differ in how a forecast is asked for."""

    @abstractmethod
    def fitted_rates(self) -> Sequence[Floats]:
        """Each group's rates for its years of data."""

    @abstractmethod
    def update(self, data: Panel) -> None:
        """Take in all years so far, and keep the estimated parameters."""

    @abstractmethod
    def describe(self) -> Mapping[str, Any]:
        """Facts for ``summary``, of all the groups."""


class JointFit(_PanelFit):
    """One whose groups have the same years."""

    @abstractmethod
    def forecast(self, horizon: Horizon) -> Sequence[Forecast]:
        """A forecast for each group. Their paths depend on each other through shared draws."""


class PooledFit(_PanelFit):
    """One whose groups each keep their own years."""

    @abstractmethod
    def forecast(self, horizons: Sequence[Horizon]) -> Sequence[Forecast]:
        """A forecast for each group, whose horizon counts from that group's last fitted year."""
