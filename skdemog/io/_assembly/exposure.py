"""Bring exposure onto the rows and ages of the rates or counts."""

from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd

from skdemog._data.kind import FERTILITY, Kind
from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few, year_ranges
from skdemog._numerics.arrays import Floats, Ints
from skdemog.exceptions import InputError
from skdemog.io._assembly.grid import EDGE, YEAR, Grid, lay_out, without_edges
from skdemog.io._layout.block import Block
from skdemog.io._notes import Notes
from skdemog.io._options import Options
from skdemog.io._parsing import vocabulary
from skdemog.io._parsing.calendar import OTHER_DAY
from skdemog.io._parsing.labels import is_total
from skdemog.io._parsing.words import POPULATION, Quantity, words

_OTHER_DATES = (
    Remedy("If it is a population on 1 January, pass {}.", exposure_type="january"),
    Remedy("If it is one on 31 December, pass {}.", exposure_type="december"),
)
_AS_IT_IS = Remedy("To use it as it is, pass {}.", exposure_type="person_years")


def exposure_for(
    rows: pd.Index, events: Block, block: Block, kind: Kind | None, options: Options, notes: Notes
) -> Grid:
    """The person-years in ``block`` for ``rows``, which are those of ``events``."""
    if options.exposure_type is None:
        block = on_its_day(block, events.day, notes, *_OTHER_DATES, _AS_IT_IS)
    date = options.exposure_type or ("january" if block.has_edges else block.holds)
    if date == "december":  # The same people, a day later.
        block = block.later(1)
    is_stock = date in ("january", "december")
    periods, own = events.periods(), max(block.periods().values())
    span = max(periods.values())
    if own not in (1, span) or (own > 1 and is_stock):
        raise _other_periods(
            span, "a population on one day" if is_stock else f"by periods of {own}"
        )
    lengths = np.array([1 if own > 1 else periods[year] for year in rows.get_level_values(YEAR)])
    block = _for_same_groups(block, events, kind, notes)
    has_ends = is_stock or (own < span and _is_people(block))
    wanted = {year + k for year in periods for k in range(lengths.max() + has_ends)}
    if not wanted & set(block.first_years):
        raise InputError(
            f"The exposure is for {year_ranges(block.first_years)}, but the data are for "
            f"{year_ranges(sorted(periods))}. Give both for the same years."
        )
    _report_date(block, date, options, notes)
    block = block.where(block.years.each(lambda year: year.first in wanted))
    grid = lay_out(replace(block, quantity=Quantity("exposure")), options, notes)
    years = _person_years(grid.frame, rows, lengths, is_stock, has_ends)
    if own > 1 and events.holds == "count" and _is_people(block):
        years *= _years_counted(events, rows, notes)[:, None]
    if own < span:
        if np.isnan(years).all():
            raise _other_periods(span, "not given for every year of one")
        notes.warn(
            f"The reader summed the exposure over each period of {span} years. Counts must be "
            "sums too."
        )
    return Grid(pd.DataFrame(years, rows, grid.frame.columns, copy=False), grid.end)


def on_its_day(block: Block, stamp: str, notes: Notes, *remedies: Remedy) -> Block:
    """A population whose years are written as days was counted on those days.

    But if the events have that day too, as their ``stamp``, it may only stand for the year.
    """
    quantity, day = block.quantity or POPULATION, block.day
    stated = quantity.basis or quantity.name
    if not day or day == stated or stated == "exposure":
        return block
    if quantity != POPULATION:
        if day != stamp:
            notes.warn(
                "The population's dates differ from the day that its name or title gives, which "
                "was followed.",
                *remedies,
            )
    elif day == OTHER_DAY:
        problem = "The population's dates are not all 1 January, mid-year or 31 December."
        notes.warn(f"{problem} Only their years were read.", *remedies)
    elif day == "mid_year":
        return replace(block, quantity=Quantity("exposure", basis=day))
    elif day == stamp:
        problem = "The events and the population have the same dates, so only the years were read."
        notes.add(problem, *remedies, warn=block.quantity is not None)
    else:
        return replace(block, quantity=Quantity(day))
    return block


def _years_counted(events: Block, rows: pd.Index, notes: Notes) -> Ints:
    """For how many years each period's population was exposed to the events that are given."""
    periods = events.periods()
    if all(vocabulary.SUMMED.search(words(label)) for label in events.named_by.labels):
        notes.warn("The reader multiplied each period's population by its number of years.")
        return rows.get_level_values(YEAR).map(periods).to_numpy()
    notes.warn(
        "Each period's population was read as its person-years. That is right if the counts are "
        "yearly means.",
        events.named_by.adding("If they are sums over its years", "summed over the period"),
    )
    return np.ones(len(rows), int)


def _is_people(block: Block) -> bool:
    return block.quantity is None or block.quantity.basis is not None


def _other_periods(span: int, exposure: str) -> InputError:
    return InputError(
        f"The data are by periods of {span} years, but the exposure is {exposure}. Give it by "
        "single years, or both for the same periods."
    )


def _report_date(block: Block, date: str | None, options: Options, notes: Notes) -> None:
    remedies = () if options.exposure_type or block.has_edges else (_AS_IT_IS,)
    others = _OTHER_DATES if max(block.periods().values()) == 1 else ()
    if date in ("january", "december"):
        day, other = ("1 January", "next") if date == "january" else ("31 December", "one before")
        notes.warn(
            f"The reader converted the population on {day} to exposure, as the mean of each year "
            f"and the {other}{', on the same territory' * block.has_edges}.",
            *remedies,
        )
    elif options.exposure_type is None and block.quantity is None:
        problem = "The exposure has no title or name, and was read as person-years."
        notes.add(problem, *others, warn=block.layout == "HMD")
    elif options.exposure_type is None and block.quantity and block.quantity.basis:
        dated = "has no date, and was taken as" if block.quantity.basis == "undated" else "is"
        notes.add(
            f"The population {dated} that of mid-year, so it counts as person-years.", *others
        )


