"""One typed value: a number, a per cent, a number with a unit, or a formula of the case's fixed numbers."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import FieldError, brief, suggest
from ...formulas.formula import Formula, parse
from ...formulas.graph import evaluate
from ..units import angles, dimensions
from ..units.angles import BARE, Turns
from ..units.dimensions import PURE, Dimension
from ..units.measures import split_measure
from ..units.names import look_up
from . import slips

_NOT_NUMBERS = {"nan", "inf", "infinity"}


class Quantity(NamedTuple):
    value: float  # In SI base units, where it has a unit.
    dimension: Dimension = PURE
    unit: str = ""
    size: float = 1.0
    turns: Turns = BARE


class Checked(NamedTuple):
    formula: Formula
    dimension: Dimension
    turns: Turns
    look: slips.Look


class Skipped(Exception):
    """This value rests on another whose fault is already reported."""


@dataclass
class Scope:
    """The names of a case, and what is known so far of each."""

    names: Collection[str]
    pound: str = "force"
    fixed: dict[str, float] = field(default_factory=dict)
    kinds: dict[str, tuple[Dimension, Turns]] = field(default_factory=dict)  # Of every name read soundly.
    looks: dict[str, slips.Look] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # About the value that is being read.
    labels: dict[Dimension, tuple[str, float]] = field(default_factory=dict)  # The first unit seen for each.
    used: set[str] = field(default_factory=set)

    def measure(self, text: str) -> tuple[float, str] | None:
        """As `split_measure`, but 2/span is a formula where the case has a span."""
        measure = split_measure(text)
        if measure and measure[1].startswith("/"):
            words = re.findall(r"[^\W\d]\w*", measure[1])
            if "(" in measure[1] or any(word in self.names or word == "pi" for word in words):
                return None
        return measure

    def mentions(self, text: str) -> tuple[str, ...]:
        try:
            return () if self.measure(text) else parse(text).names
        except FieldError:
            return ()

    def formula(self, text: str) -> "Checked":
        formula = parse(text)
        self.used.update(formula.names)
        for name in formula.names:
            if name not in self.names and name != "pi":
                raise FieldError(f"uses {brief(name)}, which is not a name in this case. {self._hint(name)}")
        if any(name in self.names and name not in self.kinds for name in formula.names):
            raise Skipped
        kind = dimensions.check(formula, self.kinds, self.fixed)
        look, warnings = slips.inspect(formula, self.looks)
        self.warnings += warnings
        return Checked(formula, *kind, look)

    def _hint(self, name: str) -> str:
        if name[-1] in "²³⁴":
            return "Write a power as in x^2."
        known = {
            "e": "For e to a power, write exp(x).",
            "PI": "Write pi.",
            "Pi": "Write pi.",
            "π": "Write pi.",
        }
        return known.get(name) or suggest(name, self.names)

    def quantity(self, text: object) -> Quantity:
        if text is None:
            raise FieldError("is blank. Give it a value.")
        if not isinstance(text, str):
            raise FieldError("must be a single number here.")
        if measure := self.measure(text):
            number, unit = measure
            if not unit:
                return Quantity(number, turns=angles.of_number(number))
            size, dimension, turns, guesses = look_up(unit, self.pound)
            self.labels.setdefault(dimension, (unit, size))
            self.warnings += guesses
            return Quantity(number * size, dimension, unit, size, turns)
        if text.lower().lstrip("+-.") in _NOT_NUMBERS and text not in self.names:
            raise FieldError(f"is {text}, which is not a finite number. Give it one.")
        formula, dimension, turns, _ = self.formula(text)
        for name in formula.names:
            if name in self.names and name not in self.fixed:
                raise FieldError(
                    f"uses {name}, which is not a fixed number. Formulas of random variables go under define."
                )
        if not math.isfinite(value := float(evaluate(formula, self.fixed))):
            raise FieldError(f"is '{brief(text)}', which is undefined or too large. Check it.")
        return Quantity(value, dimension, *self.unit_for(dimension), turns)

    def unit_for(self, dimension: Dimension) -> tuple[str, float]:
        """The label and size of a unit that the case uses for this dimension, or else of SI's."""
        return self.labels.get(dimension, (dimensions.si_label(dimension), 1.0)) if dimension else ("", 1.0)
