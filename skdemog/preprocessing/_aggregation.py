"""The rates of several populations taken together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from skdemog._data.ages import AgeGrid, read_ages
from skdemog._data.checks import check_rates, read_numbers, require_frame
from skdemog._data.panel import RateData, match_exposure, read_rows, with_level_order
from skdemog._data.sex import find_totals
from skdemog._data.years import read_time
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few, name_cells
from skdemog._numerics.arrays import Bools, Floats, Ints
from skdemog.exceptions import InputError, Remedy


def aggregate_groups(
    rates: pd.DataFrame, exposure: pd.DataFrame, *, by: str | Sequence[str] | None = None
) -> RateData:
    """The rates of groups taken together: ``sum(rate * exposure) / sum(exposure)`` at each age.

    Events and exposure keep their totals. A total is missing, with a warning, where one of its
    groups has no exposure figure, no row, or no rate though people were exposed: the other groups
    alone would give another population's rate.

    Parameters
    ----------
    rates : DataFrame
        Observed rates or a forecast, with rows such as ``(sex, year)``; or sample paths, with rows
        such as ``(path, sex, year)``. Prediction intervals cannot be added up: pass paths.
    exposure : DataFrame
        Person-years, matched by label. Years after a group's last row take that row, so each age
        keeps its last mix of groups; for a changing mix, add rows of projected exposure. It may
        have a ``path`` level if ``rates`` has.
    by : str or list of str, optional
        The row levels to keep apart, such as ``"sex"`` for totals over states. Years and paths
        always are. By default all groups make one total.

    Returns
    -------
    rates, exposure : DataFrame
        The totals have the remaining row levels, and the columns of ``rates``.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import LeeCarter
    >>> from skdemog.preprocessing import aggregate_groups
    >>> rates, exposure = load_denmark_mortality()
    >>> paths = LeeCarter().fit(rates, exposure).simulate(10, n_paths=50, random_state=0)
    >>> list(aggregate_groups(paths, exposure).rates.index.names)
    ['path', 'year']
    """
    require_frame(rates, "rates")
    rows, ages = rates.index, read_ages(rates.columns, quiet=True)
    kept, summed = _choose_levels(rows, by)
    labels = _label_rows(rows)
    _refuse_totals(rows.droplevel(kept).unique())
    values, (weights, spare) = read_numbers(rates, ages, "rates"), _weights(exposure, rows, ages)
    check_rates(values, rows, ages, weights)

    totals = _number(labels, [*kept, "batch"])
    first = np.unique(totals, return_index=True)[1]
    index = rows[first].droplevel(summed)
    adder = csr_array((np.ones(len(rows)), (totals, np.arange(len(rows)))))
    # A forecast has rates at the oldest ages, even if nobody reached them in the last year.
    weights = np.where((adder @ weights == 0)[totals], spare, weights)
    events, exposed = adder @ np.where(weights == 0, 0, values * weights), adder @ weights
    lacking = np.bincount(totals) < _count_members(labels, rows, kept, summed)[first]
    events[lacking] = exposed[lacking] = np.nan
    _report_losses(np.isnan(events) & (adder @ (weights * values >= 0) > 0), index, ages)
    pooled = np.divide(events, exposed, out=np.full(events.shape, np.nan), where=exposed > 0)
    # Years ascend within each remaining group, though the first group to come may lack some.
    order = np.lexsort((labels[kept[-1]][first], _number(labels, [*kept[:-1], "batch"])[first]))
    frames = (
        pd.DataFrame(ages.unsort(v[order]), index[order], rates.columns) for v in (pooled, exposed)
    )
    return RateData(*frames)


def _choose_levels(rows: pd.Index, by: Any) -> tuple[list[int], list[int]]:
    """The places of the row levels that stay, with the year last, and of those summed over."""
    groups = {place: name for place, name in enumerate(rows.names[:-1]) if name != "path"}
    if not groups:
        raise InputError(
            f"rates must have rows such as (sex, year), to add up its groups; got "
            f"{list(rows.names)}.",
            Remedy("Join populations with pd.concat({'north': north, 'south': south})."),
        )
    names = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    if any(name is None or name not in list(rows.names) for name in names):
        raise InputError(
            f"must name row levels to keep apart, of {list(groups.values())}; got {by!r}.",
            subject="by",
        )
    summed = [place for place, name in groups.items() if name not in names]
    if not summed:
        raise InputError(
            f"names the levels to keep apart, and must leave one to sum over; got {by!r}.",
            Remedy("Leave it out for one total of all groups."),
            subject="by",
        )
    return [place for place in range(rows.nlevels) if place not in summed], summed


def _label_rows(rows: pd.MultiIndex) -> dict[Any, Ints]:
    """A code for each level by its place, and the batch of paths whose numbers repeat."""
    if any((codes < 0).any() for codes in rows.codes[:-1]):
        raise InputError("Every row of rates must have a group, but a label is missing.")
    labels: dict[Any, Ints] = dict(enumerate(rows.codes[:-1]))
    labels[rows.nlevels - 1] = read_time(rows.get_level_values(-1)).points
    if "path" in rows.names:
        batch = pd.DataFrame(labels).groupby(list(labels)).cumcount().to_numpy()
        return labels | {"batch": batch}
    read_rows(rows)  # Refuses a year that a group has twice.
    return labels | {"batch": np.zeros(len(rows), dtype=np.int64)}


def _number(labels: dict[Any, Ints], keys: list[Any]) -> Ints:
    """Number the distinct rows of some labels, in order of first appearance."""
    return pd.DataFrame(labels).groupby(keys, sort=False).ngroup().to_numpy()


def _count_members(
    labels: dict[Any, Ints], rows: pd.Index, kept: list[int], summed: list[int]
) -> Ints:
    """For each row, how many groups its total has in any year or path."""
    named = [place for place in kept[:-1] if rows.names[place] != "path"]
    family = _number(labels, named) if named else np.zeros(len(rows), dtype=np.int64)
    return pd.Series(_number(labels, summed)).groupby(family).transform("nunique").to_numpy()


def _refuse_totals(groups: pd.Index) -> None:
    if (totals := find_totals(groups)).any():
        raise InputError(
            f"{first_few(groups[totals])} looks like a total of other groups, whose people would "
            "be counted twice.",
            Remedy("Drop its rows, or rename it if it is a group of its own."),
        )


def _weights(exposure: Any, rows: pd.Index, ages: AgeGrid) -> tuple[Floats, Floats]:
    """The exposure of each row, twice: later years have the last known, and the last positive."""
    if exposure is None:
        raise InputError(
            "Rates are added up in proportion to each group's exposure; got exposure=None.",
            Remedy("Pass person-years, or population counts, by group, year and age."),
        )
    require_frame(exposure, "exposure")
    if "path" in rows.names and "path" not in exposure.index.names:
        rows = rows.droplevel("path")
    if exposure.index.nlevels != rows.nlevels:
        raise InputError(
            f"exposure must have the row labels of rates, {list(rows.names)}; got "
            f"{list(exposure.index.names)}. Select the same groups in both."
        )
    exposure = exposure.set_axis(with_level_order(exposure.index, rows))
    known = read_rows(exposure.index, "exposure")
    table = match_exposure(exposure, exposure.index, known.time, ages)
    assert known.groups is not None
    groups = known.groups.get_indexer(rows.droplevel(-1))
    years = known.time.points_of(rows.get_level_values(-1))
    own = known.groups.get_indexer(exposure.index.droplevel(-1)), known.time.points
    found = pd.MultiIndex.from_arrays(own).get_indexer(pd.MultiIndex.from_arrays([groups, years]))
    last = known.time.points[[positions[-1] for positions in known.positions]]
    later = (groups >= 0) & (years > last[groups])
    if (absent := (found < 0) & ~later).any():
        raise InputError(
            f"exposure is matched to rates by label, but has no row for "
            f"{first_few(rows[absent].unique())}.",
            Remedy("Give it every group, and every year up to that group's last exposure."),
        )
    places = np.where(later, len(table) + groups, found)
    histories = [table[positions] for positions in known.positions]
    held = [_latest(history, history >= 0) for history in histories]
    spare = [_latest(history, history > 0) for history in histories]
    return np.concatenate([table, held])[places], np.concatenate([table, spare])[places]


def _latest(history: Floats, usable: Bools) -> Floats:
    """Each age's latest value that is usable; the last if none is."""
    return history[::-1][usable[::-1].argmax(axis=0), np.arange(history.shape[1])]


def _report_losses(lost: Bools, index: pd.Index, ages: AgeGrid) -> None:
    if lost.any():
        warn(
            "A total is missing where one of its groups has no rate, exposure or row: "
            f"{name_cells(lost, index, ages.labels)}.",
            Remedy("To leave such a cell out of its total, set its exposure to zero."),
        )
