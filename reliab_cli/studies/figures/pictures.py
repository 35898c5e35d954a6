"""The draws and curves that the plot of one result shows. They are worked out only if a plot is wanted."""

import numpy as np

from ...models import MODELS
from ...probability.streams import Use, stream
from ...results.figures import Drivers
from ...results.run import Pictures, Sides
from ..allowance import Allowance
from ..analysis import Analysis
from .hazard import hazard_of

_DRAWS = 20_000  # Enough for a smooth histogram.


def pictures_of(analysis: Analysis, drivers: Drivers, allowance: Allowance) -> Pictures | None:
    """A picture is not worth more runs of a solver, nor more evaluations than were allowed."""
    case = analysis.case
    problem = analysis.model.failure
    if case.solver or not allowance.take(2 * _DRAWS):  # For the two sides, and for the margin.
        return None
    if not problem.dimension and case.model == "custom":  # A built-in model can be drawn at fixed inputs.
        return None
    draws = problem.joint.draw(stream(analysis.settings.seed, Use.PICTURE), _DRAWS)
    if case.evidence:  # Plain draws know nothing of it.
        return Pictures(draws)
    hazard = hazard_of(analysis, drivers, allowance)
    sides = MODELS[case.model].sides(case, draws)
    if sides:
        return Pictures(draws, hazard, Sides(*sides, are_separate=True))
    if len(case.limit_states) == 1:  # Several modes' margins share no scale.
        return Pictures(draws, hazard, Sides(problem.margins(draws, _DRAWS), np.zeros(1), are_separate=False))
    return Pictures(draws, hazard)
