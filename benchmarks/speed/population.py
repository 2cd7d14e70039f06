"""A stochastic projection, against numpy's time to draw a normal for each cell of its result."""

import numpy as np

from benchmarks.speed._harness import Row, peak_bytes, seconds
from skdemog.datasets import load_norway
from skdemog.projection import PopulationForecaster


def run() -> list[Row]:
    norway, rng = load_norway(), np.random.default_rng(0)

    def fit():
        rates = {"mortality": norway.mortality, "fertility": norway.fertility}
        return PopulationForecaster().fit(norway.population, **rates)

    model = fit()

    def simulate():
        return model.simulate(50, n_paths=1000, random_state=0)

    paths = simulate()
    normals = seconds(lambda: rng.standard_normal(paths.shape))

    def against_normals(job, work, target=""):
        ours = seconds(work, repeats=3, warm_up=False)
        measured = f"{ours * 1000:,.0f} ms; numpy's normals {normals * 1000:,.0f} ms"
        return Row(job, measured, f"{ours / normals:.1f}x the normals", target)

    peak, size = peak_bytes(simulate), paths.to_numpy().nbytes
    return [
        against_normals("1,000 paths of Norway, 50 years, with rates", simulate, "15x"),
        against_normals("Fitting its three models first", fit),
        Row(
            "Peak memory of the population's paths",
            f"{peak / 1e6:,.0f} MB; the paths {size / 1e6:,.0f} MB",
            f"{peak / size:.1f}x the paths",
            "5x",
        ),
    ]
