"""One bounded store of results, for the work that searches and backtests ask for again and again.

A result is filed under a digest of all that it depends on, and is kept as bytes. Each caller gets
its own copy, so none can change what the next one gets. A remembered function must be pure, and
must leave any warning to its caller.
"""

import os
import pickle
from collections import OrderedDict
from collections.abc import Callable
from functools import wraps
from hashlib import sha256
from threading import Lock
from typing import Any, TypeVar, cast

import numpy as np

from skdemog._numerics.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

MOST_BYTES = 16 * 2**20
# What Python spends on an entry besides its content.
_BYTES_OF_ENTRY = 200


class _Store:
    """When it is full, what has gone unused for longest is dropped."""

    def __init__(self) -> None:
        self.entries: OrderedDict[bytes, bytes] = OrderedDict()
        self.size, self.lock = 0, Lock()

    def get(self, *keys: bytes) -> list[bytes | None]:
        with self.lock:
            for key in filter(self.entries.__contains__, keys):
                self.entries.move_to_end(key)
            return list(map(self.entries.get, keys))

    def put(self, key: bytes, content: bytes) -> bytes:
        with self.lock:
            if key not in self.entries:
                self.entries[key] = content
                self.size += len(content) + _BYTES_OF_ENTRY
            while self.size > MOST_BYTES:
                self.size -= len(self.entries.popitem(last=False)[1]) + _BYTES_OF_ENTRY
        return content


_store = _Store()


def forget_all() -> None:
    """Empty the store."""
    global _store
    _store = _Store()


if hasattr(os, "register_at_fork"):  # A child would wait for ever on a lock that a thread held.
    os.register_at_fork(after_in_child=forget_all)


def remembered(function: Function) -> Function:
    """Decorate a function whose arguments are arrays, or plain values that ``repr`` tells apart."""

    @wraps(function)
    def recall(*arguments: Any) -> Any:
        # The layout of an array can change the rounding of sums over it.
        own = [np.ascontiguousarray(a) if isinstance(a, np.ndarray) else a for a in arguments]
        key = _digest(function.__module__, function.__qualname__, *own)
        if content := _store.get(key)[0]:
            return pickle.loads(content)
        result = function(*own)
        _store.put(key, pickle.dumps(result, pickle.HIGHEST_PROTOCOL))
        return result

    return cast(Function, recall)


def remembered_rows(
    compute: Callable[[Floats], Floats], rows: Floats, settings: tuple[Any, ...]
) -> Floats:
    """``compute(rows)``, which gives a row of numbers for each of ``rows`` from that one alone.

    It is called on the new rows only. ``settings`` name it, and hold all else that it depends on.
    """
    rows = np.ascontiguousarray(rows)
    prefix = _digest(rows.shape[1:], *settings)
    keys = [prefix + sha256(row.data).digest() for row in rows]
    found: list[Any] = _store.get(*keys)
    if new := [i for i, content in enumerate(found) if content is None]:
        for i, result in zip(new, compute(rows[new]), strict=True):
            found[i] = _store.put(keys[i], result.tobytes())
    return np.frombuffer(bytearray().join(found)).reshape(len(rows), -1)


def _digest(*parts: Any) -> bytes:
    digest = sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        digest.update(f"{(part.dtype.str, part.shape) if is_array else part!r};".encode())
        if is_array:
            digest.update(np.ascontiguousarray(part).data)
    return digest.digest()
