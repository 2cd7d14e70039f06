"""From the blocks of a file of populations to the people on 1 January."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skdemog._data.pooling import ages_of, bounds_up_to
from skdemog._messages.explained import Remedy
from skdemog._messages.text import name_cells, year_ranges
from skdemog.exceptions import InputError
from skdemog.io._assembly.edges import drop_empty_years, row_labels
from skdemog.io._assembly.exposure import on_its_day
from skdemog.io._assembly.grid import EDGE, YEAR, lay_out, without_edges
from skdemog.io._assembly.groups import choose, choose_years, drop_totals, read_choice
from skdemog.io._assembly.parts import whole_cells
from skdemog.io._assembly.quantities import pick_exposure, report_units
from skdemog.io._layout.block import Block
from skdemog.io._notes import Notes
from skdemog.io._options import Options
from skdemog.io._parsing.words import POPULATION, Quantity

_CONVERSIONS = {
    "december": "The population on 31 December was taken as that on 1 January of the next year.",
    "mid_year": "The population on 1 January was taken as the mean of the mid-years around it.",
}
_DATES = (
    Remedy("If it is for 1 January, pass {}.", date="january"),
    Remedy("If it is for the middle of the year, pass {}.", date="mid_year"),
    Remedy("If it is for 31 December, pass {}.", date="december"),
)


def on_first_of_january(
    blocks: list[Block], date: str | None, territory: str, options: Options, notes: Notes
) -> pd.DataFrame:
    """See ``read_population``."""
    if_swapped = Remedy(
        "Give a file of the numbers of people by sex and age.",
        command_line="Are the files swapped? FILE holds the people, and --mortality and "
        "--fertility name the others.",
    )
    january = [b for b in blocks if b.holds == "january"]
    block = pick_exposure(january or blocks, True, notes, if_swapped)
    assert block is not None
    block = whole_cells(block, notes)
    date = date or _date_of(on_its_day(block, "", notes, *_DATES), notes)
    choice = read_choice(options.group, [block])
    block = drop_totals(choose(block, choice), choice, notes)
    report_units(block, notes)
    levels = sorted(block.levels, key=lambda level: level == "sex")
    block = replace(
        block, levels={n: block.levels[n] for n in levels}, quantity=Quantity("exposure")
    )
    # A year's own count, and for the middle of the year that of the year before as well.
    shifts = {"january": [0], "december": [1], "mid_year": [0, 1]}[date]
    grids = [lay_out(choose_years(block.later(k), options), options, notes) for k in shifts]
    edges = [grid.frame.index.get_level_values(EDGE) for grid in grids]
    side = 1 if territory == "after" else -1
    frame, *before = (without_edges(g.frame[e != -side]) for g, e in zip(grids, edges, strict=True))
    if before:
        frame = (frame + before[0].reindex_like(frame))[frame.index.isin(before[0].index)] / 2
    if frame.empty:
        problem = "A mid-year population gives that on 1 January only from two years in a row."
        raise InputError(problem, Remedy("To use it as it is, pass {}.", date="january"))
    if date != "january":
        notes.warn(_CONVERSIONS[date], Remedy("To use it as it is, pass {}.", date="january"))
    frame = drop_empty_years(frame, None, notes)[0]
    changed = frame.index.isin(without_edges(grids[0].frame[edges[0] > 0]).index)
    if changed.any():
        when = year_ranges(sorted(frame.index[changed].unique(YEAR)))
        notes.warn(f"The territory changes on 1 January {when}; the step there is not migration.")
    frame = _summed_from(frame.set_axis(row_labels(frame.index)[0]), options.max_age)
    if (negative := frame.to_numpy() < 0).any():
        cells = name_cells(negative, frame.index, frame.columns, frame.to_numpy())
        raise InputError(f"A population must not be negative; got {cells}.")
    frame.attrs = {"date": date, "territory_changes": tuple(frame.index[changed].tolist())}
    if changed.any():
        frame.attrs["territory"] = territory
    return frame


def _date_of(block: Block, notes: Notes) -> str:
    if block.has_edges or block.holds in ("january", "december"):
        return "december" if block.holds == "december" else "january"
    if block.holds == "exposure" and block.quantity != POPULATION:
        return "mid_year"
    if not block.day:
        notes.warn("The population has no date, and was read as that on 1 January.", *_DATES)
    return "january"


def _summed_from(frame: pd.DataFrame, max_age: int | None) -> pd.DataFrame:
    if max_age is None or max_age >= frame.columns[-1]:
        return frame
    kept = len(bounds_up_to(ages_of(frame), max_age))
    sums = np.add.reduceat(frame.to_numpy(), np.arange(kept), axis=1)
    return pd.DataFrame(sums, frame.index, frame.columns[:kept])
