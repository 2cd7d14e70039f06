"""Many models, on many populations, from many origins."""

from collections.abc import Iterable, Iterator, Mapping
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from tqdm import tqdm

from skdemog._base.parts import covariates_for, covariates_of, parts_of
from skdemog._data.checks import check_not_negative
from skdemog._data.covariates import require_columns
from skdemog._data.options import check_count, check_flag, check_probabilities, make_generator
from skdemog._messages.raising import InputTypeError, warn
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError, Remedy
from skdemog.metrics._cells import warn_of_many_zeros
from skdemog.model_selection._adapter import clone_forecaster, fits_jointly
from skdemog.model_selection._cases import Cases
from skdemog.model_selection._job import Job, Outcome, run_job
from skdemog.model_selection._ledger import Ledger, Quantity
from skdemog.model_selection._measures import Measure, name_measures, observe_measure
from skdemog.model_selection._result import BacktestResult
from skdemog.model_selection._split import RollingOriginSplit

_SECONDS_BEFORE_BAR = 3.0


def backtest(
    models: Any,
    rates: pd.DataFrame,
    exposure: pd.DataFrame | None = None,
    *,
    cv: Any = None,
    coverage: Any = 0.8,
    measures: Any = None,
    n_paths: int | None = None,
    log: bool = True,
    last_width: float | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> BacktestResult:
    """Refit each model at each origin, and compare its forecasts with what then happened.

    This shows which model would have been most accurate on your data, and whether its prediction
    intervals held the outcomes. A model that fits groups together, or pools them, is given all of
    them. Any other is fitted to one group at a time, under that group's label. A fit that fails is
    listed in the result, with one warning for each model, and costs no other result.

    Parameters
    ----------
    models : dict of forecasters, list, or one forecaster
        Any skdemog or sktime forecaster, or a ``GridSearchCV`` over one. Outside a dict, each is
        named after its class. They are cloned.
    rates : DataFrame
        The observed rates, by year and age. Rows such as ``(sex, year)`` give several populations.
    exposure : DataFrame, optional
        Its training years go to each model that has a part of ours, or a forecaster of your own
        that takes ``X``. sktime's own forecasters would take it for a regressor, and get none.
        Further columns are covariates. Models that use them get their true future, with a warning.
    cv : splitter, default RollingOriginSplit()
        The origins and their test years. Any splitter will do whose test years follow its training
        years.
    coverage : float, list of float or None, default 0.8
        The coverage of each prediction interval to score. None saves computing any.
    measures : dict of functions, list, or one function, optional
        Each takes a frame of rates and gives a number for each row, as ``life_expectancy`` does.
    n_paths : int, optional
        Give the measures prediction intervals too, from this many sample paths of each fit that has
        a ``simulate`` method like ours.
    log : bool, default True
        Take errors and interval scores in log rates, leaving out zeros. If False they are in the
        rates themselves. The MAPE is of the rates either way.
    last_width : float, optional
        The width of the last age group, for the integrated squared forecast error (ISFE).
    random_state : int, Generator or RandomState, optional
        The seed of the sample paths. Results do not depend on the workers.
    n_jobs : int, optional
        The number of workers, as for ``joblib.Parallel``. ``joblib.parallel_config`` chooses the
        backend, such as Dask.
    progress : bool, default True
        Show a bar once the run has taken a few seconds.

    Returns
    -------
    BacktestResult
        The forecasts and their scores.

    Examples
    --------
    >>> from skdemog.model_selection import RollingOriginSplit, backtest
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import LeeCarter, RandomWalkByAge
    >>> models = {"LC": LeeCarter(), "walk": RandomWalkByAge()}
    >>> cv = RollingOriginSplit(origins=[2000, 2005], horizon=5)
    >>> result = backtest(models, *load_denmark_mortality(), cv=cv, progress=False)
    >>> result.scores("horizon", baseline="walk")[["msfe", "msfe_ratio", "coverage"]].shape
    (10, 3)
    """
    named, functions = _name_models(models), name_measures(measures)
    _refuse_populations(named)
    shares = [] if coverage is None else check_probabilities("coverage", coverage)
    check_flag("log", log)
    check_flag("progress", progress)
    _check_paths(n_paths, functions, shares)
    entropy = int(make_generator(random_state).integers(2**63))
    cases = Cases(rates, exposure, RollingOriginSplit() if cv is None else cv, as_rates=log)
    _announce_covariates(named, cases.covariates)
    if log:
        warn_of_many_zeros(cases.observed.to_numpy()[np.unique(cases.test_rows)])
    widths = cases.panel.ages.with_last_width(last_width).widths
    ledger = Ledger(cases, list(named), _observe(cases, functions, log))
    plan = list(_plan(named, cases))
    jobs = (
        Job(
            named[name],
            cases.training(numbers),
            cases.years(numbers),
            shares,
            functions,
            n_paths,
            seed=[entropy, numbers[0]],
        )
        for name, numbers in plan
    )
    with tqdm(
        desc="Backtest",
        total=len(plan),
        unit="fit",
        delay=_SECONDS_BEFORE_BAR,
        disable=not progress,
        leave=False,
    ) as bar:
        for (name, numbers), outcome in zip(plan, _run(jobs, n_jobs), strict=True):
            ledger.add(name, numbers, outcome)
            bar.update()
    ledger.announce()
    return BacktestResult(ledger, shares, widths)


def _name_models(models: Any) -> dict[str, Any]:
    if isinstance(models, Mapping):
        pairs = list(models.items())
    elif isinstance(models, pd.DataFrame):
        raise InputTypeError("The models come first: backtest(models, rates, exposure).")
    else:
        listed = models if isinstance(models, list | tuple) else [models]
        pairs = [(type(model).__name__, model) for model in listed]
    named = {name: clone_forecaster(model, "Each model") for name, model in pairs}
    if not pairs or len(named) < len(pairs) or not all(isinstance(name, str) for name in named):
        raise InputError(
            "models must hold at least one forecaster, each with a string of its own as its name; "
            f"got [{first_few(repr(name) for name, _ in pairs)}]. Name them in a dict."
        )
    return named


def _refuse_populations(named: Mapping[str, Any]) -> None:
    for name, model in named.items():
        fits = (part.fit for part in parts_of(model) if hasattr(part, "fit"))
        if any({"mortality", "fertility"} <= signature(fit).parameters.keys() for fit in fits):
            raise InputError(
                f"backtest compares forecasts of rates, but {name} forecasts a population.",
                Remedy(
                    "Use scikit-learn's GridSearchCV or cross_validate, which pass the rates on to "
                    "fit, with cv=RollingOriginSplit(...) and scoring=isfe_scorer."
                ),
            )


def _check_paths(n_paths: int | None, measures: dict[str, Measure], shares: list[float]) -> None:
    if n_paths is not None:
        check_count("n_paths", n_paths, minimum=2)
        if not measures or not shares:
            raise InputError(
                "n_paths gives the measures prediction intervals, so it needs measures and a "
                "coverage, as in measures={'e0': life_expectancy}, coverage=0.8."
            )


def _announce_covariates(models: dict[str, Any], offered: pd.Index) -> None:
    for model in models.values():
        require_columns(offered, covariates_of(model) or ())
    users = [name for name, model in models.items() if covariates_for(model, offered)]
    if users:
        warn(
            f"The forecasts of {first_few(map(repr, users))} were given the true future of their "
            "covariates, which was not known at the origins. Their scores are conditional on it, "
            "and flatter them beside models that had no such help."
        )
    elif len(offered):
        raise InputError(
            f"exposure has columns that are not ages and that no model uses: {first_few(offered)}.",
            Remedy("Drop them, or give a model {}.", covariates=offered.tolist()),
        )


def _observe(cases: Cases, measures: dict[str, Measure], log: bool) -> dict[str | None, Quantity]:
    ages, rates = cases.panel.ages, cases.observed
    values = ages.sort(rates.to_numpy())
    if log:
        check_not_negative(values, rates.index, ages, "With log=True, rates")
    quantities: dict[str | None, Quantity] = {None: Quantity(values, log)}
    for name, function in measures.items():
        quantities[name] = Quantity(observe_measure(name, function, rates, cases.test_rows), False)
    return quantities


def _plan(models: dict[str, Any], cases: Cases) -> Iterator[tuple[str, range]]:
    """Each fit's model and cases. Models alternate, so that joblib's batches cost alike."""
    joint = [name for name, model in models.items() if fits_jointly(model)]
    for fold in cases.folds:
        yield from ((name, fold) for name in joint)
        for number in fold:
            yield from ((name, range(number, number + 1)) for name in models if name not in joint)


def _run(jobs: Iterable[Job], n_jobs: int | None) -> Iterable[Outcome]:
    """The outcomes in order, and one by one if the backend can, so that they are not held twice."""
    streams = get_active_backend()[0].supports_return_generator
    parallel = Parallel(n_jobs, return_as="generator" if streams else "list")
    return parallel(delayed(run_job)(job) for job in jobs)
