"""Print the tables of docs/benchmarks.md: ``python -m benchmarks.speed [name ...]``."""

import os
import sys
import warnings
from importlib import import_module

# Each table's heading, and the modules that give its rows.
TABLES = {
    "Forecasts beside R": ["hyndman_ullah"],
    "Single steps": ["steps"],
    "Poisson and cohort models beside gnm": ["poisson", "cohort"],
    "The command line and the first run": ["command_line"],
    "Sample paths": ["simulation", "population"],
    "Growth": ["scaling", "backtest", "world", "global_model"],
    "Reading files": ["reading"],
}


def main() -> None:
    # BLAS reads these when numpy is first imported.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    warnings.filterwarnings("ignore", "The model .* warned in")  # Of made-up populations.
    known = [name for names in TABLES.values() for name in names]
    wanted = sys.argv[1:] or known
    if unknown := set(wanted) - set(known):
        raise SystemExit(f"Unknown benchmark {', '.join(unknown)}; choose from {', '.join(known)}.")
    for heading, names in TABLES.items():
        if chosen := [name for name in names if name in wanted]:
            print(f"## {heading}\n\n| Job | Measured | Ratio | Target |\n|---|---|---|---|")
            for name in chosen:
                for row in import_module(f"benchmarks.speed.{name}").run():
                    print(f"| {' | '.join(row)} |", flush=True)
            print()


if __name__ == "__main__":
    main()
