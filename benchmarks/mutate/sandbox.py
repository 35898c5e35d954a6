"""Runs pytest on a copy of the checkout, in a fork of a process that has loaded everything but reliab."""

import compileall
import gc
import importlib
import importlib.util
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import pytest

from .changes import Change

SLOW_IMPORTS = (
    "numpy", "scipy.stats", "scipy.integrate", "scipy.optimize", "scipy.linalg", "typer.testing", "yaml",
    "rich.table", "hypothesis.strategies", "openpyxl", "pint", "jinja2", "matplotlib.figure",
)  # fmt: skip

# A test is taken to be in an endless loop after this much processor time, plus so many times its usual.
SPARE_SECONDS = 4
SLOWER_BY = 5
WAIT_SECONDS = 120  # The same for a test that waits, and so uses no processor time.
MEMORY_BYTES = 4 * 2**30  # A changed size must not take the whole machine's memory.


@dataclass(frozen=True)
class Outcome:
    """How one test ended: passed, skipped, failed, crashed (by an error of Python's own) or timed out."""

    test: str
    ending: str
    seconds: float = 0.0
    printed: str = ""  # What one of the fixed commands printed.


def load_slow_imports() -> None:
    for name in SLOW_IMPORTS:
        importlib.import_module(name)
    gc.freeze()  # Or each fork would search these modules for garbage, and so copy their memory.


def copy_checkout(root: Path, copy: Path) -> None:
    """Every file that git does not ignore, whether or not it is committed."""
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.run(listing, cwd=root, capture_output=True, text=True, check=True).stdout.split("\0")
    for name in names:
        if (root / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(root / name, copy / name)
    compileall.compile_dir(copy / "reliab_cli", quiet=1)


@contextmanager
def changed(copy: Path, change: Change) -> Iterator[None]:
    def write(text: str) -> None:
        file.write_text(text)
        # Python would trust the compiled file after an edit that keeps the size and falls in the same second.
        Path(importlib.util.cache_from_source(str(file))).unlink(missing_ok=True)

    file = copy / change.path
    source = file.read_text()
    write(change.applied_to(source))
    try:
        yield
    finally:
        write(source)


def processor_seconds() -> float:
    """Of this process and its finished children. Unlike the clock's time, other work does not inflate it."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


class Recorder:
    """A pytest plugin. It notes each test as timed out when it starts, and corrects that when it ends."""

    def __init__(self, log: Path, usual_seconds: dict[str, float] | None) -> None:
        self.log = log
        self.usual_seconds = usual_seconds

    def note(self, outcome: Outcome) -> None:
        with self.log.open("a") as file:
            print(json.dumps(asdict(outcome)), file=file)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.note(Outcome(report.nodeid, "crashed"))

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        if self.usual_seconds is not None:
            by_name = {item.nodeid: item for item in items}
            items[:] = [by_name[test] for test in self.usual_seconds if test in by_name]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Iterator[None]:
        self.note(Outcome(item.nodeid, "timed out"))
        if self.usual_seconds is not None:
            signal.setitimer(signal.ITIMER_PROF, SPARE_SECONDS + SLOWER_BY * self.usual_seconds[item.nodeid])
        signal.alarm(WAIT_SECONDS)
        self.ending = "passed"
        start = processor_seconds()
        finished = yield
        printed = dict(item.user_properties).get("printed", "")
        self.note(Outcome(item.nodeid, self.ending, processor_seconds() - start, printed))
        return finished

    def pytest_runtest_makereport(self, call: pytest.CallInfo) -> None:
        if call.excinfo is None:
            return
        is_reliabs_own = call.excinfo.type.__module__.startswith("reliab_cli")
        if call.excinfo.errisinstance(pytest.skip.Exception):
            self.ending = "skipped"
        elif is_reliabs_own or call.excinfo.errisinstance((AssertionError, pytest.fail.Exception)):
            self.ending = "failed"
        else:
            self.ending = "crashed"


def run_in_order(copy: Path, usual_seconds: dict[str, float]) -> list[Outcome]:
    """Runs these tests until one fails."""
    files = sorted({test.partition("::")[0] for test in usual_seconds})
    return run(copy, ["--exitfirst", *files], usual_seconds)


def run(
    copy: Path,
    arguments: list[str],
    usual_seconds: dict[str, float] | None = None,
    make_plugin: Callable[[], object] = object,
) -> list[Outcome]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        log = Path(scratch, "outcomes")
        log.touch()
        quiet = ["--tb=no", "--assert=plain", "-p", "no:cacheprovider", f"--basetemp={scratch}/tests"]
        child = os.fork()
        if child == 0:
            status = pytest.ExitCode.INTERNAL_ERROR
            try:
                _enter(copy)
                status = pytest.main([*quiet, *arguments], [Recorder(log, usual_seconds), make_plugin()])
            finally:
                os._exit(status)
        try:
            _, status = os.waitpid(child, 0)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child, signal.SIGKILL)  # Whatever a test left running.
        noted = [Outcome(**json.loads(line)) for line in log.read_text().splitlines()]
    if status and not noted:
        return [Outcome("importing reliab", "crashed")]
    return list({outcome.test: outcome for outcome in noted}.values())


def _enter(copy: Path) -> None:
    """Makes this process, and any that it starts, import reliab from the copy."""
    os.setsid()
    os.chdir(copy)
    sys.path.insert(0, str(copy))
    os.environ["PYTHONPATH"] = str(copy)
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    signal.alarm(WAIT_SECONDS)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(nowhere, stream)
