"""Tables 1 and 2 of Bell (1997), on the Human Mortality Database's US data for all races.

Run as ``python -m benchmarks.replications.bell``.
"""

import warnings
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.data import outside_file
from benchmarks.replications._markdown import beside, numbers, print_table
from skdemog.exceptions import FitWarning, InputError
from skdemog.io import read_rates
from skdemog.metrics import mafe
from skdemog.models import BellMonsell, CurveForecaster, LeeCarter, RandomWalkByAge
from skdemog.preprocessing import regroup_ages
from skdemog.timeseries import RobustARIMA

AGES = [0, 1, 2, 3, 4, *range(5, 90, 5)]
OPEN_WIDTH = 10  # Evaluates the curve for "85 and over" at age 90.

APPROXIMATIONS = {
    "HP": CurveForecaster(last_width=OPEN_WIDTH),
    "LC": LeeCarter(),
    **{f"PC{count}": BellMonsell(n_components=count) for count in range(1, 6)},
}
FORECASTERS = {
    "RWD": RandomWalkByAge(),
    "HP": CurveForecaster(last_width=OPEN_WIDTH),
    "HP + bias": CurveForecaster(last_width=OPEN_WIDTH, jump_off="observed"),
    "LC": LeeCarter(),
    "LC + bias": LeeCarter(jump_off="observed"),
    "PC": BellMonsell(),
}
TABLE_1 = {
    "female": [4.1, 4.6, 8.3, 3.5, 2.5, 2.0, 1.7],
    "male": [3.8, 5.1, 10.3, 4.4, 2.3, 1.9, 1.6],
}
TABLE_2 = {
    "female": [
        [2.6, 1.93, 1.34, 2.34, 0.98, 1.22],
        [3.4, 1.52, 1.13, 1.89, 1.00, 1.18],
        [4.2, 1.26, 1.03, 1.66, 1.02, 1.17],
        [5.2, 1.04, 0.94, 1.48, 1.04, 1.11],
        [6.0, 0.99, 0.87, 1.37, 1.05, 1.10],
    ],
    "male": [
        [2.7, 2.45, 2.01, 3.03, 0.99, 1.14],
        [3.8, 1.90, 1.66, 2.43, 0.99, 1.06],
        [4.8, 1.61, 1.49, 2.05, 1.01, 1.03],
        [5.4, 1.51, 1.48, 1.97, 1.04, 1.03],
        [6.1, 1.39, 1.41, 1.86, 1.07, 1.06],
    ],
}


def load(sex: str) -> pd.DataFrame:
    """Death rates for 1940-91 in Bell's 22 age groups."""
    files = (outside_file(f"data/papers/usa/USA_{n}_1x1.txt.gz") for n in ("Deaths", "Exposures"))
    return regroup_ages(*read_rates(*files, group=sex, years=(1940, 1991)), ages=AGES).rates


def remove_level_shifts(rates: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Bell's first step: find outliers at each age, and take out level shifts from 1980 on."""
    detector = RobustARIMA(
        order=(1, 1, 0),
        constant=True,
        outlier_types=["additive", "level_shift"],
        critical_value=3.0,
    )
    adjusted, found = rates.copy(), []
    for age in rates:
        outliers = detector.fit(np.log(rates[age])).outliers_
        shifts = outliers[(outliers["type"] == "level_shift") & (outliers.index >= 1980)]
        for year, size in shifts["size"].items():
            adjusted.loc[year:, age] *= np.exp(-size)
            found.append(f"age {age} in {year}")
    return adjusted, found


def approximation_errors(rates: pd.DataFrame) -> list[float]:
    """Table 1: the mean absolute per cent error of each fit."""
    residuals = (model.fit(rates).predict_residuals() for model in APPROXIMATIONS.values())
    return [100 * (residual / rates).abs().mean(axis=None) for residual in residuals]


def forecast_errors(rates: pd.DataFrame) -> pd.DataFrame:
    """Table 2: by horizon, the random walk's MAPE, and the others' as ratios to it."""
    errors = {}
    for name, model in FORECASTERS.items():
        by_origin = []
        for origin in range(1980, 1991):
            actual = rates.loc[origin + 1 : origin + 5]
            forecast = model.fit(rates.loc[:origin]).predict(len(actual))
            by_year = 100 * (1 - forecast / actual).abs().mean(axis=1)
            by_origin.append(by_year.set_axis(by_year.index - origin))
        errors[name] = pd.concat(by_origin, axis=1).mean(axis=1)
    table = pd.DataFrame(errors)
    return table.div(table["RWD"], axis=0).assign(RWD=table["RWD"])


def print_forecast_errors(title: str, data: dict[str, pd.DataFrame]) -> None:
    rows = [
        [sex, str(horizon), *map(beside, TABLE_2[sex][horizon - 1], ours, [1, 2, 2, 2, 2, 2])]
        for sex, rates in data.items()
        for horizon, ours in forecast_errors(rates).iterrows()
    ]
    print_table(title, ["Sex", "Horizon", *FORECASTERS], rows)


def print_gain_from_totals() -> None:
    """Not in the paper: what section 4.2's update from two years of total deaths is worth.

    The rates by age end at the origin, and the year that is forecast lies three years after it.
    """
    rates, exposure = read_rates(
        outside_file("accuracy/mortality_panel.csv.gz"), years=(1960, 2019)
    )
    rows = []
    for model in (LeeCarter(jump_off="observed"), LeeCarter(adjust="total_deaths"), LeeCarter()):
        errors, refused = [], 0
        for group, origin in product(rates.index.droplevel("year").unique(), (1997, 2007, 2014)):
            own, exposed = rates.xs(group), exposure.xs(group)
            deaths = (own * exposed).sum(axis=1)
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                stale = model.fit(own.loc[:origin], exposed).predict([3])
            try:
                model.update_from_totals(deaths.loc[origin + 1 : origin + 2], exposed)
            except InputError:
                refused += 1
                continue
            year, forecasts = origin + 3, (stale, model.predict(1))
            totals = [(f.loc[year] @ exposed.loc[year]) / deaths[year] - 1 for f in forecasts]
            errors.append([*(100 * np.abs(totals)), *(mafe(own.loc[[year]], f) for f in forecasts)])
        means = np.mean(errors, axis=0)
        counts = f"{refused} of {refused + len(errors)}"
        rows.append([f"`{model!r}`", numbers(means[:2]), numbers(means[2:], 3), counts])
    header = ["Model", "Error in total deaths (%)", "Error in log rates", "Totals out of reach"]
    print_table("Mean absolute errors without the totals, and with them.", header, rows)


def main() -> None:
    raw, adjusted = {sex: load(sex) for sex in TABLE_1}, {}
    for sex, rates in raw.items():
        adjusted[sex], found = remove_level_shifts(rates)
        print(f"Level shifts removed, {sex}: {', '.join(found) or 'none'}.\n")
    rows = [
        [sex, *map(beside, TABLE_1[sex], approximation_errors(rates))]
        for sex, rates in adjusted.items()
    ]
    title = "Table 1: mean absolute per cent error of the fits, published / ours."
    print_table(title, ["Sex", *APPROXIMATIONS], rows)
    title = "Table 2: the random walk's MAPE, and the others' ratios to it, published / ours."
    print_forecast_errors(title, adjusted)
    print_forecast_errors("Table 2 again, with the level shifts left in our data.", raw)
    print_gain_from_totals()


if __name__ == "__main__":
    main()
