"""Find the tables in a sheet: titles above, one or more header rows, the body, notes below."""

import re
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skdemog._numerics.arrays import Ints
from skdemog.exceptions import InputError
from skdemog.io._layout.sections import with_sections
from skdemog.io._layout.table import TextTable
from skdemog.io._limits import check_parts
from skdemog.io._notes import NoTableError, Notes
from skdemog.io._options import Options
from skdemog.io._parsing import vocabulary
from skdemog.io._parsing.labels import is_age, is_data, is_total, parse_file_sex, parse_year
from skdemog.io._parsing.numbers import is_number
from skdemog.io._parsing.words import words
from skdemog.io._sources.sheet import Sheet, count_filled

Row = NDArray[Any]
_LONGEST_PREAMBLE = 200
_FRACTION = re.compile(r"\d{1,3}[.,]\d{2,}")


def find_tables(sheet: Sheet, options: Options, notes: Notes) -> list[TextTable]:
    """The tables of a sheet: more than one where the header is repeated further down."""
    if sheet.header:
        *tiers, names = sheet.header
        return [TextTable(names, sheet.columns, sheet.lines, tiers, sheet.title, name=sheet.name)]
    given, extent = options.own_header, None
    if given and isinstance(given[0], str):
        return [_with_names(sheet, given, options, notes)]
    if given:
        rows = np.flatnonzero((sheet.lines >= min(given)) & (sheet.lines <= max(given))).tolist()
        if not rows:
            raise NoTableError(f"names line {given[0]}, which is empty.", subject="header")
        header = next((i for i in reversed(rows) if _is_numeric(sheet.row(i))), rows[-1])
        extent = header - rows[0], rows[-1] - header
    else:
        header = _find_header(sheet, options)
    headers, starts = [header] if given else _like_header(sheet, header), [0]
    same = np.arange(len(sheet.lines)) > header
    for column, name in zip(sheet.columns, sheet.row(header), strict=True):
        same &= column.among([name])
    headers = sorted({*headers, *np.flatnonzero(same).tolist()})
    check_parts(len(headers))
    for above, row in pairwise(headers):
        while row - 1 > above and not _is_numeric(sheet.row(row - 1)):
            row -= 1
        starts.append(row)
    bounds = zip(starts, headers, [*starts[1:], len(sheet.lines)], strict=True)
    first, *rest = (
        _cut(sheet.keep_rows(slice(start, end)), row - start, extent, options, notes)
        for start, row, end in bounds
    )
    # The first table's title may begin with lines that are meant for all.
    shared = [first.title[: max(len(first.title) - len(table.title), 0)] for table in rest]
    return [first, *(replace(t, title=top + t.title) for t, top in zip(rest, shared, strict=True))]


def _like_header(sheet: Sheet, header: int) -> list[int]:
    """The header, and any others that name the same key over other columns, such as later years."""
    names = sheet.row(header)
    j = next((j for j in range(len(names)) if _count_key_names(names[j : j + 1])), None)
    rows = [] if j is None else np.flatnonzero(sheet.columns[j].among([names[j]])).tolist()
    check_parts(len(rows))
    found = [header]
    for row in (row for row in rows if np.count_nonzero(sheet.row(row) != "") > 1):
        below = map(sheet.row, range(row + 1, min(row + 5, len(sheet.lines))))
        if min(abs(row - other) for other in found) > 2 and sum(map(_is_numeric, below)) > 1:
            # Details of an export may name a key too, but have no row of data below them.
            numeric = (_is_numeric(sheet.row(i)) for i in range(row + 1, min(row + 3, header)))
            found += [row][: row > header or all(numeric)]
    return found


def _with_names(sheet: Sheet, names: list[str], options: Options, notes: Notes) -> TextTable:
    """The rows of numbers, under the user's names in place of any header."""
    body = next((i for i in range(len(sheet.lines)) if _is_numeric(sheet.row(i))), 0)
    width = len(np.trim_zeros(sheet.row(body) != "", "b")) if len(sheet.lines) else 0
    if not width <= len(names) <= len(sheet.columns):
        problem = f"has {len(names)} names, but the first row of numbers has {width} cells."
        raise NoTableError(problem, subject="header")
    table = _body(sheet, names + [""] * (len(sheet.columns) - len(names)), body, body)
    return _tidied(table, sheet, len(names), body, options, notes)


def _is_numeric(row: Row) -> bool:
    filled = row[row != ""]
    count = len(list(islice(filter(is_data, filled[-40:]), 3)))
    return count > 1 and (len(filled) > 3 or count >= len(filled) - 1)


