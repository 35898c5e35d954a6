"""A fitted Gaussian keeps the shape that is real, and none that is noise."""

import numpy as np
import pytest
from methods.sampling.support import generator
from scipy import linalg

from reliab_cli.methods.sampling import shrinkage
from reliab_cli.methods.sampling.shrinkage import fit_gaussian


def fitted(u, chained=False):
    return fit_gaussian(u, np.full(u.shape[1], 3.0), chained)


def noise(dimension, count):
    return generator().standard_normal((dimension, count))


def test_the_moments_are_numpys_weighted_ones():
    u, mass = noise(3, 20) + 4, generator().dirichlet(np.ones(20))
    mean, variances, axes = shrinkage.weighted_moments(u, mass)
    np.testing.assert_allclose(mean, np.average(u, axis=1, weights=mass))
    np.testing.assert_allclose(axes * variances @ axes.T, np.cov(u, aweights=mass, ddof=0))


def test_ample_points_in_few_dimensions_keep_their_whole_covariance_widened():
    u = 0.3 * noise(3, 13)
    gaussian = fitted(u)
    np.testing.assert_allclose(
        gaussian.axes.T * gaussian.sd_along**2 @ gaussian.axes, 1.4 * np.cov(u, ddof=0)
    )


def test_scant_points_in_few_dimensions_keep_only_an_axis_that_stands_out():
    gaussian = fitted(linalg.hadamard(8)[1:4] * np.array([[0.001], [2], [2]]))
    assert np.abs(gaussian.axes[:, 0]) == pytest.approx([1], abs=1e-3)
    assert gaussian.sd_along[0] < 0.003 and gaussian.sd_across == 1


@pytest.mark.parametrize(("dimension", "count", "chained"), [(1, 4, False), (5, 8, False), (1, 29, True)])
def test_too_few_points_give_a_unit_gaussian_at_their_mean(dimension, count, chained):
    u = noise(dimension, count + 2)
    u[0] *= 1e-3
    gaussian = fitted(u[:, :count], chained)
    np.testing.assert_allclose(gaussian.mean, u[:, :count].mean(axis=1))
    assert not gaussian.sd_along.size and gaussian.sd_across == 1
    assert fitted(u, chained).sd_along.size


def test_points_on_a_line_still_give_a_density():
    assert (fitted(np.outer([1, 3, -7], noise(1, 50)[0])).sd_along > 0).all()


def test_a_failed_eigendecomposition_gives_a_unit_gaussian(monkeypatch):
    def refuse(matrix):
        raise np.linalg.LinAlgError

    overflowing = fitted(1e200 * noise(2, 50))
    monkeypatch.setattr(np.linalg, "eigh", refuse)
    for gaussian in (overflowing, fitted(noise(2, 50))):
        assert np.isfinite(gaussian.mean).all() and not gaussian.sd_along.size


@pytest.mark.parametrize("count", [100, 1000])
def test_pure_noise_in_many_dimensions_gives_nearly_the_standard_normal(count):
    u = noise(50, count)
    gaussian = fitted(u)
    assert not gaussian.sd_along.size and gaussian.sd_across == pytest.approx(1, abs=0.05)
    assert np.linalg.norm(gaussian.mean) < 0.6 * np.linalg.norm(u.mean(axis=1))


def test_real_axes_a_real_mean_and_a_real_common_variance_are_kept_in_many_dimensions():
    sds = np.array([0.2, 4, *[1.5] * 38])
    u = noise(40, 2000) * sds[:, None]
    u[0] += 5
    gaussian = fitted(u)
    assert gaussian.mean[0] == pytest.approx(5, abs=0.02)
    assert gaussian.sd_across == pytest.approx(1.5, rel=0.015)
    assert gaussian.sd_along == pytest.approx([0.2 * 1.6**0.5, 4 * 1.6**0.1], rel=0.07)
    assert np.abs(gaussian.axes[:, :2]) == pytest.approx(np.eye(2), abs=0.05)


