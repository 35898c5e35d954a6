"""Holds `renewal` against quadrature, on seeded cases whose Pf is far too small to simulate.

    python benchmarks/rare_lives.py COUNT FIRST_SEED [TARGET_COV]

Each family has a survival function that is one or two integrals, and that uses nothing of reliab's. Its
capacity is set so that Pf is anywhere from 1e-2 to 1e-9. Every row of the life's table is compared too.
"""

import json
import math
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats
from typer.testing import CliRunner

from reliab_cli.commands.app import build

Random = np.random.Generator
SCORES = np.linspace(-9, 9, 361)
WEIGHTS = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()
WRONG_BY_ERRORS = 4.5
TRUTH_ERROR = 2e-3  # Of the quadrature, at most.


class Family(NamedTuple):
    text: str  # A case, in which `capacity` is still to be set.
    years: int
    pf: Callable[[float, int], float]  # From the capacity and a number of years.


def strengths(capacity: float, cov: float) -> np.ndarray:
    """A lognormal variable of this median, at `SCORES`."""
    return capacity * np.exp(cov * SCORES)


def strength_line(cov: float) -> str:
    return f"  capacity: 1\n  R: {{dist: lognormal, median: capacity, sigma_ln: {cov}}}\n"


def gumbel_hazard(x: np.ndarray, scale: float) -> np.ndarray:
    """-ln F(x), for a Gumbel distribution with its mode at 0."""
    return np.exp(np.minimum(-x / scale, 600))


def nested_intervals(rng: Random) -> Family:
    """Ferry Borges: the fast load's maximum in one slow interval is again a Gumbel."""
    cov = rng.choice([0.02, 0.08, 0.15])
    slow = int(rng.choice([1, 2, 12]))
    fast = int(rng.choice([3, 30, 2000]))
    scale = round(rng.uniform(0.03, 0.2), 3)

    def pf(capacity: float, years: int) -> float:
        room = strengths(capacity, cov)[:, None] - (0.5 + 0.15 * SCORES)
        in_interval = -np.expm1(-fast * gumbel_hazard(room, scale)) @ WEIGHTS
        return float(WEIGHTS @ -np.expm1(slow * years * np.log1p(-in_interval.clip(max=1 - 1e-16))))

    text = f"""variables:
{strength_line(cov)}  imposed: {{dist: normal, mean: 0.5, sd: 0.15}}
  wind: {{dist: gumbel, loc: 0, scale: {scale}}}
renewal:
  imposed: {{every: 1/{slow}}}
  wind: {{every: 1/{slow * fast}}}
limit_state: R - imposed - wind
"""
    return Family(text, int(rng.choice([5, 20, 50] if slow * min(fast, 4) < 24 else [2, 10])), pf)


def square_wave_and_pulses(rng: Random) -> Family:
    """The office floor. Its Pf solves a renewal equation in the time of the first change."""
    cov = rng.choice([0.03, 0.12])
    changes = rng.choice([0.1, 0.5])
    pulses = rng.choice([0.5, 3.3, 300])
    size = round(rng.uniform(0.1, 0.4), 2)
    shares = (np.arange(400) + 0.5) / 400
    steps_in_year = 8

    def pf(capacity: float, years: int) -> float:
        levels = strengths(capacity, cov)[::3, None]
        sustained = levels * shares**2
        masses = np.diff(stats.gamma.sf(levels * (np.arange(401) / 400) ** 2, 0.6, scale=0.8), axis=1) * -1
        hazards = pulses * np.exp(-(levels - sustained) / size)
        at_once = stats.gamma.sf(levels[:, 0], 0.6, scale=0.8)
        # Q is the probability of having failed, given the present level. A step takes its mean as linear.
        step = 1 / steps_in_year
        decay = hazards + changes
        kept = np.exp(-decay * step)
        whole = -np.expm1(-decay * step) / decay
        of_end = (1 - whole / step) / decay
        failed = np.zeros(hazards.shape)
        mean = at_once
        for _ in range(years * steps_in_year):
            known = failed * kept + hazards * whole + changes * mean[:, None] * (whole - of_end)
            mean = (at_once + (masses * known).sum(axis=1)) / (1 - changes * (masses * of_end).sum(axis=1))
            failed = known + changes * mean[:, None] * of_end
        return float(WEIGHTS[::3] @ mean / WEIGHTS[::3].sum())

    text = f"""variables:
{strength_line(cov)}  sustained: {{dist: gamma, shape: 0.6, scale: 0.8}}
  crowd: {{dist: exponential, mean: {size}}}
renewal:
  sustained: {{rate: {changes}}}
  crowd: {{pulses: {pulses}}}
limit_state: R - sustained - crowd
"""
    return Family(text, int(rng.choice([5, 20, 50])), pf)


