"""Markov chains whose stationary density is the standard normal, conditional on lying in a region.

Each proposal here leaves the standard normal density as it is, so the Metropolis-Hastings rule is simply to
accept a proposal that lies in the region. No gradient and no design point is needed.

The main proposal, and the adaptation of its step to the acceptance rate, follow the adaptive conditional
sampling of Papaioannou, Betz, Zwirglmaier and Straub (2015), "MCMC algorithms for subset simulation",
Probabilistic Engineering Mechanics 41. The rotation about an axis is our own.

In every array of points the first axis is the variables.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...probability.normal import Array, Random
from ...probability.problem import failing
from .constants import CHAIN
from .meter import Meter

_TARGET_ACCEPTANCE = 0.4  # Near the 0.44 at which such chains mix fastest.
_ADAPTATION_RATE = 1.2  # Set by trial.


def conditional_proposal(u: Array, sigma: Array | float, noise: Array) -> Array:
    """v = √(1 - σ²) u + σ ξ, where ξ is standard normal `noise` and the step σ is at most 1."""
    return np.sqrt(1 - sigma**2) * u + sigma * noise


def rotated_proposal(u: Array, sigma: Array | float, noise: Array, axis: Array) -> Array:
    """`u`, rotated at random about the unit vector `axis`, by an angle of about arcsin σ.

    A rotation keeps the distances along the axis and from it. So it is often accepted on a curved boundary,
    where a conditional proposal must be tiny. It needs at least two variables.
    """
    along = axis * (axis * u).sum(axis=0)
    across = u - along
    radius = np.sqrt((across * across).sum(axis=0))
    noise_across = noise - axis * (axis * noise).sum(axis=0)
    # The part across the axis is scaled to the typical length of the noise, so that σ sets the angle.
    direction = np.sqrt((1 - sigma**2) * len(u)) / radius * across + sigma * noise_across
    return along + direction * (radius / np.sqrt((direction * direction).sum(axis=0)))


def adapted(sigma: Array | float, acceptance: Array | float) -> Array:
    """The next step: longer if the acceptance rate was above its target, and shorter if it was below."""
    return np.minimum(sigma * np.exp(_ADAPTATION_RATE * (acceptance - _TARGET_ACCEPTANCE)), 1)


def mean_direction(u: Array) -> Array:
    """The unit vector towards the mean of the points, which lie along the last axis."""
    mean = u.mean(axis=-1, keepdims=True)
    return mean / np.linalg.norm(mean, axis=0)


class Chains(NamedTuple):
    """Points of Markov chains, for several runs of subset simulation side by side."""

    u: Array  # (variables, runs, points)
    g: Array  # (runs, points): the limit-state function at each.
    sigma: Array  # (runs,): the step of the conditional proposal.
    rotation_sigma: Array  # (runs,): the step of the rotation.


def grow_chains(
    seeds: Chains, limit_state: Callable[[Array], Array], threshold: Array, axis: Array | None, rng: Random
) -> Chains:
    """Every point of a chain from each seed, within the region where g is below `threshold`, (runs,).

    The seeds have the conditional distribution already, so there is no burn-in and they are kept. Given an
    `axis`, (variables, runs, 1), a rotation about it follows each conditional proposal.
    """
    states = [seeds]
    while len(states) < CHAIN:
        state = _conditional_step(states[-1], limit_state, threshold, rng)
        if axis is not None:
            state = _rotation_step(state, limit_state, threshold, axis, rng)
        states.append(state)
    u = np.concatenate([state.u for state in states], axis=2)
    g = np.concatenate([state.g for state in states], axis=1)
    return Chains(u, g, states[-1].sigma, states[-1].rotation_sigma)


def _conditional_step(
    now: Chains, limit_state: Callable[[Array], Array], threshold: Array, rng: Random
) -> Chains:
    proposal = conditional_proposal(now.u, now.sigma[:, None], rng.standard_normal(now.u.shape))
    g = limit_state(proposal)
    accepted = g < threshold[:, None]
    sigma = adapted(now.sigma, _acceptance_rates(accepted))
    return Chains(
        np.where(accepted, proposal, now.u), np.where(accepted, g, now.g), sigma, now.rotation_sigma
    )


def _rotation_step(
    now: Chains, limit_state: Callable[[Array], Array], threshold: Array, axis: Array, rng: Random
) -> Chains:
    proposal = rotated_proposal(now.u, now.rotation_sigma[:, None], rng.standard_normal(now.u.shape), axis)
    g = limit_state(proposal)
    accepted = g < threshold[:, None]
    sigma = adapted(now.rotation_sigma, _acceptance_rates(accepted))
    return Chains(np.where(accepted, proposal, now.u), np.where(accepted, g, now.g), now.sigma, sigma)


def _acceptance_rates(accepted: Array) -> Array:
    return accepted.sum(axis=1) / accepted.shape[1]


# The first steps of `mcmc_moves`, before they adapt. Both were set by trial.
_FIRST_SIGMA = 0.4
_FIRST_ROTATION_SIGMA = 0.7


def mcmc_moves(meter: Meter, u: Array, steps: int, rng: Random) -> Array:
    """Move many failed points about the failure region, by the two proposals in turn."""
    sigma = np.array(_FIRST_SIGMA)
    rotation_sigma = np.array(_FIRST_ROTATION_SIGMA)
    for step in range(steps):
        noise = rng.standard_normal(u.shape)
        if step % 2 == 0:
            proposal = conditional_proposal(u, sigma, noise)
            accepted = failing(meter.margin(proposal))
            sigma = adapted(sigma, accepted.mean())
        else:
            proposal = rotated_proposal(u, rotation_sigma, noise, mean_direction(u))
            accepted = failing(meter.margin(proposal))
            rotation_sigma = adapted(rotation_sigma, accepted.mean())
        u = np.where(accepted, proposal, u)
    return u


_BISECTIONS = 5  # They place a point within 1/32 of its radius of the boundary.
_FIRST_BURN_IN_SIGMA = 0.3  # Set by trial.
_LONGEST_BURN_IN_SIGMA = 0.9  # Set by trial.
# The factors on a chain's step after each proposal. They balance at an acceptance rate of 0.3.
_AFTER_ACCEPTANCE = 1.35
_AFTER_REJECTION = 0.88


def burn_in(meter: Meter, u: Array, steps: int, rng: Random) -> Array:
    """Move far failed points to the likely part of their own regions, asking only whether points fail.

    The regions may differ in size, so each chain adapts a step of its own.
    """
    u = _bisected_towards_origin(meter, u)
    sigma = np.full(u.shape[1], _FIRST_BURN_IN_SIGMA)
    for _ in range(steps):
        proposal = conditional_proposal(u, sigma, rng.standard_normal(u.shape))
        accepted = failing(meter.margin(proposal))
        u = np.where(accepted, proposal, u)
        factor = np.where(accepted, _AFTER_ACCEPTANCE, _AFTER_REJECTION)
        sigma = np.minimum(sigma * factor, _LONGEST_BURN_IN_SIGMA)
    return u


def _bisected_towards_origin(meter: Meter, u: Array) -> Array:
    """For each failed point, one that fails just inside the boundary on the ray to it."""
    safe = np.zeros(u.shape[1])  # As fractions of each point's radius.
    failed = np.ones(u.shape[1])
    for _ in range(_BISECTIONS):
        middle = (safe + failed) / 2
        fails = failing(meter.margin(u * middle))
        safe = np.where(fails, safe, middle)
        failed = np.where(fails, middle, failed)
    return u * failed
