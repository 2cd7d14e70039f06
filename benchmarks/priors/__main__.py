"""Learn the default model's priors from the UN's, the HMD's and the HFD's data, and print them.

The populations that the wide benchmark holds back are not used.
"""

import argparse
from pathlib import Path

from benchmarks.priors._learning import learn_priors
from benchmarks.priors._text import as_toml
from skdemog._data.kind import KINDS
from skdemog.models._state_space._learnt import FILE


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.priors", description=__doc__)
    parser.add_argument("--until", type=int, help="use no later year")
    parser.add_argument("--write", action="store_true", help="replace the package's own file")
    options = parser.parse_args()
    text = as_toml({kind: learn_priors(kind, options.until) for kind in KINDS.values()})
    if options.write:
        Path(str(FILE)).write_text(text, "utf-8")
    print(text, end="")


if __name__ == "__main__":
    main()
