"""A time under `evidence`: a number of years, a time with a unit, or a formula of the age."""

import math
from dataclasses import replace
from typing import NamedTuple

from ...errors import FieldError, brief
from ..units.angles import BARE
from ..units.dimensions import KINDS, PURE, product
from ..units.spellings import YEAR
from .quantities import Quantity
from .tree import Node
from .variables import Variables


class Time(NamedTuple):
    years: float
    follows_age: bool
    is_bare: bool  # A number in it has no unit, and was taken as years.


def in_years(quantity: Quantity, power: int = 1) -> float:
    """A time in years, or with power -1 a rate per year."""
    if quantity.unit and quantity.dimension != product(PURE, KINDS["time"][0], power):
        raise FieldError(f"is in {quantity.unit}, but must be {'in years' if power > 0 else 'per year'}.")
    return float(f"{quantity.value / (YEAR**power if quantity.unit else 1):.12g}")


def read_time(known: Variables, node: Node) -> Time:
    """A formula of the age is worked out at the present age."""
    scope = known.scope
    follows_age = known.clock is not None and scope.varies(node.value)
    quantity = _at_present_age(known, node.value) if follows_age else scope.quantity(node.value)
    return Time(in_years(quantity), follows_age, not quantity.unit)


def _at_present_age(known: Variables, text: str) -> Quantity:
    assert known.clock
    scope = known.scope
    age = known.clock.name
    try:
        quantity, formula = scope.varying(text)
    except FieldError as error:
        try:
            return _with_other_kind_of_age(known, age, text)
        except FieldError:
            raise error from None
    if others := [name for name in scope.expression(formula).parents if name != age]:
        raise FieldError(f"uses {others[0]}, but only {age} and fixed numbers can be used here.")
    return quantity


def _with_other_kind_of_age(known: Variables, age: str, text: str) -> Quantity:
    """Bare times are years, so `age - 2` has a meaning whether or not the age has a unit."""
    scope = known.scope
    has_unit = age in known.units
    value = known.age if has_unit else known.age * YEAR
    dimension = PURE if has_unit else KINDS["time"][0]
    other = replace(scope, fixed=scope.fixed | {age: value}, kinds=scope.kinds | {age: (dimension, BARE)})
    return other.quantity(text)


def other_unit_of_age(known: Variables, node: Node) -> list[str]:
    """A warning for a bare time, if the age has a unit that is not the year."""
    unit = known.units.get(known.clock.name) if known.clock else None
    if unit is None or math.isclose(unit.size, YEAR):
        return []
    text = brief(node.value)
    fix = "Name that number under variables, with its unit."
    if known.scope.measure(node.value):
        fix = f"Write {text} yr or {text} {unit.label}."
    return [f"is {text}, and a bare number here is in years, although the age is in {unit.label}. {fix}"]
