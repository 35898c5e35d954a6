"""FORM is exact on planes, so it is held to the normal distribution in one and two dimensions."""

import numpy as np
import pytest
from helpers import estimated, normals
from meters import meter_of, system
from numpy.testing import assert_allclose
from scipy import integrate
from scipy.special import ndtr
from scipy.stats import norm

from reliab_cli.errors import InputError
from reliab_cli.methods import form as form_module
from reliab_cli.methods.form import form as form_of
from reliab_cli.methods.planes import beyond_planes
from reliab_cli.methods.settings import Settings
from reliab_cli.probability.estimate import DesignPoint
from reliab_cli.probability.problem import Modes


def form(limit_state, count=2):
    return estimated(normals(limit_state, count), method="form")


def both_exceed(a, b, rho):
    """P(U > a and V > b) for standard normal variables with this correlation."""
    return integrate.quad(lambda u: norm.pdf(u) * ndtr((rho * u - b) / np.sqrt(1 - rho**2)), a, 12)[0]


def test_form_is_exact_on_a_plane():
    found = form("15 - 3*x1 + 4*x2")
    (point,) = found.design_points
    assert_allclose(found.pf, ndtr(-3), rtol=1e-7)
    assert_allclose(point.u, [1.8, -2.4], atol=1e-6)
    assert found.description == "FORM at 1 design point."


def test_form_claims_no_error_and_says_so():
    found = form("3 - x1")
    assert (found.std_error, found.ci_low, found.converged) == (None, None, True)
    assert "FORM is an approximation with no error estimate" in found.warnings[0]


def test_form_takes_the_complement_where_the_origin_fails():
    assert form("-1.5 - x1").pf == pytest.approx(ndtr(1.5), rel=1e-7)
    assert form("x1**2 - 4").pf == pytest.approx(1 - 2 * ndtr(-2))


def test_form_adds_regions_that_do_not_overlap_and_lists_the_likeliest_first():
    found = form("min(3 - x1, 2.5 + x1)")
    assert_allclose(found.pf, ndtr(-3) + ndtr(-2.5), rtol=1e-7)
    assert_allclose([point.beta for point in found.design_points], [2.5, 3], rtol=1e-7)
    assert found.description == "FORM at 2 design points."


@pytest.mark.parametrize(("a", "b", "rho"), [(1, 1.2, 0), (3, 3.1, 0.96), (2, 2.5, 0.8), (0.3, 0.5, -0.6)])
def test_form_counts_the_overlap_of_two_design_points_once(a, b, rho):
    found = form(f"min({a} - x1, {b} - ({rho})*x1 - {np.sqrt(1 - rho**2)}*x2)")
    overlap = both_exceed(a, b, rho)
    fraction = overlap / ndtr(-b)
    error = ndtr(-b) * np.sqrt(fraction * (1 - fraction) / 8192)
    assert abs(found.pf - (ndtr(-a) + ndtr(-b) - overlap)) < 4 * error < overlap / 5


def test_form_counts_the_overlap_of_three_design_points_once():
    found = form("min(0.5 - x1, 0.7 - x2, 0.9 - x3)", 3)
    assert found.pf == pytest.approx(1 - ndtr(0.5) * ndtr(0.7) * ndtr(0.9), rel=0.012)


def test_form_drops_only_design_points_a_million_times_less_likely():
    assert len(form("min(2 - x1, 5.4 - x2)").design_points) == 2
    assert len(form("min(2 - x1, 5.6 - x2)").design_points) == 1


@pytest.mark.parametrize("rho", [-0.5, 0, 0.6])
def test_form_gives_a_corner_the_probability_behind_both_its_planes(rho):
    found = form(f"max(2 - x1, 2.2 - ({rho})*x1 - {np.sqrt(1 - rho**2)}*x2)")
    assert_allclose(found.pf, both_exceed(2, 2.2, rho), rtol=0.07)


def planes(normals, offsets, beta=2.0):
    alpha = np.array([1.0, 0.0])
    return DesignPoint(beta * alpha, beta, alpha, np.array(normals, float), np.array(offsets, float), 0)


def test_a_plane_behind_the_design_point_closes_the_region():
    assert beyond_planes(planes([[1, 0], [-1, 0]], [2, -2.5])) == pytest.approx(ndtr(-2) - ndtr(-2.5))


