"""Blocks from several tables joined into one, and the choice of groups and years among them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from skdemog._data.kind import Kind
from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few, year_ranges
from skdemog.exceptions import InputError
from skdemog.io._column import Column, count_rows
from skdemog.io._layout.block import Block
from skdemog.io._notes import Notes
from skdemog.io._options import Options, as_list
from skdemog.io._parsing import vocabulary
from skdemog.io._parsing.calendar import OTHER_DAY
from skdemog.io._parsing.labels import is_total, is_unstated, parse_file_sex, tidy
from skdemog.io._parsing.words import find_quantity, find_sex

Choice = dict[str, set[str]]
"""The wanted labels of some levels, each as ``_key`` gives it."""


def _key(level: str, label: Any) -> str:
    """The form in which labels are compared."""
    return (level == "sex" and parse_file_sex(str(label))) or tidy(str(label))


def join(blocks: list[Block], notes: Notes) -> Block:
    """One block from several of the same quantity. Where their cells clash, each is a group."""
    if len(blocks) == 1:
        return blocks[0]
    kinds = {b.quantity.kind: b for b in blocks if b.quantity and b.quantity.kind}
    if len(kinds) > 1:
        raise InputError(
            "The file holds both mortality and fertility.",
            *(_only(kind, block, blocks) for kind, block in kinds.items()),
        )
    blocks = [match_levels(block, blocks[0]) for block in blocks]
    _refuse_other_wording(blocks)
    names = [_own_name(block.name) for block in blocks]
    levels = {
        level: Column.joined(
            [
                block.levels.get(level)
                or Column.full("total" if level == "sex" else own, len(block))
                for block, own in zip(blocks, names, strict=True)
            ]
        )
        for level in dict.fromkeys(level for block in blocks for level in block.levels)
    }
    joined = replace(
        next(iter(kinds.values()), blocks[0]),
        levels=levels,
        years=Column.joined([block.years for block in blocks]),
        ages=Column.joined([block.ages for block in blocks]),
        values=np.concatenate([block.values for block in blocks]),
        counted_in=frozenset().union(*(block.counted_in for block in blocks)),
        named_by=replace(
            blocks[0].named_by,
            labels=tuple(dict.fromkeys(x for block in blocks for x in block.named_by.labels)),
        ),
        day=blocks[0].day if len({block.day for block in blocks}) == 1 else OTHER_DAY,
        age_reached=max(block.age_reached for block in blocks),
        projected=next(filter(None, (block.projected for block in blocks)), None),
    )
    if count_rows(joined.keys, len(joined)) < len(joined):
        ways = [("sheet", names), ("sheet", [block.name for block in blocks])]
        ways.append(("series", [block.series for block in blocks]))
        level, names = next((way for way in ways if len(set(way[1])) > 1), ways[1])
        source = Column.of(names)[np.repeat(np.arange(len(blocks)), list(map(len, blocks)))]
        joined = replace(joined, levels={level: source} | levels)
    if len(sources := dict.fromkeys(block.name for block in blocks)) > 1:
        notes.add(f"The reader joined the tables {first_few(map(repr, sources))}.")
    return joined


def _only(kind: Kind, wanted: Block, blocks: list[Block]) -> Remedy:
    others = [b for b in blocks if b.quantity and b.quantity.kind not in (kind, None)]
    skip = [x for b in others for x in ([b.name] if b.name != wanted.name else b.handles)]
    return Remedy(f"For {kind.name}, pass {{}}.", skip=list(dict.fromkeys(skip)))


def _refuse_other_wording(blocks: list[Block]) -> None:
    """Where some sheets have sexes and others have unknown labels instead, those are sexes too."""
    with_sex = {level for block in blocks if "sex" in block.levels for level in block.levels}
    for block in (block for block in blocks if with_sex and "sex" not in block.levels):
        for level in set(block.levels) - with_sex:
            labels = block.levels[level].labels
            raise InputError(
                f"Some tables are by sex, but {block.name!r} has {first_few(map(repr, labels))}.",
                Remedy(
                    "If those are sexes, say which with {}.", labels=dict.fromkeys(labels[:3], ...)
                ),
                Remedy("Or choose the sheets with {}.", sheet=...),
            )


def _own_name(name: str) -> str:
    """A sheet's name without quantity and sex, so that ``NSW deaths`` meets ``NSW exposure``."""
    name = vocabulary.SUMMED.sub("", vocabulary.TIMES.sub("", name))
    parts = re.findall(r"[^\W_]+", re.sub(r"\.(txt|csv|tsv|gz|xlsx?|ods)\b", "", name))
    own = [part for part in parts if not (find_quantity(part) or find_sex(part, is_title=True))]
    return " ".join(own) or name


