"""The first-order reliability method: the limit state is replaced by a plane at each design point.

    Pf = Phi(-beta) for one design point, and P(union over k of alpha_k @ U >= beta_k) for several.

A design point is a locally nearest point of the limit state to the origin of standard normal space. Its
distance is beta, and its direction alpha. A design point on a corner stands in the union as one plane of the
same probability. FORM is exact for planes in series. Otherwise its error is unknown, and can be large.

Hasofer and Lind (1974), Exact and invariant second-moment code format, Journal of the Engineering Mechanics
Division. Hohenbichler and Rackwitz (1983), First-order concepts in system reliability, Structural Safety.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError, NoAnswer
from ..probability.estimate import DesignPoint, Estimate, Mode
from ..probability.normal import Array
from ..probability.problem import Modes, failing
from ..probability.values import Values, pick
from .planes import beyond_planes, outside_earlier
from .sampling.tally import judge_undefined
from .search.design_points import design_points
from .search.hlrf import nearest_point
from .search.meter import Meter
from .settings import Settings

# Distances behind a design point at which failure is looked for. The least find a thin band, and the
# greatest allows for a design point that is not quite on the limit state.
_TRIAL_DEPTHS = (1e-7, 1e-5, 1e-3, 0.1)
_MODE_DEPTH = 1e-3  # Where the modes are read: beyond the tolerance to which a design point is found.
_NEGLIGIBLE = 1e-6  # Of the likeliest design point's probability. Less changes no digit that is shown.
_MOST_POINTS = 200  # The work of their overlaps grows as the square of their number.


def form(meter: Meter, settings: Settings) -> Estimate:
    """FORM's estimate, which no setting changes."""
    points = locate(meter)
    probabilities = [beyond_planes(point) for point in points]
    return combine(meter, points, probabilities, "FORM")


def locate(meter: Meter) -> list[DesignPoint]:
    """The design points, nearest first. There is at least one."""
    if meter.problem.structure.votes:
        raise InputError(
            "FORM and SORM would need every combination of the modes in at_least. Use --method auto."
        )
    points = list(design_points(meter, precise=True))
    if points and points[0].beta >= 0:
        points = _with_failure_behind(meter, points)
    if not points:
        raise NoAnswer(
            "No design point was found: the limit state may never fail, or have no slope. Use --method auto."
        )
    return points


def _with_failure_behind(meter: Meter, points: Sequence[DesignPoint]) -> list[DesignPoint]:
    """A guard such as where(a > 0, sqrt(a), 0) gives cut sets in which nothing fails. Their points go."""
    trials = np.array([_behind(point, depth) for point in points for depth in _TRIAL_DEPTHS]).T
    failed = failing(meter.margin(trials)).reshape(len(points), len(_TRIAL_DEPTHS))
    return [point for point, at_depths in zip(points, failed) if at_depths.any()]


def _behind(point: DesignPoint, depth: float) -> Array:
    """The nearest point that is `depth` behind every plane. At a corner, straight on may be safe."""
    if len(point.normals) == 1:
        return point.u + depth * point.alpha
    gaps = point.offsets - point.normals @ point.u
    # The step is found in units of the depth, so that the solver's tolerance suits the smallest too.
    steps, _ = nearest_point(point.normals[None], 1 + gaps[None] / depth)
    return point.u + depth * steps[0]


def combine(
    meter: Meter, points: Sequence[DesignPoint], probabilities: Sequence[float], method: str
) -> Estimate:
    """The series system of design points with these probabilities, with each overlap counted once."""
    problem = meter.problem
    kept = _likeliest_first(probabilities)
    points = [points[i] for i in kept]
    with_overlaps = np.array([probabilities[i] for i in kept])
    alphas = np.array([point.alpha for point in points])  # (points, coordinates)
    disjoint = with_overlaps * outside_earlier(alphas, with_overlaps)
    union = float(disjoint.sum())
    origin_fails = points[0].beta < 0  # The half-spaces are then the safe regions.
    pf = 1 - union if origin_fails else min(union, 1.0)
    estimate = _approximation(pf, points, method)

    values = meter.values(np.array([_behind(point, _MODE_DEPTH) for point in points]).T)
    is_undefined = np.isnan(problem.margins(values, len(points)))
    if problem.modes and not origin_fails:
        counted = disjoint if problem.modes.is_partition else with_overlaps
        estimate = replace(estimate, modes=_modes(problem.modes, values, counted, pf))
    undefined_point = pick(values, [is_undefined.argmax()]) if is_undefined.any() else None
    return judge_undefined(estimate, problem, float(disjoint[is_undefined].sum()), undefined_point)


def _likeliest_first(probabilities: Sequence[float]) -> list[int]:
    """The places of those that matter."""
    order = sorted(range(len(probabilities)), key=lambda i: -probabilities[i])
    least = _NEGLIGIBLE * probabilities[order[0]]
    return [i for i in order if probabilities[i] >= least][:_MOST_POINTS]


def _approximation(pf: float, points: Sequence[DesignPoint], method: str) -> Estimate:
    noun = "design points" if len(points) > 1 else "design point"
    estimate = Estimate(pf, f"{method} at {len(points)} {noun}", design_points=tuple(points))
    return estimate.warn(
        f"{method} is an approximation with no error estimate, and can be wrong many times over on a curved "
        "limit state. Confirm it with --method auto."
    )


def _modes(modes: Modes, values: Values, probabilities: Array, pf: float) -> tuple[Mode, ...]:
    """Each mode has the probabilities of the design points just behind which it fails."""
    failed = np.broadcast_to(modes.failed(values), (len(modes.names), probabilities.size))
    return tuple(Mode(name, min(float(row @ probabilities), pf)) for name, row in zip(modes.names, failed))
