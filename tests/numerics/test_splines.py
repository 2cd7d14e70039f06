import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from skdemog._numerics.splines.basis import SplineAxis, SplineBasis
from skdemog._numerics.splines.median import fit_median_splines, median_solver, roughness_rows
from skdemog._numerics.splines.penalties import spline_penalties
from skdemog._numerics.splines.poisson import fit_poisson_splines
from skdemog._numerics.splines.usual_mortality import typical_ages
from skdemog.datasets import load_denmark_mortality

AGES = np.arange(100) + 0.5
BASIS = SplineBasis(SplineAxis(AGES, True))


def danish_year(year):
    rates, exposure = load_denmark_mortality(sex="male")
    return rates.loc[[year]].to_numpy(copy=True), exposure.loc[[year]].to_numpy(copy=True)


def root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(values.clip(0))).T


def test_basis_functions_sum_to_one_and_four_reach_each_age():
    assert_allclose(BASIS.design().sum(axis=1), 1)
    assert_allclose(BASIS.compact_design()[1].sum(axis=1), 1)


def test_penalties_integrate_squared_derivatives():
    ages, end = np.linspace(0.5, 99.5, 500), BASIS.knots[-1]
    cubic = np.linalg.lstsq(BASIS.design(ages), BASIS.axis.position(ages) ** 3)[0]
    assert cubic @ BASIS.penalty(1) @ cubic == pytest.approx(9 * end**5 / 5)
    assert cubic @ BASIS.penalty(2) @ cubic == pytest.approx(12 * end**3)


@pytest.mark.parametrize("count", [2, 3, 7])
def test_the_basis_shrinks_with_the_ages(count):
    assert SplineBasis(SplineAxis(17.5 + 5 * np.arange(count), True)).size == count + 2


@pytest.mark.parametrize("start", [0, 10, 33.3, 65])
def test_the_monotone_fit_equals_that_of_cvxpy(start):
    rates, exposure = danish_year(1990)
    rates[0, 75:82] *= 0.4
    rates[0, 92:] *= 0.3
    fit = fit_poisson_splines(rates, exposure, BASIS, start)
    roughness, tension, standard, _ = spline_penalties(BASIS)
    coefficients, counts = cp.Variable(BASIS.size), (rates * exposure)[0]
    logs = BASIS.design() @ coefficients
    scale = np.maximum(counts, 1)
    means = scale @ cp.exp(logs + np.log(exposure[0] / scale))
    rough = cp.sum_squares(root(fit.penalty[0] * roughness + tension) @ (coefficients - standard))
    rising = BASIS.rising_from(start) @ coefficients >= 0
    problem = cp.Problem(cp.Minimize(2 * (means - counts @ logs) + rough), [rising])
    problem.solve(cp.SCS, eps_abs=1e-11, eps_rel=1e-13, max_iters=200_000)
    assert rising.dual_value.max() > 1
    assert_allclose(fit.log_rates(AGES)[0], logs.value, rtol=0, atol=1e-6)


def test_the_curve_rises_between_ages_and_is_free_before_the_start():
    rates = np.exp(-3 - 0.02 * AGES)[None]
    fit = fit_poisson_splines(rates, np.full((1, 100), 1e6), BASIS, 61.3, penalty=1.0)
    assert np.diff(BASIS.curves(fit.coefficients, np.linspace(61.3, 105, 500))).min() > -1e-10
    assert np.diff(BASIS.curves(fit.coefficients, np.linspace(58, 61, 20))).max() < 0


def test_variances_and_the_chosen_penalty_match_dense_algebra():
    rates, exposure = danish_year(2000)
    roughness, tension, standard, _ = penalties = spline_penalties(BASIS)
    design, fit = BASIS.design(), fit_poisson_splines(rates, exposure, BASIS)
    means = (exposure * np.exp(fit.log_rates(AGES)))[0]
    penalty, dispersion = fit.penalty[0], fit.dispersion[0]
    inverse = np.linalg.inv(design.T @ (means[:, None] * design) + penalty * roughness + tension)
    variance = np.einsum("ij,jk,ik->i", design, inverse, design)
    assert_allclose(fit.variance[0], dispersion * variance, rtol=1e-4)
    assert fit.freedom[0] == pytest.approx(variance @ means, rel=1e-4)
    # The marginal likelihood, with its prior, is level in the penalty.
    departure = fit.coefficients[0] - standard
    rough = departure @ roughness @ departure + penalties.assumed_roughness(means.sum())
    freedom = BASIS.size - 2 + 0.5 - penalty * np.trace(inverse @ roughness)
    assert penalty * rough / dispersion == pytest.approx(freedom, rel=0.01)


def test_fitted_counts_sum_to_the_observed():
    rates, exposure = danish_year(2012)
    fitted = np.exp(fit_poisson_splines(rates, exposure, BASIS, 30).log_rates(AGES))
    assert (fitted * exposure).sum() == pytest.approx((rates * exposure).sum(), rel=1e-9)


