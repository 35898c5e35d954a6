"""Where the solver is run: the first design, the far points of a test, the next batch, and the budget."""

import math

import numpy as np
import pytest

from reliab_cli.methods.settings import Settings
from reliab_cli.methods.surrogate.designs import far_design, first_design, scattered_points
from reliab_cli.methods.surrogate.experiment import Experiment, KeptRunsAdopted, active_coordinates
from reliab_cli.methods.surrogate.replay import Replay
from reliab_cli.methods.surrogate.selection import after_run, most_informative, next_runs, variance_reductions
from reliab_cli.probability.distributions import Normal
from reliab_cli.probability.estimate import Sample
from reliab_cli.probability.evidence import Evidence
from reliab_cli.probability.inputs import Clock
from reliab_cli.probability.joint import Extended, Joint
from reliab_cli.probability.problem import Problem

STANDARD = Normal(0.0, 1.0)


def problem_in(joint):
    return Problem(joint, lambda values: 1.0, str)


def bell(x):
    return np.exp(-((x - x.T) ** 2))


def given_runs(covariance, runs):
    noisy = covariance[np.ix_(runs, runs)] + 0.02 * np.eye(len(runs))
    return covariance - covariance[:, runs] @ np.linalg.solve(noisy, covariance[runs])


def test_the_first_design_has_the_centre_scattered_points_and_both_ends_of_each_axis():
    design = first_design(scattered_points(3, np.random.default_rng(1)))
    assert design.shape == (3, 1 + 7 + 6)
    assert not design[:, 0].any()
    assert design[:, -6:].tolist() == (4 * np.hstack([np.eye(3), -np.eye(3)])).tolist()


def test_the_scattered_points_widen_from_the_body_to_the_tails():
    sds = scattered_points(1000, np.random.default_rng(1)).std(axis=0)
    assert sds / np.linspace(0.7, 2.2, sds.size) == pytest.approx(1, abs=0.11)


@pytest.mark.parametrize(("dimension", "least_share"), [(2, 0.99), (4, 0.98)])
def test_a_far_point_lies_beyond_nearly_every_plane_within_the_radius(dimension, least_share):
    rng = np.random.default_rng(1)
    normals = rng.standard_normal((200, dimension))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    designs = np.array([far_design(dimension, 4, rng) for _ in range(50)])
    assert np.mean((normals @ designs).max(axis=2) > 3.9) > least_share
    assert np.abs(designs).max() <= 5


def test_far_points_come_in_orthogonal_opposite_pairs_and_the_rest_fill_the_distances_within():
    rng, radius = np.random.default_rng(1), 0.1  # So small that nothing is clipped.
    ends, opposites, _ = np.split(far_design(8, radius, rng), [10, 20], axis=1)
    assert opposites == pytest.approx(-ends)
    lengths = np.linalg.norm(ends, axis=0)
    assert lengths / (radius * math.sqrt(8)) == pytest.approx(0.975, abs=0.125)
    assert ends[:, :8].T @ ends[:, :8] == pytest.approx(np.diag(lengths[:8] ** 2))

    inner = np.array([far_design(6, 3, rng)[:, 20:] for _ in range(50)])
    distances = np.linalg.norm(inner, axis=1) / math.sqrt(3**2 + 5)
    assert distances.shape == (50, 9)
    assert (distances.min(), distances.max()) == pytest.approx((0.4, 1.1), abs=0.02)


def test_a_run_leaves_the_conditional_covariance_and_takes_away_the_rest_of_its_trace():
    covariance = 0.8 * bell(np.array([[0], [0.3], [1], [2.5]]))
    assert after_run(after_run(covariance, 2), 0) == pytest.approx(given_runs(covariance, [0, 2]))
    taken = [np.trace(covariance - given_runs(covariance, [run])) for run in range(4)]
    assert variance_reductions(covariance) == pytest.approx(taken)


def test_a_batch_takes_the_middle_of_each_cluster_from_the_largest_down():
    x = np.array([[20], [9.6], [10], [10.4], [-0.4], [-0.2], [0], [0.2], [0.4]])
    assert most_informative(x, [bell(x)], 3) == [6, 2, 0]


