"""Tables 1, 7 and 8 of Shair et al. (2019), on the UN's five-year rates interpolated to years.

Run as ``python -m benchmarks.replications.shair``.

The paper's Table 1 matches the UN's periods if each is dated at its first year, so they are dated
so here. Its functional model came from R's demography, whose default is the classical one.
Interpolation flatters any forecast: it removes yearly noise, and the last training year draws on a
later period.
"""

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from benchmarks.data import outside_file
from benchmarks.replications._markdown import beside, numbers, print_table
from skdemog.io import read_rates
from skdemog.measures import life_expectancy
from skdemog.models import HyndmanUllah, LeeCarter

FIRST, ORIGIN, LAST = 1960, 2001, 2015
COUNTRIES = ["Malaysia", "Indonesia", "Thailand", "Singapore"]
# A period runs from mid-year to mid-year, so 1950-1955 is centred between 1952 and 1953.
DATINGS = {"start": 0.0, "middle": 2.5}
COLUMNS = pd.MultiIndex.from_product([["male", "female"], ["LC", "FD"]])

TABLE_1_YEARS = [1960, 1970, 1980, 1990, 2000, 2010, 2015]
TABLE_1 = {
    ("Malaysia", "male"): [60.09, 64.24, 67.24, 69.49, 71.26, 72.21, 73.00],
    ("Malaysia", "female"): [61.76, 66.76, 70.46, 73.25, 75.42, 76.87, 77.67],
    ("Indonesia", "male"): [48.91, 54.84, 59.53, 62.68, 64.88, 66.62, 67.43],
    ("Indonesia", "female"): [51.57, 57.09, 61.85, 65.68, 68.54, 70.70, 71.70],
    ("Thailand", "male"): [53.74, 58.18, 62.81, 66.79, 67.71, 70.84, 71.83],
    ("Thailand", "female"): [58.52, 63.32, 68.88, 73.67, 75.17, 77.81, 78.68],
    ("Singapore", "male"): [63.41, 65.96, 68.44, 74.75, 76.69, 79.58, 80.62],
    ("Singapore", "female"): [70.04, 72.76, 75.67, 79.22, 81.74, 85.59, 86.63],
}
TABLE_7 = [
    [0.15256, 0.12681, 0.20340, 0.23593],
    [0.16304, 0.05492, 0.24213, 0.06628],
    [0.21023, 0.13055, 0.13359, 0.08826],
    [0.21797, 0.21599, 0.19623, 0.22453],
]
TABLE_8 = [
    [0.76023, 0.59970, 0.42874, 0.35785],
    [1.00015, 0.38785, 1.23932, 0.22426],
    [0.90254, 0.24192, 0.35301, 0.11989],
    [0.66158, 0.81638, 1.62805, 1.17126],
]


def load() -> pd.DataFrame:
    """The UN's rates, with rows ``(country, sex, first year of the period)``."""
    periods = read_rates(outside_file("data/papers/wpp2015_southeast_asia.csv")).rates
    return periods.loc[:, :85].rename(columns={85: "85+"})  # The paper's tables end here.


def to_years(periods: pd.DataFrame, dating: str, degree: int = 1) -> pd.DataFrame:
    """Yearly rates, from a spline of this degree through the periods' log rates."""
    years = pd.RangeIndex(FIRST, LAST + 1, name="year")
    spline = make_interp_spline(periods.index + DATINGS[dating], np.log(periods), k=degree)
    return pd.DataFrame(np.exp(spline(years)), years, periods.columns)


def print_datings() -> None:
    periods, rows = load(), []
    for (country, sex), published in TABLE_1.items():
        yearly = (to_years(periods.loc[country].loc[sex], dating) for dating in DATINGS)
        misses = (life_expectancy(rates, sex=sex)[TABLE_1_YEARS] - published for rates in yearly)
        rows.append([country, sex, *(f"{miss.abs().median():.2f}" for miss in misses)])
    title = "Table 1: the median distance of our life expectancy from the published one, in years."
    print_table(title, ["Country", "Sex", *(f"Dated at the {name}" for name in DATINGS)], rows)


def forecast_errors(
    dating: str = "start", method: str = "classical", degree: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The RMSFE of log rates, and the MAFE of life expectancy at birth."""
    models = {"LC": LeeCarter(), "FD": HyndmanUllah(6, method=method, monotone_from=40)}
    periods = load()
    rmsfe, mafe = (pd.DataFrame(np.nan, COUNTRIES, COLUMNS) for _ in range(2))
    for country in COUNTRIES:
        for sex, name in COLUMNS:
            rates = to_years(periods.loc[country].loc[sex], dating, degree)
            forecast = models[name].clone().fit(rates.loc[:ORIGIN]).predict(LAST - ORIGIN)
            observed = rates.loc[ORIGIN + 1 :]
            misses = life_expectancy(forecast, sex=sex) - life_expectancy(observed, sex=sex)
            squares = np.log(forecast / observed) ** 2
            rmsfe.loc[country, (sex, name)] = np.sqrt(squares.mean(axis=None))
            mafe.loc[country, (sex, name)] = misses.abs().mean()
    return rmsfe, mafe


def print_errors(title: str, published: list[list[float]], ours: pd.DataFrame) -> None:
    theirs = pd.DataFrame(published, COUNTRIES, COLUMNS)
    ours, theirs = (pd.concat([t, t.mean().to_frame("Overall").T]) for t in (ours, theirs))
    rows = [
        [row, *(beside(a, b, 3) for a, b in zip(theirs.loc[row], ours.loc[row], strict=True))]
        for row in ours.index
    ]
    header = ["", *(f"{name}, {sex}" for sex, name in COLUMNS)]
    print_table(f"{title}: published / ours.", header, rows)


def print_sensitivity() -> None:
    rows = []
    for dating, method, degree in [
        ("start", "classical", 1),
        ("start", "classical", 3),
        ("start", "robust", 1),
        ("middle", "classical", 1),
        ("middle", "robust", 1),
    ]:
        means = (t.mean().groupby(level=1).mean() for t in forecast_errors(dating, method, degree))
        settings = [dating, method, "linear" if degree == 1 else "cubic"]
        rows.append([*settings, *(numbers(mean[["LC", "FD"]], 3) for mean in means)])
    header = ["Periods dated at", "FD", "Interpolation", "RMSFE: LC, FD", "MAFE: LC, FD"]
    print_table("Means over countries and sexes.", header, rows)


def main() -> None:
    print_datings()
    rmsfe, mafe = forecast_errors()
    print_errors("Table 7, RMSFE of log rates", TABLE_7, rmsfe)
    print_errors("Table 8, MAFE of life expectancy at birth", TABLE_8, mafe)
    print_sensitivity()
    print("The yearly rates are interpolated, which flatters any forecast.\n")


if __name__ == "__main__":
    main()
