"""Fixed, seeded commands, whose results show whether a change that no test caught matters.

They are written as tests so that they are traced, chosen and timed as the tests are. They assert nothing.
"""

import json
import shutil
from collections.abc import Callable
from pathlib import Path

import generator
import losses
import numpy as np
import pytest
from helpers import CASES, normals, reliab
from scipy import stats

EXAMPLES = """
tainter
column
stopping
run beam.yaml dam.yaml slope.yaml --target-cov 0.05
run storey.yaml --target-cov 0.05
run dam-risk.yaml --target-cov 0.05
run dam-risk.yaml --method form
run factors.yaml --target-cov 0.05
run custom.yaml --max-evaluations 50
run custom.yaml --max-evaluations 3000
run corroding.yaml --target-cov 0.1
run crack.yaml --target-cov 0.1
run floor.yaml --target-cov 0.05
sweep stopping.yaml --vary sight_distance=150:160:20 --target-cov 0.05
sweep stopping.yaml --vary grade=-0.04:0.04:9 --solve sight_distance --target-beta 3.5 --target-cov 0.1
lifetime tainter.yaml --events 10
lifetime column.yaml --events 50 --target-cov 0.05
lifetime earthquake.yaml --rate 0.5 --years 100 --target-cov 0.05
lifetime corroding.yaml --years 30 --target-cov 0.1
lifetime crack.yaml --years 25 --target-cov 0.1
design crack.yaml --solve years --target-beta 3.1 --target-cov 0.1
design earthquake.yaml --solve years --rate 0.5 --target-beta 2.5 --target-cov 0.05
design column-allowable.yaml --solve load --target-reliability 0.9994
design factors.yaml --solve area --target-beta 3.8 --target-cov 0.05
design stopping.yaml --solve speed.cov --target-beta 8 --target-cov 0.1
design floor.yaml --solve strength --least-cost --target-cov 0.1
design earthquake.yaml --solve strength --least-cost --rate 0.5 --years 100 --target-cov 0.1
fit coupons.csv --column fy
fit river.txt --column flow --annual-maxima date --year-starts 10
"""

SHAPES = {
    "curved": normals("3 - x1 + 0.1 * x2^2 - 0.05 * x3^2 + 0.1 * x2 * x3", 3),
    "overlapping": normals("min(3 - x1, 3.2 - 0.8 * x1 - 0.6 * x2, 3.5 + x2)"),
    "corner": normals("max(2 - x1, 2.5 - 0.3 * x1 - x2)"),
    "fails at the mean": normals("x1 + x2 - 1"),
    "flat start": normals("9 - x1 * x2"),
    "modes": normals("", 3, "limit_states: {a: 2.5 - x1, b: 1 - x2, c: 3 - x3}\nsystem: a and (b or c)"),
    "undefined": normals("5 + sqrt(x1 + 2) - x2"),
    "correlated": """
variables: {r: {dist: lognormal, mean: 300, cov: 0.15}, s: {dist: gumbel, mean: 150, cov: 0.2}}
correlation: [[r, s, 0.3]]
limit_state: r - s""",
}
METHODS = ["auto", "form", "sorm", "importance", "subset", "integral", "mc --samples 1e5"]

LAWS = """
weibull, mean: 10, cov: 0.2
frechet, mean: 10, cov: 0.2
gamma, characteristic: 13, fractile: 0.95, cov: 0.2
gumbel_min, mean: 12, sd: 3
exponential, mean: 3, upper: 20
pareto, shape: 4, scale: 5
uniform, mean: 10, cov: 0.3
triangular, min: 0, mode: 5, max: 17
beta, min: 0, max: 20, a: 2, b: 5
pert, min: 0, mode: 5, max: 20
gev, loc: 8, scale: 1, shape: 0.1
genpareto, loc: 8, scale: 1, shape: -0.1
student, loc: 8, scale: 1, df: 5
rayleigh, mean: 6, shift: 1
logpearson3, mean_log: 0.9, sd_log: 0.1, skew: -0.3
normal, mean: 9, sd: 2, lower: 5, present: 0.3, maximum_of: 7
discrete, values: [5, 12, 16], probabilities: [0.9, 0.099, 0.001]
table, values: [8, 10, 13], return_period: [2, 10, 100]
table, values: [8, 10, 13, 17], rate: [2, 0.1, 0.01, 0]
table, values: [8, 10, 18], exceedance: [0.9, 0.5, 0.02], period: 50
normal, mean: 9, sd: 1, tests: 6
lognormal, mean: 9, cov: 0.1, tests: 6
gumbel, mean: 9, sd: 1, tests: 12
gev, loc: 8, scale: 1, shape: 0.05, tests: 40
"""

