"""The map from standard normal coordinates to the inputs, and the cut sets that steps add."""

import numpy as np
import pytest
from helpers import case_of, problem_of
from scipy import stats

from reliab_cli.probability.events import Event, failing_with
from reliab_cli.probability.evidence import Evidence
from reliab_cli.probability.joint import Extended
from reliab_cli.probability.streams import Branch, Use, branched, stream
from reliab_cli.probability.structure import Structure

CASE = """
variables:
  age: 10
  load: {dist: normal, mean: 3, sd: 2}
  strength: {dist: normal, mean: 10, sd: 1}
  gust: {dist: normal, mean: load, sd: 1}
  wear: {dist: normal, mean: 0.1 * age, sd: 0.5}
correlation: [[strength, load, 0.6]]
per_event: [load]
time: age
limit_state: strength - wear - gust
"""


@pytest.fixture
def joint():
    return case_of(CASE).joint()


def test_time_invariant_variables_come_first_and_what_depends_on_a_load_is_renewed(joint):
    assert list(joint.variables) == ["strength", "wear", "load", "gust"]
    assert (joint.time_invariant, joint.dimension, joint.renewed) == (2, 4, {"load", "gust"})


def test_the_inputs_follow_the_cholesky_factor_and_their_parents(joint):
    values = joint.at(np.array([[1.0], [2.0], [-1.0], [0.5]]))
    load = 3 + 2 * (0.6 * 1 - 0.8 * 1)
    found = [values[name][0] for name in joint.variables]
    assert found == pytest.approx([11, 1 + 2 * 0.5, load, load + 0.5])
    assert joint.later(values, 20)["wear"] == pytest.approx(3 + 2 * 0.5)
    assert joint.at_time_invariant(np.array([[1.0], [0.0]]))["load"] == pytest.approx(3 + 2 * 0.6)


def test_plain_draws_have_the_stated_means_and_covariances(joint):
    values = joint.draw(stream(1, Use.TRIALS), 100_000)
    table = np.array([values[name] for name in joint.variables])
    covariance = [[1, 0, 1.2, 1.2], [0, 0.25, 0, 0], [1.2, 0, 4, 4], [1.2, 0, 4, 5]]
    assert table.mean(axis=1) == pytest.approx([10, 1, 3, 3], abs=0.03)
    assert np.cov(table) == pytest.approx(np.array(covariance), abs=0.09)


@pytest.mark.parametrize("text", [CASE, CASE.replace("0.6]]", "0]]")])
def test_pairs_of_structures_and_events_are_the_same_as_whole_points(text):
    joint = case_of(text).joint()
    structures, events = np.split(np.random.default_rng(1).standard_normal((4, 3)), 2)
    which = np.array([[2, 0], [1, 1], [0, 2]])
    years = np.arange(6.0)
    whole = joint.later(joint.at(np.vstack([structures.repeat(2, axis=1), events[:, which.ravel()]])), years)
    pairs = joint.at_pairs(structures, events, which, years)
    for name in (*joint.variables, "age"):
        assert pairs[name] == pytest.approx(whole[name])


def test_like_variables_keep_their_own_coordinates_however_they_are_batched():
    lines = "".join(f"  x{i}: {{dist: gumbel, mean: 5, sd: 1}}\n" for i in range(5))
    joint = case_of(f"variables:\n{lines}limit_state: x0 + x1 + x2 + x3 + x4").joint()
    u = np.random.default_rng(2).standard_normal((5, 8000))
    scale = np.sqrt(6) / np.pi
    truth = stats.gumbel_r(5 - np.euler_gamma * scale, scale).ppf(stats.norm.cdf(u))
    values = joint.at(u)
    assert np.allclose([values[f"x{i}"] for i in range(5)], truth)


def test_a_like_case_reuses_only_the_values_of_unchanged_variables():
    text = "variables:\n  a: {dist: normal, mean: %s, sd: 1}\n  b: {dist: normal, mean: 0, sd: 2}\n  k: %s\n"
    first, second = (case_of(text % pair + "limit_state: k + a + b").joint() for pair in ((1, 1), (4, 7)))
    u = np.ones((2, 1))
    known = first.at(u)
    values = second.at_like(u, first, known)
    assert (values["a"][0], values["k"]) == (5, 7)
    assert values["b"] is known["b"]


def test_an_extended_joint_draws_its_extra_coordinates(joint):
    extended = Extended(joint, 2, lambda u: {"u": u})
    assert extended.draw(stream(0, Use.TRIALS), 3)["u"].shape == (6, 3)


