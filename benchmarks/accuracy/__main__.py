"""Print the tables of docs/accuracy.md."""

import argparse

from joblib import parallel_config

from benchmarks.accuracy import _checks, _models, _older_ages, _other_countries
from benchmarks.accuracy._protocol import KINDS

CHECKS = {
    "bounds": _checks.bounds,
    "poor-data": _checks.poor_data,
    "older-ages": _older_ages.older_ages,
    "renshaw-haberman": _older_ages.renshaw_haberman,
    "shocks": _checks.shocks,
    "no-hindsight": _checks.no_hindsight,
    "unseen": _other_countries.unseen,
}


def main() -> None:
    classes = sorted({type(model).__name__ for model in _models.catalogue("mortality").values()})
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("models", nargs="*", help=f"any of {', '.join(classes)}; by default all")
    parser.add_argument(
        "--checks",
        nargs="*",
        choices=CHECKS,
        help="print these further results in place of the models; all of them if none is named",
    )
    parser.add_argument("--jobs", type=int, default=2, help="worker processes (default 2)")
    options = parser.parse_args()
    if unknown := sorted(set(options.models) - set(classes)):
        parser.error(f"no model is called {', '.join(unknown)}; choose from {', '.join(classes)}")
    with parallel_config(backend="loky", n_jobs=options.jobs, inner_max_num_threads=1):
        if options.checks is None or options.models:
            for kind in KINDS:
                print(_models.compare(kind, options.models), end="\n\n", flush=True)
        if options.checks is not None:
            for name in options.checks or CHECKS:
                print(f"{name}\n\n{CHECKS[name]()}", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
