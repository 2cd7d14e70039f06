"""RAPCA's own definition. What all decompositions share is in test_functional_pca.py."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from skdemog.datasets import load_denmark_mortality, load_usa_mortality
from skdemog.decomposition import RAPCA, FunctionalPCA
from skdemog.model_selection import RollingOriginSplit
from skdemog.models import HyndmanUllah, HyndmanUllahCV

CURVES = np.log(load_usa_mortality("male").rates.loc[1950:2019, :90])


def spread(scores):
    """The paper's dispersion, without its constant factors."""
    half = len(scores) // 2 + 1
    return sorted(abs(a - b) for a, b in combinations(scores, 2))[half * (half - 1) // 2 - 1]


def by_reflections(centred):
    """Hubert et al.'s algorithm: reflect each direction onto the first axis, and drop that axis."""
    data, axes, found = centred, np.eye(centred.shape[1]), []
    while data.shape[1]:
        sizes = np.linalg.norm(data, axis=1)
        candidates = data[sizes > 1e-9] / sizes[sizes > 1e-9, None]
        best = max(candidates, key=lambda direction: spread(data @ direction))
        found.append(axes @ best)
        normal = best + np.copysign(np.eye(len(best))[0], best[0])
        mirror = np.eye(len(best)) - 2 * np.outer(normal, normal) / (normal @ normal)
        data, axes = (data @ mirror)[:, 1:], (axes @ mirror)[:, 1:]
    return np.array(found)


def test_it_gives_the_components_and_variances_of_the_algorithm_by_reflections():
    values = np.random.default_rng(0).standard_t(3, size=(30, 6)) * np.arange(6, 0, -1)
    curves = pd.DataFrame(values, range(1990, 2020), range(60, 66))
    fit = RAPCA(4).fit(curves)
    centred = (curves - fit.mean_).to_numpy()
    pulls = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    np.testing.assert_allclose(pulls.sum(axis=0), 0, atol=1e-6)  # This defines the L1-median.
    expected = by_reflections(centred)
    np.testing.assert_allclose(abs(fit.components_ @ expected[:4].T), np.eye(4), atol=1e-9)
    variances = np.array([spread(centred @ direction) ** 2 for direction in expected])
    np.testing.assert_allclose(fit.explained_variance_ratio_, variances[:4] / variances.sum())


def test_a_tenth_of_the_years_cannot_capture_the_first_component():
    shocked = CURVES.copy()
    shocked.loc[1970:1976, 18:40] += 3
    clean = FunctionalPCA(1).fit(CURVES).components_.iloc[0]
    assert RAPCA(1).fit(shocked).components_.iloc[0] @ clean > 0.95
    assert FunctionalPCA(1).fit(shocked).components_.iloc[0] @ clean < 0.6


@pytest.mark.parametrize("count", [4, 20])
def test_the_first_components_and_shares_do_not_depend_on_how_many_are_kept(count):
    few, many = (RAPCA(k).fit(CURVES.iloc[:24]) for k in (2, count))
    np.testing.assert_allclose(few.components_, many.components_.iloc[:2], atol=1e-12)
    np.testing.assert_allclose(few.explained_variance_ratio_, many.explained_variance_ratio_[:2])


def test_the_search_for_the_order_scores_what_each_order_forecasts():
    rates, exposure = (frame.loc[:, 60:90] for frame in load_denmark_mortality("male"))
    cv = RollingOriginSplit(origins=[2007], horizon=5)
    search = HyndmanUllahCV([1, 3], cv=cv, method="rapca").fit(rates, exposure)
    for order, score in zip([1, 3], search.cv_results_["mean_test_score"], strict=True):
        forecast = HyndmanUllah(order, method="rapca").fit(rates.loc[:2007], exposure).predict(5)
        assert -score == pytest.approx((np.log(forecast / rates.loc[2008:]) ** 2).sum().sum())