def _find_header(sheet: Sheet, options: Options) -> int:
    first_rows = [column[:_LONGEST_PREAMBLE].spelled.array() for column in sheet.columns]
    top = np.column_stack(first_rows) if first_rows else np.empty((0, 0), object)
    sizes = np.count_nonzero(top != "", axis=1)
    numeric = [i for i, row in enumerate(top) if _is_numeric(row) and not _names_both_keys(row)]
    where = options.header_remedy("If there is a header, give its line with {}.")
    if not numeric:
        raise NoTableError("There are no rows of numbers by year and age.", where)
    # Details of an export, such as "Years, 1950, 2020", are narrower than the table.
    extents = ((top != "") * np.arange(1, top.shape[1] + 1)).max(axis=1)
    usual = np.median(extents[numeric])
    full = next(i for i in numeric if extents[i] >= usual)
    above = [i for i in range(full) if sizes[i] > 1 and i not in numeric]
    # A row of data whose label is unknown is no header.
    above = [i for i in above if _count_key_names(top[i]) or not _FRACTION.fullmatch(top[i, -1])]
    keys = {i: _count_key_names(top[i]) for i in above if 2 * sizes[i] > sizes[full]}
    named = max((i for i in keys if keys[i] and extents[i] >= usual), default=0)
    rows = [i for i in numeric if i >= named]
    for i in reversed(rows[: rows.index(full) + 1]):
        if _spans_years(top[i]) or _spans_ages(top[i], top[[j for j in rows if j > i][:3]]):
            return i
    if above:
        return max(above, key=lambda i: (keys.get(i, -1), sizes[i], i))
    # Where only the column of values has a name, that name stands alone at the right.
    if lone := [
        i
        for i in range(full)
        if extents[i] >= usual > 1 and i not in numeric and not is_data(top[i, -1])
    ]:
        return lone[0]
    names = _likely_names(top[numeric][:, : extents[full]])
    example = options.header_remedy("Name the columns, as in {}.", names)
    raise NoTableError("The table has no header.", example, where)


def _likely_names(rows: NDArray[Any]) -> list[str]:
    """Names to suggest for a table that has none."""
    tests: dict[str, Any] = {
        "year": parse_year,
        "sex": parse_file_sex,
        "age": is_age,
        "value": is_data,
    }
    names: list[str] = []
    for cells in rows.T:
        free = (name for name in tests if name == "value" or name not in names)
        names.append(next((name for name in free if all(map(tests[name], cells))), "group"))
    if names[-4:] == ["age", *["value"] * 3] and "sex" not in names:
        names[-3:] = "female", "male", "total"
    return names


def _names_both_keys(row: Row) -> bool:
    """The header of a long table, even if some columns have numbers for names."""
    return {"year", "age"} <= {cell.lower() for cell in row}


def _count_key_names(row: Row) -> int:
    names = [words(cell) for cell in row if 0 < len(cell) < 40]
    return sum(any(map(role.search, names)) for role in (vocabulary.YEAR, vocabulary.AGE))


def _spans_years(row: Row) -> bool:
    """A footnote's digit may have been run into a year, as in 20013."""
    data = [cell for cell in row if is_data(cell) and cell.lower() != "x"]
    odd = [cell for cell in data if not parse_year(cell)]
    is_noted = (len(cell) == 5 and cell.isdecimal() and parse_year(cell[:4]) for cell in odd)
    return len(set(data)) > 1 and 2 * len(odd) < len(data) and all(is_noted)


def _spans_ages(row: Row, below: NDArray[Any]) -> bool:
    """A long run of ages may end in one that is none, such as 999."""
    data = np.array([is_data(cell) for cell in row])
    years_down = any(map(parse_year, below[:, ~data].ravel()))
    ages = row[data][:-1] if data.sum() > 4 and row[data][-1].isdecimal() else row[data]
    return years_down and all(map(is_age, ages))


def _cut(
    sheet: Sheet, header: int, extent: tuple[int, int] | None, options: Options, notes: Notes
) -> TextTable:
    """``extent`` is the number of further header rows above and below, if the user gave it."""
    first, body, end = header, header + 1, len(sheet.lines)
    if extent:
        first, body = max(first - extent[0], 0), min(body + extent[1], end)
    while not extent and first > max(0, header - 3) and _tops_header(sheet, first - 1, header):
        first -= 1
    while not extent and body < min(end, header + 4) and _continues_header(sheet.row(body)):
        body += 1
    lost = [i for i in range(first) if len(sheet.columns) > 2 and _is_numeric(sheet.row(i))]
    if len(lost) > 4 and not extent:
        notes.warn(
            f"The reader left out {len(lost)} rows of numbers above the header, line "
            f"{sheet.lines[header]}.",
            options.header_remedy("If they are the table, give its header's line with {}."),
        )
    rows = {i: sheet.row(i).tolist() for i in range(first, body)}
    names = rows.pop(header)
    names_keys = not sheet.row(body - 1)[-1] and _count_key_names(sheet.row(body - 1))
    if body > header + 1 and (names_keys or _is_numeric(sheet.row(header))):
        # pandas puts the names of the index below the columns; offices put sexes below years.
        lowest = [rows[i] for i in range(body - 1, header, -1)]
        below = [next(filter(None, cells), "") for cells in zip(*lowest, strict=True)]
        names = [
            (name if is_data(name) else lower or name) if own or lower else ""
            for own, name, lower in zip(names, _spread(names), below, strict=True)
        ]
    extra = list(rows.values())
    names = [name or next((row[j] for row in extra if row[j]), "") for j, name in enumerate(names)]
    table = replace(_body(sheet, names, header, body), tiers=[_spread(row) for row in extra])
    return _tidied(table, sheet, sheet.lengths[header], body, options, notes)


