"""The values of options, read from what was typed."""

import math
import re
from difflib import get_close_matches
from typing import Any

import click

from skdemog.cli._names import MODELS, split_model

Span = tuple[int | None, int | None]
FEWEST_PATHS, MOST_PATHS = 20, 1_000_000
_WORDS = {"true": True, "false": False, "none": None}


def year_span(text: str) -> Span:
    """The first and last year of ``1950-2019``, ``1950-``, ``-2019`` or ``all``."""
    if text.strip().lower() == "all":
        return None, None
    match = re.fullmatch(r"(\d{4})?[-:–](\d{4})?", text.strip())
    first, last = (int(year) if year else None for year in match.groups()) if match else (None,) * 2
    if not (first or last) or (first and last and first > last):
        raise click.BadParameter(f"write 1950-2019, 1950-, -2019 or all; got {text!r}.")
    return first, last


def age_span(text: str) -> Span:
    """The first and last age of ``55-89``, ``55-``, ``-89`` or ``all``."""
    if text.strip().lower() == "all":
        return None, None
    match = re.fullmatch(r"(\d{1,3})?[-:–](\d{1,3})?", text.strip())
    if not match or not any(match.groups()) or int(match[1] or 0) > int(match[2] or 999):
        raise click.BadParameter(f"write 55-89, 55-, -89 or all; got {text!r}.")
    first, last = (int(age) if age else None for age in match.groups())
    return first, last


def year_list(text: str) -> list[int]:
    """The years of ``1918,2020-2022``."""
    years: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"(\d{4})(?:[-:–](\d{4}))?", part.strip())
        if not match or match[1] > (match[2] or match[1]):
            raise click.BadParameter(f"write years and ranges, as in 1918,2020-2022; got {text!r}.")
        years.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(years)


def coverage(text: str) -> float:
    """The share that ``80``, ``80%`` or ``0.8`` means."""
    try:
        number = float(text.strip().removesuffix("%"))
    except ValueError:
        number = math.nan
    share = number if number < 1 and "%" not in text else number / 100
    if not 0.01 < share <= 0.9999:
        raise click.BadParameter(f"write a percentage above 1 and below 100; got {text!r}.")
    return round(share, 6)


def coverages(text: str) -> list[float]:
    return sorted(set(map(coverage, text.split(","))))


def positive(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise click.BadParameter(f"write a number above 0, in digits alone; got {text!r}.")
    return int(number) if number.is_integer() else number


def jobs(text: str) -> int:
    if not re.fullmatch(r"-1|[1-9]\d{0,3}", text.strip()):
        raise click.BadParameter(f"write a number of processes, or -1 for all; got {text!r}.")
    return int(text)


def paths(text: str) -> int:
    try:
        number = int(text)
    except ValueError:
        number = 0
    if number > MOST_PATHS:
        raise click.BadParameter(
            f"the limit is {MOST_PATHS:,}; got {number:,}. Ask for fewer --paths: 10,000 already "
            "place the limits of a prediction interval to about 1% of its width."
        )
    if number < FEWEST_PATHS:
        raise click.BadParameter(
            f"write a whole number from {FEWEST_PATHS} to {MOST_PATHS}; got {text!r}."
        )
    return number


def pair(text: str) -> tuple[str, str]:
    """The two sides of ``name=value``."""
    name, equals, value = text.partition("=")
    if not (name.strip() and equals and value.strip()):
        raise click.BadParameter(f"write a name, '=' and a value; got {text!r}.")
    return name.strip(), value.strip()


def meaning(text: str) -> tuple[str, str]:
    """As ``pair``, but the label may have an ``=`` of its own, as ``>=85`` does."""
    label, _, value = text.rpartition("=")
    return (label, value) if "=" in label else pair(text)


def model(text: str) -> str:
    """A model's name, checked and in its one spelling."""
    name = text.strip().lower().replace("_", "-")
    members = split_model(name)[1]
    for member in members:
        if member not in MODELS:
            close = get_close_matches(member, MODELS, 1)
            raise click.BadParameter(
                f"there is no model {member!r}. "
                + (f"Did you mean {close[0]}? " if close else "")
                + f"The models are {', '.join(MODELS)}; A+B averages two, and calibrated:A "
                "learns A's prediction intervals from its past errors."
            )
    if len(set(members)) < len(members):
        raise click.BadParameter(f"name each model of an average once; got {text!r}.")
    return name


def migration(text: str) -> str | float:
    """``auto``, ``none``, or the net migrants in each year."""
    value = literal(text.strip().lower())
    if value in (None, "auto"):
        return value or "none"
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise click.BadParameter(f"write auto, none, or a number in digits alone; got {text!r}.")
    return value


def literal(text: str) -> Any:
    """The value of a ``--param``: a number, true, false, none, a word, or a list with commas."""
    if "," in text:
        return [literal(part.strip()) for part in text.strip("[]()").split(",") if part.strip()]
    for read in (int, float):
        try:
            return read(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text.strip("'\""))
