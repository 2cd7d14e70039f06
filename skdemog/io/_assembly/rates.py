"""From the blocks of events and of exposure to rates, with the facts of how they were read."""

from dataclasses import dataclass
from datetime import date
from math import inf

import pandas as pd

from skdemog._data.kind import FERTILITY, MORTALITY, Kind
from skdemog._data.panel import RateData
from skdemog._data.pooling import ages_of, bounds_up_to, pool_ages
from skdemog._messages.explained import Remedy
from skdemog.exceptions import DataWarning
from skdemog.io._assembly import conversions
from skdemog.io._assembly.edges import drop_empty_years, drop_unexposed_ages, row_labels
from skdemog.io._assembly.exposure import exposure_for, on_same_ages
from skdemog.io._assembly.grid import Grid, lay_out, without_edges
from skdemog.io._assembly.groups import choose, choose_years, drop_totals, match_levels, read_choice
from skdemog.io._assembly.parts import whole_cells
from skdemog.io._assembly.quantities import (
    NAMES,
    pick_events,
    pick_exposure,
    report_units,
)
from skdemog.io._layout.block import Block
from skdemog.io._notes import Notes
from skdemog.io._options import Options
from skdemog.io._parsing.words import EXPOSURES

_FAR_AHEAD = 10


@dataclass(frozen=True, eq=False)
class Reading:
    """Rates, and the facts of how they were read."""

    data: RateData
    layout: str
    """The publisher's, such as HMD or CDC WONDER; else long, years across or ages across."""
    kind: str
    """mortality, fertility or unknown."""
    units: str
    """What the file held, such as ``counts`` or ``rates per 1,000``."""
    open_ended: bool | None
    """Whether the last age group is open; None if its label does not say."""
    last_width: int | None
    """The last group's width, where it is closed and differs from that of the group before."""
    labels: dict[str, str]
    """Labels shared by all rows, and so not in the index: ``{"sex": "male"}``."""
    notes: tuple[DataWarning, ...]
    """Everything that was dropped, converted or assumed."""
    warnings: tuple[DataWarning, ...]
    """The notes that ``read_rates`` gives as warnings."""


def assemble(blocks: list[Block], apart: list[Block], options: Options, notes: Notes) -> Reading:
    """``apart`` holds the blocks of a file of exposure. Both lists are emptied, to save memory."""
    weights = pick_exposure(apart or blocks, bool(apart), notes)
    events, coarse = pick_events(blocks, weights is not None, options, notes)
    if not apart and all(block.holds in EXPOSURES for block in blocks):
        weights = None  # The option values has overruled the title.
    blocks.clear()
    apart.clear()
    events = whole_cells(events, notes)
    weights = weights and match_levels(whole_cells(weights, notes), events)
    choice = read_choice(options.group, [events, weights] if weights else [events])
    events = choose_years(drop_totals(choose(events, choice), choice, notes), options)
    grid, kind = _lay_out_events(events, options, notes)
    exposure = None
    if weights:
        exposed = exposure_for(
            grid.frame.index, events, choose(weights, choice), kind, options, notes
        )
        exposed = _narrow_youngest(exposed, notes) if kind == FERTILITY else exposed
        grid, exposure = on_same_ages(grid, exposed, events.holds == "count", kind, notes)
    for block in filter(None, (events, weights)):
        report_units(block, notes)
    frame, exposure = drop_empty_years(grid.frame, exposure, notes)
    end = grid.end
    if events.holds == "count" and exposure is not None:
        frame, exposure, end = drop_unexposed_ages(frame, exposure, end, notes)
    if options.exposure_type == "initial" and exposure is not None:
        exposure = _central(exposure, frame, events)
    closing = _closing_rates(choose(coarse, choice), frame, options) if coarse else None
    rows, labels = row_labels(frame.index)
    frame, exposure = frame.set_axis(rows), None if exposure is None else exposure.set_axis(rows)
    if events.holds in ("probability", "survivors"):
        frame = frame if closing is None else frame.where(closing.isna().to_numpy())
        frame = conversions.from_probabilities(frame, events, labels.get("sex"), end, notes)
        frame = frame if closing is None else frame.fillna(closing.set_axis(rows))
    if events.holds not in ("rate", "count"):
        notes.add(f"The reader converted {NAMES[events.holds]} to rates.", warn=not options.values)
    if kind == FERTILITY and labels.get("sex") == "total":  # Births of both sexes.
        del labels["sex"]
    data = RateData(
        conversions.to_rates(RateData(frame, exposure), events, weights, kind, notes), exposure
    )
    _warn_of_projections(events, rows.get_level_values(-1).max(), options, notes)
    data, end = _pool_oldest(data, end, kind, options, notes)
    width = _last_width(data.rates.columns, end, kind, notes)
    is_open = None if end is None else end == inf
    units = NAMES[events.holds] + (f" per {events.per:,.0f}" if events.per != 1 else "")
    name = kind.name if kind else "unknown"
    return Reading(
        data, events.layout, name, units, is_open, width, labels, notes.all, notes.warnings
    )


