"""The built-in models against finite elements and quadrature that share no code with them."""

import math

import numpy as np
import pytest
from helpers import assert_holds, reliab, result
from scipy import integrate, linalg, optimize, stats

from reliab_cli.models.tainter import critical_factor, exact_margin

ELEMENTS = 16


def member(rigidity, length):
    """The bending and geometric stiffness of a beam, in each node's deflection and rotation."""
    h = length / ELEMENTS
    scale = np.outer([1, h, 1, h], [1, h, 1, h])
    bend = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * scale
    lean = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) * scale
    bending, geometric = np.zeros((2, 2 * ELEMENTS + 2, 2 * ELEMENTS + 2))
    for i in range(0, 2 * ELEMENTS, 2):
        bending[i : i + 4, i : i + 4] += rigidity / h**3 * bend
        geometric[i : i + 4, i : i + 4] += lean / (30 * h)
    return bending, geometric


def buckling_factor(bending, geometric):
    return 1 / linalg.eigh(geometric, bending, eigvals_only=True)[-1]


def arm_factor(forces, rigidities, length):
    """Struts held sideways at both ends, which share the rotation of their first."""
    free = [i for i in range(1, 2 * ELEMENTS + 2) if i != 2 * ELEMENTS]
    own = len(free) - 1
    matrices = np.zeros((2, 1 + own * len(forces), 1 + own * len(forces)))
    for i, (force, rigidity) in enumerate(zip(forces, rigidities)):
        places = [0, *range(1 + i * own, 1 + (i + 1) * own)]
        for whole, part, factor in zip(matrices, member(rigidity, length), (1, force)):
            whole[np.ix_(places, places)] += factor * part[np.ix_(free, free)]
    return buckling_factor(*matrices)


@pytest.mark.parametrize("seed", range(12))
def test_the_arm_buckles_where_finite_elements_say_even_with_struts_in_tension(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 7)
    inertia, forces = rng.uniform(0.2, 3, count), np.append(2, rng.uniform(-1.5, 3, count - 1))
    squeeze, truth = (forces / inertia)[:, None], arm_factor(forces, inertia, 1.0)
    assert critical_factor(squeeze, inertia[:, None], "exact")[0] == pytest.approx(truth, rel=1e-4)
    margins = exact_margin(squeeze * truth * np.array([0.01, 0.5, 0.999, 1.001, 2, 5, 50]), inertia[:, None])
    assert list(margins > 0) == [True] * 3 + [False] * 4


def test_one_strut_buckles_at_its_euler_load():
    for criterion in ("exact", "approximate"):
        assert critical_factor(np.ones((1, 1)), np.ones((1, 1)), criterion)[0] == pytest.approx(math.pi**2)


def test_the_gate_shows_the_hydrostatic_shares_and_the_critical_load():
    details = result("tainter")["details"]
    shares = [integrate.quad(lambda h: h, a, b)[0] / 400 for a, b in ((20, 22.5), (22.5, 27.5), (27.5, 30))]
    assert [strut["share"] for strut in details["struts"]] == pytest.approx(shares)
    truth = arm_factor(shares, 2.5e6 * np.array([0.06, 0.13, 0.07]), 20)
    assert details["static"]["critical_load"] == pytest.approx(truth, rel=1e-5)


@pytest.mark.parametrize("sd", [0.01, 0.0015, 0.0009])
def test_a_fully_correlated_gate_fails_past_one_threshold(sd):
    shares, rigidity = np.array([0.1328125, 0.3125, 0.1796875]), 2.5e6 * np.array([0.06, 0.13, 0.07])
    exact = optimize.brentq(
        lambda extra: np.sum(
            (a := shares + extra) / ((u := 20 * np.sqrt(24_960 * a / rigidity)) / np.tan(u) - 1)
        ),
        0.001,
        0.01,
    )
    assert arm_factor(24_960 * (shares + exact), rigidity, 20) == pytest.approx(1, rel=1e-5)
    assert_holds(result(f"tainter --set D=0 --set B=1 --set dynamic_sd={sd}"), stats.norm.sf(exact / sd))


