"""The checks that a built-in model's inputs get beyond those of any variable."""

import re
from collections.abc import Callable, Mapping

from ...errors import suggest
from ...models.base import Field, Model
from ...models.case import Measure, Unit
from ...probability.inputs import typical
from ..units.dimensions import KINDS, spoken
from .reading import Reading
from .tree import Node
from .variables import Variables

CUSTOM_KEYS = ("limit_state", "limit_states", "system", "solver")


Fault = Callable[[str, str], None]  # Records a message against the variable of this name.


def check_built_in(reading: Reading, top: Mapping[str, Node], model: Model, known: Variables) -> None:
    """Also gives each input that was left out its default."""
    fields = model.fields or {}

    def fault(name: str, message: str) -> None:
        reading.fault(known.nodes.get(name, top["variables"]), f"variables.{name}", message)

    for key in top.keys() & CUSTOM_KEYS:
        reading.fault(top[key], key, f"is only for model: custom. The {model.name} model has its own.")
    for name in known.nodes:
        if _field_name(name) not in fields and name not in known.scope.used:
            fault(name, f"is not an input of this model. {suggest(name, fields)}")
    _complete(fields, known, fault)
    if known.has_units and known.unitless:
        _ask_for_units(fields, known, fault)
    elif _are_all_read(fields, known):
        for error in model.faults({name: typical(x) for name, x in known.inputs.items()}):
            fault(error.field, _in_users_units(str(error), known))


def _field_name(name: str) -> str:
    """`inertia`, for that input or for its entry `inertia.2`."""
    return name.partition(".")[0]


def _complete(fields: Mapping[str, Field], known: Variables, fault: Fault) -> None:
    """Fills in the defaults, and reports what else is missing."""
    for name, field in fields.items():
        if name in known.nodes:
            missing = [other for other in field.needs if other not in known.nodes]
            if known.inputs.get(name) != 0:
                for other in missing:
                    fault(name, f"needs {other} beside it: {fields[other].meaning}.")
        elif field.default is not None:
            known.inputs[name] = field.default
            known.numbers[name] = Measure(field.default)
        elif not field.optional:
            fault(name, f"is missing. Add it: {field.meaning}.")


def _ask_for_units(fields: Mapping[str, Field], known: Variables, fault: Fault) -> None:
    for name in known.unitless:
        dimension, examples = KINDS[fields[_field_name(name)].kind]
        fault(
            name, f"has no unit, but other inputs do. It is {spoken(dimension)}: add one, such as {examples}."
        )


def _are_all_read(fields: Mapping[str, Field], known: Variables) -> bool:
    """Whether every input that is required, or was given, has a value. A list has one in its first entry."""
    required = [name for name, field in fields.items() if not field.optional]
    given = [name for name in known.nodes if _field_name(name) in fields]
    return all(name in known.inputs or f"{name}.1" in known.inputs for name in required + given)


def _in_users_units(message: str, known: Variables) -> str:
    """With each {name:value} of a model's message shown in the unit that the user gave that input."""

    def shown(found: re.Match[str]) -> str:
        unit = known.units.get(found["name"], Unit())
        return f"{float(found['value']) / unit.size:.6g} {unit.label}".strip()

    return re.sub(r"\{(?P<name>[\w.]+):(?P<value>[^}]+)\}", shown, message)