def ageing_and_survival(rng: Random) -> Family:
    """Pulses, or a daily load, on a strength that wears, may be repaired, and may have survived its past."""
    cov = rng.choice([0.03, 0.1, 0.2])
    wear = round(rng.uniform(0.002, 0.01), 4)
    scale = round(rng.uniform(0.03, 0.15), 3)
    repair = rng.choice([1000, 1000, 33.5])
    survived = int(rng.choice([0, 20]))
    timing, frequency = [("pulses: 0.3", 0.3), ("pulses: 1e4", 1e4), ("every: 1 day", 365.25)][
        rng.integers(3)
    ]

    def hazard(capacity: float, start: float, end: float) -> np.ndarray:
        ages = start + (np.arange(round(16 * (end - start))) + 0.5) / 16
        left = np.exp(-wear * np.where(ages > repair, ages - repair, ages))
        each = gumbel_hazard(strengths(capacity, cov)[:, None] * left - 0.5, scale)
        return frequency / 16 * (-np.expm1(-each) if "pulses" in timing else each).sum(axis=1)

    def pf(capacity: float, years: int) -> float:
        posterior = WEIGHTS * np.exp(-hazard(capacity, 20 - survived, 20))
        return float(posterior @ -np.expm1(-hazard(capacity, 20, 20 + years)) / (posterior.sum() or np.nan))

    text = f"""variables:
  age: 20
{strength_line(cov)}  load: {{dist: gumbel, loc: 0.5, scale: {scale}}}
time: age
renewal:
  load: {{{timing}}}
limit_state: R * exp(-{wear} * where(age > {repair}, age - {repair}, age)) - load
"""
    evidence = "evidence:\n- survived: {years: 20}\n" if survived else ""
    return Family(text + evidence, int(rng.choice([10, 30, 100])), pf)


def odd_frequent_load(rng: Random) -> Family:
    """A frequent load that fails both ways, in a band, or by the length of a vector."""
    cov = rng.choice([0.02, 0.1])
    in_year = int(rng.choice([52, 365]))
    shape = str(rng.choice(["abs(x + 0.3)", "hypot(x, y)", "band"]))
    margin = "max(R - x, x - R - 0.2)" if shape == "band" else f"R - {shape}"

    def pf(capacity: float, years: int) -> float:
        r = strengths(capacity, cov)
        tail = stats.norm.sf
        p = {"band": tail(r) - tail(r + 0.2), "hypot(x, y)": np.exp(-(r**2) / 2)}.get(shape)
        p = tail(r - 0.3) + tail(r + 0.3) if p is None else p
        return float(WEIGHTS @ -np.expm1(in_year * years * np.log1p(-p)))

    names = "xy" if "y" in shape else "x"
    draws = "".join(f"  {name}: {{dist: normal, mean: 0, sd: 1}}\n" for name in names)
    lines = "".join(f"  {name}: {{every: 1/{in_year}}}\n" for name in names)
    return Family(f"variables:\n{strength_line(cov)}{draws}renewal:\n{lines}limit_state: {margin}\n", 20, pf)


