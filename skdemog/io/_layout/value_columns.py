"""Find the columns that hold values, and what their headers say of them."""

import re
from collections import Counter
from dataclasses import dataclass, field

from skdemog._data.kind import FERTILITY, MORTALITY
from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few
from skdemog.io._layout.candidates import Candidates
from skdemog.io._notes import Notes
from skdemog.io._options import VALUE_ROLES
from skdemog.io._parsing import vocabulary
from skdemog.io._parsing.calendar import months_in
from skdemog.io._parsing.labels import (
    YearLabel,
    is_age,
    parse_file_sex,
    parse_year,
    split_year,
    tidy,
    year_within,
)
from skdemog.io._parsing.words import EXPOSURES, POPULATION, Quantity, find_quantity, words

_AGE_WITHIN = re.compile(r"(?i)\bage[ds]?:? ?(\d+(?:(?:[-–]| to )\d+|\+)?)(?: years)?(?:$| - )")
_MAPPED = {
    "deaths": Quantity("count", MORTALITY),
    "births": Quantity("count", FERTILITY),
    "probability": Quantity("probability", MORTALITY),
    "survivors": Quantity("survivors", MORTALITY),
    "exposure": POPULATION,
}


@dataclass(eq=False)
class ValueColumn:
    """A column of values, and what its header says of them."""

    position: int
    quantity: Quantity | None = None
    year: YearLabel | None = None
    age: str | None = None
    header: str = ""
    labels: dict[str, str] = field(default_factory=dict)

    def is_a(self, *names: str) -> bool:
        return self.quantity is not None and self.quantity.name in names


def in_wide_table(pool: Candidates, has_years: bool, has_ages: bool) -> list[ValueColumn]:
    """The value columns of a wide table; none for a long one."""
    if has_years and has_ages:
        return []
    table, columns = pool.table, []
    dated = [tier for tier in table.tiers if len(set(map(year_within, tier)) - {None}) > 1]
    for j in pool.free:
        found = [*map(parse_year, table.headers(j))]
        found += [year_within(row[j]) for row in (table.names, *dated)]
        year = None if has_years else next(filter(None, found), None)
        age = None if has_ages else age_in_name(table.names[j])
        if age and year and table.names[j].count("-") == 2:  # A date, once an age group.
            year = None
        if year or age:
            columns.append(ValueColumn(j, year=year, age=age))
    by_year = [column for column in columns if column.year]
    by_age = [column for column in columns if column.age]
    columns = max(by_year, by_age, key=len)
    if min(len(by_year), len(by_age)) > 0 and by_year != by_age:
        raise pool.cannot_tell("age" if columns is by_year else "year")
    pool.take([column.position for column in columns])
    return columns


def age_in_name(name: str) -> str | None:
    prefixed = re.fullmatch(r"([^\W\d_]+)[ _]?(\d.*|(?<=[ _])\D+\d.*)", name)
    if prefixed and (find_quantity(prefixed[1]) or parse_file_sex(prefixed[1])):
        name = prefixed[2]
    elif (within := _AGE_WITHIN.search(name)) and find_quantity(name):
        name = within[1]
    return name if is_age(name) else None


def in_long_table(pool: Candidates, notes: Notes) -> list[ValueColumn]:
    names, wants_people = pool.table.names, pool.options.wants_people
    mapped = [
        ValueColumn(j, _MAPPED.get(role, Quantity(role)))
        for role in VALUE_ROLES
        for j in pool.mapped.get(role, ())
    ]
    for column in mapped:
        name = names[column.position]
        if sum(c.quantity == column.quantity for c in mapped) > 1 and not pool.sex_in(name):
            column.labels["group"] = name
    numeric = [j for j in pool.free if pool.holds_numbers(j)]
    named = [ValueColumn(j, quantity_of(pool, j)) for j in numeric]
    sides = {column.is_a(*EXPOSURES) for column in mapped}
    named = [c for c in named if c.quantity and c.is_a(*EXPOSURES) not in sides]
    if any("expos" in pool.words[column.position] for column in named):
        people = [c for c in named if pool.words[c.position].startswith("pop")]
        if wants_people and pool.options.file is None and people:  # The people themselves.
            named = people
        elif people:
            named, name = [c for c in named if c not in people], names[people[0].position]
            remedy = Remedy("To use that, pass {}.", columns={"exposure": name})
            notes.add(f"The reader took the column of exposure, and not {name!r}.", remedy)
    # Survivors say the least, since they are rounded and give no rate for the last age.
    survivors = [c for c in named if c.is_a("survivors")]
    if pool.options.values != "survivors":
        named = [c for c in named if c not in survivors]
    columns = mapped + named
    pool.take([column.position for column in columns])
    if any(column.is_a(*EXPOSURES) == wants_people for column in columns):
        return columns
    rest = [j for j in numeric if j in pool.free and any(pool.table.columns[j].labels)]
    survivors = [c for c in survivors if len(pool.table.text(c.position).labels) > 1]
    rest = [
        j for j in rest if not (vocabulary.DERIVED.search(pool.words[j]) or quantity_of(pool, j))
    ]
    plain = [j for j in rest if vocabulary.VALUE.fullmatch(pool.words[j])]
    plain = plain or [j for j in rest if pool.sex_in(names[j])]
    if not plain and survivors and not wants_people:
        pool.take([column.position for column in survivors])
        return columns + survivors
    if not (plain or rest or wants_people):
        plain = [j for j in numeric if j in pool.free and vocabulary.SURVIVAL.search(pool.words[j])]
        plain = [j for j in plain if vocabulary.TO_NEXT_AGE.search(pool.words[j])] or plain
    if not plain and not rest:  # Reading its cells will show why they are not numbers.
        unread = [j for j in pool.free if j not in numeric and not pool.is_group(j)]
        plain = [j for j in unread if quantity_of(pool, j)][:1]
    if not plain and len(rest) != 1 and not columns:
        role, each = "exposure" if wants_people else "rate", [names[j] for j in rest]
        as_groups = Remedy("If each column is a group, pass {}.", columns={role: each})
        raise pool.cannot_tell(role, *[as_groups][: 1 < len(each) <= 30 and all(each)])
    return columns + [ValueColumn(j) for j in pool.take(plain or (rest if len(rest) == 1 else []))]


