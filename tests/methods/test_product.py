"""The product of independent parts: its value, its error, and the proofs of independence."""

import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import normals
from meters import meter_for, meter_of, system
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr

from reliab_cli.methods import independence, product
from reliab_cli.methods.auto import by_search
from reliab_cli.methods.independence import Group, independent_groups, with_group
from reliab_cli.methods.settings import Settings
from reliab_cli.probability.estimate import Estimate, Sample

SETTINGS = Settings(target_cov=0.05)
RARE_PARTS = "max(4 - x1, 4 - x2)"


def multiplied(meter, search=by_search, settings=SETTINGS):
    with np.errstate(all="ignore"):
        return product.as_product(meter, settings, search)


def assert_holds(found, truth):
    assert found.converged
    assert abs(found.pf - truth) < 4 * found.std_error < 4 * 0.05 * found.pf


def part(pf, error, at=(5.0, 5.0), points=100):
    """A part's estimate, with so many equally weighted failures at one place."""
    return Estimate(pf, "", error, failures=Sample(np.tile(np.array(at)[:, None], points), np.ones(points)))


def giving(*parts):
    """A search that returns these in turn."""
    waiting = iter(parts)
    return lambda *_: next(waiting)


def test_parts_on_separate_variables_multiply():
    found = multiplied(meter_of("max(4 - x1, 1 - x2, 3.5 + x3)", 3))
    assert_holds(found, ndtr(-4) * ndtr(-1) * ndtr(-3.5))
    assert found.description.startswith("The product of 3 independent parts")


def test_parts_at_right_angles_multiply_though_they_share_variables():
    found = multiplied(meter_of("max(20 - 3*x1 - 4*x2, 15 - 4*x1 + 3*x2)"))
    assert_holds(found, ndtr(-4) * ndtr(-3))
    assert_allclose(found.design_points[0].u, [4.8, 1.4], atol=0.05)
    assert found.design_points[0].beta == pytest.approx(5, abs=0.05)


def test_parts_that_depend_on_each_other_are_estimated_together():
    found = multiplied(meter_of("max(1 - x1, 1 - x3, 1 - x2, 2 - x1 - x2)", 3))
    assert_holds(found, ndtr(-1) ** 3)
    assert found.description.startswith("The product of 2 independent parts")


@pytest.mark.parametrize(
    "case",
    [
        normals("max(3 - x1, 3 - x2 - 0.002*x1)"),
        normals("max(3 - x1, 3 - x2)", more="correlation: [[x1, x2, 0.3]]\n"),
        normals("max(3 - x1, 3 - y)", 1, "").replace("limit", "  y: {dist: normal, mean: x1, sd: 1}\nlimit"),
        normals("min(3 - x1, 3 - x2)"),
    ],
    ids=["slopes", "correlation", "parent", "series"],
)
def test_dependent_parts_are_not_multiplied(case):
    assert multiplied(meter_for(case), giving()) is None


def test_a_dependence_that_the_gradients_missed_is_caught_by_probes(monkeypatch):
    axes = [Group([i], np.eye(2)[[i]]) for i in range(2)]
    monkeypatch.setattr(product, "independent_groups", lambda *_: axes)
    assert multiplied(meter_of("max(4 - x1 - 0.2*x2, 4 - x2)"), giving()) is None


def test_the_relative_errors_of_the_parts_add_in_quadrature():
    found = multiplied(meter_of(RARE_PARTS), giving(part(1e-3, 3e-5), part(2e-5, 8e-7)))
    assert_allclose([found.pf, found.std_error], [2e-8, 0.05 * 2e-8])
    assert_allclose([found.ci_low, found.ci_high], stats.lognorm(0.05, scale=2e-8).interval(0.95))
    assert_allclose(found.failures.weights.sum(), 2e-8)


def test_the_parts_share_the_target_and_not_their_random_numbers():
    asked = []

    def search(_, settings):
        asked.append(settings)
        return part(1e-3, 1e-5)

    multiplied(meter_of(RARE_PARTS), search, replace(SETTINGS, neighbours=object()))
    assert_allclose([each.target_cov for each in asked], 0.05 / math.sqrt(2))
    assert asked[0].seed != asked[1].seed
    assert asked[0].neighbours is None


def test_a_likely_part_is_counted_and_a_rare_one_is_searched():
    assert_holds(multiplied(meter_of("max(2.2 - x1, 2.2 - x2)"), giving()), ndtr(-2.2) ** 2)
    searched = multiplied(meter_of("max(2.7 - x1, 2.7 - x2)"), giving(part(0.1, 1e-3), part(0.1, 1e-3)))
    assert searched.pf == pytest.approx(0.01)


def test_the_joined_failures_are_paired_at_random():
    in_order = Sample(np.tile(np.linspace(5, 6, 4000), (2, 1)), np.ones(4000))
    each = Estimate(1e-3, "", 1e-5, failures=in_order)
    u = multiplied(meter_of(RARE_PARTS), giving(each, each)).failures.u
    assert (u >= 4.999).all()
    assert abs(np.corrcoef(u)[0, 1]) < 4 / math.sqrt(u.shape[1])


