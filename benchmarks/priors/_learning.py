"""From no knowledge to the priors; and the default model with priors that saw no later year."""

from functools import cache

import numpy as np

from benchmarks.priors._change import learn_change, learn_shape
from benchmarks.priors._sources import read_sources
from benchmarks.priors._spread import learn_spread
from skdemog._data.kind import Kind, read_kind
from skdemog._numerics.state_space.signals import SIGNALS
from skdemog._numerics.state_space.spread import Spread
from skdemog._numerics.state_space.usual import Tables
from skdemog.models import AutoForecaster
from skdemog.models._state_space._learnt import Learnt
from skdemog.models._state_space._priors import FAMILIES


@cache
def learn_priors(kind: Kind, until: int | None = None) -> Learnt:
    """The priors that the years up to ``until`` teach."""
    family = FAMILIES[kind]
    shape = np.tile(family.levels, (len(family.ages), 1))
    learnt = Learnt(
        Tables(shape, 0 * shape),
        1.0 * np.isin(SIGNALS, ["own", "usual"]),
        Spread(np.full(len(shape), 0.03), 1.0, 0.5, 0.1, np.ones(2), np.ones(2), 1.0, 0.1),
    )
    sources = read_sources(kind, until, learnt)
    learnt = learn_shape(sources, learnt)
    for _ in range(4):
        learnt = learn_change(sources, learnt)
    return learn_spread(sources, learnt)


class _WithPriors(AutoForecaster):
    def __init__(self, *, kind: str, priors: Learnt) -> None:
        self.priors = priors
        super().__init__(kind=kind)

    def _learnt(self) -> Learnt:
        return self.priors


def without_hindsight(kind: str, origin: int) -> AutoForecaster:
    """The default model, with priors that are learnt again from the years up to ``origin``."""
    return _WithPriors(kind=kind, priors=learn_priors(read_kind(kind), origin))
