"""A life: its Pf, its events, and how the risk grows."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...probability.normal import index_of
from ...results.lifetime import Lifetime
from ...studies.task import Task
from .. import digits
from ..axes import band, floats, logarithmic
from ..blocks import Block, Table
from ..report import Panels, Report
from .answer import evidence_tables, headline, report_of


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
    life = result.life
    yield from headline(result.answer, life, result.risk)
    yield from evidence_tables(result.answer, result.prior, result.variables)
    if not result.curve:
        return
    facts = [
        [label, ", ".join(names[:10]) + ", ..." * (len(names) > 10) or "nothing random"]
        for label, names in (("lasts", result.lasting), ("drawn anew", result.renewed))
    ]
    facts.append(
        [
            "Pf in the next event" if result.by_age else "Pf in one event",
            digits.with_margin(life.single_event_pf, life.single_event_pf_std_error),
        ]
    )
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
    yield Table("The events", [], facts, 2)
    unit = "year" if life.years else "event"
    rows = []
    bounded = life.cornell_low is not None
    for stage in result.curve:
        bounds = [f"{digits.plain(stage.cornell_low, 2)} to {digits.plain(stage.cornell_high, 2)}"] * bounded
        shown = (show(stage) for show in (digits.reliability, digits.pf, digits.margin))
        rows.append(
            [
                digits.plain(stage.years or stage.events),
                *shown,
                *bounds,
                digits.at_most(stage.failure_rate, stage.failure_rate_std_error, 2),
            ]
        )
    yield Table(
        "Over the life",
        [f"{unit}s", "reliability", "Pf", "95 %", *["Cornell's bounds"] * bounded, f"next {unit}"],
        rows,
        0,
    )


def _over_time(result: Lifetime, as_reliability: bool, axes: Any) -> None:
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
    axes.set(title=title, xlabel="years" if result.life.years else "events")


def _by_age(result: Lifetime, is_ageing: bool, target: float | None, axes: Any) -> None:
    labels = ["given the evidence", "without it"] if result.prior else ["over the life so far"]
    for points, label, style in zip(result.by_age, labels, ("C0-", "C7--")):
        axes.plot([age for age, _ in points], [index_of(pf) for _, pf in points], style, label=label)
    ages, betas = np.array([(age, index_of(pf)) for age, pf in result.by_age[0]]).T
    if target is not None:
        axes.axhline(target, color="C3", linewidth=0.8, label=f"target {target:.3g}")
        if betas[-1] < target < betas[0]:
            crossed = float(np.interp(-target, -betas, ages))
            axes.plot(crossed, target, "C3o", label=f"crossed at {crossed:.1f}")
    span = "age in years" if is_ageing else "years from now" if result.life.years else "events from now"
    axes.set(title="β for the span from now", xlabel=span, ylabel="reliability index β")
    axes.grid(alpha=0.3)
    axes.legend()


def _rate(result: Lifetime, axes: Any) -> None:
    unit = "year" if result.life.years else "event"
    rates = floats(stage.failure_rate for stage in result.curve)
    axes.plot([stage.years or stage.events for stage in result.curve], rates, marker="o", markersize=3)
    logarithmic(axes, "y", rates)
    axes.set(
        title="Failure rate", xlabel=f"{unit}s from now", ylabel=f"chance in the next {unit}, having survived"
    )
    axes.grid(alpha=0.3)
