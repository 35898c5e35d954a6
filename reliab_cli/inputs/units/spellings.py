"""Units as civil engineers spell them, with their sizes in SI. Pint is asked only about the rest."""

import math
from functools import cache
from typing import NamedTuple

from .angles import CYCLE, DEGREE, PLAIN, RADIAN, Turns


class Word(NamedTuple):
    size: float
    mass: float = 0
    length: float = 0
    time: float = 0
    temperature: float = 0
    turns: Turns = PLAIN


GRAVITY = 9.80665
YEAR = 365.25 * 86400
_INCH = 0.0254
_FOOT = 0.3048
_MILE = 1609.344
_POUND = 0.45359237
_LBF = _POUND * GRAVITY

# Each kind's exponents of mass, length and time, and the sizes of its spellings.
_TABLE: dict[tuple[float, ...], dict[str, float]] = {
    (0, 1, 0): {
        "m M metre metres meter meters": 1, "km kilometre kilometres kilometer kilometers": 1e3, "dm": 0.1,
        "cm centimetre centimetres centimeter centimeters": 0.01, "um µm μm micron microns": 1e-6,
        "mm MM millimetre millimetres millimeter millimeters": 1e-3, "thou": _INCH / 1000,
        "in ins inch inches": _INCH, "ft foot feet": _FOOT, "yd yard yards": 3 * _FOOT,
        "mi mile miles": _MILE,
    },
    (0, 2, 0): {"ha hectare hectares": 1e4, "acre acres": 43560 * _FOOT**2, "sqm": 1, "sf sqft": _FOOT**2},
    (0, 3, 0): {
        "l L litre litres liter liters": 1e-3, "ml mL cc": 1e-6, "Ml ML": 1e3, "cf cuft": _FOOT**3,
        "cy": 27 * _FOOT**3, "US_liquid_gallon": 231 * _INCH**3, "imperial_gallon": 4.54609e-3,
    },
    (1, 0, 0): {
        "kg kgs kilogram kilograms": 1, "gram grams": 1e-3, "mg": 1e-6, "Mg te tonne tonnes": 1e3,
        "lbm": _POUND, "slug slugs": _LBF / _FOOT, "short_ton": 2000 * _POUND, "ounce": _POUND / 16,
    },
    (0, 0, 1): {
        "s S sec secs second seconds": 1, "ms": 1e-3, "min mins minute minutes": 60,
        "h H hr hrs hour hours": 3600, "d day days": 86400, "wk week weeks": 7 * 86400,
        "month months": YEAR / 12, "a y yr yrs year years annum": YEAR,
    },
    (0, 1, -1): {
        "kph kmh kmph": 1 / 3.6, "mph": _MILE / 3600, "fps": _FOOT, "mps": 1, "knot knots": 1852 / 3600,
        "mpy": _INCH / 1000 / YEAR,
    },
    (0, 1, -2): {"gravity": GRAVITY},
    (0, 3, -1): {"cfs cusec cusecs": _FOOT**3, "cumec cumecs": 1},
    (1, 1, -2): {
        "N n newton newtons": 1, "daN": 10, "kN kilonewton kilonewtons": 1e3, "MN": 1e6, "GN": 1e9,
        "kgf": GRAVITY, "tf tonnef": 1e3 * GRAVITY, "lbf": _LBF, "kip kips klbf": 1e3 * _LBF,
        "short_ton_force": 2000 * _LBF, "force_ounce": _LBF / 16,
    },
    (1, 0, -2): {"plf": _LBF / _FOOT, "klf": 1e3 * _LBF / _FOOT},
    (1, -1, -2): {
        "Pa": 1, "hPa mbar": 100, "kPa": 1e3, "MPa mpa MPA Mpa": 1e6, "GPa": 1e9, "bar": 1e5, "atm": 101325,
        "psi": _LBF / _INCH**2, "ksi": 1e3 * _LBF / _INCH**2, "Msi": 1e6 * _LBF / _INCH**2,
        "psf": _LBF / _FOOT**2, "ksf": 1e3 * _LBF / _FOOT**2, "tsf": 2000 * _LBF / _FOOT**2,
        "ksc": 1e4 * GRAVITY,
    },
    (1, -2, -2): {
        "pcf": _LBF / _FOOT**3, "kcf": 1e3 * _LBF / _FOOT**3,
        "pci": _LBF / _INCH**3, "kci": 1e3 * _LBF / _INCH**3,
    },
    (1, 2, -2): {"J": 1, "kJ": 1e3, "MJ": 1e6},
    (1, 2, -3): {"W": 1, "kW": 1e3, "MW": 1e6},
    (0, 0, 0, 1): {"K kelvin delta_degC": 1, "delta_degF": 5 / 9},
    (0, 0, 0): {
        "% percent": 0.01, "‰ permille": 1e-3, "ppm microstrain µε με": 1e-6,
        "count counts event events blow blows vehicle vehicles veh": 1,
    },
}  # fmt: skip
_TURNING = {
    "rad radian radians": Word(1, turns=RADIAN),
    "mrad": Word(1e-3, turns=DEGREE),
    "° º deg degs degree degrees": Word(math.pi / 180, turns=DEGREE),
    "gon": Word(math.pi / 200, turns=DEGREE),
    "arcmin": Word(math.pi / 10_800, turns=DEGREE),
    "arcsec": Word(math.pi / 648_000, turns=DEGREE),
    "rev revs revolution revolutions": Word(math.tau, turns=DEGREE),
    "cyc cycle cycles": Word(1, turns=CYCLE),
    "Hz hertz cps": Word(1, time=-1, turns=CYCLE),
    "kHz": Word(1e3, time=-1, turns=CYCLE),
}
WORDS = {
    **{word: Word(size, *kind) for kind, sizes in _TABLE.items()  # type: ignore[arg-type]
       for words, size in sizes.items() for word in words.split()},
    **{word: meaning for words, meaning in _TURNING.items() for word in words.split()},
}  # fmt: skip

