"""The gate against the manual's loads, quadrature, the 1970 criterion and a frame program."""

import math
from pathlib import Path

import numpy as np
import pytest
from helpers import refusal, result
from Pynite import FEModel3D
from scipy import integrate, linalg, optimize, stats

from reliab_cli.inputs.case.draft import from_text
from reliab_cli.models.radial_gate.arm import GateArm, at_the_means, lists_of
from reliab_cli.models.tainter import critical_factor

GATE = {
    "radius": 12, "pin_height": 7, "height": 11, "width": 6, "unit_weight": 9810, "head": 11,
    "strut_height": [7.5, 3.8, 1], "area": 0.016, "inertia": 3.7e-4, "plastic_modulus": 0.0022,
    "inertia_out": 3.7e-4, "modulus": 2.05e11, "yield_strength": 3.8e8, "friction": 0.3, "pin_radius": 0.2,
}  # fmt: skip
BRACED = {"brace_at": [4, 8], "brace_area": 0.003, "brace_capacity": 3.3e5}


def text(**changes):
    return "model: radial_gate\nvariables:\n" + "".join(f"  {k}: {v}\n" for k, v in (GATE | changes).items())


def arm_of(**changes):
    with np.errstate(all="ignore"):
        return at_the_means(from_text(text(**changes), "gate").check())


def test_the_manuals_example_in_us_units():
    lengths = {"radius": 40, "pin_height": 24, "height": 40, "head": 40, "width": 1, "pin_radius": 0.5}
    given = {"unit_weight": "0.0625 kip/ft^3", "strut_height": "[25 ft, 5 ft]", "modulus": "29000 ksi"}
    given |= {"area": "4 in^2", "inertia": "40 in^4", "inertia_out": "40 in^4", "plastic_modulus": "10 in^3"}
    case = text(**{name: f"{x} ft" for name, x in lengths.items()}, **given, yield_strength="50 ksi")
    details = result("tainter case.yaml", case)["details"]
    assert details["loads"]["horizontal"] == pytest.approx(50.0)
    assert details["loads"]["vertical"] == pytest.approx(15.081, abs=5e-4)
    assert details["loads"]["friction_moment"] == pytest.approx(0.15 * math.hypot(50, 15.081), rel=1e-4)
    assert details["units"]["loads"]["friction_moment"] == "kip*ft"


@pytest.mark.parametrize("head", [2.5, 9, 13])
def test_an_earthquakes_loads_are_the_integral_of_its_pressure(head):
    def pressure(y):
        return 6 * 9810 * (head - y + 7 / 8 * 0.4 * math.sqrt((head + 50) * (head - y)))

    arm, top = arm_of(head=head, acceleration=0.4, sill_height=50), min(head, 11)
    thrust = integrate.quad(pressure, 0, top)[0]
    uplift = integrate.quad(lambda y: pressure(y) * (7 - y) / math.sqrt(144 - (7 - y) ** 2), 0, top)[0]
    assert [arm.thrust[0], arm.uplift[0], arm.pin_force[0]] == pytest.approx(
        [thrust, uplift, math.hypot(thrust, uplift)], rel=2e-5
    )


@pytest.mark.parametrize("head", [2.5, 11])
def test_with_no_braces_it_buckles_as_the_1970_model_does(head):
    inertia = np.array([[1.8e-4], [3.7e-4], [3e-4]])
    with np.errstate(all="ignore"):
        arm = arm_of(head=head, inertia=inertia[:, 0].tolist())
        truth = critical_factor(arm.pushes * 144 / (2.05e11 * inertia), inertia, "exact")
        assert arm.buckling_factor() == pytest.approx(truth, rel=1e-7)


def by_frame_program(arm, pieces=4):
    """In PyNite. A long stiff link holds each outer end to its line."""
    frame, angles, radii = FEModel3D(), arm.angles[:, 0], np.append(0, arm.radii)
    frame.add_material("steel", 2.05e11, 8e10, 0.3, 0)
    frame.add_section("brace", arm.values["brace_area"], 1, 1e-9, 1)
    frame.add_section("link", 1e3, 1, 1e-9, 1)

    def node(i, distance, aside=0, held=False):
        place = (distance + 1j * aside) * np.exp(1j * angles[i])
        if (name := f"{place:.6f}" if distance else "hub") not in frame.nodes:
            frame.add_node(name, place.real, place.imag, 0)
            frame.def_support(name, held, held, True, True, True, bool(aside))
        return name

    def member(start, end, section):
        name = frame.add_member(f"{start} to {end}", start, end, "steel", section)
        if section in ("brace", "link"):
            frame.def_releases(name, Rzi=True, Rzj=True)
        return frame.members[name]

    frame.add_node_load(node(0, 0, held=True), "MZ", arm.friction_moment[0])
    struts = {}
    for i, push in enumerate(arm.pushes[:, 0]):
        frame.add_section(f"strut {i}", arm.rows("area")[i, 0], 1, arm.rows("inertia")[i, 0], 1)
        for k in range(radii.size - 1):
            marks = [node(i, x) for x in np.linspace(radii[k], radii[k + 1], pieces + 1)]
            struts[i, k] = [member(a, b, f"strut {i}") for a, b in zip(marks, marks[1:])]
        member(node(i, 12), node(i, 12, 500, held=True), "link")
        frame.add_node_load(node(i, 12), "FX", -push * math.cos(angles[i]))
        frame.add_node_load(node(i, 12), "FY", -push * math.sin(angles[i]))
    ties = [
        member(node(i, radii[k + 1]), node(i + 1, radii[k + 1 + step]), "brace")
        for i, k, step in np.ndindex(angles.size - 1, radii.size - 2, 2)
    ]
    return frame, struts, ties


