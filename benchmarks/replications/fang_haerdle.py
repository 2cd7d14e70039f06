"""Tables 1 to 3, Figures 6 and 9 and the one-step test of Fang and Härdle (2015), on their files.

Run as ``python -m benchmarks.replications.fang_haerdle``.

Settings that the paper leaves out are those of the authors' scripts (QuantLet/SPA): the years, the
classical fit, Lee-Carter matched to life expectancy, and R's Box-Cox power of 0.4 for fertility.
China's data could not be had. In their place stands a cut of Japan's, with China's years and ages.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.data import outside_file
from benchmarks.replications._markdown import beside, numbers, print_table
from benchmarks.replications._pictures import BLUE, ORANGE, panels
from skdemog.decomposition import FunctionalPCA
from skdemog.io import read_rates
from skdemog.measures import total_fertility_rate
from skdemog.metrics import diebold_mariano, mafe
from skdemog.model_selection import RollingOriginSplit, backtest
from skdemog.models import HyndmanUllah, LeeCarter
from skdemog.preprocessing import BoxCoxRates
from skdemog.smoothing import MedianSplineSmoother

Data = tuple[pd.DataFrame, pd.DataFrame]

SEXES = ["female", "male"]
STAND_IN = "Japan, cut to China's years"
CHINA_MORTALITY_YEARS = sorted(set(range(1994, 2011)) - {1996, 1997, 2001, 2006})
# China's fertility runs to 2011, but the Japanese file ends in 2009.
CHINA_FERTILITY_YEARS = sorted(set(range(1990, 2010)) - {1992, 1993, 1994, 1997, 2002})

# The stand-in's published figures are China's own, which it is not expected to match.
TABLES_1_AND_2 = {
    "Japan": {"female": (96.1, 99.9), "male": (96.2, 99.9)},
    "Taiwan": {"female": (86.3, 99.0), "male": (79.9, 98.3)},
    STAND_IN: {"female": (41.3, 98.9), "male": (39.2, 98.5)},
}
TABLE_3 = {
    "Japan": {
        "female": [96.5, 3.1, 0.2, 0.1, 0.0, 0.0],
        "male": [97.0, 2.0, 0.4, 0.3, 0.1, 0.1],
        "fertility": [58.9, 31.0, 8.5, 1.2, 0.2, 0.1],
    },
    "Taiwan": {
        "female": [95.1, 2.1, 0.7, 0.5, 0.4, 0.3],
        "male": [87.6, 7.1, 2.0, 0.8, 0.5, 0.3],
        "fertility": [90.3, 5.5, 3.4, 0.5, 0.1, 0.1],
    },
    STAND_IN: {
        "female": [84.8, 6.1, 2.7, 2.7, 1.5, 1.1],
        "male": [78.5, 9.3, 5.1, 2.7, 2.0, 0.9],
        "fertility": [47.3, 39.1, 9.9, 2.5, 0.5, 0.3],
    },
}


def read(rates: str, exposure: str, **options) -> Data:
    files = (outside_file(f"data/papers/japan_taiwan/{name}.txt.gz") for name in (rates, exposure))
    return read_rates(*files, **options)


def japan(sex: str, years=(1947, 2009), max_age: int = 100) -> Data:
    return read("Mx_1x1", "Exposures_1x1", group=sex, years=years, max_age=max_age)


def taiwan(sex: str) -> Data:
    return read("Mx_1x1tw", "Exposures_1x1tw", group=sex, years=(1976, 2010), max_age=100)


def load() -> dict[str, dict[str, Data]]:
    """Each country's female mortality, male mortality and fertility."""
    births = read("JPNasfrRR", "JPNexposRR")
    return {
        "Japan": {sex: japan(sex) for sex in SEXES} | {"fertility": births},
        "Taiwan": {sex: taiwan(sex) for sex in SEXES}
        | {"fertility": read("TWNasfrRR", "TWNexposRR")},
        STAND_IN: {sex: japan(sex, CHINA_MORTALITY_YEARS, max_age=90) for sex in SEXES}
        | {"fertility": tuple(frame.loc[CHINA_FERTILITY_YEARS, 15:49] for frame in births)},
    }


