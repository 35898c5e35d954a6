"""Splits a problem of many variables into regions, each seen only in the directions that matter to it.

A cut among a hundred variables often depends on three combinations of them. Within those three, probes are
dense, chains mix and fits are sharp. Across them the standard normal is already the right density.

The directions are the span of the cut's gradients at random points: the right singular vectors of the matrix
that has them as rows. That is the active subspace of Constantine (2015), "Active Subspaces: Emerging Ideas
for Dimension Reduction in Parameter Studies", SIAM. We keep every direction that shows at all, and not only
the leading ones. The grouping of cuts into regions, and the check of each subspace, are our own.
"""

from collections.abc import Sequence

import numpy as np

from ...probability.normal import Array, Random
from .constants import LEAST_TO_SPLIT, MOST_DIMENSIONS, SUBSPACE_AGREES
from .cut_levels import cut_levels
from .meter import Meter
from .region import Region

_MOST_CUTS = 200  # With more, subspaces cost more than they save.
_MOST_CURVED_REGIONS = 12  # Each region has a search of its own, so further cuts must share these.
_MOST_UNSPLIT = 24  # Variables. Where one cut costs as much to evaluate as all do, splitting pays only above.

_SPARE_GRADIENTS = 20  # Beyond the number of variables, as some points give no gradient. Set by trial.
_MOST_GRADIENTS = 90  # Each costs an evaluation for every variable. Set by trial.
# The standard deviations of the points at which gradients are taken run from likely to far out.
_NEAREST_SD = 0.7
_FARTHEST_SD = 5
_DIFFERENCE_STEP = 1e-6
_ROUNDING = 1e-10  # A change in a piece, relative to its value, that could be rounding alone.

_PARALLEL = 0.9999  # The cosine of 0.8 degrees. A plane's gradients are all this close to the first.
_PLANE_GRADIENTS = 0.25  # A plane must also have a gradient at over this fraction of the points.
_LEAST_SINGULAR_VALUE = 1e-3  # Of unit gradients. Below it a direction is only the error of differencing.
_LEAST_GRADIENTS = 8  # Fewer say too little about a piece. Set by trial.
_CONFIRMING_GRADIENTS = 6  # At least so many must add no direction, or more gradients might add more.

_CHECK_POINTS = 1500  # With `SUBSPACE_AGREES`, a subspace may misjudge two of them.
_CHECK_FARTHEST_SD = 4  # Their standard deviations run from 1 to this, to reach rare failures.


def split(meter: Meter, rng: Random, above: int) -> list[Region]:
    """Regions that hold every cut between them. There are none in `above` variables or fewer."""
    if not _is_worth_splitting(meter, above):
        return []
    gradients = gradients_of(meter, rng)
    sds = np.linspace(1, _CHECK_FARTHEST_SD, _CHECK_POINTS)
    check_points = rng.standard_normal((meter.dimension, _CHECK_POINTS)) * sds
    cut_fails = cut_levels(meter.pieces(check_points), meter.cuts) < 0  # (cuts, points)
    regions = []
    for group in _groups(meter, gradients):
        region = Region(meter, group, _subspace(meter, group, gradients))
        if region.span is not None and not _agrees(region, check_points, cut_fails[list(group)]):
            region = Region(meter, group, None)
        regions.append(region)
    return regions


def gradients_of(meter: Meter, rng: Random) -> list[Array]:
    """For each piece, (gradients, variables): its unit gradients at points near and far, where it has one."""
    dimension = meter.dimension
    count = _gradient_count(dimension)
    sds = np.linspace(_NEAREST_SD, _FARTHEST_SD, count)
    centres = rng.standard_normal((dimension, count, 1)) * sds[:, None]
    moves = _DIFFERENCE_STEP * np.eye(dimension, dimension + 1, 1)  # No move, then one along each variable.
    u = centres + moves[:, None]  # (variables, centres, moves)
    pieces = meter.pieces(u.reshape(dimension, -1)).reshape(-1, count, dimension + 1)
    return [_unit_gradients(g) for g in pieces]


