import csv
import io
from pathlib import Path

import openpyxl
import pytest
from helpers import normals, reliab, result

from reliab_cli.output import digits
from reliab_cli.results.answer import Figures


@pytest.mark.parametrize(
    ("pf", "error", "shown"),
    [(0.2357849, 0.02, "0.24"), (0.00261655, 2.6e-5, "0.00262"), (4.5612e-9, 5e-11, "4.56e-9")],
)
def test_only_the_digits_that_the_error_supports_are_shown(pf, error, shown):
    assert digits.pf(Figures(pf, std_error=error)) == shown


def test_intervals_round_outwards_and_no_failures_is_not_certainty():
    record = Figures(0.24, beta=0.706, std_error=0.02, ci_low=0.2099, ci_high=0.2701)
    assert (digits.interval(record), digits.beta_interval(record)) == ("0.20 to 0.28", "0.61 to 0.81")
    assert "< 0.0074" in reliab("run case.yaml --method mc --samples 500", normals("9 - x1 - x2")).stdout


def test_a_files_suffix_chooses_its_format():
    for suffix in ("csv", "json", "md", "xlsx", "html"):
        reliab(f"sweep --output r.{suffix}")
    assert Path("r.csv").read_text() == reliab("sweep --format csv").stdout
    assert Path("r.json").read_text() == reliab("sweep --format json").stdout
    assert Path("r.md").read_text() == reliab("sweep --format markdown").stdout
    assert openpyxl.load_workbook("r.xlsx")["Results"].max_row == 1 + 9
    assert "data:image/svg" in Path("r.html").read_text()


def test_a_workbook_holds_real_numbers_and_how_to_repeat_the_run():
    reliab("stopping --seed 7 --set 'title==1+1' --output r.xlsx")
    book = openpyxl.load_workbook("r.xlsx")
    cells = {head.value: cell for head, cell in zip(*book["Results"].rows)}
    assert cells["pf"].value == pytest.approx(result("stopping --seed 7")["pf"], rel=1e-14)
    assert (cells["title"].value, cells["title"].data_type) == ("=1+1", "s")
    inputs = {name: value for name, value, _ in book["Inputs"].values}
    assert (inputs["seed"], inputs["sight_distance"]) == (7, 140) and inputs["reliab version"]


@pytest.mark.parametrize("title", ["=1+1", "+A1", "-2+3", "@SUM(1)", "=1", "-1.2.3"])
def test_csv_text_cannot_become_a_formula(title):
    (row,) = csv.DictReader(io.StringIO(reliab(f"tainter --set 'title={title}' --format csv").stdout))
    assert row["title"] == f"'{title}"


def test_csv_takes_decimal_commas_on_request():
    (row,) = csv.DictReader(io.StringIO(reliab("tainter --format csv --decimal-comma").stdout), delimiter=";")
    assert "." not in row["pf"] and float(row["pf"].replace(",", ".")) == result("tainter")["pf"]


def test_markup_in_a_title_stays_text():
    title = "[bold]a[/red] <b>|$x^$"
    assert title in reliab(f"tainter --set 'title={title}' --plot p.svg").stdout
    assert (
        "\\[bold\\]a\\[/red\\] &lt;b&gt;\\|"
        in reliab(f"tainter --set 'title={title}' --format markdown").stdout
    )
    assert "\x1b" not in reliab("run case.yaml", normals("1 - x1 - x2", more='title: "a\\e[2Jb"')).stdout
