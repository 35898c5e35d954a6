"""Any limit state that a user writes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import InputError, brief
from ..formulas.cuts import cuts_of, undefined_cuts
from ..formulas.formula import Formula, Step, parse
from ..formulas.graph import Graph, Program
from ..probability.distributions import Distribution
from ..probability.inputs import Derived, Values, is_fixed
from ..probability.joint import Joint
from ..probability.normal import Array
from ..probability.problem import Factors, Pieces, Problem, Structure, Vote, failing
from ..probability.settings import Settings
from .ageing import by_age
from .base import Model, inputs_at
from .case import Case, common_causes

_MOST_FACTORS = 12
_WHY_UNDEFINED = {
    "sqrt": "the square root of a negative number",
    "log": "the logarithm of a negative number",
    "log10": "the logarithm of a negative number",
    "**": "a negative number to a fractional power",
    "asin": "asin of a number beyond 1",
    "acos": "acos of a number beyond 1",
    "Phi_inv": "Phi_inv of a number outside 0 to 1",
}


class Formulas:
    """A case's inputs, solver outputs and definitions in one graph, to which formulas can be added."""

    def __init__(self, case: Case, settings: Settings, fold: bool = True) -> None:
        """`fold` works out at once every term that only fixed inputs enter."""
        self.case, self.graph = case, Graph(case.tables)
        self.names = {
            name: self.graph.variable(name, isinstance(x, Distribution) and x.unsigned)
            if isinstance(x, Distribution | Derived) or not fold or (case.clock and name == case.clock.name)
            else self.graph.number(x)
            for name, x in case.inputs.items()
        }
        for name, size in case.to_si.items():
            self.names[name] = self.graph.apply("*", self.names[name], self.graph.number(size))
        self.solver = None
        self._last: tuple[Values | None, object, Values] = None, None, {}
        if case.solver:
            if not settings.allow_exec:
                raise InputError(
                    f"{case.source}: solver runs a program ({case.solver.label}). "
                    "If you trust this case, add --allow-exec."
                )
            self.solver = settings.lab.surrogate(case, settings)
            self.names |= {name: self.graph.variable(name) for name in case.solver.outputs}
        for name, formula in case.define.items():
            self.names[name] = self.add(formula)

    def add(self, formula: Formula) -> int:
        return self.graph.add(formula, self.names)

    def completed(self, values: Values) -> Values:
        """The margin and its pieces are often asked for at the same points, so the last are remembered."""
        if not self.solver:
            return values
        if (last := self._last)[0] is not values or last[1] != self.solver.state:
            last = self._last = values, self.solver.state, {**values, **self.solver(values)}
        return last[2]

    def describe(self, values: Values) -> str:
        """Name the first formula that is undefined here, the step that made it so, and its inputs."""
        case, graph, values = self.case, self.graph, self.completed(values)
        labelled = {
            f"limit_states.{name}" if name else "limit_state": f for name, f in case.limit_states.items()
        }
        used = case.needs(labelled.values())
        labelled = {f"define.{name}": f for name, f in case.define.items() if name in used} | labelled
        for label, formula in labelled.items():
            order = graph.under([self.add(formula)])
            undefined = [bool(np.isnan(x).any()) for x in Program(graph, order)(values)]
            if undefined[-1]:
                op = graph.nodes[order[undefined.index(True)]].op
                why = _WHY_UNDEFINED.get(
                    op, f"{op[1:]} beyond its scale" if op[0] == "@" else "0/0 or an overflow"
                )
                shown = [graph.nodes[place].value for place in order if graph.nodes[place].op == "name"]
                at = f" at {inputs_at(case, values, shown)}" if shown else ""
                return f"{label} ({brief(formula.text)}) is undefined{at}: it takes {why}."
        return "The limit state is undefined."


def _system(graph: Graph, system: str, modes: Mapping[str, int]) -> int:
    """The margin of the whole: it is below 0 exactly where the system has failed."""

    def joined(op: str, terms: Iterable[int]) -> int:
        flat = [a for t in terms for a in (graph.nodes[t].arguments if graph.nodes[t].op == op else [t])]
        return graph.apply(op, *flat) if len(flat) > 1 else flat[0]

    def visit(step: Step, terms: list[int]) -> int:
        if not terms:
            text = parse(system).term(step)
            return modes[text] if step.op == "name" else graph.number(float(text))
        if step.op != "at_least":
            return joined("min" if step.op == "or" else "max", terms)
        op = {1.0: "min", len(terms) - 1.0: "max"}.get(graph.constant(terms[0]) or 0)
        return joined(op, terms[1:]) if op else graph.apply("ranked", *terms)

    if system in ("series", "parallel"):
        roots = list(modes.values())
        return graph.apply("min" if system == "series" else "max", *roots) if roots[1:] else roots[0]
    return parse(system).fold(visit)


def _structure(formulas: Formulas, whole: int, modes: Sequence[int] = ()) -> Structure:
    return by_age(formulas.case, formulas.graph, whole, partial(_split, formulas, modes=modes))


