"""A sized design: the solved values, their Pf, and the response or cost around them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...probability.normal import Z95
from ...results.design import CostAt, Costs, Design, Solved
from ...studies.task import Task
from .. import digits
from ..axes import floats, logarithmic
from ..blocks import Block, Table, labelled
from ..report import Panels, Report
from .answer import driver_table, evidence_tables, headline, report_of


def report(result: Design, task: Task) -> Report:
    around = result.optimum.cost_around if result.optimum else ()
    panels: Panels = [partial(_cost, result, each) for each in result.solved_all if around]
    panels += [partial(_response, result)] * bool(result.response)
    sheets = {"Cost": around, "Design point": result.drivers.variables}
    return report_of(result, task, list(_blocks(result)), lambda: panels, **sheets)


def _around(result: Design, solved: Solved) -> list[CostAt]:
    return [row for row in result.optimum.cost_around if row.name == solved.name] if result.optimum else []


def _blocks(result: Design) -> Iterator[Block]:
    def within(error: float | None, value: float | None = 0) -> str:
        return f"95 %: ± {digits.plain(max(2 * error, 1e-4 * abs(value or 0)), 2)}" if error else ""

    rows = []
    best = result.optimum
    for each in result.solved_all:
        value = f"{digits.measured(each.value, each.std_error)} {each.unit}".strip()
        if each.name == "years" and result.life and not result.life.rate:
            value = digits.plain(each.value)
            each = replace(each, std_error=None)
        rows.append([each.name + " (nearest)" * result.missed, value, within(each.std_error, each.value)])
    if result.target_beta is not None:
        rows.append(["target β", f"{result.target_beta:.3f}", result.safer and f"{result.safer} is safer"])
    if best and best.cost is not None:
        build, loss, cost = _cells(best)
        rows += [
            ["least cost", cost, within(best.cost_std_error)],
            ["  to build", build, ""],
            ["  expected loss", loss, ""],
        ]
        rows.append(["central safety factor", digits.plain(best.central_safety_factor, 3), ""])
    yield Table("", [], rows, 3)
    yield from headline(result.answer, result.life)
    yield from evidence_tables(result.answer, None, result.drivers.moved)
    yield from driver_table(result.drivers)
    for each in result.solved_all:
        if rows := [
            [digits.plain(row.value, 4), *_cells(row.costs), f"{100 * change:+.1f} %", f"{row.beta:.2f}"]
            for row in _around(result, each)
            for change in [(row.costs.cost or 0) / (best and best.cost or 1) - 1]
        ]:
            header = [labelled(each.name, each.unit), "build", "loss", "cost", "change", "β"]
            yield Table("The cost around the optimum", header, rows, 0)


def _cells(costs: Costs) -> list[str]:
    return [
        digits.measured(x, costs.cost_std_error) for x in (costs.build_cost, costs.expected_loss, costs.cost)
    ]


def _response(result: Design, axes: Any) -> None:
    solved = result.solved
    points = np.array(result.response)
    near = np.abs(points[:, 1] - (result.target_beta or 0)) < 3.5
    x, beta, error = points[near if near.sum() > 3 else slice(None)].T
    axes.errorbar(x, beta, Z95 * error, marker="o", markersize=3, label="values tried, with 95 % bars")
    axes.axhline(result.target_beta, color="0.4", linestyle="--", label="target")
    axes.axvline(solved.value, color="C3", label="nearest" if result.missed else "solution")
    logarithmic(axes, "x", x if x.min() > 0 else [])
    axes.set(xlabel=labelled(solved.name, solved.unit), ylabel="reliability index β")
    axes.set_title("Reliability against the input")
    axes.legend()


def _cost(result: Design, solved: Solved, axes: Any) -> None:
    rows = (
        (r.value, r.costs.cost, r.costs.cost_std_error, r.costs.build_cost) for r in _around(result, solved)
    )
    x, cost, error, build = floats(rows).reshape(-1, 4).T
    axes.errorbar(x, cost, Z95 * error, marker="o", markersize=3, label="total, with 95 % bars")
    axes.plot(x, build, "--", color="0.4", label="to build")
    axes.plot(
        solved.value, result.optimum and result.optimum.cost, "r*", markersize=10, label="optimum", zorder=3
    )
    axes.set(title="Cost around the optimum", xlabel=labelled(solved.name, solved.unit), ylabel="cost")
    axes.legend()
