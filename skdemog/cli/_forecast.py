"""``skdemog forecast``."""

from types import SimpleNamespace

import pandas as pd

from skdemog._messages.text import first_few
from skdemog.cli._csv import as_csv
from skdemog.cli._data import Data, group_rows
from skdemog.cli._defaults import prepare
from skdemog.cli._measures import Measure, choose_measures
from skdemog.cli._output import Output

_FILES = ("forecast.csv", "forecast-measures.csv", "forecast.png", "forecast.html", "forecast.json")


def run(options: SimpleNamespace) -> None:
    output = Output(options.output, _FILES, [options.file, options.exposure])
    data = prepare(options)
    # Only now, so that a fault in the file is reported without the wait for sktime.
    from skdemog.cli._fitting import fit_groups
    from skdemog.cli._models import advise_on_pandemic, build_models

    model = build_models([options.model], data, options)[options.model]
    advise_on_pandemic(options.model, data, options)
    measures = choose_measures(data)
    fits = fit_groups(model, data, measures, options)
    observed = {one: pd.concat([fit.observed[one] for fit in fits]) for one in measures}
    forecasts = {one: pd.concat([fit.forecasts[one] for fit in fits]) for one in measures}
    _note_gaps(measures[0], observed[measures[0]], data)
    # And matplotlib only now, so that it can have the memory that the sample paths took.
    from skdemog.cli._forecast_report import ForecastReport
    from skdemog.cli._publish import publish

    writer = ForecastReport(data, fits, observed, forecasts, options)
    report, figure = writer.report()
    files = {
        "forecast.csv": _rates_csv(pd.concat([fit.rates for fit in fits]), data),
        "forecast-measures.csv": _measures_csv(observed, forecasts, data),
        "forecast.png": figure,
    }
    summaries = [
        {"labels": dict(zip(data.levels, fit.group, strict=False)), "summary": fit.facts}
        for fit in fits
    ]
    publish("forecast", report, writer.brief(), files, {"fits": summaries}, data, options, output)


def _note_gaps(measure: Measure, observed: pd.Series, data: Data) -> None:
    gaps = observed.index[observed.isna()]
    if len(gaps):
        where = first_few(group_rows(gaps) if data.levels else gaps)
        data.notes.append(
            f"{measure.title} has no observed value in years that lack a rate ({len(gaps)}: "
            f"{where}). The model uses the rates that those years have."
        )


def _rates_csv(rates: pd.DataFrame, data: Data) -> bytes:
    keys = {"year": rates.index.get_level_values(-2), "age": rates.index.get_level_values(-1)}
    return as_csv(rates.assign(**keys)[[*keys, *rates.columns]], data)


def _measures_csv(
    observed: dict[Measure, pd.Series], forecasts: dict[Measure, pd.DataFrame], data: Data
) -> bytes:
    parts = []
    for measure, future in forecasts.items():
        past = observed[measure].to_frame("value").assign(source="observed")
        both = pd.concat([past, future.assign(source="forecast")])
        both = pd.concat([both.iloc[rows] for rows in group_rows(both.index).values()])
        keys = {
            "measure": measure.name,
            "age": measure.age,
            "year": both.index.get_level_values(-1),
        }
        parts.append(both.assign(**keys)[[*keys, "source", *future.columns]])
    return as_csv(pd.concat(parts), data)
