"""What is public: the API reference shows these names, and the tests keep them working."""

import inspect
from importlib import import_module
from typing import Any

MODULES = (
    "datasets",
    "io",
    "preprocessing",
    "smoothing",
    "decomposition",
    "timeseries",
    "models",
    "projection",
    "measures",
    "metrics",
    "model_selection",
    "plotting",
    "base",
    "exceptions",
)
# These are the frameworks' own protocol, which their manuals describe.
_PROTOCOL = {"check_is_fitted", "get_params", "get_test_params", "reset", "set_params"}


def exported(module: str) -> dict[str, Any]:
    source = import_module(f"skdemog.{module}")
    return {name: getattr(source, name) for name in sorted(source.__all__)}


def own_methods(cls: type) -> dict[str, Any]:
    """The public methods and properties that skdemog defines for a class, inherited or not."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("skdemog"):
            names = [n for n in vars(base) if n[0] != "_" and not n.endswith("_request")]
            found |= {name: getattr(cls, name) for name in names if name not in _PROTOCOL}
    documented = getattr(cls, "_documented", found)  # Its other members are for the package.
    members = [(name, found[name]) for name in sorted(documented)]
    return {n: m for n, m in members if callable(m) or isinstance(m, property)}


def signature(function: Any) -> str:
    """The signature as a caller sees it: no annotations and no ``self``."""
    is_warning = inspect.isclass(function) and issubclass(function, Warning)
    is_private = hasattr(function, "_has_private_constructor")
    if isinstance(function, property) or is_warning or is_private:
        return ""
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(plain))
