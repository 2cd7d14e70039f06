"""Compile once, say so, and keep the machine code on disk. Importing this imports numba.

numba keeps it in ``NUMBA_CACHE_DIR`` if that is set, else beside the source, else (a read-only
install) in the user's cache folder. It renames finished files into place, and each function here
has one signature, so processes that compile at the same time write interchangeable files.

The compiler never gives back the 100 MB or so that it takes, so a child process does the work if it
can, and this one reads the result.
"""

import hashlib
import os
import pickle
import subprocess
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
from numba.core.compiler_lock import global_compiler_lock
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
    if notice.folder and _IN_CHILD not in os.environ and _needs_compiling(signatures):
        notice.give()
        _compile_in_child(signatures)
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


def _needs_compiling(signatures: dict[Any, tuple[Any, ...]]) -> bool:
    """Load from the cache, and stop at the first entry that cannot be loaded."""
    # The lock keeps the refusal from what other threads compile.
    with (
        global_compiler_lock,
        suppress(Exception),
        event.install_listener("numba:compile", _Refusal()),
    ):
        _compile(signatures)
        return False
    return True


def _compile_in_child(signatures: dict[Any, tuple[Any, ...]]) -> None:
    """Fill the cache. If that fails for any reason, the caller compiles, and shows the reason."""
    if Path(sys.executable or "").name.startswith("python"):  # An application may embed Python.
        jobs = [(f.__module__, f.__name__, signature) for f, signature in signatures.items()]
        env = os.environ | {_IN_CHILD: "1", "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        with suppress(OSError):
            command = [sys.executable, "-P", "-c", _CHILD]
            subprocess.run(command, input=pickle.dumps(jobs), env=env, capture_output=True)


_IN_CHILD = "SKDEMOG_IS_COMPILING"
_CHILD = """
import gc, importlib, os, pickle, sys
gc.set_threshold(100_000)  # The compiler makes many objects and little garbage.
for module, name, signature in pickle.load(sys.stdin.buffer):
    getattr(importlib.import_module(module), name).compile(signature)
os._exit(0)  # The files are written, and nothing else needs an orderly end.
"""
_ADVICE = "Set NUMBA_CACHE_DIR to a folder that you can write to."


class _Refusal(event.Listener):
    def on_start(self, event: Any) -> None:
        raise LookupError

    def on_end(self, event: Any) -> None:
        pass


class _Notice(event.Listener):
    def __init__(self, what: str, folder: str | None) -> None:
        self.what, self.folder, self.given = what, folder, False

    def on_start(self, event: Any) -> None:
        self.give()

    def on_end(self, event: Any) -> None:
        pass

    def give(self) -> None:
        if not self.given:
            kept = f"The result is kept in {self.folder}."
            lost = f"No folder can hold the result, so every run does this. {_ADVICE}"
            _say(f"compiling {self.what} code (some seconds). {kept if self.folder else lost}")
        self.given = True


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
