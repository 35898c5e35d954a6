"""The formulas of the 1970 gate, the column and the road, against their sources' own equations."""

import math

import numpy as np
import pytest
from helpers import case_of, problem_of
from scipy import integrate, optimize, stats

from reliab_cli.models import column, stopping, tainter


@pytest.fixture(autouse=True)
def quiet_arithmetic():
    with np.errstate(all="ignore"):  # As the commands run.
        yield


def text(model, inputs, more=""):
    return f"model: {model}\nvariables:\n" + "".join(f"  {k}: {v}\n" for k, v in inputs.items()) + more


GATE = {
    "depth": [20, 24, 30], "inertia": [0.06, 0.13, 0.07], "modulus": 2.5e6, "length": 20,
    "unit_weight": 62.4, "width": 1.5, "dynamic_sd": 0.01, "B": 0.5, "D": 0.05,
}  # fmt: skip
SHARES = np.array([0.2 * 4.2, 4.9 * 0.5, 5.7 * 0.3]) / 8  # The paper's eqs. 1 to 3, for these depths.


def arm_of(**changes):
    return tainter.Arm(case_of(text("tainter", GATE | changes)))


def test_the_static_shares_are_the_papers():
    assert tainter.static_shares(np.array([20.0, 24, 30])) == pytest.approx(SHARES)


def test_the_dynamic_variance_and_correlation_fall_linearly_with_depth():
    arm = arm_of()
    assert np.square(arm.dynamic_sds) == pytest.approx([1e-4, 0.8e-4, 0.5e-4])
    assert list(arm.correlations.values()) == pytest.approx([0.8, 0.5, 0.7])


@pytest.mark.parametrize("u", [0.03, 0.033, 1, 3, 4])
def test_a_struts_end_stiffness_is_a_beam_columns_in_compression_and_tension(u):
    truth = [u**2 / (1 - u / math.tan(u)), u**2 / (u / math.tanh(u) - 1)]
    stiffness, greatest_u = tainter.end_stiffness(np.array([[u**2, -(u**2)]]))
    assert stiffness[0] == pytest.approx(truth, rel=1e-10)
    assert greatest_u == pytest.approx([u, 0])
    assert tainter.end_stiffness(np.array([[u**2]]))[0] == pytest.approx(truth[0], rel=1e-10)


def test_the_exact_margin_falls_without_a_jump_from_1_through_the_pole():
    assert math.tan(tainter.POLE) == pytest.approx(tainter.POLE, rel=1e-13)
    u = np.array([0, math.pi, tainter.POLE - 1e-9, tainter.POLE + 1e-9, tainter.POLE + 2])
    margins = tainter.exact_margin(np.array([u**2, u**2]), np.array([[1.0], [2.0]]))
    assert margins == pytest.approx([1, 0, -1, -1, -3], abs=1e-7)


def test_the_critical_loads_are_the_root_of_eq_26_and_the_value_of_eq_28():
    inertia = np.array([1.0, 5.0, 0.4])
    arrays = (SHARES / inertia)[:, None], inertia[:, None]

    def eq_26(load):
        u = np.sqrt(load * SHARES / inertia)
        return np.sum(SHARES / (u / np.tan(u) - 1))

    lowest_euler_load = math.pi**2 * (inertia / SHARES).min()
    root = optimize.brentq(eq_26, lowest_euler_load, 2.04 * lowest_euler_load, xtol=1e-13)
    eq_28 = math.pi**2 * inertia[0] * (SHARES.sum() / (np.sqrt(inertia[0] / inertia) @ SHARES**1.5)) ** 2
    assert tainter.critical_factor(*arrays, "exact") == pytest.approx(root, rel=1e-11)
    assert tainter.critical_factor(*arrays, "approximate") == pytest.approx(eq_28, rel=1e-11)


def test_an_arm_with_no_strut_in_compression_never_buckles():
    assert tainter.critical_factor(-np.ones((2, 1)), np.ones((2, 1)), "exact") == np.inf


