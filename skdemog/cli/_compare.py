"""``skdemog compare``."""

from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from skdemog._data.kind import KINDS
from skdemog._messages.text import first_few, year_ranges
from skdemog.cli._csv import as_csv
from skdemog.cli._data import Data
from skdemog.cli._defaults import prepare
from skdemog.cli._errors import BadInput, refusals
from skdemog.cli._measures import Measure, choose_measures
from skdemog.cli._notes import as_note, noting
from skdemog.cli._output import Output
from skdemog.exceptions import PlausibilityWarning

_FILES = ("compare.csv", "compare-details.csv", "compare.png", "compare.html", "compare.json")
_USUAL = ["auto", "hyndman-ullah", "lee-carter", "random-walk-by-age"]
_SCORES = ["mafe", "rmsfe", "bias", "coverage", "interval_score", "n_cases", "n_failed"]
_TRAINING_YEARS = 20
_FEWEST_TRAINING_YEARS = 3
_ORIGINS = 5
_ORIGINS_WITHIN = 20


def run(options: SimpleNamespace) -> None:
    output = Output(options.output, _FILES, [options.file, options.exposure])
    data = prepare(options)
    origins, fewest = _choose_origins(data, options)
    # Only now, so that a fault in the file is reported without the wait for sktime.
    from skdemog.cli._compare_report import CompareReport
    from skdemog.cli._models import build_models
    from skdemog.cli._publish import publish

    models = build_models(_choose_models(data, options), data, options)
    measure = _choose_measure(data, origins, options.horizon)
    result = _backtest(models, data, measure, origins, fewest, options)
    ranked = _comparable(result, models, data)
    quantities: dict[str, str | None] = {"log_rate" if result.log else "rate": None}
    if measure is not None:
        quantities[measure.name] = measure.name
    league = _league(result, ranked, quantities)
    writer = CompareReport(data, result, league, measure, origins, options)
    report, figure = writer.report()
    files = {
        "compare.csv": as_csv(league),
        "compare-details.csv": as_csv(_details(result, ranked, quantities), data),
        "compare.png": figure,
    }
    entry = {"models": list(models), "origins": origins, "failures": _failures(result, data)}
    publish("compare", report, writer.brief(), files, {"backtest": entry}, data, options, output)


def _choose_models(data: Data, options: SimpleNamespace) -> list[str]:
    if options.model:
        return list(dict.fromkeys(options.model))
    data.choices.append("The usual models are compared. Name others with --model, once for each.")
    return _USUAL + ["lee-miller"] * data.has_life_table


