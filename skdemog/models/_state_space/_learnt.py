"""The numbers that ``python -m benchmarks.priors`` learns, and the file that holds them."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.state_space.signals import SIGNALS
from skdemog._numerics.state_space.spread import Spread
from skdemog._numerics.state_space.usual import Tables

FILE = files(__package__) / "learnt.toml"


@dataclass(frozen=True, eq=False)
class Learnt:
    """Those of one kind of rate."""

    tables: Tables
    weights: Floats
    spread: Spread

    def __deepcopy__(self, memo: Any) -> "Learnt":
        return self  # It never changes, and priors are kept under its identity.

    @classmethod
    def read(cls, section: dict[str, Any]) -> "Learnt":
        """From one kind's part of the file, whose tables have a row for each level."""
        tables = Tables(np.log(section["shape"]).T, np.transpose(section["drift"]) / 100)
        weights = {"own": 1, "usual": 1} | section["weights"]
        spread: Any = {
            k: np.array(v) if type(v) is list else v for k, v in section["spread"].items()
        }
        return cls(tables, np.array([weights.get(name, 0.0) for name in SIGNALS]), Spread(**spread))


@cache
def learnt_for(kind: str) -> Learnt:
    """The numbers that come with the package."""
    return Learnt.read(tomllib.loads(FILE.read_text("utf-8"))[kind])
