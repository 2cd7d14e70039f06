"""The conditions under which each gallery example runs."""

import io
import warnings
from contextlib import redirect_stderr
from functools import cache

import matplotlib
import pandas as pd

from docs.examples import STYLE
from skdemog.datasets import load_norway
from skdemog.models import HyndmanUllah, ProductRatio
from skdemog.projection import PopulationForecaster


@cache
def compile_kernels():
    """Compile beforehand, so that no example's output holds the notice of it."""
    norway = load_norway()
    with redirect_stderr(io.StringIO()):
        model = PopulationForecaster(ProductRatio(1), HyndmanUllah(3, kind="fertility"))
        model.fit(norway.population, mortality=norway.mortality, fertility=norway.fertility)
        model.simulate(2, n_paths=2, random_state=0)


def start_example(gallery_conf, name):
    """Show whole tables, and let any warning of skdemog's fail the build."""
    compile_kernels()
    matplotlib.rcParams.update(STYLE)
    pd.set_option("display.width", 100, "display.max_columns", 20)
    warnings.simplefilter("error", UserWarning)
    warnings.filterwarnings("ignore", ".*is non-interactive")  # From plt.show().
