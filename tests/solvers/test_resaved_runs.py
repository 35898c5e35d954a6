"""A runs file that a spreadsheet has saved again loses no run, and keeps what the user added."""

import contextlib
import csv
import io
import shutil
from pathlib import Path

import pytest
from helpers import refusal, result

RUN = "run case.yaml --allow-exec --target-cov 0.1 --runs r.csv --jobs 1"
CASE = """
variables:
  area: {dist: normal, mean: 1.1, cov: 0.05}
  strength: {dist: lognormal, median: 10, sigma_ln: 0.15}
  load: {dist: gumbel, mean: 4, cov: 0.2}
solver: {python: "bar.py:solve", outputs: [use]}
limit_state: 1 - use
"""


@pytest.fixture(scope="module")
def first_study(tmp_path_factory):
    """Its folder, and its result."""
    folder = tmp_path_factory.mktemp("first")
    with contextlib.chdir(folder):
        Path("bar.py").write_text(
            "def solve(area, strength, load):\n    return load / (area * strength) + 0.002 * load**2\n"
        )
        return folder, result(RUN, CASE)


@pytest.fixture
def first(first_study):
    folder, found = first_study
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    return found


def resave(digits=15, edit=list, separator=",", decimal=".", line_end="\r\n", end=None, encoding="utf-8"):
    header, *rows = csv.reader(Path("r.csv").read_text().splitlines())
    for row in rows:
        row[:4] = [f"{float(cell):.{digits}g}".upper().replace(".", decimal) for cell in row[:4]]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(edit([header, *rows]))
    saved = text.getvalue().removesuffix(line_end) + (line_end if end is None else end)
    Path("r.csv").write_bytes(saved.encode(encoding))
    return Path("r.csv").read_bytes()


def with_notes(rows):
    notes = ["my notes", *(f'checked; "fine", {i} °' for i in range(len(rows)))]
    return [[*row[::-1], note] for row, note in zip(rows, notes)]


def by_output(rows):
    return [rows[0], *sorted(rows[1:], key=lambda row: row[3])]


def with_title_and_average(rows):
    return [["Runs of the bar"], [], *([*row, "", ""] for row in rows), [], ["", "", "average", "0.7"]]


WAYS = {
    "15 digits": {},
    "3 digits, sorted": {"digits": 3, "edit": by_output},
    "columns added and reversed": {"edit": with_notes, "end": "", "encoding": "cp1252"},
    "semicolons": {"separator": ";", "decimal": ",", "encoding": "utf-8-sig", "end": ""},
    "quoted decimal commas": {"decimal": ",", "line_end": "\r"},
    "unicode text": {"separator": "\t", "encoding": "utf-16"},
    "capitals": {"edit": lambda rows: [[name.upper() for name in rows[0]], *rows[1:]]},
    "title and average": {"edit": with_title_and_average},
}


@pytest.mark.parametrize("way", WAYS)
def test_the_study_replays_and_a_later_one_adds_to_the_file_as_it_was_saved(first, way):
    saved = resave(**WAYS[way])
    assert result(RUN) == first | {"solver_runs": 0}
    trials = f"{RUN} --method mc --samples 10"
    later = result(trials)
    assert later["solver_runs"] == 10
    assert Path("r.csv").read_bytes().startswith(saved)
    assert result(trials) == later | {"solver_runs": 0}


def without_exact_copies(rows):
    """As the file was in release 50c6a7b."""
    return [[*row[:-1], row[-1].rpartition("-")[2]] for row in rows]


def test_an_older_file_that_was_rounded_loses_no_run(first):
    resave(6, without_exact_copies)
    again = result(RUN)
    runs = first["solver_runs"] + again["solver_runs"]
    assert f"A surrogate of {runs} solver runs" in again["summary"]
    assert again["solver_runs"] < first["solver_runs"]
    assert again["pf"] == pytest.approx(first["pf"], rel=0.15)
    assert result(RUN) == again | {"solver_runs": 0}


def test_an_older_file_that_was_rounded_beyond_use_is_refused(first):
    resave(2, without_exact_copies)
    assert "rounded too far" in refusal(RUN)


def test_sorting_does_not_change_which_runs_a_study_started_from(first):
    later = result(f"{RUN} --seed 5")
    assert 0 < later["solver_runs"] < first["solver_runs"]
    resave(edit=by_output)
    assert result(RUN) == first | {"solver_runs": 0}
    assert result(f"{RUN} --seed 5") == later | {"solver_runs": 0}


def test_an_older_file_s_trials_of_the_solver_itself_are_found_again(first):
    line = f"{RUN} --method mc --samples 200"
    result(line)
    resave(7, without_exact_copies)
    assert result(line)["solver_runs"] == 0


@pytest.mark.parametrize(
    ("text", "message"), [("#####", "row 4, column A (area)"), ("7.5", "row 4: area is 7.5, but was kept as")]
)
def test_a_spoilt_cell_is_named(first, text, message):
    saved = resave(edit=lambda rows: [*rows[:3], [text, *rows[3][1:]], *rows[4:]])
    assert f"r.csv: {message}" in refusal(RUN)
    assert Path("r.csv").read_bytes() == saved


def test_the_case_may_list_its_variables_in_another_order(first):
    lines = CASE.splitlines()
    lines[2], lines[4] = lines[4], lines[2]
    assert result(RUN, "\n".join(lines))["solver_runs"] < first["solver_runs"]