def test_the_joined_failures_must_fail_the_whole():
    assert multiplied(meter_of(RARE_PARTS), giving(part(1e-3, 1e-5), part(1e-3, 1e-5, at=(5, 3)))) is None


@pytest.mark.parametrize("poor", [part(0.0, 1e-5), part(1e-3, None), Estimate(1e-3, "", 1e-5)])
def test_a_part_without_a_pf_an_error_or_failures_ends_the_product(poor):
    assert multiplied(meter_of(RARE_PARTS), giving(part(1e-3, 1e-5), poor)) is None


def test_a_part_that_declines_makes_the_product_decline():
    rough = replace(part(1e-3, 1e-5), converged=False, warnings=("Rough.",))
    found = multiplied(meter_of(RARE_PARTS), giving(part(1e-3, 1e-5), rough))
    assert not found.converged
    assert found.warnings == ("In one part: Rough.",)


def test_a_small_budget_is_not_divided_among_parts():
    meter = meter_of(RARE_PARTS, limit=199_999)
    assert multiplied(meter, giving()) is None
    assert meter.used == 0


def test_a_modes_error_is_that_of_pf_and_of_its_fraction_among_the_poorest_parts_points():
    """Mode b holds a quarter of its part, whose weights of 1 and 3 are as good as 1.6 equal ones."""
    case = system("a and (b or c)", a="4 - x1", b="4 - x2", c="4 + x2")
    either = Estimate(1e-3, "", 4e-5, failures=Sample(np.array([[0, 0], [5.0, -5.0]]), np.array([1.0, 3.0])))
    a, b, c = multiplied(meter_for(case), giving(part(1e-3, 3e-5), either)).modes
    assert_allclose([a.pf, b.pf, c.pf], [1e-6, 0.25e-6, 0.75e-6], rtol=1e-2)
    assert_allclose(a.std_error, 0.05e-6)
    assert_allclose(
        b.std_error, 1e-6 * math.hypot(0.05 * 0.25, math.sqrt(0.25 * 0.75 / (1.6 / 2))), rtol=1e-2
    )


def test_a_counted_part_stands_at_its_mean_failure_or_if_that_is_central_at_its_nearest():
    u = multiplied(meter_of("max(1 - x1, 1.5 - abs(x2))")).design_points[0].u
    assert u[0] == pytest.approx(stats.norm.pdf(1) / ndtr(-1), abs=0.05)
    assert abs(u[1]) == pytest.approx(1.5, abs=0.15)


def test_nothing_is_multiplied_if_a_subspace_cannot_be_computed(monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "svd", fail)
    assert multiplied(meter_of("max(4 - x1 - x2, 4 - x1 + x2)"), giving()) is None


def test_a_part_that_touches_two_groups_joins_them():
    x, y, z = (Group([i], np.eye(3)[[i]]) for i in range(3))
    apart, merged = with_group([x, y, z], Group([3], np.array([[0.6, 0, 0.8]])))
    assert apart is y
    assert sorted(merged.members) == [0, 2, 3]
    assert_allclose(merged.project(np.array([1.0, 2, 3])), [1, 0, 3], atol=1e-12)


@pytest.mark.parametrize(("cosine", "groups"), [(-0.9e-4, 2), (-1.1e-4, 1)])
def test_a_right_angle_is_judged_to_a_cosine_of_a_ten_thousandth(cosine, groups):
    first = Group([0], np.array([[1.0, 0]]))
    assert len(with_group([first], Group([1], np.array([[cosine, 1]])))) == groups


def groups_of(meter):
    return independent_groups(meter, meter.problem.shortcuts.factors, np.random.default_rng(1))


def test_a_parts_subspace_has_its_own_variables_and_its_gradient_among_the_shared():
    first, second = groups_of(meter_of("max(4 - x1 - x2 - x3, 4 - x1 + x2)", 3))
    assert_allclose(first.project(np.array([1.0, 3, 5])), [2, 2, 5], atol=1e-6)
    assert_allclose(second.project(np.array([1.0, 3, 5])), [-1, 1, 0], atol=1e-6)


def test_gradients_are_not_trusted_in_a_shared_variable_that_has_parents():
    """The gradients (2, 1, 1) and (1, -1, -1) are at right angles."""
    case = normals(
        "", 2, "  y: {dist: normal, mean: x2, sd: 1}\nlimit_state: max(9 - 2*x1 - y, 9 - x1 + y)\n"
    )
    assert len(groups_of(meter_for(case))) == 1


@pytest.mark.parametrize(("count", "groups"), [(7, 1), (8, 2)])
def test_fewer_than_eight_gradients_prove_nothing(monkeypatch, count, groups):
    gradients_of = independence.gradients_of
    monkeypatch.setattr(independence, "gradients_of", lambda *given: [gradients_of(*given)[0][:count]])
    assert len(groups_of(meter_of("max(4 - x1 - x2, 4 - x1 + x2)"))) == groups


def test_a_part_that_nothing_random_enters_leaves_no_groups():
    assert groups_of(meter_of("max(4 - x1, 4 - x2, -1)")) == []
