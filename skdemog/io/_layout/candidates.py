"""A table's columns while their roles are being told: what each holds, and which are free."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError
from skdemog.io._column import NUMBER
from skdemog.io._layout.table import TextTable
from skdemog.io._options import VALUE_ROLES, Options, as_list, matches
from skdemog.io._parsing import vocabulary
from skdemog.io._parsing.numbers import is_missing, is_number
from skdemog.io._parsing.words import find_sex, words

_SAMPLE_ROWS = 300
_FOOTNOTE = re.compile(r"[(\[](?:see )?(?:foot)?notes? ?\w*[)\]]", re.IGNORECASE)
# A number that can be no year, age or sex.
_ONLY_A_VALUE = re.compile(r"(?:\d{1,3}|\d{5,})[.,](?!5?0*$)\d+|\d{6,}")


class Candidates:
    """The columns by position. Each role takes its own from those that are still ``free``."""

    def __init__(self, table: TextTable, options: Options) -> None:
        self.table, self.options = table, options
        self.words = [words(_FOOTNOTE.sub("", name)) for name in table.names]
        # Rows repeat in cycles, so a fixed step could meet only the totals.
        size = len(table)
        self._rows = np.random.default_rng(0).choice(size, min(size, _SAMPLE_ROWS), replace=False)
        self._samples: dict[int, Counter[str]] = {}
        self.mapped = _mapped_columns(table, options)
        headers = {text for row in (table.names, *table.tiers) for text in row}
        # A lone m or t is more likely a rate or a time than a sex.
        initials = {"female", "male"} <= {find_sex(text, initials=True) for text in headers}
        self.sex_in = partial(find_sex, initials=initials)
        self.free = [j for j, name in enumerate(self.words) if not vocabulary.REMARK.search(name)]
        self.take([j for positions in self.mapped.values() for j in positions])

    def take(self, positions: list[int]) -> list[int]:
        self.free = sorted(set(self.free) - set(positions))
        return positions

    def sample(self, j: int) -> Counter[str]:
        """Some of a column's cells, but no empty one."""
        if j not in self._samples:
            cells = filter(None, self.table.columns[j][self._rows].spelled.array())
            self._samples[j] = Counter(NUMBER if _ONLY_A_VALUE.fullmatch(x) else x for x in cells)
        return self._samples[j]

    def share(self, j: int, test: Callable[[str], Any], empty: float = 0) -> float:
        sample = self.sample(j)
        passed = sum(count for cell, count in sample.items() if test(cell))
        return passed / sample.total() if sample else empty

    def holds_numbers(self, j: int) -> bool:
        """Marks for missing count neither way: NA is also Namibia."""
        column = self.table.columns[j]
        if column.numbers is not None and np.isnan(column.numbers[self._rows]).mean() < 0.5:
            return True
        numbers = self.share(j, is_number)
        return numbers >= 1 - numbers - self.share(j, is_missing, empty=1)

    def is_group(self, j: int) -> bool:
        name = self.words[j]
        is_key = vocabulary.AGE.search(name) or vocabulary.YEAR.search(name)
        return bool(vocabulary.GROUP.search(name)) and not is_key and not self.holds_numbers(j)

    def cannot_tell(
        self, role: str, *more: Remedy, error: type[InputError] = InputError
    ) -> InputError:
        """The error for a role that no column, or more than one, seems to have."""
        roles = f" The roles of values are {', '.join(VALUE_ROLES)}." * (role in VALUE_ROLES)
        if self.table.separator is not None or self.table.title:
            more += (self.options.header_remedy("If those are not the header, give its line: {}."),)
        return error(
            f"The reader cannot tell which column holds the {role}; the columns are "
            f"{first_few(map(repr, self.table.names), limit=20)}.",
            Remedy("Name it with {}." + roles, columns={role: ...}),
            *more,
        )


def _mapped_columns(table: TextTable, options: Options) -> dict[str, list[int]]:
    mapped = {
        role: [
            j for j, own in enumerate(table.names) if any(matches(own, x) for x in as_list(names))
        ]
        for role, names in (options.columns or {}).items()
    }
    return {role: positions for role, positions in mapped.items() if positions}
