"""A case's evidence as functions of its inputs, whatever the model.

The likelihood of n readings of f, with mean m, mean square scatter s² and a normal error of sd σ, is
proportional to σ^-n exp(-n ((f - m)² + s²) / (2 σ²)). That is exp(-(r² + d²) / 2) but for a constant, with

    r = √n (f - m) / σ,        d² = n (s² / σ² - 1 - ln(s² / σ²)).

The deviance d² is constant where σ is fixed, and its row is then left out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice, product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..formulas.cuts import true_cuts
from ..formulas.graph import OPERATIONS, Program
from ..frozen import frozen
from ..probability.evidence import Evidence, UncertainSds
from ..probability.joint import Joint
from ..probability.normal import Array
from ..probability.structure import Pieces, Structure
from ..probability.values import Values
from .ageing import at_age
from .case import Case, Measured, Observed, Survived, UncertainSd
from .compiled import Formulas

if TYPE_CHECKING:
    from ..methods.surrogate.surrogate import Surrogate

_MOST_CUTS = 40  # Ways for the observations to hold. Each has a search of its own.
# Of the typical sd. One reading has no scatter, nor have equal ones, and ln(s²) must be finite. This much
# leaves the likelihood as it is, but for an sd that is itself as small.
_LEAST_SCATTER = 1e-9
_VANISHED = 100 * _LEAST_SCATTER  # Above this, the likelihood is changed by under 1e-4 for each reading.
_RULED_OUT = 1e-6 * _LEAST_SCATTER  # Here the row d is a million, whatever the readings.


class _Dated(NamedTuple):
    """A node of the graph, as it was at some time."""

    when: float  # In years from now.
    node: int


def evidence_of(case: Case, joint: Joint, surrogate: Surrogate | None) -> Evidence | None:
    """None for a new structure whose only evidence is that it has survived until now."""
    dated = [each for each in case.evidence if not isinstance(each, Survived)]
    if not (dated or case.survived):
        return None
    texts = [formula for each in dated for formula in each.formulas]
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
        evidence = _with_measurements(evidence, compiler, measured)
    observed = [each for each in dated if isinstance(each, Observed)]
    if observed:
        conditions = [compiler.condition(each) for each in observed]
        region = compiler.region(conditions)
        truths = compiler.pieces(conditions)

        def holds(values: Values) -> Array:
            return reduce(OPERATIONS["and"], truths(values), np.ones(()))

        evidence = replace(evidence, holds=holds, region=region)
    return evidence


def _with_measurements(evidence: Evidence, compiler: _Compiler, measured: Sequence[Measured]) -> Evidence:
    residuals = [compiler.residual(each) for each in measured]
    uncertain = [(each, each.sd) for each in measured if each.sd]
    deviances = [compiler.deviance(each, sd) for each, sd in uncertain]
    evidence = replace(evidence, misfits=compiler.pieces([*residuals, *deviances]))
    if not uncertain:
        return evidence
    excesses = [compiler.excess_scatter(each, sd) for each, sd in uncertain if sd.scatter]
    equal = [_Dated(each.when, compiler.formulas.add(sd.formula)) for each, sd in uncertain if sd.are_equal]
    case = compiler.formulas.case
    sds = UncertainSds(
        inputs=case.needs(sd.formula for _, sd in uncertain) - case.needs(each.formula for each in measured),
        discrepancies=compiler.pieces([*residuals, *excesses]),
        vanished=compiler.pieces([compiler.vanished(each, sd) for each, sd in uncertain]),
        of_equal_readings=compiler.pieces(equal),
    )
    return replace(evidence, uncertain_sds=sds)


@frozen
class _Compiler:
    formulas: Formulas
    joint: Joint

    def residual(self, measured: Measured) -> _Dated:
        """(formula - mean of the readings) / standard error of that mean."""
        graph = self.formulas.graph
        difference = graph.apply("-", self.formulas.add(measured.formula), graph.number(measured.mean))
        error = graph.number(measured.error)
        if measured.sd:
            error = graph.apply("/", self._sd(measured.sd), graph.number(math.sqrt(measured.sd.readings)))
        return _Dated(measured.when, graph.apply("/", difference, error))

    def deviance(self, measured: Measured, sd: UncertainSd) -> _Dated:
        """The row d, which carries the readings' own scatter and the factor σ^-n."""
        scatter = math.hypot(sd.scatter, _LEAST_SCATTER * sd.typical)
        return _Dated(measured.when, self._signed_root(sd, scatter, sd.readings))

    def excess_scatter(self, measured: Measured, sd: UncertainSd) -> _Dated:
        """About the normal score of the sample variance, or 0 where the readings scatter less than σ."""
        graph = self.formulas.graph
        freedom = sd.readings - 1
        score = self._signed_root(sd, sd.scatter * math.sqrt(sd.readings / freedom), freedom)
        return _Dated(measured.when, graph.apply("max", score, graph.number(0)))

    def vanished(self, measured: Measured, sd: UncertainSd) -> _Dated:
        graph = self.formulas.graph
        return _Dated(measured.when, graph.apply("<", self._sd(sd), graph.number(_VANISHED * sd.typical)))

    def _signed_root(self, sd: UncertainSd, scatter: float, count: int) -> int:
        """Of count (e^t - 1 - t), where t = ln(scatter² / σ²). With the sign of t it is smooth through 0."""
        graph = self.formulas.graph
        ratio = graph.apply("**", graph.apply("/", graph.number(scatter), self._sd(sd)), graph.number(2))
        t = graph.apply("log", ratio)
        each = graph.apply("-", graph.apply("-", ratio, graph.number(1)), t)
        deviance = graph.apply("*", graph.number(count), graph.apply("abs", each))  # It may round to below 0.
        return graph.apply("*", graph.apply("sign", t), graph.apply("sqrt", deviance))

    def _sd(self, sd: UncertainSd) -> int:
        """σ. Where its formula is not above 0, the likelihood is 0."""
        graph = self.formulas.graph
        return graph.apply("max", self.formulas.add(sd.formula), graph.number(_RULED_OUT * sd.typical))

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
