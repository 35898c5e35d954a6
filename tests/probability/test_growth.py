"""The worst year of a life, from replicates whose hazards are known."""

import math

import numpy as np
import pytest

from reliab_cli.probability.estimate import with_error, with_further_error
from reliab_cli.probability.growth import Cumulative, annual_hazards, discounted, worst_year

SEEDS = range(200)


def simulated(hazards, seed, lives=20_000, replicates=16):
    """Counts of first failures, in batches of independent lives."""
    reaching = np.cumprod([1, *(1 - np.asarray(hazards))])
    chances = [*(reaching[:-1] * hazards), reaching[-1]]
    counts = np.random.default_rng(seed).multinomial(lives, chances, replicates)[:, :-1]
    return Cumulative(np.arange(len(hazards) + 1.0), np.insert(counts.cumsum(axis=1), 0, 0, axis=1) / lives)


def test_a_year_is_judged_given_survival_until_then():
    worst = worst_year(simulated([0.3, 0.35, 0.4, 0.9], seed=1), span=3)
    assert worst.year == 3
    assert worst.estimate.pf == pytest.approx(0.4, abs=4 * worst.estimate.std_error)


def test_the_error_of_a_hazard_is_the_binomial_one_among_the_survivors():
    hazards = annual_hazards(simulated([0.5, 0.5], seed=1, lives=1000, replicates=2000), span=2)
    assert hazards.errors == pytest.approx(np.sqrt(0.25 / (2e6 * np.array([1, 0.5]))), rel=0.05)


def test_a_peak_before_a_repair_is_the_worst_year():
    assert worst_year(simulated([0.01, 0.02, 0.03, 0.001, 0.015], seed=1), span=5).year == 3


def test_a_flat_hazard_is_not_overstated_by_the_noisiest_year():
    found = [worst_year(simulated(np.full(50, 0.002), seed), 50).estimate for seed in SEEDS]
    assert np.mean([(each.pf - 0.002) / each.std_error for each in found]) < 1  # The greatest gives 2.3.


def test_a_broad_peak_is_not_overstated_by_its_noisiest_year():
    hazards = np.repeat([0.001, 0.002, 0.001], [5, 40, 5])
    found = [worst_year(simulated(hazards, seed), 50).estimate.pf for seed in SEEDS]
    assert np.mean(found) == pytest.approx(0.002, rel=0.01)  # The greatest is 9 % higher.


@pytest.mark.parametrize("hump", [0, 0.1, 0.2, 1])
def test_the_interval_holds_the_greatest_hazard_however_slight_its_peak(hump):
    hazards = 0.002 * (1 + hump * np.sin(np.linspace(0, math.pi, 41)))
    found = [worst_year(simulated(hazards, seed), 41).estimate for seed in SEEDS]
    assert np.mean([each.ci_low <= hazards.max() <= each.ci_high for each in found]) > 0.92


def test_a_year_in_which_too_few_fail_is_unmeasured():
    assert worst_year(simulated([1e-5, 1e-5], seed=1), span=2).estimate.pf is None


def test_a_failure_is_discounted_from_the_end_of_its_year():
    found = discounted(simulated([0.1, 0.1, 0.5], seed=1), 2, math.log(1.5), at_year_end=True)
    assert found.pf == pytest.approx(0.1 / 1.5 + 0.09 / 1.5**2, abs=4 * found.std_error)


def test_a_further_error_adds_in_quadrature_to_the_error_and_the_interval():
    found = with_further_error(with_error(0.01, 3e-4, ""), 4e-4)
    both = with_error(0.01, 5e-4, "")
    assert (found.std_error, found.ci_low, found.ci_high) == pytest.approx((5e-4, both.ci_low, both.ci_high))