def test_the_choice_serves_every_output():
    x = np.arange(3.0)[:, None]
    assert most_informative(x, [np.diag([1, 0.7, 0]), np.diag([0, 0.7, 1])], 1) == [1]


def test_no_point_is_chosen_twice_while_others_are_left():
    x = np.array([[1, 5], [1, 5], [1, 6]])
    assert most_informative(x, [np.diag([1, 0.9, 0])], 2) == [0, 2]


def test_the_next_runs_go_to_each_region_that_has_weight(hidden):
    surrogate, problem = hidden(lambda x, y: math.sin(2 * x) + math.sin(2 * y))
    rng = np.random.default_rng(1)
    surrogate.run(rng.uniform(-2, 2, (20, 2)))
    u = np.array([[3, 3.01, -3, 0], [0, 0, 0, 9], [1, 1, 1, 1]])
    chosen = next_runs(surrogate, problem, Sample(u, np.array([1, 1, 0.5, 0])), 2, rng)
    assert chosen[0] == pytest.approx([3, -3], abs=0.02)


def test_only_coordinates_that_move_the_solvers_inputs_are_active(surrogate_of):
    problem = problem_in(Joint({"fixed": 1.0, **dict.fromkeys("abcd", STANDARD)}, {("a", "d"): 0.5}))
    assert active_coordinates(surrogate_of(max, {"fixed": 1.0, "c": 1.0}), problem).tolist() == [2]
    assert active_coordinates(surrogate_of(max, {"d": 1.0}), problem).tolist() == [0, 3]
    assert active_coordinates(surrogate_of(max, {"fixed": 1.0}), problem).tolist() == []


def test_a_design_leaves_other_variables_at_their_medians_and_draws_the_age(surrogate_of):
    joint = Joint(dict.fromkeys("abc", STANDARD), {})
    experiment = Experiment(surrogate_of(max, {"b": 1.0}), problem_in(joint), None, Settings())
    u = experiment.embedded(np.full((1, 400), 7.0), problem_in(Extended(joint, 1, joint.at)))
    assert (u[:3].T == [0, 7, 0]).all()
    assert u[3].std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("variables", "most", "budget"), [(2, None, 400), (2, 50, 50), (70, 9999, 450)])
def test_the_budget_grows_with_very_many_variables(surrogate_of, variables, most, budget):
    names = [f"x{i}" for i in range(variables)]
    problem = problem_in(Joint(dict.fromkeys(names, STANDARD), {}))
    surrogate = surrogate_of(max, dict.fromkeys(names, 1.0))
    assert Experiment(surrogate, problem, None, Settings(max_evaluations=most)).budget == budget


def test_only_new_defined_points_are_asked_for_and_only_within_the_budget(hidden):
    surrogate, problem = hidden(max, earlier={(1, 1): (1,)})
    experiment = Experiment(surrogate, problem, None, Settings(max_evaluations=3))
    surrogate.run(np.zeros((1, 2)))
    u = np.array([[0, 1, 2, 2, np.nan, 3, 4]] * 2)
    assert (experiment.used, experiment.left) == (1, 2)
    assert experiment.new_points(problem, u).tolist() == [[2, 2], [3, 3]]


def test_each_point_is_also_run_at_the_times_of_the_evidence(surrogate_of):
    problem = problem_in(Joint({"x": STANDARD, "age": 30.0}, {}, clock=Clock("age", 1.0)))
    surrogate = surrogate_of(max, {"x": 1.0, "age": 1.0})
    experiment = Experiment(surrogate, problem, Evidence(solved_at=(-10.0,)), Settings())
    assert experiment.new_points(problem, np.array([[1, 2.0]])).tolist() == [
        [1, 30],
        [1, 20],
        [2, 30],
        [2, 20],
    ]


def test_kept_runs_are_not_adopted_for_points_at_the_end_of_the_budget(hidden):
    surrogate, problem = hidden(max, replay=Replay({(5.0, 5.0): (5.0,)}, [True, True]))
    u = np.ones((2, 1))
    assert len(Experiment(surrogate, problem, None, Settings(max_evaluations=1)).new_points(problem, u)) == 1
    with pytest.raises(KeptRunsAdopted):
        Experiment(surrogate, problem, None, Settings(max_evaluations=2)).new_points(problem, u)
