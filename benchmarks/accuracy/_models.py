"""Every model of the package, through the benchmark."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from benchmarks.accuracy._fixed_drift import FixedDrift
from benchmarks.accuracy._protocol import both_sexes, panel, score, table, whole_panel
from benchmarks.data import outside_file
from skdemog import models

COHERENT = (models.ProductRatio, models.LiLee, models.CommonFactor)
R_MODELS = {
    "hu": "R: `fdm`",
    "hu_weighted": "R: `fdm`, weighted",
    "lee_carter": "R: `lca`",
    "lee_miller": "R: `lca`, Lee-Miller",
}


def catalogue(kind: str) -> dict[str, Any]:
    """Each class with its defaults, if it suits ``kind``, and the variants worth a row."""
    hyndman_ullah = models.HyndmanUllah(kind=kind)
    weighted = models.HyndmanUllah(kind=kind, method="weighted")
    found = {
        "AutoForecaster": models.AutoForecaster(kind=kind),
        "CombinedForecaster": models.CombinedForecaster(
            [models.AutoForecaster(kind=kind), weighted]
        ),
        "CalibratedForecaster": models.CalibratedForecaster(hyndman_ullah),
        "HyndmanUllah": hyndman_ullah,
        'HyndmanUllah(method="weighted")': weighted,
        'HyndmanUllah(method="classical")': models.HyndmanUllah(kind=kind, method="classical"),
        "FunctionalForecaster": models.FunctionalForecaster(),
        "FixedDrift": FixedDrift(kind=kind),
        "RandomWalkByAge": models.RandomWalkByAge(),
        "RandomWalkByAge(drift=False)": models.RandomWalkByAge(drift=False),
    }
    for name in (name for name in dir(models) if name[0].isupper() and name not in found):
        model = getattr(models, name)()
        if kind == "mortality":
            found[name] = model
        elif "kind" in model.get_params() and not isinstance(model, COHERENT):
            found[name] = model.set_params(kind=kind)
    return found


def compare(kind: str, names: Collection[str] = ()) -> str:
    """The table for ``kind``, best first; of the classes ``names`` alone, if any are given."""
    cells, rows = panel(kind), {}
    for name, model in catalogue(kind).items():
        if not names or type(model).__name__ in names:
            jobs = both_sexes(cells) if isinstance(model, COHERENT) else None
            if isinstance(model, models.GlobalForecaster):
                jobs = whole_panel(cells)
            rows[f"`{name}`"] = score(model, cells, jobs)
    theirs = pd.read_csv(outside_file(f"accuracy/{kind}_r_scores.csv"), index_col="model")
    rows |= {R_MODELS[name]: row for name, row in theirs.iterrows()}
    return table(dict(sorted(rows.items(), key=lambda item: item[1]["mse"])), kind.capitalize())
