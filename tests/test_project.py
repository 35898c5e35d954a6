"""The manual's commands run, and imports go one way."""

import ast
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


def test_each_folder_imports_only_those_below_it():
    def rank(path):
        return LAYERS.index(max((x for x in LAYERS if f"{path}/".startswith(f"{x}/")), key=len))

    package = ROOT / "reliab_cli"
    for file in package.glob("*/**/*.py"):
        parts = file.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                target = [*parts[: -node.level], *(node.module or "").split("."), node.names[0].name]
                if target[-1] != "__version__":
                    assert rank("/".join(filter(None, target))) <= rank("/".join(parts)), (file, node.module)