def match_levels(block: Block, model: Block) -> Block:
    """``block`` with the level names and spellings of ``model``, where labels are shared."""
    levels = {}
    for level, column in block.levels.items():
        free = [name for name in model.levels if name not in block.levels and name not in levels]
        for other in [level] if level in model.levels else free:
            theirs = {tidy(label): label for label in model.levels[other].labels}
            if any(tidy(label) in theirs for label in column.labels):
                levels[other] = column.map({x: theirs.get(tidy(x), x) for x in column.labels}.get)
                break
        else:
            levels[level] = column
    return replace(block, levels=levels)


def read_choice(group: Any, blocks: list[Block]) -> Choice:
    """Find the level of each label in ``group``."""
    present: dict[str, dict[str, str]] = {}
    for block in blocks:
        for level, column in block.levels.items():
            present.setdefault(level, {_key(level, label): label for label in column.labels})
    if isinstance(group, Mapping):
        wanted = [(tidy(str(name)), x) for name, labels in group.items() for x in as_list(labels)]
    else:
        wanted = [] if group is None else [("", label) for label in as_list(group)]
    choice: Choice = {}
    for name, label in wanted:
        levels = [lv for lv in present if name in ("", lv) and _key(lv, label) in present[lv]]
        if len(levels) > 1:
            raise InputError(
                f"{label!r} is a label of {' and of '.join(levels)}.",
                Remedy("Say which, as in {}.", group={levels[0]: label}),
            )
        if not levels:
            offer = "; ".join(
                f"{lv}: {first_few(x.values(), limit=60)}" for lv, x in present.items()
            )
            raise InputError(
                f"must be among the table's groups ({offer or 'it has none'}); got {label!r}"
                + (f" for {name!r}." if name else "."),
                subject="group",
            )
        choice.setdefault(levels[0], set()).add(_key(levels[0], label))
    return choice


def choose(block: Block, choice: Choice) -> Block:
    """The cells of the chosen groups."""
    for level in (level for level in choice if level in block.levels):
        column = block.levels[level]
        block = block.where(
            column.among(x for x in column.labels if _key(level, x) in choice[level])
        )
    return block


def choose_years(block: Block, options: Options) -> Block:
    years = np.array(block.first_years)
    wanted = set(years[options.wants_years(years)])
    if len(years) and not wanted:
        given = options.years
        got = (
            year_ranges(given) if isinstance(given, list) else f"{given[0] or ''}-{given[1] or ''}"
        )
        problem = f"must include some of the table's, {year_ranges(years)}; got {got}."
        raise InputError(problem, subject="years")
    block = block.where(block.years.each(lambda year: year.first in wanted))
    if np.isnan(block.values).all():
        raise InputError("The table has no values for these groups and years: all are missing.")
    return block


def drop_totals(block: Block, choice: Choice, notes: Notes) -> Block:
    """Leave out totals that stand beside their parts, unless they were chosen."""
    for level in (level for level in block.levels if level not in choice):
        labels = block.levels[level].labels
        totals = [label for label in labels if is_total(label) or is_unstated(label)]
        if not 0 < len(totals) < len(labels):
            continue
        parts = block.where(~block.levels[level].among(totals))
        alone = Remedy("Read it alone with {}.", group=totals[0])
        lost = sorted(set(block.first_years) - set(parts.first_years))
        only = f" Only it has the years {year_ranges(lost)}." if lost else ""
        if len(lost) > len(parts.first_years):
            others = [label for label in labels if label not in totals]
            raise InputError(
                f"The {level} {totals[0]!r} is not a group beside the others, but most of the "
                f"table would go with it.{only}",
                alone,
                Remedy("Read the others with {}.", group=others[:20]),
            )
        notes.add(
            f"The reader left out the {level} {first_few(map(repr, totals))}, which is not a "
            f"group beside the others.{only}",
            alone,
            warn=block.layout != "HMD" or level != "sex",  # Every HMD table has the column.
        )
        block = parts
    return block
