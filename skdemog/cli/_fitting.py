"""Fit a model to each group, or to all together, and keep only what the outputs need."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, cpu_count, delayed

from skdemog._base.forecaster import fitted_of
from skdemog._base.model import let_borrow, requirements_of
from skdemog._data.panel import RateData
from skdemog._messages.text import first_few, show
from skdemog._numerics.quantiles import interval_levels, path_quantiles
from skdemog._uncertainty.simulation import check_memory
from skdemog.cli._data import Data, Group, in_group
from skdemog.cli._errors import BadInput, refusals
from skdemog.cli._measures import Measure
from skdemog.cli._notes import noting
from skdemog.cli._terminal import progress
from skdemog.exceptions import PlausibilityWarning

MOST_GROUPS_IN_DETAIL = 8
_BATCH_CELLS = 4_000_000


@dataclass(eq=False)
class GroupResult:
    """One fit's results. Each frame has the forecast, and then two bounds for each coverage."""

    group: Group
    """Empty for a fit to all the data."""
    rates: pd.DataFrame = field(default_factory=pd.DataFrame)
    """With a row for each year and age."""
    forecasts: dict[Measure, pd.DataFrame] = field(default_factory=dict)
    observed: dict[Measure, pd.Series] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    model: Any = None
    """Kept only if it will be drawn."""
    refusal: str | None = None


def bound_names(coverages: list[float]) -> list[str]:
    return [f"{side}_{100 * share:g}" for share in coverages for side in ("lower", "upper")]


def fit_groups(
    model: Any, data: Data, measures: list[Measure], options: SimpleNamespace
) -> list[GroupResult]:
    """The fits that succeeded. A group that the model refuses costs no other its forecast."""
    parts = data.group_rows()
    options = SimpleNamespace(**vars(options), steps=data.steps_ahead(options.horizon))
    keep = len(parts) <= MOST_GROUPS_IN_DETAIL
    if (needs := requirements_of(model)).joint:
        if not needs.own_years:
            _end_together(data)
        parts = {(): np.arange(len(data.rates))}
    with Parallel(workers(options.jobs, len(parts)), return_as="generator") as run:
        started = [GroupResult(group, model=model.clone()) for group in parts]
        if needs.borrows and len(parts) > 1:
            jobs = (delayed(_fit)(fit, data.take(parts[fit.group])) for fit in started)
            started = list(progress(run(jobs), len(parts), "Fitting", "group"))
            let_borrow([fit.model.forecasters_.iloc[0, 0] for fit in started if not fit.refusal])
        jobs = (
            delayed(_forecast)(
                fit,
                data.take(parts[fit.group]),
                measures,
                options,
                _stream(data, fit.group, options.seed),
                keep,
            )
            for fit in started
        )
        fits: list[GroupResult] = list(progress(run(jobs), len(parts), "Forecasting", "group"))
    refused = [fit for fit in fits if fit.refusal]
    if len(refused) == len(fits):
        alike = len(fits) > 1 and len({fit.refusal for fit in fits}) == 1
        raise BadInput(("" if alike else in_group(fits[0].group)) + str(fits[0].refusal))
    if refused:
        data.notes.append(
            f"There is no forecast for {first_few((f.group for f in refused), limit=20)}."
        )
    for fit in fits:
        data.notes += [in_group(fit.group) + note for note in [*fit.notes, fit.refusal] if note]
    return [fit for fit in fits if not fit.refusal]


def _end_together(data: Data) -> None:
    """Cut ``data`` at the last year that all groups reach, from which they are forecast."""
    years = data.years
    ends = {group: years[rows[-1]] for group, rows in data.group_rows().items()}
    first = min(ends, key=ends.__getitem__)
    if ends[first] < years.max():
        if any(years[rows[0]] > ends[first] for rows in data.group_rows().values()):
            raise BadInput(
                f"This model fits all groups together, but {show(first)} ends in {ends[first]}, "
                "before others begin. Choose groups that share their years with --group."
            )
        data.rates, data.exposure = data.take(np.flatnonzero(years <= ends[first]))
        data.notes.append(
            f"This model fits all groups together, so it leaves out the years after {ends[first]}, "
            f"the last of {show(first)}. To use them, choose other groups with --group."
        )


def workers(asked: int, tasks: int) -> int:
    """No more processes than tasks or cores, since each imports the whole library."""
    return min(tasks, cpu_count(), tasks if asked == -1 else asked)


def _stream(data: Data, group: Group, seed: int) -> np.random.Generator:
    """A group's random numbers depend on its labels, and not on the run's other groups."""
    labels = "\n".join(sorted([*data.labels.values(), *group]))
    return np.random.default_rng([seed, zlib.crc32(labels.encode())])


@contextmanager
def _recorded(fit: GroupResult) -> Iterator[None]:
    """Keep a group's warnings, and a refusal, in its result."""
    try:
        # The data have been reviewed already, and the model reviews its own forecast.
        with refusals(), noting(fit.notes, known=(PlausibilityWarning,)):
            yield
        fit.notes = [note.removeprefix(in_group(fit.group)) for note in fit.notes]
    except BadInput as error:
        fit.refusal, fit.notes = str(error).removeprefix(in_group(fit.group)), []


def _fit(fit: GroupResult, tables: RateData) -> GroupResult:
    with _recorded(fit):
        fit.model.fit(*tables)
    return fit


def _forecast(
    fit: GroupResult,
    tables: RateData,
    measures: list[Measure],
    options: SimpleNamespace,
    rng: np.random.Generator,
    keep: bool,
) -> GroupResult:
    model = fit.model
    if not (model.is_fitted or fit.refusal):
        _fit(fit, tables)
    if not fit.refusal:
        with _recorded(fit):
            point = model.predict(options.steps)
            fit.rates = _long_rates(model, point, options)
            fit.forecasts = _forecast_measures(model, point, measures, options, rng)
            fit.observed = {measure: measure.observe(tables[0]) for measure in measures}
            fit.facts = fitted_of(model).summaries()[0][1]
    fit.model = model if keep else None
    return fit


def _long_rates(model: Any, point: pd.DataFrame, options: SimpleNamespace) -> pd.DataFrame:
    bounds = model.predict_interval(options.steps, coverage=options.coverage).to_numpy()
    rates = point.rename_axis(columns="age").stack(future_stack=True).to_frame("rate")
    rates[bound_names(options.coverage)] = bounds.reshape(len(rates), -1)
    return rates


def _forecast_measures(
    model: Any,
    point: pd.DataFrame,
    measures: list[Measure],
    options: SimpleNamespace,
    rng: np.random.Generator,
) -> dict[Measure, pd.DataFrame]:
    """Each measure of the point forecast, with bounds from paths that are drawn in batches."""
    check_memory(options.paths, len(point), len(measures))
    values = np.empty((len(measures), options.paths, len(point)))
    batch = max(1, _BATCH_CELLS // point.size)
    starts = range(0, options.paths, batch)
    shown = len(starts) > 2 and options.jobs == 1
    for start in progress(starts, len(starts), "Simulating", "batch") if shown else starts:
        size = min(batch, options.paths - start)
        paths = model.simulate(options.steps, size, random_state=rng)
        for own, measure in zip(values, measures, strict=True):
            own[start : start + size] = measure(paths).to_numpy().reshape(size, -1)
    levels = interval_levels(options.coverage)
    columns = ["value", *bound_names(options.coverage)]
    return {
        measure: pd.DataFrame(
            np.column_stack([measure(point), *path_quantiles(own, levels)]),
            point.index,
            columns,
        )
        for own, measure in zip(values, measures, strict=True)
    }