def quantity_of(pool: Candidates, j: int) -> Quantity | None:
    # Actuaries write D and E for deaths and exposure; in a life table they are other things.
    present, name = set(pool.words), pool.table.names[j]
    for deaths, exposure in ("dx", "ex"), ("d", "e"), ("dxt", "ext"):
        if {deaths, exposure} <= present and not present & {"lx", "qx", "mx", "tx"}:
            if pool.words[j] == deaths:
                return _MAPPED["deaths"]
            if pool.words[j] == exposure:
                return Quantity("exposure")
    if pool.words[j] == "m x" and "n x" in present:  # Commutation functions.
        return None
    texts = pool.table.headers(j)
    if not (pool.sex_in(name) or parse_year(name)):
        # The name may be only a unit, under the quantity. A heading of several columns is not that.
        tiers = [] if vocabulary.DERIVED.search(pool.words[j]) else pool.table.tiers
        texts = [name, *(tier[j] for tier in tiers if j and tier.count(tier[j]) == 1)]
    return next(filter(None, map(find_quantity, texts)), None)


def read_headers(
    pool: Candidates, values: list[ValueColumn], has_sex: bool, notes: Notes
) -> list[ValueColumn]:
    """The value columns, each with the quantity, sex and other labels of its header rows."""
    table = pool.table
    for column in values:
        headers = table.headers(column.position)
        column.header = " ".join(dict.fromkeys(filter(None, headers)))
        if column.year or column.age:
            column.quantity = next(filter(None, map(find_quantity, headers)), None)
        if not has_sex and (sex := next(filter(None, map(pool.sex_in, headers)), None)):
            column.labels["sex"] = sex
    if any(column.quantity for column in values):  # Such as ex, beside qx under each year.
        derived = [
            c
            for c in values
            if (c.year or c.age) and not c.quantity and _is_derived(table.headers(c.position))
        ]
        if derived:
            notes.add(
                f"The reader left out the columns {first_few(repr(c.header) for c in derived)}."
            )
        values = [column for column in values if column not in derived]

    def is_known(text: str) -> bool:
        return bool(pool.sex_in(text) or find_quantity(text) or parse_year(text))

    names = [table.names[column.position] for column in values]
    # The words beside each year, as in "Urban 2001".
    beside = ["" if parse_year(name) else (split_year(name) or ("", ""))[1] for name in names]
    tiers = [(tier[0], [tier[c.position] for c in values]) for tier in table.tiers]
    for corner, labels in [*tiers, ("", beside)] if _repeats(values) else ():
        if len(set(labels)) > 1 and all(labels) and not any(map(is_known, labels)):
            is_key = vocabulary.AGE.search(words(corner)) or vocabulary.YEAR.search(words(corner))
            for column, label in zip(values, labels, strict=True):
                column.labels["group" if is_key or not corner else tidy(corner)] = label
    if not (values[0].year or values[0].age) and (repeats := _repeats(values)):
        name = repeats[0].quantity.name if repeats[0].quantity else "rate"
        role = "exposure" if name in EXPOSURES else name.replace("count", "deaths")
        raise pool.cannot_tell(role)
    usual = Counter(beside).most_common(1)[0][0]
    odd = [
        name
        for column, name, text in zip(values, names, beside, strict=True)
        if text not in ("", usual, *column.labels.values())
        and not is_known(text)
        and months_in(name) == 12
    ]
    if odd:
        notes.warn(
            f"The reader read the columns {first_few(map(repr, odd))} as calendar years like the "
            "others, though they are worded differently.",
            Remedy("To leave them out, pass {}.", skip=odd),
        )
    return values


def _is_derived(headers: list[str]) -> bool:
    return any(
        vocabulary.DERIVED.search(x) or re.fullmatch("[adet] ?x", x) for x in map(words, headers)
    )


def _repeats(values: list[ValueColumn]) -> list[ValueColumn]:
    """The value columns that have the same description as an earlier one."""
    seen, repeats = set(), []
    for c in values:
        key = c.quantity and c.quantity.name, c.year, c.age, *c.labels.items()
        if key in seen:
            repeats.append(c)
        seen.add(key)
    return repeats