@pytest.mark.parametrize(("b", "d"), [(0.1, 0.09), (0.7, 0.01), (0, 0.1)])
def test_the_gate_matches_a_plain_simulation_of_the_papers_equation(b, d):
    depth, inertia = np.array([20, 25, 30]), np.array([0.06, 0.13, 0.07])
    sd = 0.01 * np.sqrt(np.linspace(1, b, 3))
    spread = np.outer(sd, sd) * (1 - d * abs(depth[:, None] - depth))
    a = np.random.default_rng(1).multivariate_normal([0.1328125, 0.3125, 0.1796875], spread, 2_000_000)
    holds = math.pi**2 * 2.5e6 * 0.06 / 400 * (a.sum(1) / (a**1.5 @ np.sqrt(0.06 / inertia))) ** 2
    found = result(f"tainter --set B={b} --set D={d} --set criterion=approximate")
    assert found["pf"] == pytest.approx(np.mean(holds < 24_960), abs=0.0012)
    assert found["ci_high"] - found["ci_low"] < 0.0004


def test_tension_under_the_approximate_criterion_is_reported():
    assert "tension" in reliab("tainter --set dynamic_sd=0.1 --set criterion=approximate").stderr
    assert "tension" not in reliab("tainter --set criterion=approximate").stderr


def column_capacity(spring):
    bending, geometric = member(29e6 * 48.4, 336)
    for node in (0, ELEMENTS, 2 * ELEMENTS):
        bending[node, node] += spring
    return buckling_factor(bending, geometric)


@pytest.mark.parametrize(
    ("spring", "mode"),
    [(300, "sway"), (990, "sway"), (1010, "symmetric"), (5000, "symmetric"), (8800, "unsymmetric")],
)
def test_the_column_buckles_where_finite_elements_say(spring, mode):
    (exact,), (chord,) = (
        result(f"column --set spring.mean={spring} --set criterion={each}")["details"].values()
        for each in ("exact", "approximate")
    )
    assert exact["capacity"] == pytest.approx(column_capacity(spring), rel=1e-4)
    assert chord["capacity"] <= exact["capacity"]
    assert mode in exact.values()


def test_the_columns_modes_add_up_and_agree_by_integral_and_by_trials():
    found = result("column --set spring.mean=1200 --set load.mean=130000")
    z, weights = np.linspace(-4.9, 6, 700), stats.norm.pdf(np.linspace(-4.9, 6, 700))
    fails = stats.norm.sf([column_capacity(1200 + 240 * each) for each in z], 130_000, 26_000)
    assert found["pf"] == pytest.approx(integrate.simpson(weights * fails, x=z), rel=2e-4)
    assert sum(mode["pf"] + mode["survival"] for mode in found["modes_by_integral"]) == pytest.approx(1)
    for exact, counted in zip(found["modes_by_integral"], found["modes_by_simulation"], strict=True):
        assert counted["pf"] == pytest.approx(exact["pf"], abs=1e-3)
        assert counted["survival"] == pytest.approx(exact["survival"], abs=2e-3)


@pytest.mark.parametrize("grade", [0, -0.06, -0.25])
def test_stopping_matches_quadrature_even_where_some_vehicles_never_stop(grade):
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    sigma = math.sqrt(math.log(1.01))
    speed, time = 65 * np.exp(sigma * z - sigma**2 / 2)[:, None], 2.15 + 0.215 * z
    room = np.maximum(140 - 0.278 * speed * time, 1e-9)
    fails = stats.weibull_min.cdf(speed**2 / (254 * room) - grade, 12.153434, scale=0.3754936)
    assert_holds(result(f"stopping --set grade={grade}"), weights @ fails @ weights / math.tau)
