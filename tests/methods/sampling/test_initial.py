"""What the first density covers, and when the search says that it may have missed something."""

import numpy as np
import pytest
from methods.sampling.support import generator, meter_of, sum_of, tail, vote_meter

from reliab_cli.methods.sampling import initial
from reliab_cli.methods.sampling.at_chains import SubsetSkipped
from reliab_cli.methods.sampling.initial import initial_density
from reliab_cli.methods.sampling.votes import Twisted
from reliab_cli.methods.search.meter import OutOfBudget
from reliab_cli.methods.search.probes import Shell
from reliab_cli.methods.search.subset_simulation import SubsetRun

PLANE = "4 - x1 + 0 * x2"
SMALL_DISC = "0.5 + tanh(1e12 * ((x1 - 4)^2 + (x2 - 4)^2 - 0.04))"  # It has no slope to follow.
WIDE_DISC = "0.5 + tanh(1e12 * ((x1 - 4)^2 + (x2 - 4)^2 - 4))"


def first_density(limit_state, dimension=2, budget=None):
    return initial_density(meter_of(limit_state, dimension, budget), generator())


def test_each_search_has_an_equal_share_beside_the_defensive_shell():
    found = first_density(PLANE)
    assert found.mixture.parts[0] == Shell.wide(2)
    assert found.mixture.shares == pytest.approx([0.06, 0.235, 0.235, 0.47 * 0.7, 0.47 * 0.3])
    assert not found.plateau


def test_the_failures_of_the_probes_and_of_subset_simulation_are_kept():
    probes, chains = first_density(PLANE).known_failures
    for sample in (probes, chains):
        assert (sample.u[0] > 4).all()
        assert 1 / 5 < sample.weights.sum() / tail(4) < 5


def test_few_hits_and_no_slope_call_for_dense_probes():
    assert first_density(SMALL_DISC).probe_count == 50_000
    assert first_density(WIDE_DISC).probe_count < 5000
    assert first_density(SMALL_DISC, budget=90_000).probe_count < 5000


def test_a_region_that_only_probes_hit_is_covered():
    u = first_density(SMALL_DISC).mixture.draw(generator(), 500)
    assert (np.linalg.norm(u - 4, axis=0) < 0.2).mean() > 0.2


def test_a_region_that_was_hit_only_by_chance_is_a_plateau():
    found = first_density("0.5 + tanh(1e12 * ((x1 - 4)^2 + (x2 - 4)^2 - 0.02))")
    assert found.mixture and found.plateau
    assert not first_density(WIDE_DISC).plateau


def test_a_flat_cut_in_which_nothing_failed_is_a_plateau():
    assert first_density("min(4 - x2, 0.5 + tanh(1e12 * ((x1 - 4)^2 + x2^2 - 1e-9)))").plateau


def test_a_flat_cut_is_no_plateau_once_subset_simulation_reaches_its_failures(monkeypatch):
    search = initial.search

    def search_that_finds_it_flat(meter, rng):
        found = search(meter, rng)
        return type(found)(**vars(found) | {"flat": frozenset({0})})

    monkeypatch.setattr(initial, "search", search_that_finds_it_flat)
    assert not first_density(PLANE).plateau
    assert first_density(PLANE, budget=1500).plateau


def test_no_failure_gives_no_density():
    found = first_density("2 + sin(x1)", 1, budget=20_000)
    assert found.mixture is None and not found.known_failures and not found.plateau


def test_what_was_found_is_kept_when_the_budget_ends_in_subset_simulation(monkeypatch):
    def run_out(*arguments):
        raise OutOfBudget("No evaluations are left.")

    monkeypatch.setattr(initial, "run_subset", run_out)
    found = first_density(PLANE)
    assert found.mixture and found.points[0].beta == pytest.approx(4)
    assert found.subset is SubsetSkipped.TOO_FEW_EVALUATIONS


def test_a_vote_gets_twisted_components_with_a_large_share():
    mixture = initial_density(vote_meter(), generator()).mixture
    assert (
        sum(share for part, share in zip(mixture.parts, mixture.shares) if isinstance(part, Twisted)) > 0.35
    )


def test_among_hundreds_of_variables_a_gaussian_is_fitted_along_the_design_point():
    found = first_density(f"25 - {sum_of(1, 101)}", 101, budget=40_000)
    assert isinstance(found.subset, SubsetRun)
    narrow, wide = found.mixture.parts[-2:]
    np.testing.assert_allclose(narrow.axes, found.points[0].alpha[None])
    assert narrow.sd_along[0] < 0.6 and wide.sd_along[0] == 1
