"""The fit recovers known mixtures, and its clusters are those of SciPy's k-means."""

import numpy as np
import pytest
from methods.sampling.support import evenly_weighted, generator
from scipy import stats
from scipy.cluster import vq

from reliab_cli.methods.sampling.clustering import first_centres, k_means, nearest_centres, weighted_centres
from reliab_cli.methods.sampling.fitting import along_axis, fit
from reliab_cli.methods.sampling.gaussian import Gaussian
from reliab_cli.methods.sampling.mixture import Mixture, em_shares
from reliab_cli.methods.search.probes import Shell
from reliab_cli.probability.estimate import Sample


def covariance(gaussian):
    factor = gaussian.shape(np.eye(gaussian.mean.size), None) - gaussian.mean[:, None]
    return factor @ factor.T


def test_one_em_step_gives_each_component_its_mean_responsibility():
    rng = generator()
    densities, mass, shares = rng.uniform(size=(3, 9)), rng.dirichlet(np.ones(9)), np.array([0.2, 0.3, 0.5])
    responsibilities = [shares * column / (shares @ column) for column in densities.T]
    expected = np.average(responsibilities, axis=0, weights=mass)
    np.testing.assert_allclose(em_shares(densities, mass, shares, steps=1), expected)


def test_the_e_step_gives_each_point_its_nearest_centre():
    rng = generator()
    u, centres = rng.normal(2, 3, (3, 200)), rng.normal(2, 3, (5, 3))
    np.testing.assert_array_equal(nearest_centres(u, centres), vq.vq(u.T, centres)[0])


def test_the_m_step_gives_weighted_means_and_survives_an_empty_cluster():
    centres = weighted_centres(np.array([[1.0, 5, 9]]), np.array([0.3, 0.1, 0.2]), np.array([0, 0, 2]), 3)
    np.testing.assert_allclose(centres, [[2], [0], [9]])


def test_a_second_centre_is_drawn_by_mass_times_squared_distance():
    u, mass, rng = np.array([[5.0, 6, 8]]), np.array([1e9, 3, 1]), generator()
    seconds = np.array([first_centres(u, mass, 2, rng)[1, 0] for _ in range(400)])
    assert stats.binomtest(int((seconds == 8).sum()), 400, 9 / 12).pvalue > 1e-4


def test_k_means_iterates_until_a_line_is_halved():
    u = np.linspace(10, 11, 400)[None]
    for seed in range(5):
        assert k_means(u, np.ones(400), 2, generator(seed)).mean() == pytest.approx(0.5, abs=0.02)


def test_a_light_region_gets_a_cluster_of_its_own():
    u = generator().standard_normal((2, 400))
    u[0, :200] += 30
    mass = np.repeat([1e-4, 1], 200)
    labels = [k_means(u, mass, 3, generator(seed)) for seed in range(20)]
    assert sum(not set(each[:200]) & set(each[200:]) for each in labels) >= 15


def test_the_fit_recovers_a_known_mixture_from_weighted_draws_of_another():
    means = np.array([[-20, 3.0], [20, -1.0]])
    covariances = np.array([[[0.25, 0.1], [0.1, 0.16]], [[0.09, -0.06], [-0.06, 0.36]]])
    rng = generator()
    blocks, weights = [], []
    for mean, own, share in zip(means, covariances, [0.2, 0.8]):
        drawn = stats.multivariate_normal(mean + 0.15, 1.5 * own)
        blocks.append(drawn.rvs(6000, rng))
        weights.append(share * stats.multivariate_normal(mean, own).pdf(blocks[-1]) / drawn.pdf(blocks[-1]))
    parts, shares = fit(Sample(np.vstack(blocks).T, np.concatenate(weights)), 2, rng)
    left = 0 if parts[0].mean[0] < 0 else 2
    for index, mean, own, share in zip([left, 2 - left], means, covariances, [0.2, 0.8]):
        np.testing.assert_allclose(parts[index].mean, mean, atol=0.08)
        scale = np.sqrt(np.outer(own.diagonal(), own.diagonal()))
        assert np.abs((covariance(parts[index]) / 1.6 - own) / scale).max() < 0.25  # Widened by 1.6.
        assert shares[index : index + 2] == pytest.approx([0.7 * share, 0.3 * share], rel=0.06)


