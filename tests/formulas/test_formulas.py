import math
from contextlib import suppress

import numpy as np
import pytest
from helpers import normals, refusal, result
from hypothesis import given, settings
from hypothesis import strategies as st

from reliab_cli.errors import FieldError
from reliab_cli.formulas.cuts import cuts_of
from reliab_cli.formulas.formula import parse
from reliab_cli.formulas.graph import Graph, Program, evaluate


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("2 * 3^2 + 010", 28),
        ("where(1 < 2 and not 3 < 2, 5, 6)", 5),
        ("min(3, 1, 2) + max(1, 2) + abs(-1) + log10(100)", 6),
        ("atan(1) * 4 - pi", 0),
    ],
)
def test_operators_bind_as_in_mathematics(text, value):
    assert evaluate(parse(text), {}) == pytest.approx(value)


def grown(parts):
    return st.one_of(
        st.builds("({} {} {})".format, parts, st.sampled_from("+-*"), parts),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), parts, parts),
        st.builds("{}({})".format, st.sampled_from(["abs", "-", "tanh", "sin"]), parts),
        st.builds("exp(sin({}))".format, parts),
        st.builds("where({} < {}, {}, {})".format, parts, parts, parts, parts),
    )


FORMULAS = st.recursive(st.sampled_from(["a", "b", "0.7", "1.9"]), grown, max_leaves=9)
POINTS = dict(zip("ab", 2 * np.random.default_rng(0).standard_normal((2, 200))))
PYTHON = vars(math) | {"where": lambda test, yes, no: yes if test else no}


@given(FORMULAS)
@settings(max_examples=200)
def test_a_formula_means_what_python_means_by_it(text):
    code = compile(text, "formula", "eval")
    truth = [eval(code, PYTHON | {"a": a, "b": b}) for a, b in zip(POINTS["a"], POINTS["b"])]
    assert np.broadcast_to(evaluate(parse(text), POINTS), 200) == pytest.approx(truth, abs=1e-9)


@given(FORMULAS)
@settings(max_examples=400)
def test_the_cuts_of_a_formula_fail_exactly_where_it_does(text):
    graph = Graph()
    root = graph.add(parse(text), {name: graph.variable(name) for name in POINTS})
    surely, possibly = np.zeros((2, 200), bool)
    with np.errstate(all="ignore"):
        for cut in cuts_of(graph, root):
            level = np.max(np.broadcast_arrays(-np.ones(200), *Program(graph, cut)(POINTS)), axis=0)
            surely, possibly = surely | (level < -1e-9), possibly | ~(level > 1e-9)
    margin = np.broadcast_to(evaluate(parse(text), POINTS), 200)
    assert possibly[margin < -1e-9].all() and not surely[margin > 1e-9].any()


WORDS = [*"()+-*/^,.<>=[]'_ab1e ", "**", "min(", "where(", "and", "not", "1e999", "γ", "²", "٣", "\n"]


@given(st.text() | st.lists(st.sampled_from(WORDS), max_size=14).map("".join))
@settings(max_examples=800)
def test_any_text_is_a_formula_or_a_clear_error(text):
    with suppress(FieldError), np.errstate(all="ignore"):
        formula = parse(text)
        assert np.shape(evaluate(formula, dict.fromkeys(formula.names, np.ones(3)))) in ((), (3,))


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "x1.real", "open(x1)", "x1[0]", "(lambda: 1)()", "9^9^9^9 - x1", "(" * 5000 + "x1"],
)
def test_a_formula_cannot_reach_python(text):
    assert refusal("run case.yaml", normals(f'"{text}"')).startswith("case.yaml:5: limit_state")


@pytest.mark.parametrize("name", ["E", "I", "N", "no", "lambda", "γ", "pi", "min"])
def test_a_variable_may_have_any_ordinary_name(name):
    case = f"variables:\n  {name}: {{dist: uniform, min: 0, max: 1}}\nlimit_state: {name} - 0.25"
    assert result("run case.yaml --method integral", case)["pf"] == pytest.approx(0.25)
