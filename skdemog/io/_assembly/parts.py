"""Join the parts of a cell: Lexis triangles, and rows that the user gave one label."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError
from skdemog.io._assembly.quantities import NAMES
from skdemog.io._column import count_rows, number_rows
from skdemog.io._layout.block import ORIGIN, TRIANGLE, Block
from skdemog.io._notes import Notes
from skdemog.io._parsing.calendar import names_time
from skdemog.io._parsing.words import Quantity


def whole_cells(block: Block, notes: Notes) -> Block:
    """The block with its parts joined."""
    return _whole_squares(_merged(block, notes), notes)


def _merged(block: Block, notes: Notes) -> Block:
    """Rows that would repeat a cell even without ``labels`` are left to be refused as repeats."""
    if ORIGIN not in block.levels:
        return block
    origins, block, size = block.levels[ORIGIN], block.without_level(ORIGIN), len(block)
    cells, first = number_rows(block.keys, size)
    is_part = np.bincount(cells)[cells] > 1
    labels = origins[is_part].labels
    if "" in labels or count_rows([*block.keys, origins], size) < size:
        return block
    named = first_few(map(repr, labels))
    if block.holds in NAMES.keys() - {"count", None}:
        raise InputError(
            f"The {NAMES[block.holds]} of {named} were given one label, but only counts add up.",
            Remedy("Read counts with their exposure, or leave out all but one with {}.", skip=...),
        )
    parts, how = pd.Series(block.values).groupby(cells), "summed"
    values = np.bincount(cells, block.values).astype(float)
    if block.holds != "count":
        in_time = any(map(names_time, labels))
        if in_time and block.quantity != Quantity("exposure"):
            values, how = values / np.bincount(cells), "averaged"
        elif not in_time and not (parts.max() > parts.min()).any():
            # As for deaths under 28 days and at 1-11 months, each beside all the infants.
            values, how = parts.max().to_numpy(), "counted only once"
    what = "counts" if block.holds == "count" else "population or exposure"
    notes.warn(f"The reader {how} the {what} of {named}, which were given one label.")
    return replace(block.where(first), values=values)


def _whole_squares(block: Block, notes: Notes) -> Block:
    """Join the two Lexis triangles of each year and age. If one is absent, the cell is missing."""
    if TRIANGLE not in block.levels:
        return block
    is_half, block = block.levels[TRIANGLE].filled, block.without_level(TRIANGLE)
    cells, first = number_rows(block.keys, len(block))
    values, parts = np.bincount(cells, block.values).astype(float), np.bincount(cells)
    values[np.bincount(cells, np.where(is_half, 0.5, 1)) != 1] = np.nan
    adds_up = block.holds == "count" or block.quantity == Quantity("exposure")
    what = "person-years" if block.holds == "exposure" else "counts"
    how = (
        f"summed the {what}" if adds_up else f"averaged the {NAMES.get(block.holds, 'population')}"
    )
    notes.warn(f"The table is by Lexis triangle: {how} of the two in each year and age.")
    return replace(block.where(first), values=values if adds_up else values / parts)
