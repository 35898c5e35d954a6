"""Records what a released reliab offers and answers, for test_release.py to hold later code to.

Usage, with the Python in which that release is installed: python freeze.py FOLDER COMMANDS > RELEASE.json
COMMANDS has a command on each line, without the word reliab. They run in FOLDER, and leave their runs there.
"""

import csv
import json
import shlex
import subprocess
import sys
from pathlib import Path

import typer

from reliab_cli.commands.app import build


def key_paths(value, path=""):
    paths = set()
    if isinstance(value, dict):
        for key, part in value.items():
            paths |= {f"{path}/{key}", *key_paths(part, f"{path}/{key}")}
    elif isinstance(value, list):
        for part in value:
            paths |= key_paths(part, path)
    return paths


def flags():
    commands = typer.main.get_command(build()).commands
    return {
        name: [flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")]
        for name, command in commands.items()
    }


def record(line, folder):
    def run(form):
        words = [sys.executable, "-m", "reliab_cli", *shlex.split(line), "--format", form]
        return subprocess.run(words, cwd=folder, capture_output=True, text=True)

    ran = run("json")
    found = json.loads(ran.stdout)
    rows = found.get("rows", [found])
    frozen = {
        "status": ran.returncode,
        "keys": " ".join(sorted(key_paths(found))),
        "answers": [[row["pf"], row["std_error"] or 0] for row in rows if row.get("pf") is not None],
        "columns": " ".join(next(csv.reader(run("csv").stdout.splitlines()))),
    }
    if "solved" in found:
        frozen["solved"] = found["solved"]["value"]
    if "fits" in found:
        frozen["means"] = {fit["dist"]: fit["mean"] for fit in found["fits"]}
    return frozen


if __name__ == "__main__":
    folder, commands = sys.argv[1:]
    runs = {line: record(line, folder) for line in Path(commands).read_text().splitlines()}
    print(json.dumps({"flags": flags(), "runs": runs}, indent=1))