def hyndman_ullah(series: str = "mortality") -> HyndmanUllah:
    if series == "fertility":
        return HyndmanUllah(method="classical", kind="fertility", power=0.4)
    return HyndmanUllah(method="classical")


def shares(series: str, data: Data) -> np.ndarray:
    return 100 * hyndman_ullah(series).fit(*data).decomposer_.explained_variance_ratio_


def print_shares(data: dict[str, dict[str, Data]]) -> None:
    totals, components = [], []
    for country, published in TABLE_3.items():
        for series, theirs in published.items():
            ours = shares(series, data[country][series])
            components.append([country, series, numbers(theirs), numbers(ours)])
            if series in SEXES:
                one = 100 * LeeCarter().fit(*data[country][series]).explained_variance_ratio_
                cells = map(beside, TABLES_1_AND_2[country][series], (one, ours.sum()))
                totals.append([country, series, *cells])
    note = "The last rows set China's published figures beside ours for Japanese data."
    title = f"Tables 1 and 2: per cent of variance explained, published / ours. {note}"
    print_table(title, ["Data", "Sex", "Lee-Carter", "Hyndman-Ullah"], totals)
    title = f"Table 3: the share of each component. {note}"
    print_table(title, ["Data", "Series", "Published", "Ours"], components)


def print_stretched_shares(rates: pd.DataFrame, exposure: pd.DataFrame) -> None:
    """Why Table 3 differs for Japan's fertility: R's demography misaligns the years' ages.

    It smooths each year's positive rates, and spreads that year's own range of ages over the grid
    of all years. This repeats the mistake.
    """
    curves = []
    for year, row in rates.iterrows():
        ages = row.index[row > 0]
        span = slice(ages[0], ages[-1])
        data = (frame.loc[[year], span] for frame in (rates.where(rates > 0), exposure))
        smooth = np.log(MedianSplineSmoother().fit_transform(*data).iloc[0])
        grid = np.linspace(ages[0], ages[-1], rates.shape[1])
        curves.append(np.exp(np.interp(grid, smooth.index, smooth)))
    scaled = BoxCoxRates(0.4).fit_transform(pd.DataFrame(curves, rates.index, rates.columns))
    ours = 100 * FunctionalPCA(6).fit(scaled).explained_variance_ratio_
    row = [numbers(TABLE_3["Japan"]["fertility"]), numbers(ours)]
    print_table("Japan's fertility shares, with R's misaligned ages.", ["Published", "Ours"], [row])


def out_of_sample(series: str, rates: pd.DataFrame, exposure: pd.DataFrame) -> Figure:
    """Figures 6 and 9: forecasts from 1989 with 95% prediction intervals, and what happened."""
    model = hyndman_ullah(series).fit(rates.loc[:1989], exposure)
    forecast, intervals = (
        model.predict([1, 10, 20]),
        model.predict_interval([1, 10, 20], None, 0.95),
    )
    lower, upper = (intervals.xs((0.95, end), axis=1, level=[1, 2]) for end in ("lower", "upper"))
    observed, is_fertility = rates.loc[forecast.index], series == "fertility"
    figure, axes = panels(3, share=True)
    for ax, year in zip(axes, forecast.index, strict=True):
        ax.plot(forecast.loc[year], color=BLUE, label="Forecast")
        band = {"color": BLUE, "alpha": 0.2, "linewidth": 0, "label": "95% prediction interval"}
        ax.fill_between(rates.columns, lower.loc[year], upper.loc[year], **band)
        ax.plot(observed.loc[year], ".", color=ORANGE, markersize=3, label="Observed")
        ax.set(title=str(year), xlabel="Age", yscale="linear" if is_fertility else "log")
    axes[0].set_ylabel("Births per woman-year" if is_fertility else "Central death rate")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)

    # The ages at which almost nobody gives birth are left out of the count.
    ages = slice(15, 49) if is_fertility else slice(None)
    inside = ((lower <= observed) & (observed <= upper)).loc[:, ages]
    table = {
        "Ages inside the interval": inside.sum(axis=1).map(f"{{}} of {inside.shape[1]}".format)
    }
    if is_fertility:
        for name, frame in (("forecast", forecast), ("observed", observed)):
            peaks = frame.max(axis=1).map("{:.3f} at ".format) + frame.idxmax(axis=1).astype(str)
            table[f"Highest rate, {name}"] = peaks
            table[f"TFR, {name}"] = total_fertility_rate(frame).map("{:.2f}".format)
    rows = ([str(year), *row] for year, row in pd.DataFrame(table).iterrows())
    title = (
        "Figure 9: Japan's fertility" if is_fertility else "Figure 6: Japanese women's mortality"
    )
    print_table(f"{title}, forecast from 1947-1989.", ["Year", *table], rows)
    return figure


