"""Compile once, say so, and keep the machine code on disk. Importing this imports numba.

numba keeps it in ``NUMBA_CACHE_DIR`` if that is set, else beside the source, else (a read-only
install) in the user's cache folder. It renames finished files into place, and each function here
has one signature, so processes that compile at the same time write interchangeable files.
"""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name
from numba.core import event
from numba.extending import is_jitted, lower_builtin, type_callable

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning. With nothing
# allocated, reference counts (_nrt) would only cost time.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only compiled code calls."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def inner_allocating(function: Callable[..., Any]) -> Any:
    """An ``inner`` function that may make arrays, for an ``allocating`` caller."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": True}
    return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Merge a function into its one caller: each level of calls compiles all below it again."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it with all that it calls."""
    return _cached(function, _OPTIONS)


def allocating(function: Callable[..., Any]) -> Any:
    """An ``entry`` that may make arrays."""
    return _cached(function, _OPTIONS | {"_nrt": True})


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    # numba names its files after the function, and notices edits to that function's file alone. So
    # the name gets a digest of the whole folder, which must hold everything that it calls.
    function.__qualname__ += f"_{_fingerprint(Path(function.__code__.co_filename).parent)}"
    compiled = numba.njit(nogil=True, **options)(function)
    if is_jitted(compiled):
        with suppress(RuntimeError):  # No folder can be written; the notice says so.
            compiled.enable_caching()
        return compiled
    # NUMBA_DISABLE_JIT is set. Compiled code makes its NaN and infinities without a warning.
    return np.errstate(all="ignore")(function)


def short_loops() -> None:
    """Call this first in a compiled function whose inner loops take only a few turns.

    They are then neither unrolled nor vectorised, which would only slow the compiler down.
    """


type_callable(short_loops)(lambda context: lambda: numba.none)


@lower_builtin(short_loops)
def _mark_short_loops(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.function.attributes.add("optsize")
    return context.get_dummy_value()


def build(signatures: dict[Any, tuple[Any, ...]], what: str = "numerical") -> None:
    """Load or compile each entry, for its one signature. ``what`` names the code in the notice."""
    if not all(map(is_jitted, signatures)):
        return
    notice = _Notice(what, next(iter(signatures)).stats.cache_path)
    with event.install_listener("numba:compile", notice):
        try:
            _compile(signatures)
        except Exception:  # A damaged file can raise anything. A fault in the code is raised again.
            for function in signatures:
                function.recompile()  # Empties its cache.
            _compile(signatures)
    for function in signatures:
        function.disable_compile()


def _compile(signatures: dict[Any, tuple[Any, ...]]) -> None:
    for function, signature in signatures.items():
        try:
            function.compile(signature)
        except OSError as error:
            if not function.signatures:
                raise
            _say(f"could not save the compiled code ({error}). {_ADVICE}")


_ADVICE = "Set NUMBA_CACHE_DIR to a folder that you can write to."


class _Notice(event.Listener):
    def __init__(self, what: str, folder: str | None) -> None:
        self.what, self.folder, self.given = what, folder, False

    def on_start(self, event: Any) -> None:
        if not self.given:
            kept = f"The result is kept in {self.folder}."
            lost = f"No folder can hold the result, so every run does this. {_ADVICE}"
            _say(f"compiling {self.what} code (some seconds). {kept if self.folder else lost}")
        self.given = True

    def on_end(self, event: Any) -> None:
        pass


def _say(message: str) -> None:
    if sys.stderr is not None:
        print(f"skdemog: {message}", file=sys.stderr, flush=True)


@cache
def _fingerprint(folder: Path) -> str:
    """Differs whenever the machine code could: by source, compiler or processor."""
    digest = hashlib.sha256(f"{numba.__version__} {get_host_cpu_name()}".encode())
    for path in [Path(__file__), *sorted(folder.glob("*.py"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:10]
