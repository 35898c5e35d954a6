"""Scores expected losses on generated cases: python benchmarks/losses.py [COUNT] [FIRST_SEED]

A member cracks where the load S passes A, and collapses where it passes B. Each case draws a kind of loss, a
kind of evidence and a period. Its truth is a quadrature over A and B, which uses SciPy and none of reliab.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import math
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, stats

from reliab_cli.inputs.case.draft import from_text
from reliab_cli.probability.life import Life
from reliab_cli.results.records import plain
from reliab_cli.running.pool import Pool, cores
from reliab_cli.studies.options import Options
from reliab_cli.studies.task import Task

Array = NDArray[np.float64]

TARGET_COV = 0.03
LOSSES = ("costly mode", "only that mode", "steep", "table", "seldom present", "wide", "second hazard")
EVIDENCE = ("none", "none", "proof load", "reading", "survived")
PERIODS = ("one event", "one event", "years", "rate", "ageing")
LOAD = stats.gumbel_r(230, 30)
YEARS, RATE, DISCOUNT, DECAY, SURVIVED = 20, 3, 0.05, 0.01, 10


class Loss(NamedTuple):
    formula: str
    given: Callable[[Array, Array], Array]  # E[loss; failure] in one event, from the two strengths.
    variable: str = ""
    table: str = ""


class Generated(NamedTuple):
    kind: str
    text: str
    life: Life | None
    loss: float


def _of_load(formula: str, loss: Callable[[Array], Array], table: str = "") -> Loss:
    loads = np.linspace(3000, 0, 300_001)
    above = -integrate.cumulative_trapezoid(loss(loads) * LOAD.pdf(loads), loads, initial=0)
    return Loss(formula, lambda a, b: np.interp(np.minimum(a, b), loads[::-1], above[::-1]), table=table)


def _independent(formula: str, mean: float, variable: str) -> Loss:
    return Loss(formula, lambda a, b: mean * LOAD.sf(np.minimum(a, b)), variable)


def _loss(kind: str, rng: np.random.Generator) -> Loss:
    great = float(f"{10 ** rng.uniform(2, 7):.3g}")
    if kind == "costly mode":
        return Loss(
            f"where(B < S, {great}, 1)", lambda a, b: LOAD.sf(np.minimum(a, b)) + (great - 1) * LOAD.sf(b)
        )
    if kind == "only that mode":
        return Loss(f"where(B < S, {great}, 0)", lambda _, b: great * LOAD.sf(b))
    if kind == "steep":
        scale = round(rng.uniform(36, 80))
        return _of_load(f"exp(S / {scale})", lambda s: np.exp(s / scale))
    if kind == "table":
        start = round(230 + 30 * rng.uniform(10, 20))
        x, y = [0, start, start + 10, 3000], [1, 1, great, great]
        return _of_load(
            "cost_of(S)", lambda s: np.interp(s, x, y), f"{{cost_of: {{x: {x}, y: {y}, beyond: hold}}}}"
        )
    chance = float(f"{10 ** rng.uniform(-1, 1) / great:.3g}")
    if kind == "seldom present":
        variable = f"{{dist: lognormal, mean: {great}, cov: 0.3, present: {chance}}}"
        return _independent("1 + X", 1 + chance * great, variable)
    if kind == "wide":
        return _independent("X", great, f"{{dist: lognormal, mean: {great}, cov: {rng.uniform(1, 10):.2f}}}")
    level = round(stats.norm.isf(chance), 3)
    mean = 1 + (great - 1) * stats.norm.sf(level)
    return _independent(f"where(X > {level}, {great}, 1)", mean, "{dist: normal, mean: 0, sd: 1}")


def _strength(name: str, median: float, spread: float, factors: int) -> str:
    """A lognormal, written as a product of several so that the case has more variables."""
    each = f"{{dist: lognormal, median: 1, sigma_ln: {spread / math.sqrt(factors)!r}}}"
    names = [f"{name}{i}" for i in range(factors)]
    return "".join(f"  {part}: {each}\n" for part in names) + f"  {name}: {median} * {' * '.join(names)}\n"


def _grid(median: float, spread: float, least: float, count: int) -> tuple[Array, Array]:
    """A lognormal's values at the middles of even steps in its score, and their probabilities."""
    edges = np.linspace(least, 6, count + 1)
    return median * np.exp(spread * (edges[:-1] + edges[1:]) / 2), np.diff(stats.norm.cdf(edges))


