import csv
import io
import json
import os
import re
import shutil
import subprocess
from html import unescape
from pathlib import Path

import openpyxl
import pytest
from helpers import normals, reliab, result

from reliab_cli.output import digits
from reliab_cli.results.answer import Figures

REPORTS = [
    "tainter",
    "column",
    "run cases/beam.yaml cases/slope.yaml",
    "sweep",
    "sweep cases/tainter.yaml --vary B=0:1:12 --vary D=0:0.1:12",
    "sweep cases/stopping.yaml --rows cases/sections.csv",
    "lifetime cases/steel-gate.yaml --rate 2.5 --years 50",
    "design cases/stopping.yaml --solve sight_distance --target-beta 3.5",
    "design cases/floor.yaml --solve strength --least-cost",
    "fit cases/coupons.csv --column fy",
    "verify",
]


@pytest.mark.parametrize("line", REPORTS)
def test_every_command_fits_80_columns_and_writes_every_format(line):
    assert max(map(len, reliab(f"{line} --plot p.png").stdout.splitlines())) <= 80
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    for suffix in ("csv", "json", "md", "xlsx", "html"):
        reliab(f"{line} --output r.{suffix}")
    rows = list(csv.reader(io.StringIO(Path("r.csv").read_text())))
    sheet = openpyxl.load_workbook("r.xlsx")["Results"]
    assert (sheet.max_row, sheet.max_column) == (
        len(rows),
        sum(not name.endswith(".unit") or name.startswith("solved") for name in rows[0]),
    )
    assert json.loads(Path("r.json").read_text(), parse_constant=pytest.fail)["format"] == 1
    assert "|--" in Path("r.md").read_text() and "data:image/svg" in Path("r.html").read_text()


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


def test_the_case_in_a_report_repeats_the_run():
    reliab("run cases/storey.yaml --set shear.mean=200 --output r.html")
    case = unescape(re.search("<pre>(.*)</pre>", Path("r.html").read_text(), re.DOTALL)[1])
    assert result("run case.yaml", case)["pf"] == result("run cases/storey.yaml --set shear.mean=200")["pf"]


QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)
FRAME = """<pre id="out"></pre><iframe src="r.html" onload="
  const page = this.contentDocument;
  out.textContent = JSON.stringify({
    heading: page.querySelector('h1').innerText, text: page.body.innerText, scripts: page.scripts.length,
    pictures: [...page.images].map(image => image.naturalWidth),
    fetched: this.contentWindow.performance.getEntriesByType('resource').length,
  })"></iframe>"""


def test_a_browser_shows_the_report_offline_with_the_title_as_text(folder):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser and not os.environ.get("RELIAB_REQUIRE_BROWSER"):
        pytest.skip("Chromium is not installed")
    title = "<script>document.body.remove()</script>"
    reliab(f"run cases/beam.yaml --set 'title={title}' --output r.html")
    Path("frame.html").write_text(FRAME)
    flags = QUIET.split() + ["--no-sandbox"] * (os.geteuid() == 0)
    line = [browser, *flags, f"--user-data-dir={folder / 'profile'}", (folder / "frame.html").as_uri()]
    page = subprocess.run(line, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(unescape(re.search('<pre id="out">(.*?)</pre>', page, re.DOTALL)[1]))
    assert (seen["heading"], seen["scripts"], seen["fetched"]) == (title, 0, 0)
    assert len(seen["pictures"]) == 1 and seen["pictures"][0] > 0
    assert (
        reliab("run cases/beam.yaml").stdout.split("failure")[1].split()[0] in seen["text"]
        and "390 MPa" in seen["text"]
    )
