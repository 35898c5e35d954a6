"""Damaged cases give a result or a message, and never a traceback."""

import re

from helpers import CASES, reliab
from hypothesis import given, settings
from hypothesis import strategies as st

from reliab_cli.errors import InputError
from reliab_cli.inputs.case.draft import from_text

SAMPLES = [path.read_text() for path in sorted(CASES.glob("*.yaml"))]
SAMPLES += [
    """
variables:
  a: {dist: discrete, values: [0, 2, 5], probabilities: [0.9, 0.09, 0.01], maximum_of: 3}
  b: {dist: table, values: [1, 2, 4], exceedance: [0.5, 0.1, 0.001], present: 0.5, upper: 9}
  c: {dist: weibull, characteristic: 9 + b, fractile: 0.05, cov: 0.1, shift: 1}
  d: {dist: gev, loc: t(a), scale: 1, shape: 0.1}
tables: {t: {x: [0, 1, 9], y: [1, 2, 3], y_scale: log}}
limit_states: {p: c - a, q: c - b, r: c - d}
system: p or at_least(2, p, q, r)
""",
    (CASES / "corroding.yaml").read_text(),
] * 6
SCRAPS = [
    *"[]{},:-&*!|#%0 \n\t", "", "~", "[]", "{}", "[[1]]", "{a: 1}", "-1", "1e308", "1e-320", "nan",
    "{dist: pareto, shape: 0.5, scale: 1}", "{dist: beta}", "depth", "mean", "cov", "upper", "<<", "1/0",
    "2 ft", "5%",
]  # fmt: skip


@st.composite
def damaged(draw):
    words = re.split(r"(\{[^{}]*\}|[\w.]+)", re.sub("#.*", "", draw(st.sampled_from(SAMPLES))))
    for _ in range(draw(st.integers(1, 3))):
        words[draw(st.integers(0, len(words) - 1))] = draw(st.sampled_from(SCRAPS + words))
    return "".join(words)


@given(st.text() | damaged())
@settings(max_examples=800)
def test_any_text_is_a_case_or_an_error_that_names_the_file(text):
    try:
        assert from_text(text, "case.yaml").check().model
    except InputError as error:
        assert error.args and all(message.startswith("case.yaml") for message in error.args)


def test_any_case_gives_a_result_or_a_message():
    statuses = []

    @given(damaged())
    @settings(max_examples=400)
    def run(text):
        ran = reliab("run case.yaml --max-evaluations 3000", text, status=None)
        assert ran.exit_code in (0, 2, 3) and (ran.stdout if ran.exit_code == 0 else ran.stderr)
        statuses.append(ran.exit_code)

    run()
    assert sum(status != 2 for status in statuses) >= 10  # Enough were sound to reach the methods.
