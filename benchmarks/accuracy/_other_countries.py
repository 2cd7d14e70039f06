"""Whether the default model's accuracy carries over to countries outside the panels."""

import warnings
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.accuracy._models import catalogue
from benchmarks.accuracy._protocol import (
    LAST_YEAR,
    score,
    table,
)
from benchmarks.data import outside_file
from skdemog.exceptions import DataWarning
from skdemog.io import read_rates

# Eurostat's countries with ages 15-44 from 1990 or before, less those of the fertility panel and
# the eight that guided the design (AT, BE, BG, CH, CZ, ES, FI, IT).
_EUROSTAT = ["DK", "EE", "EL", "IE", "IS", "LT", "LU", "NL", "NO", "PL", "PT", "RO", "SI"]
_RIVALS = {
    "mortality": ['HyndmanUllah(method="weighted")', "RandomWalkByAge"],
    "fertility": ['HyndmanUllah(method="weighted")', "RandomWalkByAge(drift=False)"],
}


def unseen() -> str:
    """The protocol on countries outside the panels; docs/accuracy.md says which were unseen."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        studies = {"mortality": _unseen_mortality(), "fertility": _unseen_fertility()}
    tables = []
    for kind, places in studies.items():
        rows = {}
        for (place, cells), name in product(places.items(), ["AutoForecaster", *_RIVALS[kind]]):
            row = score(catalogue(kind)[name], cells)
            if np.diff(np.unique(cells.age)).max() > 1:
                row[row.index.str.endswith("_mae")] = np.nan  # The measure takes single ages.
            rows[f"{place}: `{name}`"] = row
        tables.append(table(rows, kind.capitalize()))
    return "\n\n".join(tables)


def _unseen_mortality() -> dict[str, pd.DataFrame]:
    files = {
        "Taiwan": (
            "papers/japan_taiwan/Mx_1x1tw.txt.gz",
            "papers/japan_taiwan/Exposures_1x1tw.txt.gz",
        ),
        "Estonia, grouped ages": ("layouts/EE_Deaths_5x1.txt", "layouts/EE_Exposures_5x1.txt"),
    }
    studies = {}
    for place, pair in files.items():
        cells = _cells(*read_rates(*(outside_file(f"data/{name}") for name in pair), max_age=100))
        studies[place] = cells.assign(population=place, deaths=cells.rate * cells.exposure)
    return studies


def _unseen_fertility() -> dict[str, pd.DataFrame]:
    pair = (outside_file(f"data/papers/japan_taiwan/TWN{x}RR.txt.gz") for x in ("asfr", "expos"))
    taiwan = _cells(*read_rates(*pair)).assign(population="Taiwan")
    europe = read_rates(outside_file("data/layouts/estat_demo_frate.tsv.gz"), group=_EUROSTAT).rates
    europe = europe.rename_axis(["population", "year"]).loc[:, 15:44].dropna()
    path = outside_file("data/papers/australia_fertility_abs.csv")
    australia = _cells(*read_rates(path, per=1000, age_labels="centres", years=(1950, None)))
    studies = {
        "13 European countries": _cells(europe, None),
        "Taiwan": taiwan,
        "Australia, grouped ages": australia.assign(population="Australia"),
    }
    return {place: cells[cells.age.between(15, 44)] for place, cells in studies.items()}


def _cells(rates: pd.DataFrame, exposure: pd.DataFrame | None) -> pd.DataFrame:
    """Long form, as the panels are."""
    cells = rates.rename_axis(columns="age").stack().to_frame("rate")
    cells["exposure"] = np.nan if exposure is None else exposure.stack().to_numpy()
    return cells.reset_index().query(f"year <= {LAST_YEAR}")
