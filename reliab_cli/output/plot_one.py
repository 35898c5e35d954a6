"""The panels of a single result, a lifetime, a design and a fit."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..models import MODELS
from ..models import column as braced
from ..models.case import Case
from ..probability import normal
from ..probability.distributions import Distribution
from ..probability.joint import Values
from ..probability.normal import Array, Use
from ..probability.settings import Settings
from ..studies.records import Record
from .axes import band, column, logarithmic
from .blocks import labelled
from .report import Report

Panels = list[Callable[[Any], None]]
_DRAWS = 20_000


def result(report: Report) -> Panels:
    record, case = report.data, report.cases[0]
    panels: Panels = []
    if not case.solver:  # A picture is not worth more runs of the solver.
        problem = MODELS[case.model].problem(case, Settings())
        if problem.dimension:
            values = problem.joint.draw(normal.stream(record["seed"], Use.PICTURE), _DRAWS)
            if case.model == "column":
                panels.append(partial(_load_and_spring, case, record, values))
            sides = MODELS[case.model].sides(case, values)
            if sides or len(case.limit_states) == 1:  # Several modes' margins share no scale.
                shown = sides or (problem.margins(values, _DRAWS), np.zeros(1))
                panels.append(partial(_demand_and_capacity, case, shown, bool(sides)))
    if record.get("variables"):
        panels.append(partial(_shares, "Share of the risk, by variable", record["variables"]))
    if record.get("modes") and record["pf"]:
        panels.append(
            partial(
                _shares,
                "Share of the failures, by mode",
                sorted(record["modes"], key=lambda mode: -mode["share"]),
            )
        )
    if len(record.get("_history", ())) > 1 and record["pf"]:
        panels.append(partial(_convergence, record))
    return panels[:4]


def _load_and_spring(case: Case, record: Record, values: Values, axes: Any) -> None:
    spring, load, means = case.unit("spring"), case.unit("load"), case.means
    a, c = braced.boundaries(means)
    widest = case.inputs["spring"]
    end = max(
        1.25 * c, float(widest.at(np.array([3.5]))[0]) if isinstance(widest, Distribution) else 1.2 * widest
    )
    k = np.linspace(0, end, 400)
    holds = braced.capacity(means | {"spring": k}, case.criterion == "exact")
    top = 1.25 * max(holds.max(), float(np.quantile(values["load"], 0.999)))
    for name, governs in zip(braced.MODES, braced.governing(means | {"spring": k})):
        axes.fill_between(
            k / spring.size,
            holds / load.size,
            top / load.size,
            where=governs,
            alpha=0.3,
            linewidth=0,
            label=f"fails: {name}",
        )
    axes.plot(k / spring.size, holds / load.size, "k")
    x, y = (
        np.broadcast_to(values[name], _DRAWS)[:1500] / unit.size
        for name, unit in (("spring", spring), ("load", load))
    )
    axes.plot(x, y, ".", color="0.35", markersize=1.5, label="1,500 draws", rasterized=True)
    for point in record.get("design_points", [])[:1]:
        at = {"spring": means["spring"] / spring.size, "load": means["load"] / load.size} | point["values"]
        axes.plot(at["spring"], at["load"], "r*", markersize=9, label="design point")
    axes.set(title="Load against spring stiffness", xlim=(0, end / spring.size), ylim=(0, top / load.size))
    axes.set(xlabel=labelled("spring stiffness", spring.label), ylabel=labelled("load", load.label))
    axes.legend(loc="lower right")


def _demand_and_capacity(case: Case, sides: tuple[Array, Array], separate: bool, axes: Any) -> None:
    unit = case.unit(MODELS[case.model].sides_unit)
    sides = (np.ravel(sides[0]) / unit.size, np.ravel(sides[1]) / unit.size)
    ends = [
        np.quantile(side[np.isfinite(side)], [0.0005, 0.9995]) for side in sides if np.isfinite(side).any()
    ] or [np.zeros(2)]
    low, high = np.min(ends), np.max(ends)
    edges = np.linspace(low, high if high > low else low + 1, 90)
    for side, label, colour in zip(
        sides, ("capacity", "demand") if separate else ("margin", "failure below 0"), ("C0", "C3")
    ):
        if np.ptp(side) == 0:
            axes.axvline(side[0], color=colour, label=label)
        else:
            axes.stairs(
                np.histogram(side, edges)[0] / side.size / np.diff(edges),
                edges,
                fill=True,
                alpha=0.5,
                color=colour,
                label=label,
            )
    title = "Demand against capacity" if separate else "The margin"
    axes.set(
        title=title,
        xlabel=labelled("capacity and demand" if separate else "margin", unit.label),
        ylabel="probability density",
        yticks=[],
    )
    axes.locator_params(axis="x", nbins=6)
    axes.legend()


def _shares(title: str, rows: list[Record], axes: Any) -> None:
    rows = rows[:12][::-1]
    axes.bar_label(
        axes.barh(
            range(len(rows)), 100 * column(rows, "share"), 0.6, tick_label=[row["name"][:24] for row in rows]
        ),
        fmt=" %.0f",
    )
    axes.set(title=title, xlabel="%", xlim=(0, 108))


def _convergence(record: Record, axes: Any) -> None:
    draws, pf, error = np.array(record["_history"]).T
    band(
        axes,
        draws,
        [
            {"pf": p, "ci_low": max(p - normal.Z95 * e, 0), "ci_high": p + normal.Z95 * e}
            for p, e in zip(pf, error)
        ],
        False,
    )
    axes.axhline(record["pf"], color="k", linewidth=0.8, label="the result")
    logarithmic(axes, "x", draws)
    axes.set(title="Convergence of the sampling", xlabel="draws")
    axes.legend()


def lifetime(report: Report) -> Panels:
    curve = report.data.get("curve", [])

    def over_time(as_reliability: bool, axes: Any) -> None:
        key = "years" if report.data["years"] else "events"
        x, bounds = column(curve, key), [column(curve, name) for name in ("cornell_low", "cornell_high")]
        band(axes, x, curve, as_reliability, "computed")
        if not as_reliability:
            for bound, label in zip(bounds, ("Cornell's bounds", None)):
                axes.plot(x, bound, "--", color="0.4", label=label)
            logarithmic(axes, "y", np.concatenate(bounds))
            axes.legend()
        if key == "events" or not as_reliability:
            logarithmic(axes, "x", x)
        axes.set(title="Reliability over the life" if as_reliability else "Pf between its bounds", xlabel=key)

    return [partial(over_time, True), partial(over_time, False)] if curve else []


def design(report: Report) -> Panels:
    record = report.data

    def response(axes: Any) -> None:
        solved, points = record["solved"], np.array(record["_response"])
        near = np.abs(points[:, 1] - record["target_beta"]) < 3.5
        x, beta, error = points[near if near.sum() > 3 else slice(None)].T
        axes.errorbar(
            x, beta, normal.Z95 * error, marker="o", markersize=3, label="values tried, with 95 % bars"
        )
        axes.axhline(record["target_beta"], color="0.4", linestyle="--", label="target")
        axes.axvline(solved["value"], color="C3", label="nearest" if "_missed" in record else "solution")
        logarithmic(axes, "x", x if x.min() > 0 else [])
        axes.set(
            title="Reliability against the input",
            xlabel=labelled(solved["name"], solved["unit"]),
            ylabel="reliability index β",
        )
        axes.legend()

    def cost(solved: Record, axes: Any) -> None:
        rows = [row for row in record["cost_around"] if row["name"] == solved["name"]]
        x = column(rows, "value")
        axes.errorbar(
            x,
            column(rows, "cost"),
            normal.Z95 * column(rows, "cost_std_error"),
            marker="o",
            markersize=3,
            label="total, with 95 % bars",
        )
        axes.plot(x, column(rows, "build_cost"), "--", color="0.4", label="to build")
        axes.plot(solved["value"], record["cost"], "r*", markersize=10, label="optimum", zorder=3)
        axes.set(
            title="Cost around the optimum", xlabel=labelled(solved["name"], solved["unit"]), ylabel="cost"
        )
        axes.legend()

    if record.get("cost_around"):
        return [partial(cost, solved) for solved in record["solved_all"]]
    return [response] if record.get("_response") else []


def fit(report: Report) -> Panels:
    record = report.data

    def probability(axes: Any) -> None:
        data, ranks = map(np.array, record["_points"])
        scores = normal.score(ranks, 1 - ranks)
        axes.plot(data, scores, "k.", markersize=4, label="measurements", zorder=3)
        for each in record["fits"][:4]:
            axes.plot(each["_quantiles"], scores, linewidth=1.2, label=each["dist"])
        levels = np.array(
            [
                level
                for level in (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999)
                if ranks[0] / 3 < min(level, 1 - level)
            ]
        )
        axes.set_yticks(normal.score(levels, 1 - levels), [f"{100 * level:g} %" for level in levels])
        axes.set(
            title="Probability plot",
            xlabel=labelled(record["column"], record["unit"]),
            ylabel="share below, on a normal scale",
        )
        axes.grid(alpha=0.3)
        axes.legend()

    return [probability]
