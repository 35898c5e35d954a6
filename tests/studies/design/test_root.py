"""The search for the value that meets a target, on indices that are known functions."""

import math

import numpy as np
import pytest
from scipy import stats

from reliab_cli.errors import NoAnswer
from reliab_cli.probability.estimate import Estimate, no_answer
from reliab_cli.studies.design.reliability_index import INFINITE_INDEX, Index, index_and_error
from reliab_cli.studies.design.root import Bracket, Point, RootSearch, false_position, rises_and_falls
from reliab_cli.studies.design.scan import Range, widening_groups


class Known:
    """A function with normal noise, which is five times as great in a rough estimate."""

    def __init__(self, beta, error=0.0, seed=0, is_valid=lambda x: True, is_possible=lambda x: True):
        self.beta = beta
        self.error = error
        self.rng = np.random.default_rng(seed)
        self.is_valid = is_valid
        self.is_possible = is_possible
        self.rough = []
        self.precise = []

    def index_at(self, x, rough):
        if not self.is_valid(x):
            return None
        (self.rough if rough else self.precise).append(x)
        error = 5 * self.error if rough else self.error
        return Index(self.beta(x) + error * self.rng.normal(), error) if self.is_possible(x) else None


def scanned(function, target, start, within=None):
    search = RootSearch(function, target, start, within)
    search.scan()
    return search


def root_of(function, target, start, within=None):
    search = scanned(function, target, start, within)
    return search.root_in(search.brackets()[0])


def test_the_error_of_an_index_is_half_its_change_over_the_error_of_pf():
    beta, error = index_and_error(Estimate(1e-4, "", std_error=1e-7))
    assert beta == pytest.approx(stats.norm.isf(1e-4))
    assert error == pytest.approx((stats.norm.isf(0.999e-4) - stats.norm.isf(1.001e-4)) / 2, rel=1e-5)


def test_a_certain_outcome_has_a_finite_index_and_no_pf_has_none():
    assert index_and_error(Estimate(0.0, "", std_error=1e-9)) == (INFINITE_INDEX, 0)
    assert index_and_error(Estimate(1.0, "", std_error=1e-9)) == (-INFINITE_INDEX, 0)
    with pytest.raises(NoAnswer, match="why"):
        index_and_error(no_answer("why"))


def test_a_range_is_divided_evenly_unless_it_spans_decades():
    assert list(widening_groups(3, Range(2, 10))) == [[2, 3, 4, 5, 6, 7, 8, 9, 10]]
    assert next(widening_groups(3, Range(1, 256))) == pytest.approx([2**k for k in range(9)])
    assert next(widening_groups(3, Range(0, 256))) == pytest.approx([32 * k for k in range(9)])


@pytest.mark.parametrize(("start", "root"), [(5, 7), (5, 3e5), (5, 1e-4), (5, -4000), (-2, 9), (0, -3e8)])
def test_a_root_is_found_however_far_it_is_from_the_start(start, root):
    found = root_of(Known(lambda x: 3 + math.asinh((x - root) / abs(root))), 3, start)
    assert found.x == pytest.approx(root, rel=1e-7)
    assert found.slope == pytest.approx(1 / abs(root), rel=1e-2)
    assert found.is_settled and not found.is_jump


def test_the_scan_goes_one_group_past_the_first_bracket():
    function = Known(lambda x: x)
    scanned(function, 1.2, 1)
    assert np.log(function.rough) == pytest.approx([0, -0.1, 0.1, -0.3, 0.3, -0.7, 0.7])


@pytest.mark.parametrize("slope", [0.5, -4])
def test_the_error_of_a_root_is_that_of_the_index_over_the_slope_and_is_its_scatter(slope):
    functions = [Known(lambda x: 3 + 7 * slope * math.log(x / 7), 0.003, seed) for seed in range(300)]
    roots = [root_of(function, 3, 10) for function in functions]
    assert np.median([root.error for root in roots]) == pytest.approx(0.003 / abs(slope), rel=0.07)
    misses = np.array([(root.x - 7) / root.error for root in roots])
    assert abs(misses.mean()) < 0.25
    assert misses.std() == pytest.approx(1, abs=0.17)
    assert np.mean([len(function.precise) for function in functions]) < 4.1
    assert np.mean([len(function.rough) for function in functions]) < 12


def test_the_last_step_is_unchecked_and_so_adds_a_fifth_of_itself_to_the_error():
    class Biased(Known):
        def index_at(self, x, rough):
            return Index(self.beta(x), 0.01)

    root = RootSearch(Biased(lambda x: 2 * x), 3, 1, None).from_guess(1.49, slope=2)
    assert root.x == pytest.approx(1.5)
    assert root.index_error == pytest.approx(math.hypot(0.01, 0.02 / 5))
    assert root.error == pytest.approx(root.index_error / 2)


