"""A life: its Pf, its events, and how the risk grows."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ...studies.lifetime import Lifetime
from ...studies.task import Task
from .. import digits
from ..axes import band, floats, logarithmic
from ..blocks import Block, Table
from ..report import Panels, Report
from .answer import headline, report_of


def report(result: Lifetime, task: Task) -> Report:
    panels: Panels = [partial(_over_time, result, flag) for flag in (True, False) if result.curve]
    return report_of(result, task, list(_blocks(result)), lambda: panels, **{"Over the life": result.curve})


def _blocks(result: Lifetime) -> Iterator[Block]:
    life = result.life
    yield from headline(result.answer, life, result.risk)
    if not result.curve:
        return
    facts = [
        [label, ", ".join(names[:10]) + ", ..." * (len(names) > 10) or "nothing random"]
        for label, names in (("lasts", result.lasting), ("drawn anew", result.renewed))
    ]
    facts.append(["Pf in one event", digits.plain(life.single_event_pf, 3)])
    if life.years and life.rate:
        facts += [
            ["mean number of events", digits.plain(life.rate * life.years)],
            ["mean yearly failure rate", digits.plain(life.yearly_failure_rate, 3)],
            ["mean of the reliability", digits.reliability(result.answer)],
            ["its variance over the count", digits.plain(life.reliability_variance, 2)],
        ]
    yield Table("The events", [], facts, 2)
    unit, rows = "year" if life.years else "event", []
    for stage in result.curve:
        bounds = f"{digits.plain(stage.cornell_low, 2)} to {digits.plain(stage.cornell_high, 2)}"
        shown = (show(stage) for show in (digits.reliability, digits.pf, digits.margin))
        rows.append(
            [digits.plain(stage.years or stage.events), *shown, bounds, digits.plain(stage.failure_rate, 2)]
        )
    yield Table(
        "Over the life",
        [f"{unit}s", "reliability", "Pf", "95 %", "Cornell's bounds", f"next {unit}"],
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
