"""The manual's commands run, and imports go one way."""

import ast
import functools
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import CASES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = [
    "errors", "running", "probability", "formulas", "methods/search", "methods/sampling", "methods",
    "methods/evidence", "methods/life", "methods/loss", "methods/surrogate", "engine", "models",
    "inputs/text", "inputs/units", "inputs/sheets", "inputs/case", "solvers", "results", "studies",
    "output", "output/views", "output/formats", "commands",
]  # fmt: skip


def shell(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    given = os.environ | {"PATH": path, "GITHUB_STEP_SUMMARY": "summary.md"}
    return subprocess.run(["bash", "-c", command], capture_output=True, text=True, env=given, timeout=120)


def words(text):
    """Another processor may draw other samples, so figures and the widths that they set are left out."""
    return " ".join(re.findall(r"[A-Za-z]{2,}", text))


def answers(text):
    return list(
        map(
            float,
            re.findall(r"^(?:Probability of failure.*?|area|factor)  +(\S+)", text.replace(",", ""), re.M),
        )
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_in_the_manual_runs_and_prints_what_it_shows(page):
    """A yaml block that begins with a file's name is saved as that file. `# exits N` gives a status."""
    text = page.read_text()
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists()
    for language, block in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
        if name := re.match(r"# (\w+\.(yaml|py))\n", block):
            Path(name[1]).write_text(block)
        pattern = (
            r"^\$ (.*)\n((?:(?!\$ ).*\n)*)" if language == "console" else r"^ *(?:- run: )?(reliab .*)()"
        )
        for command, shown in re.findall(pattern, block, re.MULTILINE):
            if "tcp://" in command:  # test_cluster.py runs these against a scheduler of its own.
                continue
            ran, status = shell(command), re.search(r"# exits (\d)", command)
            assert ran.returncode == (int(status[1]) if status else 0), (command, ran.stderr)
            printed = ran.stderr + ran.stdout
            assert words(printed).startswith(words(shown.removesuffix("...\n"))), (command, printed)
            figures = answers(shown)
            assert figures == pytest.approx(answers(printed)[: len(figures)], rel=0.06)


def test_every_command_that_a_case_suggests_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    for case in CASES.glob("*.yaml"):
        for command in re.findall(r"^#   (reliab .*)", case.read_text(), re.MULTILINE):
            assert command in manual


@pytest.mark.parametrize(
    "command", ["tainter", "column", "stopping", "run", "sweep", "lifetime", "design", "fit", "verify", "new"]
)
def test_the_examples_in_the_help_run(command):
    shutil.copytree(CASES, ".", dirs_exist_ok=True)
    shutil.copy("tainter.yaml", "gate.yaml")
    examples = re.findall(rf"^ (reliab {command}.*)", shell(f"reliab {command} --help").stdout, re.MULTILINE)
    assert examples
    for example in examples:
        assert shell(example).returncode == 0, example


PACKAGE = ROOT / "reliab_cli"


@functools.cache
def imports():
    """Each module's path within the package, with those that it imports, at run time or only for types."""
    paths = {file: file.relative_to(PACKAGE).with_suffix("").parts for file in PACKAGE.glob("*/**/*.py")}
    found = {}
    for file, parts in paths.items():
        targets = found.setdefault("/".join(parts).removesuffix("/__init__"), set())
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = "/".join([*parts[: -node.level], *filter(None, (node.module or "").split("."))])
                for alias in node.names:
                    inner = PACKAGE / module / alias.name
                    is_module = inner.is_dir() or inner.with_suffix(".py").exists()
                    targets.add(f"{module}/{alias.name}".lstrip("/") if is_module else module)
        targets.discard("")  # The package itself has only its version.
    return found


def test_each_folder_imports_only_those_below_it():
    def rank(path):
        return LAYERS.index(max((x for x in LAYERS if f"{path}/".startswith(f"{x}/")), key=len))

    upward = [
        (file, target)
        for file, targets in imports().items()
        for target in targets
        if rank(target) > rank(file)
    ]
    assert len(imports()) > 100
    assert upward == []


def test_a_view_has_no_way_to_run_an_estimate():
    for file, targets in imports().items():
        if file.startswith("output"):
            studies = {target for target in targets if target.startswith(("studies", "engine", "methods"))}
            assert studies <= {"studies/task"}, file  # A task only says what was asked.


def test_only_the_engine_calls_a_method():
    """So every study goes through `solve`, which alone picks the route."""
    callers = {file for file, targets in imports().items() if "methods/table" in targets}
    assert callers == {"engine/one_event", "studies/options"}  # The latter asks which options each one uses.
    routes = {"engine/one_event", "engine/over_life", "engine/with_solver", "engine/consequence"}
    assert {file for file, targets in imports().items() if targets & routes} == {"engine/route"}
