"""The wide shell: where its points lie, and the density that weights them."""

import numpy as np
import pytest
from methods.search.standard_space import assert_follows, meter_for, rng
from scipy import stats

from reliab_cli.methods.search.probes import Shell, log_chi_density, wide_probes


@pytest.mark.parametrize("dimension", [1, 2, 7, 300])
def test_the_density_of_the_radius_is_that_of_chi(dimension):
    radius = np.array([0.1, 1, 4, 30])
    assert log_chi_density(radius, dimension) == pytest.approx(stats.chi.logpdf(radius, dimension))


def test_the_density_of_the_radius_is_defined_at_the_origin():
    assert log_chi_density(np.zeros(1), 1) == pytest.approx(stats.chi.logpdf(0, 1))


def test_a_shell_is_uniform_in_radius_and_in_direction():
    u = Shell(3, 2, 5).shape(rng().standard_normal((3, 5000)), rng(1))
    radius = np.linalg.norm(u, axis=0)
    assert_follows(radius, stats.uniform(2, 3))
    assert_follows(u[0] / radius, stats.uniform(-1, 2))  # Archimedes' theorem, in three dimensions.


def test_a_shells_density_ratio_is_uniform_over_chi_inside_it_and_zero_outside():
    radius = np.array([1.9, 2, 3, 5, 5.1])
    log_ratio = Shell(4, 2, 5).log_ratio(radius, stats.chi.logpdf(radius, 4))
    assert np.exp(log_ratio) == pytest.approx(stats.uniform.pdf(radius, 2, 3) / stats.chi.pdf(radius, 4))


@pytest.mark.parametrize("dimension", [1, 2, 10, 100])
def test_the_wide_shell_often_hits_a_half_space_as_rare_as_1e_9(dimension):
    shell = Shell.wide(dimension)
    u = shell.shape(rng().standard_normal((dimension, 10_000)), rng(1))
    assert shell.inner == 0
    assert 0.005 < np.mean(u[0] > 6) < 0.16


def test_the_levels_of_the_probes_do_not_depend_on_the_units_of_the_pieces():
    def levels(scale):
        meter = meter_for(2, lambda u: [scale * (2 - u[0]), (1 - u[1]) / scale], [(0, 1)])
        return wide_probes(meter, 500, rng()).levels

    assert levels(1000) == pytest.approx(levels(1))