MEMBER = """
variables:
  grade: {dist: discrete, values: [275, 355], probabilities: [0.7, 0.3]}
  r: {dist: lognormal, mean: 300, cov: 0.1}
  load: {dist: gumbel, mean: 150, cov: 0.15}
per_event: [load]
"""
PLAIN = MEMBER + "limit_state: r * grade / 300 - load\n"
SOLVED = MEMBER + "limit_state: g\nsolver: {python: 'member.py:margin', outputs: g, inputs: [r, load]}\n"
ADDITIONS = [
    "",
    "evidence: {observed: r > 270}",
    "evidence: {measured: r, values: [290, 310], sd: 20}",
    "evidence: {measured: r * grade / 300, values: 310, sd: 1}",
    "evidence: {survived: {years: 20}}",
    "cost: {failure: 1000 * load, discount_rate: 3%}",
]

SAMPLE = stats.gumbel_r(24, 3).rvs(60, random_state=3).round(2)
DATA = {
    "plain": (SAMPLE, ""),
    "few": (SAMPLE[:8], ""),
    "zeros": ([*SAMPLE, *[0] * 9], ""),
    "bounds": ([">29" if x > 29 else x for x in SAMPLE], ""),
    "outlier": ([*SAMPLE, 253, -999], ""),
    "pile": (np.minimum(SAMPLE, 29), ""),
    "trend": (np.sort(SAMPLE), ""),
    "peaks": (SAMPLE, "--threshold 23"),
    "log-Pearson": (SAMPLE, "--dist lp3"),
}

Run = Callable[..., None]


@pytest.fixture
def run(tmp_path: Path, monkeypatch: pytest.MonkeyPatch, record_property: Callable[..., None]) -> Run:
    def run_and_record(line: str, case: str | None = None) -> None:
        jobs = "" if line.startswith("fit") else "--jobs 1"
        ran = reliab(f"{line} {jobs} --format json", case, status=None)
        assert ran.stdout, ran.stderr
        record_property("printed", json.dumps({"status": ran.exit_code, "result": json.loads(ran.stdout)}))

    monkeypatch.chdir(tmp_path)
    return run_and_record


@pytest.mark.parametrize("line", EXAMPLES.strip().splitlines(), ids=lambda line: line[:90])
def test_example(run: Run, line: str) -> None:
    shutil.copytree(CASES, ".", dirs_exist_ok=True)
    run(line)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", SHAPES)
def test_method(run: Run, shape: str, method: str) -> None:
    run(f"run case.yaml --method {method} --target-cov 0.05 --max-evaluations 300000", SHAPES[shape])


@pytest.mark.parametrize("law", LAWS.strip().splitlines())
def test_distribution(run: Run, law: str) -> None:
    case = f"variables:\n  s: {{dist: {law}}}\n  r: {{dist: normal, mean: 15, sd: 1}}\nlimit_state: r - s"
    run("run case.yaml --target-cov 0.05", case)


@pytest.mark.parametrize("addition", ADDITIONS)
@pytest.mark.parametrize("command", ["run", "lifetime --years 20"])
def test_question(run: Run, command: str, addition: str) -> None:
    run(f"{command} case.yaml --target-cov 0.05", PLAIN + addition)


@pytest.mark.parametrize(
    ("command", "addition"),
    [*(("run", each) for each in ADDITIONS if "grade" not in each), ("lifetime --years 20", "")],
)
def test_solver(run: Run, command: str, addition: str) -> None:
    Path("member.py").write_text("def margin(r, load):\n    return r - load - load**2 / 2000\n")
    run(f"{command} case.yaml --allow-exec --target-cov 0.1", SOLVED + addition)


@pytest.mark.parametrize("seed", range(1000, 1023))
def test_generated_problem(run: Run, seed: int) -> None:
    run("run case.yaml --target-cov 0.05", generator.generate(seed).text)


@pytest.mark.parametrize("seed", range(1000, 1006))
def test_generated_loss(run: Run, seed: int) -> None:
    run("run case.yaml --target-cov 0.1", losses.generate(seed).text)


@pytest.mark.parametrize("name", DATA)
def test_fit(run: Run, name: str) -> None:
    values, flags = DATA[name]
    Path("data.csv").write_text("\n".join(["x", *map(str, values)]))
    run(f"fit data.csv {flags}")
