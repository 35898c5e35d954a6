"""Sampling densities: mixtures of Gaussians, with one wide shell that reaches everywhere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core import normal
from ..core.estimate import Sample
from ..core.normal import Array, Random


@dataclass(frozen=True)
class Shell:
    """Any direction, and any radius out to where even a far half-space fills a fair share of them."""

    dimension: int

    @property
    def reach(self) -> float:
        return 5 + 3.2 * math.sqrt(self.dimension)

    def draw(self, normals: Array, uniforms: Array) -> Array:
        return normals * (self.reach * uniforms / np.linalg.norm(normals, axis=0))

    def log_ratio(self, squared: Array) -> Array:
        """log(this density / the standard normal one) at points with these squared radii."""
        d = self.dimension
        log_chi = 0.5 * (d - 1) * np.log(squared) - 0.5 * squared - (d / 2 - 1) * math.log(2) - math.lgamma(d / 2)
        return np.where(squared <= self.reach**2, -math.log(self.reach) - log_chi, -np.inf)


@dataclass(frozen=True, eq=False)
class Gaussian:
    """Has the spreads `along` on the orthonormal rows of `axes`, and `spread` in every other direction."""

    mean: Array
    axes: Array
    along: Array
    spread: float = 1.0

    @staticmethod
    def round(mean: Array) -> "Gaussian":
        return Gaussian(mean, np.empty((0, mean.size)), np.empty(0))

    def widened(self) -> "Gaussian":
        """Nowhere narrower than the standard normal, which keeps the weights' variance finite."""
        wide = self.along > max(self.spread, 1)
        return Gaussian(self.mean, self.axes[wide], self.along[wide], max(self.spread, 1))

    def shape(self, z: Array) -> Array:
        u = z * self.spread + self.mean[:, None]
        if self.along.size:
            u += self.axes.T @ ((self.along - self.spread)[:, None] * (self.axes @ z))
        return u


