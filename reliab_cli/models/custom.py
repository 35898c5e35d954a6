"""Any limit state that a user writes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ..errors import InputError, brief
from ..formulas.cuts import cuts_of, undefined_cuts
from ..formulas.formula import Formula
from ..formulas.graph import Graph, Program
from ..probability.distributions import Distribution
from ..probability.joint import Joint, Values
from ..probability.normal import Array
from ..probability.problem import Pieces, Problem, Structure, failing
from ..probability.settings import Settings
from .base import Model, inputs_at
from .case import Case

_WHY_UNDEFINED = {
    "sqrt": "the square root of a negative number",
    "log": "the logarithm of a negative number",
    "log10": "the logarithm of a negative number",
    "**": "a negative number to a fractional power",
    "asin": "asin of a number beyond 1",
    "acos": "acos of a number beyond 1",
}


def names_in(case: Case, formulas: Iterable[Formula]) -> set[str]:
    """Every name that these formulas use, directly or through `define`."""
    used = {name for formula in formulas for name in formula.names}
    for name in reversed(list(case.define)):
        if name in used:
            used.update(case.define[name].names)
    return used


class Formulas:
    """A case's inputs, solver outputs and definitions in one graph, to which formulas can be added."""

    def __init__(self, case: Case, settings: Settings, fold: bool = True) -> None:
        """`fold` works out at once every term that only fixed inputs enter."""
        self.case, self.graph = case, Graph()
        self.names = {
            name: self.graph.variable(name, isinstance(x, Distribution) and x.unsigned)
            if isinstance(x, Distribution) or not fold
            else self.graph.number(x)
            for name, x in case.inputs.items()
        }
        for name, size in case.to_si.items():
            self.names[name] = self.graph.apply("*", self.names[name], self.graph.number(size))
        self.solver = None
        if case.solver:
            from ..running.solver import Solver

            if not settings.allow_exec:
                raise InputError(
                    f"{case.source}: solver runs a program ({case.solver.label}). "
                    "If you trust this case, add --allow-exec."
                )
            self.solver = Solver(
                case.solver, {name: case.unit(name).size for name in case.inputs}, settings.pool
            )
            self.names |= {name: self.graph.variable(name) for name in case.solver.outputs}
        for name, formula in case.define.items():
            self.names[name] = self.add(formula)

    def add(self, formula: Formula) -> int:
        return self.graph.add(formula, self.names)

    def completed(self, values: Values) -> Values:
        return {**values, **self.solver(values)} if self.solver else values

    def describe(self, values: Values) -> str:
        """Name the first formula that is undefined here, the step that made it so, and its inputs."""
        case, graph, values = self.case, self.graph, self.completed(values)
        labelled = {
            f"limit_states.{name}" if name else "limit_state": f for name, f in case.limit_states.items()
        }
        used = names_in(case, labelled.values())
        labelled = {f"define.{name}": f for name, f in case.define.items() if name in used} | labelled
        for label, formula in labelled.items():
            order = graph.under([self.add(formula)])
            undefined = [bool(np.isnan(x).any()) for x in Program(graph, order)(values)]
            if undefined[-1]:
                why = _WHY_UNDEFINED.get(graph.nodes[order[undefined.index(True)]].op, "0/0 or an overflow")
                shown = [graph.nodes[place].value for place in order if graph.nodes[place].op == "name"]
                at = f" at {inputs_at(case, values, shown)}" if shown else ""
                return f"{label} ({brief(formula.text)}) is undefined{at}: it takes {why}."
        return "The limit state is undefined."


def _problem(case: Case, settings: Settings) -> Problem:
    formulas = Formulas(case, settings)
    graph, series = formulas.graph, case.system != "parallel"
    roots = [formulas.add(formula) for formula in case.limit_states.values()]
    program = Program(graph, roots)
    used = names_in(case, [*case.limit_states.values(), *([case.cost.failure] if case.cost else [])])
    inputs = {name: x for name, x in case.inputs.items() if name in used or case.solver}

    def margin(values: Values) -> Array:
        each = program(formulas.completed(values))
        whole = reduce(np.minimum if series else np.maximum, each)
        if len(each) > 1 and np.isnan(whole).any():  # One defined mode may settle the system.
            rest = reduce(np.fmin if series else np.fmax, each)
            return np.where(rest < 0 if series else rest >= 0, rest, whole)
        return whole

    def modes(values: Values) -> Array:
        return failing(
            np.array(np.broadcast_arrays(*program(formulas.completed(values)))).reshape(len(roots), -1)
        )

    def split() -> Structure:
        whole = roots[0] if len(roots) == 1 else graph.apply("min" if series else "max", *roots)
        cuts = list(dict.fromkeys([*cuts_of(graph, whole), *undefined_cuts(graph, whole)]))
        cuts = [cut or (graph.number(-1),) for cut in cuts]
        place = {
            node: i for i, node in enumerate(dict.fromkeys([*(node for cut in cuts for node in cut), *roots]))
        }
        nodes = list(place)

        def select(rows: Sequence[int]) -> Pieces:
            pieces = Program(graph, [nodes[row] for row in rows])
            return lambda values: pieces(formulas.completed(values))

        return Structure(select(range(len(nodes))), [tuple(place[n] for n in cut) for cut in cuts], select)

    named = "" not in case.limit_states
    return Problem(
        Joint(inputs, case.correlation, case.per_event or ()),
        margin,
        formulas.describe,
        split,
        mode_names=tuple(case.limit_states) if named else (),
        modes=modes if named else None,
        series=series,
        alone=lambda i: _problem(
            replace(case, limit_states={"": [*case.limit_states.values()][i]}), settings
        ),
        costly=case.solver is not None,
    )


def _equations(case: Case) -> Sequence[str]:
    lines = [f"{', '.join(case.solver.outputs)} from the solver {case.solver.label}"] if case.solver else []
    lines += [f"{name} = {formula.text}" for name, formula in case.define.items()]
    lines += [f"{name or 'g'} = {formula.text}" for name, formula in case.limit_states.items()]
    which = (
        "g is" if "" in case.limit_states else "every mode is" if case.system == "parallel" else "any mode is"
    )
    return [*lines, f"Failure: {which} below 0"]


def _sides(case: Case, values: Values) -> tuple[Array, Array] | None:
    """The terms that a lone limit state adds, and those that it takes away."""
    if case.solver or len(case.limit_states) > 1:
        return None
    formulas = Formulas(case, Settings(), fold=False)
    waiting, terms = [(formulas.add(*case.limit_states.values()), 0)], ([], [])  # type: ignore[var-annotated]
    while waiting:
        place, side = waiting.pop()
        op, arguments, _ = formulas.graph.nodes[place]
        if op in ("+", "-", "neg"):
            waiting += [
                (each, side ^ (op == "neg" or (op, i) == ("-", 1))) for i, each in enumerate(arguments)
            ]
        else:
            terms[side].append(place)
    if not all(terms):
        return None
    capacity, demand = (
        np.asarray(sum(Program(formulas.graph, side)({**case.inputs, **values}))) for side in terms
    )
    return capacity, demand


CUSTOM = Model("custom", _problem, _equations, _sides)
