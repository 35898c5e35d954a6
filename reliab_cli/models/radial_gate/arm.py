"""The arm at some points: its loads, its forces, and each member's ratio of demand to strength."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np

from ...probability.normal import Array
from ...probability.roots import bisect
from ...probability.values import Values
from ..case import Case
from .frame import Frame
from .loads import angle_at, water

BROKEN = 1e3  # The ratio of a member that has buckled, or has no section left.


class GateArm:
    def __init__(self, lists: Mapping[str, Sequence[str]], values: Values) -> None:
        """`lists` names the entries of each input that is a list."""
        self.lists = lists
        self.values = values
        self.heights = self.rows("strut_height")
        self.angles = angle_at(values, self.heights)
        self.radii = _stacked([*(values[name] for name in lists.get("brace_at", ())), values["radius"]])
        pushes, self.thrust, self.uplift = water(values, self.angles)
        self.pushes = pushes + self.rows("extra_force")
        self.pin_force = np.hypot(
            *((self.pushes * part(self.angles)).sum(axis=0) for part in (np.cos, np.sin))
        )
        self.friction_moment = values["friction"] * values["pin_radius"] * self.pin_force
        modulus = values["modulus"]
        brace = np.atleast_1d(values.get("brace_area", 1.0))
        parts = (
            self.angles,
            self.radii,
            modulus * self.rows("area"),
            modulus * self.rows("inertia"),
            modulus * brace,
        )
        is_one = all(part.shape[-1] == 1 for part in parts)
        self.frame = (
            _one_frame(*(tuple(part.ravel().tolist()) for part in parts)) if is_one else Frame(*parts)
        )
        self.forces = self.frame.forces(self.pushes, self.friction_moment)

    def rows(self, name: str) -> Array:
        """A row for each strut."""
        if name in self.lists:
            return _stacked([self.values[each] for each in self.lists[name]])
        return np.atleast_2d(self.values[name]).repeat(len(self.lists["strut_height"]), axis=0)

    @cached_property
    def is_sound(self) -> Array:
        """It has not buckled, and rust has left something of every section."""
        sound = self.forces.stability > 0
        for name in (
            "modulus",
            "yield_strength",
            "area",
            "inertia",
            "inertia_out",
            "plastic_modulus",
            "brace_area",
        ):
            if name in self.values or name in self.lists:
                sound = sound & (self.rows(name) > 0).all(axis=0)
        return sound

    @cached_property
    def interactions(self) -> Array:
        """(struts, segments, points), by AISC 360's E3 and H1 with no factors."""
        values = self.values
        (axial, moment, _, _) = self.forces
        strength = values["yield_strength"]
        area = self.rows("area")[:, None]
        euler_out = math.pi**2 * values["modulus"] * self.rows("inertia_out")[:, None] / values["radius"] ** 2
        slenderness = (
            strength * area / np.minimum(math.pi**2 * self.frame.bending / self.frame.lengths, euler_out)
        )
        reduction = np.where(slenderness <= 2.25, np.exp(math.log(0.658) * slenderness), 0.877 / slenderness)
        pushed = np.abs(axial) / (area * strength * np.where(axial > 0, reduction, 1))
        bent = moment / (self.rows("plastic_modulus")[:, None] * strength)
        if np.any(eccentricity := self.rows("eccentricity")[:, None]):
            room = (1 - np.maximum(axial, 0) / euler_out) * self.rows("plastic_modulus_out")[:, None].clip(
                min=0
            )
            bent = bent + np.where(room > 0, np.abs(axial * eccentricity) / (room * strength), BROKEN)
        ratios = np.where(pushed >= 0.2, pushed + 8 / 9 * bent, pushed / 2 + bent)
        return np.where(self.is_sound, np.minimum(ratios, BROKEN), BROKEN)

    @cached_property
    def brace_ratios(self) -> Array:
        capacity = self.values.get("brace_capacity", 1.0)
        return np.where(self.is_sound & (capacity > 0), np.abs(self.forces.braces) / capacity, BROKEN)

    def pieces(self, with_buckling: bool = True) -> Array:
        """Below 0 where it fails: a row for each segment of each strut, then any braces, then buckling."""
        error = np.maximum(self.values["model_error"], 0)
        stability = self.forces.stability
        ratios = list(self.interactions.reshape(-1, self.interactions.shape[2]))
        ratios += [self.brace_ratios.max(axis=0)] if self.frame.layout.braces else []
        if with_buckling and np.any(error > 1):  # This takes a quarter of the time.
            stability = self.frame.stability(self.forces.axial * np.maximum(error, 1))
        margins = [-np.log(np.maximum(error * ratio, 1e-12)) for ratio in ratios]
        pieces = np.array(
            np.broadcast_arrays(*margins, np.where(self.is_sound, stability, np.minimum(stability, 0) - 1e-9))
        )
        ordered = (np.diff(self.angles, axis=0) > 0).all(axis=0) & (self.frame.lengths > 0).all(axis=0)
        return np.where(ordered & np.isfinite(self.pin_force + error), pieces, np.nan)

    def buckling_factor(self) -> Array:
        """The multiple of these loads at which the frame's stiffness vanishes."""
        axial = self.forces.axial
        most = (
            4
            * math.pi**2
            / (axial * self.frame.lengths / self.frame.bending).max(axis=(0, 1)).clip(min=1e-30)
        )
        factor = np.exp(
            bisect(
                lambda log: self.frame.stability(axial * np.exp(log)) <= 0,
                np.log(most) - 25,
                np.log(most),
                36,
            )
        )
        return np.where(most < 1e15, factor, np.inf)


@lru_cache(maxsize=8)
def _one_frame(*parts: tuple[float, ...]) -> Frame:
    """Where only loads and strengths are random, every point has the same frame."""
    *rows, brace = (np.array(part)[:, None] for part in parts)
    return Frame(rows[0], rows[1], rows[2], rows[3], brace[0])


def _stacked(rows: Sequence[Array | float]) -> Array:
    table = np.empty((len(rows), max(getattr(row, "size", 1) for row in rows)))
    for i, row in enumerate(rows):
        table[i] = row
    return table


def lists_of(case: Case) -> dict[str, list[str]]:
    heads = dict.fromkeys(name.partition(".")[0] for name in case.inputs if "." in name)
    return {head: case.entries(head) for head in heads}


def at_the_means(case: Case) -> GateArm:
    return GateArm(lists_of(case), case.means)
