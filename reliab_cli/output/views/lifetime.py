"""A life: its Pf, its events, and how the risk grows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...probability.normal import index_of
from ...results.lifetime import Lifetime
from ...studies.task import Task
from .. import digits
from ..axes import band, floats, logarithmic
from ..blocks import Block, Table
from ..report import Panels, Report
from .answer import evidence_tables, headline, report_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 10


def report(result: Lifetime, task: Task) -> Report:
    panels: Panels = [partial(_over_time, result, flag) for flag in (True, False) if result.curve]
    if result.by_age and result.by_age[0]:
        panels = [
            partial(_by_age, result, bool(task.case.clock), task.options.required_beta),
            partial(_rate, result),
        ]
    sheets: dict[str, Sequence[Any]] = {"Over the life": result.curve, "Updated": result.variables}
    return report_of(result, task, list(_blocks(result)), lambda: panels, **sheets)


def _blocks(result: Lifetime) -> Iterator[Block]:
    yield from headline(result.answer, result.life, result.risk)
    yield from evidence_tables(result.answer, result.prior, result.variables)
    if result.curve:
        yield _events(result)
        yield _stages(result)


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(names[:_MOST_NAMES]) or "nothing random"
    return f"{shown}, ..." if len(names) > _MOST_NAMES else shown


def _events(result: Lifetime) -> Table:
    life = result.life
    facts = [
        ["lasts", _listed(result.lasting)],
        ["drawn anew", _listed(result.renewed)],
        [
            "Pf in the next event" if result.by_age else "Pf in one event",
            digits.with_margin(life.single_event_pf, life.single_event_pf_std_error),
        ],
    ]
    if life.years and life.rate:
        facts += [
            ["mean number of events", digits.plain(life.rate * life.years)],
            ["mean yearly failure rate", digits.plain(life.yearly_failure_rate, 3)],
        ]
    if life.reliability_variance is not None:
        facts += [
            ["mean of the reliability", digits.reliability(result.answer)],
            ["its variance over the count", digits.plain(life.reliability_variance, 2)],
        ]
    return Table("The events", [], facts, 2)


def _stages(result: Lifetime) -> Table:
    unit = _unit(result)
    has_bounds = result.life.cornell_low is not None
    header = [f"{unit}s", "reliability", "Pf", "95 %"]
    if has_bounds:
        header.append("Cornell's bounds")
    header.append(f"next {unit}")
    rows = []
    for stage in result.curve:
        row = [digits.plain(stage.years or stage.events)]
        row += [digits.reliability(stage), digits.pf(stage), digits.margin(stage)]
        if has_bounds:
            row.append(f"{digits.plain(stage.cornell_low, 2)} to {digits.plain(stage.cornell_high, 2)}")
        row.append(digits.at_most(stage.failure_rate, stage.failure_rate_std_error, 2))
        rows.append(row)
    return Table("Over the life", header, rows, 0)


def _unit(result: Lifetime) -> str:
    """That in which the life is counted."""
    return "year" if result.life.years else "event"


def _over_time(result: Lifetime, as_reliability: bool, axes: Axes) -> None:
    x = floats(stage.years or stage.events for stage in result.curve)
    band(axes, x, result.curve, as_reliability, "computed")
    if not as_reliability:
        bounds = floats((stage.cornell_low, stage.cornell_high) for stage in result.curve)
        axes.plot(x, bounds, "--", color="0.4", label=["Cornell's bounds", "_"])
        logarithmic(axes, "y", bounds.ravel())
        axes.legend()
    if not (result.life.years and as_reliability):
        logarithmic(axes, "x", x)
    title = "Reliability over the life" if as_reliability else "Pf between its bounds"
    axes.set(title=title, xlabel=f"{_unit(result)}s")


def _by_age(result: Lifetime, is_ageing: bool, target: float | None, axes: Axes) -> None:
    labels = ["given the evidence", "without it"] if result.prior else ["over the life so far"]
    for points, label, style in zip(result.by_age, labels, ("C0-", "C7--")):
        axes.plot([age for age, _ in points], [index_of(pf) for _, pf in points], style, label=label)
    ages, betas = np.array([(age, index_of(pf)) for age, pf in result.by_age[0]]).T
    if target is not None:
        axes.axhline(target, color="C3", linewidth=0.8, label=f"target {target:.3g}")
        if betas[-1] < target < betas[0]:
            crossed = float(np.interp(-target, -betas, ages))
            axes.plot(crossed, target, "C3o", label=f"crossed at {crossed:.1f}")
    span = "age in years" if is_ageing else f"{_unit(result)}s from now"
    axes.set(title="β for the span from now", xlabel=span, ylabel="reliability index β")
    axes.grid(alpha=0.3)
    axes.legend()


def _rate(result: Lifetime, axes: Axes) -> None:
    unit = _unit(result)
    rates = floats(stage.failure_rate for stage in result.curve)
    spans = floats(stage.years or stage.events for stage in result.curve)
    # With ageing the line has every year. Otherwise it joins the rows of the table, which are marked.
    line_spans, line_rates = floats(result.failure_rates or zip(spans, rates)).T
    axes.plot(line_spans, line_rates, "C0-")
    axes.plot(spans, rates, "C0o", markersize=3)
    logarithmic(axes, "y", line_rates)
    axes.set(
        title="Failure rate", xlabel=f"{unit}s from now", ylabel=f"chance in the next {unit}, having survived"
    )
    axes.grid(alpha=0.3)