def _choose_origins(data: Data, options: SimpleNamespace) -> tuple[list[int], int]:
    """The origins, and the fewest years that a group needs up to one to take part."""
    years = data.years[max(data.group_rows().values(), key=len)]
    fewest = min(_TRAINING_YEARS, max(_FEWEST_TRAINING_YEARS, len(years) // 2))
    usable = years[_FEWEST_TRAINING_YEARS - 1 : -1]
    usable = usable[np.diff(years)[_FEWEST_TRAINING_YEARS - 1 :] <= options.horizon]
    if not len(usable):
        raise BadInput(
            f"A comparison needs {_FEWEST_TRAINING_YEARS} years to fit, and a later one within the "
            f"--horizon of {options.horizon} years; the data have {year_ranges(years)}."
        )
    if options.origins:
        if wrong := sorted(set(options.origins) - set(usable)):
            raise BadInput(
                f"--origins must be among {year_ranges(usable)}; got {first_few(wrong)}."
            )
        return options.origins, min(fewest, int((years <= options.origins[0]).sum()))
    trained = usable[usable >= min(years[fewest - 1], usable[-1])]
    whole = trained[trained + options.horizon <= years[-1]]
    if not len(whole):
        whole = trained[:1]
        data.notes.append(
            f"The data can test only {years[-1] - whole[0]} of the {options.horizon} years ahead."
        )
    recent = whole[whole >= whole[-1] - _ORIGINS_WITHIN]
    origins = np.unique(recent[np.linspace(0, len(recent) - 1, _ORIGINS).round().astype(int)])
    data.choices.append(
        f"The forecasts start from {year_ranges(origins)}. Choose other years with --origins."
    )
    return origins.tolist(), min(fewest, int((years <= origins[0]).sum()))


def _choose_measure(data: Data, origins: list[int], horizon: int) -> Measure | None:
    measure, leads = choose_measures(data)[0], data.years[:, None] - origins
    if measure.is_defined(data.rates[((leads > 0) & (leads <= horizon)).any(axis=1)]).any():
        return measure
    data.notes.append(f"{measure.title} is not scored, since every test year lacks a rate.")
    return None


def _backtest(
    models: dict[str, Any],
    data: Data,
    measure: Measure | None,
    origins: list[int],
    fewest: int,
    options: SimpleNamespace,
) -> Any:
    from skdemog._uncertainty.simulation import check_memory
    from skdemog.cli._fitting import workers
    from skdemog.model_selection import RollingOriginSplit, backtest

    check_memory(options.paths, options.horizon, data.rates.shape[1])
    with noting(data.notes, known=(PlausibilityWarning,)):
        return backtest(
            models,
            data.rates,
            data.exposure,
            cv=RollingOriginSplit(min_train_size=fewest, horizon=options.horizon, origins=origins),
            coverage=options.coverage,
            measures=measure and {measure.name: measure},
            n_paths=options.paths if measure else None,
            # In logs, the few births to the youngest and oldest mothers would decide the ranking.
            log=KINDS[data.kind].power == 0,
            random_state=options.seed,
            n_jobs=workers(options.jobs, len(models) * len(origins) * len(data.group_rows())),
        )


def _comparable(result: Any, models: dict[str, Any], data: Data) -> list[str]:
    """The models to rank: all but those whose failures would leave no case to compare on."""
    n_cases = result.scores()["n_cases"].iloc[0]
    failed: dict[str, set[Any]] = {name: set() for name in models}
    for name, *case, _, _ in result.failures.itertuples(index=False):
        failed[name].add(tuple(case))
    while failed and len(set().union(*failed.values())) == n_cases:
        worst = max(failed, key=lambda name: len(failed[name]))
        del failed[worst]
        data.notes.append(
            f"The model {worst} is left out of the ranking, since it failed too often."
        )
    if not failed:
        _fail_again(result.failures.iloc[0], models, data)
    return list(failed)


def _fail_again(failure: pd.Series, models: dict[str, Any], data: Data) -> NoReturn:
    """Repeat a failed case outside the backtest, where a refusal can be told from a bug."""
    name, *_, origin, _, message = failure
    with refusals("No model could be scored. "), noting([]):
        model = models[name].fit(*data.take(np.flatnonzero(data.years <= origin)))
        model.predict_interval(1)
        choose_measures(data)[0](model.simulate(1, 2, random_state=0))
    raise BadInput(f"No model could be scored. For {name}: {as_note(message)}")


def _league(result: Any, models: list[str], quantities: dict[str, str | None]) -> pd.DataFrame:
    tables = []
    for quantity, measure in quantities.items():
        scores = result.scores(measure=measure, models=models, cases="common")[_SCORES]
        scores = scores.sort_values("mafe", kind="stable").reset_index()
        scores.insert(0, "rank", scores["mafe"].rank(method="min").astype("Int64"))
        scores.insert(0, "quantity", quantity)
        tables.append(scores)
    return pd.concat(tables, ignore_index=True)


def _details(result: Any, models: list[str], quantities: dict[str, str | None]) -> pd.DataFrame:
    """Scores by group and horizon. The index starts with the group's levels."""
    tables = []
    for quantity, measure in quantities.items():
        scores = result.scores(["group", "horizon"], measure=measure, models=models, cases="common")
        model, horizon = (scores.index.get_level_values(level) for level in (0, -1))
        keys = {"quantity": quantity, "model": model, "horizon": horizon}
        tables.append(scores.assign(**keys)[[*keys, *_SCORES]].droplevel(0))
    return pd.concat(tables)


def _failures(result: Any, data: Data) -> list[dict[str, Any]]:
    return [
        {
            "model": model,
            "labels": dict(zip(data.levels, group, strict=True)),
            "origin": origin,
            "message": as_note(message),
        }
        for model, *group, origin, _, message in result.failures.itertuples(index=False)
    ]
