"""A variable's distribution from all that the case says of it: its family, code value and modifiers."""

import math
from collections import ChainMap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import FieldError
from . import normal
from .distributions import Distribution
from .estimated import ESTIMATED, LEAST_FOR_SHAPE, as_it_may_be
from .families import FAMILIES, Parameters, Rules, member, own_parameters, set_of
from .hazard_curve import CURVE_KEYS, hazard_curve
from .listed import Discrete
from .modifiers import Maximum, Present, Truncated
from .normal import Array

LISTED = {"discrete": ("values", "probabilities"), "table": CURVE_KEYS}
DISTS = ChainMap[str, Any](LISTED, FAMILIES)
_COMMON = ("lower", "upper", "present", "maximum_of", "characteristic", "fractile", "tests")
_CENTRES = ("mean", "median", "loc", "scale")


class Made(NamedTuple):
    law: Distribution | float
    characteristic: float | None = None


def parameters_of(family: str) -> list[str]:
    return [*(LISTED.get(family) or own_parameters(family)), *_COMMON]


def build(family: str, parameters: Parameters) -> Distribution | float:
    return make(family, parameters, Rules()).law


def make(family: str, parameters: Parameters, rules: Rules, errors: Sequence[Array] = ()) -> Made:
    """The code value is of the family itself. Then come `errors`, the cut, `present` and `maximum_of`."""
    own = {name: value for name, value in parameters.items() if name not in _COMMON}
    modifiers = dict(parameters)
    if family == "table":  # A cut would rescale every stated probability, so a curve holds its own bounds.
        own |= {bound: modifiers.pop(bound) for bound in ("lower", "upper") if bound in modifiers}
    try:
        with np.errstate(all="ignore"):
            law, characteristic = _coded(family, own, parameters, rules)
            is_one = not errors and not any(isinstance(value, np.ndarray) for value in parameters.values())
            if is_one and not math.isfinite(law.median if isinstance(law, Distribution) else law):
                raise OverflowError
            if "tests" in parameters:
                tests = _tests(family, parameters["tests"], isinstance(law, Distribution))
                law = as_it_may_be(law, tests, errors) if errors and isinstance(law, Distribution) else law
            law = _modified(law, modifiers, rules)
    except (ArithmeticError, ValueError):
        raise FieldError("has parameters too large or too small to compute with. Check them.") from None
    return Made(float(law) if is_one and not isinstance(law, Distribution) else law, characteristic)


def _tests(family: str, count: Any, has_spread: bool) -> int:
    least = LEAST_FOR_SHAPE if family == "gev" else ESTIMATED.get(family, 0)
    if not least or not has_spread:
        raise FieldError(f"needs a spread, and one of {', '.join(ESTIMATED)}.", "tests")
    if np.ndim(count) or count % 1 or not least <= count <= 1e6:
        raise FieldError(f"must be the number of measurements: a whole number from {least} to 1e6.", "tests")
    return int(count)


def _quantile(law: Distribution | float, score: Any, like: Sequence[Any]) -> Any:
    if not isinstance(law, Distribution):
        return law
    shape = np.broadcast_shapes(np.shape(score), *(x.shape for x in like if isinstance(x, np.ndarray)))
    values = law.at(np.full(shape or 1, score))
    return values if shape else float(values[0])