@pytest.mark.parametrize("seed", range(4))
def test_forces_and_buckling_agree_with_a_frame_program(seed):
    rng = np.random.default_rng(seed)
    struts, points = [(2, 1), (3, 2), (4, 1), (3, 3)][seed]
    arm = arm_of(
        strut_height=(np.linspace(8, 1, struts) + rng.uniform(-0.4, 0.4, struts)).tolist(),
        area=rng.uniform(0.01, 0.02, struts).tolist(),
        inertia=rng.uniform(6e-5, 2e-4, struts).tolist(),
        **BRACED
        | {"brace_at": (np.linspace(0, 12, points + 2)[1:-1] + rng.uniform(-0.5, 0.5, points)).tolist()},
    )
    frame, members, ties = by_frame_program(arm)
    frame.analyze_linear(check_stability=False)
    for (i, k), own in members.items():
        assert arm.forces.axial[i, k, 0] == pytest.approx(own[0].axial(0), rel=1e-4)
    held = [
        [getattr(n, f"support_{way}") for way in ("DX", "DY", "DZ", "RX", "RY", "RZ")]
        for n in frame.nodes.values()
    ]
    free = np.ix_(*[~np.ravel(held)] * 2)
    elastic, geometric = (
        frame.Ke(check_stability=False, sparse=False),
        frame.Kg(sparse=False, first_step=False),
    )
    with np.errstate(all="ignore"):
        factor = arm.buckling_factor()[0]
    assert factor == pytest.approx(1 / linalg.eigvalsh(-geometric[free], elastic[free]).max(), rel=0.005)
    frame.analyze_PDelta(check_stability=False)
    for (i, k), own in members.items():
        moment = max(max(each.max_moment("Mz"), -each.min_moment("Mz")) for each in own)
        assert arm.forces.moment[i, k, 0] == pytest.approx(moment, abs=0.005 * arm.forces.moment.max())
    braces = np.array([-tie.axial(0) for tie in ties])
    assert arm.forces.braces[:, 0] == pytest.approx(braces, abs=0.005 * np.abs(braces).max())


def test_many_points_at_once_are_each_point_alone():
    case, rng = (
        from_text(text(**BRACED, acceleration=0.1, sill_height=9, model_error=1), "gate").check(),
        np.random.default_rng(1),
    )
    with np.errstate(all="ignore"):
        assert len(case.inputs) > 15
        for name in case.inputs:
            draws = case.means[name] * rng.uniform(0.95, 1.05, 3)
            together = GateArm(lists_of(case), case.means | {name: draws}).pieces()
            alone = GateArm(lists_of(case), case.means | {name: float(draws[2])}).pieces()
            assert together[:, -1] == pytest.approx(alone[:, 0], rel=1e-9), name


def test_each_modes_index_is_that_of_the_friction_which_breaks_it():
    found = result(
        "tainter case.yaml", text(**BRACED, friction="{dist: lognormal, median: 0.3, sigma_ln: 0.4}")
    )
    with np.errstate(all="ignore"):
        breaking = optimize.brentq(lambda mu: arm_of(**BRACED, friction=mu).brace_ratios.max() - 1, 0.1, 9)
    modes = {mode["name"]: mode for mode in found["modes"]}
    assert list(modes) == ["strut_1", "strut_2", "strut_3", "brace", "buckling"]
    assert modes["brace"]["pf_alone"] == pytest.approx(
        stats.norm.sf(math.log(breaking / 0.3) / 0.4), rel=0.08
    )


def test_rust_that_leaves_nothing_is_a_failure_and_the_arm_is_drawn():
    case = text(area="0.016 * where(z > 2, -1, 1)", z="{dist: normal, mean: 0, sd: 1}")
    assert result("run case.yaml --plot arm.svg", case)["pf"] == pytest.approx(stats.norm.sf(2), rel=0.04)
    assert "The arm" in Path("arm.svg").read_text()


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"strut_height": [1, 3.8]}, "from the top down"),
        ({"strut_height": [5]}, "two or more"),
        ({"height": 7}, "above the gate's top"),
        ({"radius": 6}, "must be over 7"),
        ({"area": [0.01, 0.02]}, "there are 3 struts"),
        ({"brace_at": [4]}, "needs brace_area"),
        (BRACED | {"brace_at": [4, 13]}, "out of order"),
        ({"acceleration": 0.3}, "needs sill_height"),
        ({"eccentricity": 0.03}, "needs plastic_modulus_out"),
        ({"plastic_modulus": 0.004}, "real sections"),
        ({"yield_strength": 380}, "steel's is"),
        ({"head": 211}, "not from a datum"),
    ],
)
def test_what_cannot_be_built_is_refused_and_what_is_implausible_is_a_slip(changes, says):
    assert says in refusal("tainter case.yaml --strict", text(**changes))
