"""A study's solvers. Every estimate in the study shares their runs and their surrogates."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..models.case import Case, Unit
from ..probability.inputs import is_fixed
from ..probability.settings import Settings

if TYPE_CHECKING:
    from ..methods.surrogate.stand_in import Surrogate

_FIX_FOR_RUNS = "To start again, name another file or delete this one."
_FIX_FOR_RESUME = "To start the sweep again, leave out --resume."


class Lab:
    def __init__(self, path: Path | None = None) -> None:
        self.path = path  # Of the file that keeps the runs.
        self.is_private = False  # The file is a sweep's journal, and its runs count as new again.
        self._surrogates: dict[str, Surrogate] = {}
        self._reserves: dict[str, int] = {}  # By case: the runs of its budget that are kept for repeats.

    @property
    def new_runs(self) -> int:
        return sum(
            len(each.runs) if self.is_private else each.solver.new_runs for each in self._surrogates.values()
        )

    def with_repeats_reserved(self, case: Case, settings: Settings) -> Settings:
        """The budget is cut whether or not a run is repeated, so --jobs and --runs change no result."""
        if not (case.solver and settings.max_evaluations):
            return settings
        from ..running.repeats import reserve_for_repeats

        trials = settings.samples if settings.method == "mc" else None
        reserve = self._reserves[case.source] = reserve_for_repeats(settings.max_evaluations, trials)
        return replace(settings, max_evaluations=settings.max_evaluations - reserve)

    def surrogate(self, case: Case, settings: Settings) -> "Surrogate":
        spec = case.solver
        assert spec
        units = {name: case.unit(name) for name in (*spec.inputs, *spec.outputs)}
        key = repr((spec.command, spec.folder, units))
        if key not in self._surrogates:
            self._surrogates[key] = self._new_surrogate(case, settings, units)
        return self._surrogates[key]

    def _new_surrogate(self, case: Case, settings: Settings, units: Mapping[str, Unit]) -> "Surrogate":
        from ..methods.surrogate.replay import Replay
        from ..methods.surrogate.stand_in import Surrogate
        from ..running.repeats import MOST_RESERVE
        from ..running.solver import Solver
        from .kept_runs.check import check_kept_runs
        from .kept_runs.runs_file import Remedy, RunsFile
        from .kept_runs.signature import digest_of

        spec = case.solver
        assert spec
        sizes = {name: units[name].size for name in spec.inputs}
        reserve = self._reserves.get(case.source)
        if not self.path:
            return Surrogate(Solver(spec, settings.pool, reserve), sizes, {}, Replay({}))
        study = digest_of(case.written, settings.method, settings.target_cov, settings.seed)
        remedy = Remedy("--resume", _FIX_FOR_RESUME) if self.is_private else Remedy("--runs", _FIX_FOR_RUNS)
        file = RunsFile(self.path, spec, units, study, remedy)
        if reserve == 0:  # The study's own kept runs are not made again, which leaves room to check them.
            reserve = min(len(file.known) - len(file.earlier), MOST_RESERVE)
        solver = Solver(spec, settings.pool, reserve, file.known, file, is_careful=not self.is_private)
        age = case.clock.name if case.clock else None
        is_drawn = [name == age or not is_fixed(case.inputs[name]) for name in spec.inputs]
        replay = Replay(file.maybe_rounded, is_drawn)
        check_kept_runs(file, solver, replay, case, settings)
        file.accept()
        return Surrogate(solver, sizes, file.earlier, replay)
