"""Unit names, by Pint, with the spellings that engineers use and none of its guesses."""

import re
from functools import cache, lru_cache
from typing import Any

from ..core.errors import FieldError, brief, need
from .dimensions import Dimension, dimension_of

_AMBIGUOUS = {
    "ton": "tonne, tf (tonne-force), short_ton or short_ton_force",
    "tons": "tonne, tf (tonne-force), short_ton or short_ton_force",
    "t": "tonne or tf (tonne-force)",
    "T": "tonne, tf (tonne-force) or tesla",
    "g": "gram or gravity",
    "k": "kip",
    "gal": "US_liquid_gallon or imperial_gallon",
    "gallon": "US_liquid_gallon or imperial_gallon",
    "mil": "thou or mm",
    "oz": "ounce or force_ounce",
    "rpm": "rad/s or 1/min",
    "mPa": "MPa or millipascal",
    "mN": "MN or millinewton",
    "Mm": "mm or megameter",
    "C": "K or delta_degC",
    "F": "K or delta_degF",
    "degC": "K or delta_degC",
    "degF": "K or delta_degF",
    "°C": "K or delta_degC",
    "°F": "K or delta_degF",
}
_SPELLINGS = {
    **{f"{force}{arm}": f"({force}*{arm})" for force in ("N", "kN", "MN") for arm in ("m", "mm", "cm")},
    **{
        spelt: name
        for name in ("MPa", "GPa", "kPa", "kN", "kg", "ft", "psi", "ksi", "kip", "mph")
        for spelt in (name.lower(), name.upper(), name.capitalize(), name[0].upper() + name[1:])
    },
    **{"kmh": "kph", "°": "deg"},
    **{"psf": "(lbf/ft**2)", "ksf": "(kip/ft**2)", "pcf": "(lbf/ft**3)", "kcf": "(kip/ft**3)"},
    **{"plf": "(lbf/ft)", "klf": "(kip/ft)", "lbm": "pound"},
}
_WORD = r"°?[^\W\d²³⁴]+|°"
_FACTOR = rf"(?:{_WORD})(?:(?:\^|\*\*)?-?\d(?:\.\d+)?|[²³⁴])?"
_SHAPE = re.compile(rf"(?:1? ?/ ?)?\(?{_FACTOR}\)?(?:(?: ?[*/·] ?|[ .-])\(?{_FACTOR}\)?){{0,7}}")


@cache
def _registry() -> Any:
    return need("pint", "units", "A number with a unit").UnitRegistry()


def is_pounds(text: str) -> bool:
    return bool(re.search(r"(?<![a-z_])(lbs?|pounds?)(?![a-z_])", text))


def is_unit(text: str) -> bool:
    try:
        return bool(look_up(text))
    except FieldError:
        return False


@lru_cache(maxsize=512)
def look_up(text: str, pound: str = "force") -> tuple[float, Dimension]:
    """A unit's size in SI base units, and its dimension. `pound` says what lb means: force or mass."""
    unknown = FieldError(
        f"has '{brief(text, 30)}' after its number, which is not a known unit. "
        "Write units as in kN/m^2; in a formula, put * between a number and a name."
    )
    text = "km/h" if text.lower() == "km/h" else text
    if len(text) > 60 or not _SHAPE.fullmatch(text):
        raise unknown

    def respell(word: re.Match[str]) -> str:
        if word[0] in _AMBIGUOUS:
            raise FieldError(f"has the unit {word[0]}, which is ambiguous. Write {_AMBIGUOUS[word[0]]}.")
        if is_pounds(word[0]):
            return "lbf" if pound == "force" else "pound"
        return _SPELLINGS.get(word[0], word[0])

    spelt = re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", text.translate({0xB2: "^2", 0xB3: "^3", 0x2074: "^4"}))
    spelt = re.sub(r"(?<=[\w)])[ .·-](?=[^\W\d]|\()", "*", spelt)
    if re.search(r"/[^(*]*(?:\*\*[^(*]*)?\*(?!\*)", spelt):
        raise FieldError(f"has the unit {text}, which is ambiguous. Put what follows the / in brackets.")
    spelt = re.sub(_WORD, respell, spelt)
    registry = _registry()
    try:
        quantity = registry.Quantity(1.0, registry.parse_units(f"1{spelt}" if spelt[0] == "/" else spelt))
        size, zero = (float(q.to_base_units().magnitude) for q in (quantity, 0 * quantity))
    except Exception:  # Pint's parser raises a dozen kinds, down to AssertionError.
        raise unknown from None
    if zero or not size > 0:
        raise unknown
    return size, dimension_of({base.strip("[]"): power for base, power in quantity.dimensionality.items()})