def _coded(family: str, own: Parameters, given: Parameters, rules: Rules) -> Made:
    def law_with(**more: Any) -> Distribution | float:
        if family == "table":
            return hazard_curve(own, rules)
        return _discrete(own) if family == "discrete" else member(family, {**own, **more}, rules)

    value = given.get("characteristic")
    fractile = given.get("fractile")
    is_whole = family in LISTED or set_of(family, own) is not None
    centre = next((name for name in _CENTRES if not is_whole and set_of(family, {**own, name: 0})), None)
    if fractile is None or value is None:
        if centre and (fractile is not None or value is not None):
            raise FieldError(f"needs both characteristic and fractile, or else {centre}.")
        if fractile is None:
            return Made(law_with(), value)
    chance = "is {:g}, but must be the chance of a lower value, such as 0.05 or 98%."
    rules.need((fractile > 0) & (fractile < 1), "fractile", chance, fractile)
    score = normal.score(fractile, 1 - fractile) if np.ndim(fractile) else -normal.index_of(fractile)
    if value is None or not centre:
        law = law_with()
        found = _quantile(law, score, list(given.values()))
        if value is not None:
            agrees = abs(found - value) <= 0.005 * abs(value)
            differs = "is {:.3g} times the value at that fractile. Give two of it, fractile and the mean."
            rules.need(agrees, "characteristic", differs, np.divide(value, found))
        return Made(law, found if value is None else value)

    def miss(guess: Any) -> Any:
        try:
            return _quantile(law_with(**{centre: guess}), score, list(given.values())) - value
        except FieldError as error:
            raise FieldError(str(error), "characteristic" if error.field == centre else error.field) from None

    # The secant method. A quantile is linear in most centres, so one step mostly settles it.
    last = value
    guess = value + 1e-3 * (abs(value) + own.get("sd", own.get("scale", 0)))
    before = miss(last)
    size = abs(guess - last) * 1e3
    for _ in range(40):
        after = miss(guess)
        if not np.any(abs(after) > 1e-13 * size):
            break
        step = np.nan_to_num(np.divide(after * (guess - last), before - after), posinf=0, neginf=0)
        last = guess
        before = after
        guess = guess + step
    rules.need(abs(after) <= 1e-8 * size, "characteristic", "cannot lie at that fractile with this spread.")
    return Made(law_with(**{centre: guess}), value)


def _discrete(given: Parameters) -> Distribution | float:
    if given.keys() != {"values", "probabilities"}:
        raise FieldError("needs values, and probabilities.")
    values = np.array(given["values"])
    chances = np.array(given["probabilities"])
    if values.size != chances.size:
        raise FieldError(
            f"has {chances.size} entries, but values has {values.size}. Give one for each.", "probabilities"
        )
    if chances.min() < 0 or abs(chances.sum() - 1) > 1e-6:
        raise FieldError(
            f"add up to {chances.sum():.8g}, but must each be 0 or more and add up to 1.", "probabilities"
        )
    kept, place = np.unique(values[chances > 0], return_inverse=True)
    shares = np.bincount(place, chances[chances > 0]) / chances.sum()
    return Discrete(tuple(kept.tolist()), tuple(shares.tolist())) if kept.size > 1 else float(kept[0])


def _modified(law: Distribution | float, given: Parameters, rules: Rules) -> Distribution | float:
    if "lower" in given or "upper" in given:
        lower = given.get("lower", -math.inf)
        upper = given.get("upper", math.inf)
        rules.need(lower < upper, "lower", "must be below upper.")
        if isinstance(law, Distribution):
            law = Truncated(law, lower, upper)
        left = (
            np.squeeze(law.kept > 1e-100) if isinstance(law, Truncated) else (lower <= law) & (law <= upper)
        )
        rules.need(left, "", "has no probability left between lower and upper. Widen them.")
    if (present := given.get("present")) is not None:
        rules.need(
            (present >= 0) & (present <= 1),
            "present",
            "is {:g}, but a probability lies from 0 to 1.",
            present,
        )
        if np.ndim(present) or 0 < present < 1:
            rules.need(isinstance(law, Distribution) or not np.ndim(law), "present", "needs a spread.")
            law = Present(law if isinstance(law, Distribution) else Discrete((law,), (1.0,)), present)
        elif not present:
            law = 0.0
    if (count := given.get("maximum_of")) is not None:
        rules.need(
            (count > 0) & (count < 1e15), "maximum_of", "is {:g}, but must lie between 0 and 1e15.", count
        )
        law = Maximum(law, count) if isinstance(law, Distribution) else law
    return law
