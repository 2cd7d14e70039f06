"""The three files of a projection, read and brought to the same ages."""

import io
from importlib.resources import files
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from skdemog._data.pooling import ages_of, bounds_up_to
from skdemog._data.sex import parse_sex
from skdemog._messages.explained import Remedy
from skdemog.cli._data import Data, describe_source, group_option, load, open_source, tamed
from skdemog.cli._defaults import pool_oldest, start_in_1950
from skdemog.cli._errors import BadInput
from skdemog.cli._names import EXAMPLES
from skdemog.cli._notes import as_note
from skdemog.cli._terminal import printable
from skdemog.exceptions import InputError
from skdemog.io._pipeline import read_people

_NORWAY = EXAMPLES["norway"]._replace(credit="Human Mortality and Fertility Databases, CC BY 4.0")
_TOP_AGE = 100
# The options of `forecast` that would have to say which of the files they are for.
_UNASKED: dict[str, Any] = dict.fromkeys(["values", "per", "age_labels", "last_width", "example"])
_UNASKED |= dict.fromkeys(["column", "sheet", "label", "skip", "header"], ())
_LACKING = {*_UNASKED, "columns", "labels", "exposure_type"}


def prepare(options: SimpleNamespace) -> Data:
    """The people, with their mortality and their fertility as ``components``."""
    if sexes := [text for text in options.group if parse_sex(text.rpartition("=")[2])]:
        raise BadInput(
            f"A projection needs women and men, so --group can only choose places; got "
            f"{sexes[0]!r}. Leave it out: project.csv has the people of each sex."
        )
    if options.example:
        source: str | bytes = (
            files("skdemog.datasets") / "data/norway_population.csv.gz"
        ).read_bytes()
    else:
        opened = open_source(options.file)
        source = opened if isinstance(opened, str) else opened.getvalue()
    data = _people(source, options)
    # Exposure that comes from the same file must take it to be of the same date.
    options = SimpleNamespace(**vars(options) | {"date": data.rates.attrs["date"]})
    mortality = _rates("mortality", "exposure", source, options)
    fertility = _rates("fertility", "fertility_exposure", source, options)
    if options.years is None:
        start_in_1950(mortality)
    _pool_together(data, mortality, options.max_age)
    data.components = [mortality, fertility]
    for part in data.components:
        data.inputs += part.inputs
        for own, theirs in (
            (data.notes, part.notes),
            (data.steps, part.steps),
            (data.choices, part.choices),
        ):
            own += [f"In {part.kind}: {note}" for note in theirs]
    if not options.example:
        data.source = "; ".join(one.source for one in (data, mortality, fertility))
        if mortality.title != mortality.source:  # It names a place, and not just its file.
            data.title = mortality.title
    places = [{v for k, v in part.labels.items() if k != "sex"} for part in data.components]
    if all(places) and not set.intersection(*places):
        data.notes.append(
            f"The mortality is of {mortality.title}, and the fertility of {fertility.title}. Check "
            "that the three files are of one place."
        )
    return data


def _fresh(source: str | bytes) -> str | io.BytesIO:
    return source if isinstance(source, str) else io.BytesIO(source)


def _people(source: str | bytes, options: SimpleNamespace) -> Data:
    date = "january" if options.example else options.date and options.date.replace("-", "_")
    reading = {name: getattr(options, name) for name in ("years", "decimal", "encoding")}
    try:
        people, warnings = read_people(
            _fresh(source), date, "after", group=group_option(options.group), **reading
        )
    except InputError as error:
        raise _with_our_flags(error) from None
    name = printable(Path(options.file or "").name)
    return Data(
        tamed(people),
        None,
        "population",
        "population",
        "people",
        open_ended=True,
        last_width=None,
        labels={},
        title=name or _NORWAY.title,
        source=name or _NORWAY.credit,
        inputs=[describe_source("population", options.file, _fresh(source))],
        steps=[],
        notes=[as_note(warning) for warning in warnings],
    )


def _rates(kind: str, exposure: str, people: str | bytes, options: SimpleNamespace) -> Data:
    """Counts that come with no exposure get it from the population."""
    example = options.example and _NORWAY._replace(file=f"norway_{kind}.csv.gz", kind=kind)
    named = {"file": getattr(options, kind), "exposure": getattr(options, exposure), "kind": kind}
    own = SimpleNamespace(**vars(options) | _UNASKED | named, exposure_type=None)
    try:
        try:
            data = load(own, example)
        except InputError as error:
            if own.exposure or not any("exposure" in remedy.options for remedy in error.remedies):
                raise
            own.exposure_type = {"mid_year": "person-years"}.get(options.date, options.date)
            data = load(own, people=_fresh(people))
    except InputError as error:
        raise _with_our_flags(error) from None
    if any(note.startswith("The data look like") for note in data.notes):
        raise BadInput(f"--{kind} must be a file of {kind}, but {data.source} is not.")
    for entry in data.inputs:
        entry["role"] = kind if entry["role"] == "data" else exposure
    return data


def _with_our_flags(error: InputError) -> InputError:
    """In place of remedies whose flags only ``forecast`` has, the way round."""
    kept = [remedy for remedy in error.remedies if not _LACKING & set(remedy.options)]
    if len(kept) < len(error.remedies):
        advice = (
            "Save the table as CSV with the columns year, sex, age and one of population, deaths, "
            "births or rate (per person); or read it in Python, where skdemog.io has more options."
        )
        error.remedies = (*kept, Remedy(advice))
    return error


def _pool_together(people: Data, mortality: Data, max_age: int | None) -> None:
    """Give the people and their death rates one open age group."""
    ages, theirs = people.rates.columns, mortality.rates.columns
    shared = ages[ages.isin(theirs) & (ages <= (max_age or _TOP_AGE))]
    if max_age is not None and max_age < min(ages[-1], theirs[-1]):
        shared = ages[: len(bounds_up_to(ages_of(people.rates), max_age))]
    if len(shared) < 2:
        return  # The projection says what is wrong with such ages.
    top, kept = int(shared[-1]), ages[ages <= shared[-1]]
    pool_oldest(mortality, top)
    if top < ages[-1]:
        pooled = people.rates[kept].copy()
        pooled[top] = np.sum(people.rates.loc[:, top:].to_numpy(), axis=1)
        people.rates = pooled
    if max_age is None and top < max(ages[-1], theirs[-1]):
        people.choices.append(f"The ages from {top} up are pooled. Change that with --max-age.")
