"""How a replicate's evaluations are divided between structures and events. The numbers were set by trial."""

import math

import numpy as np

from ...probability.life import Timeline
from .sampler import NestedSampler, Size

# The events that one structure meets, over all the slices.
_EVENTS = 512
_EVENTS_IF_UNBIASED = 256
_EVENTS_IF_UNBIASED_AND_SLOW = 64

_EVALUATIONS = 65_536  # In one replicate of a short formula. A slower limit state has fewer:
_VARIABLES_PER_DIVISOR = 16
_WORK_PER_DIVISOR = 150
_LARGEST_WORK_DIVISOR = 4
_LONG_LIFE = 200  # Years. A longer one has a multiple of those evaluations:
_SLICES_PER_MULTIPLE = 128
_LARGEST_MULTIPLE = 8
_LEAST_STRUCTURES = 32
_MOST_STRUCTURES = 2048


def first_events(sampler: NestedSampler) -> int:
    """Where few events leave no bias, the evaluations are better spent on more structures."""
    if not sampler.timeline.has_slice_per_event:
        return _EVENTS
    return _EVENTS_IF_UNBIASED_AND_SLOW if sampler.problem.evaluation.work else _EVENTS_IF_UNBIASED


def size_for(sampler: NestedSampler, events_per_structure: int) -> Size:
    slices = sampler.timeline.slices
    events = _events_per_slice(sampler, events_per_structure)
    for_variables = len(sampler.problem.joint.variables) // _VARIABLES_PER_DIVISOR
    for_work = min(sampler.problem.evaluation.work // _WORK_PER_DIVISOR, _LARGEST_WORK_DIVISOR)
    evaluations = _EVALUATIONS * _for_length(sampler.timeline) // max(1, for_variables, for_work)
    structures = int(np.clip(evaluations // (slices * events), _LEAST_STRUCTURES, _MOST_STRUCTURES))
    return Size(structures, slices, events)


def _for_length(timeline: Timeline) -> int:
    """A long life has as many structures in a replicate as a shorter one, as far as memory allows."""
    if not timeline.ageing or timeline.longest <= _LONG_LIFE:
        return 1
    return min(math.ceil(timeline.slices / _SLICES_PER_MULTIPLE), _LARGEST_MULTIPLE)


def within_budget(size: Size, evaluations_left: int, replicates: int, least_structures: int) -> Size:
    """With fewer structures, if so many replicates would cost more than is left."""
    affordable = evaluations_left // (replicates * size.slices * size.events)
    return size._replace(structures=int(np.clip(affordable, least_structures, size.structures)))


def _events_per_slice(sampler: NestedSampler, events_per_structure: int) -> int:
    """An even number, so that the two halves can measure the bias."""
    timeline = sampler.timeline
    if sampler.densities.events is None and timeline.is_annual:
        return 1  # Nothing is renewed, so a year's events are all the same.
    least_in_half = 1 if timeline.has_slice_per_event else 2
    return 2 * max(least_in_half, round(events_per_structure / timeline.slices / 2))
