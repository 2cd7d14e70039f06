"""Every example in the README and the docs gives the output shown, and every link leads somewhere.

``make docs`` runs the gallery.
"""

import re

import pytest
from PIL import Image

from docs.examples import PAGES, ROOT, agree, examples_of, run_page
from docs.refresh import refresh
from skdemog import __version__
from skdemog.exceptions import InputError


def page_name(page):
    return str(page.relative_to(ROOT))


def links(page):
    prose = re.sub(r"^```.*?^```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.M | re.S)
    return [page.parent / target for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose)]


@pytest.mark.parametrize("page", list(filter(examples_of, PAGES)), ids=page_name)
def test_examples_give_what_is_shown(page):
    results = run_page(page)
    for result in results:
        shown = result.example["output"]
        if shown is not None:
            assert result.output, f"{result.place} shows nothing"
            if not agree(shown, result.output):
                assert shown == result.output, f"{result.place}: run `make refresh-docs`"
        assert result.figure or not result.example["picture"], f"{result.place} draws nothing"
    checked = sum(result.example["output"] is not None for result in results)
    assert checked == page.read_text("utf-8").count("\n```output\n"), "an output has no example"


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_to_files(page):
    assert [target for target in links(page) if not target.exists()] == []


def test_every_picture_is_small_and_comes_from_an_example():
    drawn = {
        (page.parent / example["picture"]).resolve()
        for page in PAGES
        for example in examples_of(page)
        if example["picture"]
    }
    assert drawn == {path.resolve() for path in (ROOT / "docs/figures").iterdir()}
    assert [path.name for path in drawn if path.stat().st_size > 100_000] == []


def test_the_citation_has_the_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize(
    ("shown", "output", "expected"),
    [
        ("2032  0.25", "2032 0.26", True),
        ("2032  0.25", "2032 0.27", False),
        ("2032  0.25", "2033 0.25", False),
        ("0.3", "0.39", False),
        ("74%", "75%", True),
        ("74%", "76%", False),
        ("-0.00", "0.00", True),
        ("12,770.6", "12,771.9", True),
        ("12,770.6", "12,870.6", False),
        ("1.5e-05", "1.5e-04", False),
        ("ARIMA(1,1,0)", "ARIMA(0,1,1)", False),
        ("male 0.25", "female 0.25", False),
        ("0.25", "0.25 0.25", False),
        ("dtype: object", "dtype: str", True),
    ],
)
def test_only_last_digits_may_differ(shown, output, expected):
    assert agree(shown, output) is expected


def write_page(folder, code, rest=""):
    page = folder / "page.md"
    page.write_text(f"```python\n{code}\n```\n\n```output\nold\n```\n{rest}", "utf-8")
    return page


def test_refresh_writes_output_and_figures(tmp_path):
    code = "import matplotlib.pyplot as plt\nplt.figure(figsize=(2, 1))\nprint('a')\n6 * 7"
    page = write_page(tmp_path, code, "\n![A figure](a.png)\n\nMore text.\n")
    expected = page.read_text().replace("old", "a\n42")
    refresh(page)
    assert page.read_text() == expected
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.size == (180, 90)


@pytest.mark.parametrize(
    ("code", "comment", "kind"),
    [
        ("import warnings\nwarnings.warn('Odd.')", "# Warns", UserWarning),
        ("from skdemog.exceptions import *\nraise InputError('Odd.')", "# Stops", InputError),
    ],
)
def test_a_message_is_output_only_where_it_is_announced(tmp_path, code, comment, kind):
    with pytest.raises(kind):
        refresh(write_page(tmp_path, code))
    [result] = run_page(write_page(tmp_path, f"{code}  {comment}"))
    assert result.output == f"{kind.__name__}: Odd.\n"
