import pytest
from helpers import refusal, result
from scipy import stats

COLUMN = """
model: column
variables:
  spring: {dist: normal, mean: 4.89 kip/in, cov: 0.2}
  load: {dist: normal, mean: 165630 lb, cov: 0.2}
  modulus: 29000 ksi
  inertia: 48.4 in^4
  length: 28 ft
"""
TIE = """
variables:
  area: 12 cm^2
  fy: {dist: normal, mean: 400 MPa, sd: 0.03 GPa}
  load: 336 kN
limit_state: area * fy - load
"""


def test_mixed_units_give_the_bare_result_in_the_users_units():
    found, bare = result("run case.yaml", COLUMN), result("column")
    assert found["pf"] == pytest.approx(bare["pf"], rel=1e-9)
    spring = found["variables"][0]
    assert (spring["unit"], spring["mean"]) == ("kip/in", pytest.approx(4.89))


def test_flags_take_units():
    pf = result("column")["pf"]
    assert result("run case.yaml --set 'length=8.5344 m'", COLUMN)["pf"] == pytest.approx(pf)
    rows = result("sweep case.yaml --vary 'length=20 ft,336 in'")["rows"]
    assert (rows[1]["length"], rows[1]["pf"]) == pytest.approx((28, pf))
    solved = result("design case.yaml --solve area --target-beta 3 --between '500 mm^2' '0.01 m^2'", TIE)[
        "solved"
    ]
    assert (solved["value"], solved["unit"]) == (pytest.approx(3360 / 310, rel=2e-3), "cm^2")


def test_a_custom_formula_is_worked_in_consistent_units():
    assert result("run case.yaml --method form", TIE)["pf"] == pytest.approx(stats.norm.sf(4), rel=1e-4)


def test_a_model_with_fixed_units_takes_others():
    flags = ["speed.mean=40.38912749 mph", "reaction_time.mean=2150 ms", "sight_distance=0.14 km"]
    found = result("stopping " + " ".join(f"--set '{flag}'" for flag in flags))
    assert found["pf"] == pytest.approx(result("stopping")["pf"], rel=0.04)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (TIE.replace("area * fy", "fy"), "load"),
        (TIE.replace("336 kN", "34 ton"), "ambiguous"),
        (TIE.replace("336 kN", "336 zorks"), "not a known unit"),
        (TIE.replace("- load", "- exp(load)"), "exp"),
        (COLUMN.replace("28 ft", "28"), "variables.length"),
        (COLUMN.replace("28 ft", "28 kg"), "variables.length"),
    ],
)
def test_a_wrong_or_unclear_unit_is_refused(case, message):
    assert message in refusal("run case.yaml", case)