def _body(sheet: Sheet, names: list[str], header: int, body: int) -> TextTable:
    full = np.flatnonzero(count_filled(sheet.columns, len(sheet.lines)) > 1)
    last = row = max(full[-1] + 1 if len(full) else 0, body)
    # Numbered footnotes fill two cells, but have no data after their number and stand apart.
    while (row := row - 1) > body and not any(map(is_data, [*filter(None, sheet.row(row))][1:])):
        if sheet.lines[row] > sheet.lines[row - 1] + 1 or row not in full:
            last = row
    rows = sheet.keep_rows(slice(body, last))
    title = [_prose(sheet.row(i)) for i in range(header)]
    footer = [_prose(sheet.row(i)) for i in range(last, len(sheet.lines))]
    return TextTable(
        names, rows.columns, rows.lines, [], title, footer, sheet.name, sheet.separator
    )


def _tidied(
    table: TextTable, sheet: Sheet, width: int, body: int, options: Options, notes: Notes
) -> TextTable:
    if sheet.separator is not None:
        table = _check_lengths(table, width, sheet.lengths[body:][: len(table)], options, notes)
    used = [j for j, name in enumerate(table.names) if name or any(table.columns[j].labels)]
    return with_sections(table.keep_columns(used), notes)


def _tops_header(sheet: Sheet, row: int, header: int) -> bool:
    """Whether a row labels columns. A title fills the first cell, or is split at its commas."""
    cells = sheet.row(row)
    in_columns = sheet.separator is None or sheet.lengths[row] >= sheet.lengths[header]
    # Details of an export, such as "Sex, Males", stand apart from the table.
    belongs = sheet.lines[row + 1] == sheet.lines[row] + 1 or not cells[0]
    return bool(sheet.separator != " " and in_columns and belongs and cells[1:].any())


def _continues_header(row: Row) -> bool:
    filled = row[row != ""]
    if len(filled) == 1 and row[0]:
        return bool(_count_key_names(row)) and not any(map(str.isdecimal, row[0]))
    return not any(is_number(cell) or parse_year(cell) or is_age(cell) for cell in filled) and (
        sum(map(is_data, filled)) <= len(filled) / 2
    )


def _spread(row: list[str]) -> list[str]:
    spread = row[:1]
    for cell in row[1:]:
        spread.append(cell or spread[-1])
    return spread


def _prose(row: Row) -> str:
    return ",".join(row[row != ""])[:2000]


def _check_lengths(
    table: TextTable, width: int, lengths: Ints, options: Options, notes: Notes
) -> TextTable:
    """A row with too many or too few cells may have its values under the wrong names."""
    one_more = (
        len(lengths) > 1 and (lengths == width + 1).all() and any(table.columns[width].labels)
    )
    if one_more and len(table.text(0).labels) == len(table):
        return replace(table, names=["", *table.names[:-1]])  # R gives its row names no header.
    long = count_filled(table.columns[width:], len(table)) > 0
    named = max(j for j, name in enumerate(table.names) if name) + 1
    rows = (table.row(i) for i in range(len(table)))
    model = next(filter(_is_numeric, rows), np.array(table.names))[:width]
    for row in np.flatnonzero(long | (lengths < named)):
        if not _is_like(table.row(row), model):
            continue
        if long[row] or table.separator == " ":
            remedy = options.line_remedy(table.name, table.lines[row])
            if (lengths == lengths[row]).mean() > 0.5:
                remedy = options.header_remedy("Or give the header's line, or the names, with {}.")
            raise InputError(
                f"Line {table.lines[row]} has {lengths[row]} cells, but the header has {width}. "
                "Quote cells that hold the separator, and mark missing values.",
                remedy,
            )
        notes.warn(
            f"Line {table.lines[row]} is shorter than the header, so its last cells count as "
            "missing. Check that the file is complete."
        )
        break
    return table.keep_columns(list(range(width)))


def _is_like(row: Row, model: Row) -> bool:
    """Whether a row has data wherever a row of the table has; prose does not."""
    pairs = zip(row, model, strict=False)
    return _is_numeric(row) and all(is_data(a) or is_total(a) for a, b in pairs if a and is_data(b))
