"""A chart for measurements whose standard deviation is itself uncertain.

The posterior is then a funnel: narrow where the standard deviation is small, and wide where it is large. Its
mode lies in the neck, which may hold little of its mass, and no one scale fits it. So the directions that set
the standard deviation are drawn first, with their own posterior means and standard deviations. Every measured
direction then counts as sharp, and the chart (`chart.py`) finds the funnel's width there for each point.
"""

from dataclasses import replace

import numpy as np

from ...probability.normal import Array, Random
from .chart import Chart
from .least_squares import Misfits, declined_if_singular, linearise_beside_jumps, objective

# These were set by trial.
_MEASURED_ABOVE = 1e-3  # A singular value. One this small at the mode may be large further down the neck.
_MOST_FOLLOWED = 16  # Measured directions. The time for each point grows as their square.
_PILOTS = 1000
_ROUNDS = 4  # Of matching the moments.
_MOST_SHRINKING = 0.2  # In one round, so that a few heavy weights cannot collapse the chart.


@declined_if_singular()
def funnel_at(misfits: Misfits, mode: Array, sd_axes: Array, rng: Random) -> Chart:
    """`sd_axes` has orthonormal rows, and no other direction changes the variables that they span."""
    jacobian = linearise_beside_jumps(misfits, mode[:, None]).jacobians[0]
    at_fixed_sd = jacobian - jacobian @ sd_axes.T @ sd_axes
    _, singular_values, directions = np.linalg.svd(at_fixed_sd, full_matrices=False)
    measured = directions[singular_values > _MEASURED_ABOVE]
    axes = np.vstack([measured, sd_axes])

    # The first pilots reach both the mode and the prior's mean.
    halfway = sd_axes @ mode / 2
    centre = mode - sd_axes.T @ halfway
    widths = np.maximum(np.abs(halfway), 1)
    chart = Chart(misfits, centre, axes, jacobian @ axes.T, len(measured), _MOST_FOLLOWED, widths)
    for _ in range(_ROUNDS):
        chart = _with_posterior_moments(chart, rng.standard_normal((mode.size, _PILOTS)))
    return chart


def _with_posterior_moments(chart: Chart, pilots: Array) -> Chart:
    """The chart, moved and scaled along its vague directions to fit the weighted pilots."""
    assert chart.vague_sds is not None
    moved = chart(pilots)
    log_weights = moved.log_weights - objective(chart.misfits, moved.u)
    if not np.isfinite(log_weights.max()):
        return chart
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    axes = chart.axes[chart.sharp :]
    along = axes @ moved.u  # (axes, pilots)
    means = along @ weights
    sds = np.sqrt((along - means[:, None]) ** 2 @ weights)
    centre = chart.mode + axes.T @ (means - axes @ chart.mode)
    return replace(chart, mode=centre, vague_sds=np.maximum(sds, _MOST_SHRINKING * chart.vague_sds))
