"""`fit` and `sweep --rows`, on files as people save them."""

import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import refusal, reliab, result
from scipy import stats

DATA = "id,fy (MPa)\na,1380.5\nb,1391.25\nc,1402.5\nd,1377.75\ne,1410.5\nf,1395.5\n"
ROWS = "site,speed.mean,sight_distance\nPré,60.5,130.5\nHill,70.5,160.5\n"

RESAVED = {
    "plain": str.encode,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").replace(",mean", ".mean").encode(),
    "tabs in UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "a mark and sep=": lambda text: f"sep=,\n{text}".encode("utf-8-sig"),
    "a title": lambda text: f"Survey, spring\n\n{text}".encode(),
    "empty rows": lambda text: text.replace("\n", "\n,\n\n").encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "capitals": lambda text: (text.partition("\n")[0].upper() + text[text.index("\n") :]).encode(),
    "full width": lambda text: text.replace("(", "（").replace(")", "）").replace("0", "０").encode(),
    "a row of units": lambda text: (
        text.replace(" (MPa)\n", "\n,MPa\n").replace("ce\n", "ce\n,km/h,m\n").encode()
    ),
}


@pytest.mark.parametrize("name", RESAVED)
def test_both_readers_take_a_file_however_it_is_saved(name):
    Path("data.csv").write_bytes(RESAVED[name](DATA))
    found = result("fit data.csv --column fy")
    assert (found["n"], found["unit"].upper(), found["data"]["mean"]) == (6, "MPA", pytest.approx(1393))
    Path("rows.csv").write_bytes(RESAVED[name](ROWS))
    first, second = result("sweep cases/stopping.yaml --rows rows.csv --target-cov 0.1")["rows"]
    assert next(iter(first.values())) == "Pré"
    alone = result("stopping --set speed.mean=70.5 --set sight_distance=160.5 --target-cov 0.1")
    assert second["pf"] == alone["pf"]


def test_a_workbook_is_read_and_an_uncalculated_formula_is_not_a_blank():
    book = openpyxl.Workbook()
    for row in [["Tests"], [], ["id", "fy"], *([f"c{x}", x] for x in (1, 2, 3, 4, 10.0))]:
        book.active.append(row)
    book.save("data.xlsx")
    assert result("fit data.xlsx --column fy")["data"]["mean"] == 4
    book.active.append(["c", "=B4*2"])
    book.save("data.xlsx")
    assert "row 9, column B" in refusal("fit data.xlsx --column fy")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1402.5", "lost", "row 4, column B"),
        ("1402.5", '"1402,5"', "row 4, column B"),
        ("1402.5", "1402,5", "row 4, column C"),
        ("f,", "Total,", "row 7, column A"),
        ("a,1380.5", "lost,lost", "row 2, column B"),
    ],
)
def test_a_bad_cell_is_named(old, new, message):
    Path("data.csv").write_text(DATA.replace(old, new))
    assert message in refusal("fit data.csv --column fy")


def test_an_ambiguous_mark_is_asked_about():
    Path("data.csv").write_text("id;x\n" + "".join(f"a;1.{n}\n" for n in range(101, 107)))
    assert "--decimal" in refusal("fit data.csv --column x")
    assert result("fit data.csv --column x --decimal comma")["data"]["min"] == 1101
    assert result("fit data.csv --column x --decimal point")["data"]["min"] == 1.101


def test_a_blank_is_never_dropped_in_silence():
    Path("data.csv").write_text(DATA.replace("1402.5", ""))
    assert "row 4" in reliab("fit data.csv --column fy").stderr
    Path("rows.csv").write_text(ROWS.replace("70.5", ""))
    assert "row 3, column B" in refusal("sweep cases/stopping.yaml --rows rows.csv")


