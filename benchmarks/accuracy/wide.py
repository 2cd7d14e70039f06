"""Score models beyond the rich nations' recent all-cause rates, and print Markdown tables.

At each origin a model is fitted to all series of a domain at once. About a third of the
populations are held back: tune with --part tuning, which drops them, and score them at the end.
In brackets is each score's ratio to that of the first release's AutoForecaster on the same series.
"""

import argparse
import pkgutil
from pathlib import Path

import pandas as pd
from joblib import parallel_config
from sklearn.neural_network import MLPRegressor

from benchmarks.accuracy import _wide_checks
from benchmarks.accuracy._fixed_drift import FixedDrift
from benchmarks.accuracy._protocol import table
from benchmarks.accuracy._wide_protocol import DOMAINS, PARTS, MakeModel, score
from benchmarks.data import outside_file
from benchmarks.priors import without_hindsight
from skdemog import models

NETWORK = MLPRegressor(hidden_layer_sizes=(32, 32), alpha=3, tol=0.005, n_iter_no_change=2)
MODELS: dict[str, MakeModel] = {
    "AutoForecaster": lambda kind, origin: models.AutoForecaster(kind=kind),
    "Local": lambda kind, origin: models.AutoForecaster(kind=kind, pooling="local"),
    "WithoutHindsight": without_hindsight,
    "FixedDrift": lambda kind, origin: FixedDrift(kind=kind),
    "GlobalForecaster": lambda kind, origin: models.GlobalForecaster(kind=kind),
    "GlobalNetwork": lambda kind, origin: models.GlobalForecaster(NETWORK, kind=kind),
    "HyndmanUllah": lambda kind, origin: models.HyndmanUllah(kind=kind, method="weighted"),
    "LeeCarter": lambda kind, origin: models.LeeCarter(),
    "RandomWalkByAge": lambda kind, origin: models.RandomWalkByAge(),
}
CHECKS = {
    "sexes": _wide_checks.sexes,
    "published-mark": _wide_checks.published_mark,
    "united-nations": _wide_checks.united_nations,
    "overdoses": _wide_checks.overdoses,
}
_COMPARED = ["mse", "interval_score", "measure_mae"]


def released(name: str, part: str) -> pd.Series:
    """The scores of AutoForecaster as of commit 8118cf3. Those of the parts are kept here."""
    if part == "all":
        path, row = outside_file("accuracy/wide/released_scores.csv"), "AutoForecaster"
    else:
        path, row = Path(__file__).with_name("released_by_part.csv"), part
    return pd.read_csv(path, index_col=[0, 1]).loc[(name, row)]


def compare(name: str, chosen: dict[str, MakeModel], part: str = "all") -> str:
    """The table of one domain."""
    rows, ratios = {}, {}
    for model, make in chosen.items():
        for label, scores in score(name, make, part).items():
            title = f"`{model}`, {label}"
            rows[title], ratios[title] = scores, (scores / released(name, label)).filter(_COMPARED)
    return table(rows, name, ratios)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy.wide", description=__doc__)
    parser.add_argument("domains", nargs="*", help=f"any of {', '.join(DOMAINS)}; by default all")
    parser.add_argument(
        "--models",
        nargs="+",
        default=["AutoForecaster"],
        help=f"any of {', '.join(MODELS)}, or module:function for a function of (kind, origin)",
    )
    parser.add_argument("--part", choices=PARTS, default="all", help="the populations to score")
    parser.add_argument(
        "--checks",
        nargs="*",
        choices=CHECKS,
        help="print these further results in place of the scores; all of them if none is named",
    )
    parser.add_argument("--jobs", type=int, default=1, help="worker processes (default 1)")
    options = parser.parse_args()
    if unknown := [name for name in options.domains if name not in DOMAINS]:
        parser.error(f"no domain is called {', '.join(unknown)}; choose from {', '.join(DOMAINS)}")
    if unknown := [name for name in options.models if name not in MODELS and ":" not in name]:
        parser.error(f"no model is called {', '.join(unknown)}; choose from {', '.join(MODELS)}")
    chosen = {name: MODELS.get(name) or pkgutil.resolve_name(name) for name in options.models}
    with parallel_config(backend="loky", n_jobs=options.jobs, inner_max_num_threads=1):
        if options.checks is None:
            for name in options.domains or DOMAINS:
                print(compare(name, chosen, options.part), end="\n\n", flush=True)
            return
        for name in options.checks or CHECKS:
            where = {"domains": tuple(options.domains)} if name == "sexes" else {}
            print(CHECKS[name](chosen, options.part, **where), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
