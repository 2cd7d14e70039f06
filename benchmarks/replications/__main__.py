"""Run the replications: ``python -m benchmarks.replications [name ...]``."""

import argparse
from importlib import import_module
from pathlib import Path

from benchmarks.replications._pictures import save

PAPERS = ["hyndman_ullah", "hyndman_booth_yasmeen", "fang_haerdle", "shair", "bell"]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.replications",
        description="Print each paper's published figures beside skdemog's, as Markdown.",
    )
    parser.add_argument("name", nargs="*", help=f"any of {', '.join(PAPERS)}; by default all")
    parser.add_argument(
        "--pictures", type=Path, metavar="FOLDER", help="write the papers' figures to this folder"
    )
    options = parser.parse_args()
    names = options.name or PAPERS
    if unknown := [name for name in names if name not in PAPERS]:
        parser.error(f"unknown paper {', '.join(unknown)}; choose from {', '.join(PAPERS)}")
    for name in names:
        print(f"## {name}\n", flush=True)
        figures = import_module(f"benchmarks.replications.{name}").main()
        if figures and options.pictures:
            save(figures, options.pictures)


if __name__ == "__main__":
    main()
