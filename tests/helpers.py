"""Ways to run reliab: in this process for speed, and as a program where the process matters."""

import json
import shlex
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from typer.testing import CliRunner

from reliab_cli.commands.app import build
from reliab_cli.engine.route import solve
from reliab_cli.inputs.case.draft import from_text
from reliab_cli.methods.settings import Settings
from reliab_cli.models import model_of, question_of

ROOT = Path(__file__).parents[1]
CASES = ROOT / "cases"
PROGRAM = [sys.executable, "-m", "reliab_cli"]


def reliab(line, case=None, status=0):
    """`case` is written to case.yaml first."""
    if case is not None:
        Path("case.yaml").write_bytes(case if isinstance(case, bytes) else case.encode())
    words = shlex.split(line)
    ran = CliRunner().invoke(build(words[0]), words, catch_exceptions=False)
    assert status is None or ran.exit_code == status, ran.stderr + ran.stdout
    return ran


def result(line, case=None, status=0):
    return json.loads(reliab(f"{line} --format json", case, status).stdout)


def refusal(line, case=None):
    ran = reliab(line, case, status=2)
    assert ran.stdout == ""
    return ran.stderr


def program(line, **options):
    return subprocess.run([*PROGRAM, *shlex.split(line)], capture_output=True, timeout=120, **options)


@contextmanager
def started(line, **options):
    """A program that hangs fails its test, and does not hold up the rest."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*PROGRAM, *shlex.split(line)], **pipes, **options) as running:
        try:
            yield running
            running.wait(60)
        finally:
            running.kill()


def wait_until(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited too long"
        time.sleep(0.02)


def normals(limit_state, count=2, more=""):
    """A case of the standard normal variables x1, x2 and so on."""
    lines = "".join(f"  x{i + 1}: {{dist: normal, mean: 0, sd: 1}}\n" for i in range(count))
    return f"model: custom\nvariables:\n{lines}" + f"limit_state: {limit_state}\n" * bool(limit_state) + more


def case_of(text):
    return from_text(text, "case").check()


def problem_of(text):
    """The limit state of a case, as a method is given it."""
    return model_of(case_of(text)).failure


def solved(text, life=None, annual=False, **options):
    """The engine's solution to the case's own question. `options` are fields of `Settings`."""
    case = case_of(text)
    model = model_of(case)
    return solve(
        model,
        replace(question_of(case, model, life), annual=annual),
        Settings(**{"explain": False, **options}),
    )


def estimated(text, **options):
    return solved(text, **options).probability


def assert_holds(found, truth):
    """Converged, within four of its own standard errors of the truth, and those no more than 1 %."""
    found = found if isinstance(found, dict) else vars(found)
    assert found["converged"], found["warnings"]
    assert found["std_error"] <= 0.0101 * found["pf"]
    assert abs(found["pf"] - truth) <= 4 * found["std_error"] + 1e-6 * truth, (found["pf"], truth)