def gamma_process(rng: Random) -> Family:
    """Its scale is uncertain, and up to three readings give its increments between them almost exactly."""
    shape = rng.choice([0.1, 0.5, 3])
    doubt = rng.choice([0.05, 0.3])
    ages = [0, *sorted(rng.choice([8, 14, 20], rng.integers(4), replace=False).tolist())]
    rises = shape * np.diff(ages) * rng.uniform(0.7, 1.4, len(ages) - 1)
    totals = np.cumsum(rises).round(3)
    scales = np.exp(doubt * SCORES)
    posterior = WEIGHTS.copy()
    for years, rise in zip(np.diff(ages), np.diff(totals, prepend=0)):
        posterior *= stats.gamma.pdf(rise, shape * years, scale=scales)
    so_far = totals[-1] if totals.size else 0

    def pf(capacity: float, years: int) -> float:
        more = special.gammaincc(shape * (20 + years - ages[-1]), max(capacity - so_far, 0) / scales)
        return float(posterior @ more / posterior.sum())

    readings = [
        f"- {{measured: lost, values: [{x}], sd: 1e-3, at: {age}}}\n" for age, x in zip(ages[1:], totals)
    ]
    text = f"""variables:
  age: 20
  capacity: 1
  k: {{dist: lognormal, median: 1, sigma_ln: {doubt}}}
  lost: {{dist: gamma, shape: {shape}, scale: k}}
time: age
renewal:
  lost: {{every: 1, accumulates: true}}
limit_state: capacity - lost
"""
    return Family(
        text + ("evidence:\n" + "".join(readings) if readings else ""), int(rng.choice([5, 30])), pf
    )


def other_increments(rng: Random) -> Family:
    """Increments that are not gamma, yearly or at Poisson times. Their sum is found by convolution."""
    lines_and_laws = [
        ("lognormal, median: 1, sigma_ln: 0.4", stats.lognorm(0.4)),
        ("lognormal, median: 1, sigma_ln: 1", stats.lognorm(1)),
        ("weibull, shape: 2, scale: 1", stats.weibull_min(2)),
        ("uniform, min: 0, max: 2", stats.uniform(0, 2)),
        ("exponential, mean: 1", stats.expon()),
        ("pareto, shape: 4, scale: 1", stats.pareto(4)),
    ]
    line, law = lines_and_laws[rng.integers(len(lines_and_laws))]
    rate = rng.choice([0, 0.05, 1.0])
    cells = 3000

    def pf(capacity: float, years: int) -> float:
        step = capacity / (cells - 0.5)
        edges = (np.arange(cells + 1) - 0.5) * step
        masses = -np.diff(law.sf(edges))
        beyond = law.sf(edges[:0:-1])  # From each cell, that one increment passes the capacity.
        counts = np.arange(1, int(rate * years + 9 * math.sqrt(rate * years) + 14) if rate else years + 1)
        standing = np.eye(1, cells)[0]
        total = 0.0
        for at_least in stats.poisson.sf(counts - 1, rate * years) if rate else np.ones(years):
            total += at_least * (standing @ beyond)
            standing = np.convolve(standing, masses)[:cells]
        return float(total)

    timing = f"pulses: {rate}" if rate else "every: 1"
    text = f"""variables:
  capacity: 1
  damage: {{dist: {line}}}
renewal:
  damage: {{{timing}, accumulates: true}}
limit_state: capacity - damage
"""
    return Family(text, 20, pf)


def wear_and_load(rng: Random) -> Family:
    """A gamma process under a yearly load. The survivors' totals are carried from year to year."""
    shape = rng.choice([0.5, 2])
    scale = round(rng.uniform(0.5, 4), 2)
    cells = 2500

    def pf(capacity: float, years: int) -> float:
        step = capacity / cells
        masses = -np.diff(stats.gamma.sf((np.arange(cells + 1) - 0.5) * step, shape))
        beyond = stats.gamma.sf((np.arange(cells, 0, -1) - 0.5) * step, shape)
        fails = np.exp(-(capacity - np.arange(cells) * step) / scale)
        standing = np.eye(1, cells)[0]
        total = 0.0
        for _ in range(years):
            total += standing @ beyond
            standing = np.convolve(standing, masses)[:cells]
            total += standing @ fails
            standing *= 1 - fails
        return float(total)

    text = f"""variables:
  capacity: 1
  lost: {{dist: gamma, shape: {shape}, scale: 1}}
  load: {{dist: exponential, mean: {scale}}}
renewal:
  lost: {{every: 1, accumulates: true}}
  load: {{every: 1}}
limit_state: capacity - lost - load
"""
    return Family(text, int(rng.choice([10, 30])), pf)


