"""The applications, and Figures 15 and 16, of Hyndman, Booth and Yasmeen's working paper (2011).

Run as ``python -m benchmarks.replications.hyndman_booth_yasmeen``.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.data import outside_file
from benchmarks.replications._markdown import numbers, print_table
from benchmarks.replications._pictures import BLUE, GREEN, ORANGE, panels
from skdemog.decomposition import FunctionalPCA
from skdemog.io import read_rates
from skdemog.measures import life_expectancy
from skdemog.model_selection import RollingOriginSplit, backtest
from skdemog.models import FunctionalForecaster, HyndmanUllah, LiLee, ProductRatio
from skdemog.smoothing import PenalizedSplineSmoother
from skdemog.timeseries import RandomWalk

Data = tuple[pd.DataFrame, pd.DataFrame]

INDEPENDENT = HyndmanUllah(method="weighted", decay=0.05)
# Figure 15 also has Canada, whose data we lack. The text does not say which ages it draws.
COUNTRIES = {"USA": "United States", "GBR_NP": "United Kingdom", "FRATNP": "France"}
GAP_AGES = {0: BLUE, 60: ORANGE, 80: GREEN}


def both_sexes(country: str) -> Data:
    path = outside_file("accuracy/mortality_panel.csv.gz")
    return read_rates(path, group=country, years=(1950, 2007))


def australia() -> Data:
    return read_rates(outside_file("data/papers/australia_states_mortality.csv.gz"))


def shares(model: ProductRatio, group: str | None = None) -> np.ndarray:
    """The first three variance shares of a group's ratio, or of the product."""
    inner = model.product_model_ if group is None else model.ratio_models_[group]
    return 100 * inner.decomposer_.explained_variance_ratio_[:3]


def sex_ratios(rates: pd.DataFrame) -> pd.DataFrame:
    return rates.loc["male"] / rates.loc["female"]


def swedish_rows(data: Data) -> list[tuple[str, str, str]]:
    model = ProductRatio().fit(*data)
    women, men = life_expectancy(model.predict([30]))
    past = sex_ratios(model.ratios_)

    def ages_outside(fitted, years: int) -> str:
        ratios = sex_ratios(fitted.predict(years))
        return str(((ratios < past.min()) | (ratios > past.max())).any().sum())

    def in_2100(fitted) -> str:
        return numbers(life_expectancy(fitted.predict([93])))

    apart = INDEPENDENT.clone().fit(*data)
    outside = "Number of ages whose sex ratio leaves its past range"
    return [
        ("Product, first share (%)", "97.0", numbers(shares(model)[:1])),
        ("Ratio, shares (%)", "57.9, 15.8, 8.5", numbers(shares(model, "male"))),
        ("Life expectancy in 2037, women and men", "86.4, 82.9", numbers([women, men])),
        ("The gap in 2037", "3.5", numbers([women - men])),
        ("Life expectancy in 2100", "91.3, 89.1", in_2100(model)),
        ("The same by Li-Lee", "about 93, 90", in_2100(LiLee().fit(*data))),
        (f"{outside} in 30 years: coherent", "none", ages_outside(model, 30)),
        ("The same, independent", "ages 25-30 and 75+", ages_outside(apart, 30)),
        ("In 200 years: coherent", "", ages_outside(model, 200)),
        ("In 200 years: independent", "", ages_outside(apart, 200)),
    ]


def australian_rows(data: Data) -> list[tuple[str, str, str]]:
    model = ProductRatio().fit(*data)
    others = [shares(model, state)[0] for state in model.ratio_models_ if state != "VIC"]
    ranked = life_expectancy(model.predict([30])).droplevel("year").sort_values().index
    span = f"{min(others):.1f} to {max(others):.1f}"
    return [
        ("Product, first share (%)", "96.5", numbers(shares(model)[:1])),
        ("Victoria's ratio, shares (%)", "37.0, 13.5, 9.2", numbers(shares(model, "VIC"))),
        ("Other ratios, first share (%)", "28.7 to 52.1", span),
        ("Highest and lowest life expectancy in 2033", "WA, TAS", f"{ranked[-1]}, {ranked[0]}"),
    ]