def deal(items: Sequence[int], hands: int) -> list[Sequence[int]]:
    """The items, shared in turn among at most `hands` lists, none of them empty."""
    return [items[i::hands] for i in range(min(hands, len(items)))]


def _is_worth_splitting(meter: Meter, above: int) -> bool:
    if meter.problem.evaluation.work and meter.dimension <= _MOST_UNSPLIT:
        return False
    return (
        meter.left >= LEAST_TO_SPLIT
        and above < meter.dimension <= MOST_DIMENSIONS
        and 0 < len(meter.cuts) <= _MOST_CUTS
    )


def _gradient_count(dimension: int) -> int:
    return min(dimension + _SPARE_GRADIENTS, _MOST_GRADIENTS)


def _unit_gradients(g: Array) -> Array:
    """From one piece's values, (centres, moves). Centres with no gradient are left out."""
    rises = g[:, 1:] - g[:, :1]
    norms = np.linalg.norm(rises, axis=1)
    has_gradient = np.isfinite(norms) & (norms > _ROUNDING * np.abs(g[:, 0]))
    return rises[has_gradient] / norms[has_gradient, None]


def _groups(meter: Meter, gradients: Sequence[Array]) -> list[Sequence[int]]:
    """The cuts of each region: one for all planes, one for all cuts in votes, and one for each other cut."""
    vote_pieces = {vote.piece for vote in meter.votes}
    in_votes = vote_pieces.union(*(vote.members for vote in meter.votes))
    planes = []
    voting = []
    curved = []
    for index, cut in enumerate(meter.cuts):
        if len(cut) == 1 and cut[0] not in vote_pieces and _is_plane(gradients[cut[0]]):
            planes.append(index)
        elif in_votes.intersection(cut):
            voting.append(index)
        else:
            curved.append(index)
    return [group for group in (planes, voting, *deal(curved, _MOST_CURVED_REGIONS)) if group]


def _is_plane(gradients: Array) -> bool:
    count, dimension = gradients.shape
    if count <= _PLANE_GRADIENTS * _gradient_count(dimension):
        return False
    return bool((gradients @ gradients[0]).min() > _PARALLEL)


def _subspace(meter: Meter, group: Sequence[int], gradients: Sequence[Array]) -> Array | None:
    """(directions, variables): an orthonormal basis for the group's gradients. None means the whole space."""
    members_of = {vote.piece: vote.members for vote in meter.votes}
    all_members = {member for members in members_of.values() for member in members}
    in_cuts = [piece for cut in group for piece in meter.cuts[cut]]
    smooth_pieces = {member for piece in in_cuts for member in members_of.get(piece, [piece])}
    bases = []
    for piece in smooth_pieces:
        basis = _confirmed_basis(gradients[piece])
        if basis is None:
            return None
        if piece in all_members:
            # A vote's density tells a member's own variables from those that it shares, so it needs each.
            basis = np.eye(meter.dimension)[gradients[piece].any(axis=0)]
        bases.append(basis)
    span = _row_space(np.vstack(bases))
    return span if len(span) < meter.dimension else None


def _confirmed_basis(gradients: Array) -> Array | None:
    """The span of one piece's gradients, or None if they are too few to have shown all of it."""
    if len(gradients) < _LEAST_GRADIENTS:
        return None
    basis = _row_space(gradients)
    return basis if len(basis) + _CONFIRMING_GRADIENTS <= len(gradients) else None


def _row_space(rows: Array) -> Array:
    """An orthonormal basis, as rows. If the factorisation fails it is the whole space, which is safe."""
    try:
        _, singular_values, directions = np.linalg.svd(rows, full_matrices=False)
    except np.linalg.LinAlgError:
        return np.eye(rows.shape[1])
    return directions[singular_values > _LEAST_SINGULAR_VALUE]


def _agrees(region: Region, u: Array, cut_fails: Array) -> bool:
    """Whether the points `u` fail in the subspace as `cut_fails`, (cuts, points), says they do in the whole.

    Gradients can miss a direction that matters only far out, or only through a jump.
    """
    fails_in_subspace = region.margin(region.lowered(u)) < 0
    return bool((fails_in_subspace == cut_fails.any(axis=0)).mean() > SUBSPACE_AGREES)