def test_a_header_that_nearly_matches_is_an_error():
    Path("rows.csv").write_text(ROWS.replace("sight_distance", "sight_distnce"))
    assert "close to sight_distance" in refusal("sweep cases/stopping.yaml --rows rows.csv")


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("lognormal", stats.lognorm(0.5, scale=3e8)),
        ("gumbel", stats.gumbel_r(1, 2)),
        ("weibull", stats.weibull_min(2.2, scale=1e-4)),
        ("normal", stats.norm(0, 3)),
    ],
)
def test_a_fit_finds_its_family_and_its_line_runs(family, law):
    np.savetxt("data.csv", law.rvs(4000, random_state=1), header="x", comments="")
    best = result("fit data.csv --column x")["fits"][0]
    assert best["dist"] == family and best["sd"] == pytest.approx(law.std(), rel=0.05)
    case = f"variables:\n  x: {best['line']}\nlimit_state: {law.isf(0.05)} - x"
    assert result("run case.yaml", case)["pf"] == pytest.approx(0.05, rel=0.15)


def test_few_measurements_are_said_not_to_settle_the_tails():
    assert "too few to tell" in reliab("fit cases/coupons.csv --column fy").stderr


def workbook(rows, change=lambda sheet: None, edit=lambda xml: xml):
    """data.xlsx, with its sheet's XML as another program would have written it."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("data.xlsx", "w") as edited:
        for name in plain.namelist():
            edited.writestr(name, edit(plain.read(name).decode()))


@pytest.mark.parametrize(("value", "shown_as"), [(-0.06, "0.0%"), (-6, "0.0"), (-6, '0"%"')])
def test_a_per_cent_is_divided_by_100_once(value, shown_as):
    workbook([["grade (%)"], [value]], lambda sheet: setattr(sheet["A2"], "number_format", shown_as))
    assert result("sweep cases/stopping.yaml --rows data.xlsx")["rows"][0]["grade"] == -0.06


def test_a_formula_stored_as_zero_is_refused_and_one_that_gives_nothing_is_a_blank():
    rows = [["x"], [1], [2], [3], [4], [10], ["=1+1"]]
    workbook(rows, edit=lambda xml: re.sub(r"</f><v ?/>|</f><v></v>", "</f><v>0</v>", xml))
    assert "never calculated" in refusal("fit data.xlsx")
    workbook(rows, edit=lambda xml: xml.replace('"A7"><f>', '"A7" t="str"><f>'))
    assert result("fit data.xlsx")["n"] == 5


def test_hidden_rows_are_not_used_in_silence():
    workbook([["grade"], [0], [-0.06]], lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    assert "row 3" in refusal("sweep cases/stopping.yaml --rows data.xlsx --strict")


@pytest.mark.parametrize("rows", ['0,"\n-0.1,"\n0.02,dry', '0,"Bridge\n-0.1,Hill', '0,"6 pipe\n-0.1,8" pipe'])
def test_a_stray_quote_swallows_no_row(rows):
    Path("rows.csv").write_text(f"grade,note\n{rows}\n")
    assert "row 2: has a stray quote" in refusal("sweep cases/stopping.yaml --rows rows.csv")


def test_a_note_may_have_line_breaks():
    Path("rows.csv").write_text('grade,note\n0,"wet, steep\nsee plan, sheet 2"\n-0.1,6" pipe\n')
    assert len(result("sweep cases/stopping.yaml --rows rows.csv")["rows"]) == 2


def test_semicolons_settle_a_decimal_comma_unless_a_point_is_in_use():
    Path("data.csv").write_text("id;x\n" + "".join(f"a;36,{n}\n" for n in range(551, 557)))
    found = result("fit data.csv --column x")
    assert found["data"]["min"] == 36.551 and "read as a decimal mark" in found["warnings"][0]
    Path("data.csv").write_text("y;x\n" + "".join(f"0.5;36,{n}\n" for n in range(551, 557)))
    assert result("fit data.csv --column x")["data"]["min"] == 36551


def test_one_cause_gets_one_message():
    Path("rows.csv").write_text("grade\n" + "n/a\n" * 30)
    assert refusal("sweep cases/stopping.yaml --rows rows.csv").count("\n") == 1