def _lay_out_events(events: Block, options: Options, notes: Notes) -> tuple[Grid, Kind | None]:
    grid = lay_out(events, options, notes)
    grid = Grid(without_edges(grid.frame), grid.end)
    if events.holds == "survivors":
        grid = conversions.from_survivors(grid, notes)
    kind = _guess_kind(events, grid.frame)
    if kind == FERTILITY:
        grid = _narrow_youngest(grid, notes)
    if max(events.periods().values()) > 1:
        notes.add("The reader labelled each period by its first year.")
    if options.age_labels == "reached":
        notes.add("The reader turned the ages reached during the year into completed ages.")
        return conversions.at_completed_ages(grid, events, kind), kind
    if events.age_reached and options.age_labels is None:
        can_convert = conversions.can_complete(grid, events, kind)
        notes.warn(
            f"The table says {events.age_reached!r}. Ages reached during the year are half a year "
            "above completed ages on average, but were read as completed ages.",
            *[Remedy("To convert them, pass {}.", age_labels="reached")][:can_convert],
            Remedy("To keep them without this warning, pass {}.", age_labels="lower"),
        )
    return grid, kind


def _guess_kind(block: Block, frame: pd.DataFrame) -> Kind | None:
    """The kind of rate: as the file says, else as its ages and their pattern show."""
    if block.quantity and block.quantity.kind:
        return block.quantity.kind
    if block.holds in ("probability", "survivors") or frame.columns[-1] > 60:
        return MORTALITY
    means = frame.mean().dropna()
    if len(means) > 2 and 18 <= means.idxmax() <= 35 and means.index[1] >= 10:
        return FERTILITY if means.iloc[-1] < means.max() / 2 else None
    return None


def _central(initial: pd.DataFrame, frame: pd.DataFrame, events: Block) -> pd.DataFrame:
    """Those who die are exposed for half the year."""
    if events.holds == "count":
        return initial - frame / 2
    return initial / (1 + frame / 2) if events.holds == "rate" else initial * (1 - frame / 2)


def _closing_rates(coarse: Block, probabilities: pd.DataFrame, options: Options) -> pd.DataFrame:
    """A probability of 1 gives no rate, so there the rounded rate is the better."""
    rates = without_edges(lay_out(coarse, options, Notes()).frame).reindex_like(probabilities)
    return rates.where((probabilities == 1) & (rates > 0))


def _warn_of_projections(events: Block, last: int, options: Options, notes: Notes) -> None:
    said, first = events.projected or ("", None)
    this_year = date.today().year
    if first is None and last > this_year:
        first = this_year
    if said and (last >= first if first else options.years is None):
        problem = f"The table says {said!r}, but all its years were read as observed."
    elif last > this_year + _FAR_AHEAD and not {"lower", "upper"} & {n[:5] for n in events.columns}:
        problem = f"The table runs to {last}, so its later years can only be projections."
    else:
        return
    observed = (None, first - 1) if first else ...
    is_possible = not first or first > events.first_years[0]
    notes.warn(problem, *[Remedy("Keep the observed years with {}.", years=observed)][:is_possible])


def _narrow_youngest(grid: Grid, notes: Notes) -> Grid:
    """Mothers "under 20" are counted against the women of 15-19, not against all girls."""
    ages = grid.frame.columns
    if len(ages) < 3 or ages[0] > 0 or ages[1] < 12:
        return grid
    first = 2 * ages[1] - ages[2]
    notes.warn(f"The reader read the mothers under {ages[1]} as a group that begins at {first}.")
    return Grid(grid.frame.rename(columns={0: first}), grid.end)


def _pool_oldest(
    data: RateData, end: float | None, kind: Kind | None, options: Options, notes: Notes
) -> tuple[RateData, float | None]:
    ages = data.rates.columns
    if options.max_age is None or options.max_age >= ages[-1]:
        return data, end
    bounds = bounds_up_to(ages_of(data.rates), options.max_age)
    is_fertility = kind == FERTILITY
    weights = "the groups' widths" if is_fertility else "the years lived under their own rates"
    notes.add(
        f"The reader pooled the ages from {options.max_age} up, weighted by "
        f"{weights if data.exposure is None else 'exposure'}."
    )
    if is_fertility and end in (None, inf):
        end = 2 * ages[-1] - ages[-2]
    pooled = pool_ages(*data, bounds, (kind or MORTALITY).name, notes.warn)
    return pooled, end or inf


def _last_width(ages: pd.Index, end: float | None, kind: Kind | None, notes: Notes) -> int | None:
    """Integer labels imply that the last group is as wide as the one before; say if it is not."""
    implied = ages[-1] - ages[-2] if len(ages) > 1 else 1
    if end == inf and kind == FERTILITY:
        notes.add(f"The open group {ages[-1]}+ counts as {implied} wide, like the one before it.")
    if end is None or end == inf or end - ages[-1] == implied:
        return None
    width = int(end - ages[-1])
    notes.warn(
        f"The last age group, {ages[-1]}-{end - 1:g}, is {width} wide, which its label {ages[-1]} "
        f"does not show.",
        Remedy(
            "Pass {} to models and measures.", command_line="That width is used.", last_width=width
        ),
    )
    return width
