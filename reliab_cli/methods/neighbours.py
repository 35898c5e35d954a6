"""Lets the cells of a sweep borrow the search of others. It is ours, and rests on this argument:

Where each piece of a cell's limit state is nowhere below the least of those of cells that were searched, the
cell fails only where one of them does. If none of those has a far greater Pf, then what their searches could
afford to miss, it can too. The pieces are compared at wide probes, and the estimate is from fresh draws, so
it has no bias.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..probability.estimate import Estimate, Sample
from ..probability.normal import Array
from ..probability.problem import failing
from ..probability.streams import Use, stream
from ..probability.values import Values
from .importance import sample_plan
from .sampling.constants import NEGLECTED_WEIGHT
from .sampling.fitting import thin
from .sampling.mixture import blend_of
from .sampling.proposal import Drawn, Plan
from .search.design_points import piece_scales
from .search.meter import Meter, tabulate
from .search.probes import Shell
from .settings import Settings

_PROBES, _LEAST_PROBES = 2048, 512  # The fewer where pieces or variables are many.
_PLAIN = 128  # Probes from the standard normal itself, which measure each piece's spread.
_WITNESSES = 256
_MOST_KEPT = 48
_GREATEST_RATIO = 6.0  # Of a lender's Pf to the borrower's.
_MOST_BLENDED = 3
_MOST_DRAWN = 3_000_000  # Draws times variables, that are kept for other cells to use.
_NEGLECTED = 0.005  # Of Pf, in failures that the density would hardly draw.


@dataclass(frozen=True, eq=False)
class _Lender:
    kind: object  # Its dimension and its cuts.
    target_cov: float
    pieces: Array
    plan: Plan
    pf: float
    witnesses: Sample


class Neighbours:
    def __init__(self) -> None:
        self._lenders: list[_Lender] = []
        self._points: dict[object, Drawn] = {}
        self._drawn: dict[frozenset[_Lender], dict[object, Drawn]] = {}  # The last used is last.

    def _values(self, meter: Meter, key: object, points: Callable[[], Array]) -> tuple[Values, int]:
        """At points that many cells are tried at, and how many those are."""
        joint = meter.problem.joint
        if key not in self._points:
            self._points[key] = Drawn(u := points(), None, joint, joint.at(u))
        meter.charge(count := self._points[key].u.shape[1])
        return self._points[key].values_for(joint), count

    def _pieces(self, meter: Meter) -> Array:
        """As they are, and over their own spreads, since a scale has no bearing on where a piece fails."""
        rows = sorted({piece for cut in meter.cuts for piece in cut})
        dimension = meter.dimension
        count = max(_LEAST_PROBES, min(_PROBES, 2**16 // max(len(rows), dimension)))

        def probes() -> Array:
            z = (rng := stream(0, Use.NEIGHBOURS)).standard_normal((dimension, _PLAIN + count))
            return np.hstack([z[:, :_PLAIN], Shell.wide(dimension).shape(z[:, _PLAIN:], rng)])

        values, size = self._values(meter, (dimension, count), probes)
        pieces = tabulate(meter.problem.structure.pieces(values), size)[rows]
        both = [pieces, pieces / piece_scales(pieces[:, :_PLAIN])[:, None]]
        return np.maximum(np.nan_to_num(both, nan=0.0), 0)

    def _is_covered(self, meter: Meter, lenders: Sequence[_Lender]) -> bool:
        least = reduce(np.minimum, (each.pieces for each in lenders))
        return bool((self._pieces(meter) >= least).all(axis=2).any(axis=0).all())

    def _kept_draws(self, lenders: frozenset[_Lender]) -> dict[object, Drawn] | None:
        """None for a blend that is new, since most are never asked for again."""
        if len(lenders) > 1 and lenders not in self._drawn:
            self._drawn[lenders] = {}
            return None
        drawn = self._drawn.pop(lenders, {})
        while sum(each.u.size for own in self._drawn.values() for each in own.values()) > _MOST_DRAWN:
            del self._drawn[next(iter(self._drawn))]
        return self._drawn.setdefault(lenders, drawn)

    def remember(self, meter: Meter, settings: Settings, plan: Plan, found: Estimate) -> None:
        """A cell that was searched in full, and checked."""
        if found.pf and found.failures and meter.cuts:
            witnesses = thin(found.failures, _WITNESSES, stream(0, Use.NEIGHBOURS, 1))
            lender = _Lender(
                (meter.dimension, tuple(meter.cuts)),
                settings.target_cov,
                self._pieces(meter),
                plan,
                found.pf,
                witnesses,
            )
            for changed in [lender, *self._lenders[: 1 - _MOST_KEPT]]:
                self._points.pop(changed.kind, None)
            self._lenders = [*self._lenders[1 - _MOST_KEPT :], lender]

    def estimate(self, meter: Meter, settings: Settings) -> Estimate | None:
        """None where the cell must be searched for itself."""
        kind = meter.dimension, tuple(meter.cuts)
        if not (lenders := [each for each in self._lenders if each.kind == kind]):
            return None
        values, count = self._values(meter, kind, lambda: np.hstack([each.witnesses.u for each in lenders]))
        ends = np.cumsum([each.witnesses.weights.size for each in lenders])[:-1]
        failed = np.split(failing(meter.problem.margins(values, count)), ends)
        masses = [float(each.witnesses.weights @ own) for each, own in zip(lenders, failed)]
        fine = [i for i, each in enumerate(lenders) if each.target_cov <= settings.target_cov]
        # Each mass is a lower bound on Pf, and one of a far likelier cell rests on too few points.
        near = [i for i in fine if masses[i] * _GREATEST_RATIO >= lenders[i].pf]
        rough = max((masses[i] for i in near), default=0.0)
        close = [i for i in fine if lenders[i].pf <= _GREATEST_RATIO * rough]
        if not near or not self._is_covered(meter, [lenders[i] for i in close]):
            return None
        chosen = [min(near, key=lambda i: lenders[i].pf + rough - 2 * masses[i])]
        known = [i for i in close if masses[i] > _NEGLECTED * rough]
        u = np.hstack([lenders[i].witnesses.u[:, failed[i]] for i in known])
        weights = np.concatenate([lenders[i].witnesses.weights[failed[i]] for i in known])
        owners = np.repeat(known, [failed[i].sum() for i in known])
        while True:
            blend = blend_of(
                [lenders[i].plan.blend for i in sorted(chosen)], np.full(len(chosen), 1 / len(chosen))
            )
            neglected = np.bincount(owners, weights * (blend.weights(u) > NEGLECTED_WEIGHT * rough))
            if neglected.max() <= _NEGLECTED * rough:
                break
            if len(chosen) == _MOST_BLENDED or neglected.argmax() in chosen:
                return None
            chosen.append(int(neglected.argmax()))
        first = lenders[chosen[0]]
        draws = first.plan.draws * (first.target_cov / settings.target_cov) ** 2
        plan = replace(first.plan, blend=blend, pf=rough, draws=draws, least=min(first.plan.least, draws))
        if draws * meter.dimension < _MOST_DRAWN / 10:
            plan = replace(plan, drawn=self._kept_draws(frozenset(lenders[i] for i in chosen)))
        found, met = sample_plan(meter, settings, plan, int(6 * max(draws, 2048)), 0)
        is_like = rough / 2 < (found.pf or 0) < _GREATEST_RATIO * rough
        if not (met and is_like and found.converged):
            return None
        return replace(found, cross_check="the search and its check are those of cells nearby")
