"""Lists of numbers for tables and distributions: typed in the case, or columns of a file."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...errors import FieldError, InputError
from ..sheets import SheetFormat
from .files import Files
from .quantities import Quantity, Scope, Skipped, common_unit
from .reading import Reading, choose
from .tree import Node, text_of

MAX_POINTS = 10_000
FILE_KEYS = ("file", "sheet", "decimal")
_MARKS = {"point": ".", "comma": ","}


class Series(NamedTuple):
    values: tuple[float, ...]  # In SI units.
    sample: Quantity  # An entry that has their unit.


def read_lists(
    reading: Reading, scope: Scope, files: Files, path: str, parts: Mapping[str, Node], keys: Sequence[str]
) -> dict[str, Series]:
    """`parts` may give each key a unit for its bare numbers, as in x_unit."""
    if "file" in parts:
        cells = _from_file(reading, files, path, parts, keys)
    else:
        cells = {key: parts[key].value for key in keys}
        for key in parts.keys() & FILE_KEYS:
            reading.fault(parts[key], f"{path}.{key}", "is only for a file. Remove it, or add file.")
    found = {}
    for key in keys:
        with reading.field(parts[key], f"{path}.{key}"):
            unit = text_of(parts[f"{key}_unit"]) if f"{key}_unit" in parts else ""
            found[key] = series_of(scope, cells[key], unit)
    if len(found) < len(keys):
        raise Skipped
    return found


def series_of(scope: Scope, cells: object, unit: str = "") -> Series:
    if not isinstance(cells, list) or not cells:
        raise FieldError(
            "must be a list of numbers, such as [1, 2, 5]. A column's name needs a file beside it."
        )
    if len(cells) > MAX_POINTS:
        raise FieldError(f"has more than the limit of {MAX_POINTS:,} entries. Thin them out.")
    quantities = {}
    for i, cell in enumerate(cells, 1):
        try:
            measure = scope.measure(text := text_of(cell))
            is_bare = measure and not measure[1] and not text.endswith("%")
            quantities[f"entry {i}"] = scope.quantity(f"{text} {unit}".strip() if is_bare else text)
        except FieldError as error:
            raise FieldError(f"has an entry (number {i}) that {error}") from None
    try:
        sample = common_unit(quantities)
    except FieldError as error:
        raise FieldError(f"mixes units: {error.field} {error}") from None
    return Series(tuple(quantity.value for quantity in quantities.values()), sample)


def _from_file(
    reading: Reading, files: Files, path: str, parts: Mapping[str, Node], keys: Sequence[str]
) -> dict[str, list[Node]]:
    from ..sheets.columns import read_points

    texts = {}
    for key in (key for key in (*FILE_KEYS, *keys) if key in parts):
        with reading.field(parts[key], f"{path}.{key}"):
            if key in keys and not isinstance(parts[key].value, str):
                raise FieldError("must be the header of one of the file's columns.")
            texts[key] = _MARKS[choose(parts[key].value, _MARKS)] if key == "decimal" else text_of(parts[key])
    if len(texts) < len(parts.keys() & {*FILE_KEYS, *keys}):
        raise Skipped
    with reading.field(parts["file"], f"{path}.file"):
        if isinstance(data := files[texts["file"]], str):
            raise FieldError(data)
        form = SheetFormat(texts.get("decimal"), texts.get("sheet"))
        try:
            points = read_points(texts["file"], data, tuple(texts[key] for key in keys), form)
        except InputError as error:
            raise FieldError(f"cannot be read. {_in_a_case(' '.join(error.args[:3]))}") from None
        reading.warnings += [type(each)(_in_a_case(each)) for each in points.warnings]
        return {key: [Node(cell, "") for cell in cells] for key, cells in zip(keys, points.columns)}
    raise Skipped


def _in_a_case(message: str) -> str:
    """The sheet reader's advice names flags, which here are keys."""
    return message.replace("--decimal", "decimal:").replace("--sheet", "the key sheet")