def test_each_fitted_gaussian_has_a_copy_that_is_no_narrower_than_the_standard_normal():
    narrow, wide = fit(evenly_weighted(generator().normal(4, 0.1, (2, 200))), 1, generator()).parts
    np.testing.assert_array_equal(wide.mean, narrow.mean)
    np.testing.assert_allclose(covariance(wide), np.eye(2))


def test_one_heavy_point_does_not_capture_the_fit():
    u = generator().normal(5, 1, (2, 200))
    u[:, 0] = 9
    weights = np.ones(200)
    weights[0] = 1e6
    np.testing.assert_allclose(fit(Sample(u, weights), 1, generator()).parts[0].mean, 5, atol=0.4)


@pytest.mark.parametrize(("dimension", "clusters"), [(4, 8), (6, 8), (7, 3), (30, 1)])
def test_among_many_variables_a_cluster_needs_a_point_for_each(dimension, clusters):
    sample = evenly_weighted(generator().normal(5, 1, (dimension, 25)))
    assert len(fit(sample, 8, generator()).parts) == 2 * clusters


def ring(inner, outer, count=1000):
    angles = np.linspace(0, 200 * np.pi, count) + 0.1
    return evenly_weighted(np.linspace(inner, outer, count) * np.array([np.cos(angles), np.sin(angles)]))


def test_failures_all_round_the_origin_get_shells_at_the_quantiles_of_their_radius():
    parts, shares = fit(ring(5, 6), 1, generator())
    centred, *shells = parts[2:]
    assert not centred.mean.any()
    np.testing.assert_allclose(covariance(centred), np.eye(2) * (6**3 - 5**3) / 3 / 2, rtol=1e-3)
    edges = [(4.97, 5.59), (5.47, 5.89), (5.77, 6.06), (5.94, 6.09), (3.5, 7.5)]
    np.testing.assert_allclose([(shell.inner, shell.outer) for shell in shells], edges, atol=2e-3)
    assert len(shares) == len(parts) and shares[3:].sum() > 0.3 * shares.sum()


def test_shells_have_a_thickness_and_no_negative_radius():
    for sample in (evenly_weighted(np.array([[5.0, -5, 0, 0], [0, 0, 5, -5]])), ring(0.01, 6)):
        shells = [part for part in fit(sample, 1, generator()).parts if isinstance(part, Shell)]
        assert shells and all(0 <= shell.inner < shell.outer for shell in shells)


@pytest.mark.parametrize(("cosine", "has_shells"), [(0.7, True), (0.8, False)])
def test_failures_to_one_side_get_no_shells(cosine, has_shells):
    sine = np.sqrt(1 - cosine**2)
    parts = fit(evenly_weighted(5 * np.array([[cosine, cosine], [sine, -sine]])), 1, generator()).parts
    assert any(isinstance(part, Shell) for part in parts) == has_shells


def test_a_fit_to_a_thin_ring_puts_a_large_share_of_its_draws_on_it():
    mixture = Mixture.of(2, *fit(ring(5, 5.01), 1, generator()), 0.06)
    radius = np.linalg.norm(mixture.draw(generator(), 2000), axis=0)
    assert ((radius > 5) & (radius < 5.01)).mean() > 0.2


@pytest.mark.parametrize(("half_depth", "wide"), [(0.25, 1), (2, 2.401)])
def test_a_fit_along_an_axis_has_the_moments_along_and_across_it(half_depth, wide):
    axis, across = np.array([0.6, 0.8, 0]), np.array([0, 0, 1.0])
    u = np.array([(5 - half_depth) * axis + across, (5 + half_depth) * axis - 3 * across, 9 * across]).T
    parts, _ = along_axis(Sample(u, np.array([2.0, 2, 0])), axis)
    for part, sd in zip(parts, [1.2 * half_depth + 0.001, wide], strict=True):
        np.testing.assert_allclose(part.mean, 5 * axis)
        expected = Gaussian(5 * axis, axis[None], np.array([sd]), np.sqrt((1 + 9) / 2 / 2))
        np.testing.assert_allclose(covariance(part), covariance(expected))