def forecast_errors(data: Data) -> pd.DataFrame:
    """Equation (9) from every origin after 20 years, averaged over horizons: groups by models."""
    horizon = len(data[0].index.unique("year")) - 20
    models = {"coherent": ProductRatio(), "independent": INDEPENDENT}
    cv = RollingOriginSplit(min_train_size=20, horizon=horizon)
    result = backtest(models, *data, cv=cv, coverage=None, progress=False)
    level = data[0].index.names[0]
    by_horizon = result.scores([level, "horizon"])["msfe"]
    return by_horizon.groupby([level, "model"]).mean().unstack()[list(models)]


def error_rows(data: Data, published: str) -> list[tuple[str, str, str]]:
    errors = forecast_errors(data)
    return [
        ("MSFE, coherent and independent", published, numbers(errors.mean(), 3)),
        *((f"The same, {group}", "", numbers(row, 3)) for group, row in errors.iterrows()),
    ]


def sex_gap(rates: pd.DataFrame, age: int) -> pd.Series:
    years = life_expectancy(rates, age=age)
    return years.loc["female"] - years.loc["male"]


def figure_15() -> Figure:
    """Women's life expectancy less men's, by the coherent model and by independent ones."""
    figure, axes = panels(len(COUNTRIES), share=True)
    rows = []
    for ax, (code, country) in zip(axes, COUNTRIES.items(), strict=True):
        data = both_sexes(code)
        together, apart = (m.clone().fit(*data).predict(30) for m in (ProductRatio(), INDEPENDENT))
        for age, colour in GAP_AGES.items():
            gaps = [sex_gap(rates, age) for rates in (data[0], together, apart)]
            ax.plot(gaps[0], color=colour, linewidth=1, alpha=0.6)
            ax.plot(gaps[1], color=colour, label=f"Age {age}, coherent")
            ax.plot(gaps[2], ":", color=colour, label=f"Age {age}, independent")
            rows.append([country, str(age), *(f"{gap.iloc[-1]:.1f}" for gap in gaps)])
        ax.set(title=country, xlabel="Year")
    axes[0].set_ylabel("Sex gap in life expectancy (years)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    header = ["Country", "Age", "2007", "2037, coherent", "2037, independent"]
    print_table("Figure 15: women's life expectancy less men's, in years.", header, rows)
    return figure


def figure_16() -> Figure:
    """Swedish women: a straight line in the log rates is not one in life expectancy."""
    rates, exposure = (frame.loc["female"] for frame in both_sexes("SWE"))
    observed = life_expectancy(rates, sex="female")
    one_component = FunctionalForecaster(
        smoother=PenalizedSplineSmoother(monotone_from=65),
        decomposer=FunctionalPCA(1),
        score_forecaster=RandomWalk(),
    ).fit(rates, exposure)
    forecasts = {
        "Random walk with drift in life expectancy": RandomWalk().fit(observed).predict(30),
        "One component with a linear score": life_expectancy(
            one_component.predict(30), sex="female"
        ),
        "The random walk, fitted from 1960": RandomWalk().fit(observed.loc[1960:]).predict(30),
    }
    figure, (ax,) = panels(1)
    ax.plot(observed, color="0.3", label="Observed")
    for name, colour in zip(forecasts, (ORANGE, BLUE), strict=False):
        ax.plot(forecasts[name], color=colour, label=name)
    ax.set(xlabel="Year", ylabel="Life expectancy at birth (years)")
    ax.legend()
    rows = (
        [name, f"{years[2037]:.1f}", numbers(years.diff()[[2009, 2037]], 3)]
        for name, years in forecasts.items()
    )
    header = ["Forecast", "2037", "Yearly gain in 2009 and in 2037"]
    print_table("Figure 16: the life expectancy of Swedish women.", header, rows)
    return figure


def main() -> dict[str, Figure]:
    for title, data, describe, published in [
        ("Sweden, 1950-2007", both_sexes("SWE"), swedish_rows, "0.259, 0.264"),
        ("Australian states, 1950-2003", australia(), australian_rows, "0.325, 0.346"),
    ]:
        rows = describe(data) + error_rows(data, published)
        print_table(f"{title}.", ["", "Published", "Ours"], rows)
    return {"sex-gaps": figure_15(), "swedish-women": figure_16()}


if __name__ == "__main__":
    main()