@pytest.mark.parametrize("shape", ["free", "increasing", "concave"])
def test_the_median_spline_reaches_the_minimum_of_its_linear_programme(shape):
    rng = np.random.default_rng(0)
    positions, count = np.cumsum(rng.uniform(0.5, 2, 15)), 15
    logs, weights = np.sin(positions / 4) + rng.normal(0, 0.2, count), rng.uniform(1, 9, count)
    values = median_solver(positions, np.arange(count), shape, {})(logs, weights, 3.0)
    slopes = np.diff(np.eye(count), axis=0) / np.diff(positions)[:, None]
    bends = np.diff(slopes, axis=0)
    terms = np.vstack([np.diag(weights), 3 * roughness_rows(positions, shape)])
    targets, unit = np.append(weights * logs, np.zeros(len(terms) - count)), np.eye(len(terms))
    limits = {"free": slopes[:0], "increasing": -slopes, "concave": bends}[shape]
    least = linprog(
        np.append(np.zeros(count), np.ones(len(terms))),
        np.block([[terms, -unit], [-terms, -unit], [limits, np.zeros((len(limits), len(unit)))]]),
        np.concatenate([targets, -targets, np.zeros(len(limits))]),
        bounds=(None, None),
    )
    assert np.abs(terms @ values - targets).sum() == pytest.approx(least.fun, rel=1e-6)
    assert (limits @ values <= 1e-7).all()


def test_roughness_is_the_variation_of_the_slope_and_of_a_concave_curves_curvature():
    ages = np.array([0.0, 1, 3, 4, 8, 9])
    assert np.abs(roughness_rows(ages, "free") @ np.abs(ages - 3)).sum() == pytest.approx(2)
    # A parabola has one curvature, and the slopes of its end chords are -1 and -17.
    assert np.abs(roughness_rows(ages, "concave") @ -(ages**2)).sum() == pytest.approx(16)


def test_only_wide_groups_of_early_childhood_leave_their_centres():
    abridged = typical_ages(np.array([0.0, 1, 5, 10]), np.array([1.0, 4, 5, 5]))
    assert abridged[[0, 2, 3]].tolist() == [0.5, 7.5, 12.5]
    assert 1.5 < abridged[1] < 3
    assert 0.5 < typical_ages(np.array([0.0]), np.array([5.0]))[0] < 1


def test_a_median_spline_with_no_solution_is_an_error():
    solve = median_solver(np.arange(4.0), np.arange(4), "increasing", {0: 1.0, 3: -1.0})
    with pytest.raises(ValueError, match="status 'infeasible'"):
        solve(np.zeros(4), np.ones(4), 1.0)


def test_a_second_solver_takes_over_when_the_first_stops_early(monkeypatch):
    import clarabel
    import cvxpy as cp

    def hurried_settings(settings=clarabel.DefaultSettings):
        hurried = settings()
        hurried.max_iter = 1
        return hurried

    monkeypatch.setattr(clarabel, "DefaultSettings", hurried_settings)
    solve = median_solver(np.arange(5.0), np.arange(5), "increasing", {})
    row = np.array([0, 1, 9, 3, 4.0]), np.ones(5), 2.0
    real, solvers = cp.Problem.solve, []

    def noted(problem, solver, **options):
        solvers.append(solver)
        return real(problem, solver=solver, **options)

    monkeypatch.setattr(cp.Problem, "solve", noted)
    np.testing.assert_allclose(solve(*row), np.arange(5), atol=1e-6)
    assert solvers == [cp.CLARABEL, cp.SCIPY]


def test_a_row_with_no_events_gets_half_of_one_whatever_the_other_rows():
    basis, exposure = SplineBasis(SplineAxis(np.arange(100) + 0.5, True)), np.full((2, 100), 50.0)
    fit = fit_poisson_splines(np.zeros((2, 100)), exposure * [[1], [100]], basis)
    events = (np.exp(fit.log_rates(basis.axis.centres)) * exposure * [[1], [100]]).sum(axis=1)
    np.testing.assert_allclose(events, 0.5, rtol=1e-3)


@pytest.mark.parametrize("slope", [-0.3, 0.3])
def test_beyond_its_data_a_curve_moves_at_most_one_and_a_half(slope):
    centres = np.arange(20, 70) + 0.5
    exposure = np.where((centres > 40) & (centres < 50), 1e7, 0.0)[None]
    rates = np.where(exposure > 0, 0.01 * np.exp(slope * (centres - 45)), 0)
    fit = fit_poisson_splines(rates, exposure, SplineBasis(SplineAxis(centres, True)))
    logs = fit.log_rates(centres)[0]
    moves = [logs[20] - logs[0], logs[-1] - logs[29]]
    assert moves == pytest.approx([1.5 * np.sign(slope)] * 2)


def test_median_weights_are_inverse_standard_deviations_and_few_events_follow_the_pilot():
    axis = SplineAxis(np.arange(12, 56) + 0.5, True)
    exposure = np.full((1, 44), 300.0)
    truth = 0.12 * np.exp(-(((axis.centres - 29) / 7) ** 2))
    rates = np.random.default_rng(0).poisson(truth * exposure) / exposure
    pilot = fit_poisson_splines(rates, exposure, SplineBasis(axis))
    guide = np.exp(pilot.log_rates(axis.centres))[0]
    logs = np.log(np.where(300 * guide >= 5, rates[0], guide))
    weights = np.maximum(np.sqrt(300 * guide / pilot.dispersion), 0.1)
    expected = median_solver(axis.centres, np.arange(44), "concave", {})(logs, weights, 2.0)
    fit = fit_median_splines(rates, exposure, axis, "concave", {}, 2.0)
    np.testing.assert_allclose(fit.values[0], expected, atol=1e-4)
