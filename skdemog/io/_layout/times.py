"""Years that are written as days, and rows that cover only a part of their year."""

from dataclasses import replace

from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few, year_ranges
from skdemog.io._column import Column
from skdemog.io._layout.block import Block
from skdemog.io._layout.roles import Roles
from skdemog.io._layout.table import TextTable
from skdemog.io._notes import Notes
from skdemog.io._parsing import vocabulary
from skdemog.io._parsing.calendar import OTHER_DAY, find_day, months_in
from skdemog.io._parsing.labels import parse_year, year_within
from skdemog.io._parsing.words import EXPOSURES, Quantity


def year_labels(table: TextTable, roles: Roles) -> Column:
    """The years as they are written: of the rows, or of the value columns if they run across."""
    if roles.years:
        return table.text(roles.years[0])
    headers = (table.headers(column.position) for column in roles.values)
    return Column.of(
        [next((x for x in own if parse_year(x) or year_within(x)), "") for own in headers]
    )


def with_times(
    block: Block, written: Column, table: TextTable, roles: Roles, notes: Notes
) -> Block:
    """The block with its day, and without partial years. ``written`` has each cell's year."""
    beside = [
        table.text(j + 1).labels for j in roles.years[:1] if table.names[j + 1 :][:1] == ["label"]
    ]
    rest = beside[0] if beside else []
    days = set(map(find_day, written.labels)) - {""}
    days = days or set(map(find_day, [*rest, *(table.names[j] for j in roles.years)])) - {""}
    block = replace(block, day=OTHER_DAY if len(days) > 1 else "".join(days))
    is_stock = block.holds in EXPOSURES and block.quantity != Quantity("exposure")
    is_stock = is_stock or (block.holds is None and roles.pool.options.wants_people)
    parts = [label for label in written.labels if months_in(label) < 12]
    drop = block.years.each(lambda year: year.partial)
    is_alone = is_stock and all(not c.quantity or c.is_a(*EXPOSURES) for c in roles.values)
    if len(parts) < len(written.labels) and not is_alone:
        drop, parts = drop | written.among(parts), []
    if not is_stock and block.holds not in EXPOSURES:
        _warn_of_parts(block, [*parts, *rest], table, roles, notes)
    if drop.any():
        left, labels = block.years[drop], written[drop].labels
        whole = {x: str(year.first) for x in labels if (year := parse_year(x) or year_within(x))}
        notes.warn(
            f"The reader left out {year_ranges(sorted({year.first for year in left.labels}))}, "
            "which the file marks as a partial year.",
            *[Remedy("If it is a whole one, pass {}.", labels=whole)][: len(whole)],
        )
    return block.where(~drop)


def _warn_of_parts(
    block: Block, labels: list[str], table: TextTable, roles: Roles, notes: Notes
) -> None:
    """Where no whole years stand beside the parts, these are kept."""
    months = {label: months_in(label) for label in labels}
    months |= {line: months_in(line, is_title=True) for line in table.title}
    remedies = []
    for j in roles.others + roles.groups:
        for size, name in vocabulary.PART_COLUMNS.items():
            for label in table.text(j).labels if name.fullmatch(roles.pool.words[j]) else ():
                months[f"{table.names[j]} {label}"] = (
                    size if label.isdecimal() else months_in(label)
                )
            if name.fullmatch(roles.pool.words[j]) and len(table.text(j).labels) == 12 / size:
                one = {f"{table.names[j]}:{label}": "year" for label in table.text(j).labels}
                remedies += [Remedy("To sum them, pass {}.", labels=one)][: block.holds == "count"]
    parts = {label[:120]: size for label, size in months.items() if size < 12}
    sizes = set(parts.values())
    if not parts or any(map(vocabulary.TIMES.search, block.named_by.labels)):
        return
    if block.holds == "count" and not remedies and len(sizes) == len(block.counted_in or {1}) == 1:
        unit = round(12 / sizes.pop() * max(block.counted_in, default=1), 6)
        condition = "To set the counts against a whole year's exposure, scaled up"
        remedies.append(block.named_by.times(condition, unit))
    notes.warn(
        f"The table says {first_few(map(repr, parts), limit=3)}, which is only a part of a year, "
        "but its values were read as those of whole years.",
        *remedies,
    )
