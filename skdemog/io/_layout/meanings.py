"""What each part of a table's values is, by its headers, titles and footnotes."""

import re
from collections.abc import Iterator
from typing import Any

from skdemog._data.kind import MORTALITY
from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog.io._layout.roles import Roles
from skdemog.io._layout.table import TextTable
from skdemog.io._notes import Notes
from skdemog.io._options import Options
from skdemog.io._parsing import vocabulary, words
from skdemog.io._parsing.words import Quantity, find_quantity

Part = tuple[Quantity | None, str, Any, list[int]]
"""A quantity, the text that may give its unit, its rows, and its places among the value columns."""


def find_parts(table: TextTable, roles: Roles, options: Options, notes: Notes) -> list[Part]:
    """The table's values, divided by quantity and unit."""
    default = table.quantity or _quantity_of_title(table, options)
    if roles.indicator is None and not any(column.quantity for column in roles.values):
        default = _with_footnotes(default, table, options, notes)
    if table.layout == "Eurostat" and options.wants_people:  # It has no other population by age.
        default = default or Quantity("january")
    parts = list(_row_parts(table, roles, default, notes))
    if roles.indicator is None:
        alike: dict[tuple[Any, ...], list[int]] = {}
        for j, column in enumerate(roles.values):
            unit = frozenset(words.find_units(column.header)), words.find_scale(column.header).units
            quantity = _in_context(column.quantity or default, column.header, default, table)
            alike.setdefault((quantity, unit), []).append(j)
        parts = [(key[0], roles.values[js[0]].header, slice(None), js) for key, js in alike.items()]
    if any(quantity and quantity.name in ("probability", "survivors") for quantity, *_ in parts):
        # A life table's deaths are not those of a population.
        parts = [part for part in parts if not re.search(r"\bn?d ?x\b", words.words(part[1]))]
    return parts


def _row_parts(
    table: TextTable, roles: Roles, default: Quantity | None, notes: Notes
) -> Iterator[Part]:
    if roles.indicator is None:
        return
    labels, columns = table.text(roles.indicator), list(range(len(roles.values)))
    if others := [label for label in labels.labels if not find_quantity(label)]:
        notes.add(
            f"The reader left out the rows of {first_few(map(repr, others))}, which are not rates "
            "or counts.",
            Remedy("If one is, say what with {}.", labels={others[0]: ...}),
            warn=not table.layout,
        )
    for label in labels.labels:
        if quantity := find_quantity(label):
            yield (
                _in_context(quantity, label, default, table),
                label,
                labels.among([label]),
                columns,
            )


def _quantity_of_title(table: TextTable, options: Options) -> Quantity | None:
    texts = [table.stem, *table.title]
    found = [find_quantity(text, is_title=True) for text in texts]
    if not options.wants_people and any(
        vocabulary.LIFE_TABLE.search(words.words(x)) for x in texts
    ):
        found.append(Quantity("probability", MORTALITY, "assumed"))
    return next(filter(None, found), None)


def _with_footnotes(
    titled: Quantity | None, table: TextTable, options: Options, notes: Notes
) -> Quantity | None:
    """A footnote may say what unnamed values are. One that only hints at it is reported."""
    if options.values or options.wants_people or (titled and titled.name != "rate"):
        return titled
    said = [find_quantity(" ".join(text.split()[:5])) for text in words.statements(table.footer)]
    hinted = [] if titled else [find_quantity(line, is_title=True) for line in table.footer]
    for quantity in filter(None, said + hinted):
        if quantity.name in ("probability", "log_rate"):
            values = "log_rates" if quantity.name == "log_rate" else "probabilities"
            what = values.replace("_", " ")
            if quantity in said and not titled:
                remedy = Remedy("If they are rates, pass {}.", values="rates")
                notes.warn(f"The reader read the values as {what}, as a footnote says.", remedy)
                return quantity
            remedy = Remedy("If the values are those, pass {}.", values=values)
            notes.warn(f"A footnote speaks of {what}, but the values were not read so.", remedy)
    return titled


def _in_context(
    quantity: Quantity | None, header: str, default: Quantity | None, table: TextTable
) -> Quantity | None:
    if quantity is None:
        return None
    if quantity.name == "exposure":
        dated = default if default and default.name in ("january", "december") else None
        found = (words.find_date(header), dated, *map(words.find_date, table.title))
        return next(filter(None, found), quantity)
    kind = quantity.kind or words.find_kind(" ".join([table.stem, *table.title]))
    return quantity._replace(kind=kind)


def of_life_table(quantity: Quantity | None, values: Floats) -> Quantity | None:
    """The unnamed values of a life table are survivors if they begin at a round number."""
    if quantity and quantity.basis == "assumed" and values[0] in (1e3, 1e4, 1e5, 1e6, 1e7):
        return quantity._replace(name="survivors")
    return quantity


def of_survival(
    quantity: Quantity | None, own: list[str], table: TextTable, values: Floats
) -> Quantity | None:
    """Probabilities and ratios of survival must not pass for those of death."""
    named = find_quantity(own[0])
    if (quantity and quantity.name not in ("rate", "probability")) or (named and named.kind):
        return quantity
    around = [table.stem, *table.title, *table.constants, *words.statements(table.footer)]
    said = [x for x in map(words.words, own + around) if vocabulary.SURVIVAL.search(x)]
    # Under "probabilities of death and survival", the size of the values tells which they are.
    is_low = (values < 0.5).sum() > (values >= 0.5).sum()
    if not said or (is_low and any(map(words.find_kind, own + around))):
        return quantity
    is_clear = any(map(vocabulary.TO_NEXT_AGE.search, said))
    return Quantity("survival", MORTALITY, None if is_clear else "unclear")