FAMILIES = (
    nested_intervals,
    square_wave_and_pulses,
    ageing_and_survival,
    odd_frequent_load,
    gamma_process,
    other_increments,
    wear_and_load,
)


def generated(seed: int) -> tuple[Family, float]:
    """A case, and its capacity."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)](rng)
    wanted = 10 ** rng.uniform(-9, -2)

    def excess(log_capacity: float) -> float:
        with np.errstate(all="ignore"):
            pf = family.pf(math.exp(log_capacity), family.years)
        return math.log(max(pf, 1e-300) / wanted) if pf == pf else 1.0

    return family, float(f"{math.exp(optimize.brentq(excess, -0.5, 9, xtol=1e-3)):.5g}")


class Verdict(NamedTuple):
    outcome: str  # right, declined or wrong
    holds: bool  # Whether the interval of Pf holds the truth.
    seconds: float
    remark: str


def judged(seed: int, target_cov: float) -> Verdict:
    family, capacity = generated(seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.yaml")
        path.write_text(family.text.replace("capacity: 1\n", f"capacity: {capacity}\n"))
        flags = f"--years {family.years} --target-cov {target_cov} --seed {seed} --jobs 1 --format json"
        started = time.process_time()
        ran = CliRunner().invoke(
            build("lifetime"), ["lifetime", str(path), *flags.split()], catch_exceptions=False
        )
    seconds = time.process_time() - started
    if ran.exit_code:
        return Verdict("declined", False, seconds, ran.stderr.strip())
    result = json.loads(ran.stdout)
    truths = {}
    for row in result["curve"]:
        years = int(row["years"])
        truths[years] = family.pf(capacity, years)
        after = (family.pf(capacity, years + 1) - truths[years]) / (1 - truths[years])
        for key, error, truth in (
            ("pf", "std_error", truths[years]),
            ("failure_rate", "failure_rate_std_error", after),
        ):
            # The quadratures are not made for tails far below that of the whole life.
            is_compared = row[key] is not None and truth > 1e-4 * result["pf"]
            if is_compared and abs(row[key] - truth) > WRONG_BY_ERRORS * row[error] + TRUTH_ERROR * truth:
                remark = f"{key} at {years} years is {row[key]:.4g} ± {row[error]:.2g}, truly {truth:.4g}"
                return Verdict("wrong", False, seconds, remark)
    truth = truths[family.years]
    remark = f"Pf {truth:.2g}, {(result['pf'] - truth) / result['std_error']:+.1f} standard errors"
    return Verdict("right", result["ci_low"] <= truth <= result["ci_high"], seconds, remark)


def main(count: int, first_seed: int, target_cov: float = 0.01) -> None:
    verdicts = []
    for seed in range(first_seed, first_seed + count):
        verdicts.append(judged(seed, target_cov))
        outcome, _, seconds, remark = verdicts[-1]
        print(
            f"{seed} {FAMILIES[seed % len(FAMILIES)].__name__}: {outcome} in {seconds:.1f} s. {remark}",
            flush=True,
        )
    outcomes = [each.outcome for each in verdicts]
    print(", ".join(f"{outcomes.count(each)} {each}" for each in ("right", "declined", "wrong")))
    held = [each.holds for each in verdicts if each.outcome != "declined"]
    seconds = np.percentile([each.seconds for each in verdicts], [50, 95, 100]).round(1)
    print(f"{np.mean(held):.1%} of the intervals held the truth. Seconds (median, 95 %, most): {seconds}")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), *map(float, sys.argv[3:]))
