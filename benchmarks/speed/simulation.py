"""Sample paths with their life expectancies, against numpy's time to draw as many normals."""

import numpy as np

from benchmarks.speed._harness import Row, peak_bytes, seconds
from skdemog.datasets import load_usa_mortality
from skdemog.measures import life_expectancy
from skdemog.models import HyndmanUllah

N_PATHS, HORIZON, N_AGES = 1000, 30, 101


def run() -> list[Row]:
    rates = load_usa_mortality(sex="male").rates.iloc[:, :N_AGES]
    model = HyndmanUllah().fit(rates)
    rng = np.random.default_rng(0)

    def simulate():
        return model.simulate(HORIZON, n_paths=N_PATHS, random_state=0)

    def both():
        return life_expectancy(simulate(), sex="male")

    paths = simulate()
    normals = seconds(lambda: rng.standard_normal(paths.shape), repeats=9)

    def against_normals(job, work, target=""):
        ours = seconds(work, repeats=9)
        measured = f"{ours * 1000:,.1f} ms; numpy's normals {normals * 1000:,.1f} ms"
        return Row(job, measured, f"{ours / normals:.1f}x the normals", target)

    peak, size = peak_bytes(both), paths.to_numpy().nbytes
    return [
        against_normals("1,000 paths, 30 years, 101 ages, with life expectancy", both, "6x"),
        against_normals("The paths alone", simulate),
        against_normals("Life expectancy alone", lambda: life_expectancy(paths, sex="male")),
        Row(
            "Peak memory of both",
            f"{peak / 1e6:,.1f} MB; the paths {size / 1e6:,.1f} MB",
            f"{peak / size:.1f}x the paths",
            "4x",
        ),
    ]
