"""The base of every class in ``skdemog.models``, and of users' own."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from sktime.utils.parallel import parallelize

from skdemog._base.fitted import FittedRates, GroupByGroup, Pooled, Together
from skdemog._base.forecaster import LabelledForecaster, fit_checked, fitted_of
from skdemog._base.frameworks import is_unlabelled
from skdemog._base.horizon import Horizon
from skdemog._base.requirements import Requirements
from skdemog._base.sktime_state import last_horizon
from skdemog._base.summary import format_summary
from skdemog._data.ages import unlabelled_grid
from skdemog._data.kind import KINDS
from skdemog._data.options import check_choice, check_count, check_flag, make_generator
from skdemog._data.panel import Panel
from skdemog._data.plausibility import review_data, review_forecast
from skdemog._data.regressors import read_with_covariates
from skdemog._data.surface import Surface
from skdemog._messages.raising import InputTypeError, naming_group
from skdemog._numerics.arrays import Floats
from skdemog._uncertainty.forecast import Forecast
from skdemog._uncertainty.simulation import check_memory, draw_paths, label_paths


class Model(LabelledForecaster):
    """The base of every model of rates. A subclass has one hook, ``_estimate(self, data)``.

    The hook gets one population's checked ``Surface``, and returns a ``Fit``. Labels, panels,
    excluded years, prediction intervals, sample paths, ``update`` and ``summary`` come from this
    class. As in scikit-learn, a subclass's constructor only stores its options under their own
    names; it then calls ``super().__init__(exclude_years=exclude_years)``.

    Parameters
    ----------
    exclude_years : list of int, optional
        Years to treat as missing, such as those of a war or a pandemic.
    """

    _tags = {"capability:exogenous": True}
    _fitted: FittedRates
    _takes_panel = False
    """If True, ``_estimate`` gets a ``Panel`` and returns a ``JointFit``.

    If its requirements have ``own_years``, it returns a ``PooledFit``."""

    def __init__(self, *, exclude_years: Iterable[int] | None = None) -> None:
        # A subclass may have stored the option itself.
        if exclude_years is not None or not hasattr(self, "exclude_years"):
            self.exclude_years = exclude_years
        super().__init__()

    @abstractmethod
    def _estimate(self, data: Any) -> Any:
        """Fit to a ``Surface`` with no excluded year, no empty year, and NaN with no exposure."""

    def _check_options(self) -> None:
        """Raise if an option is invalid, before any work is done."""

    def _requirements(self) -> Requirements:
        if not hasattr(self, "exclude_years"):
            raise InputTypeError(
                f"{type(self).__name__}.__init__ must end by calling super().__init__()."
            )
        kind = KINDS.get(str(getattr(self, "kind", None)))
        name, covariates = type(self).__name__, self._covariate_names()
        return Requirements(name, self.exclude_years, kind, covariates, joint=self._takes_panel)

    def simulate(
        self,
        fh: Any = None,
        n_paths: int = 1000,
        *,
        random_state: Any = None,
        innovations: str = "normal",
        observation_noise: bool = True,
        X: Any = None,
    ) -> pd.DataFrame:
        """Sample paths of future rates, which keep the dependence over years and over ages.

        Parameters
        ----------
        fh : int, list of int or ForecastingHorizon
            As for ``predict``.
        n_paths : int, default 1000
            The number of sample paths to draw.
        random_state : int, Generator or RandomState, optional
            The same seed and arguments give the same paths. Each group has its own stream.
        innovations : {"normal", "bootstrap"}, default "normal"
            ``"bootstrap"`` resamples the model's own past errors.
        observation_noise : bool, default True
            True gives the rates that would be observed, which are those that ``predict_interval``
            describes. False gives the underlying rates, as for pricing an annuity.
        X : DataFrame, optional
            The scenario for any covariates, as for ``predict``.

        Returns
        -------
        DataFrame
            Rates, with rows ``(path, year)`` or ``(path, group, year)``.
        """
        n_paths = check_count("n_paths", n_paths)
        check_choice("innovations", innovations, ("normal", "bootstrap"))
        check_flag("observation_noise", observation_noise)
        rng = make_generator(random_state)
        horizons = self._resolve(fh, X, ahead_only=True)
        panel, bootstrap = self._fitted.given, innovations == "bootstrap"
        check_memory(n_paths, sum(len(horizon.years) for horizon in horizons), len(panel.ages))
        paths = draw_paths(self._forecasts(horizons), n_paths, rng, bootstrap, observation_noise)
        return label_paths(paths, self._rows(horizons), panel.ages)

    def predict_proba(self, fh: Any = None, X: Any = None, marginal: bool = True) -> Any:
        """Each cell's forecast distribution, with the skewed shape of ``predict_quantiles``.

        ``fh`` and ``X`` are as for ``predict``. The result has ``cdf``, ``ppf``, ``pdf``, ``mean``,
        ``var`` and ``sample``, and is a skpro distribution if skpro is installed. Its cells are
        independent whatever ``marginal`` is: use ``simulate`` for joint paths.
        """
        from skdemog._base.distribution import distribution_of

        return distribution_of(self, fh, X)

    def summary(self) -> str:
        """The data that the model was fitted to and what it found, as text to print."""
        self.check_is_fitted()
        return format_summary(type(self).__name__, self._fitted.summaries())

    def _read(self, y: pd.DataFrame, X: pd.DataFrame | None) -> Panel:
        ages = None
        if is_unlabelled(y):
            ages = unlabelled_grid(
                y.columns, "For rates, pass a DataFrame labelled by year and age."
            )
        needs = self._requirements()
        return read_with_covariates(
            self, y, X, needs.covariates, needs.any_covariates, ages=ages, as_rates=needs.rates
        )

    def _review_data(self, panel: Panel) -> None:
        needs = self._requirements()
        review_data(panel, needs.kind, needs.left_out, as_rates=needs.rates)

    def _fit_panel(self, panel: Panel) -> FittedRates:
        self._check_options()
        needs = self._requirements()
        if needs.joint or panel.groups is None:
            usable = needs.years_to_fit(panel)
            self._given = panel
            fit = self._estimate(usable if self._takes_panel else usable.surfaces[0])
            return (Pooled if needs.own_years else Together)(fit, panel, usable, needs)
        config = self.get_config()
        backend = config["backend:parallel"]
        models = parallelize(
            _fit_group,
            list(zip(panel.groups, panel.surfaces, strict=True)),
            meta={"model": self.clone(), "fh": last_horizon(self)},
            # A fit cannot be left lazy, as its attributes are wanted at once.
            backend="dask" if backend == "dask_lazy" else backend,
            backend_params=config["backend:parallel:params"],
        )
        let_borrow(models)
        return GroupByGroup(models, panel, needs)

    def _borrow(self, fits: Sequence[Any]) -> None:
        """Let the groups' fits learn from each other, if the requirements have ``borrows``."""

    def _forecasts(self, horizons: list[Horizon]) -> list[Forecast]:
        forecasts = self._fitted.forecasts(horizons)
        self._review_forecast(horizons, [forecast.point for forecast in forecasts])
        return forecasts

    def _review_forecast(self, horizons: list[Horizon], blocks: Sequence[Floats]) -> None:
        needs, years = self._fitted.requirements, [horizon.years for horizon in horizons]
        if needs.rates:
            review_forecast(self._fitted.given, years, blocks, needs.kind, needs.left_out)

    def _quantiles(self, horizons: list[Horizon], levels: Sequence[float]) -> list[Floats]:
        return [forecast.quantiles(levels) for forecast in self._forecasts(horizons)]


def requirements_of(model: Model) -> Requirements:
    """What an unfitted model requires of its data. Invalid options are refused."""
    model._check_options()
    return model._requirements()


def let_borrow(models: Sequence[Model]) -> None:
    """Let clones that were each fitted to one group learn from each other, if their class does."""
    if models and fitted_of(models[0]).requirements.borrows:
        models[0]._borrow([fitted_of(model).fit for model in models])
        for model in models:
            model._hold(fitted_of(model))


def _fit_group(item: tuple[Any, Surface], meta: dict[str, Any]) -> Model:
    group, surface = item
    with naming_group(group):
        return fit_checked(meta["model"].clone(), Panel([surface]), meta["fh"])
