"""The result of a backtest, and its tables."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.options import check_choice
from skdemog._numerics import losses
from skdemog._numerics.arrays import Bools, Floats, Ints
from skdemog.exceptions import InputError
from skdemog.metrics._cells import By, check_by, group_rows, in_order
from skdemog.model_selection._job import measure_stage
from skdemog.model_selection._ledger import Ledger, Quantity

_WITH_RATIO = ("isfe", "msfe", "rmsfe", "mafe", "mape", "interval_score", "crps")


class BacktestResult:
    """The forecasts and the scores that ``backtest`` returns.

    A *case* is one group's forecast from one origin. In every table the group takes a column, or a
    level, for each of the data's row levels. Only ``backtest`` makes a result: the constructor is
    not part of the public API.

    Attributes
    ----------
    models, measures : list of str
        The names of the models and of the measures.
    coverage : list of float
        The nominal coverage of each prediction interval.
    log : bool
        Whether errors in rates are taken in logs.
    failures : DataFrame
        A row for each failure, with the columns ``model``, the group, ``origin``, ``stage`` and
        ``error``. The stage is ``"fit"``, ``"predict"``, ``"intervals"``, ``"simulate"``, or
        ``"measure"`` and the measure's name.
    warnings : DataFrame
        A row for each warning, with the columns ``model``, the group, ``origin``, ``category`` and
        ``message``.
    """

    _has_private_constructor = True

    def __init__(self, ledger: Ledger, coverage: list[float], widths: Floats) -> None:
        cases = ledger.cases
        self.models = list(ledger.models)
        self.measures = [name for name in ledger.quantities if name is not None]
        self.coverage = coverage
        self.log = ledger.quantities[None].log
        self.failures = ledger.failure_table()
        self.warnings = ledger.warning_table()
        self._quantities = ledger.quantities
        self._failed = [record[:3] for record in ledger.failures]
        self._keys, self._levels, self._test_rows = cases.keys, cases.levels, cases.test_rows
        self._case_of_row, self._n_cases = cases.case_of_row, len(cases.cases)
        self._ages, self._widths = cases.panel.ages.labels, widths

    def __repr__(self) -> str:
        return (
            f"<BacktestResult: {', '.join(self.models)} on {self._n_cases} cases; "
            f"{len(self.failures)} failures. See .scores()>"
        )

    def scores(
        self,
        by: By = None,
        *,
        measure: str | None = None,
        baseline: str | None = None,
        coverage: float | None = None,
        models: Sequence[str] | None = None,
        cases: str = "all",
    ) -> pd.DataFrame:
        """Mean errors and interval scores, with a row for each model and each value of ``by``.

        Parameters
        ----------
        by : str or list of str, optional
            Any of ``"horizon"``, ``"origin"``, ``"year"``, ``"age"``, ``"group"`` and the name of
            a row level, such as ``"sex"``. By default each model has one row.
        measure : str, optional
            Score this measure, in its own units, in place of the rates.
        baseline : str, optional
            Add each loss divided by this model's, as ``msfe_ratio`` and so on.
        coverage : float, optional
            Which prediction interval to score; by default the first.
        models : list of str, optional
            The models to score; by default all.
        cases : {"all", "common"}, default "all"
            With ``"all"``, scores that involve a failed fit are NaN. ``"common"`` leaves out, for
            every model, each case in which any of them failed.

        Returns
        -------
        DataFrame
            ``isfe`` is the integrated squared forecast error, averaged over the forecast years. By
            age it is that age's share, and a measure has none. ``msfe``, ``rmsfe``, ``mafe``,
            ``mape``, ``bias``, ``coverage``, ``interval_score`` and ``crps`` are those of
            ``skdemog.metrics``, over all cells of the row; the last three are NaN for a model with
            no prediction intervals. ``n_cases`` counts the cases behind the row, which are the same
            for every model, and ``n_failed`` this model's failed ones, whether or not they were
            left out.
        """
        quantity, level = self._quantity(measure), self._level(coverage)
        check_choice("cases", cases, ("all", "common"))
        chosen = self._choose(models)
        if baseline is not None:
            check_choice("baseline", baseline, chosen)
        names = self._expand(by, measure)
        by_age = "age" in names
        codes, index = group_rows(self._keys, names, self._ages)
        failed = {model: self._failed_rows(model, measure) for model in chosen}
        kept = self._common(failed) if cases == "common" else np.ones(len(codes), dtype=bool)
        observed = np.where(kept[:, None], quantity.observed[self._test_rows], np.nan)
        repeats = len(self._ages) if by_age else 1
        share = self.coverage[level] if self.coverage else np.nan
        tables = {}
        for model in chosen:
            forecast = self._forecast(quantity, model, level)
            columns = _mean_losses(observed, forecast, share, quantity.log, codes, by_age)
            if measure is None:
                columns = {"isfe": self._isfe(observed, forecast[0], codes, by_age)} | columns
            for name, rows in (("n_cases", kept), ("n_failed", failed[model])):
                columns[name] = self._count_cases(rows, codes).repeat(repeats)
            columns["crps"] = losses.average(_crps(quantity, model, observed), codes, by_age)
            tables[model] = in_order(
                pd.DataFrame({k: v.ravel() for k, v in columns.items()}, index)
            )
        if baseline is not None:
            tables = {model: _with_ratios(t, tables[baseline]) for model, t in tables.items()}
        return _stack(tables, labelled=index is not None)

    def forecasts(
        self, *, measure: str | None = None, coverage: float | None = None
    ) -> pd.DataFrame:
        """Every forecast beside its observation, a cell to a row, on the scale of the data.

        The columns are ``model``, the group, ``origin``, ``year``, ``horizon``, ``age`` (not for a
        measure), ``observed``, ``predicted``, ``lower`` and ``upper``. What a model failed to give
        is NaN. The arguments are those of ``scores``.
        """
        quantity, level = self._quantity(measure), self._level(coverage)
        observed = quantity.observed[self._test_rows]
        rows, columns = (places.ravel() for places in np.indices(observed.shape))
        cells = self._keys.iloc[rows].reset_index(drop=True)
        if measure is None:
            cells["age"] = self._ages[columns]
        cells["observed"] = observed.ravel()
        tables = {}
        for model in self.models:
            point, lower, upper = (part.ravel() for part in self._forecast(quantity, model, level))
            tables[model] = cells.assign(predicted=point, lower=lower, upper=upper)
        return _stack(tables, labelled=False).reset_index()

    def _quantity(self, measure: str | None) -> Quantity:
        check_choice("measure", measure, list(self._quantities))
        return self._quantities[measure]

    def _level(self, coverage: Any) -> int:
        if coverage is not None and (np.ndim(coverage) or coverage not in self.coverage):
            raise InputError(
                f"coverage must be one that backtest was given, {self.coverage}; got {coverage!r}."
            )
        return 0 if coverage is None else self.coverage.index(coverage)

    def _choose(self, models: Sequence[str] | None) -> list[str]:
        if models is None:
            return self.models
        chosen = [models] if isinstance(models, str) else list(models)
        if not chosen or any(model not in self.models for model in chosen):
            raise InputError(f"models must be some of {self.models}; got {models!r}.")
        return chosen

    def _expand(self, by: By, measure: str | None) -> list[str]:
        """``by``, with the row levels in place of ``"group"``."""
        choices = [*self._keys.columns, "group", *(["age"] if measure is None else [])]
        parts = (
            self._levels if name == "group" and name not in self._levels else [name]
            for name in check_by(by, list(dict.fromkeys(choices)))
        )
        return list(dict.fromkeys(name for part in parts for name in part))

    def _forecast(self, quantity: Quantity, model: str, level: int) -> Sequence[Floats]:
        """The point forecast and its two bounds."""
        none = np.broadcast_to(np.nan, (len(self._keys), quantity.observed.shape[1]))
        bounds = quantity.bounds[model][level] if model in quantity.bounds else (none, none)
        return quantity.points.get(model, none), *bounds

    def _failed_rows(self, model: str, measure: str | None) -> Bools:
        own = ["intervals"] if measure is None else ["simulate", measure_stage(measure)]
        stages = ["fit", "predict", *own]
        numbers = [case for name, case, stage in self._failed if name == model and stage in stages]
        return np.isin(self._case_of_row, numbers)

    def _common(self, failed: dict[str, Bools]) -> Bools:
        kept = ~np.logical_or.reduce(list(failed.values()))
        if not kept.any():
            worst = max(failed, key=lambda model: failed[model].sum())
            raise InputError(
                f"There is no case that every model completed; {worst!r} failed most. Choose the "
                "others with models=, and see `failures` for the cause."
            )
        return kept

    def _count_cases(self, rows: Bools, codes: Ints) -> Ints:
        pairs = np.unique(codes[rows] * self._n_cases + self._case_of_row[rows])
        return np.bincount(pairs // self._n_cases, minlength=codes.max() + 1)

    def _isfe(self, observed: Floats, point: Floats, codes: Ints, by_age: bool) -> Floats:
        squares, counted = losses.squared_errors(observed, point, self.log)
        years = losses.sum_rows(counted.sum(axis=1, keepdims=True) > 0, codes, False)
        return losses.divide(losses.sum_rows(squares * self._widths, codes, by_age), years)


def _mean_losses(
    observed: Floats, forecast: Sequence[Floats], share: float, log: bool, codes: Ints, by_age: bool
) -> dict[str, Any]:
    point, lower, upper = forecast
    mean = partial(losses.average, codes=codes, by_age=by_age)
    squared = mean(losses.squared_errors(observed, point, log))
    return {
        "msfe": squared,
        "rmsfe": np.sqrt(squared),
        "mafe": mean(losses.absolute_errors(observed, point, log)),
        "mape": mean(losses.percentage_errors(observed, point, log=False)),
        "bias": mean(losses.errors(observed, point, log)),
        "coverage": mean(losses.hits(observed, lower, upper, log)),
        "interval_score": mean(losses.interval_scores(observed, lower, upper, share, log)),
    }


def _crps(quantity: Quantity, model: str, observed: Floats) -> losses.Loss:
    counted = losses.counted_cells(observed, quantity.log)
    return losses.Loss(np.where(counted, quantity.crps.get(model, np.nan), np.float64(0)), counted)


def _with_ratios(table: pd.DataFrame, baseline: pd.DataFrame) -> pd.DataFrame:
    names = [name for name in _WITH_RATIO if name in table]
    ratios = losses.divide(table[names].to_numpy(), baseline[names].to_numpy())
    table = table.assign(**{f"{name}_ratio": ratios[:, i] for i, name in enumerate(names)})
    # Released columns keep their places.
    return table[sorted(table, key=lambda name: name.startswith("crps"))]


def _stack(tables: dict[str, pd.DataFrame], labelled: bool) -> pd.DataFrame:
    """One table whose first row level is the model; the tables' own rows stay if ``labelled``."""
    stacked = pd.concat(tables, names=["model"])
    return stacked if labelled else stacked.droplevel(1)
