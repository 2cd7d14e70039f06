"""A Sphinx extension that writes a page for each public module and each public name."""

import inspect
import re
from functools import cache
from pathlib import Path

from docs.public_names import MODULES, exported, own_methods, signature

_LISTS = {"README", "api", "architecture", "benchmarks", "contributing", "upgrading"}


def heading(text, line="="):
    return f"{text}\n{line * len(text)}\n"


def indented(lines):
    return "".join(f"   {line}\n" for line in lines)


def module_page(module, names):
    return "\n".join(
        [
            heading(module),
            f".. automodule:: {module}\n",
            ".. autosummary::\n   :signatures: none\n",
            indented(names),
            ".. toctree::\n   :hidden:\n",
            indented(f"{module}.{name}" for name in names),
        ]
    )


@cache
def manual(folder):
    """The text of each page that explains, and is not about the project itself."""
    paths = [*sorted(folder.glob("*.md")), *sorted(folder.glob("methods/*.md"))]
    paths = [path for path in paths if path.stem not in _LISTS]
    return {path.relative_to(folder).with_suffix(""): path.read_text("utf-8") for path in paths}


def mentions(name, folder):
    pages = [page for page, text in manual(folder).items() if re.search(rf"`{name}[`(]", text)]
    links = " · ".join(f":doc:`/{page.as_posix()}`" for page in pages)
    return f"{heading('In the manual', '-')}\n{links}\n" if pages else ""


def name_page(module, name, thing, folder):
    parts = [heading(name), f".. currentmodule:: {module}\n"]
    if inspect.isclass(thing):
        # A class that only the package builds shows no constructor.
        parts.append(f".. autoclass:: {name}{'' if signature(thing) else '()'}\n")
        for member, value in own_methods(thing).items():
            kind = "property" if isinstance(value, property) else "method"
            parts.append(f"   .. auto{kind}:: {member}\n")
    else:
        parts.append(f".. autofunction:: {name}\n")
    options = indented([":add-heading: In the gallery", ":heading-level: -"])
    return "\n".join(
        [*parts, mentions(name, folder), f".. minigallery:: {module}.{name}\n{options}"]
    )


def write_pages(app):
    folder = Path(app.srcdir, "reference")
    folder.mkdir(exist_ok=True)
    for short in MODULES:
        module, things = f"skdemog.{short}", exported(short)
        (folder / f"{module}.rst").write_text(module_page(module, things), "utf-8")
        for name, thing in things.items():
            page = name_page(module, name, thing, folder.parent)
            (folder / f"{module}.{name}.rst").write_text(page, "utf-8")


def list_modules(app, page, source):
    """End api.md with every module's names, so that none is listed by hand."""
    if page != "api":
        return
    for short in MODULES:
        names = "\n".join(f"~skdemog.{short}.{name}" for name in exported(short))
        table = ".. autosummary::\n   :signatures: none\n\n" + indented(names.splitlines())
        source[0] += f"\n## skdemog.{short}\n\n```{{eval-rst}}\n{table}```\n"
    pages = "".join(f"reference/skdemog.{short}\n" for short in MODULES)
    title, _, rest = source[0].partition("\n")
    source[0] = f"{title}\n\n```{{toctree}}\n:hidden:\n\n{pages}```\n{rest}"


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_modules)
    return {"parallel_read_safe": True}
