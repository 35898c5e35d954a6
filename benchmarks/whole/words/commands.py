"""The command, which is one more word of a case."""

from ..draft import Draft


def run(draft: Draft) -> None:
    draft.command = "run"


def models_own(draft: Draft) -> None:
    draft.command = "tainter" if draft.model == "radial_gate" else draft.model


def lifetime(draft: Draft) -> None:
    draft.command = "lifetime"


def lifetime_annual(draft: Draft) -> None:
    lifetime(draft)
    draft.is_annual = True


def sweep_input(draft: Draft) -> None:
    draft.command = "sweep"
    draft.varied = ("factor", (0.93, 1, 1.06))


def sweep_age(draft: Draft) -> None:
    """Only later ages, so that no inspection lies in the future."""
    age = draft.age or 0
    draft.command = "sweep"
    draft.varied = ("age", (age, age + draft.whole(1, 1 + int(draft.last_age / 3))))


def sweep_years(draft: Draft) -> None:
    span = draft.life.span
    draft.command = "sweep"
    draft.varied = ("years", (span // 2, span))


def design_input(draft: Draft) -> None:
    draft.command = "design"
    draft.solved = "factor"


def design_input_annual(draft: Draft) -> None:
    design_input(draft)
    draft.is_annual = True


def design_years(draft: Draft) -> None:
    draft.command = "design"
    draft.solved = "years"


def design_years_annual(draft: Draft) -> None:
    design_years(draft)
    draft.is_annual = True
