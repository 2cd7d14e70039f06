"""A Sphinx extension that lets pages and docstrings be written for a reader of the repository.

On the site, a public name in code type leads to its reference page, a link to an example's file
leads to the gallery, and a docstring's ``docs/page.md`` leads to that page.
"""

import re

from docutils import nodes
from pygments.lexers import TextLexer
from sphinx.addnodes import pending_xref

from docs.public_names import MODULES, exported

FULL_NAMES = {name: f"skdemog.{module}.{name}" for module in MODULES for name in exported(module)}
AMBIGUOUS = {"coverage"}  # A function, but far more often an option.


def link_examples(app, page, source):
    source[0] = re.sub(r"\]\((?:\.\./)+examples/(\w+)\.py\)", r"](/gallery/\1.rst)", source[0])
    source[0] = re.sub(r"\]\((?:\.\./)+examples/?\)", "](/gallery/index.rst)", source[0])


def link_pages(app, what, name, thing, options, lines):
    lines[:] = [re.sub(r"`*\bdocs/([\w/-]+)\.md`*", r":doc:`/\1`", line) for line in lines]


def link_names(app, doctree):
    for literal in list(doctree.findall(nodes.literal)):
        name = literal.astext().partition("(")[0]
        is_taken = isinstance(literal.parent, nodes.reference | nodes.title | pending_xref)
        if name in FULL_NAMES and name not in AMBIGUOUS and not is_taken:
            link = pending_xref(refdomain="py", reftype="obj", reftarget=FULL_NAMES[name])
            literal.parent.replace(literal, link)
            link += literal


def find_in_other_modules(app, env, node, content):
    """Resolve a short name, as under See Also, that belongs to another public module."""
    target = FULL_NAMES.get(node["reftarget"].rpartition(".")[2])
    if node.get("refdomain") != "py" or not target:
        return None
    page = node.get("refdoc", "index")
    return env.domains["py"].resolve_xref(env, page, app.builder, "obj", target, node, content)


def setup(app):
    app.add_lexer("output", TextLexer)
    app.connect("source-read", link_examples)
    app.connect("autodoc-process-docstring", link_pages)
    app.connect("doctree-read", link_names)
    app.connect("missing-reference", find_in_other_modules)
    return {"parallel_read_safe": True}
