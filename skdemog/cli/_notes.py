"""Warnings, collected as plain sentences."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from skdemog._messages.recorder import recording
from skdemog.cli._terminal import printable
from skdemog.cli._wording import worded

_ALIKE_SHOWN = 2
_FOR_DEVELOPERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)


@contextmanager
def noting(
    notes: list[str], prefix: str = "", *, known: tuple[type[Warning], ...] = ()
) -> Iterator[None]:
    """Add the warnings that are given meanwhile to ``notes``, but for the ``known`` categories."""
    with recording(adopts=True) as caught:
        yield
    for warning in caught.values():
        if not isinstance(warning, _FOR_DEVELOPERS + known):
            note = prefix + as_note(warning)
            if note not in notes:
                notes.append(note)


def as_note(message: Warning | str) -> str:
    """A message on one line. Of a list of examples, as a backtest gives, the first is enough."""
    opening, *examples = worded(message).split("\n  ")
    text = f"{opening} For example, {examples[0]}" if examples else opening
    return printable(" ".join(text.split()))


def condensed(notes: Iterable[str]) -> list[str]:
    """The notes, with a count in place of those that only repeat one for other groups or cells."""
    alike: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        opening = re.sub(r"^In [^:]*: |The reader |[\d.,]", "", note).split()[:7]
        alike.setdefault(" ".join(opening), []).append(note)
    shown = []
    for first, *rest in alike.values():
        count = f" ({len(rest)} more notes like this are in the JSON record.)"
        shown += [first, *rest] if len(rest) < _ALIKE_SHOWN else [first + count]
    return shown
