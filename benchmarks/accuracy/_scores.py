"""How forecasts of the rich nations' panels are scored.

Errors are in log rates for mortality, where cells with no deaths are left out, and in births per
1000 women for fertility.
"""

import numpy as np
import pandas as pd

BANDS = {"1_5": (1, 5), "6_10": (6, 10), "11_20": (11, 20)}


def series_keys(cells: pd.DataFrame) -> list[str]:
    """The columns that tell one series from another."""
    return [key for key in ("population", "sex") if key in cells]


def kind_of(cells: pd.DataFrame) -> str:
    return "mortality" if "deaths" in cells else "fertility"


def on_scale(rates: np.ndarray, kind: str) -> np.ndarray:
    return np.log(rates) if kind == "mortality" else 1000 * rates


def interval_scores(seen: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Of 80% intervals: the width, and ten times the distance by which an outcome lies outside."""
    return upper - lower + 10 * np.abs(seen - np.clip(seen, lower, upper))


def measure(rates: np.ndarray, kind: str) -> np.ndarray:
    """Each row's total fertility rate, or its life expectancy at birth, from single ages.

    The hazard is constant within each age. A missing rate counts as 0.5, and the open group's rate
    as 0.1 at least. This rule is apart from the package's, which the scores must not depend on.
    """
    if kind == "fertility":
        return rates.sum(axis=1)
    hazards = np.where(np.isnan(rates), 0.5, rates).clip(min=1e-12)
    remaining = 1 / hazards[:, -1].clip(min=0.1)
    for hazard in hazards.T[-2::-1]:
        dying = -np.expm1(-hazard)
        remaining = dying / hazard + (1 - dying) * remaining
    return remaining


def score_forecasts(cells: pd.DataFrame, forecasts: pd.DataFrame) -> pd.Series:
    """Mean scores of rows with ``origin``, ``mean`` and, if there are any, the 80% bounds."""
    kind, keys = kind_of(cells), series_keys(cells)
    rows = forecasts.merge(cells, on=[*keys, "year", "age"], validate="many_to_one")
    if not np.isfinite(rows.filter(["mean", "lower", "upper"]).to_numpy()).all():
        raise ValueError("Every forecast and bound must be finite.")
    curves = rows.set_index([*keys, "origin", "year", "age"])[["mean", "rate"]].unstack("age")
    predicted, observed = (measure(curves[name].to_numpy(), kind) for name in ("mean", "rate"))
    if kind == "mortality":
        rows = rows[rows.rate > 0]
    seen = on_scale(rows.rate, kind)
    scores = {
        "mse": np.mean((on_scale(rows["mean"], kind) - seen) ** 2),
        "e0_mae" if kind == "mortality" else "tfr_mae": np.mean(np.abs(predicted - observed)),
    }
    if "lower" in rows:
        # A lower bound of zero has no log, and counts as half a death.
        floored = rows.lower.mask((rows.lower <= 0) & (kind == "mortality"), 0.5 / rows.exposure)
        lower, upper = on_scale(floored, kind), on_scale(rows.upper, kind)
        scores["interval_score"] = np.mean(interval_scores(seen, lower, upper))
        scores |= coverage_by_band(seen.between(lower, upper), rows.year - rows.origin)
    return pd.Series(scores)


def coverage_by_band(inside: pd.Series, horizons: pd.Series) -> dict[str, float]:
    return {f"cover_{name}": inside[horizons.between(*ends)].mean() for name, ends in BANDS.items()}
