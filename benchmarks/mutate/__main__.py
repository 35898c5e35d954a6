"""Makes a seeded sample of small changes to the numerical code, and says which of them no test catches.

    make mutate
    make mutate OPTIONS="--seed 2 --count 40 reliab_cli/methods/search"
    make mutate OPTIONS="--survivors"                  after adding tests
    make mutate OPTIONS="--survivors beyond --cap 0"   against every test that reaches them

Each change is made in a copy, and meets only the tests that reach its line. A change that survives them is
sorted by what it does to some fixed commands. That is evidence and no proof, so read the survivors.
A change that crashes the first quick tests says little about them, so another of its kind takes its place.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import math
import multiprocessing
import pickle
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from dataclasses import asdict, dataclass, replace
from functools import cache
from itertools import islice
from pathlib import Path

from . import reach, sandbox
from .changes import KINDS, Change, sample, shuffled
from .effects import BEYOND, SAME, UNREACHED, WITHIN, effect

ROOT = Path(__file__).parents[2]
TRACES = ROOT / ".mutate" / "traces.pickle"
LAST_RUN = ROOT / ".mutate" / "last-run.json"
COMMANDS = "benchmarks/mutate/commands.py"

NUMERICAL = [
    "reliab_cli/probability",
    "reliab_cli/methods",
    "reliab_cli/engine",
    "reliab_cli/studies/design",
    "reliab_cli/studies/figures",
    "reliab_cli/studies/fit",
    "reliab_cli/studies/lifetime.py",
]

# These tests are slow to trace and are not of the mathematics. Leaving them out can only lower the score.
NOT_USED = (
    "tests/commands/",
    "tests/running/",
    "tests/solvers/test_kept_runs.py",
    "tests/solvers/test_resaved_runs.py",
    "tests/whole/test_any_input.py",
    "tests/whole/test_manual.py",
    "tests/whole/test_reports.py",
)

FIRST_BATCH_SECONDS = 0.5  # Most changes fail at once, so few test files are read at first.
COMMAND_SECONDS = 5  # For sorting one survivor.

CAUGHT = ("failed", "crashed", "timed out")
CRASHED_AT_ONCE = "crashed at once"
UNTRIED = "has not been tried"
SURVIVORS = {"beyond": BEYOND, "within": WITHIN, "unreached": UNREACHED, "same": SAME, "untried": UNTRIED}

Plan = dict[str, float]  # Tests in the order in which to run them, each with its usual seconds.


@dataclass(frozen=True)
class Verdict:
    change: Change
    ending: str = UNTRIED  # CRASHED_AT_ONCE, or one of CAUGHT or of SURVIVORS.
    evidence: str = ""


Start = Callable[[Change], Future[Verdict]]


def main() -> None:
    options = read_options()
    if options.report:
        report(last_run())
        return
    with tempfile.TemporaryDirectory() as scratch:
        frozen = Path(scratch).resolve() / "checkout"  # So that the checkout may be edited meanwhile.
        sandbox.copy_checkout(ROOT, frozen)
        if options.survivors is None:
            supply = shuffled(frozen, files_under(frozen, options.paths, "*.py"), options.seed)
            verdicts = [Verdict(change) for change in sample(supply, options.count)]
        else:
            supply = {kind: iter(()) for kind in KINDS}
            verdicts = last_run()
        save(verdicts)
        sandbox.load_slow_imports()
        workers = ProcessPoolExecutor(options.jobs, multiprocessing.get_context("fork"))
        try:
            traces = traced(workers, frozen, options.tests, options.retrace)
            start = starter(workers, frozen, traces, options.cap or math.inf)
            try_each(start, verdicts, [SURVIVORS[word] for word in options.survivors or SURVIVORS], supply)
        finally:
            workers.shutdown(cancel_futures=True)
    report(verdicts)


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("paths", nargs="*", default=NUMERICAL, help="files or folders to change (the numerical code)")
    add("--seed", type=int, default=1)
    add("--count", type=int, default=240, help="of changes (240)")
    add("--cap", type=float, default=8, help="most seconds of tests for one change, or 0 for no cap (8)")
    add("--tests", nargs="+", default=["tests"], help="files or folders of tests to use (all)")
    add("--survivors", nargs="*", choices=SURVIVORS, help="try the last run's survivors again, or some sorts")
    add("--report", action="store_true", help="only print the last run's report")
    add("--retrace", action="store_true", help="trace every test again, as is best after much editing")
    add("--jobs", type=int, default=os.cpu_count())
    return parser.parse_args()


def files_under(root: Path, paths: list[str], pattern: str) -> list[str]:
    files = set()
    for path in paths:
        if not (root / path).exists():
            sys.exit(f"{path} does not exist.")
        files |= {root / path} if (root / path).is_file() else set((root / path).rglob(pattern))
    return sorted(file.relative_to(root).as_posix() for file in files)


def last_run() -> list[Verdict]:
    """Less any survivor whose line has since been rewritten."""
    if not LAST_RUN.exists():
        sys.exit("There is no last run.")
    verdicts = []
    for saved in json.loads(LAST_RUN.read_text()):
        verdict = Verdict(**saved | {"change": Change(**saved["change"])})
        file = ROOT / verdict.change.path
        line = verdict.change.line_in(file.read_text()) if file.exists() else None
        if line:
            verdicts.append(replace(verdict, change=replace(verdict.change, line=line)))
        elif verdict.ending not in SURVIVORS.values():
            verdicts.append(verdict)
        else:
            progress(f"Left out, as its line has gone: {verdict.change.path}:{verdict.change.line}")
    return verdicts


def save(verdicts: list[Verdict]) -> None:
    LAST_RUN.parent.mkdir(exist_ok=True)
    LAST_RUN.write_text(json.dumps(list(map(asdict, verdicts)), indent=1))


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def traced(workers: Executor, frozen: Path, paths: list[str], again: bool) -> dict[str, reach.Trace]:
    """A trace of the fixed commands and of each test file. Those of earlier runs are used if they can be."""

    def is_current(file: str) -> bool:
        if file not in traces or traces[file].text != (frozen / file).read_text():
            return False
        if file != COMMANDS:
            return True
        # The commands' results are compared exactly, so they must be those of this very source.
        sources = traces[file].sources.items()
        return all((frozen / path).exists() and (frozen / path).read_text() == text for path, text in sources)

    traces = pickle.loads(TRACES.read_bytes()) if TRACES.exists() and not again else {}
    files = [COMMANDS]
    files += [file for file in files_under(frozen, paths, "test_*.py") if not file.startswith(NOT_USED)]
    pending = {
        workers.submit(trace_in_own_copy, frozen, file): file for file in files if not is_current(file)
    }
    try:
        for done, future in enumerate(as_completed(pending), 1):
            traces[pending[future]] = future.result()
            progress(f"Traced {done} of {len(pending)}: {pending[future]}")
    finally:
        TRACES.write_bytes(pickle.dumps(traces))
    for file in files:
        for outcome in traces[file].outcomes:
            if outcome.ending in CAUGHT:
                progress(f"Not used, as it {outcome.ending} on the unchanged code: {file}: {outcome.test}")
    return {file: traces[file] for file in files}


@cache
def own_copy(frozen: Path) -> Path:
    """Each worker changes a copy of its own."""
    return Path(shutil.copytree(frozen, frozen.with_name(f"copy-{os.getpid()}")))


def trace_in_own_copy(frozen: Path, file: str) -> reach.Trace:
    return reach.trace(own_copy(frozen), file)


def starter(workers: Executor, frozen: Path, traces: dict[str, reach.Trace], cap: float) -> Start:
    tests = reach.Reach(frozen, [trace for file, trace in traces.items() if file != COMMANDS])
    commands = reach.Reach(frozen, [traces[COMMANDS]])

    def start(change: Change) -> Future[Verdict]:
        its_tests = quickest_first(tests, change)
        its_commands = quickest_first(commands, change)
        return workers.submit(try_one, frozen, change, its_tests, its_commands, cap)

    return start


def try_each(
    start: Start, verdicts: list[Verdict], endings: list[str], supply: dict[str, Iterator[Change]]
) -> None:
    """Replaces the verdicts that have these endings. Each is saved at once, in case the run is stopped."""
    pending = {start(each.change): index for index, each in enumerate(verdicts) if each.ending in endings}
    while pending:
        future = next(as_completed(pending))
        verdict = future.result()
        verdicts[pending.pop(future)] = verdict
        if verdict.ending == CRASHED_AT_ONCE:
            for change in islice(supply[verdict.change.kind], 1):
                pending[start(change)] = len(verdicts)
                verdicts.append(Verdict(change))
        save(verdicts)
        progress(f"{len(pending):3} to go. {verdict.change.path}:{verdict.change.line} {verdict.ending}")


def quickest_first(reached: reach.Reach, change: Change) -> list[sandbox.Outcome]:
    """But the tests in the folder that mirrors the changed file's come before all others."""
    mirror = Path("tests", *Path(change.path).parent.parts[1:]).as_posix() + "/"
    outcomes = [reached.passed[test] for test in reached.of_line(change.path, change.line)]
    return sorted(outcomes, key=lambda each: (not each.test.startswith(mirror), each.seconds, each.test))


