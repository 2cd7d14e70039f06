"""Run the checks on every population, and give one warning for each kind of finding."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from skdemog._data.kind import MORTALITY, Kind
from skdemog._data.panel import Panel
from skdemog._data.plausibility import ages, forecasts, levels, units, years
from skdemog._data.plausibility.history import Finding, read_history
from skdemog._messages.explained import Remedy, within
from skdemog._messages.raising import give, naming_group
from skdemog._messages.text import first_few, show
from skdemog._numerics.arrays import Floats, Ints
from skdemog.exceptions import DataWarning, FitWarning, InputError, PlausibilityWarning

_OF_YEARS = (years.stray_year, years.future_years)
_OF_RATES = (
    ages.empty_ages,
    ages.infants_pooled,
    levels.empty_years,
    levels.incomplete_years,
    units.wrong_units,
)

Found = dict[str, list[tuple[Any, Finding]]]
"""For each check, the groups in which it found something."""


def review_data(
    panel: Panel, kind: Kind | None = None, left_out: Sequence[Any] = (), *, as_rates: bool = True
) -> None:
    """Warn of likely mistakes in ``panel``, outside the years that are left out.

    ``kind`` is what the caller takes the rates for, if anything. ``left_out`` holds the value of
    ``exclude_years`` for each model concerned. With ``as_rates=False`` the values may be any
    numbers by age, and only the years are checked.
    """
    if not panel.ages.is_age:
        return
    found: Found = {}
    for group, surface in zip(panel.labels, panel.surfaces, strict=True):
        history = read_history(surface, kind, left_out)
        if history is None:
            if group is not None and not surface.observed().has_data().any():
                raise InputError(
                    f"The group {show(group)} has no rate in any year.",
                    Remedy("Leave that group out.", command_line="Choose others with --group."),
                )
            continue
        with naming_group(group), np.errstate(all="ignore"):
            for check in _OF_YEARS + _OF_RATES if as_rates else _OF_YEARS:
                if finding := check(history):
                    found.setdefault(check.__name__, []).append((group, finding))
    _warn(found.values(), PlausibilityWarning)


def review_forecast(
    panel: Panel,
    targets: Sequence[Ints],
    rates: Sequence[Floats],
    kind: Kind | None = None,
    left_out: Sequence[Any] = (),
) -> None:
    """Warn if point forecasts leave the experience of ``panel``, the data that were fitted.

    For each group, ``targets`` has points in time and ``rates`` a row for each of them.
    """
    if not panel.ages.is_age:
        return
    found = []
    for group, surface, points, block in zip(
        panel.labels, panel.surfaces, targets, rates, strict=True
    ):
        history = read_history(surface, kind, left_out)
        with np.errstate(all="ignore"):
            if history and (finding := forecasts.beyond_experience(history, points, block)):
                found.append((group, finding))
    _warn([found] if found else [], FitWarning)


def has_partial_mortality(panel: Panel) -> bool:
    """Whether any population's death rates are too low for a life table, as those of one cause."""
    histories = (read_history(surface, MORTALITY, ()) for surface in panel.surfaces)
    with np.errstate(all="ignore"):
        return any(history and units.is_of_some_causes(history) for history in histories)


def _warn(
    found: Iterable[list[tuple[Any, Finding]]], category: type[DataWarning | FitWarning]
) -> None:
    for (group, finding), *others in found:
        alike = f" The same applies to {first_few(g for g, _ in others)}." if others else ""
        warning = category(finding.problem + alike, *finding.remedies)
        give(warning if group is None else within(f"In the group {show(group)}: ", warning))
