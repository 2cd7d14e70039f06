"""Section 5 and Figure 7 of Hyndman and Ullah (2007): Australian fertility and French men.

Run as ``python -m benchmarks.replications.hyndman_ullah``.

The paper does not give its oldest age; we pool from 100. Its French data are an earlier release.
"""

from collections.abc import Iterable
from itertools import groupby

import pandas as pd

from benchmarks.data import outside_file
from benchmarks.replications._markdown import numbers, print_table
from skdemog.decomposition import RobustFunctionalPCA
from skdemog.io import read_rates
from skdemog.model_selection import RollingOriginSplit, backtest
from skdemog.models import (
    AutoForecaster,
    BoothMaindonaldSmith,
    FunctionalForecaster,
    HyndmanUllah,
    HyndmanUllahCV,
    LeeCarter,
    LeeMiller,
)
from skdemog.smoothing import PenalizedSplineSmoother

Data = tuple[pd.DataFrame, pd.DataFrame]

MONOTONE_FROM = 50
ORDERS = range(1, 7)
FRENCH_SHARES, FRENCH_OUTLIERS = "95.6, 2.0, 1.1, 0.5", "1914-1919, 1940-1945, 1960"


def australia() -> Data:
    path = outside_file("data/papers/australia_fertility_abs.csv")
    return read_rates(path, years=(1921, 2000), per=1000, age_labels="centres")


def france(max_age: int = 100) -> Data:
    path = outside_file("data/papers/france_mortality.csv.gz")
    return read_rates(path, group="male", years=(1899, 2001), max_age=max_age)


def spans(years: Iterable[int]) -> str:
    """Runs of consecutive years, as in "1914-1919, 1940"."""
    grouped = groupby(enumerate(years), lambda pair: pair[1] - pair[0])
    runs = ([year for _, year in run] for _, run in grouped)
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs) or "none"


def describe(model: HyndmanUllah | FunctionalForecaster, data: Data) -> list[str]:
    """The shares, the outlying years, and how much of the third component lies at ages from 85."""
    fit = model.fit(*data).decomposer_
    third = fit.components_.iloc[2] ** 2
    old = third.loc[85:].sum() / third.sum()
    return [numbers(100 * fit.explained_variance_ratio_), spans(fit.outlier_years_), f"{old:.0%}"]


def print_decompositions() -> None:
    # Not the method as we ship it: an experiment on why the paper's third component differs.
    rough = FunctionalForecaster(
        smoother=PenalizedSplineSmoother(monotone_from=MONOTONE_FROM, penalty=0.01),
        decomposer=RobustFunctionalPCA(4),
    )
    fertility = describe(HyndmanUllah(3, kind="fertility", power=0), australia())
    mortality = HyndmanUllah(4, monotone_from=MONOTONE_FROM)
    rows = [
        ["Australian fertility", "published", "86.8, 9.9, 2.5", "none", ""],
        ["", "ours", *fertility[:2], ""],
        ["French men", "published", FRENCH_SHARES, FRENCH_OUTLIERS, '"the very old"'],
        ["", "ours", *describe(mortality, france())],
        ["", "ages to 105+", *describe(mortality, france(105))],
        ["", "ages to 105+, penalty 0.01", *describe(rough, france(105))],
    ]
    header = ["Data", "", "Shares (%)", "Outlying years", "Third component at ages 85+"]
    print_table("Section 5: the robust decompositions.", header, rows)


def errors_by_order(data: Data, horizon: int, **options) -> pd.DataFrame:
    """The ISFE of section 4.2, summed over horizons: origins by orders."""
    cv = RollingOriginSplit(min_train_size=20, horizon=horizon)
    results = HyndmanUllahCV(ORDERS, cv=cv, **options).fit(*data).cv_results_
    origins = cv.get_cutoffs(data[0])
    scores = [results[f"split{fold}_test_score"] for fold in range(len(origins))]
    return -pd.DataFrame(scores, origins, ORDERS)


def print_orders() -> None:
    """The paper does not give the search's longest horizon. We show our default, and Figure 7's."""
    rows = []
    for horizon in (10, 20):
        fertility = errors_by_order(australia(), horizon, kind="fertility", power=0)
        mortality = errors_by_order(france(), horizon, monotone_from=MONOTONE_FROM)
        for name, published, errors in [
            ("Australian fertility", "3", fertility.mean()),
            ("French men", "4", mortality.mean()),
            ("The same, origins from 1959", "", mortality.loc[1959:].mean()),
        ]:
            rows.append([name, str(horizon), published, str(errors.idxmin()), numbers(errors)])
    title = "The order with the least ISFE, summed over horizons and averaged over origins."
    print_table(title, ["Data", "Horizons", "Published", "Ours", "ISFE of orders 1 to 6"], rows)


def print_figure_7() -> None:
    """The paper's four methods are fitted from 1899. The last three columns are not in it."""
    models = {
        "Hyndman-Ullah": HyndmanUllah(4, monotone_from=MONOTONE_FROM),
        "Lee-Miller": LeeMiller(first_year=None, sex="male"),
        "Booth-Maindonald-Smith": BoothMaindonaldSmith(),
        "Lee-Carter": LeeCarter(adjust="total_deaths"),
        "Hyndman-Ullah with RAPCA": HyndmanUllah(4, method="rapca", monotone_from=MONOTONE_FROM),
        "Lee-Miller from 1950": LeeMiller(sex="male"),
        "AutoForecaster": AutoForecaster(),
    }
    cv = RollingOriginSplit(origins=range(1959, 2001), horizon=20)
    result = backtest(models, *france(), cv=cv, coverage=None, progress=False)
    errors = result.scores("horizon")["msfe"].unstack("model")[list(models)]
    rows = ([str(horizon), *map("{:.3f}".format, row)] for horizon, row in errors.iterrows())
    title = (
        "Figure 7: mean squared error of French men's log rates, from the origins 1959-2000. The "
        "paper prints no numbers. It finds Hyndman-Ullah level with Lee-Miller up to 7 years ahead "
        "and better beyond, Booth-Maindonald-Smith poor, and Lee-Carter far behind Lee-Miller."
    )
    print_table(title, ["Horizon", *models], rows)


def main() -> None:
    print_decompositions()
    print_orders()
    print_figure_7()


if __name__ == "__main__":
    main()
