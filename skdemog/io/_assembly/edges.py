"""Order and label the rows of the result, and trim what is empty at its edges."""

import numpy as np
import pandas as pd

from skdemog._messages.text import first_few, show, year_ranges
from skdemog.exceptions import InputError
from skdemog.io._assembly.grid import YEAR
from skdemog.io._notes import Notes


def drop_empty_years(
    frame: pd.DataFrame, exposure: pd.DataFrame | None, notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Sort the rows; drop empty groups, empty years at a group's ends, and what has no exposure."""
    *levels, years = (frame.index.get_level_values(name) for name in frame.index.names)
    # Groups keep the file's order, except that sexes come in one order always.
    codes = [pd.factorize(level, sort=level.name == "sex")[0] for level in levels]
    order = np.lexsort([years, *codes[::-1]])
    rows, years = frame.index[order], years.to_numpy()[order]
    groups = np.cumsum(
        np.any([np.diff(own[order], prepend=0) for own in [0 * order, *codes]], axis=0)
    )
    filled = frame.notna().to_numpy().any(axis=1)[order]
    known = pd.Series(np.where(filled, years, np.nan)).groupby(groups)
    first, last = known.transform("min").to_numpy(), known.transform("max").to_numpy()
    keep, is_empty = (first <= years) & (years <= last), np.isnan(first)
    if is_empty.any() and levels:
        names = first_few(rows[is_empty].droplevel(YEAR).unique())
        notes.warn(f"The reader left out the groups that have no values: {names}.")
    if (ends := ~keep & ~is_empty).any():
        notes.warn(f"The reader left out years with no values: {_name_rows(rows[ends], rows)}.")
    if exposure is None:
        return frame.iloc[order[keep]], None
    bare = keep & filled & exposure.isna().to_numpy().all(axis=1)[order]
    keep &= ~bare
    if not (keep & filled).any():
        raise InputError("The data and the exposure have no year and group in common.")
    if bare.any():
        notes.warn(f"The reader left out years with no exposure: {_name_rows(rows[bare], rows)}.")
    return frame.iloc[order[keep]], exposure.iloc[order[keep]]


def drop_unexposed_ages(
    counts: pd.DataFrame, exposure: pd.DataFrame, end: float | None, notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame, float | None]:
    """Drop the youngest and oldest ages if they never have exposure; give the new end too."""
    first, last = np.flatnonzero(exposure.notna().any())[[0, -1]]
    ages = counts.columns
    if first > 0:
        notes.warn(f"The reader left out the ages below {ages[first]}, which have no exposure.")
    if last + 1 < len(ages):
        end = float(ages[last + 1])
        notes.warn(f"The reader left out the ages from {end:g} up, which have no exposure.")
    return counts.iloc[:, first : last + 1], exposure.iloc[:, first : last + 1], end


def _name_rows(rows: pd.MultiIndex, among: pd.MultiIndex) -> str:
    """The years, under each group's name unless all groups have the same."""
    varying = [name for name in rows.names[:-1] if len(among.unique(name)) > 1]
    years = sorted(rows.unique(YEAR))
    if not varying or len(rows) == among.get_level_values(YEAR).isin(years).sum():
        return year_ranges(years)
    runs = rows.to_frame(index=False).groupby(varying, sort=False)[YEAR]
    return first_few((f"{show(group)} ({year_ranges(years)})" for group, years in runs), limit=3)


def row_labels(index: pd.MultiIndex) -> tuple[pd.Index, dict[str, str]]:
    """The index without the levels that have one label, and those labels."""
    *levels, years = (index.get_level_values(name) for name in index.names)
    shared = {level.name: level[0] for level in levels if level.nunique() == 1}
    kept = [*(level for level in levels if level.name not in shared), years.rename("year")]
    return (pd.MultiIndex.from_arrays(kept) if len(kept) > 1 else kept[0]), shared
