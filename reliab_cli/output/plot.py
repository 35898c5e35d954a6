"""Each command's natural picture, as one figure of panels."""

import re
import textwrap
import warnings
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure

from ..errors import brief
from .report import Panels, Report, printable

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


def write(report: Report, panels: Panels, file: BinaryIO, kind: str) -> list[str]:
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
        across = min(len(panels), 2)
        down = -(-len(panels) // across)
        figure = Figure(
            (9 if across > 1 else 7, 0.4 + (3.5 if across > 1 else 4.3) * down), layout="constrained"
        )
        figure.suptitle(
            textwrap.fill(printable(report.title)[:240], 80)
            + "\nHolds results that are not to be relied on" * report.is_declined,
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
