"""Checks on the values of a table: that they are numbers, and that they can be rates."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.ages import AgeGrid
from skdemog._messages.raising import InputTypeError
from skdemog._messages.text import first_few, name_cells
from skdemog._numerics.arrays import Floats
from skdemog._numerics.life_tables.columns import CERTAIN_DEATH
from skdemog.exceptions import InputError, Remedy

# Below this age no population has a rate above one event per person-year.
_RATES_BELOW_ONE_UNTIL = 90


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal)


def wrong_type(table: Any, name: str) -> InputTypeError:
    """The error that ``table`` is not a frame of pandas, with the way to get one."""
    kind, remedies = type(table).__name__, []
    if name in ("people", "population", "observed") and hasattr(table, "population"):
        remedies = [Remedy("Pass its .population.")]
    elif isinstance(table, tuple):
        remedies = [Remedy("Unpack the pair first, as in fit(*data).")]
    elif hasattr(type(table), "columns"):
        kind = f"{type(table).__module__.partition('.')[0]}.{kind}, which has no row labels"
        remedies = [Remedy("skdemog.io.from_long(table) reads it, and gives rates and exposure.")]
    return InputTypeError(
        f"{name} must be a DataFrame of pandas, with a row for each year and a column for each "
        f"age; got the type {kind}.",
        *remedies,
    )


def require_frame(table: Any, name: str) -> None:
    """Require a DataFrame with at least one cell and one level of columns."""
    if not isinstance(table, pd.DataFrame):
        raise wrong_type(table, name)
    if table.empty:
        raise InputError(f"{name} must have at least one year and one age; got {table.shape}.")
    if table.columns.nlevels > 1:
        hint = "Select one with .xs(..., axis=1), or move groups into the rows with .stack()."
        if "upper" in table.columns.get_level_values(-1):
            hint = (
                "These look like prediction intervals, and a measure of their limits is not a "
                "prediction interval for the measure. Apply it to model.simulate(...), then call "
                "summarize_paths."
            )
        raise InputError(
            f"{name} must have one level of columns, the ages; got {table.columns.nlevels}. {hint}"
        )


def read_numbers(frame: pd.DataFrame, ages: AgeGrid, name: str) -> Floats:
    """The frame's values in age order, NaN where missing. The result may be a read-only view."""
    raw = frame.to_numpy()
    if raw.dtype.kind not in "fiub":
        missing = pd.isna(raw)
        other = ~missing & ~np.vectorize(_is_number, otypes=[bool])(raw.astype(object))
        if other.any():
            raise InputTypeError(
                f"{name} must hold real numbers, with NaN for a missing one, not text or "
                f"categorical values; got {first_few(map(repr, raw[other][:3]))} at "
                f"{name_cells(other, frame.index, frame.columns)}.",
                Remedy(
                    "skdemog.io.read_rates reads numbers from text, and marks such as '.' as "
                    "missing.",
                    command_line="",
                ),
            )
        raw = np.where(missing, np.nan, raw)
    values = ages.sort(raw.astype(np.float64, copy=False))
    infinite = np.isinf(values)
    if infinite.any():
        raise InputError(
            f"{name} must be finite, but is infinite at "
            f"{name_cells(infinite, frame.index, ages.labels, values)}. Use NaN for a cell with "
            "no value, such as a rate with no exposure."
        )
    return values


def check_not_negative(values: Floats, rows: pd.Index, ages: AgeGrid, name: str) -> None:
    """Refuse negative values, and say so if they look like logs."""
    negative = values < 0
    if negative.any():
        logs = negative.sum() > 0.5 * np.isfinite(values).sum()
        hint = (
            "These look like log rates: pass np.exp of them."
            if logs
            else "Correct those cells, or set them to NaN."
        )
        cells = name_cells(negative, rows, ages.labels, values)
        raise InputError(
            f"Negative values in data: {name} must not be negative; got {cells}. {hint}"
        )


def check_rates(
    values: Floats, rows: pd.Index, ages: AgeGrid, exposure: Floats | None = None
) -> None:
    """Refuse values that cannot be events per person-year, naming the likely cause.

    Only data labelled by age are checked.
    """
    if not ages.is_age:
        return
    check_not_negative(values, rows, ages, "rates")
    high = (values > 1) & (values != CERTAIN_DEATH)
    young = ages.lower < _RATES_BELOW_ONE_UNTIL
    known, n_young = ~np.isnan(values), int(young.sum())
    # A tiny population has a few such cells; wrong units give many.
    limit = max(0.2 * np.count_nonzero(known[:, :n_young]), 1 if n_young > 2 else 0)
    if np.count_nonzero(high[:, :n_young]) > limit:
        suspect = high & young
    elif not young.any() and np.count_nonzero(high & (values > 10)) > 0.5 * known.sum():
        suspect = values > 10
    else:
        _refuse_probabilities(values, ages, bool(high.any()))
        return
    if exposure is not None and (exposure < 1).sum() > 0.5 * np.isfinite(exposure).sum():
        hint = "rates and exposure look swapped: rates come first."
    else:
        hint = (
            "They look like rates per 1000 or per 100,000, or like counts or exposure: divide by "
            "that unit, or divide counts by exposure."
        )
    cells = name_cells(suspect, rows, ages.labels, values)
    raise InputError(f"rates must be events per person-year, but many exceed 1: {cells}. {hint}")


def _refuse_probabilities(values: Floats, ages: AgeGrid, any_above_one: bool) -> None:
    if any_above_one or len(ages) < 3 or not (values[:, -1] == 1).all():
        return
    # One year of a small population can end in a rate of exactly 1, but not after a smooth rise.
    if (values[:, -2] < 1).all() and (len(values) > 2 or (np.diff(values[:, -6:]) > 0).all()):
        raise InputError(
            f"rates must be events per person-year, but the last age, {ages.labels[-1]}, is "
            "exactly 1 in every year, as in a column of death probabilities (qx).",
            Remedy(
                "Convert them with skdemog.measures.from_probabilities.",
                command_line="Pass --values probabilities.",
            ),
        )
