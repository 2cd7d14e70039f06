"""The text of ``summary()``."""

from collections.abc import Sequence

import numpy as np

from skdemog._data.panel import Panel
from skdemog._data.surface import Surface
from skdemog._messages.text import first_few, year_ranges

Facts = dict[str, str | list[str]]


class _Text(str):
    """Text that a notebook or a prompt shows as it would print."""

    def __repr__(self) -> str:
        return str(self)


def describe_data(given: Panel, used: Panel) -> Facts:
    """What a model was fitted to: ``used`` is the part of ``given`` that it kept."""
    axes, ages = [surface.time for surface in used.surfaces], used.ages.labels
    points = np.unique(np.concatenate([own.points for own in axes]))
    time = axes[0] if len(points) == len(axes[0]) else axes[0].at(points)
    step = f", every {time.step}" if time.step > 1 else ""
    facts: Facts = {} if used.groups is None else {"Groups": first_few(used.groups, limit=12)}
    facts["Years"] = f"{time.labels[0]} to {time.labels[-1]}{step} ({len(time)} fitted)"
    if (fewest := min(map(len, axes))) < len(time):
        facts["Years"] = f"{facts['Years']}; the shortest group has {fewest}"
    left_out = {
        label
        for surface, own in zip(given.surfaces, axes, strict=True)
        for label in surface.time.labels[~np.isin(surface.time.points, own.points)]
    }
    if left_out:
        facts["Years left out"] = year_ranges(sorted(left_out))
    facts["Ages"] = f"{ages[0]} to {ages[-1]} ({len(ages)} groups)"
    facts["Exposure"] = "not given" if used.surfaces[0].exposure is None else "given"
    zeros = sum(int((surface.values == 0).sum()) for surface in used.surfaces)
    missing = sum(int(np.isnan(surface.values).sum()) for surface in used.surfaces)
    if zeros or missing:
        facts["Cells"] = f"{zeros} zero, {missing} missing"
    return facts


def describe_log_rule(surfaces: Sequence[Surface]) -> Facts:
    """What ``Surface.log_rates`` did to these data, for a model with no smoother to report."""
    facts: Facts = {}
    if any((surface.values == 0).any() for surface in surfaces):
        facts["Log of zero"] = "half the smallest positive rate at that age"
    if any(np.isnan(surface.values).any() for surface in surfaces):
        facts["Missing cells"] = "interpolated over time"
    return facts


def format_summary(name: str, sections: Sequence[tuple[str | None, Facts]]) -> str:
    blocks = []
    for title, facts in sections:
        width = max(map(len, facts)) + 2
        lines = [name if title is None else f"{name}: {title}"]
        for heading, value in facts.items():
            for i, line in enumerate([value] if isinstance(value, str) else value):
                lines.append(f"  {heading if i == 0 else '':<{width}}{line}")
        blocks.append("\n".join(lines))
    return _Text("\n\n".join(blocks))
