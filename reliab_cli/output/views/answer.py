"""The tables and columns that the studies of a case share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from ...probability.normal import index_of, tail_area
from ...results.answer import Answer, Result
from ...results.figures import Driver, Drivers, Moved, Prior, Risk
from ...results.records import keys_of
from ...studies.task import Task
from .. import digits
from ..blocks import Bar, Block, Note, Table, labelled
from ..report import Panels, Report, solved_column

if TYPE_CHECKING:
    from ...results.lifetime import LifeFigures

_MOST_VARIABLES = 12


def columns_of(task: Task, *others: Task) -> list[str]:
    columns = keys_of(Answer)
    if task.life:
        from ...results.lifetime import LifeFigures

        columns += keys_of(LifeFigures)
    if goal := task.goal:
        from ...results.design import Optimum, Solved

        columns += [solved_column(i, key) for i in range(len(goal.names)) for key in keys_of(Solved)]
        columns += ["target_beta", *keys_of(Optimum) * goal.least_cost]
    elif any("cost" in each.draft.top for each in (task, *others)):
        columns += keys_of(Risk)
    if not goal and any("evidence" in each.draft.top for each in (task, *others)):
        columns += keys_of(Prior)
    columns += ["solver_runs"] * any("solver" in each.draft.top for each in (task, *others))
    return columns


def report_of(
    result: Result, task: Task, blocks: Iterable[Block], panels: Callable[[], Panels], **sheets: Sequence[Any]
) -> Report:
    answer = result.answer
    shown = (result, columns_of(task), [result], lambda: blocks, panels)
    return Report(answer.title, *shown, answer.warnings, not answer.converged, [task.case], sheets)


def headline(answer: Answer, life: LifeFigures | None = None, risk: Risk | None = None) -> Iterator[Block]:
    if not answer.converged:
        yield Note("NOT TO BE RELIED ON: the warnings say why.", alarm=True)
    if answer.pf is None:
        return
    over = f" in {digits.plain(life.years)} years" if life and life.years else ""
    over = f" in {life.events:,} event{'s' * (life.events > 1)}" if life and life.events else over
    spread = digits.interval(answer)
    beta_spread = digits.beta_interval(answer)
    spread = {digits.UNKNOWN: "no error estimate", "exact": "exact"}.get(spread, f"95 %: {spread}")
    rows = [
        [f"Probability of failure{over}", digits.pf(answer), spread],
        ["Reliability", digits.reliability(answer), ""],
        ["Reliability index β", digits.beta(answer), beta_spread and f"95 %: {beta_spread}"],
    ]
    if risk:
        rows.append(["Expected loss", *_loss(risk)])
    yield Table("", [], rows, text_columns=3)
    summary = answer.summary.replace("e-0", "e-")
    count = answer.evaluations
    count, what = (count, "evaluation") if answer.solver_runs is None else (answer.solver_runs, "new run")
    yield Note(f"{summary} {count:,} {what}{'s' * (count != 1)}, seed {answer.seed}.")


def _loss(risk: Risk) -> list[str]:
    loss = risk.expected_loss
    error = risk.expected_loss_std_error
    low = risk.expected_loss_ci_low
    high = risk.expected_loss_ci_high
    if loss is None:
        return ["unknown", ""]
    if low is None or high is None:
        return [digits.measured(loss, error), "no error estimate" if error is None else "exact"]
    spread = f"95 %: {digits.between(low, high, loss, error)}" if high > low else "exact"
    return [digits.measured(loss, error), spread]


def evidence_tables(answer: Answer, prior: Prior | None, changes: Sequence[Moved]) -> Iterator[Block]:
    if prior and prior.prior_pf and answer.pf:
        rows = [
            [label, digits.plain(pf, 3), digits.relative(pf, error), digits.plain(index_of(pf), 3)]
            for label, pf, error in (
                ("without it", prior.prior_pf, prior.prior_pf_std_error),
                ("given it", answer.pf, answer.std_error),
            )
        ]
        yield Table("The evidence", ["", "Pf", "95 %", "β"], rows)
    changes = sorted(changes, key=lambda m: -abs((m.updated_mean or 0) - m.mean) / (m.sd or math.inf))
    if rows := [
        [labelled(m.name, m.unit), *_moments(m.mean, m.sd), *_moments(m.updated_mean, m.updated_sd)]
        for m in changes[:_MOST_VARIABLES]
    ]:
        yield Table(
            "What lasts, before and after", ["variable", "mean", "sd", "updated mean", "updated sd"], rows
        )


def _moments(mean: float | None, sd: float | None) -> list[str]:
    return [digits.measured(mean, sd and sd / 10), digits.plain(sd, 2)]


def driver_table(drivers: Drivers) -> Iterator[Block]:
    variables = drivers.variables
    if not drivers.design_points:
        return

    def row(each: Driver) -> list[str | Bar]:
        values = [
            digits.plain(each.mean, 4),
            _design_value(each),
            _factor(each, each.partial_factor),
        ]
        return [labelled(each.name, each.unit), *values, digits.percent(each.share), Bar(each.share)]

    header = ["variable", "mean", "design point", "factor", "share", ""]
    yield Table("What drives the risk", header, list(map(row, variables[:_MOST_VARIABLES])))
    if rest := variables[_MOST_VARIABLES:]:
        yield Note(f"{len(rest)} more variables share {digits.percent(sum(each.share for each in rest))}.")
    coded = [
        [
            labelled(v.name, v.unit),
            digits.plain(v.characteristic_value, 4),
            _design_value(v),
            _factor(v, v.characteristic_factor),
        ]
        for v in variables
        if v.characteristic_value is not None
    ]
    if coded:
        header = ["variable", "characteristic", "design point", "γ"]
        yield Table("Partial factors on the characteristic values", header, coded[:_MOST_VARIABLES])
    chief, *others = (tail_area(abs(point.beta)) for point in drivers.design_points)
    if max(others, default=0) > 0.1 * chief:
        yield Note("There are several design points: this is the chief one, and the shares weigh them all.")


def _factor(driver: Driver, factor: float | None) -> str:
    return f"{'×' if driver.role == 'load' else '÷'} {factor:.2f}" if factor else digits.UNKNOWN


def _design_value(driver: Driver) -> str:
    """Three digits, or four for such as a water level, which is far from its datum."""
    value = driver.design_value
    is_level = value and driver.share > 0.1 and abs(value - driver.mean) < 0.05 * abs(value)
    return digits.plain(value, 4) if is_level else digits.rough(value)