def test_a_good_guess_needs_no_scan():
    function = Known(lambda x: x**2)
    root = RootSearch(function, 4, 1, None).from_guess(1.9, slope=3.5)
    assert root.x == pytest.approx(2, abs=1e-7)
    assert not function.rough and len(function.precise) <= 5


@pytest.mark.parametrize(("x", "slope"), [(1.7, 4), (1.99, 1.9), (1.99, 8.5), (1.99, -4), (-1, 4)])
def test_a_guess_that_is_far_off_in_value_or_slope_is_given_up(x, slope):
    function = Known(lambda x: x**2, is_valid=lambda x: x > 0)
    assert RootSearch(function, 4, 1, None).from_guess(x, slope) is None


def test_a_guess_is_not_followed_out_of_the_range():
    function = Known(lambda x: x)
    assert RootSearch(function, 3, 1, Range(0, 2.8)).from_guess(2.5, slope=1) is None
    assert max(function.precise) == 2.8


def test_a_root_just_inside_the_valid_values_is_found():
    function = Known(lambda x: 10 * x, is_valid=lambda x: x <= 1)
    assert root_of(function, 9.9999, 0.5).x == pytest.approx(0.99999)


def test_the_scan_turns_back_where_the_evidence_is_impossible_unless_it_was_given_a_range():
    function = Known(lambda x: x, is_possible=lambda x: not 1.3 < x < 2.1)
    assert not scanned(function, 3, 1).brackets()
    assert [x for x in function.rough if x > 1.2] == [math.exp(0.3)]
    assert root_of(function, 3.1, 1, Range(0, 4)).x == pytest.approx(3.1)


def test_a_peak_between_the_values_of_the_scan_is_climbed():
    search = scanned(Known(lambda x: 4 - 30 * (x - 2.3) ** 2), 3.99, 4, Range(0, 8))
    nearer, farther = search.brackets()
    assert farther.left.x < 2.3 - 3000**-0.5 < farther.right.x
    assert search.root_in(nearer).x == pytest.approx(2.3 + 3000**-0.5, abs=1e-5)


def test_a_response_that_is_best_at_an_end_is_not_climbed():
    function = Known(lambda x: (x - 3) ** 2 / 10)
    assert not scanned(function, 6, 4, Range(0, 8)).brackets()
    assert len(function.rough) == 9


@pytest.mark.parametrize("sign", [1, -1])
def test_a_jump_is_answered_on_its_safe_side(sign):
    function = Known(lambda x: INFINITE_INDEX if sign * (x - math.e) > 0 else 1)
    root = root_of(function, 3, 2)
    assert root.is_jump and root.slope == sign * math.inf
    assert 0 < sign * (root.x - math.e) <= root.error < 3e-9
    assert len(function.rough) < 42


def test_a_strongly_curved_response_takes_few_steps():
    function = Known(lambda x: min(x**12, 39))
    assert root_of(function, 3, 1, Range(0, 10.8)).x == pytest.approx(3 ** (1 / 12))
    assert len(function.rough) <= 9 + 10


def test_a_gap_in_the_valid_values_leaves_the_whole_bracket_as_the_error():
    function = Known(lambda x: x / 10, is_valid=lambda x: not 3.1 < x < 3.9)
    root = root_of(function, 0.35, 0, Range(0, 8))
    assert (root.x, root.error, root.is_settled) == (3, 1, False)


def test_false_position_aims_past_the_target_and_keeps_clear_of_the_ends():
    def fraction(left, right):
        return false_position(Bracket(Point(0, left, 0), Point(1, right, 0)), 3)

    assert fraction(2, 6) == pytest.approx(1.1 / 4)
    assert fraction(4, 0) == pytest.approx(1.1 / 4)
    assert fraction(0, 4) == pytest.approx(2.9 / 4)
    assert (fraction(2.99, 30), fraction(-30, 3.01)) == (0.02, 0.98)


@pytest.mark.parametrize(
    ("betas", "error", "turns"),
    [
        ([1, 3, 2.8], 0.02, True),
        ([1, 3, 2.87], 0.02, False),
        ([1, 3, 2.9, 2.8], 0.02, True),
        ([1, 3, 2.995], 0, False),
        ([1, 12, 9], 0, False),
        ([1, 12, 7], 0, True),
        ([3, 2, 1], 0, False),
    ],
)
def test_a_turn_must_stand_clear_of_the_noise(betas, error, turns):
    assert rises_and_falls([Point(x, beta, error) for x, beta in enumerate(betas)]) == turns
