"""Formulas as one graph of array operations, with shared terms merged and constants folded."""

import importlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..probability.values import Values
from .formula import Formula, Step, is_table
from .table import Lookup


def _defined(result: Any, *arguments: Any) -> Any:
    """NaN wherever an argument is: a comparison must not turn an undefined value into 'false'."""
    return np.where(reduce(np.logical_or, map(np.isnan, arguments)), np.nan, result)


def _compare(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: _defined(test(a, b), a, b)


def _special(name: str) -> Callable[..., Any]:
    return lambda x: getattr(importlib.import_module("scipy.special"), name)(x)


def _at_least(count: Any, *tests: Any) -> Any:
    true = sum(abs(test) > 0 for test in tests)
    unknown = sum(np.isnan(test) for test in tests)
    return np.where(true >= count, 1.0, np.where(true + unknown < count, 0.0, np.nan))


def _ranked(rank: float, *terms: Any) -> Any:
    """The one of this rank from the least. An undefined term counts as least."""
    table = np.array(np.broadcast_arrays(*terms))
    table[np.isnan(table)] = -np.inf
    table.partition(int(rank) - 1, axis=0)
    return table[int(rank) - 1]


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "neg": np.negative,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "tanh": np.tanh,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "atan2": np.arctan2,
    "hypot": lambda *terms: reduce(np.hypot, terms),
    "erf": _special("erf"),
    "erfc": _special("erfc"),
    "Phi": _special("ndtr"),
    "Phi_inv": _special("ndtri"),
    "floor": np.floor,
    "ceil": np.ceil,
    "sign": np.sign,
    "at_least": _at_least,
    "ranked": _ranked,  # No formula can call this one.
    "abs": np.absolute,
    "radians": np.radians,
    "degrees": np.degrees,
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
    "where": lambda test, yes, no: _defined(np.where(test != 0, yes, no), test),
    "<": _compare(np.less),
    "<=": _compare(np.less_equal),
    ">": _compare(np.greater),
    ">=": _compare(np.greater_equal),
    "==": _compare(np.equal),
    "!=": _compare(np.not_equal),
    # One side can settle these, so `a > 0 and log(a) < 1` is defined everywhere.
    "and": lambda a, b: np.where((a == 0) | (b == 0), 0.0, _defined(1.0, a, b)),
    "or": lambda a, b: np.where((abs(a) > 0) | (abs(b) > 0), 1.0, _defined(0.0, a, b)),
    "not": lambda a: _defined(a == 0, a),
}


class Node(NamedTuple):
    op: str
    arguments: tuple[int, ...] = ()
    value: Any = None  # The number or the name, in a leaf.


