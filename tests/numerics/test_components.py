from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize

from skdemog._numerics.components import l1_median, qn, rapca, signs


@pytest.mark.parametrize("n", [2, 5, 10, 31])
def test_qn_is_the_papers_order_statistic(n):
    values = np.random.default_rng(n).normal(size=n)
    gaps = sorted(abs(a - b) for a, b in combinations(values, 2))
    half = n // 2 + 1
    assert qn(values) == pytest.approx(2.2219 * gaps[half * (half - 1) // 2 - 1])


@pytest.mark.parametrize("seed", range(20))
def test_qn_is_exact_among_ties(seed):
    values = np.random.default_rng(seed).integers(0, 2 + seed, 12) / 10
    assert qn(values) == 2.2219 * sorted(abs(a - b) for a, b in combinations(values, 2))[20]


def test_qn_estimates_the_standard_deviation_of_a_normal():
    assert qn(np.random.default_rng(0).normal(0, 3, 2000)) == pytest.approx(3, rel=0.05)


def test_the_l1_median_minimises_the_total_distance():
    curves = np.random.default_rng(0).standard_t(2, size=(25, 4))
    best = minimize(lambda c: np.linalg.norm(curves - c, axis=1).sum(), curves.mean(0), tol=1e-10)
    np.testing.assert_allclose(l1_median(curves), best.x, atol=1e-6)


def test_the_l1_median_may_be_one_of_the_curves():
    curves = np.array([[0.0, 0], [1, 0], [-1, 0.2], [0, 0], [0.3, 5]])
    np.testing.assert_allclose(l1_median(curves), [0, 0], atol=1e-8)


@pytest.mark.parametrize(("seed", "n"), list(enumerate([40, 40, 41, 129, 300])))
def test_rapca_finds_what_trying_every_curve_finds(seed, n):
    curves = np.random.default_rng(seed).standard_t(3, size=(n, 8)) * np.arange(8, 0, -1)
    remaining = curves.copy()
    for found in rapca(curves, 4):
        candidates = [row / np.linalg.norm(row) for row in remaining if np.linalg.norm(row) > 1e-8]
        np.testing.assert_allclose(found, max(candidates, key=lambda d: qn(remaining @ d)))
        remaining -= np.outer(remaining @ found, found)


def test_with_no_integral_each_components_own_first_large_value_is_positive():
    components = np.array([[10.0, -10, 0, 0], [0.1, -1, 1, -0.1], [-1, 3, -1, -2]])
    assert signs(components, np.ones(4)).tolist() == [1, -1, -1]
