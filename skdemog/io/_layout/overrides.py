"""What the user says that a label means, or that it is to be skipped."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError
from skdemog.io._layout.table import Relabelled, TextTable
from skdemog.io._notes import Notes
from skdemog.io._options import KEY_ROLES, Options, as_list, matches
from skdemog.io._parsing import vocabulary
from skdemog.io._parsing.labels import parse_file_sex, tidy
from skdemog.io._parsing.numbers import is_number
from skdemog.io._parsing.words import find_quantity, words
from skdemog.io._sources.sheet import Sheet, cell_text

_LINES = re.compile(r"(?:(.*):)? ?lines? (\d+)(?: ?[-–] ?(\d+))?")


class Overrides:
    """``labels`` and ``skip``, with a record of the entries that were used."""

    def __init__(self, options: Options, notes: Notes) -> None:
        self._notes = notes
        self._meanings = {cell_text(k): cell_text(v) for k, v in (options.labels or {}).items()}
        self._skip = [] if options.skip is None else list(map(cell_text, as_list(options.skip)))
        self._mapped = [n for r in KEY_ROLES for n in as_list((options.columns or {}).get(r, ()))]
        self._used: set[str] = set()
        self._file = "data"

    def on_sheets(self, sheets: list[Sheet], file: str | None) -> list[Sheet]:
        """Turn to a file, and leave out its sheets and lines to be skipped."""
        self._file = file or "data"
        sheets = [s for s in sheets if not (s.name and self._find(self._skip, s.name))]
        for entry in self._skip:
            if match := _LINES.fullmatch(tidy(entry)):
                scope, first, last = match[1] or "data", int(match[2]), int(match[3] or match[2])
                for i, sheet in enumerate(sheets):
                    keep = (sheet.lines < first) | (sheet.lines > last)
                    if (scope == self._file or matches(sheet.name, scope)) and not keep.all():
                        sheets[i] = sheet.keep_rows(keep)
                        self._used.add(entry)
        return sheets

    def on_table(self, table: TextTable) -> TextTable:
        """Leave out the titles, columns and rows to be skipped, and relabel the rest."""
        if not self._skip and not self._meanings:
            return table
        headers = map(table.headers, range(len(table.names)))
        skipped = [any(self._find(self._skip, text) for text in own) for own in headers]
        table = table.keep_columns([j for j, is_skipped in enumerate(skipped) if not is_skipped])
        keep, changed, origins = np.ones(len(table), bool), {}, []
        for j in range(len(table.names)):
            unwanted, known = (self._for_column(table, j, x) for x in (self._skip, self._meanings))
            column = table.columns[j].showing(x for _, x, is_own in unwanted + known if is_own)
            if labels := [x for x in column.labels if self._find_cell(unwanted, x)]:
                column = column.filled_down()
                keep &= ~column.among(labels)
            entries = {x: entry for x in column.labels if (entry := self._find_cell(known, x))}
            meant = {x: Relabelled.of(x, self._meanings[entry]) for x, entry in entries.items()}
            changed[j] = column.map({x: meant.get(x, x) for x in column.labels}.get)
            uses = Counter(meant.values())
            merged = {x: f"{table.names[j]}: {x}" for x in meant if uses[meant[x]] > 1}
            is_key = self._is_key(table, j) or not any(map(is_number, changed[j].labels))
            if is_key and merged:
                origins.append(column.filled_down().map(defaultdict(str, merged).__getitem__))
        return replace(
            replace(table, origins=origins).with_cells(changed).keep_rows(keep),
            names=list(map(self._meaning, table.names)),
            tiers=[list(map(self._meaning, tier)) for tier in table.tiers],
            title=[self._meaning(line) for line in table.title if not self._find(self._skip, line)],
            name=self._meaning(table.name),
        )

    def finish(self) -> None:
        """An entry that matched nothing is probably mistyped."""
        for subject, entries in ("labels", self._meanings), ("skip", self._skip):
            if unused := [repr(entry) for entry in entries if entry not in self._used]:
                raise InputError(
                    f"names {first_few(unused)}, which the table does not have. Give the whole "
                    "label, and a number after its column's name, as in 'Age:999'.",
                    subject=subject,
                )
        if pairs := [f"{label!r} as {meaning!r}" for label, meaning in self._meanings.items()]:
            self._notes.add(f"The reader read {first_few(pairs, limit=20)}, as asked.")
        if self._skip:
            self._notes.add(
                f"The reader skipped {first_few(map(repr, self._skip), limit=20)}, as asked."
            )

    def _bare(self, entry: str) -> str:
        """An entry without the name of the file to which it is confined, if that is this one."""
        return entry.removeprefix(f"{self._file}:")

    def _find(self, entries: Iterable[str], text: str) -> str:
        found = [entry for entry in entries if text and matches(text, self._bare(entry))]
        self._used.update(found)
        return found[0] if found else ""

    def _meaning(self, text: str) -> str:
        entry = self._find(self._meanings, text)
        return Relabelled.of(text, self._meanings[entry]) if entry else text

    def _find_cell(self, entries: list[tuple[str, str, bool]], cell: str) -> str:
        for entry, label, takes_numbers in entries:
            if cell and matches(cell, label) and (takes_numbers or not is_number(cell)):
                self._used.add(entry)
                return entry
        return ""

    def _for_column(
        self, table: TextTable, j: int, entries: Iterable[str]
    ) -> list[tuple[str, str, bool]]:
        """Each entry, the label it names in this column, and whether that may be a number."""
        prefix, found = f"{tidy(table.names[j])}:", []
        for entry in entries:
            label = tidy(self._bare(entry))
            # A negative number can be no key, and is a mark wherever it stands.
            is_own = label.startswith((prefix, "-")) or self._column_of_number(table, entry) == j
            found.append((entry, label.removeprefix(prefix), is_own))
        return found

    def _column_of_number(self, table: TextTable, entry: str) -> int | None:
        """A number such as 999 is also a count somewhere, so it is sought only among the keys."""
        if not is_number((label := self._bare(entry)).replace("*", "")):
            return None
        found = [
            j
            for j in range(len(table.names))
            if self._is_key(table, j)
            and any(matches(x, label) and is_number(x) for x in table.text(j).labels)
        ]
        if parse_file_sex(self._meanings.get(entry, "")):
            found = [j for j in found if vocabulary.SEX.search(words(table.names[j]))] or found
        if len(found) > 1:
            raise InputError(
                f"{label!r} is a label in {' and in '.join(repr(table.names[j]) for j in found)}.",
                Remedy(f"Put its column in front, as in '{table.names[found[0]]}:{label}'."),
            )
        return found[0] if found else None

    def _is_key(self, table: TextTable, j: int) -> bool:
        name, patterns = table.names[j], (vocabulary.YEAR, vocabulary.AGE, vocabulary.SEX)
        is_named = any(pattern.search(words(name)) for pattern in patterns)
        is_mapped = any(matches(name, mapped) for mapped in self._mapped)
        return j == 0 or is_mapped or (is_named and not find_quantity(name))