# A force, unless the case's formulas fit only a mass.
POUNDS = {"lb": 1, "lbs": 1, "pound": 1, "pounds": 1, "klb": 1000, "klbs": 1000}

# Written as one word. An exponent belongs to the length: kNm2 is kN*m^2, and kNm-3 is kN/m^3.
COMPOUNDS = {
    force + arm: (force, arm) for force in ("N", "kN", "MN", "kgf", "tf") for arm in ("m", "cm", "mm")
} | {"kipft": ("kip", "ft"), "kipin": ("kip", "in"), "lbft": ("lb", "ft"), "lbin": ("lb", "in")}
COMPOUNDS |= {"ftlb": ("ft", "lb"), "inlb": ("in", "lb"), "ftkip": ("ft", "kip"), "inkip": ("in", "kip")}

_TONS = "tonne, tf (tonne-force), short_ton or short_ton_force"
_WARMTH = "{} for a change of temperature. For a temperature itself, convert it to K"
AMBIGUOUS = {
    word: advice
    for words, advice in {
        "ton tons t T mt Mt tm": _TONS,
        "g G": "gram or gravity",
        "k kft kin kf": "kip, kip*ft or kip*in",
        "kt kts kT": "knot, or the mass in tonne",
        "kp Mp": "kgf, tf, kip or kPa",
        "gal gals gallon gallons gpm gpd mgd": "US_liquid_gallon or imperial_gallon, with /min or /day",
        "mil mils": "thou or mm",
        "oz": "ounce or force_ounce",
        "rpm rps": "cycles/min or cycles/s to set it against Hz, or rev/min or rev/s against rad/s",
        "mPa": "MPa or millipascal",
        "mN mn": "MN, min or millinewton",
        "Mm": "mm or megameter",
        "nm NM": "N*m, nanometer or nautical_mile",
        "cms": "m^3/s, cm/s or cm",
        "grad grads": "deg or gon",
        "C degC °C ºC": _WARMTH.format("delta_degC"),
        "F degF °F ºF": _WARMTH.format("delta_degF"),
    }.items()
    for word in words.split()
}


@cache
def _by_lower_case() -> dict[str, str]:
    """Words that no other word matches but for its capitals. A lone letter is only itself."""
    meanings: dict[str, dict[object, str]] = {}
    for table in (WORDS, POUNDS, COMPOUNDS, AMBIGUOUS):
        for word, meaning in table.items():
            meanings.setdefault(word.lower(), {})[meaning] = word
    return {low: [*found.values()][0] for low, found in meanings.items() if len(found) == 1 and len(low) > 1}


def proper(word: str) -> str | None:
    """The table's spelling of a word, whatever its capitals, or None if it has none."""
    if word in WORDS or word in POUNDS or word in COMPOUNDS or word in AMBIGUOUS:
        return word
    if word[0] == "m" and word[1:] != word[1:].lower():  # In mW and mNm the small m is meant.
        return None
    return _by_lower_case().get(word.lower())
