"""Panels with a known truth."""

import numpy as np
import pandas as pd
import pytest


def frame(logs, ages, last_year=2019):
    """Log rates, groups by years by ages, as rates."""
    years = range(last_year + 1 - logs.shape[1], last_year + 1)
    rows = pd.MultiIndex.from_product([range(len(logs)), years], names=["group", "year"])
    return pd.DataFrame(np.exp(logs).reshape(len(rows), -1), rows, ages)


@pytest.fixture(scope="session")
def walks():
    """Makes random walks with a drift of -2% a year, whose ages share most of their changes.

    Groups 0 and 1, 2 and 3, and so on, are pairs whose changes correlate at 0.8.
    """

    def make(n_groups=6, n_years=25, sizes=0.02, seed=0):
        rng, ages = np.random.default_rng(seed), np.arange(40, 100, 10)

        def changes(count):
            common = rng.normal(size=(count, n_years, 1))
            return 0.9**0.5 * common + 0.1**0.5 * rng.normal(size=(count, n_years, len(ages)))

        shocks = 0.8**0.5 * changes(n_groups // 2).repeat(2, axis=0) + 0.2**0.5 * changes(n_groups)
        moves = np.reshape(sizes, (-1, 1, 1)) * shocks - 0.02
        return frame(-9.5 + 0.09 * ages + moves.cumsum(axis=1), ages)

    return make


@pytest.fixture(scope="session")
def transitions():
    """Total fertility rates that fall from 7 to 2 in the same way, but at different times."""
    ages, shares = np.arange(15, 50, 5), np.array([0.1, 0.24, 0.27, 0.2, 0.12, 0.05, 0.02])
    middles = np.linspace(1970, 2020, 21)[:, None]
    totals = 2 + 5 / (1 + np.exp((np.arange(1950, 2061) - middles) / 7))
    return frame(np.log(totals[..., None] * shares / 5), ages, last_year=2060)
