"""Error terms that tie the groups' paths together, and leave each group's variance as it is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.coupling import ZeroSum, blend_roots, correlation_root, find_zero_sum
from skdemog._uncertainty.terms import Draws, Scores, Term


@dataclass(eq=False)
class Common:
    """Random numbers of any shape that are drawn once for all groups of a panel."""

    make: Callable[[Draws], Floats]

    def draw(self, draws: Draws) -> Floats:
        return draws.shared(id(self), self.make)


class SharedTerm(Term):
    """A term common to a panel: give this one object to each group, and all get the same draws."""

    def __init__(self, term: Term) -> None:
        self.term, self._shape = term, (0, 0)
        self._common = Common(lambda draws: term.draw(self._shape, draws))

    def variance(self) -> Floats:
        return self.term.variance()

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        self._shape = shape
        return self._common.draw(draws)


@dataclass(eq=False)
class OwnTerm(Term):
    """A term that one group draws for itself, even the part that would be ``Common``."""

    term: Term

    def variance(self) -> Floats:
        return self.term.variance()

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        return self.term.draw(shape, replace(draws, common=None, made={}))


def couple_terms(
    terms: Sequence[Term],
    history: Callable[[], Floats],
    leads: Floats,
    zero_sums: Sequence[slice],
) -> list[Term]:
    """``terms``, correlated as their past values were; any number of groups may share each.

    ``history`` gives those values, terms by years by ages. At each age the correlation is that of
    their changes at the first lead, and moves to that of their levels by a lead of half the
    history. The terms in each slice of ``zero_sums`` also sum to zero in every cell.
    """
    if len(terms) == 1:
        return [SharedTerm(terms[0])]
    stack = Common(_CoupledCurves(terms, history, leads, zero_sums).draw)
    return [_Layer(stack, i, term.variance) for i, term in enumerate(terms)]


def couple_scores(scores: Scores, history: Floats, loadings: Floats) -> list[Term]:
    """A term for each group, whose k-th score is correlated with the others' k-th scores.

    The series of ``scores`` run group by group. ``history`` holds their past values, groups by
    years by components, and ``loadings`` is groups by components by ages. The correlation is that
    of the scores' changes, since any two series with a trend are correlated in level.
    """
    coupled = _CoupledScores(scores, np.diff(history, axis=1))
    stack = Common(coupled.draw)

    def variance_of(group: int) -> Callable[[], Floats]:
        return lambda: coupled.variance()[group] @ loadings[group] ** 2

    return [_Layer(stack, i, variance_of(i), loadings[i]) for i in range(len(loadings))]


@dataclass(eq=False)
class _Layer(Term):
    """One member's part of errors that are drawn for all members at once."""

    stack: Common
    place: int
    find_variance: Callable[[], Floats]
    loadings: Floats | None = None

    def variance(self) -> Floats:
        return self.find_variance()

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        errors = self.stack.draw(draws)[self.place]
        return errors if self.loadings is None else errors @ self.loadings


@dataclass(eq=False)
class _CoupledScores:
    """Arrays have groups on the first axis and components on the last."""

    scores: Scores
    changes: Floats

    def _by_group(self, values: Floats) -> Floats:
        return np.moveaxis(values.reshape(*values.shape[:-1], len(self.changes), -1), -2, 0)

    def variance(self) -> Floats:
        return self._by_group(self.scores.variance)

    def draw(self, draws: Draws) -> Floats:
        spread = np.sqrt(self.variance())[:, None]
        errors = _standardize(self._by_group(self.scores.errors(draws)), spread, draws)
        root = correlation_root(np.moveaxis(self.changes, -1, 0))
        return np.einsum("kij,jphk->iphk", root, errors, optimize=True) * spread


@dataclass(eq=False)
class _CoupledCurves:
    """Arrays have the terms on the first axis."""

    terms: Sequence[Term]
    history: Callable[[], Floats]
    leads: Floats
    zero_sums: Sequence[slice]

    def draw(self, draws: Draws) -> Floats:
        count, horizons, ages = self._spread.shape
        errors = np.zeros((count, draws.n_paths, horizons, ages))
        if not self._spread.any():
            return errors
        for i, term in enumerate(self.terms):
            errors[i] = term.draw((horizons, ages), draws)
        for row, maps in enumerate(self._maps):
            spread = self._spread[:, row].T[..., None]
            by_age = np.moveaxis(errors[:, :, row], -1, 0)  # A view: ages by terms by paths.
            mixed = self._root(row) @ np.ascontiguousarray(_standardize(by_age, spread, draws))
            by_age[:] = mixed * spread
            for family, zero_sum in zip(self.zero_sums, maps, strict=True):
                by_age[:, family] = zero_sum.apply(mixed[:, family])
        return errors

    @cached_property
    def _spread(self) -> Floats:
        return np.sqrt([term.variance() for term in self.terms])

    @cached_property
    def _ends(self) -> tuple[Floats, Floats, Floats]:
        """The roots for near and far leads, and how far each lead is from the one to the other."""
        history = np.moveaxis(self.history(), -1, 0)
        near, far = (correlation_root(h, self.zero_sums) for h in (np.diff(history), history))
        return near, far, np.clip((self.leads - 1) / (history.shape[-1] / 2 - 1), 0, 1)

    def _root(self, row: int) -> Floats:
        near, far, shares = self._ends
        return blend_roots(near, far, shares[row])

    @cached_property
    def _maps(self) -> list[list[ZeroSum]]:
        """For each lead, the map of each family."""
        maps = []
        for row in range(len(self.leads)):
            spread, root = self._spread[:, row].T, self._root(row)
            maps.append([find_zero_sum(spread[:, f], root[:, f]) for f in self.zero_sums])
        return maps


def _standardize(errors: Floats, spread: Floats, draws: Draws) -> Floats:
    """Errors of variance one. A series with no error still lends a normal draw to the mixture."""
    if spread.all():
        return errors / spread
    return np.divide(errors, spread, out=draws.rng.standard_normal(errors.shape), where=spread > 0)
