"""Which tests reach which lines. Each test file is traced once, and again only when it has been edited."""

import ast
import difflib
import importlib
import json
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import coverage
import pytest

from . import sandbox

IMPORT = "import"  # The context of lines that run as reliab is imported.
SHARED = "shared"  # That of lines which run once for a whole test file, as it is read or in a fixture.


@dataclass(frozen=True)
class Trace:
    """One test file's run on the unchanged code."""

    text: str  # The test file's.
    outcomes: list[sandbox.Outcome]
    sources: dict[str, str]  # Each file of reliab that was reached, as it then was.
    contexts: dict[str, dict[int, frozenset[str]]]  # By file and line: its tests, IMPORT or SHARED.


class Tracer:
    """A pytest plugin, which gives each test a coverage context of its own."""

    def __init__(self, copy: Path, result: Path) -> None:
        self.copy = copy
        self.result = result
        self.coverage = coverage.Coverage(data_file=None, config_file=False, include=f"{copy}/reliab_cli/*")
        self.coverage.set_option("run:core", "ctrace")  # The newer core cannot switch contexts.
        self.coverage.start()
        self.coverage.switch_context(IMPORT)
        for file in sorted(copy.glob("reliab_cli/**/*.py")):
            module = file.relative_to(copy).with_suffix("")
            if module.parts[1] in ("probability", "methods", "engine", "studies") and file.stem != "__init__":
                importlib.import_module(".".join(module.parts))
        self.coverage.switch_context(SHARED)

    def pytest_collection_finish(self) -> None:
        modules = [each for each in sys.modules.values() if str(self.copy) in repr(each)]
        self.caches = [each for module in modules for each in vars(module).values() if _is_cache(each)]

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        for function in self.caches:
            function.cache_clear()  # Or only the first test to call it would seem to reach its lines.
        self.test = nodeid
        self.coverage.switch_context(nodeid)

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef: pytest.FixtureDef) -> Iterator[None]:
        if fixturedef.scope == "function":
            return (yield)
        self.coverage.switch_context(SHARED)
        try:
            return (yield)
        finally:
            self.coverage.switch_context(self.test)

    def pytest_sessionfinish(self) -> None:
        self.coverage.stop()
        data = self.coverage.get_data()
        contexts = {
            Path(file).relative_to(self.copy).as_posix(): data.contexts_by_lineno(file)
            for file in data.measured_files()
        }
        self.result.write_text(json.dumps(contexts))


def _is_cache(value: object) -> bool:
    return isinstance(value, type(cache(abs)))


def trace(copy: Path, test_file: str) -> Trace:
    result = copy / "contexts.json"
    result.write_text("{}")
    outcomes = sandbox.run(copy, [test_file], make_plugin=partial(Tracer, copy, result))
    # Many lines have the same tests. Sharing their names makes a trace many times smaller.
    shared = cache(lambda *names: frozenset(map(sys.intern, names)))
    contexts = {
        path: {int(line): shared(*sorted(names)) for line, names in by_line.items()}
        for path, by_line in json.loads(result.read_text()).items()
    }
    sources = {path: (copy / path).read_text() for path in contexts}
    return Trace((copy / test_file).read_text(), outcomes, sources, contexts)


class Reach:
    """The tests that passed in some traces, and the lines of today's source that they reach."""

    def __init__(self, root: Path, traces: list[Trace]) -> None:
        files = sorted(root.glob("reliab_cli/**/*.py"))
        self.sources = {file.relative_to(root).as_posix(): file.read_text() for file in files}
        self.passed: dict[str, sandbox.Outcome] = {}
        self.tests: dict[str, dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
        for each in traces:
            self._add(each)

    def _add(self, trace: Trace) -> None:
        passed = {outcome.test: outcome for outcome in trace.outcomes if outcome.ending == "passed"}
        self.passed |= passed
        for path in trace.contexts.keys() & self.sources.keys():
            moves = _moves(trace.sources[path], self.sources[path])
            for old_line, names in trace.contexts[path].items():
                tests = set(passed) if SHARED in names else passed.keys() & names
                for line in moves.get(old_line, ()):
                    self.tests[path][line] |= tests | ({IMPORT} & names)

    def of_line(self, path: str, line: int, seen: frozenset[str] = frozenset()) -> set[str]:
        """For a constant, the tests that reach its uses. `seen` holds the constants that led here."""
        statement = _statement_at(self.sources[path], line)
        if statement is None or isinstance(statement, ast.Import | ast.ImportFrom):
            return set()
        if isinstance(statement, ast.FunctionDef):  # A parameter's default.
            return self._of_lines(path, statement.lineno, statement.end_lineno) - {IMPORT}
        tests = self.tests[path][line] or self._of_lines(path, statement.lineno, _last_line(statement))
        if IMPORT not in tests:
            return tests
        if _is_in_a_function(self.sources[path], line):  # It helps to make a constant, but which is unknown.
            return self._of_lines(path, 1, self.sources[path].count("\n")) - {IMPORT}
        names = _names_assigned(statement) - seen
        uses = [use for name in names for use in self._uses(path, name, is_global=statement.col_offset == 0)]
        return set().union(tests - {IMPORT}, *(self.of_line(*use, seen | names) for use in uses))

    def _of_lines(self, path: str, first: int, last: int) -> set[str]:
        return set().union(*(self.tests[path][line] for line in range(first, last + 1)))

    def _uses(self, home: str, name: str, is_global: bool) -> Iterator[tuple[str, int]]:
        """A global is looked for only in its own file and in those that name its module."""
        module = Path(home.removesuffix("/__init__.py")).stem
        word = re.compile(rf"\b{name}\b")
        for path, source in self.sources.items():
            if name in source and (path == home or module in source or not is_global):
                yield from ((path, i) for i, text in enumerate(source.split("\n"), 1) if word.search(text))


@cache
def _moves(old: str, new: str) -> dict[int, range]:
    """Where each line of an edited file went. A rewritten line stands for all that replaced its block."""
    matcher = difflib.SequenceMatcher(None, old.split("\n"), new.split("\n"), autojunk=False)
    moves = {}
    for tag, old_start, old_stop, new_start, new_stop in matcher.get_opcodes():
        for offset in range(old_stop - old_start):
            same_line = range(new_start + offset + 1, new_start + offset + 2)
            moves[old_start + offset + 1] = (
                same_line if tag == "equal" else range(new_start + 1, new_stop + 1)
            )
    return moves


@cache
def _statements(source: str) -> list[ast.stmt]:
    """The outer ones come first."""
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.stmt)]


def _around(source: str, line: int) -> list[ast.stmt]:
    return [each for each in _statements(source) if each.lineno <= line <= each.end_lineno]


def _statement_at(source: str, line: int) -> ast.stmt | None:
    return next(reversed(_around(source, line)), None)


def _is_in_a_function(source: str, line: int) -> bool:
    return any(isinstance(each, ast.FunctionDef) for each in _around(source, line))


def _last_line(statement: ast.stmt) -> int:
    """Of the statement itself, without any block under it."""
    body = getattr(statement, "body", None)
    return body[0].lineno - 1 if body else statement.end_lineno


def _names_assigned(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.Assign):
        targets = statement.targets
    elif isinstance(statement, ast.AnnAssign | ast.AugAssign):
        targets = [statement.target]
    else:
        return set()
    return {node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)}
