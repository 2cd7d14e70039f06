"""What a report holds. Every string is plain text, which each format escapes for itself."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

Facts = dict[str, str | list[str]]


class Table(NamedTuple):
    """Cells, already formatted. Those after the first ``text_columns`` are numbers."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1

    @property
    def wide(self) -> bool:
        """Whether half of the page's width would cut it off."""
        characters = sum(
            max(map(len, cells)) for cells in zip(self.header, *self.rows, strict=False)
        )
        return len(self.header) > 6 or characters > 60


class Picture(NamedTuple):
    """A figure, as PNG."""

    png: bytes
    caption: str
    wide: bool = False


@dataclass
class Section:
    """A heading and what stands under it."""

    title: str
    text: str = ""
    pictures: list[Picture] = field(default_factory=list)
    facts: Facts = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    points: list[str] = field(default_factory=list)
    folded: bool = False
    """In HTML, show only the heading until it is clicked."""


class Report(NamedTuple):
    """A page. Its notes follow the first section, where they will be seen."""

    title: str
    subtitle: str
    sections: list[Section]
    notes: list[str] = []


def number(value: float, digits: int) -> str:
    """A cell of a table: empty for NaN, and never ``-0.0``."""
    return "" if math.isnan(value) else f"{value:z,.{digits}f}"