def _split(formulas: Formulas, whole: int, modes: Sequence[int]) -> Structure:
    graph = formulas.graph
    cuts = list(dict.fromkeys([*cuts_of(graph, whole), *undefined_cuts(graph, whole)]))
    cuts = [cut or (graph.number(-1),) for cut in cuts]
    pieces = list(dict.fromkeys(node for cut in cuts for node in cut))
    ranked = {n: graph.nodes[n].arguments for n in pieces if graph.nodes[n].op == "ranked"}
    votes = [Vote(n, int(graph.constant(k) or 1), tuple(rest)) for n, (k, *rest) in ranked.items()]
    nodes = list(dict.fromkeys([*pieces, *modes, *(node for vote in votes for node in vote.members)]))
    place = {node: i for i, node in enumerate(nodes)}

    def select(rows: Sequence[int]) -> Pieces:
        chosen = Program(graph, [nodes[row] for row in rows])
        return lambda values: chosen(formulas.completed(values))

    votes = [vote.moved(place.__getitem__) for vote in votes]
    return Structure(select(range(len(nodes))), [tuple(place[n] for n in cut) for cut in cuts], select, votes)


def _factors(formulas: Formulas, joint: Joint, whole: int) -> Factors | None:
    graph = formulas.graph
    op, parts, _ = graph.nodes[whole]
    if op != "max" or len(parts) > _MOST_FACTORS:
        return None

    def of(some: Sequence[int]) -> Problem:
        root = graph.apply("max", *(parts[i] for i in some)) if len(some) > 1 else parts[some[0]]
        program = Program(graph, [root])
        return Problem(
            joint, lambda values: program(values)[0], formulas.describe, partial(_structure, formulas, root)
        )

    leaves = (
        [graph.nodes[n].value for n in graph.under([part]) if graph.nodes[n].op == "name"] for part in parts
    )
    return Factors(list(leaves), of)


def _problem(case: Case, settings: Settings) -> Problem:
    formulas = Formulas(case, settings)
    graph, logic = formulas.graph, Graph()
    roots = [formulas.add(formula) for formula in case.limit_states.values()]
    program = Program(graph, roots)
    combined = Program(
        logic, [_system(logic, case.system, {n: logic.variable(n) for n in case.limit_states})]
    )
    used = case.needs([*case.limit_states.values(), *([case.cost.failure] if case.cost else [])])
    used |= common_causes(case.correlation, case.per_event or (), used)
    inputs = {n: x for n, x in case.inputs.items() if n in used or case.evidence or is_fixed(x)}

    def margin(values: Values) -> Array:
        each = dict(zip(case.limit_states, program(formulas.completed(values))))
        if len(each) == 1 or not np.isnan(sum(each.values())).any():
            return combined(each)[0]
        # The defined modes may settle the system, whichever way the others went.
        (worst,), (best,) = (
            combined({name: np.where(np.isnan(x), guess, x) for name, x in each.items()})
            for guess in (-np.inf, np.inf)
        )
        return np.where(best < 0, best, np.where(worst >= 0, worst, np.nan))

    def modes(values: Values) -> Array:
        return failing(
            np.array(np.broadcast_arrays(*program(formulas.completed(values)))).reshape(len(roots), -1)
        )

    whole, joint = (
        _system(graph, case.system, dict(zip(case.limit_states, roots))),
        Joint(inputs, case.correlation, case.per_event or (), case.clock),
    )
    named = "" not in case.limit_states
    return Problem(
        joint,
        margin,
        formulas.describe,
        partial(_structure, formulas, whole, roots),
        factors=None if case.solver else _factors(formulas, joint, whole),
        mode_names=tuple(case.limit_states) if named else (),
        modes=modes if named else None,
        series=case.system == "series",
        alone=lambda i: _problem(
            replace(case, limit_states={"": [*case.limit_states.values()][i]}, system="series"), settings
        ),
        surrogate=formulas.solver,
        work=300 if case.solver else 0,
        nudge=1e-3 if case.solver else 1e-6,
    )


def narrowed(case: Case, limit_states: Mapping[str, Formula]) -> Case:
    """Another question about the same inputs, with only as much of the case as it needs."""
    used = case.needs(limit_states.values())
    return replace(
        case,
        model="custom",
        limit_states=limit_states,
        system="series",
        cost=None,
        evidence=(),
        define={name: formula for name, formula in case.define.items() if name in used},
        solver=case.solver if case.solver and used & set(case.solver.outputs) else None,
    )


def _equations(case: Case) -> Sequence[str]:
    lines = [f"{', '.join(case.solver.outputs)} from the solver {case.solver.label}"] if case.solver else []
    lines += [f"{name} = {formula.text}" for name, formula in case.define.items()]
    lines += [f"{name or 'g'} = {formula.text}" for name, formula in case.limit_states.items()]
    which = (
        "g is" if "" in case.limit_states else "every mode is" if case.system == "parallel" else "any mode is"
    )
    if case.system not in ("series", "parallel"):
        return [*lines, f"Failure: {case.system}, where a mode has failed if it is below 0"]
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
