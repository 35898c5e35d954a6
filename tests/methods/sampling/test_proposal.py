"""Plans against closed forms, for a problem searched whole and for one split into regions."""

import numpy as np
import pytest
from methods.sampling.support import assert_mean, beyond_plane, generator, meter_of, sum_of, tail
from scipy import stats

from reliab_cli.methods.sampling import initial
from reliab_cli.methods.sampling.at_chains import SubsetSkipped
from reliab_cli.methods.sampling.proposal import Proposal

PLANE = "4 - x1 + 0 * x2"


def two_regions(first="4.5 - x2 + 0.01 * x3^2", second="4 - x1"):
    proposal = Proposal(meter_of(f"min({first}, {second} + 0 * {sum_of(1, 8)})", 8), generator())
    assert len(proposal.regions) == 2
    return proposal


def test_a_plan_predicts_pf_and_the_draws_that_meet_the_target():
    plan = Proposal(meter_of(PLANE), generator()).plan(0.02)
    u = plan.blend.draw(generator(2), 20_000)
    terms = plan.blend.weights(u) * (u[0] > 4) / tail(4)
    assert_mean(terms, 1)
    assert terms.var() < 1.5
    assert plan.pf == pytest.approx(tail(4), rel=0.1)
    assert plan.draws == pytest.approx(terms.var() / 0.02**2, rel=0.3)
    assert 100 < plan.least_draws < plan.draws and not plan.is_final


def test_a_density_is_adapted_again_only_while_the_run_would_be_many_pilots_long():
    proposal = Proposal(meter_of(PLANE), generator())
    (density,) = proposal.densities
    proposal.plan(np.sqrt(density.relative_variance / (38 * 3000)))
    assert density.round == 0
    target = np.sqrt(density.relative_variance / (42 * 3000))
    proposal.plan(target)
    assert density.round > 0
    assert (1 + density.relative_variance) / target**2 / density.pilot_size < 80 and density.can_adapt


def test_a_plan_is_the_last_when_the_density_can_be_adapted_no_further():
    assert Proposal(meter_of(PLANE, budget=1500), generator()).plan(0.001).is_final


def test_a_plan_stands_until_more_failures_are_learnt():
    proposal = Proposal(meter_of(PLANE), generator())
    plan = proposal.plan(0.05)
    assert proposal.plan(0.05) is plan
    failures = beyond_plane(4, 2, 100)
    proposal.learn(failures)
    assert proposal.plan(0.05) is not plan and proposal.densities[0].round == 1
    np.testing.assert_array_equal(proposal.densities[0].known_failures[-1].u, failures.u)


def test_the_check_is_subset_simulations_estimate_or_there_is_a_reason_for_none():
    checked = Proposal(meter_of(PLANE), generator())
    assert checked.check is checked.subset
    assert abs(np.log(checked.check.pf / tail(4))) < 4 * checked.check.log_error
    unchecked = Proposal(meter_of(PLANE, budget=1500), generator())
    assert unchecked.check is None and unchecked.subset is SubsetSkipped.TOO_FEW_EVALUATIONS


def test_design_points_of_regions_are_given_in_the_whole_problems_terms_likeliest_first():
    proposal = two_regions("4 - x2 + 0.01 * x3^2", "4.5 - x1")
    first, second = proposal.points
    for point, u in [(first, 4 * np.eye(8)[1]), (second, 4.5 * np.eye(8)[0])]:
        np.testing.assert_allclose(point.u, u, atol=0.05)
        np.testing.assert_allclose([point.alpha, point.normals[0]], [u / point.beta] * 2, atol=0.02)
        (piece,) = proposal.meter.cuts[point.cut]
        assert proposal.meter.pieces(u[:, None])[piece] == pytest.approx(0)


def test_a_blend_of_regions_estimates_their_union():
    plan = two_regions().plan(0.02)
    u = plan.blend.draw(generator(2), 10_000)
    weights = plan.blend.weights(u)
    x = np.linspace(-9, 9, 1801)
    assert_mean(weights * (u[0] > 4), tail(4))
    curved = np.trapezoid(stats.norm.pdf(x) * tail(4.5 + 0.01 * x**2), x)
    assert_mean(weights * (u[1] > 4.5 + 0.01 * u[2] ** 2), curved)
    assert (u[0] > 4).mean() > 0.5


def test_the_check_counts_the_overlap_of_regions_once():
    check = two_regions("1 - x1 + 0.02 * x3^2", "1 - x1").check
    assert check.pf == pytest.approx(tail(1), rel=0.3)
    assert 0.03 < check.log_error < 0.3


def test_failures_go_to_their_own_region_and_a_minor_region_is_not_adapted():
    proposal = two_regions("6 - x2 + 0.01 * x3^2")
    major, minor = sorted(proposal.densities, key=lambda density: -density.pf)
    known = len(minor.known_failures)
    proposal.learn(beyond_plane(4, 8, 100))
    assert major.known_failures[-1].u.shape == (1, 100) and len(minor.known_failures) == known
    assert (major.round, minor.round) == (1, 0)


def test_the_region_that_holds_the_rest_back_is_the_one_adapted():
    proposal = two_regions("6 - x2 + 0.01 * x3^2")
    major, minor = sorted(proposal.densities, key=lambda density: -density.pf)
    proposal.plan(0.002)
    assert major.round > 0 and minor.round == 0


def test_the_check_adds_regions_that_lie_apart_however_near():
    check = two_regions("0.3 + x1 + 0.05 * x3^2", "0.3 - x1 + 0 * x3").check
    assert 1.5 * tail(0.3) < check.pf < 2.3 * tail(0.3)


def test_a_plan_is_the_last_only_if_the_region_that_needs_most_draws_is_done():
    proposal = two_regions("6 - x2 + 0.01 * x3^2")
    major, minor = sorted(proposal.densities, key=lambda density: -density.pf)
    minor.last_round = 0
    assert not proposal.plan(0.1).is_final
    major.last_round = 0
    assert proposal.plan(0.11).is_final


def test_regions_whose_subset_simulation_was_skipped_add_nothing_to_the_check(monkeypatch):
    monkeypatch.setattr(initial, "run_subset", lambda *arguments: SubsetSkipped.TOO_FEW_EVALUATIONS)
    assert two_regions().check.pf == 0