def _person_years(
    frame: pd.DataFrame, rows: pd.Index, lengths: Ints, is_stock: bool, has_ends: bool
) -> Floats:
    """A year starts on the territory after its own change, and ends on that before the next."""
    edges = frame.index.get_level_values(EDGE)
    start, end = without_edges(frame[edges >= 0]), without_edges(frame[edges <= 0])

    def at(people: pd.DataFrame, shift: int | Ints) -> Floats:
        keys = [rows.get_level_values(name) for name in people.index.names]
        return people.reindex(pd.MultiIndex.from_arrays([*keys[:-1], keys[-1] + shift])).to_numpy()

    total = np.zeros((len(rows), frame.shape[1]))
    for k in range(lengths.max()):
        year = (at(start, k) + at(end, k + 1)) / 2 if is_stock else at(start, k)
        total += np.where((k < lengths)[:, None], year, 0)
    if has_ends and lengths.max() > 1:  # The people may be counted only at each period's ends.
        lacking = np.isnan(total).all(axis=1)
        total[lacking] = (lengths[:, None] * (at(start, 0) + at(end, lengths)) / 2)[lacking]
    return total


def _for_same_groups(block: Block, events: Block, kind: Kind | None, notes: Notes) -> Block:
    for level in block.levels:
        own = block.levels[level].labels
        theirs = events.levels[level].labels if level in events.levels else []
        if level == "sex" and kind == FERTILITY and theirs in ([], ["total"]) and "female" in own:
            if len(own) > 1:
                notes.add("The reader took the exposure of women.")
            block = block.where(block.levels[level].among(["female"]))
        elif set(own) & set(theirs):
            block = block.where(block.levels[level].among(theirs))
            continue
        elif len(own) > 1 and not theirs:
            raise _one_sided(f"The exposure is by {level}", "the data are not", own)
        elif theirs:
            clash = (
                f"The data are for {first_few(theirs)}, but the exposure is for {first_few(own)}."
            )
            # Two publishers may name one country in two ways.
            if level == "sex" or block.layout == events.layout or len(own + theirs) > 2:
                same = Remedy("If they are the same, say so, as in {}.", labels={own[0]: theirs[0]})
                raise InputError(clash, *[same][: level != "sex"])
            notes.warn(clash)
        block = block.without_level(level)
    for level, column in events.levels.items():
        if level not in block.levels and len(column.labels) > 1:
            raise _one_sided(f"The data are by {level}", "the exposure is not", column.labels)
    return block


def _one_sided(one: str, other: str, labels: list[str]) -> InputError:
    example = next(filter(is_total, labels), labels[0])
    remedy = Remedy("Choose its group, as in {}.", group=example)
    return InputError(f"{one} ({first_few(labels)}), but {other}.", remedy)


def on_same_ages(
    events: Grid, exposure: Grid, is_count: bool, kind: Kind | None, notes: Notes
) -> tuple[Grid, pd.DataFrame]:
    """Both on the finest age groups that they share. Only counts can be pooled for it."""
    ages, theirs = events.frame.columns.to_numpy(), exposure.frame.columns.to_numpy()
    if np.array_equal(ages, theirs):
        ends = {events.end, exposure.end} - {None}
        if len(ends) < 2 or kind == FERTILITY:
            return Grid(events.frame, events.end or exposure.end), exposure.frame
    step = ages[-1] - ages[-2] if len(ages) > 1 else 1
    # Mothers of "50 and over" are counted against the women of one more group, not of all ages.
    unstated = events.end is None or (events.end == inf and kind == FERTILITY)
    end = ages[-1] + step if unstated else events.end or inf
    limit = exposure.end or theirs[-1] + (theirs[-1] - theirs[-2] if len(theirs) > 1 else 1)
    if exposure.end is None and end == inf:
        limit = inf
    shared = np.intersect1d(ages, theirs)
    fits = len(shared) and shared[0] == ages[0] and (end in theirs or end == limit)
    if not fits or not (is_count or len(shared) == len(ages)):
        raise InputError(
            f"The exposure's ages ({_describe(theirs, exposure.end)}) cannot be pooled into those "
            f"of the data ({_describe(ages, events.end)}). Give both for the same age groups."
        )
    if len(shared) < len(ages):
        notes.warn(
            "The reader pooled the counts into the exposure's age groups "
            f"({_describe(shared, end)})."
        )
    else:
        notes.add("The reader summed the exposure over the age groups of the data.")
    if events.end is None and limit > end and kind != FERTILITY:
        notes.warn(
            f"The exposure goes on above age {ages[-1]}, which was taken as a closed group.",
            Remedy("If it is open, pass {}.", labels={f"data:{ages[-1]}": f"{ages[-1]}+"}),
        )
    inside = exposure.frame.loc[:, theirs < end]
    return Grid(_sum_ages(events.frame, shared), events.end), _sum_ages(inside, shared)


def _sum_ages(frame: pd.DataFrame, bounds: np.ndarray) -> pd.DataFrame:
    sums = np.add.reduceat(frame.to_numpy(), np.searchsorted(frame.columns, bounds), axis=1)
    return pd.DataFrame(sums, frame.index, pd.Index(bounds, name="age"))


def _describe(ages: np.ndarray, end: float | None) -> str:
    shown = [*ages[:3], "...", ages[-1]] if len(ages) > 4 else list(ages)
    return ", ".join(map(str, shown)) + ("+" if end == inf else "")
