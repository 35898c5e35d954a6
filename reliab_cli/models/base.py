"""What a model declares about itself, and the helpers that the built-in ones share."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import FieldError
from ..frozen import frozen
from ..probability.normal import Array
from ..probability.problem import Problem
from ..probability.values import Values
from .case import Case, Unit, list_of

if TYPE_CHECKING:
    from ..methods.surrogate.surrogate import Surrogate

_MOST_INPUTS_SHOWN = 8


@frozen
class Field:
    """One input of a built-in model. The ranges apply to a random input's typical value."""

    meaning: str
    kind: str = ""  # Its dimension, as inputs/units/dimensions.py names them.
    unit: Unit = Unit()  # The unit that the model's equations fix, if any, and its size in SI.
    sign: str = "positive"  # Or "not negative", or "any".
    plausible: tuple[float, float] = (-math.inf, math.inf)
    shape: str = "one"  # Or "list", or "either".
    random: bool = True
    default: float | None = None
    optional: bool = False  # It may be left out, though it has no default.
    needs: tuple[str, ...] = ()  # Inputs that must be given with it, unless it is 0.


class Column(NamedTuple):
    key: str
    label: str
    unit: str = ""  # A key of Case.units.


@frozen
class Facts:
    """Deterministic results beside the reliability, in the model's own units. One row reads as a list."""

    key: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[float | str]]
    listed: bool = False


@frozen
class Model:
    """All that the commands need to know of a model. `MODELS` lists them."""

    name: str
    problem: "Callable[[Case, Surrogate | None], Problem]"  # Only a case with a solver has the latter.
    equations: Callable[[Case], Sequence[str]]
    # The capacity and the demand at these inputs, where the limit state can be read as their difference.
    sides: Callable[[Case, Values], tuple[Array, Array] | None]
    sides_unit: str = "<margin>"  # A key of Case.units.
    fields: Mapping[str, Field] | None = None  # None: the case names its own.
    command: str = ""  # One that takes it, if not that of its name.
    criteria: tuple[str, ...] = ()
    per_event: tuple[
        str, ...
    ] = ()  # The inputs that are renewed at each event, unless the case says otherwise.
    own_variables: tuple[str, ...] = ()  # Random variables that the model adds to the case's.
    # Faults between inputs, from their typical values. {name:value} in a message is shown in name's unit.
    faults: Callable[[Mapping[str, float]], Iterable[FieldError]] = lambda _: ()
    cautions: Callable[[Case], Iterable[str]] = lambda _: ()
    facts: Callable[[Case, int], Sequence[Facts]] = lambda case, seed: ()

    def safety_factor(self, case: Case) -> float | None:
        """Capacity over demand at the mean inputs."""
        sides = self.sides(case, {name: np.array([x]) for name, x in case.means.items()})
        if not sides:
            return None
        capacity, demand = sides
        return float(np.ravel(capacity)[0] / np.ravel(demand)[0])


def entries_in(means: Mapping[str, float], field: str) -> list[float]:
    """The values of an input that is a list, and none if it is one number."""
    return [x for name, x in means.items() if list_of(name) == field]


def inputs_at(case: Case, values: Values, names: Iterable[str]) -> str:
    """'a = 1.2, b = 3 kN' for one point."""
    shown = []
    for name in names:
        unit = case.unit(name)
        value = float(np.ravel(values[name])[0]) / unit.size
        shown.append(f"{name} = {value:.4g} {unit.label}".strip())
    if len(shown) > _MOST_INPUTS_SHOWN:
        shown[_MOST_INPUTS_SHOWN:] = ["..."]
    return ", ".join(shown)


def describe_undefined(case: Case, values: Values) -> str:
    random = [name for name in case.inputs if isinstance(values[name], np.ndarray)]
    return f"The {case.model} model is undefined at {inputs_at(case, values, random)}."