def test_a_plane_parallel_to_the_line_cuts_the_region_across():
    assert beyond_planes(planes([[1, 0], [0, 1]], [2, -0.5])) == pytest.approx(ndtr(-2) * ndtr(0.5), rel=0.02)


def test_a_corner_at_the_origin_has_a_quarter():
    assert beyond_planes(planes([[1, 0], [0, 1]], [0, 0], beta=0.0)) == pytest.approx(0.25, rel=0.032)


def test_form_keeps_a_design_point_where_straight_on_is_safe():
    """The wedge opens along x2, and the line from the origin only touches its tip."""
    found = form("max(2 - x1, x1 - 2 - 0.3*x2)")
    truth = integrate.quad(lambda u: norm.pdf(u) * ndtr(-(u - 2) / 0.3), 2, 9)[0]
    assert found.pf == pytest.approx(truth, rel=0.05)


def test_form_keeps_a_thin_band():
    assert form("(x1 - 2)*(x1 - 2.0001)", 1).pf == pytest.approx(ndtr(-2) - ndtr(-2.0001), rel=1e-3)


def test_form_drops_a_design_point_behind_which_nothing_fails():
    """The square root would be undefined below -1, but it is guarded. The margin is 0 at x1 = 3."""
    found = form("2 - x1 + where(x1 + 1 > 0, 0.5*sqrt(x1 + 1), 0)")
    assert found.pf == pytest.approx(ndtr(-3), rel=1e-4)


def test_each_mode_of_a_series_has_its_own_probability_overlap_included():
    found = estimated(system("series", a="1 - x1", b="1.2 - x2"), method="form")
    assert {mode.name: mode.pf for mode in found.modes} == pytest.approx({"a": ndtr(-1), "b": ndtr(-1.2)})


def test_modes_that_partition_the_space_add_up_to_pf():
    def governs(values):
        return np.array([values["x1"] > values["x2"], values["x1"] <= values["x2"]])

    meter = meter_of("min(1 - x1, 1.2 - x2)", modes=Modes(("a", "b"), governs, is_partition=True))
    with np.errstate(all="ignore"):
        found = form_of(meter, Settings())
    assert sum(mode.pf for mode in found.modes) == pytest.approx(found.pf)


def test_form_gives_no_modes_where_the_origin_fails():
    assert estimated(system("series", a="-1 - x1", b="3 - x2"), method="form").modes == ()


def test_form_declines_where_an_undefined_region_matters():
    found = form("3 - x1 + 0.001*sqrt(x2 + 2.5)")
    assert not found.converged
    assert f"probability {ndtr(-2.5):.2g}" in found.warnings[-1]
    assert "x2 = -2.5" in found.warnings[-1]


def test_form_declines_without_a_design_point():
    found = form("1 + x1**2")
    assert found.pf is None
    assert "No design point" in found.warnings[0]


def test_form_refuses_a_large_vote():
    modes = {f"m{i}": f"2 - x{i}" for i in range(1, 21)}
    with pytest.raises(InputError, match="every combination"):
        estimated(system(f"at_least(8, {', '.join(modes)})", 20, **modes), method="form")


@pytest.mark.parametrize(("short_by", "is_kept"), [(0.05, True), (0.2, False)])
def test_a_design_point_a_little_short_of_the_failure_region_is_kept(monkeypatch, short_by, is_kept):
    alpha = np.array([1.0, 0])
    beta = 3 - short_by
    exact = DesignPoint(-4 * alpha, 4.0, -alpha, -alpha[None], np.array([4.0]), 1)
    short = DesignPoint(beta * alpha, beta, alpha, alpha[None], np.array([beta]), 0)
    monkeypatch.setattr(form_module, "design_points", lambda *_, **__: (short, exact))
    assert len(form_module.locate(meter_of("min(3 - x1, 4 + x1)"))) == 1 + is_kept


def test_failure_is_looked_for_behind_both_faces_of_a_corner_that_lies_short_of_one(monkeypatch):
    u = np.array([2.0, 1.5])
    corner = DesignPoint(u, 2.5, u / 2.5, np.eye(2), np.array([2.0, 2.0]), 0)
    monkeypatch.setattr(form_module, "design_points", lambda *_, **__: (corner,))
    assert len(form_module.locate(meter_of("max(2 - x1, 2 - x2)"))) == 1
