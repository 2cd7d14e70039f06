"""Run the examples of a Markdown page, and say what each shows.

An example is a ``python`` block, or a ``console`` block of ``$ skdemog`` commands. An ``output``
block straight after it holds what it prints and, as in a notebook, the value of its last line. A
picture straight after those is the figure that it draws. The examples of a page share their names.

A warning or an ``InputError`` fails the page, unless the example has the comment ``# Warns`` or
``# Stops``. It is then part of the output.
"""

import ast
import io
import re
import shlex
import textwrap
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist

from skdemog.cli import main
from skdemog.exceptions import InputError

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WIDTH = 88
STYLE = {"figure.figsize": (7.5, 4.2), "figure.constrained_layout.use": True}

_EXAMPLE = re.compile(
    r"^```(?P<language>python|console)\n(?P<code>.*?)^```\n"
    r"(?:\n```output\n(?P<output>.*?)^```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<picture>[^)]+)\))?",
    re.MULTILINE | re.DOTALL,
)
_NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?%?)")


@dataclass
class Result:
    example: re.Match  # With the groups of _EXAMPLE.
    place: str
    output: str
    figure: plt.Figure | None


def examples_of(page):
    return list(_EXAMPLE.finditer(page.read_text("utf-8")))


def run_page(page):
    """The result of each example of a page, which runs in an empty folder."""
    names, results = {"__name__": "__main__"}, []
    display = pd.option_context("display.width", WIDTH, "display.max_columns", 20)
    terminal = patch.dict("os.environ", COLUMNS="100")
    with TemporaryDirectory() as folder, chdir(folder), display, terminal:
        for example in examples_of(page):
            line = example.string.count("\n", 0, example.start()) + 1
            place = f"{page.name}, line {line}"
            try:
                with redirect_stdout(io.StringIO()) as printed:
                    if example["language"] == "python":
                        _run_python(example["code"], place, names)
                    else:
                        _run_commands(example["code"], place)
                figure = plt.gcf() if plt.get_fignums() else None
            finally:
                plt.close("all")
            lines = printed.getvalue().strip("\n").splitlines()
            output = "".join(f"{line.rstrip()}\n" for line in lines)
            results.append(Result(example, place, output, figure))
    return results


def _run_python(code, place, names):
    tree = ast.parse(code)
    last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else ast.Constant(None)
    with warnings.catch_warnings(action="always" if "# Warns" in code else "error"):
        warnings.showwarning = lambda warning, *_: _print_message(warning)
        try:
            exec(compile(tree, place, "exec"), names)
            expression = ast.fix_missing_locations(ast.Expression(last))
            value = eval(compile(expression, place, "eval"), names)
        except InputError as error:
            if "# Stops" not in code:
                raise
            value = _print_message(error)
    if value is not None and not _is_drawing(value):
        print(value)


def _is_drawing(value):
    return isinstance(value.flat[0] if isinstance(value, np.ndarray) else value, Artist)


def _print_message(message):
    for line in f"{type(message).__name__}: {message}".splitlines():
        print(textwrap.fill(line, WIDTH, break_on_hyphens=False))


def _run_commands(code, place):
    for line in code.replace("\\\n", " ").splitlines():
        if line.startswith("$ skdemog"):
            with redirect_stderr(io.StringIO()) as notes:
                status = main(shlex.split(line, comments=True)[2:])
            if status != 0:
                raise RuntimeError(f"{place}: {line} failed.\n{notes.getvalue()}")


def agree(shown, output):
    """Whether two outputs differ only as they may between machines and versions of libraries.

    Spacing and pandas' names of types are ignored. Words and plain whole numbers, such as years,
    must be the same. Any other number may be off by one in its last digit, or by 0.1%.
    """
    old, new = (_NUMBER.split(re.sub(r"dtype: \w+", "", text)) for text in (shown, output))
    if [words.split() for words in old[::2]] != [words.split() for words in new[::2]]:
        return False
    return all(map(_are_close, old[1::2], new[1::2]))


def _are_close(old, new):
    if all(number.lstrip("-").isdigit() for number in (old, new)):
        return int(old) == int(new)
    old, new = (Decimal(re.sub("[,%]", "", number)) for number in (old, new))
    last_digit = Decimal(10) ** min(old.as_tuple().exponent, new.as_tuple().exponent)
    return abs(old - new) <= max(last_digit, abs(new) / 1000)
