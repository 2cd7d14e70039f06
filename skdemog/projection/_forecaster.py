"""The forecaster of populations."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from skdemog._base.forecaster import LabelledForecaster
from skdemog._base.frameworks import unchanged
from skdemog._base.horizon import Horizon, as_horizon
from skdemog._base.sktime_state import note_data
from skdemog._base.summary import Facts, format_summary
from skdemog._data.merge import merge_panels
from skdemog._data.options import check_choice, check_count, check_flag, make_generator
from skdemog._data.panel import Panel
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog._numerics.quantiles import path_quantiles
from skdemog.exceptions import InputError, Remedy
from skdemog.models import AutoForecaster
from skdemog.projection._engine import Projection, check_sex_ratio, collect, label
from skdemog.projection._fit import PopulationFit, Sampling
from skdemog.projection._migration import MigrationForecaster
from skdemog.projection._parts import read_component
from skdemog.projection._people import People, read_people
from skdemog.projection._review import review_slicing
from skdemog.projection._steps import in_steps

_QUANTILE_PATHS = 1000


class PopulationForecaster(LabelledForecaster):
    """A stochastic population projection, from models of mortality, fertility and migration.

    ``predict`` projects the three point forecasts by the cohort-component method, and ``simulate``
    projects their sample paths (Hyndman and Booth 2008). Rates are drawn with no observation noise;
    births are then Poisson counts and deaths binomial ones, so their randomness is counted once. If
    a model fits the sexes or the regions apart, their paths are given the correlation that their
    past changes had. The paths of a joint model are left as they are.

    Parameters
    ----------
    mortality_model : forecaster, optional
        The model of mortality: any of ``skdemog.models``, one of your own, or a sktime forecaster.
        The default is ``AutoForecaster()``.
    fertility_model : forecaster, optional
        The model of fertility. The default is ``AutoForecaster(kind="fertility")``.
    migration_model : forecaster or "none", optional
        The model of net migration, which must take negative numbers too. The default is
        ``MigrationForecaster()``. With ``"none"`` nobody comes or leaves.
    sex_ratio : float, default 1.05
        The sex ratio at birth, as boys born for each girl.

    Attributes
    ----------
    mortality_model_, fertility_model_, migration_model_
        The fitted models; the last is None if there is no migration.
    net_migration_ : DataFrame or None
        The past net migrants that ``migration_model_`` was fitted to.

    See Also
    --------
    project_population : Projects a population from rates that you give.
    MigrationForecaster : The default model of net migration.
    net_migration : Estimates past net migration.

    Notes
    -----
    Prediction intervals for single ages come from 1,000 paths with a fixed seed. They do not add
    up: for totals and ratios, apply a measure to ``simulate``.

    References
    ----------
    Hyndman, R. J. and Booth, H. (2008). Stochastic population forecasts using functional data
    models for mortality, fertility and migration. *International Journal of Forecasting*, 24(3),
    323-342.

    Examples
    --------
    >>> from skdemog.datasets import load_norway
    >>> from skdemog.measures import summarize_paths, total_population
    >>> from skdemog.projection import PopulationForecaster
    >>> norway = load_norway()
    >>> model = PopulationForecaster().fit(
    ...     norway.population, mortality=norway.mortality, fertility=norway.fertility
    ... )
    >>> model.predict(20).shape
    (40, 101)
    >>> paths = model.simulate(20, n_paths=200, random_state=0)
    >>> summarize_paths(total_population(paths)).shape
    (20, 3)
    """

    _tags = {"capability:exogenous": False}
    _fitted: PopulationFit

    def __init__(
        self,
        mortality_model: Any = None,
        fertility_model: Any = None,
        migration_model: Any = None,
        *,
        sex_ratio: float = 1.05,
    ) -> None:
        self.mortality_model = mortality_model
        self.fertility_model = fertility_model
        self.migration_model = migration_model
        self.sex_ratio = sex_ratio
        super().__init__()

    def _default_for(self, slot: str) -> Any:
        if slot == "migration_model":
            return MigrationForecaster()
        kinds = {"mortality_model": "mortality", "fertility_model": "fertility"}
        return AutoForecaster(kind=kinds[slot]) if slot in kinds else None

    def fit(
        self,
        y: Any,
        X: Any = None,
        fh: Any = None,
        *,
        mortality: Any = None,
        fertility: Any = None,
        migration: pd.DataFrame | None = None,
    ) -> Self:
        """Fit the three models to the years before that of the last population.

        Rates of that year or later are not used, so a search may be given them all. Rates that end
        earlier are forecast from their own last year.

        Parameters
        ----------
        y : DataFrame
            People on 1 January, with rows ``(sex, year)`` or ``(region, sex, year)``. The ages run
            from 0 in groups of one width, which is also the time step, and the last is open.
        X : None
            Exposure goes with its rates.
        fh : int, list of int or ForecastingHorizon, optional
            The horizon to use when ``predict`` is given none.
        mortality, fertility : DataFrame, or (rates, exposure)
            Observed rates, with labels as for ``project_population``.
        migration : DataFrame, optional
            Past net migrants. By default they are found as ``net_migration`` finds them.
        """
        self.reset()
        _refuse_exposure(X)
        if mortality is None and fertility is None:
            raise InputError(
                "A projection needs mortality and fertility rates, but got none.",
                Remedy("Pass them to fit by name, as mortality= and fertility=."),
                Remedy(
                    "sktime's evaluate and searches cannot pass them on: use scikit-learn's "
                    "GridSearchCV or cross_validate, with cv=RollingOriginSplit(...)."
                ),
            )
        check_sex_ratio(self.sex_ratio)
        people = read_people(y)
        self._breaks, self._given_rates = people.breaks, {}
        self._given_rates["mortality"] = read_component(mortality, "mortality")
        self._given_rates["fertility"] = read_component(fertility, "fertility")
        if migration is not None:
            self._given_rates["migration"] = read_component(migration, "migration")
        given = {"mortality": mortality, "fertility": fertility, "migration": migration}
        for name, table in given.items():
            if isinstance(table, pd.DataFrame) and len(table) == len(y):
                review_slicing(people, self._given_rates[name], name)
        horizon = None if fh is None else as_horizon(fh, people.panel.surfaces[0].time)
        self._fit_checked(people.panel, horizon, unchanged)
        note_data(self, self._data)
        return self

    def update(
        self,
        y: Any,
        X: Any = None,
        update_params: bool = True,
        *,
        mortality: Any = None,
        fertility: Any = None,
        migration: pd.DataFrame | None = None,
    ) -> Self:
        """Add new years of people and of rates, and fit again; ``update_params`` must be True.

        The arguments are those of ``fit``. Later rates that ``fit`` was given now come into use.
        """
        self.check_is_fitted()
        _refuse_exposure(X)
        old = self._given_rates, self._breaks
        data = dict(self._given_rates)
        given = {"mortality": mortality, "fertility": fertility, "migration": migration}
        for name, table in given.items():
            if table is not None:
                new = read_component(table, name)
                data[name] = merge_panels(data[name], new) if name in data else new
        self._given_rates, self._breaks = data, self._breaks | read_people(y).breaks
        try:
            return super().update(y, None, update_params)
        except Exception:
            self._given_rates, self._breaks = old
            raise

    def _read(self, y: pd.DataFrame, X: pd.DataFrame | None) -> Panel:
        return read_people(y).panel

    def _fit_panel(self, panel: Panel) -> PopulationFit:
        models = {n: self._part(f"{n}_model") for n in ("mortality", "fertility", "migration")}
        if isinstance(models["migration"], str):
            check_choice("migration_model", models.pop("migration"), ("none",))
        return PopulationFit(People(panel, self._breaks), self._given_rates, models, self.sex_ratio)

    def simulate(
        self,
        fh: Any = None,
        n_paths: int = 1000,
        *,
        random_state: Any = None,
        innovations: str = "normal",
        observation_noise: bool = True,
    ) -> pd.DataFrame:
        """Sample paths of the people on 1 January. Sums over sexes and regions hold path by path.

        Parameters
        ----------
        fh : int, list of int or ForecastingHorizon
            As for ``predict``. With five-year age groups, ``20`` is the four dates in 20 years.
        n_paths : int, default 1000
            The number of sample paths to draw.
        random_state : int, Generator or RandomState, optional
            The same seed and arguments give the same paths.
        innovations : {"normal", "bootstrap"}, default "normal"
            This is passed to the three models.
        observation_noise : bool, default True
            False leaves out the random variation in the numbers of births and deaths.

        Returns
        -------
        DataFrame
            People, with rows ``(path, sex, year)`` or ``(path, region, sex, year)``.
        """
        sampling = _sampling(n_paths, random_state, innovations, observation_noise)
        years = self._resolve(fh, None, ahead_only=True)[0].years
        counts = self._fitted.populations(years, sampling)
        return label(self._fitted.people, counts, years, pd.RangeIndex(n_paths))

    def project(
        self,
        fh: Any = None,
        n_paths: int | None = None,
        *,
        random_state: Any = None,
        innovations: str = "normal",
        observation_noise: bool = True,
    ) -> Projection:
        """The people with their births, deaths and migrants, in every step up to the horizon.

        With no ``n_paths`` it is the projection of ``predict``, and otherwise that of ``simulate``
        with the same arguments.
        """
        sampling, paths = None, None
        if n_paths is not None:
            sampling = _sampling(n_paths, random_state, innovations, observation_noise)
            paths = pd.RangeIndex(n_paths)
        last = int(self._resolve(fh, None, ahead_only=True)[0].years[-1])
        fit = self._fitted
        return collect(fit.people, fit.starts(last), fit.steps(last, sampling, tables=3), paths)

    def summary(self) -> str:
        """The population, and what each of the three models found, as text to print."""
        self.check_is_fitted()
        people, start = self._fitted.people, self._fitted.start
        facts: Facts = {
            "Groups": first_few(people.groups, limit=12),
            "Start": f"{people.on(start).sum():,.0f} people on 1 January {start}",
            "Sex ratio at birth": f"{self.sex_ratio:g}",
        }
        if self._fitted.migrants is None:
            facts["Migration"] = "none"
        for part in self._fitted.parts:
            facts[part.name.capitalize()] = [
                line for line in part.model.summary().splitlines() if line
            ]
        return format_summary(type(self).__name__, [(None, facts)])

    def _resolve(self, fh: Any, X: Any, ahead_only: bool = False) -> list[Horizon]:
        horizons = super()._resolve(fh, X, ahead_only)
        return in_steps(horizons, self._fitted.start, self._fitted.people.step)

    def _quantiles(self, horizons: list[Horizon], levels: Sequence[float]) -> list[Floats]:
        sampling = Sampling(_QUANTILE_PATHS, np.random.default_rng(0))
        paths = self._fitted.populations(horizons[0].years, sampling)
        return list(path_quantiles(paths, levels).swapaxes(0, 1))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for tests."""
        return [{}, {"migration_model": "none"}]


def _sampling(n_paths: int, random_state: Any, innovations: str, chance: bool) -> Sampling:
    check_choice("innovations", innovations, ("normal", "bootstrap"))
    check_flag("observation_noise", chance)
    count = check_count("n_paths", n_paths)
    return Sampling(count, make_generator(random_state), innovations, chance)


def _refuse_exposure(X: Any) -> None:
    if X is not None:
        raise InputError(
            "A population has no second argument: the rates go by name, each with its exposure.",
            Remedy(
                "Call fit(population, mortality=(rates, exposure), fertility=(rates, exposure))."
            ),
        )
