"""A typed number, with or without a unit."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

from ...errors import FieldError, Slip, brief
from ...formulas.formula import NUMBER
from . import angles
from .names import Meaning, is_unit, look_up

_MEASURE = re.compile(
    rf"([-+]?(?>{NUMBER})) *(%|(?:[°‰]|% ?/|% per |[^\W\d]|(?<= )1 ?/ ?[^\W\d]|/ ?[^\W\d]).*)?"
)
NO_COMMAS = " Write decimals with a point, not a comma, and no thousands separator."


@lru_cache(maxsize=4096)
def split_measure(text: str) -> tuple[float, str] | None:
    """The number and what may be its unit, or None if the text has another form."""
    match = _MEASURE.fullmatch(text.replace("−", "-"))
    if not match:
        return None
    if not math.isfinite(number := float(match[1])):
        raise FieldError(f"is {brief(text)}, which is too large for a number.")
    return (float(f"{number / 100:.15g}"), "") if match[2] == "%" else (number, match[2] or "")


def read_count(text: str, least: int = 1) -> int:
    """A whole number, which may be written as 1e6."""
    text = text.strip()
    if text.isascii() and text.isdigit() and len(text) < 40 and int(text) >= least:
        return int(text)
    number, unit = split_measure(text) or (math.nan, "")
    if unit or not (least <= number < 1e19 and number == int(number)):
        raise FieldError(f"is '{brief(text)}', but must be a whole number from {least}, such as 500 or 1e6.")
    return int(number)


def _comma_hint(text: str) -> str:
    return NO_COMMAS if "," in text else ""


def read_number(text: str, above: float = -math.inf, below: float = math.inf) -> float:
    """A plain number or per cent, strictly between two bounds."""
    number, unit = split_measure(text.strip()) or (math.nan, "")
    if unit or not above < number < below:
        bounds = [f" {word} {x:g}" for word, x in (("above", above), ("below", below)) if math.isfinite(x)]
        comma = _comma_hint(text)
        raise FieldError(f"is '{brief(text)}', but must be a number{' and'.join(bounds)}.{comma}")
    return number


def in_unit(text: str, unit: str) -> float:
    """The number that `text` is in `unit`."""
    measure = split_measure(text.strip())
    if measure is None:
        raise FieldError(f"has '{brief(text)}', which is not a number.{_comma_hint(text)}")
    number, own = measure
    if own == unit or not (number or own):
        return number
    given, wanted = (look_up(each) if each else Meaning() for each in (own, unit))
    if not own or not unit or given.dimension != wanted.dimension or angles.clash(given.turns, wanted.turns):
        raise FieldError(
            f"has '{brief(text)}', which "
            + (f"needs a unit like {unit}." if unit else "has a unit where the rest have none.")
        )
    return float(f"{number * given.size / wanted.size:.15g}")


def guesses_in(texts: Iterable[str], where: str) -> list[str]:
    """Warnings for the unusual units of values that are converted, and so never reach a case."""
    found = {unit for unit in map(unit_in, texts) if unit and is_unit(unit)}
    return [Slip(f"{where} {guess}") for unit in sorted(found) for guess in look_up(unit).guesses]


def unit_in(text: str) -> str:
    return (split_measure(text.strip()) or (0, ""))[1]
