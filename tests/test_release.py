"""What release 37ec2ac offered still works. `release/` holds its cases, and what that release answered."""

import csv
import io
import json
import math
import shutil

import pytest
import typer
from helpers import ROOT, reliab

from reliab_cli.commands.app import build

FOLDER = ROOT / "tests" / "release"
FROZEN = json.loads((FOLDER / "37ec2ac.json").read_text())


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {
            p for key, part in value.items() for p in {f"{path}/{key}", *key_paths(part, f"{path}/{key}")}
        }
    return {p for part in value for p in key_paths(part, path)} if isinstance(value, list) else set()


def test_every_released_flag_is_still_taken():
    commands = typer.main.get_command(build()).commands
    for name, flags in FROZEN["flags"].items():
        assert set(flags) <= {flag for parameter in commands[name].params for flag in parameter.opts}


@pytest.mark.parametrize("line", FROZEN["runs"])
def test_a_released_command_keeps_its_status_keys_columns_and_answers(line):
    shutil.copytree(FOLDER / "format1", ".", dirs_exist_ok=True)
    then = FROZEN["runs"][line]
    now = json.loads(reliab(f"{line} --format json", status=then["status"]).stdout)
    assert set(then["keys"].split()) <= key_paths(now)
    for (pf, error), row in zip(then["answers"], now.get("rows", [now])):
        assert abs(row["pf"] - pf) <= 6 * math.hypot(error, row["std_error"] or 0) + 1e-3 * pf
    if "solved" in then:
        assert now["solved"]["value"] == pytest.approx(then["solved"], rel=0.02)
    if "columns" in then:
        header = next(csv.reader(io.StringIO(reliab(f"{line} --format csv", status=then["status"]).stdout)))
        assert header[: len(then["columns"].split())] == then["columns"].split()
