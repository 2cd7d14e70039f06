"""A Sphinx extension that writes a page for each public module and each public name."""

import inspect
from pathlib import Path

from docs.public_names import MODULES, exported, own_methods, signature


def heading(text):
    return f"{text}\n{'=' * len(text)}\n"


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


def name_page(module, name, thing):
    parts = [heading(name), f".. currentmodule:: {module}\n"]
    if inspect.isclass(thing):
        # A class that only the package builds shows no constructor.
        parts.append(f".. autoclass:: {name}{'' if signature(thing) else '()'}\n")
        for member, value in own_methods(thing).items():
            kind = "property" if isinstance(value, property) else "method"
            parts.append(f"   .. auto{kind}:: {member}\n")
    else:
        parts.append(f".. autofunction:: {name}\n")
    parts.append(f".. minigallery:: {module}.{name}\n   :add-heading: In the gallery\n")
    return "\n".join([*parts[:-1], parts[-1] + "   :heading-level: -\n"])


def write_pages(app):
    folder = Path(app.srcdir, "reference")
    folder.mkdir(exist_ok=True)
    for short in MODULES:
        module, things = f"skdemog.{short}", exported(short)
        (folder / f"{module}.rst").write_text(module_page(module, things), "utf-8")
        for name, thing in things.items():
            (folder / f"{module}.{name}.rst").write_text(name_page(module, name, thing), "utf-8")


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
