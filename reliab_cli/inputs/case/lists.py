"""Lists of numbers for tables and distributions: typed in the case, or read from a file."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...errors import FieldError
from ...formulas.formula import Formula
from .files import FILE_KEYS, Files
from .quantities import Quantity, Scope, Skipped, common_unit
from .reading import Reading
from .tree import Node, text_of

MAX_POINTS = 10_000
BARE_NUMBERS = ("none", "1", "-")  # As a list's unit, these say that it has none.


class Varying(NamedTuple):
    """An entry that is a formula of other inputs."""

    formula: Formula
    size: float  # In SI, of the unit that the list gives to a pure number.


class Series(NamedTuple):
    values: tuple[float, ...]  # In SI units. A formula's is that at the typical inputs.
    sample: Quantity  # An entry that has their unit.
    varying: Mapping[int, Varying] = {}  # By their places, from 0.


def read_lists(
    reading: Reading,
    scope: Scope,
    files: Files,
    path: str,
    parts: Mapping[str, Node],
    keys: Sequence[str],
    may_vary: Collection[str] = (),
) -> dict[str, Series]:
    """`parts` may give each key a unit for its bare numbers, as in x_unit."""
    if "file" in parts:
        from .file_lists import lists_in_file

        cells = lists_in_file(reading, scope, files, path, parts, keys)
    else:
        cells = {key: parts[key].value for key in keys}
        for key in parts.keys() & FILE_KEYS:
            reading.fault(parts[key], f"{path}.{key}", "is only for a file. Remove it, or add file.")
    found = {}
    for key in keys:
        with reading.field(parts[key], f"{path}.{key}"):
            unit = text_of(parts[f"{key}_unit"]) if f"{key}_unit" in parts else ""
            found[key] = _series_of(scope, cells[key], "" if unit in BARE_NUMBERS else unit, key in may_vary)
    if len(found) < len(keys):
        raise Skipped
    return found


def _series_of(scope: Scope, cells: object, unit: str, may_vary: bool) -> Series:
    if not isinstance(cells, list) or not cells:
        raise FieldError(
            "must be a list of numbers, such as [1, 2, 5]. A column's name needs a file beside it."
        )
    if len(cells) > MAX_POINTS:
        raise FieldError(f"has more than the limit of {MAX_POINTS:,} entries. Thin them out.")
    quantities = {}
    varying = {}
    for i, cell in enumerate(cells):
        try:
            quantities[f"entry {i + 1}"], formula = _entry(scope, text_of(cell), unit, may_vary)
        except FieldError as error:
            raise FieldError(f"has an entry (number {i + 1}) that {error}") from None
        if formula:
            varying[i] = formula
    try:
        sample = common_unit(quantities)
    except FieldError as error:
        raise FieldError(f"mixes units: {error.field} {error}") from None
    return Series(tuple(quantity.value for quantity in quantities.values()), sample, varying)


def _entry(scope: Scope, text: str, unit: str, may_vary: bool) -> tuple[Quantity, Varying | None]:
    """`unit` serves a bare number, and a formula that comes to one."""
    if measure := scope.measure(text):
        is_bare = not measure[1] and not text.endswith("%")
        return scope.quantity(f"{text} {unit}".strip() if is_bare else text), None
    formula: Formula | None = None
    if may_vary and scope.varies(text):
        quantity, formula = scope.varying(text)
    else:
        quantity = scope.quantity(text)
    size = 1.0
    if unit and not quantity.dimension and not quantity.turns.angle:
        one = scope.quantity(f"1 {unit}")
        quantity = one._replace(value=quantity.value * one.value)
        size = one.value
    return quantity, Varying(formula, size) if formula else None
