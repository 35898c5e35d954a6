"""Streams of random numbers, each known by its name. No thread, process or machine changes one."""

from enum import IntEnum, unique

import numpy as np

from .normal import Random


@unique
class Use(IntEnum):
    """What random numbers are for. No two uses share a stream."""

    TRIALS = 0
    PILOT_TRIALS = 1
    PIECE_SCALES = 2
    SUBSET = 3
    IMPORTANCE_SEARCH = 4
    IMPORTANCE_DRAWS = 5
    THINNING = 6
    LINES = 7
    AUTO_SEARCH = 8
    SUBSPACE_SEARCH = 9
    NESTED_PILOTS = 10
    NESTED_DRAWS = 11
    DESIGN_POINTS = 12
    PLANES = 13
    TRANSPORT = 14
    SOLVER_RUNS = 15
    FACTORS = 16
    NEIGHBOURS = 17
    LOSS_SEARCH = 18
    CURVE_ENDS = 19
    MODEL_FACTS = 20
    WHOLE_LIVES = 21
    CHECKED_AGES = 22
    ANCHOR_PILOTS = 23
    ANCHOR_DRAWS = 24
    IDLE_CUTS = 25
    UNSEEN_LOSS = 26
    COST_NOISE = 30
    PICTURE = 40
    CHANGED_PAST = 50


@unique
class Branch(IntEnum):
    """Estimates within one study that must be independent of the main one, and of each other.

    Each value is added to the seed. A file of kept solver runs replays only while these stay as they are.
    """

    LEARNING_ROUND = 1  # It only chooses where a solver is run, so it need not be far from other seeds.
    CONFIRMATION = 2**64
    EVIDENCE = 2**65
    LOSS = 2**67
    PARALLEL_PART = 2**68


def branched(seed: int, branch: Branch, number: int = 1) -> int:
    """The seed of a branch, which has a whole set of streams of its own. `number` tells several apart."""
    return seed + number * branch


def stream(seed: int, use: Use, *key: int) -> Random:
    """The independent stream for a use, and within it for a block. No thread or machine changes it."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(use, *key))))
