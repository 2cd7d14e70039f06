"""The compiled loops of the robust components. Only ``load_kernel`` imports numba."""

from functools import cache
from types import ModuleType


@cache
def load_kernel() -> ModuleType:
    """The module ``robust``, compiled or read from the cache on disk."""
    from skdemog._numerics.compiler import build
    from skdemog._numerics.components_kernel import robust

    build(robust.SIGNATURES, "decomposition")
    return robust