class Graph:
    """Nodes are known by their place in `nodes`, which is after those of their arguments."""

    def __init__(self, tables: Mapping[str, Lookup] | None = None) -> None:
        self.tables = tables or {}  # By `table_key`.
        self.nodes: list[Node] = []
        self._places: dict[Node, int] = {}
        self.unsigned: set[int] = set()  # Nodes that plainly cannot be negative.

    def _intern(self, node: Node) -> int:
        place = self._places.setdefault(node, len(self.nodes))
        if place == len(self.nodes):
            self.nodes.append(node)
            op, arguments, value = node
            inherited = op in ("+", "*", "/", "min", "max") and self.unsigned.issuperset(arguments)
            square = op == "*" and arguments[0] == arguments[1]
            power = op == "**" and arguments[0] in self.unsigned
            if (
                inherited
                or square
                or power
                or op in ("exp", "sqrt", "abs", "cosh", "hypot", "erfc", "Phi")
                or (op in self.tables and self.tables[op].unsigned)
                or (op == "number" and value >= 0)
            ):
                self.unsigned.add(place)
        return place

    def number(self, value: float) -> int:
        return self._intern(Node("number", value=float(value)))

    def variable(self, name: str, unsigned: bool = False) -> int:
        place = self._intern(Node("name", value=name))
        if unsigned:
            self.unsigned.add(place)
        return place

    def constant(self, place: int) -> float | None:
        node = self.nodes[place]
        return node.value if node.op == "number" else None

    def function(self, op: str) -> Callable[..., Any]:
        return OPERATIONS.get(op) or self.tables[op]

    def apply(self, op: str, *arguments: int) -> int:
        known = [self.constant(argument) for argument in arguments]
        if None not in known:
            return self.number(self.function(op)(*map(np.float64, known)))
        if op == "where" and known[0] is not None and not math.isnan(known[0]):
            return arguments[1 if known[0] else 2]
        if op == "**" and known[1] in range(1, 17):  # np.power is a hundred times slower on a negative base.
            base = arguments[0]
            power = int(known[1] or 0)
            if power == 1:
                return base
            half = self.apply("**", base, self.number(power // 2))
            square = self.apply("*", half, half)
            return self.apply("*", square, base) if power % 2 else square
        if op in ("+", "-") and known[1] == 0:
            return arguments[0]
        return self._intern(Node(op, arguments))

    def add(self, formula: Formula, names: Mapping[str, int]) -> int:
        def visit(step: Step, arguments: list[int]) -> int:
            if is_table(step.op) and (span := self.tables[step.op].span):
                low, high = map(self.number, span)
                arguments = [self.apply("min", self.apply("max", arguments[0], low), high)]
            if step.arity:
                return self.apply(step.op, *arguments)
            text = formula.term(step)
            if step.op == "number":
                return self.number(float(text))
            return (
                self.number(math.pi)
                if step.op == "pi" or (text == "pi" and text not in names)
                else names[text]
            )

        return formula.fold(visit)

    def under(self, roots: Iterable[int]) -> list[int]:
        """The roots and all that they use, in an order in which they can be computed."""
        found = set(roots)
        waiting = list(found)
        while waiting:
            fresh = set(self.nodes[waiting.pop()].arguments) - found
            found |= fresh
            waiting.extend(fresh)
        return sorted(found)

    def replace(self, root: int, old: int, new: int) -> int:
        moved = {old: new}
        for place in self.under([root]):
            op, arguments, _ = self.nodes[place]
            if place != old and any(argument in moved for argument in arguments):
                moved[place] = self.apply(op, *(moved.get(a, a) for a in arguments))
        return moved.get(root, root)

    def rewrite(self, root: int, rule: Callable[[int, Sequence[int]], int | None]) -> int:
        """`rule` gets each node and its rewritten arguments. It gives a new node, or None to keep it."""
        moved: dict[int, int] = {}
        for place in self.under([root]):
            op, old, _ = self.nodes[place]
            arguments = tuple(moved[argument] for argument in old)
            new = rule(place, arguments)
            if new is None:
                new = place if arguments == old else self.apply(op, *arguments)
            moved[place] = new
        return moved[root]


class Program:
    """The steps that compute some nodes, freeing or overwriting each array after its last use."""

    def __init__(self, graph: Graph, outputs: Sequence[int]) -> None:
        order = graph.under(outputs)
        slot = {place: i for i, place in enumerate(order)}
        nodes = [graph.nodes[place] for place in order]
        self._outputs = [slot[place] for place in outputs]
        self._start = [node.value if node.op == "number" else None for node in nodes]
        self._inputs = [(i, node.value) for i, node in enumerate(nodes) if node.op == "name"]
        last_use = {slot[a]: i for i, node in enumerate(nodes) for a in node.arguments}
        kept = set(self._outputs)
        self._steps = []
        for i, node in enumerate(nodes):
            if arguments := [slot[a] for a in node.arguments]:
                spent = [a for a in arguments if last_use[a] == i and nodes[a].arguments and a not in kept]
                function = graph.function(node.op)
                reused = spent[0] if spent and isinstance(function, np.ufunc) else None
                self._steps.append((i, function, arguments, reused, spent))

    def __call__(self, values: Values) -> list[Any]:
        slots = self._start.copy()
        for i, name in self._inputs:
            slots[i] = values[name]
        for i, function, arguments, reused, spent in self._steps:
            if reused is None or getattr(slots[reused], "size", 1) < 2:
                slots[i] = function(*[slots[a] for a in arguments])
            else:
                slots[i] = function(*[slots[a] for a in arguments], slots[reused])
            for a in spent:
                slots[a] = None
        return [slots[i] for i in self._outputs]


def evaluate(formula: Formula, values: Values, tables: Mapping[str, Lookup] | None = None) -> Any:
    """One formula on numbers or arrays."""
    graph = Graph(tables)
    names = {
        name: graph.variable(name) if isinstance(values[name], np.ndarray) else graph.number(values[name])
        for name in formula.names
        if name in values
    }
    return Program(graph, [graph.add(formula, names)])(values)[0]
