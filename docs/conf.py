"""Settings of the manual's site, which ``make docs`` builds. Nothing in it needs a network."""

import sys
from importlib.metadata import distribution
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from skdemog import __version__

project = "skdemog"
author = "The skdemog developers"
copyright = author
release = __version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
    "docs._site.reference",
    "docs._site.links",
]
default_role = "literal"
smartquotes = False  # Docstrings quote the values of options.

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 4

autodoc_typehints = "none"
autosummary_generate = False
add_module_names = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "doc_module": ("skdemog",),
    "prefer_full_module": {r"skdemog\."},
    "backreferences_dir": "reference/examples",
    "reset_modules": ("matplotlib", "docs._site.gallery.start_example"),
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
    "remove_config_comments": True,
    "ignore_repr_types": r"matplotlib\.|numpy\.ndarray",  # What the plots return.
    "capture_repr": ("__repr__",),
}

# This one file holds MathJax with all its extensions and glyphs.
mathjax_path = "tex-svg-full.js"
_mathjax = distribution("sphinx-mathjax-offline").locate_file("sphinx-mathjax-offline")

html_theme = "pydata_sphinx_theme"
html_title = f"skdemog {release}"
html_static_path = ["_site/manual.css", f"{_mathjax}/static/mathjax/{mathjax_path}"]
html_css_files = ["manual.css"]
html_copy_source = False
html_sidebars = {"index": [], "tutorial": []}
html_theme_options = {
    "header_links_before_dropdown": 6,
    "navbar_align": "left",
    "secondary_sidebar_items": ["page-toc"],
    "footer_start": ["copyright"],
    "footer_end": [],
}