@dataclass(frozen=True, eq=False)
class Mixture:
    """`shares[0]` is the shell's, and the rest are those of `parts`. `floor` is what no fit may take away."""

    parts: Sequence[Gaussian]
    shares: Array
    floor: Array

    @staticmethod
    def of(parts: Sequence[Gaussian], shares: Sequence[float] | Array, shell: float) -> "Mixture":
        whole = np.concatenate([[shell], (1 - shell) * np.array(shares) / np.sum(shares)])
        return Mixture(parts, whole, whole)

    @property
    def dimension(self) -> int:
        return self.parts[0].mean.size

    def plus(self, parts: Sequence[Gaussian], shares: Array, fraction: float) -> "Mixture":
        new = fraction * shares / shares.sum()
        return Mixture(
            [*self.parts, *parts],
            np.concatenate([(1 - fraction) * self.shares, new]),
            np.concatenate([(1 - fraction / 2) * self.floor, new / 2]),
        )

    def draw(self, rng: Random, count: int) -> Array:
        """Independent draws, sorted by the part that they came from."""
        return self.shape(rng.standard_normal((self.dimension, count)), rng)

    def shape(self, z: Array, rng: Random) -> Array:
        """Turn standard normal draws, in place, into draws from this density."""
        ends = rng.multinomial(z.shape[1], self.shares).cumsum()
        return self._shaped(z, rng.random(ends[0]), ends)

    def draw_evenly(self, rng: Random, count: int) -> Array:
        """Draws with the same density but spread evenly: a Kronecker lattice, shifted at random."""
        root = 2.0
        for _ in range(30):
            root = (1 + root) ** (1 / (self.dimension + 1))
        steps = root ** -np.arange(1.0, self.dimension + 1)
        if self.dimension > 6:  # Too many for so few points to fill: neighbouring steps would move as one.
            steps = rng.random(self.dimension)
        cube = (steps[:, None] * np.arange(count) + rng.random((self.dimension, 1))) % 1
        ends = np.floor(self.shares.cumsum() * count + rng.random()).astype(int)
        return self._shaped(normal.score(cube, 1 - cube), rng.random(count), ends)

    def _shaped(self, z: Array, radii: Array, ends: Array) -> Array:
        ends[-1] = z.shape[1]
        z[:, : ends[0]] = Shell(self.dimension).draw(z[:, : ends[0]], radii[: ends[0]])
        for part, start, end in zip(self.parts, ends.tolist(), ends[1:].tolist()):
            if end > start:
                z[:, start:end] = part.shape(z[:, start:end])
        return z

    @cached_property
    def _stacked(self) -> tuple[Array, ...]:
        """The parts' exponents as matrices on (u, |u|^2, 1), so that all are found by a few products."""
        means = np.array([p.mean for p in self.parts])
        precision = np.array([p.spread**-2 for p in self.parts])
        log_volume = [np.log(p.along / p.spread).sum() + self.dimension * math.log(p.spread) for p in self.parts]
        constant = -0.5 * precision * (means**2).sum(axis=1) - log_volume
        linear = np.column_stack([means * precision[:, None], 0.5 * (1 - precision), constant])
        axes = np.concatenate([p.axes for p in self.parts])
        owner = np.repeat(np.arange(len(means)), [p.along.size for p in self.parts])
        centred = np.column_stack([axes, np.zeros(owner.size), -(axes * means[owner]).sum(axis=1)])
        bend = np.zeros((len(means), owner.size))
        along = np.concatenate([p.along for p in self.parts])
        bend[owner, np.arange(owner.size)] = 0.5 * (precision[owner] - along**-2)
        return linear, centred, bend

    def _ratios(self, u: Array) -> tuple[Array, Array]:
        """Each part's density over the standard normal one, as (parts, points) times exp(points)."""
        linear, centred, bend = self._stacked
        squared = np.einsum("ij,ij->j", u, u)
        extended = np.vstack([u, squared, np.ones_like(squared)])
        logs = np.empty((self.shares.size, squared.size))
        logs[0] = Shell(self.dimension).log_ratio(squared)
        np.matmul(linear, extended, out=logs[1:])
        if bend.size:
            logs[1:] += bend @ np.square(centred @ extended)
        top = logs.max(axis=0)
        logs -= top
        return np.exp(np.maximum(logs, -300, out=logs), out=logs), top

    def weights(self, u: Array) -> Array:
        """The standard normal density over this one."""
        at_once = max(256, 200_000 // (self.shares.size + len(self._stacked[1])))
        weights = np.empty(u.shape[1])
        for i in range(0, weights.size, at_once):
            ratios, top = self._ratios(u[:, i : i + at_once])
            weights[i : i + at_once] = np.exp(-top) / (self.shares @ ratios)
        return weights

    def refitted(self, sample: Sample) -> "Mixture":
        """The shares that best match the sample (by expectation-maximisation), less the idle parts."""
        ratios, _ = self._ratios(sample.u)
        shares, mass = self.shares, sample.weights / sample.weights.sum()
        for _ in range(12):
            shares = shares * (ratios @ (mass / (shares @ ratios)))
        shares = 0.8 * shares + 0.2 * self.floor
        kept = shares > 2e-3 / shares.size
        kept[[0, 1 + shares[1:].argmax()]] = True
        return replace(
            self,
            parts=[part for part, keep in zip(self.parts, kept[1:]) if keep],
            shares=shares[kept] / shares[kept].sum(),
            floor=self.floor[kept] / self.floor[kept].sum(),
        )


@dataclass(frozen=True, eq=False)
class Blend:
    """A mixture of mixtures, each within its own span and standard normal across it."""

    mixtures: Sequence[Mixture]
    spans: Sequence[Array | None]
    shares: Array
    dimension: int

    @property
    def cost(self) -> int:
        """Roughly the nanoseconds to weigh a draw, over ten."""
        return 5 + sum(len(p.along) + 3 for m in self.mixtures for p in m.parts) // 8

    def draw(self, rng: Random, count: int) -> Array:
        z = rng.standard_normal((self.dimension, count))
        ends = rng.multinomial(count, self.shares).cumsum().tolist()
        for mixture, span, start, end in zip(self.mixtures, self.spans, [0, *ends], ends):
            some = z[:, start:end]
            if span is None:
                mixture.shape(some, rng)
            else:
                within = span @ some
                some += span.T @ (mixture.shape(within.copy(), rng) - within)
        return z

    def weights(self, u: Array) -> Array:
        each = zip(self.mixtures, self.spans, self.shares)
        return 1 / sum(share / mixture.weights(u if span is None else span @ u) for mixture, span, share in each)
