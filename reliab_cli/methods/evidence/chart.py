"""A map of standard normal points v onto the posterior near one of its modes.

The singular vectors of the misfits' Jacobian at the mode divide the directions into three kinds:

- Along a *free* direction the measurements hardly change. The point is only shifted to the mode.
- Along a *vague* direction it is also scaled to the posterior's standard deviation, as in Laplace's
  approximation.
- *Sharp* directions confine the posterior to a thin and perhaps curved sheet. The point is moved along them
  onto the sheet by Gauss-Newton steps, and then off it by inverse(R) v, where R'R is the Hessian across it.

Where a point meets the sheet depends only on its free and vague coordinates. The Jacobian of the map is
therefore triangular, and its determinant is exact whether or not the steps have converged.

The idea is that of implicit sampling (Chorin and Tu, 2009, Implicit sampling for particle filters, PNAS). The
three kinds of direction are our own. So is the stretch sinh(c v) / c of the vague and sharp coordinates,
which gives the points heavier tails than a normal posterior has, and so bounds their weights.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...probability.normal import Array
from .least_squares import (
    FAR_OFF,
    Linearised,
    Misfits,
    declined_if_singular,
    gauss_newton_step,
    linearise,
    linearise_beside_jumps,
)

# A singular value is the prior's standard deviation over that of the measurements, in its direction.
_VAGUE_ABOVE = 0.05  # Below this the posterior's standard deviation is within 0.2 % of the prior's.
_SHARP_ABOVE = 4.0  # Set by trial.
_STRETCH = 0.35  # The c of the stretch. It costs about 2 % in variance for each direction.
_FULLY_STRETCHED = 6  # With more directions than this c shrinks, so that their total cost stops growing.
_STRETCH_REACH = 20  # Standard deviations. Only a search goes further, and sinh would overflow there.
_MOST_FOLLOWED = 4  # With more sharp directions, every point uses the Jacobian at the mode, to save time.
_MOST_STEPS = 12  # A point that has not reached the sheet by then still has its exact weight.
_ON_SHEET = 1e-3  # A step shorter than this share of the sheet's thickness is the last.
_NO_ROOTS = np.empty((0, 0))  # Where no direction is sharp.


class Moved(NamedTuple):
    u: Array  # (coordinates, points), in the prior's standard normal space.
    log_weights: Array


class _OnSheet(NamedTuple):
    u: Array
    roots: Array  # (points, sharp, sharp): the upper triangular R. Points that share a Jacobian share one.


@dataclass(frozen=True, eq=False)
class Chart:
    """Its weights are |du/dv| exp(|v|^2 / 2). Times exp(-F(u)), that is the importance weight."""

    misfits: Misfits
    mode: Array
    axes: Array  # (axes, coordinates): orthonormal rows, first the sharp directions and then the vague.
    jacobian: Array  # (measurements, axes), at the mode.
    sharp: int  # The number of sharp directions.
    most_followed: int = _MOST_FOLLOWED
    vague_sds: Array | None = None  # The posterior's, where the Jacobian does not give them.

    def __call__(self, v: Array) -> Moved:
        sharp = self.sharp
        along = self.axes @ v
        stretched = np.sinh(self._stretch * along.clip(-_STRETCH_REACH, _STRETCH_REACH)) / self._stretch
        u = self.mode[:, None] + v - self.axes.T @ along
        u = u + self.axes[sharp:].T @ (self._vague_scales * stretched[sharp:])
        if not sharp:
            return Moved(u, self._log_weights(v, _NO_ROOTS))
        sheet = self._onto_sheet(u)
        across = _each_times(np.linalg.inv(sheet.roots), stretched[:sharp])
        return Moved(sheet.u + self.axes[:sharp].T @ across, self._log_weights(v, sheet.roots))

    def log_weights_at(self, u: Array) -> Array:
        """The weights that these points would have had if this chart had given them. It inverts the map."""
        sharp = self.sharp
        offsets = u - self.mode[:, None]
        along = self.axes @ offsets
        stretched = along.copy()
        stretched[sharp:] /= self._vague_scales
        roots = _NO_ROOTS
        if sharp:
            sheet = self._onto_sheet(u - self.axes[:sharp].T @ along[:sharp])
            roots = sheet.roots
            stretched[:sharp] = _each_times(roots, self.axes[:sharp] @ (u - sheet.u))
        unstretched = np.arcsinh(self._stretch * stretched) / self._stretch
        return self._log_weights(offsets + self.axes.T @ (unstretched - along), roots)

    @property
    def first_axis(self) -> Array:
        """The sharpest direction, or any direction if all are free."""
        return self.axes[0] if len(self.axes) else np.eye(self.mode.size)[0]

    @cached_property
    def _stretch(self) -> float:
        """The cost of a stretch grows as the fourth power of c."""
        return _STRETCH * min(1, _FULLY_STRETCHED / max(len(self.axes), 1)) ** 0.25

    @cached_property
    def _vague_precisions(self) -> Array:
        if self.vague_sds is not None:
            return self.vague_sds**-2
        return 1 + (self.jacobian[:, self.sharp :] ** 2).sum(axis=0)

    @cached_property
    def _vague_scales(self) -> Array:
        return self._vague_precisions[:, None] ** -0.5

    def _log_weights(self, v: Array, roots: Array) -> Array:
        of_sharp = -np.log(_diagonals(roots)).sum(axis=-1)
        of_vague = -np.log(self._vague_precisions).sum() / 2
        of_stretch = np.log(np.cosh(self._stretch * (self.axes @ v))).sum(axis=0)
        log_determinants = of_sharp + of_vague + of_stretch
        return log_determinants + (v * v).sum(axis=0) / 2

    @declined_if_singular()
    def _onto_sheet(self, starts: Array) -> _OnSheet:
        """Minimises F from each point, along the sharp directions only."""
        axes = self.axes[: self.sharp]
        is_followed = self.sharp <= self.most_followed
        u = starts.copy()
        moving = np.arange(u.shape[1])
        hessians = np.empty((moving.size if is_followed else 1, self.sharp, self.sharp))
        for _ in range(_MOST_STEPS):
            points = u[:, moving]
            linear = linearise(self.misfits, points, axes) if is_followed else self._as_at_mode(points)
            step = gauss_newton_step((axes @ points).T, linear)
            hessians[moving if is_followed else 0] = step.hessians
            u[:, moving] += axes.T @ step.change.T
            in_thicknesses = np.abs(step.change * np.sqrt(_diagonals(step.hessians)))
            moving = moving[in_thicknesses.max(axis=1) > _ON_SHEET]
            if not moving.size:
                break
        return _OnSheet(u, np.swapaxes(np.linalg.cholesky(hessians), -1, -2))

    def _as_at_mode(self, u: Array) -> Linearised:
        misfits = np.nan_to_num(self.misfits(u).T).clip(-FAR_OFF, FAR_OFF)
        return Linearised(misfits, self.jacobian[:, : self.sharp])


@declined_if_singular()
def chart_at(misfits: Misfits, mode: Array) -> Chart:
    jacobian = linearise_beside_jumps(misfits, mode[:, None]).jacobians[0]
    _, singular_values, directions = np.linalg.svd(jacobian, full_matrices=False)
    axes = directions[singular_values > _VAGUE_ABOVE]
    sharp = int((singular_values > _SHARP_ABOVE).sum())
    if sharp == mode.size:
        sharp = 0  # The sheet is then a single point, the mode, so scaling about it is enough.
    return Chart(misfits, mode, axes, jacobian @ axes.T, sharp)


def chart_of_prior(misfits: Misfits, dimension: int) -> Chart:
    """It leaves every point where it is, so its weight is the likelihood itself."""
    mean = np.zeros(dimension)
    measurements = len(misfits(mean[:, None]))
    return Chart(misfits, mean, np.empty((0, dimension)), np.empty((measurements, 0)), sharp=0)


def _diagonals(matrices: Array) -> Array:
    return matrices.diagonal(axis1=-2, axis2=-1)


def _each_times(matrices: Array, columns: Array) -> Array:
    """Each point's matrix times that point's column."""
    return (matrices @ columns.T[..., None])[..., 0].T
