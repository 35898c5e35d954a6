"""A case's evidence as functions of its inputs, whatever the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice, product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..formulas.cuts import true_cuts
from ..formulas.graph import OPERATIONS, Program
from ..frozen import frozen
from ..probability.evidence import Evidence
from ..probability.joint import Joint
from ..probability.normal import Array
from ..probability.structure import Pieces, Structure
from ..probability.values import Values
from .ageing import at_age
from .case import Case, Measured, Observed, Survived
from .compiled import Formulas

if TYPE_CHECKING:
    from ..methods.surrogate.surrogate import Surrogate

_MOST_CUTS = 40  # Ways for the observations to hold. Each has a search of its own.


class _Dated(NamedTuple):
    """A node of the graph, as it was at some time."""

    when: float  # In years from now.
    node: int


def evidence_of(case: Case, joint: Joint, surrogate: Surrogate | None) -> Evidence:
    dated = [each for each in case.evidence if not isinstance(each, Survived)]
    texts = [each.formula for each in dated]
    inputs = case.needs(texts)
    compiler = _Compiler(Formulas(case, surrogate, only_for=texts), joint.only(inputs))
    times = tuple(dict.fromkeys(each.when for each in dated))
    evidence = Evidence(
        survived=case.survived,
        inputs=inputs,
        times=times,
        solved_at=times if compiler.formulas.surrogate else (),
    )

    measured = [each for each in dated if isinstance(each, Measured)]
    if measured:
        evidence = replace(evidence, misfits=compiler.pieces([compiler.residual(each) for each in measured]))
    observed = [each for each in dated if isinstance(each, Observed)]
    if observed:
        conditions = [compiler.condition(each) for each in observed]
        region = compiler.region(conditions)
        truths = compiler.pieces(conditions)

        def holds(values: Values) -> Array:
            return reduce(OPERATIONS["and"], truths(values), np.ones(()))

        evidence = replace(evidence, holds=holds, region=region)
    return evidence


@frozen
class _Compiler:
    formulas: Formulas
    joint: Joint

    def residual(self, measured: Measured) -> _Dated:
        """(formula - mean of the readings) / standard error of that mean."""
        graph = self.formulas.graph
        difference = graph.apply("-", self.formulas.add(measured.formula), graph.number(measured.mean))
        return _Dated(measured.when, graph.apply("/", difference, graph.number(measured.error)))

    def condition(self, observed: Observed) -> _Dated:
        """1 where the observation is true, and 0 where it is false."""
        node = self.formulas.add(observed.formula)
        return _Dated(observed.when, at_age(self.formulas.case, self.formulas.graph, node, observed.when))

    def region(self, conditions: Sequence[_Dated]) -> Structure:
        """Where every condition holds: one cut set for each choice of a way for each of them to hold."""
        ways = [self._ways_to_hold(condition) for condition in conditions]
        choices = list(islice(product(*ways), _MOST_CUTS + 1))
        if len(choices) > _MOST_CUTS:  # Too many to list, so each that has a choice of ways stays whole.
            wholes = [[self._as_one_piece(condition)] for condition in conditions]
            choices = [tuple(own[0] if len(own) == 1 else whole for own, whole in zip(ways, wholes))]
        cuts = [[piece for way in choice for piece in way] for choice in choices]
        pieces = list(dict.fromkeys(piece for cut in cuts for piece in cut))
        return Structure(self.pieces(pieces), [tuple(map(pieces.index, cut)) for cut in cuts])

    def _ways_to_hold(self, condition: _Dated) -> list[list[_Dated]]:
        """The condition's cut sets. An empty one always holds, so it becomes a piece that is below 0."""
        graph = self.formulas.graph
        cuts = [cut or [graph.number(-1)] for cut in true_cuts(graph, condition.node)]
        return [[_Dated(condition.when, node) for node in cut] for cut in cuts]

    def _as_one_piece(self, condition: _Dated) -> _Dated:
        graph = self.formulas.graph
        return _Dated(condition.when, graph.apply("-", graph.number(0.5), condition.node))

    def pieces(self, nodes: Sequence[_Dated]) -> Pieces:
        """Evaluates each node at its own time, with one program for each time."""
        rows_at: dict[float, list[int]] = {}
        for row, each in enumerate(nodes):
            rows_at.setdefault(each.when, []).append(row)
        graph = self.formulas.graph
        programs = {when: Program(graph, [nodes[row].node for row in rows]) for when, rows in rows_at.items()}

        def pieces(values: Values) -> list[Array]:
            found: dict[int, Array] = {}
            for when, program in programs.items():
                then = self.formulas.completed(self.joint.later(values, when))
                found.update(zip(rows_at[when], program(then)))
            return [found[row] for row in range(len(nodes))]

        return pieces
