"""The cohort models beside R's gnm, on men aged 55-89 in England and Wales, 1961-2011.

Our times are of whole fits, with their checks, starts and index models. gnm's for Renshaw-Haberman
is the sum of the Lee-Carter fit that gives it its start, and the climb from there.
"""

from pathlib import Path

import pandas as pd

from benchmarks.data import outside_file
from benchmarks.speed._harness import Row, rscript, seconds
from skdemog.models import CairnsBlakeDowd, GeneralizedAPC, RenshawHaberman


def run() -> list[Row]:
    path = outside_file("data/papers/england_wales_male_mortality.csv.gz")
    cells = pd.read_csv(path).query("55 <= age <= 89")
    deaths, exposure = (
        cells.pivot(index="year", columns="age", values=name) for name in ("deaths", "exposure")
    )
    rates = deaths / exposure
    lines = map(str.split, rscript(Path(__file__).with_suffix(".R"), path).splitlines())
    gnm = {job: (float(taken), float(deviance)) for job, taken, deviance in lines}

    def row(title: str, job: str, model: object, target: str = "") -> Row:
        ours = seconds(lambda: model.fit(rates, exposure), 15)
        theirs, deviance = gnm[job]
        start = gnm["start"][0] if job == "RH" else 0
        parts = f" ({start * 1000:,.0f} for its start)" if start else ""
        theirs += start
        measured = (
            f"{ours * 1000:,.1f} ms, deviance {model.deviance_:,.4f}; "
            f"gnm {theirs * 1000:,.0f} ms{parts}, deviance {deviance:,.4f}"
        )
        return Row(title, measured, f"{theirs / ours:.1f}x faster", target)

    def bootstrap_row(title: str, work: object, target: str = "") -> Row:
        ours, theirs = seconds(work, 3), gnm["bootstrap"][0]
        measured = f"{ours * 1000:,.0f} ms; 20 by gnm {theirs * 1000:,.0f} ms"
        return Row(title, measured, f"{theirs / ours:.1f}x faster", target)

    m7 = CairnsBlakeDowd(cohort=True, quadratic=True, link="log")
    lee_carter = GeneralizedAPC(n_bootstrap=1000)
    return [
        row("Renshaw-Haberman, plain", "RH", RenshawHaberman(hunt_villegas=False), "30x"),
        row("The same with Hunt and Villegas's constraint", "RH", RenshawHaberman()),
        row("M7", "M7", m7, "10x"),
        bootstrap_row(
            "1,000 bootstrap refits of Lee-Carter", lambda: lee_carter.fit(rates, exposure), "1x"
        ),
        bootstrap_row(
            "The same, with 20 years of intervals",
            lambda: lee_carter.fit(rates, exposure).predict_interval(20),
        ),
    ]
