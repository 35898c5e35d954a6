"""The copy of the case in a report reads back as the case that was run."""

import re
from dataclasses import replace
from html import unescape
from pathlib import Path

import pytest
from helpers import CASES, normals, program, result
from hypothesis import given
from hypothesis import strategies as st

from reliab_cli.inputs.case.draft import from_text, load
from reliab_cli.inputs.case.tree import parse_tree
from reliab_cli.output.formats import page
from reliab_cli.output.provenance import case_text

PLAIN = from_text(normals("3 - x1 - x2"), "case").check()


def copy_in(report):
    return unescape(re.search("<pre>(.*)</pre>", Path(report).read_text(encoding="utf-8"), re.DOTALL)[1])


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.glob("*.yaml")))
def test_every_example_reads_back_from_its_copy(name):
    case = load(f"cases/{name}").check()
    again = from_text(case_text(case), name, folder="cases").check()
    assert list(again.written.items()) == list(case.written.items())


AWKWARD = [
    "null",
    "~",
    "no",
    "1e9",
    "010",
    "1:30",
    "*a",
    "&a",
    "- x",
    "a: b",
    "a #b",
    "[",
    "?",
    "%",
    "---",
    "é",
]
AWKWARD += [
    "a,b",
    "a\n  b",
    "a \nb",
    "a\n\tb",
    "a\u2028b",
    "a\x85b",
    "a\x1bb",
    "'",
    '"',
    "\\",
    "|",
    "!",
    "x?y",
]
TEXTS = st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=2).map(" ".join)
TREES = st.recursive(
    st.none() | TEXTS, lambda parts: st.lists(parts, max_size=3) | st.dictionaries(TEXTS, parts, max_size=3)
)


@given(TREES)
def test_any_text_and_any_blank_read_back_the_same(tree):
    root, _ = parse_tree(case_text(replace(PLAIN, written={"section": tree})), "copy")
    assert root.plain() == {"section": tree}


@pytest.mark.parametrize(
    ("more", "flags"),
    [
        ("title:\ncorrelation:\nevidence: ~\ndefine: null", ""),
        ("title: 'null'", ""),
        ("", "--set title="),
        ("", "--set title=null --set 'x2={dist: gumbel, mean: 0.1, sd: 1e0}'"),
        ("title: |\n  Brücke <b> & Söhne\n  zweite Zeile", ""),
    ],
)
def test_the_copy_in_a_report_gives_the_same_result(more, flags, reports):
    first = result(f"run case.yaml {flags}", normals("3 - x1 - x2", more=more))
    with open("r.html", "wb") as file:
        page.write(replace(reports[0], panels=list), file)  # Drawing the plots would take most of the time.
    again = result("run case.yaml", copy_in("r.html"))
    assert (again["pf"], again["title"]) == (first["pf"], first["title"])


def test_a_case_from_standard_input_is_copied_too():
    case = normals("3 - x1 - x2", more="title:\n")
    assert program("run - --output r.html", input=case.encode()).returncode == 0
    assert result("run case.yaml", copy_in("r.html"))["pf"] == result("run case.yaml", case)["pf"]


def test_the_copy_names_the_files_that_it_needs():
    Path("my curve.csv").write_text("x,y\n0,0\n1,1\n")
    Path("model.py").write_text("")
    Path("deck.inp").write_text("")
    more = "tables: {f: {file: my curve.csv, x: x, y: y, beyond: extend}}\n"
    more += "solver: {command: python model.py deck.inp, outputs: {sag: }}"
    text = case_text(from_text(normals("3 - f(x1) - sag", more=more), "case").check())
    assert re.findall("# Needs beside it: (.*)", text) == ["my curve.csv", "model.py", "deck.inp"]
    assert from_text(text, "copy").check().solver.outputs == {"sag": 1}
