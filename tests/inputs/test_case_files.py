import re

import pytest
from helpers import CASES, normals, refusal, reliab, result

GATE = (CASES / "tainter.yaml").read_text()
ROAD = (CASES / "stopping.yaml").read_text()

RESAVED = {
    "byte-order mark": ROAD.encode("utf-8-sig"),
    "UTF-16": ROAD.encode("utf-16"),
    "UTF-16 with no mark": ROAD.encode("utf-16-be"),
    "Windows-1252": ROAD.replace("level", "plâne").encode("cp1252"),
    "Windows line ends": ROAD.replace("\n", "\r\n"),
    "old Mac line ends": ROAD.replace("\n", "\r"),
    "tabs": ROAD.replace("\n  ", "\n\t"),
    "no-break spaces": ROAD.replace(": ", ":\u00a0"),
    "capitals": ROAD.replace("speed", "Speed").replace("weibull", "WEIBULL").replace("mean", "Mean"),
    "synonyms": ROAD.replace("lognormal", "log-normal").replace("2.15, cov: 0.1", "2.15, std: 0.215"),
    "per cents": ROAD.replace("cov: 0.1", "cov: 10%"),
    "exponents": ROAD.replace("140", "1.4e2"),
    "leading zeros": ROAD.replace("140", "0140"),
    "quotes": ROAD.replace("140", '"140"'),
    "a formula": ROAD.replace("140", "2 * 70"),
}


@pytest.mark.parametrize("name", RESAVED)
def test_a_case_means_the_same_however_it_is_saved(name):
    found = result("stopping case.yaml --target-cov 0.1", RESAVED[name])
    assert found["pf"] == pytest.approx(result("stopping --target-cov 0.1")["pf"], 1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("length: 20 ", "length: 1:30 ", "11: variables.length"),
        ("length: 20 ", "length: 20,5 ", "11: .*point, not a comma"),
        ("length: 20 ", "length: -20 ", "11: variables.length"),
        ("length: 20 ", "length: no ", "11: variables.length"),
        ("length: 20 ", "length: .nan ", "11: variables.length"),
        ("length: 20 ", "length: ", "11: .*blank"),
        ("length: 20 ", "lenght: 20 ", "11: .*Did you mean length"),
        ("length: 20 ", "length: 20\n  length: 21 ", "12: length is given twice"),
        ("  length", "\tlength", "11: is indented with a tab"),
        ("length: 20 ", "length: !!python/name:os.system 20 ", "11: has the tag"),
        ("D: 0.05", "D: 0.2", "17: variables.D is 0.2, but struts 10 apart allow at most 0.1"),
        ("[20, 25, 30]", "[25, 20, 30]", "8: .*must increase"),
        ("[0.06, 0.13, 0.07]", "[0,06, 0,13, 0,07]", "9: .*point"),
        ("[0.06, 0.13, 0.07]", "[0.06, 0.13]", "9: .*2 entries"),
        ("options:", "option:", "18: .*Did you mean options"),
        ("format: 1", "format: 2", "4: .*Upgrade"),
        ("# A Tainter", "```yaml\n#", "1: is a Markdown fence"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, message):
    assert re.search(f"case.yaml:{message}", refusal("tainter case.yaml", GATE.replace(old, new)))


def test_all_faults_are_reported_at_once():
    case = ROAD.replace("lognormal", "lognorml").replace("mean: 2.15", "maen: 2.15").replace("140", "far")
    lines = {line.split(":")[1] for line in refusal("stopping case.yaml", case).splitlines()}
    assert lines == {"7", "8", "11"}


def test_no_physical_input_has_a_silent_default():
    assert "unit_weight" in refusal("tainter case.yaml", re.sub(r"  unit_weight.*\n", "", GATE))


def test_an_implausible_value_gets_a_warning():
    assert "grade" in reliab("stopping --set grade=0.6").stderr


def test_contradictory_correlations_are_refused_with_a_pair():
    case = normals("9 - x1 - x2 - x3", 3, "correlation: [[x1, x2, 0.9], [x1, x3, 0.9], [x2, x3, -0.9]]")
    assert re.search(r"x2 and x3 contradicts.* 0\.6\d to 1", refusal("run case.yaml", case))


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 60))


@pytest.mark.parametrize(
    "case",
    ["#" * 3_000_000, "a: " + "[" * 500 + "]" * 500, BOMB, normals("x1", 1001)],
    ids=["size", "nesting", "aliases", "variables"],
)
def test_limits_are_stated_when_passed(case):
    assert "limit of" in refusal("run case.yaml", case)


def test_too_large_a_grid_is_refused():
    assert "limit of" in refusal("sweep --vary B=0:1:2000 --vary D=0:0.1:2000")


@pytest.mark.parametrize("model", ["tainter", "column", "stopping", "custom"])
def test_a_new_case_runs_as_it_is(model):
    found = result("run case.yaml", reliab(f"new {model}").stdout)
    assert (found["model"], found["converged"], found["warnings"]) == (model, True, [])
