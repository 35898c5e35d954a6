"""Every published figure, recomputed and judged by a rule that is the same for all of its kind."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from ...inputs.case.draft import example
from ...inputs.case.overrides import apply_settings
from ...models.stopping import stopping_distance
from ...probability.distributions import Weibull
from ...probability.estimate import from_count
from ...probability.normal import index_of
from ...probability.recipe import build
from ...results.answer import Answer
from ...results.design import Design
from ...results.records import FORMAT
from ...results.verify import Comparison, Verification
from ..design.goal import Goal
from ..options import Options
from ..task import Task
from . import published

_INTEGRAL = Options({"method": "integral"}, explain=False)
_AUTO = Options(explain=False)


Compared = tuple[str, list[Comparison], str]  # A table's title, rows and note.


def verify() -> Verification:
    makers = _table_1, _table_2, _appendix_b, _allowable_load, _table_a1, _table_a2, _table_a3, _lecture
    tables = [make() for make in makers]
    rows = [replace(row, table=title) for title, some, _ in tables for row in some]
    return Verification(FORMAT, rows, {title: note for title, _, note in tables})


def _run(model: str, *changes: str, options: Options = _AUTO) -> Answer:
    return Task(apply_settings(example(model), changes), options).run().answer


def _survival(answer: Answer) -> float:
    return answer.reliability or 0.0


def _law(dist: str, centre: float) -> str:
    return (
        f"{{dist: normal, mean: {centre}, cov: 0.2}}"
        if dist == "normal"
        else f"{{dist: lognormal, median: {centre}, sigma_ln: 0.2}}"
    )


@cache
def _column(dist: str, spring: float, kips: float | None = None, *changes: str) -> Answer:
    load = _law(dist, published.COLUMN_LOADS[int(spring)]) if kips is None else 1000 * kips
    return _run("column", f"spring={_law(dist, spring)}", f"load={load}", "criterion=approximate", *changes)


def _calculated(item: str, printed: float, computed: float, last_digit: float = 1e-4) -> Comparison:
    """Agrees to a digit and a half, or is close as a normal table read at a rounded index would be."""
    close = 0 < printed < 1 and abs(index_of(printed) - index_of(computed)) < 0.1
    agrees = abs(printed - computed) <= 1.5 * last_digit
    return Comparison("", item, printed, computed, None, _verdict(agrees, close))


def _verdict(agrees: bool, is_close: bool) -> str:
    if agrees:
        return "agrees"
    return "close" if is_close else "differs"


def _sampled(item: str, printed: float, computed: float, trials: int) -> Comparison:
    """Agrees if the 95 % interval of that many trials holds the computed value."""
    interval = from_count(round(printed * trials), trials, "")
    holds = (interval.ci_low or 0) <= computed <= (interval.ci_high or 1)
    distance = published.distance(printed, computed, trials)
    return Comparison("", item, printed, computed, distance, "agrees" if holds else "differs")


def _table_1() -> Compared:
    rows = [
        _sampled(
            f"D = {d}, B = {b}",
            printed,
            _survival(_run("table1", f"D={d}", f"B={b}")),
            published.TABLE_1_TRIALS,
        )
        for (d, b), printed in published.TABLE_1.items()
    ]
    distances = [row.standard_errors or 0 for row in rows]
    return (
        "Table 1: the gate's reliability",
        rows,
        f"{sum(d > 0 for d in distances)} of {len(distances)} published cells "
        f"are higher than computed, by {min(distances):.1f} to "
        f"{max(distances):.1f} standard errors of the paper's {published.TABLE_1_TRIALS} trials. "
        "One random stream shared by "
        "the cells could shift them all one way like this. The trends agree.",
    )


def _table_2() -> Compared:
    rows = [
        _calculated(f"{dist}, K = {k:,}", printed, _survival(_column(dist, k)))
        for (dist, k), printed in published.TABLE_2.items()
    ]
    swapped = _survival(_column("normal", 510, None, "spring.sd=120"))
    return (
        "Table 2: the column's reliability, by the chord",
        rows,
        "For normal K = 510 the stated cov of 0.2 is an sd of 102. "
        f"An sd of 120 gives {swapped:.4f}, and also fits "
        "Appendix B, so two digits may have been swapped.",
    )


def _appendix_b() -> Compared:
    rows = [
        _calculated(f"K = {k:,}, {kips} kips", round(percent / 100, 4), _survival(_column("normal", k, kips)))
        for k, column in published.APPENDIX_B.items()
        for kips, percent in column.items()
    ]
    swapped = ", ".join(
        f"{_survival(_column('normal', 510, kips, 'spring.sd=120')):.4f}" for kips in (25, 50, 100, 150)
    )
    return (
        "Appendix B: the column under a fixed load, by the chord",
        rows,
        f"With an sd of 120 in place of 102, K = 510 gives {swapped} for 25 to 150 kips. "
        "The figures for K = 4,890 "
        "are normal areas at round indices (2.0, 0.8, -0.45, -1.7), as if read from a chart.",
    )


def _allowable_load() -> Compared:
    case = published.ALLOWABLE_LOAD
    rows = []
    for criterion in ("exact", "approximate"):
        draft = apply_settings(
            example("column"), [f"spring.mean={case['spring']}", "load=150000", f"criterion={criterion}"]
        )
        design = Task(draft, _AUTO, goal=Goal(["load"], index_of(1 - case["reliability"]))).run()
        assert isinstance(design, Design)
        load = design.solved.value or math.nan
        miss = abs(load / case["load"] - 1)
        verdict = _verdict(agrees=miss < 0.005, is_close=miss < 0.02)
        rows.append(Comparison("", f"load in lb, {criterion}", case["load"], load, None, verdict))
    return (
        "The column's allowable load for 99.94 %",
        rows,
        "The paper reads this load off a chart. Within 0.5 % agrees, and within 2 % is close.",
    )


def _table_a1() -> Compared:
    rows = []
    for (dist, k), (*by_mode, total, sampled) in published.TABLE_A1.items():
        result = _column(dist, k)
        survival = {mode.name: mode.survival or 0.0 for mode in result.modes}
        for mode, printed in zip(("sway", "unsymmetric", "symmetric"), by_mode):
            if printed or survival[mode] > 1e-4:
                rows.append(_calculated(f"{dist}, K = {k:,}, {mode}", printed, survival[mode]))
        rows.append(_calculated(f"{dist}, K = {k:,}, total", total, _survival(result)))
        rows.append(
            _sampled(f"{dist}, K = {k:,}, trials", sampled, _survival(result), published.TABLE_A1_TRIALS)
        )
    return (
        "Table A1: the column's survival by mode",
        rows,
        "The total 0.9145 is a misprint of the 0.9745 above it, "
        "which is Table 2's figure for K = 510 and is off "
        "for the same reason, as are its trials.",
    )


def _table_a2() -> Compared:
    rows = []
    for kips, (calculated, sampled) in published.TABLE_A2.items():
        computed = _survival(_column("normal", 10_950, kips))
        if calculated is not None:
            rows.append(_calculated(f"{kips} kips", calculated, computed, 1e-3))
        if sampled is not None:
            rows.append(_sampled(f"{kips} kips, trials", sampled, computed, published.TABLE_A2_TRIALS))
    return (
        "Table A2: the column under a fixed load, K = 10,950",
        rows,
        "One in twenty sampled figures is expected to differ by chance.",
    )


def _table_a3() -> Compared:
    computed = _survival(_column("normal", 10_950))
    rows = [
        _sampled(f"{trials:,} trials", printed, computed, trials)
        for trials, printed in published.TABLE_A3.items()
    ]
    return (
        "Table A3: reliability against the number of trials",
        rows,
        "No count of 600 or 800 trials gives 0.9999; those are judged as no failures.",
    )


def _lecture() -> Compared:
    friction = build("weibull", {"mean": 0.36, "cov": 0.1})
    assert isinstance(friction, Weibull)
    as_coded = f"friction={{dist: weibull, shape: {friction.shape}, scale: 0.36}}"
    table, text, coded = (
        _run("stopping", change, options=_INTEGRAL).pf or 0.0
        for change in ("speed.mean=64.9", "speed.mean=65", as_coded)
    )
    printed = published.LECTURE["pf"]
    trials = int(published.LECTURE["trials"])
    rows = [
        _sampled("Pf, the table's 64.9 km/h", printed, table, trials),
        _sampled("Pf, the text's 65 km/h", printed, text, trials),
        _sampled("Pf, as the slide's code runs", printed, coded, trials),
        _sampled("Pf, as one slide prints it", published.LECTURE["misprint"], table, trials),
    ]
    needed = float(stopping_distance(*np.array([80, 2.5, 0.3])))
    return (
        "The lecture's safe stopping",
        rows,
        "The spoken 0.0025 fits the table's mean speed, and the slide's 0.025 is a misprint. "
        "The slide's code scales the "
        f"Weibull by its mean, where its scale {friction.scale:.4f} belongs. The design values need "
        f"{needed:.1f} m of the 140 m.",
    )