def _expected(loss: Loss, a: Array, b: Array, weights: Array, period: str, has_survived: bool) -> float:
    def left(age: float) -> float:
        return math.exp(-DECAY * age) if period == "ageing" else 1.0

    def chance(age: float) -> Array:
        return LOAD.sf(left(age) * np.minimum(a, b))

    for age in range(1 - SURVIVED, 1) if has_survived else ():
        weights = weights * (1 - chance(age))
    weights = weights / weights.sum()
    if period == "one event":
        return float((weights * loss.given(a, b)).sum())
    if period == "rate":
        decay = RATE * chance(0) + math.log1p(DISCOUNT)
        return float((weights * RATE * loss.given(a, b) * -np.expm1(-decay * YEARS) / decay).sum())
    total = 0.0
    for year in range(1, YEARS + 1):
        total += (weights * loss.given(left(year) * a, left(year) * b)).sum() / (1 + DISCOUNT) ** year
        weights = weights * (1 - chance(year))
    return float(total)


def generate(seed: int) -> Generated:
    rng = np.random.default_rng(seed)
    kind, evidence, period = (str(rng.choice(each)) for each in (LOSSES, EVIDENCE, PERIODS))
    loss, factors = _loss(kind, rng), int(rng.choice([1, 1, 2, 6]))
    cracks, collapses = round(rng.uniform(380, 600)), round(rng.uniform(750, 1100))
    a, a_weights = _grid(cracks, 0.1, -1 if evidence == "proof load" else -8, 140)
    b, b_weights = _grid(collapses, 0.15, -9, 300)
    reading = round(0.9 * collapses)
    if evidence == "reading":
        b_weights = b_weights * stats.norm.pdf(b, reading, 60)
    truth = _expected(
        loss, a[:, None], b[None], np.outer(a_weights, b_weights), period, evidence == "survived"
    )

    left, formula = "", loss.formula
    text = f"variables:\n{_strength('A', cracks, 0.1, factors)}{_strength('B', collapses, 0.15, factors)}"
    text += "  S: {dist: gumbel, loc: 230, scale: 30}\n"
    if loss.variable:
        text += f"  X: {loss.variable}\n"
    if period == "ageing":
        left = f" * exp(-{DECAY} * (age - 50))"
        formula = formula.replace("B <", f"B{left} <")
        text += "  age: 50\ntime: age\n"
    text += f"limit_states:\n  cracking: A{left} - S\n  collapse: B{left} - S\nsystem: series\n"
    text += f"cost:\n  failure: {formula}\n"
    if period != "one event":
        text += f"  discount_rate: {DISCOUNT}\n"
    if period != "one event" or evidence == "survived":
        text += f"per_event: [{'S, X' if loss.variable else 'S'}]\n"
    if loss.table:
        text += f"tables: {loss.table}\n"
    known = {
        "proof load": f"observed: A > {cracks * math.exp(-0.1)!r}",
        "reading": f"{{measured: B, values: [{reading}], sd: 60}}",
        "survived": f"survived: {{years: {SURVIVED}}}",
    }
    if evidence in known:
        text += f"evidence:\n- {known[evidence]}\n"
    life = None if period == "one event" else Life(rate=RATE if period == "rate" else None, years=YEARS)
    return Generated(f"{kind}, {evidence}, {period}, {factors} factors", text, life, truth)


class Score(NamedTuple):
    verdict: str  # right, declined or wrong
    covered: bool
    seconds: float
    line: str


def score(seed: int) -> Score:
    """An answer is wrong if it is more than 4.5 of its own standard errors from the truth."""
    case, start = generate(seed), time.perf_counter()
    options = Options({"seed": seed, "target_cov": TARGET_COV}, explain=False, modes_alone=False)
    found = plain(Task(from_text(case.text, f"case {seed}"), options, case.life).run())
    seconds = time.perf_counter() - start
    loss, error = found["expected_loss"] or 0.0, found["expected_loss_std_error"] or 0.0
    verdict = "right" if abs(loss - case.loss) <= 4.5 * error + 0.002 * case.loss else "wrong"
    covered = found.get("expected_loss_ci_low", 0) <= case.loss <= found.get("expected_loss_ci_high", 0)
    line = f"{seed:6} {seconds:5.1f} s  ratio {loss / case.loss:.3f} ± {error / case.loss:.3f}  {case.kind}"
    if not found["converged"]:
        verdict, line = "declined", f"{line}: {found['warnings'][-1]}"
    return Score(verdict, covered, seconds, f"{verdict:8} {line}")


def main(count: int = 400, first: int = 10_000) -> None:
    scores = []
    for each in Pool(cores()).map(score, range(first, first + count), processes=True):
        scores.append(each)
        if each.verdict != "right" or each.seconds > 10:
            print(each.line, flush=True)
    print(
        ", ".join(f"{n} {verdict}" for verdict, n in Counter(each.verdict for each in scores).most_common())
    )
    answered = [each.covered for each in scores if each.verdict != "declined"]
    print(f"95 % intervals held the truth in {statistics.fmean(answered):.1%} of those answered")
    print(f"seconds on one core: median {statistics.median(each.seconds for each in scores):.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