def fitting_in(seconds: float, usual: list[sandbox.Outcome]) -> Plan:
    """As many as fit, and at least one if there are any."""
    plan: Plan = {}
    for outcome in usual:
        if outcome.seconds <= seconds or not plan:
            plan[outcome.test] = outcome.seconds
            seconds -= outcome.seconds
    return plan


def try_one(
    frozen: Path, change: Change, tests: list[sandbox.Outcome], commands: list[sandbox.Outcome], cap: float
) -> Verdict:
    copy = own_copy(frozen)
    plan = fitting_in(cap, tests)
    first = fitting_in(FIRST_BATCH_SECONDS, [each for each in tests if each.test in plan])
    rest = {test: seconds for test, seconds in plan.items() if test not in first}
    with sandbox.changed(copy, change):
        for batch in filter(None, (first, rest)):
            for outcome in sandbox.run_in_order(copy, batch):
                if outcome.ending == "crashed" and batch is first:
                    return Verdict(change, CRASHED_AT_ONCE, outcome.test)
                if outcome.ending in CAUGHT:
                    return Verdict(change, outcome.ending, outcome.test)
        ending, difference = effect_on(commands, copy)
    return Verdict(
        change, ending, f"Passed {len(plan)} of the {len(tests)} tests that reach it. {difference}"
    )


