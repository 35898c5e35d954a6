"""The checks that a built-in model's inputs get beyond those of any variable."""

import re
from collections.abc import Mapping

from ...errors import suggest
from ...models.base import Model
from ...models.case import Measure, Unit
from ...probability.inputs import typical
from ..units.dimensions import KINDS, spoken
from .reading import Reading
from .tree import Node
from .variables import Variables

CUSTOM_KEYS = ("limit_state", "limit_states", "system", "solver")


def check_built_in(reading: Reading, top: Mapping[str, Node], model: Model, known: Variables) -> None:
    fields = model.fields or {}
    nodes = known.nodes

    def fault(name: str, message: str) -> None:
        reading.fault(nodes.get(name, top["variables"]), f"variables.{name}", message)

    for key in top.keys() & CUSTOM_KEYS:
        reading.fault(top[key], key, f"is only for model: custom. The {model.name} model has its own.")
    for name in (name for name in nodes if name.partition(".")[0] not in fields):
        if name not in known.scope.used:
            fault(name, f"is not an input of this model. {suggest(name, fields)}")
    for name, field in fields.items():
        for other in field.needs if name in nodes and known.inputs.get(name) != 0 else ():
            if other not in nodes:
                fault(name, f"needs {other} beside it: {fields[other].meaning}.")
        if name not in nodes and field.default is None and not field.optional:
            fault(name, f"is missing. Add it: {field.meaning}.")
        elif name not in nodes and field.default is not None:
            known.inputs[name] = field.default
            known.numbers[name] = Measure(field.default)
    for name in known.unitless if known.has_units else ():
        dimension, examples = KINDS[fields[name.partition(".")[0]].kind]
        fault(
            name, f"has no unit, but other inputs do. It is {spoken(dimension)}: add one, such as {examples}."
        )

    def is_read(name: str) -> bool:
        return name in known.inputs or f"{name}.1" in known.inputs

    def in_units(found: re.Match[str]) -> str:
        unit = known.units.get(found[1], Unit())
        return f"{float(found[2]) / unit.size:.6g} {unit.label}".strip()

    own = [name for name, field in fields.items() if not field.optional]
    own += [name for name in nodes if name.partition(".")[0] in fields]
    if all(map(is_read, own)) and not (known.has_units and known.unitless):
        for error in model.faults({name: typical(x) for name, x in known.inputs.items()}):
            fault(error.field, re.sub(r"\{([\w.]+):([^}]+)\}", in_units, str(error)))