def test_the_exact_margin_stands_in_for_the_approximate_one_only_in_tension():
    u_squared = np.array([[4.0, 4.0], [4.0, -1.0]])
    margins = tainter.approximate_margin(u_squared, np.ones((2, 1)))
    assert margins == pytest.approx([1 - 2 / math.pi, tainter.exact_margin(u_squared, np.ones((2, 1)))[1]])


@pytest.mark.parametrize(("sd", "scale"), [(0.01, 1), ("{dist: lognormal, mean: 0.005, cov: 0.1}", 2)])
def test_a_struts_force_is_the_sum_of_its_shares_of_the_water_load(sd, scale):
    arm = arm_of(dynamic_mean=0.03, dynamic_sd=sd)
    dynamic = np.array([0.01, -0.02, 0.04])
    values = arm.means | dict(zip(arm.dynamic_names, dynamic[:, None])) | {"dynamic_sd": 0.01}
    forces = (SHARES + 0.03 + scale * dynamic) * 62.4 * 1.5 * 20**2
    assert arm.loading(values)[0][:, 0] == pytest.approx(forces * 20**2 / (2.5e6 * np.array(GATE["inertia"])))


@pytest.mark.parametrize(
    ("drawn", "margin"),
    [({"modulus": -1.0}, -np.inf), ({"inertia.2": 0.0}, -np.inf), ({"depth.2": 19.0}, np.nan)],
)
def test_no_rigidity_is_a_failure_and_depths_out_of_order_are_undefined(drawn, margin):
    arm = arm_of(modulus="{dist: normal, mean: 2.5e6, cov: 0.1}")
    values = arm.means | dict.fromkeys(arm.dynamic_names, np.zeros(1)) | drawn
    assert arm.margin(values) == pytest.approx([margin], nan_ok=True)


def test_the_static_safety_factor_is_the_critical_load_of_eq_28_over_the_water_load():
    case = case_of(text("tainter", GATE, "options: {criterion: approximate}\n"))
    inertia = np.array(GATE["inertia"])
    critical = math.pi**2 * 2.5e6 / 20**2 * (SHARES.sum() / (SHARES**1.5 @ inertia**-0.5)) ** 2
    load = 62.4 * 1.5 * 20**2
    _, static = tainter.TAINTER.facts(case, 0)
    assert static.rows[0] == pytest.approx((load, critical, critical / load))


def test_rare_tension_is_the_sum_over_the_struts():
    truth = stats.norm.sf((SHARES + 0.01) / (0.03 * np.sqrt([1, 0.8, 0.5]))).sum()
    assert tainter.tension_probability(arm_of(dynamic_sd=0.03, dynamic_mean=0.01)) == pytest.approx(truth)


def test_frequent_tension_is_counted_once_though_the_correlation_matrix_is_singular():
    found = tainter.tension_probability(arm_of(dynamic_sd=0.2, B=1, D=0))
    assert found == pytest.approx(stats.norm.sf(SHARES.min() / 0.2), abs=0.0042)


COLUMN = {"modulus": 3.0, "inertia": 8.0, "length": 2.0}  # E I / l^3 is 3, and E I / l^2 is 6.


def test_the_columns_modes_change_at_the_papers_stiffnesses():
    a, c = column.boundaries(COLUMN)
    assert [a, c] == pytest.approx([3 * 8 * 1.8365972**2, 3 * 24 * math.pi**2])
    springs = np.array([0.99 * a, 1.01 * a, 0.99 * c, 1.01 * c])
    assert list(column.governing(COLUMN | {"spring": springs}).argmax(axis=0)) == [0, 1, 1, 2]


def test_newtons_method_reaches_the_symmetric_root_over_its_whole_range():
    stiffness = np.linspace(column.SWAY_ENDS, column.SYMMETRIC_ENDS, 500)
    u = np.sqrt(column.symmetric_load(stiffness, exact=True)) / 2
    assert np.tan(u) / u - 1 == pytest.approx(-24 * u**2 / stiffness, rel=1e-13)
    assert u[[0, -1]] == pytest.approx([1.8365972, math.pi])


def test_the_approximate_capacity_is_the_sway_line_then_the_chord_then_the_euler_load():
    a, c = column.boundaries(COLUMN)
    springs = np.linspace(-10, 1.2 * c, 50)
    truth = np.interp(springs, [0, a, c], [0, a, 6 * 4 * math.pi**2])
    assert column.capacity(COLUMN | {"spring": springs}, exact=False) == pytest.approx(truth)


