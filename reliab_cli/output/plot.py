"""Each command's natural picture, as one figure of panels."""

import re
import textwrap
import warnings
from collections.abc import Callable
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure

from ..errors import brief
from . import plot_many, plot_one
from .report import Report, printable

Panel = Callable[[Any], None]
_PANELS: dict[str, Callable[[Report], list[Panel]]] = {
    "result": plot_one.result,
    "lifetime": plot_one.lifetime,
    "design": plot_one.design,
    "fit": plot_one.fit,
    "sweep": plot_many.sweep,
    "batch": plot_many.by_row,
    "verify": plot_many.verify,
}
_STYLE = {
    "text.parse_math": False,  # A $ in a title is text.
    "svg.hashsalt": "reliab",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.fontsize": 8,
}
_FALLBACK_FONTS = (  # Windows, macOS and Linux each bring some of these.
    "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "PingFang SC", "Hiragino Sans",
    "Arial Unicode MS", "Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "Droid Sans Fallback",
)  # fmt: skip
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


def why_not(report: Report) -> str:
    with np.errstate(all="ignore"):
        return "" if _PANELS[report.kind](report) else "this result has nothing to draw"


def write(report: Report, file: BinaryIO, kind: str) -> list[str]:
    """Gives a warning if some letters could not be drawn."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    style = _STYLE | {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    }
    with (
        matplotlib.rc_context(style),
        warnings.catch_warnings(record=True, action="always") as raised,
        np.errstate(all="ignore"),
    ):
        panels = _PANELS[report.kind](report)
        across = min(len(panels), 2)
        down = -(-len(panels) // across)
        figure = Figure(
            (9 if across > 1 else 7, 0.4 + (3.5 if across > 1 else 4.3) * down), layout="constrained"
        )
        doubted = not all(row.get("converged", True) for row in report.rows)
        figure.suptitle(
            textwrap.fill(printable(report.title)[:240], 80)
            + "\nHolds results that are not to be relied on" * doubted,
            weight="bold",
        )
        for i, panel in enumerate(panels, 1):
            panel(figure.add_subplot(down, across, i))
        figure.savefig(file, format=kind, dpi=130, metadata=_UNDATED[kind])
    missing = {
        chr(int(found[1])): 0
        for each in raised or ()
        if (found := re.match(r"Glyph (\d+)", str(each.message)))
    }
    return [
        f"No installed font has {brief(''.join(missing), 20)}, so the plot shows boxes. "
        "Install one, such as Noto Sans CJK, or reword the title and names."
    ] * bool(missing)
