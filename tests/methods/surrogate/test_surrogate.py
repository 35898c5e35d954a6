"""The surrogate that the formulas call: its units, its runs, its errors, and the runs that it replays."""

import math

import numpy as np
import pytest

from reliab_cli.methods.surrogate.replay import Replay, digits_in, last_place
from reliab_cli.methods.surrogate.surrogate import TrackRecord, error_key, runs_to_fit

X = np.random.default_rng(1).uniform(-3, 3, (12, 2))


def test_the_solver_works_in_the_users_units_and_the_surrogate_in_the_models(surrogate_of):
    surrogate = surrogate_of(lambda a, b: (a + b, a - b), {"a": 1000.0, "b": 0.5}, {"sum": 10.0, "gap": 2.0})
    assert surrogate.run(np.array([[3000, 1.0]])).tolist() == [[50, 2]]
    assert surrogate.runs == {(3, 2): (5, 1)}
    surrogate.run(X * [1000, 0.5])
    found = surrogate({"a": np.array([1000, -2000.0]), "b": 1.0})
    assert found["sum"] == pytest.approx([30, 0], abs=0.01)
    assert found["gap"] == pytest.approx([-2, -8], abs=0.01)


def test_a_point_with_an_undefined_input_is_not_run(hidden):
    surrogate, _ = hidden(lambda x, y: x + y)
    assert surrogate.run(np.array([[np.nan, 1], [1, 2]])).ravel() == pytest.approx([np.nan, 3], nan_ok=True)
    assert list(surrogate.runs) == [(1, 2)]


def test_a_real_call_runs_the_solver_and_the_surrogate_then_learns_from_it(hidden):
    surrogate, _ = hidden(lambda x, y: abs(x) - y)
    surrogate.run(X)
    point, state = {"x": 9.0, "y": 0.0}, surrogate.state
    assert abs(surrogate(point)["g"] - 9) > 0.5
    assert surrogate.regressions is surrogate.regressions
    with surrogate.real():
        assert surrogate.state != state
        assert surrogate(point)["g"] == 9
    assert surrogate.state != state
    assert surrogate(point)["g"] == pytest.approx(9, abs=0.2)
    surrogate({"x": 5.0, "y": 0.0})
    assert len(surrogate.runs) == len(X) + 1


def test_an_error_moves_only_its_own_output_by_the_corrected_standard_deviation(hidden):
    surrogate, _ = hidden(lambda x, y: (math.sin(x), math.sin(y)), outputs={"a": 1.0, "b": 1.0})
    surrogate.run(X)
    surrogate.record.add(np.array([[3.0, 2.0]]))
    point = {"x": 4.0, "y": 4.0}
    mean, sd = surrogate.regressions[1].predict(np.array([[4.0, 4]]))
    moved = surrogate({**point, error_key(1): -1.5})
    assert moved["a"] == surrogate(point)["a"]
    assert moved["b"] == pytest.approx(mean - 1.5 * 2 * sd)


def test_new_runs_are_compared_with_the_fit_from_before_them(hidden):
    surrogate, _ = hidden(lambda x, y: math.sin(x) + y)
    surrogate.run(X)
    new = np.array([[5.0, 1], [-6, 0]])
    mean, sd = surrogate.regressions[0].predict(new)
    residuals = surrogate.run_and_compare(new, least_sd=0)
    assert residuals == pytest.approx(((np.sin(new[:, 0]) + new[:, 1] - mean) / sd)[:, None])


@pytest.mark.parametrize(
    ("residuals", "is_rough", "factor"),
    [
        ([], False, 1),
        ([0.1, -0.2], False, 1),
        ([0.1, -0.2], True, 1.5),
        ([-2], False, 2),
        ([3, -4], True, math.sqrt(12.5)),
        ([9, 9], False, 4),
        ([-1000, *[0] * 11], False, math.sqrt(100 / 12)),
        ([-1000, *[0] * 12], False, 1),
    ],
)
def test_the_standard_deviation_is_widened_by_the_root_mean_square_of_late_residuals(
    residuals, is_rough, factor
):
    record = TrackRecord(outputs=1)
    record.is_rough = is_rough
    for residual in residuals:
        record.add(np.array([[residual]]))
    assert record.sd_factors == pytest.approx([factor])


def test_a_fixed_input_is_within_the_runs_up_to_rounding(surrogate_of):
    surrogate = surrogate_of(max, {"a": 1.0, "b": 0.1}, earlier={(7, -3): (0,), (9, 3): (0,)})
    assert all(surrogate.is_within_runs({"b": b, "other": 99}) for b in (-0.3 - 1e-14, 0, 0.3 + 1e-14))
    assert not any(surrogate.is_within_runs({"a": 8, "b": b}) for b in (-0.30001, 0.30001))


def test_of_too_many_runs_the_latest_are_all_fitted_and_the_rest_evenly():
    assert runs_to_fit(700).tolist() == list(range(700))
    fitted = runs_to_fit(1049)
    assert fitted[350:].tolist() == list(range(699, 1049))
    assert fitted[:350].tolist() == list(range(0, 699, 2))


@pytest.mark.parametrize(("number", "digits"), [(1200, 2), (-0.00305, 3), (1.25e-30, 3), (0.1 + 0.2, 17)])
def test_a_numbers_digits_leave_out_its_zeros_and_exponent(number, digits):
    assert digits_in(number) == digits


def test_the_last_place_is_at_most_the_fourteenth():
    found = last_place(np.array([-1234.5, 0.025, 7]), np.array([5, 2, 17]))
    assert found == pytest.approx([0.1, 0.001, 1e-13], rel=1e-9, abs=0)


def rounded_runs():
    """A drawn input of three digits with an interquartile range of 40, a count, and a fixed input."""
    return {(100.0 + 5 * i + 1, i % 2, 2.5): (i,) for i in range(17)}


def test_a_rounded_run_stands_for_a_point_within_its_rounding_and_a_little_drift():
    replay = Replay(rounded_runs(), is_drawn=[True, True, False])
    assert replay.digits == 3
    assert replay.as_kept([(106.539, 1, 2.500004), (110.461, 0, 2.5)]) == [(106, 1, 2.5), (111, 0, 2.5)]
    others = [(106.541, 1, 2.5), (106, 1.0001, 2.5), (106, 1, 2.50001), (math.inf, 1, 2.5)]
    assert replay.as_kept(others) == others


def test_kept_runs_are_adopted_only_once_the_study_parts_from_them(surrogate_of):
    kept = rounded_runs()
    first, second, *_ = kept
    surrogate = surrogate_of(max, dict.fromkeys("abc", 1.0), replay=Replay(kept, [True, True, False]))
    assert not surrogate.adopt_kept_runs([first, second])
    assert not surrogate.adopt_kept_runs([*kept, (0, 0, 0)])
    assert surrogate.runs == {}
    assert surrogate.adopt_kept_runs([first, (0, 0, 0)])
    assert surrogate.runs == kept
    assert not surrogate.adopt_kept_runs([(0, 0, 0)])