@pytest.mark.parametrize(("rho", "load"), [(0, 20), (0.6, 20), (-0.6, 45), (1, 20), (-1, 20)])
def test_in_sway_the_columns_integral_is_that_of_a_difference_of_normals(rho, load):
    """The capacity K l / 2 is K itself, and a is 13 standard deviations above its mean."""
    inputs = {"spring": "{dist: normal, mean: 40, sd: 3}", "load": f"{{dist: normal, mean: {load}, sd: 8}}"}
    case = text("column", COLUMN | inputs, f"correlation:\n  - [spring, load, {rho}]\n")
    found = problem_of(case).shortcuts.integral()
    truth = stats.norm.sf((40 - load) / math.sqrt(9 + 64 - 48 * rho))
    assert found.pf == pytest.approx(truth, rel=1e-6)
    assert abs(found.pf - truth) <= 4 * found.std_error < 1e-6 * truth


def test_each_modes_failure_and_survival_are_the_papers_integrals():
    inputs = {"spring": "{dist: normal, mean: 400, sd: 200}", "load": "{dist: normal, mean: 150, sd: 50}"}
    case = text("column", COLUMN | inputs, "options: {criterion: approximate}\n")
    a, c = column.boundaries(COLUMN)

    def failing(k):
        holds = np.interp(k, [0, a, c], [0, a, 24 * math.pi**2])
        return stats.norm.pdf(k, 400, 200) * stats.norm.sf(holds, 150, 50)

    def over(low, high):
        return integrate.fixed_quad(failing, low, high, n=60)[0]

    failures = np.array([over(-1600, 0) + over(0, a), over(a, c), over(c, 2400)])
    governs = np.diff(stats.norm.cdf([-np.inf, a, c, np.inf], 400, 200))
    modes = problem_of(case).shortcuts.integral().modes
    assert [mode.pf for mode in modes] == pytest.approx(failures, rel=1e-6)
    assert [mode.survival for mode in modes] == pytest.approx(governs - failures, rel=1e-6)


def test_the_columns_margin_and_its_smooth_pieces_are_capacity_less_load():
    problem = problem_of(text("column", COLUMN | {"spring": "{dist: normal, mean: 40, sd: 5}", "load": 27}))
    a, c = column.boundaries(COLUMN)
    values = COLUMN | {"spring": np.array([a, c]), "load": 27.0}
    sway, symmetric, _, past_a, past_c = problem.split().pieces(values)
    margins = [a - 27, 24 * math.pi**2 - 27]
    assert problem.margin(values) == pytest.approx(margins)
    assert symmetric == pytest.approx(margins)
    assert sway == pytest.approx([a - 27, c - 27])
    assert [past_a[0], past_c[1]] == pytest.approx([0, 0], abs=1e-10)


def test_a_fixed_load_fails_the_column_where_the_spring_is_too_soft():
    case = text("column", COLUMN | {"spring": "{dist: normal, mean: 40, sd: 5}", "load": 27})
    assert problem_of(case).shortcuts.integral().pf == pytest.approx(stats.norm.cdf(-2.6), rel=1e-6)


def test_the_stopping_distance_is_the_reaction_distance_and_the_braking_distance():
    values = {"speed": 80.0, "reaction_time": 2.5, "friction": 0.35, "grade": np.array([-0.05, -0.35, -0.4])}
    assert stopping.needed(values) == pytest.approx([55.6 + 6400 / 76.2, np.inf, np.inf])


def test_the_stopping_percentiles_are_those_of_the_only_random_input():
    inputs = {"speed": 80, "reaction_time": "{dist: normal, mean: 2.5, sd: 0.4}", "friction": 0.3}
    (facts,) = stopping.STOPPING.facts(case_of(text("stopping", inputs | {"sight_distance": 150})), 1)
    times = stats.norm.ppf([0.5, 0.85, 0.95, 0.99, 0.999], 2.5, 0.4)
    assert facts.rows[0] == pytest.approx([150, *(22.24 * times + 6400 / 76.2)], abs=1.3)