def one_step_column(sex: str, data: Data) -> list[str]:
    """Section 4.1: absolute errors in the log rates of 1990-2009, each from the year before."""
    models = {
        "LC": LeeCarter(adjust="life_expectancy", sex=sex),
        "HU": hyndman_ullah(),
        "LC observed": LeeCarter(adjust="life_expectancy", sex=sex, jump_off="observed"),
    }
    cv = RollingOriginSplit(origins=range(1989, 2009), horizon=1)
    result = backtest(models, *data, cv=cv, coverage=None, progress=False)
    overall = result.scores()["mafe"]
    cells = [numbers(overall[["LC", "HU"]], 3)]
    for by in ("year", "age"):
        errors = result.scores(by)["mafe"]
        # Equation (14) has no small-sample correction.
        test = diebold_mariano(errors["LC"], errors["HU"], alternative="greater", correction=False)
        wins = (errors["HU"] < errors["LC"]).sum()
        cells += [f"{wins} of {len(errors['HU'])}", f"{test.statistic:.1f}, p = {test.pvalue:.0e}"]
    return [*cells, numbers([overall["LC observed"]], 3)]


def print_one_step(data: dict[str, Data]) -> None:
    published = {
        "Mean absolute error: LC, HU": "plots only",
        "Years in which HU is better": "all",
        "Diebold-Mariano, over years": "p < 0.01",
        "Ages at which HU is better": "all",
        "Diebold-Mariano, over ages": "the same verdict",
        "LC from the observed rates": "",
    }
    columns = (one_step_column(sex, data[sex]) for sex in SEXES)
    rows = zip(published, published.values(), *columns, strict=True)
    print_table("Japan, one step ahead.", ["", "Published", *SEXES], rows)


def print_cost_of_gaps() -> None:
    """Not in the paper: what China's four missing years would cost a forecast for Japan."""
    rows = []
    for sex in SEXES:
        rates, exposure = japan(sex, (1994, 2012), max_age=90)
        for name, model in (("LC", LeeCarter()), ("HU", hyndman_ullah())):
            forecasts = (
                model.fit(rates.loc[years], exposure.loc[years]).predict(2)
                for years in (CHINA_MORTALITY_YEARS, range(1994, 2011))
            )
            # The tsunami of 2011 makes that year no test of a trend.
            errors = (mafe(rates.loc[[2012]], forecast.loc[[2012]]) for forecast in forecasts)
            rows.append([sex, name, *(f"{error:.3f}" for error in errors)])
    title = f"{STAND_IN}: mean absolute error in the log rates of 2012, from 1994-2010."
    print_table(title, ["Sex", "Model", "With China's gaps", "All 17 years"], rows)


def main() -> dict[str, Figure]:
    data = load()
    print_shares(data)
    print_stretched_shares(*data["Japan"]["fertility"])
    figures = {
        "japan-mortality": out_of_sample("mortality", *data["Japan"]["female"]),
        "japan-fertility": out_of_sample("fertility", *data["Japan"]["fertility"]),
    }
    print_one_step(data["Japan"])
    print_cost_of_gaps()
    return figures


if __name__ == "__main__":
    main()
