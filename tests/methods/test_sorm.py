"""SORM against Hohenbichler and Rackwitz's formula, on surfaces whose curvatures are known."""

import numpy as np
import pytest
from helpers import estimated, normals
from numpy.testing import assert_allclose
from scipy import integrate
from scipy.special import ndtr
from scipy.stats import norm

from reliab_cli.methods.sorm import principal_curvatures, stencil


def sorm(limit_state, count=2):
    return estimated(normals(limit_state, count), method="sorm")


def formula(beta, *curvatures):
    return ndtr(-beta) / np.sqrt(np.prod(1 + np.array(curvatures) * norm.pdf(beta) / ndtr(-beta)))


@pytest.mark.parametrize("curvature", [-0.2, 0.0, 0.5])
def test_sorm_follows_its_formula_on_a_parabola_of_any_scale(curvature):
    found = sorm(f"70*(3 - x1 + ({curvature / 2})*x2**2)")
    assert_allclose(found.pf, formula(3, curvature), rtol=1e-5)
    assert found.converged
    assert found.description == "SORM at 1 design point."


def test_sorm_is_near_the_exact_integral_where_form_is_not():
    truth = integrate.quad(lambda v: norm.pdf(v) * ndtr(-4 - 0.2 * v**2), -9, 9)[0]
    assert_allclose(sorm("4 - x1 + 0.2*x2**2").pf, truth, rtol=0.01)


def test_sorm_uses_the_cross_curvatures():
    assert_allclose(sorm("3 - x1 + 0.2*x2*x3", 3).pf, formula(3, 0.2, -0.2), rtol=1e-5)


def test_sorm_finds_the_principal_curvatures_of_a_rotated_paraboloid():
    rotation = np.linalg.qr(np.random.default_rng(1).standard_normal((4, 4)))[0]
    a, b, c, d = ("(" + " + ".join(f"({w})*x{i + 1}" for i, w in enumerate(row)) + ")" for row in rotation)
    found = sorm(f"3 - {a} + 0.3*{b}**2 - 0.05*{c}**2 + 0.1*{d}**2", 4)
    assert_allclose(found.pf, formula(3, 0.6, -0.1, 0.2), rtol=1e-3)


def test_sorm_takes_the_curvature_at_the_design_point_itself():
    """A ball of radius 2, whose nearest point is 3 from the origin."""
    assert_allclose(sorm("(x1 - 5)**2 + x2**2 + x3**2 - 4", 3).pf, formula(3, 0.5, 0.5), rtol=1e-3)
    assert_allclose(sorm("3 - x1 + 0.1*x2**2 + x2**4").pf, formula(3, 0.2), rtol=1e-3)


def test_sorm_in_one_variable_is_form():
    assert_allclose(sorm("20 - exp(x1)", 1).pf, ndtr(-np.log(20)), rtol=1e-5)


def test_sorm_curves_the_safe_region_where_the_origin_fails():
    assert_allclose(1 - sorm("x1 - 2 - 0.2*x2**2").pf, formula(2, 0.4), rtol=1e-4)


def test_each_design_point_has_its_own_curvature():
    found = sorm("min(3 - x1 + 0.25*x2**2, 3.2 + x1 - 0.05*x2**2)")
    assert_allclose(found.pf, formula(3, 0.5) + formula(3.2, -0.1), rtol=1e-4)


def test_sorm_curves_the_piece_that_is_at_its_limit_whatever_the_scales():
    found = sorm("max(1e-9*(1 - x1), 3 - x1 + 0.25*x2**2)")
    assert_allclose(found.pf, formula(3, 0.5), rtol=0.02)
    assert len(found.warnings) == 1


def test_a_corner_keeps_forms_value_with_a_warning():
    case = normals("max(2 - x1 + 0.1*x2**2, 2 - x2)")
    found = estimated(case, method="sorm")
    assert found.pf == estimated(case, method="form").pf
    assert found.converged
    assert "corner" in found.warnings[-1]


@pytest.mark.parametrize(("beta", "warned"), [(1.3, False), (1.9, True)])
def test_a_corner_is_mentioned_only_if_it_holds_a_hundredth_of_pf(beta, warned):
    found = sorm(f"min({beta} + x1, max(2 - x1, 2 - x2))")
    assert ("corner" in found.warnings[-1]) == warned


def test_sorm_declines_a_surface_that_hugs_a_sphere():
    """The factors 1 + kappa phi / Phi are 0.08 and 0.015, on either side of the limit of 0.05."""
    assert sorm("3 - x1 - 0.14*x2**2").converged
    found = sorm("3 - x1 - 0.15*x2**2")
    assert not found.converged
    assert "curves too sharply" in found.warnings[-1]
    assert_allclose(found.pf, ndtr(-3), rtol=1e-4)


def test_a_sharp_curve_that_holds_little_of_pf_is_let_pass():
    assert sorm("min(3 - x1 - 0.15*x2**2, 0.8 + x1)").converged
    assert not sorm("min(3 - x1 - 0.15*x2**2, 1.5 + x1)").converged


def test_a_saddle_between_two_design_points_is_no_reason_to_decline():
    found = sorm("3 - x1 - 0.3*x2**2")
    assert len(found.design_points) == 3
    assert found.converged


def test_sorm_spends_nothing_on_the_curvature_of_an_unlikely_point():
    def extra(limit_state):
        case = normals(limit_state)
        return estimated(case, method="sorm").evaluations - estimated(case, method="form").evaluations

    assert extra("min(2 - x1 + 0.1*x2**2, 4.8 + x1)") == 5
    assert extra("min(2 - x1 + 0.1*x2**2, 4.4 + x1)") == 10


def test_sorm_declines_where_the_margin_is_undefined_just_behind_the_design_point():
    found = sorm("3 - x1 + 0.1*x2**2 + 1e-9*sqrt(3.0005 - x1)")
    assert not found.converged
    assert any("curves too sharply" in warning for warning in found.warnings)


def test_the_curvatures_of_a_quadratic_are_its_tangential_hessians_eigenvalues_over_its_slope():
    hessian = np.array([[9, 1, 2, 3], [1, 2, 0.5, -1], [2, 0.5, -3, 0.7], [3, -1, 0.7, 1]])
    moves = stencil(np.eye(4)[0], 0.01)
    heights = 7 - 5 * moves[0] + 0.5 * (moves * (hessian @ moves)).sum(axis=0)
    assert_allclose(principal_curvatures(heights, 4, 0.01), np.linalg.eigvalsh(hessian[1:, 1:]) / 5)


def test_sorm_declines_if_the_eigenvalues_cannot_be_found(monkeypatch):
    def fail(_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "eigvalsh", fail)
    assert not sorm("3 - x1 + 0.1*x2**2").converged


def test_an_unlikely_corner_does_not_stop_the_correction_of_a_farther_design_point():
    corner = ", ".join(f"0.9 - x{i}" for i in range(1, 11))
    found = sorm(f"min(max({corner}), 3 + x1 + 0.25*x2**2)", 10)
    assert sorted(point.beta for point in found.design_points) == pytest.approx([0.9 * 10**0.5, 3], abs=1e-3)
    assert_allclose(found.pf, formula(3, 0.5), rtol=1e-3)
