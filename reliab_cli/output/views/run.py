"""One result: the answer, the model's own figures, the modes and what drives the risk."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...models import MODELS
from ...models.base import Facts
from ...models.case import Case
from ...probability.normal import Z95, Array
from ...results.answer import Figures, ModeFigures
from ...results.run import Assessment
from ...studies.task import Task
from .. import digits
from ..axes import band, logarithmic
from ..blocks import Bar, Block, Note, Table, labelled
from ..report import Panels, Report
from .answer import driver_table, evidence_tables, headline, report_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...results.run import Hazard

_MOST_MODES = 20
_MOST_BARS = 12
_DRAWN_QUANTILES = (0.0005, 0.9995)  # The ends of a histogram.
_BIN_EDGES = 90
_ROUGHEST = 0.3  # A point of the fragility whose coefficient of variation passes this is left out.


def report(result: Assessment, task: Task) -> Report:
    blocks = [
        *headline(result.answer, risk=result.risk),
        *evidence_tables(result.answer, result.prior, result.drivers.moved),
        *map(_facts, result.facts),
        *_modes(result),
        *driver_table(result.drivers),
    ]
    sheets: dict[str, Sequence[Any]] = {
        "Modes": result.answer.modes,
        "Design point": result.drivers.variables,
    }
    for table in result.facts:
        sheets[table.title] = [
            {labelled(c.key, c.unit): x for c, x in zip(table.columns, row)} for row in table.rows
        ]
    return report_of(result, task, blocks, partial(_panels, result, task.case), **sheets)


def _facts(table: Facts) -> Table:
    if table.listed:
        rows = [
            [c.label, f"{digits.plain(x)} {c.unit}".strip()] for c, x in zip(table.columns, table.rows[0])
        ]
        return Table(table.title, [], rows, 2)
    header = [labelled(column.label, column.unit) for column in table.columns]
    return Table(table.title, header, [[digits.plain(x, 4) for x in row] for row in table.rows])


def _modes(result: Assessment) -> Iterator[Block]:
    if result.modes_by_integral and result.modes_by_simulation:
        yield _modes_both_ways(result)
    elif result.answer.modes:
        yield from _modes_by_share(result)


def _modes_both_ways(result: Assessment) -> Table:
    rows = []
    for exact, counted in zip(result.modes_by_integral, result.modes_by_simulation):
        survival = exact.survival or 0.0
        survived = counted.survival or 0.0
        binomial_error = (survived * (1 - survived) / result.trials) ** 0.5  # It only sets the digits.
        rows.append(
            [
                exact.name,
                digits.plain(exact.pf, 4),
                digits.measured(counted.pf, counted.std_error) if counted.pf else "0",
                digits.plain(survival, 5 if survival > 0.01 else 3),
                digits.measured(survived, binomial_error) if binomial_error else f"{survived:g}",
            ]
        )
    header = ["mode", "failure, integral", "failure, trials", "survival, integral", "survival, trials"]
    return Table(f"By mode: the integral, and {result.trials:,} trials", header, rows)


def _modes_by_share(result: Assessment) -> Iterator[Block]:
    modes = sorted(result.answer.modes, key=lambda mode: (-(mode.pf or 0), -(mode.pf_alone or 0)))
    rows: list[list[str | Bar]] = []
    for mode in modes[:_MOST_MODES]:
        beta = digits.UNKNOWN if mode.beta_alone is None else f"{mode.beta_alone:.2f}"
        share = "< 1 %" if mode.is_minor or mode.pf == 0 else digits.percent(mode.share)
        rows.append([mode.name, *_alone(mode), beta, share, Bar(mode.share or 0)])
    yield Table("Modes", ["mode", "Pf alone", "95 %", "β alone", "share of the failures", ""], rows)
    if any(mode.pf_alone is None for mode in modes):
        why = "" if result.evaluations_left is None else ", or --max-evaluations left too little for it"
        yield Note(f"A dash marks a mode that was not measured by itself. It may be too rare{why}.")
    if len(modes) > _MOST_MODES:
        yield Note(f"{len(modes) - _MOST_MODES} more modes are in --format json.")


def _alone(mode: ModeFigures) -> list[str]:
    return [digits.plain(mode.pf_alone, 2), digits.relative(mode.pf_alone, mode.pf_alone_std_error)]


def _panels(result: Assessment, case: Case) -> Panels:
    from .pictures import PICTURES

    answer = result.answer
    panels = Panels()
    pictures = result.pictures
    if pictures and case.model in PICTURES:
        panels.append(partial(PICTURES[case.model], case, result, pictures.draws))
    if pictures and pictures.hazard:
        unit = case.unit(pictures.hazard.name).label
        panels += [partial(draw, pictures.hazard, unit) for draw in (_hazard, _risk)]
    if pictures and pictures.sides:
        capacity, demand, are_separate = pictures.sides
        panels.append(partial(_demand_and_capacity, case, (capacity, demand), are_separate))
    if result.drivers.design_points and result.drivers.variables:
        shares = {variable.name: variable.share for variable in result.drivers.variables}
        panels.append(partial(_shares, "Share of the risk, by variable", shares))
    known = {mode.name: mode.share or 0 for mode in answer.modes if mode.share is not None or mode.is_minor}
    if known and answer.pf:
        panels.append(partial(_shares, "Share of the failures, by mode", known))
    if len(result.history) > 1 and answer.pf:
        panels.append(partial(_convergence, result))
    return panels[: 6 if len(panels) > 5 else 4]  # A fifth panel would be alone in its row.


def _shares(title: str, shares: Mapping[str, float], axes: Axes) -> None:
    names = sorted(shares, key=shares.__getitem__)[-_MOST_BARS:]
    bars = axes.barh(
        range(len(names)), [100 * shares[n] for n in names], 0.6, tick_label=[n[:24] for n in names]
    )
    axes.bar_label(bars, fmt=" %.0f")
    axes.set(title=title, xlabel="%", xlim=(0, 108))


def _hazard(hazard: Hazard, unit: str, axes: Axes) -> None:
    middles = (hazard.edges[:-1] + hazard.edges[1:]) / 2
    is_measured = (hazard.fragility > 0) & (hazard.fragility_cov < _ROUGHEST)
    fragility = np.where(is_measured, hazard.fragility, np.nan)
    axes.plot(hazard.edges, hazard.exceedance, label="hazard: chance of a higher level")
    axes.plot(middles, fragility, "C3.-", label="fragility: chance of failure at this level")
    factor = np.exp(Z95 * hazard.fragility_cov)
    axes.fill_between(
        middles,
        fragility / factor,
        np.minimum(fragility * factor, 1),
        color="C3",
        alpha=0.2,
        label="its 95 % interval",
    )
    logarithmic(axes, "y", [*hazard.exceedance, *hazard.fragility[is_measured]])
    axes.set(title="Hazard and fragility", xlabel=labelled(hazard.name, unit), ylabel="probability")
    axes.grid(alpha=0.3)
    axes.legend()


def _risk(hazard: Hazard, unit: str, axes: Axes) -> None:
    axes.plot(hazard.edges, 100 * np.append(0, hazard.shares.cumsum()), "k", label="up to this level")
    axes.stairs(100 * hazard.shares, hazard.edges, fill=True, color="C3", alpha=0.6, label="in each band")
    axes.set(title="Where the risk comes from", xlabel=labelled(hazard.name, unit), ylabel="% of Pf")
    axes.grid(alpha=0.3)
    axes.legend()


def _convergence(result: Assessment, axes: Axes) -> None:
    draws = np.array([count for count, _, _ in result.history])
    rows = [Figures(p, ci_low=max(p - Z95 * e, 0), ci_high=p + Z95 * e) for _, p, e in result.history]
    band(axes, draws, rows, False)
    axes.axhline(result.answer.pf or 0, color="k", linewidth=0.8, label="the result")
    logarithmic(axes, "x", draws)
    axes.set(title="Convergence of the sampling", xlabel="draws")
    axes.legend()


def _demand_and_capacity(case: Case, sides: tuple[Array, Array], separate: bool, axes: Axes) -> None:
    """Where they are not `separate`, the sides are the margin and 0."""
    unit_key = MODELS[case.model].sides_unit
    unit = case.unit(unit_key)
    samples = [np.ravel(side) / unit.size for side in sides]
    if separate:
        title = "Demand against capacity"
        labels = ("capacity", "demand")
        quantity = "demand over strength" if unit_key == "<ratio>" else "capacity and demand"
    else:
        title = "The margin"
        labels = ("margin", "failure below 0")
        quantity = "margin"
    edges = _bin_edges(samples)
    for sample, label, colour in zip(samples, labels, ("C0", "C3")):
        if np.ptp(sample) == 0:
            axes.axvline(sample[0], color=colour, label=label)
        else:
            density = np.histogram(sample, edges)[0] / sample.size / np.diff(edges)
            axes.stairs(density, edges, fill=True, alpha=0.5, color=colour, label=label)
    axes.set(title=title, xlabel=labelled(quantity, unit.label), ylabel="probability density", yticks=[])
    axes.locator_params(axis="x", nbins=6)
    axes.legend()


def _bin_edges(samples: Sequence[Array]) -> Array:
    finite = [sample[np.isfinite(sample)] for sample in samples]
    ends = [np.quantile(sample, _DRAWN_QUANTILES) for sample in finite if sample.size] or [np.zeros(2)]
    low = np.min(ends)
    high = np.max(ends)
    return np.linspace(low, high if high > low else low + 1, _BIN_EDGES)
