"""What each release offered still works. `release/` holds its cases, and what that release answered."""

import csv
import io
import json
import math
import re
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, refusal, result
from release.freeze import flags, key_paths

from reliab_cli.output.formats import csv_file

FOLDER = ROOT / "tests" / "release"
CASES = {"37ec2ac": FOLDER / "format1", "50c6a7b": FOLDER / "50c6a7b"}
FROZEN = {release: json.loads((FOLDER / f"{release}.json").read_text()) for release in CASES}
LINES = [(release, line) for release, frozen in FROZEN.items() for line in frozen["runs"]]
WITH_RUNS = [(release, line) for release, line in LINES if "--runs" in line]


def copy_cases(release):
    shutil.copytree(CASES[release], ".", dirs_exist_ok=True)


def runs_file_of(line):
    return Path(re.search(r"--runs (\S+)", line)[1])


@pytest.mark.parametrize("release", FROZEN)
def test_every_released_flag_is_still_taken(release):
    now = flags()
    for command, then in FROZEN[release]["flags"].items():
        assert set(then) <= set(now[command])


@pytest.mark.parametrize(("release", "line"), LINES)
def test_a_released_command_keeps_its_status_keys_columns_and_answers(release, line, reports):
    copy_cases(release)
    then = FROZEN[release]["runs"][line]
    jobs = (
        " --jobs 1" if "frame.yaml" in line else ""
    )  # Each job would spend seconds on importing its solver.
    now = result(line + jobs, status=then["status"])
    assert set(then["keys"].split()) <= key_paths(now)
    answered = [row for row in now.get("rows", [now]) if row.get("pf") is not None]
    assert len(answered) >= len(then["answers"])
    for (pf, error), row in zip(then["answers"], answered):
        assert abs(row["pf"] - pf) <= 6 * math.hypot(error, row["std_error"] or 0) + 1e-3 * pf
    if "solved" in then:
        assert now["solved"]["value"] == pytest.approx(then["solved"], rel=0.02)
    if "means" in then:
        means = {fit["dist"]: fit["mean"] for fit in now["fits"]}
        assert {dist: means[dist] for dist in then["means"]} == pytest.approx(then["means"], rel=1e-3)
    if "columns" in then:
        table = io.BytesIO()
        csv_file.write(reports[-1], table)
        header = next(csv.reader(io.StringIO(table.getvalue().decode())))
        assert header[: len(then["columns"].split())] == then["columns"].split()


@pytest.mark.parametrize(("release", "line"), WITH_RUNS)
def test_a_released_runs_file_opens_whole_and_needs_no_new_run(release, line):
    copy_cases(release)
    kept = runs_file_of(line).read_bytes()
    assert result(line)["solver_runs"] == 0
    assert runs_file_of(line).read_bytes() == kept


TIE = "run tie.yaml --allow-exec --target-cov 0.1 --runs tie-runs.csv"


def test_a_released_runs_file_needs_no_new_run_after_a_spreadsheet_has_saved_it():
    copy_cases("50c6a7b")
    file = runs_file_of(TIE)
    file.write_text(re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.15g}", file.read_text()).strip())
    assert result(TIE)["solver_runs"] == 0


def test_a_released_runs_file_takes_new_runs_and_is_refused_when_the_model_changes():
    copy_cases("50c6a7b")
    Path("tie.txt").write_text("0.5")
    assert "the solver now gives" in refusal(TIE)
    Path("tie.txt").write_text("1")
    assert "surrogate of" in result(f"{TIE} --seed 2")["summary"]
    assert result(TIE)["solver_runs"] == 0
    Path("tie.txt").write_text("1.0")
    assert "tie.txt has changed" in refusal(TIE)
