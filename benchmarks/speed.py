"""reliab beside its peers, in one run: make benchmark [CASES=FOLDER]

FOLDER holds custom cases and a reference.csv with the columns case and pf. docs/speed.md gives the method.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import compileall
import csv
import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from export import STOPPING, job_of

from reliab_cli.inputs.case.draft import example, from_text, load
from reliab_cli.inputs.case.overrides import apply_settings
from reliab_cli.methods import estimate
from reliab_cli.models import MODELS
from reliab_cli.models.case import Case
from reliab_cli.probability.estimate import Estimate
from reliab_cli.probability.normal import Use, stream
from reliab_cli.probability.settings import Settings
from reliab_cli.running.cluster import connect
from reliab_cli.running.pool import Pool, cores

ROOT = Path(__file__).parents[1]
RELIAB = str(Path(sys.executable).with_name("reliab"))
GATE = str(ROOT / "cases/tainter.yaml")
Row = tuple[str, str, str, bool | None]  # The measure, the figure, the target, and whether it is met.


def peer(seconds: float = 600, **job: Any) -> dict[str, Any]:
    command = [str(ROOT / ".peers/bin/python"), str(ROOT / "benchmarks/peers.py")]
    ran = subprocess.run(
        command, input=json.dumps(job), capture_output=True, text=True, timeout=seconds, check=True
    )
    return json.loads(ran.stdout)


def quickest(work: Callable[[], object], times: int = 3) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(times))


def paired(first: Callable[[], float], second: Callable[[], float], times: int) -> tuple[float, float]:
    """The median of each of two measures, taken in turn so that a busy machine slows both."""
    firsts, seconds = zip(*((first(), second()) for _ in range(times)))
    return median(firsts), median(seconds)


def answer(case: Case, **options: Any) -> Estimate:
    settings = Settings(pool=Pool(cores()), **options)
    return estimate(MODELS[case.model].problem(case, settings), settings)


def process(*command: str) -> float:
    return quickest(lambda: subprocess.run(command, capture_output=True, check=True), 1)


def gate(*settings: str) -> Case:
    return apply_settings(example("tainter"), settings).check()


def agree(ours: float | None, theirs: float, trials: int) -> None:
    if abs((ours or 0) - theirs) > 5 * (theirs / trials) ** 0.5:
        sys.exit(f"The peer gives {theirs} where reliab gives {ours}: they are not timing the same problem.")


def monte_carlo() -> Iterator[Row]:
    count, few, block = 60_000_000, 2_000_000, 100_000

    def draw(first: int) -> None:
        for i in range(first, count // block, cores()):
            stream(0, Use.TRIALS, i).standard_normal((3, block))

    def limit() -> float:
        with ThreadPoolExecutor(cores()) as threads:
            return count / quickest(lambda: list(threads.map(draw, range(cores()))), 1)

    def our_rate(case: Case) -> float:
        return count / quickest(lambda: answer(case, method="mc", samples=count), 1)

    def their_rate(case: Case) -> float:
        run = peer(do="trials", trials=few, **job_of(case))
        agree(answer(case).pf, run["pf"], few)
        return few / run["seconds"]

    rate = 20_000 / peer(do="pystra_stopping", trials=20_000)["seconds"]
    yield "Monte Carlo, stopping, Pystra", f"{rate / 1e6:.2g} M/s", "", None
    exact, approximate = gate(), gate("criterion=approximate")
    for name, case, twin, times in (
        ("stopping, built in", example("stopping").check(), STOPPING, 10),
        ("stopping, as a formula", STOPPING, STOPPING, 10),
        ("gate, exact", exact, exact, 6),
        ("gate, approximate", approximate, approximate, 6),
    ):
        ours, theirs = paired(partial(our_rate, case), partial(their_rate, twin), 7)
        figure = f"{ours / 1e6:.0f} M/s, {ours / theirs:.1f} × OpenTURNS"
        yield f"Monte Carlo, {name}", figure, f"{times} ×", ours >= times * theirs
        ours, drawn = paired(partial(our_rate, case), limit, 5)
        yield "the same, over NumPy drawing the normals", f"{ours / drawn:.2f}", "0.6", ours >= 0.6 * drawn


def to_one_per_cent(folder: Path) -> Iterator[Row]:
    strict, generous = [], []
    with (folder / "reference.csv").open() as file:
        truths = {row["case"]: float(row["pf"]) for row in csv.DictReader(file)}
    for name, truth in truths.items():
        case = load(str(folder / f"{name}.yaml")).check()
        found, ours = answer(case), quickest(lambda case=case: answer(case))
        if not found.converged or abs((found.pf or 0) / truth - 1) > 0.05:
            sys.exit(f"{name}: reliab gives {found.pf}, not {truth}.")
        to_one, to_ten = {}, {}
        for method in ("form", "mc", "importance", "subset", "cross-entropy"):
            try:
                run = peer(15, do="method", method=method, **job_of(case))
            except (subprocess.CalledProcessError, subprocess.TimeoutExpired):
                print(f"{name}: OpenTURNS gave no answer by {method}", file=sys.stderr)
                continue
            miss, cov = abs(run["pf"] / truth - 1), run["cov"]
            if miss < 0.1:
                to_ten[method] = run["seconds"]
                if miss < (0.02 if cov is None else 4 * cov + 0.01):
                    to_one[method] = run["seconds"] * max(1, ((cov or 0) / 0.01) ** 2)
        for ratios, times in ((strict, to_one), (generous, to_ten)):
            ratios += [min(times.values()) / ours] if times else []  # A case that it never gets is left out.
        print(f"{name}: reliab {ours:.3f} s;", *(f"{k} {t:.3f}" for k, t in to_one.items()), file=sys.stderr)
    for label, ratios, target in (
        ("time to a 1 % answer", strict, 3),
        ("the same, if any OpenTURNS answer within 10 % counts", generous, None),
    ):
        ratio = geometric_mean(ratios)
        figure = f"{ratio:.1f} × OpenTURNS, over {len(ratios)} cases"
        yield label, figure, f"{target} ×" if target else "", target and ratio >= target


def start_up() -> Iterator[Row]:
    compileall.compile_dir(ROOT / "reliab_cli", quiet=1)  # As pip does when it installs a wheel.
    bare = partial(process, sys.executable, "-c", "import numpy, typer, yaml, rich.console, rich.table")
    ours, imports = paired(partial(process, RELIAB, "stopping"), bare, 21)
    figure = f"{ours:.2f} s, {ours / imports:.1f} × the imports"
    yield "`reliab stopping`, the whole process", figure, "2 ×", ours <= 2 * imports


def sweep_seconds(across: int, down: int = 100) -> float:
    axes = ["--vary", f"B=0.01:1:{across}", "--vary", f"D=0.001:0.1:{down}"]
    return process(RELIAB, "sweep", GATE, *axes, "--format", "csv")


def sweep() -> Iterator[Row]:
    cells = [gate(f"B={b / 20}", f"D={d / 200}") for b in range(1, 21) for d in range(1, 21)]
    theirs = peer(do="loop", cells=list(map(job_of, cells)))
    agree(answer(cells[-1]).pf, theirs["pfs"][-1], 30_000)
    ours = sweep_seconds(100)
    ratio = theirs["seconds"] * 10_000 / len(cells) / ours
    yield "gate sweep of 10,000 cells", f"{ours:.1f} s, {ratio:.1f} × OpenTURNS", "10 ×", ratio >= 10


def memory() -> Iterator[Row]:
    # A child's peak counts what its parent held at the fork, so a small Python stands between.
    probe = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], capture_output=True, check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", probe, RELIAB, "tainter", "--method", "mc", "--samples"]
    unit = 1e6 if sys.platform == "darwin" else 1e3
    small, large = (int(subprocess.check_output([*command, n])) / unit for n in ("1e6", "1e9"))
    yield "memory, 1e6 and 1e9 trials", f"{small:.0f} and {large:.0f} MB", "under 200", large < 200


def scaling() -> Iterator[Row]:
    def struts(n: int) -> float:
        depth = [20 + 10 * i / (n - 1) for i in range(n)]
        case = gate(f"depth={depth}", f"inertia={[0.29 / n] * n}", f"dynamic_sd={0.03 / n}")
        return quickest(lambda: answer(case))

    def variables(n: int) -> float:
        lines = "".join(f"  x{i}: {{dist: normal, mean: 0, sd: 1}}\n" for i in range(n))
        total = " + ".join(f"x{i}" for i in range(n))
        case = from_text(f"variables:\n{lines}limit_state: {4 * n**0.5} - ({total})", "sum").check()
        return quickest(lambda: answer(case))

    def trials(n: int) -> float:
        return quickest(lambda: answer(STOPPING, method="mc", samples=n))

    for name, seconds, size, scale in (
        ("cells", sweep_seconds, 10, 100),
        ("struts", struts, 10, 1),
        ("variables", variables, 20, 1),
        ("trials", trials, 20_000_000, 1),
    ):
        large, small = paired(partial(seconds, 10 * size), partial(seconds, size), 3)
        ratio = large / small
        yield (
            f"time, {size * scale:,} {name} to ten times that",
            f"{ratio:.1f} ×",
            "10 ×",
            round(ratio, 1) <= 10,
        )


def solver() -> Iterator[Row]:
    command = [RELIAB, "run", str(ROOT / "cases/frame.yaml"), "--allow-exec", "--target-cov", "0.05"]
    found = json.loads(subprocess.check_output([*command, "--format", "json"], stderr=subprocess.DEVNULL))
    figure = f"{found['evaluations']:,} at Pf {found['pf']:.0e}"
    yield "solver runs to 5 %, five variables", figure, "under 2,000", found["evaluations"] < 2000


def cluster() -> Iterator[Row]:
    joined = process(RELIAB, "sweep", "--cluster", "local") - process(RELIAB, "sweep")
    with connect("local", cores()) as workers:
        pool = Pool(cores(), workers)
        seconds = quickest(lambda: list(pool.map(abs, range(500))), 2)
    yield "cluster: overhead for each task", f"{1000 * seconds / 500:.1f} ms", "", None
    yield "cluster: starting a local one", f"{joined:.1f} s", "", None


def main(folder: str = "") -> None:
    parts = [monte_carlo(), to_one_per_cent(Path(folder)) if folder else (), start_up(), sweep(), memory()]
    print("| measure | measured | target | |\n|---|---|---|---|")
    for part in (*parts, scaling(), solver(), cluster()):
        for measure, figure, target, met in part:
            verdict = "" if met is None else "met" if met else "**missed**"
            print(f"| {measure} | {figure} | {target} | {verdict} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
