"""Imports go one way."""

import ast
import functools
import graphlib

from helpers import ROOT

LAYERS = [
    "errors", "frozen", "running", "probability", "formulas", "methods/search", "methods/sampling", "methods",
    "methods/evidence", "methods/life", "methods/loss", "methods/lives", "methods/processes",
    "methods/surrogate", "engine", "models",
    "inputs/text", "inputs/units", "inputs/sheets", "inputs/case", "solvers", "results", "studies",
    "output", "output/views", "output/formats", "commands",
]  # fmt: skip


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


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(imports()).static_order())) >= len(imports())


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
    routes.add("engine/whole_lives")
    assert {file for file, targets in imports().items() if targets & routes} == {"engine/route"}
