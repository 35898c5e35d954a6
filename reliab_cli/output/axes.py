"""What the panels share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..probability.normal import Array
from ..results.answer import Answer, Figures
from . import digits

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_LOGARITHMIC_FROM = 20  # The greatest value over the least.
_MARKERS_BELOW = 40  # Points on a line.


def floats(values: Iterable[Any]) -> Array:
    """What is unknown is NaN, which is not drawn."""
    return np.array(list(values), dtype=float)


def logarithmic(axes: Axes, which: str, values: Sequence[float] | Array) -> None:
    """A log scale if the values call for one. Its labels are plain text, since mathtext is off."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    known = np.asarray(values)[np.asarray(values) > 0]
    if known.size and known.max() > _LOGARITHMIC_FROM * known.min():
        axes.set(**{f"{which}scale": "log"})
        axis = axes.xaxis if which == "x" else axes.yaxis
        axis.set_major_locator(LogLocator(numticks=7))
        axis.set_major_formatter(FuncFormatter(lambda x, _: digits.plain(float(x), 2)))
        axis.set_minor_formatter(NullFormatter())


def band(
    axes: Axes, x: Array, rows: Sequence[Figures], as_reliability: bool, label: str | None = None
) -> Line2D:
    """Reliability or Pf with its 95 % band. A result that is not to be relied on is crossed out."""
    figures = floats((row.pf, row.ci_low, row.ci_high) for row in rows).T
    if as_reliability:
        y, low, high = 1 - figures
    else:
        y, low, high = figures
        y = np.where(y > 0, y, np.nan)
    (line,) = axes.plot(x, y, marker="o" if len(rows) < _MARKERS_BELOW else "", markersize=3, label=label)
    axes.fill_between(
        x, np.where(np.isnan(y), np.nan, low), high, color=line.get_color(), alpha=0.25, linewidth=0
    )
    is_declined = np.array([isinstance(row, Answer) and not row.converged for row in rows])
    axes.plot(x[is_declined], y[is_declined], "rx")
    axes.set_ylabel("reliability, with its 95 % band" if as_reliability else "Pf, with its 95 % band")
    axes.grid(alpha=0.3)
    return line