def test_chains_that_barely_moved_are_not_taken_for_shape():
    assert not fitted(noise(40, 100).repeat(30, axis=1), chained=True).sd_along.size


def test_the_scatter_of_the_eigenvalues_shows_the_number_of_independent_draws():
    variances = np.linalg.eigvalsh(np.cov(noise(100, 400)))
    variances[-1] = 50
    assert shrinkage.size_from_scatter(variances) == pytest.approx(400, rel=0.1)


@pytest.mark.parametrize(("count", "tolerance"), [(150, 0.2), (450, 0.03)])
def test_the_typical_variance_is_not_swayed_by_one_real_axis(count, tolerance):
    variances = np.linalg.eigvalsh(np.cov(2 * noise(100, count)))
    variances[-1] = 400
    assert shrinkage.typical_variance(variances, count) == pytest.approx(4, rel=tolerance)


def test_with_few_points_the_typical_variance_is_a_mean_capped_at_the_upper_edge():
    variances = np.array([1.0, 1, 1, 97])
    assert shrinkage.typical_variance(variances, 16) == pytest.approx((3 + 1.5**2 * 25) / 4)


def test_variances_stand_out_beyond_the_marchenko_pastur_edges_with_a_margin():
    lower, upper = 0.7 * 0.5**2, 1.1 * 1.5**2
    variances = 3 * np.array([0.99 * lower, 1.01 * lower, 0.99 * upper, 1.01 * upper])
    assert shrinkage.stands_out(variances, 3, 16, 16).tolist() == [True, False, False, True]


@pytest.mark.parametrize(("count", "is_real"), [(8, False), (9, True)])
def test_a_very_thin_axis_is_real_if_the_points_are_many_however_uneven_their_weights(count, is_real):
    assert shrinkage.stands_out(np.array([0.9e-4, 1.1e-4]), 1, 1.5, count).tolist() == [is_real, False]


def test_james_stein_shrinks_only_the_insignificant_coordinates():
    np.testing.assert_allclose(shrinkage.james_stein(np.array([6.1, 5, -1, 2]), 4), [6.1, 3, -0.6, 1.2])
    np.testing.assert_allclose(shrinkage.james_stein(np.array([6.1, 1, -1, 2]), 4), [6.1, 0, 0, 0])
    np.testing.assert_allclose(shrinkage.james_stein(np.array([6.1, 7, -1, 2]), 4), [6.1, 7, -1, 2])


def test_what_is_taken_from_the_mean_goes_into_the_variances():
    u, centre = noise(3, 30) + 1, np.array([0.5, 0, 2])
    moments = shrinkage.about_mean(shrinkage.weighted_moments(u, np.full(30, 1 / 30)), centre)
    np.testing.assert_allclose(
        moments.variances, ((moments.axes.T @ (u - centre[:, None])) ** 2).mean(axis=1)
    )


@pytest.mark.parametrize(("variance", "expected"), [(1.33, 1), (1.37, 1.37), (0.75, 1), (0.73, 0.73)])
def test_the_common_variance_is_1_unless_it_is_significantly_other(variance, expected):
    variances = np.array([9, variance - 0.1, variance, variance + 0.1])
    assert shrinkage.common_variance(variances, variances > 5, 25) == pytest.approx(expected)
    assert shrinkage.common_variance(variances, variances > 0, 25) == 1


def test_narrow_axes_are_widened_most_and_many_axes_less_each():
    widened = shrinkage.widened_variances(np.array([0.1, 0.9, 4]))
    np.testing.assert_allclose(widened, [0.14, 1, 4 * 1.4**0.2])
    np.testing.assert_allclose(shrinkage.widened_variances(np.array([0.1])), [0.16])


def test_with_many_points_and_variables_the_typical_variance_is_the_median_less_its_bias():
    assert shrinkage.typical_variance(np.arange(1.0, 10) ** 2, 100) == pytest.approx(25 / (1 - 9 / 300))
