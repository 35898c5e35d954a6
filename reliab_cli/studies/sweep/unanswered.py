"""A row with no answer. Among many results, a fault in one must not cost the others."""

import os
from collections.abc import Sequence

from ...errors import InputError, NoAnswer, brief
from ...methods.settings import DEFAULT_SEED
from ...results.answer import Answer, Result
from ...results.records import FORMAT
from ..task import Task


def unanswered(task: Task, warnings: Sequence[str]) -> Result:
    flags = task.options.flags
    draft = task.draft
    heading = FORMAT, draft.source, draft.model, flags.get("method", "auto")
    return Result(Answer(*heading, seed=flags.get("seed", DEFAULT_SEED), warnings=warnings))


def result_or_fault(task: Task) -> Result:
    """Bad input and a failing disk are not the fault of one row, and are left to the caller."""
    try:
        return task.run()
    except (InputError, OSError):
        raise
    except NoAnswer as reason:
        return unanswered(task, [str(reason)])
    except Exception as error:
        if os.environ.get("RELIAB_DEBUG"):
            raise
        fault = f"reliab has a fault, and gives no answer here: {brief(repr(error), 200)}."
        return unanswered(task, [f"{fault} Set RELIAB_DEBUG=1 for details to report."])
