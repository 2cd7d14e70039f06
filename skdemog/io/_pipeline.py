"""The one route from files and frames to results, through the stages in their order."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from skdemog._messages.explained import Remedy, within
from skdemog._messages.text import first_few
from skdemog.exceptions import DataWarning, InputError
from skdemog.io._assembly.population import on_first_of_january
from skdemog.io._assembly.rates import Reading, assemble
from skdemog.io._layout.block import Block
from skdemog.io._layout.headers import find_tables
from skdemog.io._layout.melt import melt
from skdemog.io._layout.overrides import Overrides
from skdemog.io._layout.publishers import recognise
from skdemog.io._layout.table import TextTable
from skdemog.io._notes import NoTableError, Notes
from skdemog.io._options import Options, as_list, matches
from skdemog.io._sources.containers import read_sheets
from skdemog.io._sources.frames import as_frame, frame_sheet
from skdemog.io._sources.sheet import Sheet


def read(source: Any, exposure: Any = None, **given: Any) -> Reading:
    """Read files or frames, with the options of ``read_rates``, and warn of nothing."""
    options, notes = Options(**given), Notes()
    files = [(source, options)]
    if exposure is not None:
        files = [(source, replace(options, file="data"))]
        files += [(exposure, replace(options, file="exposure", wants_people=True))]
    with _recalling(notes):
        blocks, *apart = _read_blocks(files, notes)
        return assemble(blocks, apart[0] if apart else [], options, notes)


def read_people(
    source: Any, date: str | None, territory: str, **given: Any
) -> tuple[pd.DataFrame, tuple[DataWarning, ...]]:
    """The population, as ``read_population`` gives it, and the warnings."""
    options, notes = Options(**given, wants_people=True), Notes()
    with _recalling(notes):
        (blocks,) = _read_blocks([(source, options)], notes)
        return on_first_of_january(blocks, date, territory, options, notes), notes.warnings


def _read_blocks(files: list[tuple[Any, Options]], notes: Notes) -> list[list[Block]]:
    overrides = Overrides(files[0][1], notes)
    tables = [_tables(source, options, overrides, notes) for source, options in files]
    overrides.finish()
    _check_mapping(files[0][1], [name for own in tables for table in own for name in table.names])
    blocks = []
    for (source, options), own in zip(files, tables, strict=True):
        with _naming(source):
            blocks.append(_each_part(lambda table, o=options: melt(table, o, notes), own, notes))
        if title := next((t.title for t in own if t.title and not t.layout), None):
            notes.add(f"Check that the title fits this reading: {' / '.join(title)[:200]!r}.")
    return blocks


def _tables(source: Any, options: Options, overrides: Overrides, notes: Notes) -> list[TextTable]:
    def find(sheet: Sheet) -> list[TextTable]:
        return [overrides.on_table(recognise(t, notes)) for t in find_tables(sheet, options, notes)]

    with _naming(source):
        frame = as_frame(source)
        sheets = read_sheets(source, options, notes) if frame is None else [frame_sheet(frame)]
        return _each_part(find, overrides.on_sheets(sheets, options.file), notes)


@contextmanager
def _naming(source: Any) -> Iterator[None]:
    """Begin errors with the name of the file or sheet."""
    try:
        yield
    except ValueError as error:
        if isinstance(source, str | PathLike) and str(source):
            within(f"{source}: ", error)
        raise


@contextmanager
def _recalling(notes: Notes) -> Iterator[None]:
    """End errors with what was left out before them, which may be their cause."""
    try:
        yield
    except InputError as error:
        if not notes.losses:
            raise
        fuller = type(error)(error.problem, *error.remedies, *notes.losses, subject=error.subject)
        raise within(error.context, fuller) from None


def _each_part(function: Callable[..., list[Any]], parts: list[Any], notes: Notes) -> list[Any]:
    """The results for all sheets or tables, passing over those that hold no data."""
    results, read, failures = [], [], []
    for part in parts:
        try:
            with _naming(part.name):
                results += function(part)
            read.append(part)
        except NoTableError as failure:
            failures.append((part, failure))
    if not results:
        largest = max(failures, key=lambda pair: pair[0].size, default=None)
        raise largest[1] if largest else NoTableError("The file holds no table.")
    # A cover sheet is routine, but one of the same shape as those that were read is a loss.
    shapes = {(len(part.columns), len(part.lines)) for part in read}
    alike = [(p, error) for p, error in failures if (len(p.columns), len(p.lines)) in shapes]
    if len(alike) > len(read) and all(part.name for part in read):
        error, names = alike[0][1], list(dict.fromkeys(part.name for part in read))
        fuller = InputError(
            f"{error.problem} Most of the file would be left out for this.",
            *error.remedies,
            Remedy("To read only the rest, pass {}.", sheet=names),
            subject=error.subject,
        )
        raise within(error.context, fuller)
    for part, error in failures:
        is_table = isinstance(part, TextTable) or any(part is other for other, _ in alike)
        reason = " ".join(filter(None, [error.subject, error.problem]))
        notes.add(
            f"The reader passed over {error.context}{reason}",
            *error.remedies * is_table,
            warn=is_table,
        )
    return results


def _check_mapping(options: Options, names: list[str]) -> None:
    for role, wanted in (options.columns or {}).items():
        for name in as_list(wanted):
            if not any(matches(own, name) for own in names):
                listed = first_few(map(repr, dict.fromkeys(names)), limit=20)
                problem = f"maps {role!r} to {name!r}, but the columns are {listed}."
                raise InputError(problem, subject="columns")
