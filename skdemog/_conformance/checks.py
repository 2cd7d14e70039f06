"""What every model promises, whoever wrote it."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from skdemog._base.model import Model
from skdemog._conformance.cases import AWKWARD, falling, five_year_steps, with_shocks, years_of
from skdemog._conformance.trial import Declined, Trial
from skdemog._data.panel import RateData
from skdemog._messages.recorder import recording
from skdemog._uncertainty.forecast import QUANTILE_PATHS
from skdemog.model_selection import RollingOriginSplit, backtest


def check_model(
    model: Model, rates: pd.DataFrame | None = None, exposure: pd.DataFrame | None = None
) -> pd.Series:
    """Put a model through the checks that skdemog's own models pass.

    It is fitted to clean and to awkward data: zeros, gaps, shocks, five-year steps and no exposure.
    Its forecasts must be finite and near the data, its prediction intervals must hold them and
    agree with its paths, and it must clone, update and backtest. The model may refuse awkward data
    by raising ``InputError``, and need not give prediction intervals.

    Parameters
    ----------
    model : Model
        The model to check. It is cloned, and stays unfitted.
    rates, exposure : DataFrame, optional
        Clean data of at least 24 years, from which the awkward data are made. Covariates that the
        model names are made up, from any values beside the exposure. By default Danish
        mortality, or Australian fertility if the model's ``kind`` is ``"fertility"``.

    Returns
    -------
    Series
        For each check, ``"passed"`` or the reason why the model declined it.

    Raises
    ------
    AssertionError
        If any check fails. It lists them all, and its cause is the first failure.

    Examples
    --------
    >>> from skdemog.base import check_model
    >>> from skdemog.models import LeeCarter
    >>> check_model(LeeCarter()).unique().tolist()
    ['passed']
    """
    trial, results, failures = Trial(model, rates, exposure), {}, {}
    for name, check in CHECKS.items():
        try:
            results[name] = run_check(check, trial)
        except Exception as error:
            failures[name] = error
    if failures:
        lines = [f"- {name}: {type(error).__name__}: {error}" for name, error in failures.items()]
        title = f"{type(model).__name__} fails {len(failures)} of {len(CHECKS)} checks:"
        raise AssertionError("\n".join([title, *lines])) from next(iter(failures.values()))
    return pd.Series(results, name="result")


def run_check(check: Callable[[Trial], None], trial: Trial) -> str:
    """Awkward data may draw our own warnings, but no numerical one."""
    with recording() as warned:
        try:
            check(trial)
        except Declined as reason:
            return str(reason)
    for warning in warned.values():
        if isinstance(warning, RuntimeWarning):
            raise warning
    return "passed"


def _require(condition: Any, promise: str) -> None:
    if not np.all(condition):
        raise AssertionError(promise)


def _change(first: pd.DataFrame, second: pd.DataFrame) -> float:
    """The typical change in logs, cell by cell."""
    start, end = (frame.where(frame > 0).to_numpy() for frame in (first, second))
    return float(np.nanmedian(np.log(end / start)))


def _same(first: pd.DataFrame, second: pd.DataFrame, rtol: float = 1e-9) -> bool:
    return first.index.equals(second.index) and np.allclose(first, second, rtol=rtol, atol=0)


def _require_sound(trial: Trial, model: Model, rates: pd.DataFrame, fh: int = 10) -> None:
    """Forecasts, intervals and paths that can be rates, and that start near the data."""
    point = model.predict(fh, trial.X)
    _require(np.isfinite(point) & (point >= 0), "Forecasts must be finite and not negative.")
    _require(type(model).__name__ in model.summary(), "The summary must name the model.")
    next_year, recent = years_of(point) == years_of(point).min(), rates.groupby(level=-1).mean()
    ratio = np.median(point[next_year].mean()) / np.median(recent.mean()[recent.mean() > 0])
    _require(0.1 < ratio < 10, f"Forecasts must be rates like the data's; got {ratio:.3g} times.")
    if not trial.has_intervals:
        return
    bounds = model.predict_interval(fh, trial.X, coverage=0.8).to_numpy()
    for values in (bounds, model.simulate(fh, 20, random_state=0, X=trial.X).to_numpy()):
        _require(
            np.isfinite(values) & (values >= 0),
            "Prediction intervals and sample paths must be finite rates.",
        )
    inside = (bounds[:, ::2] <= point.to_numpy()) & (point.to_numpy() <= bounds[:, 1::2])
    _require(inside, "The 80% prediction interval must hold the point forecast.")


def _awkward(case: str, trial: Trial) -> None:
    data = AWKWARD[case](trial.rates, trial.exposure)
    before = data.rates.copy()
    model = trial.plain if case == "clean data" else trial.fit(data)
    _require(data.rates.equals(before), "A fit must not change the data.")
    _require_sound(trial, model, data.rates)


def _options(trial: Trial) -> None:
    fitted = (
        trial.plain.forecasters_.iloc[0, 0] if hasattr(trial.plain, "forecasters_") else trial.plain
    )
    given, kept = (model.get_params(deep=False) for model in (trial.model, fitted))
    _require(repr(given) == repr(kept), "Neither the constructor nor a fit may change an option.")


def _fitted_values(trial: Trial) -> None:
    errors = trial.plain.predict_residuals() / trial.rates.where(trial.rates > 0)
    typical = errors.abs().median(axis=None)
    _require(not typical > 0.9, f"Fitted rates must be near the data; they miss by {typical:.0%}.")


def _horizons(trial: Trial) -> None:
    every, some = trial.plain.predict(7, trial.X), trial.plain.predict([3, 7], trial.X)
    _require(
        _same(every.loc[some.index], some),
        "A year's forecast must not depend on the other years asked for: use horizon.steps.",
    )


def _order(trial: Trial) -> None:
    rates = trial.rates.rename(columns=str).sort_index(axis=1).sample(frac=1, random_state=0)
    result = trial.fit(RateData(rates, trial.exposure.iloc[::-1, ::-1])).predict(5, trial.X)
    expected = trial.plain.predict(5, trial.X).rename(columns=str)
    _require(result.columns.equals(rates.columns), "The forecast must keep the order of columns.")
    _require(
        _same(result.loc[expected.index, expected.columns], expected, 1e-5),
        "The same data must give the same forecast, in any order of rows and columns.",
    )


def _exclusion(trial: Trial) -> None:
    if "exclude_years" not in trial.model.get_params():
        raise Declined("The model has no option exclude_years.")
    years, clean = [trial.last - 17, trial.last], RateData(trial.rates, trial.exposure)
    fits = (trial.fit(data, exclude_years=years) for data in (clean, with_shocks(*clean)))
    _require(
        _same(*(model.predict(3, trial.X) for model in fits)),
        "Excluded years must have no effect: pass exclude_years on to Model.__init__.",
    )


def _paths(yearly: bool, trial: Trial) -> None:
    _widths(trial)  # Paths with absurd intervals may be too long to draw.
    n_paths, fh = 10_000, [1, 3, 12]
    model = trial.plain if yearly else trial.fit(five_year_steps(trial.rates, trial.exposure))
    again = (model.simulate(fh, 3, random_state=1, X=trial.X) for _ in range(2))
    _require(_same(*again), "The same seed must give the same paths: draw from the rng given.")
    paths = model.simulate(fh, n_paths, random_state=1, X=trial.X).to_numpy()
    bounds = model.predict_quantiles(fh, trial.X, alpha=[0.1, 0.9]).to_numpy()
    # Intervals with no formula come from paths, and have a sampling error of their own.
    allowed = -ndtri(1e-6) * np.sqrt(0.09 * (1 / n_paths + 1 / QUANTILE_PATHS))
    for level, bound in ((0.1, bounds[:, ::2]), (0.9, bounds[:, 1::2])):
        cells = paths.reshape(n_paths, *bound.shape)
        below, up_to = (cells < bound).mean(axis=0), (cells <= bound).mean(axis=0)
        _require(
            (below < level + allowed) & (up_to > level - allowed),
            f"A share of {level} of the paths must lie below the quantile {level}.",
        )


def _update(trial: Trial) -> None:
    is_old = years_of(trial.rates) <= trial.last - 3
    model = trial.fit(RateData(trial.rates[is_old], trial.exposure))
    new = trial.joined(trial.rates[~is_old], trial.exposure)
    kept = deepcopy(model).update(*new, update_params=False)
    refitted = model.update(*new).predict(3, trial.X)
    _require(
        _same(refitted, trial.plain.predict(3, trial.X)), "An update must equal a fit to all years."
    )
    kept.predict_residuals()
    _require_sound(trial, kept, trial.rates, fh=3)


def _expected_years(trial: Trial) -> None:
    rates = falling(trial.rates, 0.05)
    is_old = years_of(rates) <= trial.last - 3
    model = trial.fit(RateData(rates[is_old], trial.exposure))
    before = model.predict(4, trial.X)
    come_true = trial.joined(before[years_of(before) <= trial.last], trial.exposure)
    after = model.update(*come_true, update_params=False).predict(1, trial.X)
    trend = _change(before[years_of(before) == trial.last - 2], before.loc[after.index])
    _require(
        abs(_change(before.loc[after.index], after)) < 0.02 + abs(trend) / 2,
        "Years that turn out as forecast must leave the later forecasts much as they were: update "
        "must move the point from which they start.",
    )


def _time_steps(trial: Trial) -> None:
    rates, exposure = five_year_steps(falling(trial.rates, 0.15), trial.exposure)
    forecast = trial.fit(RateData(rates, exposure)).predict([5], trial.X)
    last, earlier = (rates[years_of(rates) == years_of(rates).max() - ago] for ago in (0, 20))
    _require(
        _change(last, forecast) > 0.75 * _change(earlier, last),
        "On five-year data, the next period must not be several periods' change away: count "
        "time by horizon.steps and data.steps, or else in years throughout.",
    )


def _widths(trial: Trial) -> None:
    if not trial.has_intervals:
        raise Declined("The model gives point forecasts only.")
    bounds = trial.plain.predict_interval(1, trial.X, coverage=0.8).to_numpy()
    width = np.median((bounds[:, 1::2] - bounds[:, ::2]) / trial.plain.predict(1, trial.X))
    logs = np.log(trial.rates.where(trial.rates > 0))
    usual = np.nanmedian(logs.std()) + np.nanmedian(logs.diff().abs())
    _require(
        0 < width < 10 * usual,
        "Next year's 80% prediction interval must have a width like the data's own changes, "
        f"about {usual:.0%} of the rate; got {width:.0%}. Give the forecast its error terms, on "
        "its own scale, and a WalkTerm horizon.steps.",
    )


def _backtest(trial: Trial) -> None:
    cv = RollingOriginSplit(origins=[trial.last - 3], horizon=3)
    result = backtest(
        trial.model, *trial.joined(trial.rates, trial.exposure), cv=cv, progress=False
    )
    _require(result.failures.empty, f"A backtest must run: {result.failures['error'].tolist()}")
    _require(np.isfinite(result.scores()["msfe"]), "A backtest must give a finite score.")


CHECKS: dict[str, Callable[[Trial], None]] = {
    **{case: partial(_awkward, case) for case in AWKWARD},
    "options are stored": _options,
    "fitted rates": _fitted_values,
    "any choice of horizons": _horizons,
    "a trend in five-year steps": _time_steps,
    "width of intervals": _widths,
    "any order of rows and columns": _order,
    "excluded years": _exclusion,
    "paths agree with intervals": partial(_paths, True),
    "paths agree between five-year steps": partial(_paths, False),
    "update": _update,
    "years that turn out as forecast": _expected_years,
    "backtest": _backtest,
}
