"""The components from subset simulation and from failed probes."""

import numpy as np
import pytest
from methods.sampling.support import (
    beyond_plane,
    design_point,
    evenly_weighted,
    generator,
    meter_of,
    sum_of,
    tail,
)

from reliab_cli.methods.sampling import at_chains
from reliab_cli.methods.sampling.at_chains import SubsetSkipped
from reliab_cli.methods.search.design_points import Findings
from reliab_cli.methods.search.subset_simulation import SubsetRun
from reliab_cli.probability.estimate import Sample

NO_PROBES = np.empty((2, 0))


def findings(points=(), unexplained=NO_PROBES, gradient_failed=False):
    probes = Sample(NO_PROBES, np.empty(0))
    return Findings(tuple(points), probes, unexplained, gradient_failed, np.ones(1), 100, frozenset())


def test_planes_share_a_run_of_subset_simulation_and_every_other_cut_has_its_own():
    meter = meter_of("min(4 - x1, 4 - x2, 4 + x1, 4 + x2, 5 - x1 - x2, max(3 - x1, 3 + x2))")
    corner = next(i for i, cut in enumerate(meter.cuts) if len(cut) == 2)
    first, second, curved, twice, missed = (i for i in range(6) if i != corner)
    points = [design_point([4, 0], cut=cut) for cut in (first, second, twice, twice, corner)]
    points.append(design_point([4, 0], cut=curved, plain=False))
    groups = at_chains.groups_of_cuts(meter, findings([*points, design_point([4, 0], cut=missed)]), points)
    assert groups == [[first, second], *sorted([[curved], [twice], [missed], [corner]])]


def subset(meter, effort=1, has_design_points=True, groups=((0,),)):
    return at_chains.run_subset(meter, groups, np.ones(1), effort, has_design_points, generator())


def test_more_effort_gives_subset_simulation_more_points():
    usual, greater = meter_of("3 - x1", 1), meter_of("3 - x1", 1)
    assert subset(usual).log_error == pytest.approx(2 * subset(greater, effort=4).log_error, rel=0.3)
    assert 2000 < usual.used < 5000 and greater.used == pytest.approx(4 * usual.used, rel=0.35)


def test_a_small_budget_skips_subset_simulation_unless_it_is_the_only_search():
    assert subset(meter_of("3 - x1", 1, budget=2399)) is SubsetSkipped.TOO_FEW_EVALUATIONS
    assert isinstance(subset(meter_of("3 - x1", 1, budget=2400)), SubsetRun)
    assert isinstance(subset(meter_of("3 - x1", 1, budget=2399), has_design_points=False), SubsetRun)
    assert subset(meter_of("3 - x1", 1), groups=[]) is SubsetSkipped.NO_CUTS


def scrap_of_band(meter, stride, points=()):
    """What is made of chains that all ended near (4, 0)."""
    scrap = evenly_weighted(np.array([np.full(20, 4.0), np.linspace(-0.01, 0.01, 20)]), 1e-8)
    run = SubsetRun((scrap,), 0.3, (0,), (stride,))
    (sample,) = at_chains.failures_by_group(meter, run, [range(len(meter.cuts))], points, generator())
    assert (meter.margin(sample.u) < 0).all()
    return sample


BAND = "(x1 - 4)^2 - 1e-6 + 0 * x2"


def test_stalled_chains_are_moved_along_a_thin_band_and_their_probability_doubled():
    sample = scrap_of_band(meter_of(BAND), stride=0.02)
    assert sample.u[1].std() == pytest.approx(1, abs=0.2)
    assert sample.weights.sum() / 1e-8 == pytest.approx(2)


@pytest.mark.parametrize(
    ("limit_state", "stride", "budget"), [(BAND, 0.04, None), (BAND, 0.02, 150_000), ("3 - x1", 0.02, None)]
)
def test_chains_stay_if_they_did_not_stall_or_cannot_be_moved_or_are_in_no_band(limit_state, stride, budget):
    sample = scrap_of_band(meter_of(f"{limit_state} + 0 * x2", budget=budget), stride)
    assert np.abs(sample.u[1]).max() <= 0.01 and sample.weights.sum() / 1e-8 == pytest.approx(1)


def test_half_the_points_on_a_ring_start_from_its_design_points():
    points = [design_point([-3.999, 0]), design_point([-2.8277, 2.8277])]
    sample = scrap_of_band(meter_of("(sqrt(x1^2 + x2^2) - 4)^2 - 1e-6"), 0.02, points)
    assert (sample.u[0] < 0).mean() == pytest.approx(0.5, abs=0.12)


def test_the_groups_shares_go_as_the_root_of_their_probabilities():
    samples = [beyond_plane(4, 2, 200), beyond_plane(5, 2, 200, axis=1)]
    _, shares = at_chains.around_groups(samples, generator())
    assert shares[2:].sum() / shares[:2].sum() == pytest.approx(np.sqrt(tail(5) / tail(4)))


def test_chains_from_a_far_probe_find_the_likely_part_of_a_region_that_has_no_slope():
    meter = meter_of("where(x1 > 4, -1, 1) + 0 * x2")
    far = findings(unexplained=np.array([[7.0], [4.0]]), gradient_failed=True)
    parts, shares = at_chains.around_unexplained(meter, far, generator())
    assert shares @ [part.mean for part in parts] == pytest.approx([4.25, 0], abs=0.9)


def test_chains_are_short_where_gradients_work_and_none_without_probes_or_evaluations():
    probe = np.array([[6.0], [7.0]])
    meter = meter_of("4 - x1 + 0 * x2")
    assert at_chains.around_unexplained(meter, findings(unexplained=probe), generator())
    assert meter.used < 2500
    assert at_chains.around_unexplained(meter, findings(), generator()) is None
    poor = meter_of("4 - x1 + 0 * x2", budget=2500)
    assert at_chains.around_unexplained(poor, findings(unexplained=probe), generator()) is None


@pytest.mark.parametrize(("dimension", "points"), [(2, 800), (50, 1200), (100, 2000)])
def test_a_level_has_more_points_among_more_variables(dimension, points):
    meter = meter_of(f"{sum_of(1, dimension)} - 1000", dimension)  # The first level fails, and is the last.
    assert sum(sample.weights.size for sample in subset(meter).samples) == points
