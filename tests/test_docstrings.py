"""The public docstrings cite their sources, point to their relatives and use the field's words."""

import inspect
import re
from importlib import import_module

import pytest

from docs.public_names import MODULES, exported, own_methods
from skdemog.base import Fit, Horizon, Surface
from tests.support import public_classes

METHODS = public_classes("models", "smoothing", "decomposition", "timeseries")
PUBLIC = {
    f"{module}.{name}": thing for module in MODULES for name, thing in exported(module).items()
}
JARGON = r"\b(bounds|leads?|total fertility(?! rate))\b|docs/\S+\.md"
ABBREVIATIONS = {
    "ISFE": "integrated squared forecast error",
    "RAPCA": "reflection-based algorithm for principal component analysis",
}


def section(thing, heading):
    found = re.search(rf"^{heading}\n-+\n(.*?)(?=^[A-Z][\w ]+\n-+\n|\Z)", doc(thing), re.M | re.S)
    return found[1] if found else ""


def doc(thing):
    return inspect.getdoc(thing) or ""


def prose(thing):
    """The text of its page, without names of code, relatives, references and examples."""
    members = own_methods(thing).values() if inspect.isclass(thing) else []
    parts = (
        re.split(r"\n(?:See Also|References|Examples)\n", doc(x))[0] for x in (thing, *members)
    )
    return " ".join(re.sub(r"``.+?``|^\w+ :", "", "\n".join(parts), flags=re.M).split())


@pytest.mark.parametrize("method", METHODS)
def test_it_cites_a_paper(method):
    assert re.search(r"\w+, [A-Z]\..*\((19|20)\d\d\)\. \w", section(method, "References"), re.S)


@pytest.mark.parametrize("method", METHODS)
def test_it_points_to_relatives_that_exist(method):
    entries = re.findall(r"^([\w., ]+?)(?: :|$)", section(method, "See Also"), re.M)
    names = [name for entry in entries if entry[0] != " " for name in entry.split(", ")]
    assert names
    own_module = ".".join(method.__module__.split(".")[:2])
    for name in names:
        module, _, last = name.rpartition(".")
        assert last in import_module(module or own_module).__all__
        assert last != method.__name__


@pytest.mark.parametrize("name", PUBLIC)
def test_it_uses_the_words_of_the_field(name):
    text = prose(PUBLIC[name])
    assert not re.findall(JARGON, text, re.I)
    for short, words in ABBREVIATIONS.items():
        assert short not in text or words in text.lower()


@pytest.mark.parametrize("cls", [Fit, Horizon, Surface])
def test_each_member_that_a_model_can_reach_is_documented_or_called_internal(cls):
    attributes = re.findall(r"^\w+", section(cls, "Attributes"), re.M)
    assert attributes == list(cls._attributes)
    assert all(map(doc, own_methods(cls).values()))
    members = {name for name in (*vars(cls), *inspect.get_annotations(cls)) if name[0] != "_"}
    if members - {*attributes, *own_methods(cls)}:
        assert "Every other member is internal" in " ".join(doc(cls).split())
