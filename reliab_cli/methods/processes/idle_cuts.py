"""Leaves out of a search the cut sets that can fail only under a pulse which is not there.

Such a cut has a piece that is a constant, which the search would take for a flat part of the limit state.
"""

from dataclasses import replace

import numpy as np

from ...probability.joint import Joint
from ...probability.normal import Array
from ...probability.problem import Problem
from ...probability.streams import Use, stream
from ...probability.structure import Ages, Phase, Structure
from ..search.meter import tabulate

_PROBES = 200
_WIDEST_PROBE = 6  # Standard deviations. Some probes then pass any step of a distribution that can matter.


def without_idle_cuts(problem: Problem, instant: Joint, with_every_pulse: Joint) -> Structure:
    rng = stream(0, Use.IDLE_CUTS)
    u = rng.standard_normal((instant.dimension, _PROBES)) * np.linspace(1, _WIDEST_PROBE, _PROBES)

    def pieces(structure: Structure, joint: Joint, ages: Ages) -> Array:
        years = np.linspace(ages.first, ages.last, _PROBES)
        return tabulate(structure.pieces(joint.later(joint.at(u), years)), _PROBES)

    def kept(structure: Structure, ages: Ages) -> Structure:
        here = pieces(structure, instant, ages)
        is_idle = (np.ptp(here, axis=1) == 0) & (here[:, 0] >= 0)
        is_idle &= (pieces(structure, with_every_pulse, ages) != here).any(axis=1)
        cuts = [cut for cut in structure.cuts if not is_idle[list(cut)].any()]
        return replace(structure, cuts=cuts)

    def phases(ages: Ages) -> list[Phase]:
        found = [Phase(phase.ages, kept(phase.structure, phase.ages)) for phase in whole.phases(ages)]
        # A search needs some cut, even if only to find that nothing fails.
        return found if any(phase.structure.cuts for phase in found) else list(whole.phases(ages))

    whole = problem.stated_structure()
    return replace(whole, by_age=phases)
