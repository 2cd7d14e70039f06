import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA

from skdemog.datasets import load_usa_mortality
from skdemog.decomposition import RAPCA, FunctionalPCA, RobustFunctionalPCA

CURVES = np.log(load_usa_mortality("female").rates.loc[1950:2019])
ABRIDGED = CURVES[[0, 1, *range(5, 90, 5)]]
WIDTHS = np.array([1, 4, *[5] * 17])
EACH = pytest.mark.parametrize("Decomposer", [FunctionalPCA, RobustFunctionalPCA, RAPCA])


def test_on_single_ages_it_is_ordinary_pca():
    ours, theirs = FunctionalPCA(4).fit(CURVES), PCA(4, svd_solver="full").fit(CURVES)
    signs = np.sign(theirs.components_.sum(axis=1))
    np.testing.assert_allclose(ours.components_, theirs.components_ * signs[:, None], atol=1e-9)
    np.testing.assert_allclose(ours.transform(CURVES), theirs.transform(CURVES) * signs, atol=1e-9)
    np.testing.assert_allclose(ours.explained_variance_ratio_, theirs.explained_variance_ratio_)


def test_a_wide_group_counts_as_that_many_single_ages():
    repeated = pd.DataFrame(np.repeat(ABRIDGED.to_numpy(), WIDTHS, axis=1), ABRIDGED.index)
    grouped, single = (FunctionalPCA(3).fit_transform(curves) for curves in (ABRIDGED, repeated))
    pd.testing.assert_frame_equal(grouped, single)


@EACH
def test_components_are_orthonormal_functions_with_positive_integrals(Decomposer):
    widths = np.append(WIDTHS[:-1], 12)
    components = Decomposer(5, last_width=12).fit(ABRIDGED).components_.to_numpy()
    np.testing.assert_allclose(components * widths @ components.T, np.eye(5), atol=1e-12)
    assert (components @ widths > 0).all()


@EACH
def test_all_components_reproduce_the_curves(Decomposer):
    pca = Decomposer(19).fit(ABRIDGED)
    pd.testing.assert_frame_equal(pca.inverse_transform(pca.transform(ABRIDGED)), ABRIDGED)


@EACH
def test_a_fraction_asks_for_that_share_of_the_variance(Decomposer):
    shares = Decomposer(0.99).fit(CURVES).explained_variance_ratio_
    assert shares[:-1].sum() < 0.99 <= shares.sum()


def test_decay_counts_calendar_years():
    curves = CURVES.drop(range(2005, 2012))
    weights = 0.9 ** (2019 - curves.index.to_numpy())
    pca = FunctionalPCA(2, decay=0.1).fit(curves)
    np.testing.assert_allclose(pca.mean_, np.average(curves, axis=0, weights=weights))
    weighted = (curves - pca.mean_).to_numpy() * weights[:, None]
    leading = np.linalg.eigh(weighted.T @ weighted)[1][:, -1]
    assert abs(leading @ pca.components_.iloc[0]) == pytest.approx(1)
    spectrum = np.linalg.eigvalsh((curves - pca.mean_).T @ (curves - pca.mean_))[::-1]
    np.testing.assert_allclose(pca.explained_variance_ratio_, spectrum[:2] / spectrum.sum())


def test_outlying_years_do_not_shape_the_components_but_keep_their_scores():
    shocked = CURVES.copy()
    shocked.loc[[1970, 2019], 18:40] += 2
    robust = RobustFunctionalPCA(3).fit(shocked)
    assert robust.outlier_years_.tolist() == [1970, 2019]
    clean = RobustFunctionalPCA(3).fit(CURVES).components_.iloc[1]
    assert abs(robust.components_.iloc[1] @ clean) > 0.99
    assert abs(FunctionalPCA(3).fit(shocked).components_.iloc[1] @ clean) < 0.8
    projected = (shocked - robust.mean_) @ robust.components_.T
    np.testing.assert_allclose(robust.transform(shocked), projected, atol=1e-10)
    assert RobustFunctionalPCA(3, threshold=np.inf).fit(shocked).outlier_years_.empty


@pytest.mark.parametrize("order", [5, 6, 9])
def test_a_short_history_is_not_all_outliers(order):
    assert RobustFunctionalPCA(order).fit(CURVES.iloc[::7]).outlier_years_.empty


@EACH
def test_missing_cells_are_interpolated_and_a_missing_year_stays_missing(Decomposer):
    gappy = CURVES.copy()
    gappy.loc[1980] = np.nan
    gappy.loc[1990, 40] = np.nan
    filled = CURVES.drop(1980)
    filled.loc[1990, 40] = CURVES.loc[[1989, 1991], 40].mean()
    scores = Decomposer(3).fit_transform(gappy)
    assert scores.loc[1980].isna().all()
    pd.testing.assert_frame_equal(scores.drop(1980), Decomposer(3).fit_transform(filled))
    pd.testing.assert_frame_equal(scores, Decomposer(3).fit(gappy).transform(gappy))


@EACH
def test_identical_curves_have_zero_scores(Decomposer):
    same = CURVES * 0 + CURVES.iloc[0]
    np.testing.assert_allclose(Decomposer(2).fit_transform(same), 0, atol=1e-12)


@EACH
def test_too_many_components_is_an_error_that_gives_the_most_allowed(Decomposer):
    with pytest.raises(ValueError, match="at most 9 for 10 years"):
        Decomposer(10).fit(CURVES.iloc[:10])


@pytest.mark.parametrize("bad", [0, -1, 1.5, "3", True, None])
def test_the_order_is_checked(bad):
    with pytest.raises(ValueError, match="n_components must be a whole number"):
        FunctionalPCA(bad).fit(CURVES)


def curves_with_shares(*sizes):
    """Twelve years at five ages, whose components have these standard deviations."""
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(12, len(sizes)))
    scores = np.linalg.qr(scores - scores.mean(axis=0))[0] * sizes
    basis = np.linalg.qr(rng.normal(size=(5, len(sizes))))[0].T
    return pd.DataFrame(scores @ basis, range(2000, 2012), range(60, 65))


@pytest.mark.parametrize("decomposer", [FunctionalPCA(), RobustFunctionalPCA(threshold=np.inf)])
@pytest.mark.parametrize(("share", "count"), [(0.6, 1), (0.9, 2), (0.98, 3), (0.9999, 4)])
def test_a_share_asks_for_the_fewest_components_that_reach_it(decomposer, share, count):
    fit = decomposer.clone().set_params(n_components=share).fit(curves_with_shares(8, 4, 2, 0.5))
    assert fit.n_components_ == count


def test_a_decay_of_zero_weighs_all_years_the_same():
    curves = curves_with_shares(8, 4, 2)
    scores = (FunctionalPCA(2, decay=decay).fit_transform(curves) for decay in (0, None))
    pd.testing.assert_frame_equal(*scores)


def test_age_weights_give_the_weighted_least_squares_fit():
    curves, weights = curves_with_shares(8, 4, 2), pd.Series([9, 1, 4, 1, 0.25], range(60, 65))
    pca = FunctionalPCA(1, age_weights=weights[::-1]).fit(curves)
    left, sizes, right = np.linalg.svd((curves - curves.mean()) * weights**0.5)
    expected = sizes[0] * np.outer(left[:, 0], right[0] / weights**0.5) + curves.mean().to_numpy()
    np.testing.assert_allclose(pca.inverse_transform(pca.transform(curves)), expected)
