"""The priors as the text of the package's file."""

import numpy as np

from benchmarks.priors._change import LEARNT_SIGNALS
from skdemog._data.kind import Kind
from skdemog._numerics.state_space.signals import SIGNALS
from skdemog.models._state_space._learnt import Learnt
from skdemog.models._state_space._priors import FAMILIES

_HEADER = """\
# The priors of AutoForecaster. `python -m benchmarks.priors --write` makes this file, and
# docs/methods/auto.md explains it. They are learnt from the United Nations' World Population
# Prospects 2024 (CC BY 3.0 IGO), the Human Mortality Database and the Human Fertility Database
# (CC BY 4.0).
"""
_LEVELS = {"mortality": "death rates {:g} times the reference", "fertility": "{:g} children"}


def as_toml(priors: dict[Kind, Learnt]) -> str:
    return _HEADER + "".join(_section(kind, learnt) for kind, learnt in priors.items())


def _section(kind: Kind, learnt: Learnt) -> str:
    family = FAMILIES[kind]
    levels = [_LEVELS[kind.name].format(level) for level in np.exp(family.levels)]

    def table(name: str, values: np.ndarray, form: str) -> list[str]:
        rows = (", ".join(format(value, form) for value in row) for row in values.T)
        return [
            f"{name} = [",
            *(f"  [{a}],  # {b}" for a, b in zip(rows, levels, strict=True)),
            "]",
        ]

    weights = dict(zip(SIGNALS, learnt.weights, strict=True))
    lines = [
        f"\n[{kind.name}]",
        f"# Columns are the ages {', '.join(f'{age:g}' for age in family.ages)}.",
        "# The usual rates, as multiples of the reference curve.",
        *table("shape", np.exp(learnt.tables.shape), "6.2f"),
        "# Their usual change, in per cent a year.",
        *table("drift", 100 * learnt.tables.drift, "6.2f"),
        f"\n[{kind.name}.weights]",
        *(f"{name} = {weights[name]:.2f}" for name in LEARNT_SIGNALS[kind.name]),
        f"\n[{kind.name}.spread]",
        *(f"{name} = {_rounded(value)}" for name, value in learnt.spread._asdict().items()),
    ]
    return "\n".join(lines) + "\n"


def _rounded(value: float | np.ndarray) -> str:
    return f"[{', '.join(map(_rounded, value))}]" if np.ndim(value) else repr(float(f"{value:.3g}"))
