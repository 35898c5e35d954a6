"""reliab beside its peers, in one run: make benchmark [PARTS="start_up rare_sweep"]

docs/speed.md gives the method.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import compileall
import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from export import STOPPING, job_of, stopping_at
from generator import SHAPES, generate

from reliab_cli.inputs.case.draft import example, from_text
from reliab_cli.inputs.case.overrides import apply_settings
from reliab_cli.methods.settings import Settings
from reliab_cli.models.case import Case
from reliab_cli.probability.estimate import Estimate
from reliab_cli.running.cluster import connect
from reliab_cli.running.pool import Pool, cores
from reliab_cli.solvers.registry import Solvers
from reliab_cli.studies.analysis import Analysis

ROOT = Path(__file__).parents[1]
RELIAB = str(Path(sys.executable).with_name("reliab"))
GATE = str(ROOT / "cases/tainter.yaml")
ROAD = str(ROOT / "cases/stopping.yaml")
RELEASE = "37ec2ac"
Row = tuple[str, str]  # The measure and its figure.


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
    return Analysis.of(case, settings, Solvers()).solve().probability


def process(*command: str) -> float:
    return quickest(lambda: subprocess.run(command, capture_output=True, check=True), 1)


def gate(*settings: str) -> Case:
    return apply_settings(example("tainter"), settings).check()


def agree(ours: float | None, theirs: float, trials: int) -> None:
    if abs((ours or 0) - theirs) > 5 * (theirs / trials) ** 0.5:
        sys.exit(f"The peer gives {theirs} where reliab gives {ours}: they are not timing the same problem.")


def monte_carlo() -> Iterator[Row]:
    count, few = 60_000_000, 2_000_000

    def our_rate(case: Case) -> float:
        return count / quickest(lambda: answer(case, method="mc", samples=count), 1)

    def their_rate(case: Case) -> float:
        run = peer(do="trials", trials=few, **job_of(case))
        agree(answer(case).pf, run["pf"], few)
        return few / run["seconds"]

    for name, case, twin in (
        ("stopping", example("stopping").check(), STOPPING),
        ("1970 gate", gate(), gate()),
    ):
        ours, theirs = paired(partial(our_rate, case), partial(their_rate, twin), 5)
        yield f"plain trials, {name}", f"{ours / 1e6:.0f} million a second, {ours / theirs:.1f} × OpenTURNS"


def to_one_per_cent() -> Iterator[Row]:
    strict, generous, by_form = [], [], []
    made = [each for each in map(generate, range(460_000, 460_600)) if each.variables <= 10]
    pairs = ([each for each in made if each.kind == shape.__name__][:2] for shape in SHAPES)
    for text, truth, name, _ in chain.from_iterable(pairs):
        case = from_text(text, name).check()
        found, ours = answer(case), quickest(lambda case=case: answer(case))
        if not found.converged or abs((found.pf or 0) / truth - 1) > 0.05:
            sys.exit(f"{name}: reliab gives {found.pf}, not {truth}.")
        to_one, to_ten = {}, {}
        for method in ("form", "mc", "importance", "subset", "cross-entropy"):
            try:
                run = peer(8, do="method", method=method, **job_of(case))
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
        by_form += [to_ten["form"] / ours] if "form" in to_ten else []
        print(f"{name}: reliab {ours:.3f} s;", *(f"{k} {t:.3f}" for k, t in to_one.items()), file=sys.stderr)
    for label, ratios in (
        ("time to a 1 % answer", strict),
        ("the same, if any answer within 10 % counts", generous),
        ("the same, against FORM alone where it is within 10 %", by_form),
    ):
        yield label, f"{geometric_mean(ratios):.2f} × OpenTURNS, over {len(ratios)} cases"


def start_up() -> Iterator[Row]:
    compileall.compile_dir(ROOT / "reliab_cli", quiet=1)  # As pip does when it installs a wheel.
    bare = partial(process, sys.executable, "-c", "import numpy, typer, yaml, rich.console, rich.table")
    ours, imports = paired(partial(process, RELIAB, "stopping"), bare, 21)
    figure = f"{ours:.2f} s, {ours / imports:.1f} × the imports"
    yield "`reliab stopping`, the whole process", figure
    with tempfile.TemporaryDirectory() as folder:
        case = "variables: {{r: {{dist: lognormal, mean: 9 {0}, cov: 0.1}}, s: 6 {0}}}\nlimit_state: r - s"
        for name, unit in (("units", "MPa"), ("bare", "")):
            Path(folder, name).write_text(case.format(unit))
        units, bare_ = paired(
            *(partial(process, RELIAB, "run", f"{folder}/{name}") for name in ("units", "bare")), 11
        )
    yield "a case with units, over one without", f"{units / bare_:.2f} ×"


def sweep_seconds(across: int, down: int = 100) -> float:
    axes = ["--vary", f"B=0.01:1:{across}", "--vary", f"D=0.001:0.1:{down}"]
    return process(RELIAB, "sweep", GATE, *axes, "--format", "csv")


def sweep() -> Iterator[Row]:
    cells = [gate(f"B={b / 20}", f"D={d / 200}") for b in range(1, 21) for d in range(1, 21)]
    theirs = peer(do="loop", cells=list(map(job_of, cells)))
    agree(answer(cells[-1]).pf, theirs["pfs"][-1], 30_000)
    ours = sweep_seconds(100)
    ratio = theirs["seconds"] * 10_000 / len(cells) / ours
    yield "1970 gate, a sweep of 10,000 cells", f"{ours:.1f} s, {ratio:.1f} × OpenTURNS"


def rare_sweep() -> Iterator[Row]:
    cells = [job_of(stopping_at(150 + 100 * i / 99)) for i in range(100)]
    for cell in cells:  # Far out, OpenTURNS rounds the friction to 0, and then stops at the division.
        cell["formula"] = cell["formula"].replace("* x2)", "* (x2 + 1e-12))")
    last = answer(stopping_at(250)).pf or 0

    def loop() -> float:
        run = peer(do="rare_loop", cells=cells)
        agree(last, run["pfs"][-1], int(3000 / last))
        return 10 * run["seconds"]

    rng = random.Random(1)
    with tempfile.TemporaryDirectory() as folder:
        distances = [f"{rng.uniform(150, 250):.1f}" for _ in range(1000)]
        Path(folder, "one.csv").write_text("\n".join(["sight_distance", *distances]))
        mixed = [f"{rng.uniform(55, 70):.1f},{rng.uniform(-0.03, 0.03):.3f},{each}" for each in distances]
        Path(folder, "three.csv").write_text("\n".join(["speed.mean,grade,sight_distance", *mixed]))
        for label, words in (
            ("a sweep of 1,000 cells", "--vary sight_distance=150:250:1000"),
            ("a grid of 25 × 40", "--vary speed.mean=55:70:25 --vary sight_distance=150:250:40"),
            ("1,000 rows in no order, of one input", f"--rows {folder}/one.csv"),
            ("the same, of three inputs", f"--rows {folder}/three.csv"),
        ):
            command = [RELIAB, "sweep", ROAD, *words.split(), "--format", "csv"]
            ours, theirs = paired(partial(process, *command), loop, 3)
            yield f"rare events, {label}", f"{ours:.1f} s, {theirs / ours:.0f} × OpenTURNS"


def released() -> Iterator[Row]:
    """Beside the last release, which is taken from the repository."""
    # A child's peak counts what its parent held at the fork, so a small Python stands between.
    probe = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], capture_output=True, check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(f"git archive {RELEASE} | tar -x -C '{folder}'", shell=True, cwd=ROOT, check=True)
        compileall.compile_dir(folder, quiet=2)
        programs = [
            ["env", f"PYTHONPATH={each}", sys.executable, "-P", "-m", "reliab_cli"] for each in (ROOT, folder)
        ]
        trials = ["tainter", "--method", "mc", "--samples", "2e8"]
        aim = [ROAD, "--solve", "sight_distance", "--target-beta", "4.5"]
        for label, words, times in (
            ("start-up", ["stopping"], 21),
            ("time for 2e8 trials", trials, 5),
            ("time for one sized design", ["design", *aim], 7),
            ("time for a design chart of 200 cells", ["sweep", *aim, "--vary", "speed.mean=50:90:200"], 1),
        ):
            now, then = paired(*(partial(process, *each, *words) for each in programs), times)
            yield f"{label}, over that of {RELEASE}", f"{now / then:.2f} ×"
        now, then = (
            int(subprocess.check_output([sys.executable, "-c", probe, *each, *trials])) for each in programs
        )
    megabytes = now / (1e6 if sys.platform == "darwin" else 1e3)
    yield f"memory for 2e8 trials, over that of {RELEASE}", f"{megabytes:.0f} MB, {now / then:.2f} ×"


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
        yield f"time, {size * scale:,} {name} to ten times that", f"{ratio:.1f} ×"


def cluster() -> Iterator[Row]:
    joined = process(RELIAB, "sweep", "--cluster", "local") - process(RELIAB, "sweep")
    with connect("local", cores()) as workers:
        pool = Pool(cores(), workers)
        seconds = quickest(lambda: list(pool.map(abs, range(500))), 2)
    yield "cluster: overhead for each task", f"{1000 * seconds / 500:.1f} ms"
    yield "cluster: starting a local one", f"{joined:.1f} s"


def main(*names: str) -> None:
    print("| measure | measured |\n|---|---|")
    for part in (monte_carlo, to_one_per_cent, start_up, sweep, rare_sweep, released, scaling, cluster):
        for measure, figure in part() if part.__name__ in names or not names else ():
            print(f"| {measure} | {figure} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
