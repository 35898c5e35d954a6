"""The values that a sweep runs through, from --vary or from the case."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import FieldError, InputError, brief
from ..units.measures import in_unit, read_count, split_measure, unit_in
from .draft import Draft
from .reading import Reading
from .tree import text_of

MAX_CELLS = 1_000_000


class Axis(NamedTuple):
    name: str
    texts: Sequence[str]
    where: str


def expand(text: str) -> list[str]:
    """`a,b,c` or `LO:HI:COUNT`. A unit on the last number serves those that have none."""
    ranged = ":" in text
    parts = [part.strip() for part in text.split(":" if ranged else ",")]
    if (
        not all(parts)
        or (ranged and len(parts) != 3)
        or ";" in text
        or any(re.match(r"0\d+$", part) for part in parts[1:])
    ):
        raise FieldError(
            "takes values such as 0.1,0.5,0.7 or LO:HI:COUNT, with a point and not a comma in each number."
        )
    if unit := unit_in(parts[-1]) or (unit_in(parts[1]) if ranged else ""):
        count_text = parts[-1].removesuffix(unit) if ranged else ""
        parts = [part if unit_in(part) or not split_measure(part) else f"{part} {unit}" for part in parts]
    else:
        count_text = parts[-1]
    if not ranged:
        return parts
    unit = unit_in(parts[0])
    low = in_unit(parts[0], unit)
    high = in_unit(parts[1], unit)
    count = read_count(count_text, least=2)
    if count > MAX_CELLS:
        raise FieldError(f"has {count:,} values, over the limit of {MAX_CELLS:,} cells. Use fewer.")
    scale = max(abs(low), abs(high), 1e-300)
    digits = 12 - math.floor(math.log10(scale))  # So that 0.01:0.09:3 gives 0.05, not 0.049999999999999996.
    return [
        f"{round(low + (high - low) * i / (count - 1), digits) + 0.0!r} {unit}".strip() for i in range(count)
    ]


def read_axes(draft: Draft, flags: Sequence[str]) -> list[Axis]:
    """The flags' axes, or else those of the case."""
    reading = Reading()
    axes = []
    for flag in flags:
        name, _, values = flag.partition("=")
        try:
            axes.append(Axis(name.strip(), expand(values), f"--vary {brief(name)}"))
        except FieldError as error:
            raise InputError(f"--vary {brief(flag)}: {error}") from None
    for name, node in reading.mapping(None if flags else draft.top.get("sweep"), "sweep").items():
        with reading.field(node, f"sweep.{name}"):
            if isinstance(node.value, list) and node.value:
                axes.append(Axis(name, [text_of(entry) for entry in node.value], node.where))
            elif "," in text_of(node):
                raise FieldError("has a comma outside a list. Write [0.1, 0.5, 0.7] or LO:HI:COUNT.")
            else:
                axes.append(Axis(name, expand(node.value), node.where))
    reading.stop_if_faulty()
    if (cells := math.prod(len(axis.texts) for axis in axes)) > MAX_CELLS:
        raise InputError(
            f"{axes[-1].where}: the grid has {cells:,} cells, over the limit of {MAX_CELLS:,}. "
            "Use fewer values."
        )
    return axes
