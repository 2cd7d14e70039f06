"""From ``--model`` and ``--param`` to estimators."""

import inspect
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from skdemog import models
from skdemog._base.model import requirements_of
from skdemog.cli._data import Data
from skdemog.cli._errors import BadInput, refusals
from skdemog.cli._names import MODELS, PARTS, split_model
from skdemog.cli._values import literal

_HAVE_FLAGS = ("kind", "exclude_years", "last_width")
_FOR_MORTALITY = ("lee-miller", "booth-maindonald-smith")
_PANDEMIC = (2020, 2021, 2022)


def build_models(names: list[str], data: Data, options: SimpleNamespace) -> dict[str, Any]:
    """An estimator for each name, set up for these data."""
    builder = _Builder(data, options)
    built = {name: builder.build(name) for name in names}
    builder.require_all_used()
    return built


def advise_on_pandemic(name: str, data: Data, options: SimpleNamespace) -> None:
    """The default model allows for shocks in the last years; the others take them for the trend."""
    ends_in_it = data.has_life_table and data.years.max() in _PANDEMIC
    if ends_in_it and name != "auto" and options.exclude_years is None:
        data.choices.append(
            "The pandemic years at the end of the data are kept, and can distort this model. "
            f"Leave them out with --exclude-years 2020-{data.years.max()}."
        )


class _Builder:
    """Gives each ``--param`` to every model that has the option, or to the one that it names."""

    def __init__(self, data: Data, options: SimpleNamespace) -> None:
        self._known = {
            "kind": data.kind,
            "last_width": data.last_width,
            "sex": data.labels.get("sex") if data.has_life_table else None,
            "exclude_years": options.exclude_years,
        }
        self._has_life_table = data.has_life_table
        self._typed = dict(options.param)
        self._unused = dict(self._typed)
        self._offered: dict[str, list[str]] = {}

    def build(self, name: str) -> Any:
        calibrated, names = split_model(name)
        if not self._has_life_table and (wrong := set(names) & set(_FOR_MORTALITY)):
            raise BadInput(f"{min(wrong)} is a model of mortality. For fertility use lee-carter.")
        members = [(one, self._make(one, getattr(models, MODELS[one]))) for one in names]
        model = members[0][1]
        if len(members) > 1:
            model = self._make("combined", models.CombinedForecaster, members)
        return self._make("calibrated", models.CalibratedForecaster, model) if calibrated else model

    def require_all_used(self) -> None:
        for key in self._unused:
            option = _option_of(key)
            if option in _HAVE_FLAGS:
                raise BadInput(f"Set {option} with --{option.replace('_', '-')}, not with --param.")
            offers = (
                f"{name} has {', '.join(own) or 'none'}" for name, own in self._offered.items()
            )
            raise BadInput(f"--param {key} is not an option of the model: {'; '.join(offers)}.")

    def _make(self, name: str, model_class: Any, *members: Any) -> Any:
        accepted = list(inspect.signature(model_class).parameters)[len(members) :]
        self._offered[name] = [
            option for option in accepted if option not in (*_HAVE_FLAGS, "covariates")
        ]
        if "decomposer" in accepted and "n_components" not in accepted:
            self._offered[name].append("n_components")
        known = {key: value for key, value in self._known.items() if key in accepted}
        model = model_class(*members, **known)
        for key in sorted(self._typed, key=_order):
            owner, option = key.rpartition(".")[0], _option_of(key)
            if owner in ("", name) and option.split("__")[0] in self._offered[name]:
                _set(model, option, self._typed[key])
                self._unused.pop(key, None)
        with refusals(f"For {name}, "):
            requirements_of(model)
        return model


def _option_of(key: str) -> str:
    return key.rpartition(".")[2].replace("-", "_")


def _order(key: str) -> tuple[int, bool]:
    """A part comes before its options; those that name the model come last, and so prevail."""
    return key.count("__") + (_option_of(key) == "n_components"), "." in key


def _set(model: Any, option: str, text: str) -> None:
    if option == "n_components" and option not in model.get_params():  # Its decomposer has it.
        if model.decomposer is None:
            _set(model, "decomposer", "functional-pca")
        option = "decomposer__n_components"
    if option not in model.get_params():
        part = option.rpartition("__")[0]
        own = [key for key in model.get_params() if key.startswith(f"{part}__")]
        raise BadInput(
            f"--param {option} is not an option of {part}. "
            + (f"It has {', '.join(own)}." if own else f"Name the part too: --param {part}=NAME.")
        )
    model.set_params(**{option: _value_of(option.rpartition("__")[2], text)})


def _value_of(option: str, text: str) -> Any:
    if option == "adjust" or (text == "passthrough" and option in ("smoother", "scale")):
        return text  # For adjust, "none" is a word of its own.
    if option not in PARTS:
        return literal(text)
    if text not in PARTS[option]:
        raise BadInput(f"--param {option} must be one of {', '.join(PARTS[option])}; got {text!r}.")
    module, _, class_name = PARTS[option][text].rpartition(".")
    return getattr(import_module(module if "." in module else f"skdemog.{module}"), class_name)()
