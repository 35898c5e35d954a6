"""Several cases, with a row for each."""

from collections.abc import Callable, Sequence

from ...errors import InputError
from ...inputs.case.draft import Draft
from ...results.records import FORMAT
from ...results.sweep import SweepRow, Swept
from ...running.pool import Pool
from ..task import Task
from .unanswered import result_or_fault


def check_all(paths: Sequence[str], load: Callable[[str], Draft]) -> list[Draft]:
    """The faults of all the files are reported together."""
    drafts = []
    faults = list[str]()
    for path in paths:
        try:
            drafts.append(load(path))
            drafts[-1].check()
        except InputError as error:
            faults += error.args
    if faults:
        raise InputError(*faults)
    return drafts


def batch(tasks: Sequence[Task]) -> Swept:
    """A cluster takes one case each. On one machine, each spreads its own work."""
    pool = tasks[0].options.pool
    cases = [task.case for task in tasks]
    spread = pool.cluster and not any(case.solver for case in cases)
    if spread:
        results = pool.map(result_or_fault, (task.on(Pool()) for task in tasks))
    else:
        results = map(result_or_fault, tasks)
    rows = [SweepRow({"case": case.source}, result, None) for case, result in zip(cases, results)]
    return Swept(FORMAT, rows, title=f"{len(cases)} cases", names={"case": ""}, cases=cases)
