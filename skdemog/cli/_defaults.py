"""What to fit, where the user has not said. Each choice is written down with its flag."""

from types import SimpleNamespace

import numpy as np

from skdemog._data.pooling import ages_of, bounds_up_to, pool_ages
from skdemog._data.sex import parse_sex
from skdemog._data.years import time_step
from skdemog._messages.text import first_few, show
from skdemog.cli._data import Data, load
from skdemog.cli._errors import BadInput
from skdemog.cli._notes import as_note
from skdemog.cli._review import likely_mistakes

# Before 1950, wars and infections shaped mortality in ways that say little about its future.
_FIRST_YEAR = 1950
_YEARS_TO_SPARE = 30
# Above 100 even a large country has few deaths, and a small one has years with nobody alive.
_TOP_AGE = 100
_FEWEST_YEARS = 10


def prepare(options: SimpleNamespace) -> Data:
    """The data to fit."""
    data = load(options)
    if data.kind == "unknown":
        raise BadInput(
            "The data do not show whether these are death rates or fertility rates. Add --kind "
            "mortality or --kind fertility."
        )
    apply_defaults(data, options)
    data.notes[:0] = likely_mistakes(data, options)
    return data


def apply_defaults(data: Data, options: SimpleNamespace) -> None:
    """Cut and pool ``data`` in place."""
    if options.ages is not None:
        _select_ages(data, *options.ages)
    if options.years is None and data.has_life_table:
        start_in_1950(data)
    _leave_out_short_groups(data, options.group)
    _name_groups(data, options.group)
    pool_oldest(data, options.max_age)
    if data.exposure is None and not options.example:
        data.choices.append(
            "No exposure was given, so the noise in each rate is judged from the rates alone. "
            "Add it with --exposure FILE."
        )


def _select_ages(data: Data, first: int | None, last: int | None) -> None:
    """Keep the groups whose lowest age lies in the span."""
    ages = data.rates.columns
    kept = ages[(ages >= (first or 0)) & (ages <= (ages[-1] if last is None else last))]
    if len(kept) < 2:
        raise BadInput(
            f"--ages must hold at least two age groups, but holds {len(kept)}. The groups begin at "
            f"{first_few(ages)}, and the last at {ages[-1]}."
        )
    if kept[-1] < ages[-1]:
        data.open_ended, data.last_width = False, int(ages[ages > kept[-1]][0] - kept[-1])
    data.rates = data.rates[kept]
    data.exposure = None if data.exposure is None else data.exposure[kept]


def start_in_1950(data: Data) -> None:
    years = data.years
    recent = [years[rows][years[rows] >= _FIRST_YEAR] for rows in data.group_rows().values()]
    ample = all(len(own) >= _FEWEST_YEARS and np.ptp(own) >= _YEARS_TO_SPARE for own in recent)
    if years.min() < _FIRST_YEAR and ample:
        data.rates, data.exposure = data.take(np.flatnonzero(years >= _FIRST_YEAR))
        data.choices.append(
            f"The years from {_FIRST_YEAR} are used, though the data begin in {years.min()}. "
            "Change that with --years all, or a span such as --years 1970-."
        )


def _leave_out_short_groups(data: Data, typed: tuple[str, ...]) -> None:
    def key(label: str) -> str:
        return parse_sex(label) or label.strip().casefold()

    named = {key(text.split("=", 1)[-1]) for text in typed}
    filled, groups = data.rates.notna().any(axis=1).to_numpy(), data.group_rows()
    short = [group for group, rows in groups.items() if filled[rows].sum() < _FEWEST_YEARS]
    unwanted = [group for group in short if not named.issuperset(map(key, group))]
    if unwanted and len(short) < len(groups):
        kept = [rows for group, rows in groups.items() if group not in unwanted]
        data.rates, data.exposure = data.take(np.concatenate(kept))
        data.choices.append(
            f"The groups with under {_FEWEST_YEARS} years of data are left out: "
            f"{first_few(unwanted, limit=12)}. Name one with --group to use it."
        )
        short = [group for group in short if group not in unwanted]
    if short:
        unit = "years" if time_step(data.years) == 1 else "periods"
        whose = f" for {first_few(short)}" if data.levels else ""
        data.notes.append(
            f"There are under {_FEWEST_YEARS} {unit} of data{whose}, which is little to forecast "
            "from. Treat the results with caution."
        )


def _name_groups(data: Data, typed: tuple[str, ...]) -> None:
    groups = list(data.group_rows())
    if typed or len(groups) == 1:
        return
    which = " and ".join(map(show, groups)) if len(groups) == 2 else f"all {len(groups)} groups"
    has_total = any("--group total" in step.lower() for step in data.steps)
    example = "total" if has_total else groups[0][0]
    example = example if example.isalnum() else repr(example)
    data.choices.append(f"The forecast uses {which}. Choose with --group, as in --group {example}.")


def pool_oldest(data: Data, max_age: int | None) -> None:
    ages = data.rates.columns
    top = max_age or int(max(ages[ages <= _TOP_AGE], default=ages[-1]))
    if top >= ages[-1] or (max_age is None and top == ages[0]):
        return
    bounds = bounds_up_to(ages_of(data.rates), top)
    if not data.has_life_table or data.open_ended is False:
        data.last_width = int(ages[-1] - top) + (data.last_width or int(ages[-1] - ages[-2]))
    data.open_ended = data.last_width is None
    data.rates, data.exposure = pool_ages(
        data.rates, data.exposure, bounds, data.kind, lambda note: data.steps.append(as_note(note))
    )
    if max_age is None:
        data.choices.append(
            f"The ages from {top} up are pooled, since deaths are few there. Keep them apart with "
            f"--max-age {ages[-1]}, or pool more with a lower age."
        )
