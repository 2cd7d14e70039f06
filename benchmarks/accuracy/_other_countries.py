"""Whether the default model's constants carry over: countries left out, and countries unseen."""

import warnings
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.accuracy._models import catalogue
from benchmarks.accuracy._protocol import (
    KINDS,
    LAST_YEAR,
    cases,
    forecast,
    panel,
    run_cases,
    score,
    table,
)
from benchmarks.accuracy._scores import score_forecasts
from benchmarks.data import outside_file
from skdemog._data.kind import read_kind
from skdemog.exceptions import DataWarning
from skdemog.io import read_rates
from skdemog.models import AutoForecaster
from skdemog.models._state_space._fit import StateSpaceFit
from skdemog.models._state_space._priors import prior_for

# Eurostat's countries with ages 15-44 from 1990 or before, less those of the fertility panel and
# the eight that guided the design (AT, BE, BG, CH, CZ, ES, FI, IT).
_EUROSTAT = ["DK", "EE", "EL", "IE", "IS", "LT", "LU", "NL", "NO", "PL", "PT", "RO", "SI"]
_RIVALS = {
    "mortality": ['HyndmanUllah(method="weighted")', "RandomWalkByAge"],
    "fertility": ['HyndmanUllah(method="weighted")', "RandomWalkByAge(drift=False)"],
}


class Varied(AutoForecaster):
    """The default model with its expected change, its trends' size and their memory multiplied.

    The expected change is the drift for mortality, and the correction of the total for fertility.
    """

    def __init__(self, *, kind: str, factors: tuple[float, float, float]) -> None:
        self.factors = factors
        super().__init__(kind=kind)

    def _estimate(self, data: Any) -> Any:
        kind = read_kind(self.kind)
        prior, (change, size, memory) = prior_for(kind, data.ages), self.factors
        usual = prior.dynamics
        dynamics = replace(
            usual,
            drift=usual.drift * change,
            loadings=usual.loadings * size,
            exponents=usual.exponents.real / memory + 1j * usual.exponents.imag,
        )

        def adjust(log_rates: np.ndarray, *given: Any) -> np.ndarray:
            return prior.adjust(log_rates, *given[:-1], given[-1] * change)

        return StateSpaceFit(data, kind, prior._replace(dynamics=dynamics, adjust=adjust))


def left_out() -> str:
    """Score each country with the wrong constants that suit the other countries best."""
    tables = []
    for kind in KINDS:
        cells = panel(kind)
        candidates = [
            run_cases(forecast, Varied(kind=kind, factors=factors), cases(cells))
            for factors in product((2 / 3, 3 / 2), repeat=3)
        ]
        losses = pd.DataFrame([_by_country(cells, forecasts) for forecasts in candidates])
        chosen = []
        for country in losses:
            best = candidates[losses.drop(columns=country).mean(axis=1).argmin()]
            chosen.append(best[best.population == country])
        worst = candidates[losses.mean(axis=1).argmax()]
        rows = {
            "Chosen without the country": score_forecasts(cells, pd.concat(chosen)),
            "The worst of the eight": score_forecasts(cells, worst),
        }
        tables.append(table(rows, kind.capitalize()))
    return "\n\n".join(tables)


def _by_country(cells: pd.DataFrame, forecasts: pd.DataFrame) -> dict[str, float]:
    pairs = zip(cells.groupby("population"), forecasts.groupby("population"), strict=True)
    return {
        country: score_forecasts(own, part)["interval_score"] for (country, own), (_, part) in pairs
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