def effect_on(commands: list[sandbox.Outcome], copy: Path) -> tuple[str, str]:
    """The greatest effect on any of the quickest commands."""
    if not commands:
        return UNREACHED, ""
    printed = {each.test: each.printed for each in commands}
    outcomes = sandbox.run_in_order(copy, fitting_in(COMMAND_SECONDS, commands))
    found = {SAME: f"{len(outcomes)} of the {len(commands)} commands that reach it were run."}
    for outcome in outcomes:
        if outcome.ending == "passed":
            ending, difference = effect(printed[outcome.test], outcome.printed)
        else:
            ending, difference = BEYOND, outcome.ending
        found.setdefault(ending, f"{outcome.test.rpartition('::')[2]}: {difference}")
    greatest = next(ending for ending in (BEYOND, WITHIN, SAME) if ending in found)
    return greatest, found[greatest]


def report(verdicts: list[Verdict]) -> None:
    for ending in (SAME, UNREACHED, WITHIN, BEYOND):
        survivors = [verdict for verdict in verdicts if verdict.ending == ending]
        if survivors:
            print(f"\n=== Each of these {len(survivors)} {ending} ===")
        for verdict in sorted(survivors, key=lambda each: (each.change.path, each.change.line)):
            change = verdict.change
            print(f"\n{change.path}:{change.line}\n- {change.before.strip()}\n+ {change.after.strip()}")
            print(f"  {verdict.evidence}")

    counts = Counter(verdict.ending for verdict in verdicts)
    print(f"\n{counts[CRASHED_AT_ONCE]:4} crashed at once, and are in no score")
    caught = sum(counts[ending] for ending in CAUGHT)
    print(f"{caught:4} caught: " + ", ".join(f"{counts[ending]} {ending}" for ending in CAUGHT))
    for word, ending in SURVIVORS.items():
        print(f"{counts[ending]:4} {word}: {ending}")
    print()
    scored = [each for each in verdicts if each.ending not in (CRASHED_AT_ONCE, UNTRIED)]
    for kind in KINDS:
        print_score(f"changes of {kind}", [each for each in scored if each.change.kind == kind])
    print_score("changes in all", scored)
    print_score("that may change a result", [each for each in scored if each.ending != SAME])
    beyond = [each for each in scored if each.ending in (*CAUGHT, BEYOND)]
    print_score("that were caught, or change a result beyond its error", beyond)


def print_score(label: str, verdicts: list[Verdict]) -> None:
    caught = sum(verdict.ending in CAUGHT for verdict in verdicts)
    if verdicts:
        print(f"{caught / len(verdicts):4.0%} caught: {caught:3} of the {len(verdicts):3} {label}")


if __name__ == "__main__":
    main()
