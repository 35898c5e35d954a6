"""Runs a sweep in blocks, whose cells learn from one another.

The blocks depend on the sweep alone, so the jobs, a cluster and a resumed run cannot change a result.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from ...methods.neighbours import Neighbours
from ...models import model_of
from ...results.sweep import SweepRow
from ...running.pool import Pool
from ..task import Task
from .cells import Cell, Sweep, Varied, answer, shown


class _Blocking(NamedTuple):
    """Large blocks repeat fewer searches. Small ones keep more cores busy, as slow cells need."""

    least_blocks: int
    most_cells: int


_FOR_QUICK_CELLS = _Blocking(least_blocks=4, most_cells=512)
_FOR_SLOW_CELLS = _Blocking(least_blocks=8, most_cells=16)
_QUICK_WORK = 30  # Of one trial, as a problem counts it: a formula of some dozens of variables.
_LEAST_TO_SHARE = 24  # Cells. In a smaller sweep each has its own search.
_SECONDS_FOR_PROCESSES = 0.25  # Less work than this is done before the processes have started.


def run(sweep: Sweep, skip: int = 0) -> Iterator[SweepRow]:
    """The rows in order, after the first `skip`."""
    task = sweep.task
    if "solver" in task.draft.top:
        # Cells share a surrogate, so those that are done are replayed from their runs.
        rows = map(partial(answer, task.on(task.options.pool), sweep.varied), sweep.cells())
        return islice(rows, skip, None)
    size = _block_size(sweep)
    blocks_done, cells_done_in_block = divmod(skip, size)
    cells = islice(sweep.cells(), blocks_done * size, None)
    blocks = iter(lambda: list(islice(cells, size)), [])
    blocks_left = math.ceil(len(sweep) / size) - blocks_done
    return islice(
        chain.from_iterable(_shared_out(sweep, blocks, blocks_left, size)), cells_done_in_block, None
    )


def _block_size(sweep: Sweep) -> int:
    case = sweep.case
    if sweep.task.life or case.evidence or len(sweep) < _LEAST_TO_SHARE:
        return 1
    is_quick = model_of(case).failure.trial_work <= _QUICK_WORK
    blocking = _FOR_QUICK_CELLS if is_quick else _FOR_SLOW_CELLS
    return min(math.ceil(len(sweep) / blocking.least_blocks), blocking.most_cells)


def _shared_out(
    sweep: Sweep, blocks: Iterator[list[Cell]], count: int, size: int
) -> Iterator[list[SweepRow]]:
    """Gives each process a block at a time, unless it is quicker to spread the work within each cell."""
    pool = sweep.task.options.pool
    on_one_core = partial(_answers, sweep.task.on(Pool()), sweep.varied)
    on_every_core = partial(_answers, sweep.task.on(pool), sweep.varied)
    if count < pool.width and size == 1:
        yield from map(on_every_core, blocks)
        return
    seconds_each = math.inf
    if size == 1 and not pool.cluster:
        for block in islice(blocks, 2):  # The first pays for the imports, so the second shows the pace.
            start = time.perf_counter()
            rows = on_every_core(block)
            seconds_each = time.perf_counter() - start
            yield rows
    if seconds_each * count <= _SECONDS_FOR_PROCESSES:
        pool = Pool()
    yield from pool.map(on_one_core, blocks, processes=True)


def _answers(task: Task, varied: Sequence[Varied], block: Sequence[Cell]) -> list[SweepRow]:
    """Sorts the cells by their inputs, and does both ends first, then one between two that are done."""
    options = replace(task.options, neighbours=Neighbours() if len(block) > 2 else None)
    order = sorted(range(len(block)), key=lambda i: _sort_key(varied, block[i]))
    rows: dict[int, SweepRow] = {}  # By the cell's place in the block.

    def add(place: int, *sides: int) -> None:
        own = replace(options, near=tuple(rows[order[side]].design for side in sides))
        rows[order[place]] = answer(replace(task, options=own), varied, block[order[place]])

    last = len(block) - 1
    add(0)
    if last:
        add(last)
    gaps = [(0, last)]
    while gaps:
        low, high = gaps.pop()
        middle = (low + high) // 2
        if middle > low:
            add(middle, low, high)
            gaps += [(middle, high), (low, middle)]
    return [rows[i] for i in range(len(block))]


def _sort_key(varied: Sequence[Varied], cell: Cell) -> list[tuple[bool, float | str]]:
    """Numbers come before words, so that the two are never compared."""
    values = (shown(each, text) for each, text in zip(varied, cell.texts) if each.address)
    return [(isinstance(value, str), value) for value in values]
