"""Runs a sweep in blocks, whose cells learn from one another.

The blocks depend on the sweep alone, so the jobs, a cluster and a resumed run cannot change a result.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice

from ...methods.neighbours import Neighbours
from ...models import model_of
from ...results.sweep import SweepRow
from ...running.pool import Pool
from ..task import Task
from .cells import Cell, Sweep, Varied, answer, shown

# The least blocks in a sweep, and the most cells in one. Large blocks repeat fewer searches, and small ones
# keep more cores busy, which matters more where each cell is slow.
_QUICK_BLOCKS = (4, 512)
_SLOW_BLOCKS = (8, 16)
_QUICK_WORK = 30  # Of one trial, as a problem counts it.
_WORTH_PROCESSES = 0.25  # Seconds.


def run(sweep: Sweep, skip: int = 0) -> Iterator[SweepRow]:
    """The rows in order, after the first `skip`."""
    task = sweep.task
    if "solver" in task.draft.top:
        # Cells share a surrogate, so those that are done are replayed from their runs.
        rows = map(partial(answer, task.on(task.options.pool), sweep.varied), sweep.cells())
        return islice(rows, skip, None)
    size = _block_size(sweep)
    cells = islice(sweep.cells(), skip - skip % size, None)
    count = -(-len(sweep) // size) - skip // size
    blocks = iter(lambda: list(islice(cells, size)), [])
    return islice(chain.from_iterable(_shared_out(sweep, blocks, count, size)), skip % size, None)


def _block_size(sweep: Sweep) -> int:
    case = sweep.case
    if sweep.task.life or case.evidence or len(sweep) < 24:
        return 1
    is_quick = model_of(case).failure.trial_work <= _QUICK_WORK
    least, largest = _QUICK_BLOCKS if is_quick else _SLOW_BLOCKS
    return min(-(-len(sweep) // least), largest)


def _shared_out(
    sweep: Sweep, blocks: Iterator[list[Cell]], count: int, size: int
) -> Iterator[list[SweepRow]]:
    pool = sweep.task.options.pool
    alone, shared = (partial(_answers, sweep.task.on(each), sweep.varied) for each in (Pool(), pool))
    if count < pool.width and size == 1:  # Then it is the work within a cell that is spread.
        yield from map(shared, blocks)
        return
    seconds = math.inf
    # The second block, free of imports, shows the pace.
    for block in islice(blocks, 0 if pool.cluster or size > 1 else 2):
        start = time.perf_counter()
        rows = shared(block)
        seconds = time.perf_counter() - start
        yield rows
    yield from (pool if seconds * count > _WORTH_PROCESSES else Pool()).map(alone, blocks, processes=True)


def _answers(task: Task, varied: Sequence[Varied], block: Sequence[Cell]) -> list[SweepRow]:
    """Like cells are put together. Both ends go first, and then each cell between two that are done."""

    def inputs(i: int) -> list[tuple[bool, float | str]]:
        values = (shown(each, text) for each, text in zip(varied, block[i].texts) if each.address)
        return [(isinstance(value, str), value) for value in values]

    def add(place: int, *sides: int) -> None:
        own = replace(options, near=tuple(rows[order[side]].design for side in sides))
        rows[order[place]] = answer(replace(task, options=own), varied, block[order[place]])

    options = replace(task.options, neighbours=Neighbours() if len(block) > 2 else None)
    order = sorted(range(len(block)), key=inputs)
    rows = dict[int, SweepRow]()
    gaps = [(0, len(block) - 1)]
    for end in dict.fromkeys(gaps[0]):
        add(end)
    while gaps:
        low, high = gaps.pop()
        if (middle := (low + high) // 2) > low:
            add(middle, low, high)
            gaps += [(middle, high), (low, middle)]
    return [rows[i] for i in range(len(block))]
