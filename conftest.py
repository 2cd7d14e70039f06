"""Settings for every test and doctest."""

import os

import pytest

# Tests run in parallel processes, which threads inside BLAS would only slow down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(autouse=True)
def _nothing_remembered():
    """No test finds another's results in the store."""
    from skdemog._numerics.memory import forget_all  # Only now, as it imports numpy.

    forget_all()
