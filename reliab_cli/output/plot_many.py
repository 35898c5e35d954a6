"""The panels of a sweep, a batch of cases and the published tables."""

from functools import partial
from typing import Any

import numpy as np

from ..probability.normal import Z95, index_of
from ..studies.records import Record
from . import digits
from .axes import band, column, logarithmic
from .blocks import labelled
from .plot_one import Panels
from .report import Report

_MOST_LINES = 7
_MOST_LABELS = 50


def sweep(report: Report) -> Panels:
    rows, names = list(report.rows), list(report.varied)
    numeric = [name for name in names if not any(isinstance(row[name], str) for row in rows)]
    if not report.shape or not numeric or all(row["pf"] is None for row in rows):
        return by_row(report)
    if len(report.shape) == 2 and min(report.shape) > _MOST_LINES and numeric == names:
        return [partial(_contour, report)]
    counts = dict(zip(names, report.shape))
    along = [name for name in numeric if counts[name] > 1 and len(rows) // counts[name] <= _MOST_LINES]
    return [partial(_lines, report, name) for name in along[::-1] or [max(numeric, key=counts.__getitem__)]]


def _solved(rows: list[Record]) -> tuple[str, Any, Any]:
    solved: list[Record] = [row["solved"] if row["converged"] else {} for row in rows]
    first = next((each for each in solved if each), {"name": "", "unit": ""})
    return labelled(first["name"], first["unit"]), column(solved, "value"), Z95 * column(solved, "std_error")


def _lines(report: Report, along: str, axes: Any) -> None:
    everything, groups = list(report.rows), dict[str, list[Record]]()
    for row in everything:
        label = ", ".join(
            f"{name} = {digits.plain(row[name])} {unit}".strip()
            for name, unit in report.varied.items()
            if name != along
        )
        groups.setdefault(label, []).append(row)
    pfs = column(everything, "pf")
    as_reliability = bool(np.nanmin(pfs) > 0.003)
    for label, rows in groups.items():
        rows.sort(key=lambda row: row[along])
        x = column(rows, along)
        if "solved.value" in report.columns:
            name, y, error = _solved(rows)
            axes.errorbar(x, y, error, marker="o", markersize=3, label=label)
            axes.set_ylabel(name or axes.get_ylabel())
            axes.grid(alpha=0.3)
            continue
        line = band(axes, x, rows, as_reliability, label)
        if "published" in rows[0] and as_reliability:
            axes.plot(
                x,
                column(rows, "published"),
                "s:",
                color=line.get_color(),
                markerfacecolor="none",
                markersize=4,
            )
    if "published" in everything[0]:
        axes.plot([], [], "s:", color="0.4", markerfacecolor="none", markersize=4, label="published")
    if not as_reliability and "solved.value" not in report.columns:
        logarithmic(axes, "y", pfs)
    steps = np.diff(x)
    logarithmic(axes, "x", x if x.min() > 0 and steps.size and steps.max() > 5 * steps.min() else [])
    axes.set_xlabel(labelled(along, report.varied[along]))
    if 1 < len(groups) <= 2 * _MOST_LINES:
        axes.legend()


def _contour(report: Report, axes: Any) -> None:
    rows, (down, across) = list(report.rows), report.varied
    label, heights = "reliability index β", np.where(column(rows, "converged"), column(rows, "beta"), np.nan)
    if "solved.value" in report.columns:
        label, heights, _ = _solved(rows)
    x, y = column(rows[: report.shape[1]], across), column(rows[:: report.shape[1]], down)
    heights = heights.reshape(report.shape)[y.argsort()][:, x.argsort()]
    axes.figure.colorbar(
        axes.contourf(np.sort(x), np.sort(y), heights, 10, cmap="viridis", alpha=0.75), label=label
    )
    axes.clabel(axes.contour(np.sort(x), np.sort(y), heights, 10, colors="k", linewidths=0.5), fontsize=8)
    axes.set(xlabel=labelled(across, report.varied[across]), ylabel=labelled(down, report.varied[down]))


def by_row(report: Report) -> Panels:
    rows = [row for row in report.rows if row["beta"] is not None]

    def indices(axes: Any) -> None:
        shown = sorted(rows, key=lambda row: row["beta"])[:_MOST_LABELS] if len(rows) > _MOST_LABELS else rows
        names = list(report.varied)[: len(report.shape) or 1] or ["case"]
        if "solved.value" in report.columns:
            label, values, error = _solved(shown)
            errors = np.nan_to_num([error, error])
        else:
            label, values = "reliability index β", column(shown, "beta")
            ends = [[index_of(row[key] or row["pf"]) for row in shown] for key in ("ci_high", "ci_low")]
            errors = np.nan_to_num(np.abs(np.array(ends) - values), posinf=0)
        axes.errorbar(values, range(len(shown)), xerr=errors, fmt="o", markersize=4)
        axes.set_yticks(
            range(len(shown)), [", ".join(digits.plain(row[name]) for name in names)[-40:] for row in shown]
        )
        axes.set(
            xlabel=f"{label}, with 95 % bars",
            title=f"The {len(shown)} least reliable" if len(shown) < len(rows) else "",
        )
        axes.invert_yaxis()
        axes.grid(alpha=0.3)

    return [indices] if rows else []


def verify(report: Report) -> Panels:
    def agreement(axes: Any) -> None:
        rows = [row for row in report.rows if 0 < row["published"] < 1 and 1e-6 < row["computed"] < 1 - 1e-6]
        for verdict, style in (("agrees", "C0o"), ("close", "C1s"), ("differs", "C3x")):
            x, y = (
                [-index_of(row[key]) for row in rows if row["verdict"] == verdict]
                for key in ("computed", "published")
            )
            axes.plot(x, y, style, markersize=4, label=verdict)
        axes.axline((0, 0), slope=1, color="0.5", linewidth=0.8)
        axes.set(
            xlabel="computed probability, as a normal score",
            ylabel="published probability, as a normal score",
        )
        axes.legend()

    return [agreement]