STEPPED = """
variables:
  grade: {dist: discrete, values: [1, 2, 3], probabilities: [0.1, 0.7, 0.2]}
  x: {dist: normal, mean: 0, sd: 1}
limit_states: {weak: grade - x, other: 9 + x}
system: series
"""


def test_each_step_adds_a_cut_set_for_the_modes_that_its_variable_moves():
    problem = problem_of(STEPPED)
    structure = problem.structure
    # The nearer step comes first. Beside the steps stand the whole margin, and then the two modes.
    assert structure.cuts == [(3,), (4,), (0, 3), (1, 3)]
    scores = np.array([-2.0, 0.0, 2.0])
    above, below, *_ = structure.pieces(problem.joint.at(np.array([scores, np.zeros(3)])))
    assert above == pytest.approx(stats.norm.isf(0.2) - scores, abs=0.006)
    assert below == pytest.approx(scores - stats.norm.ppf(0.1), abs=0.006)
    assert above[1] > stats.norm.isf(0.2) + 1e-3  # A design point there lies past the step, and not on it.


@pytest.mark.parametrize(("values", "added"), [(25, 24), (40, 39), (121, 20)])
def test_many_steps_share_the_whole_margin_and_very_many_are_thinned(values, added):
    listed = f"values: {list(range(1, values + 1))}, probabilities: {[1 / values] * values}"
    problem = problem_of(f"variables:\n  n: {{dist: discrete, {listed}}}\nlimit_state: n - 1.5")
    cuts = problem.structure.cuts[len(problem.stated_structure().cuts) :]
    assert len(cuts) == added
    assert {cut[1] for cut in cuts} == {
        added if added > 24 else added + 1
    }  # The whole margin, or its one piece.
    point = problem.joint.at(np.array([[-3.0]]))
    assert problem.structure.pieces(point)[cuts[0][1]] == pytest.approx(-0.5)


def test_only_independent_measured_variables_with_few_values_are_stratified():
    def discrete(count):
        return f"{{dist: discrete, values: {list(range(count))}, probabilities: {[1 / count] * count}}}"

    sizes = {"a": 4, "linked": 2, "unmeasured": 2, "many": 17, "fits": 16}
    lines = "".join(f"  {name}: {discrete(count)}\n" for name, count in sizes.items())
    joint = case_of(
        f"variables:\n{lines}correlation: [[a, linked, 0.3]]\nlimit_state: {'+'.join(sizes)}"
    ).joint()
    inputs = set(sizes) - {"unmeasured"}
    assert Evidence(misfits=lambda _: [], inputs=inputs).stratified(joint) == ["a", "fits"]
    assert Evidence(inputs=inputs).stratified(joint) == []


def test_failure_with_an_event_pairs_every_cut_set_of_one_with_every_one_of_the_other():
    problem = problem_of("variables: {x: {dist: normal, mean: 0, sd: 1}}\nlimit_state: min(1 - x, 2 + x)")
    event = Event(lambda values: 3 - values["x"], Structure(lambda values: [3 - values["x"]], [(0,)]))
    both = failing_with(problem, event)
    values = problem.joint.at(np.array([[-5.0, 2.0, 4.0]]))
    assert both.margin(values).tolist() == [8, 1, -1]
    pieces = both.structure.pieces(values)
    cuts = [[pieces[piece].tolist() for piece in cut] for cut in both.structure.cuts]
    assert cuts == [[[6, -1, -3], [8, 1, -1]], [[-3, 4, 6], [8, 1, -1]]]


def test_no_two_uses_blocks_or_branches_share_their_random_numbers():
    seeds = [7, *(branched(7, branch) for branch in Branch), branched(7, Branch.PARALLEL_PART, 2)]
    seeds += [branched(branched(7, Branch.CONFIRMATION), Branch.EVIDENCE)]
    firsts = [stream(seed, use, block).random() for seed in seeds for use in Use for block in (0, 1)]
    assert len(set(firsts)) == len(firsts)
    assert stream(7, Use.TRIALS, 0).random() == firsts[0]


def test_a_like_case_reuses_nothing_if_either_has_a_dependent_variable():
    text = "variables:\n  a: {dist: normal, mean: 3, sd: 1}\n  b: {dist: normal, mean: %s, sd: 1}\n"
    plain, dependent = (case_of(text % mean + "limit_state: a + b").joint() for mean in (0, "a"))
    u = np.ones((2, 1))
    assert dependent.at_like(u, plain, plain.at(u))["b"] == pytest.approx([5])
    assert plain.at_like(u, dependent, dependent.at(u))["b"] == pytest.approx([1])
