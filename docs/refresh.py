"""Write each example's output and figure again: ``python -m docs.refresh [PAGE ...]``."""

import io
import sys
import traceback
from pathlib import Path

import matplotlib
from PIL import Image

from docs.examples import PAGES, STYLE, examples_of, run_page


def save_small(figure, path):
    """Save with a palette, which takes a third of the space."""
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=90)
    picture = Image.open(drawn).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def refresh(page):
    results = run_page(page)
    text = results[0].example.string
    for result in reversed(results):
        example = result.example
        if example["output"] is not None:
            text = text[: example.start("output")] + result.output + text[example.end("output") :]
        if example["picture"]:
            if result.figure is None:
                raise RuntimeError(f"{result.place} draws no figure for {example['picture']}.")
            save_small(result.figure, page.parent / example["picture"])
    page.write_text(text, "utf-8")


def main(arguments):
    matplotlib.use("Agg")
    matplotlib.rcParams.update(STYLE)
    failed = []
    for page in filter(examples_of, [Path(name).resolve() for name in arguments] or PAGES):
        print(page.name, flush=True)
        try:
            refresh(page)
        except Exception:
            traceback.print_exc()
            failed.append(page.name)
    return f"These pages failed, and keep their text: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
