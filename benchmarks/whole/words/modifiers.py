"""What may be added to a family, and parameters that rest on the age or on other variables."""

from collections.abc import Callable

from ..draft import TYPICAL, Draft, Parameters, rounded

_STARTS_AT_ZERO = ("lognormal", "weibull", "gamma", "frechet")
_ESTIMATED = ("normal", "lognormal", "gumbel", "gumbel_min", "weibull", "gamma")
_MOMENTS = {"dist", "mean", "cov"}


def _main_variables(draft: Draft, suits: Callable[[Parameters], bool]) -> list[Parameters]:
    return [draft.variables[name] for name in ("R", draft.load) if suits(draft.variables[name])]


def _is_by_moments(variable: Parameters) -> bool:
    return set(variable) == _MOMENTS and not isinstance(variable["mean"], str)


def by_moments(draft: Draft) -> list[Parameters]:
    return _main_variables(draft, _is_by_moments)


def load_is_by_moments(draft: Draft) -> bool:
    return _is_by_moments(draft.variables[draft.load])


def load_is_table(draft: Draft) -> bool:
    return draft.variables[draft.load]["dist"] == "table"


def shiftable(draft: Draft) -> list[Parameters]:
    return [each for each in by_moments(draft) if each["dist"] in _STARTS_AT_ZERO]


def estimable(draft: Draft) -> list[Parameters]:
    return [each for each in by_moments(draft) if each["dist"] in _ESTIMATED]


def boundable(draft: Draft) -> list[Parameters]:
    return _main_variables(draft, lambda each: each["dist"] != "discrete")


def shift(draft: Draft) -> None:
    draft.pick(shiftable(draft))["shift"] = draft.whole(10, 45)


def characteristic(draft: Draft) -> None:
    variable = draft.pick(by_moments(draft))
    fractile, score = draft.pick(((0.05, -1.64), (0.95, 1.64)))
    variable["characteristic"] = rounded(variable.pop("mean") * (1 + score * variable["cov"]))
    variable["fractile"] = fractile


def tests(draft: Draft) -> None:
    draft.pick(estimable(draft))["tests"] = draft.whole(8, 30)


def lower(draft: Draft) -> None:
    draft.pick(boundable(draft))["lower"] = draft.whole(70, 92)


def upper(draft: Draft) -> None:
    variable = draft.pick(boundable(draft))
    variable["upper"] = draft.whole(110, 130) if variable is draft.variables["R"] else draft.whole(135, 190)


def present(draft: Draft) -> None:
    draft.variables[draft.load]["present"] = draft.between(0.4, 0.9)


def maximum_of(draft: Draft) -> None:
    draft.variables[draft.load]["maximum_of"] = draft.pick((2, 2.5, 5, 12))


def mean_rests_on_variable(draft: Draft) -> None:
    draft.add("bias", {"dist": "lognormal", "mean": 1, "cov": draft.between(0.04, 0.1)})
    draft.pick(by_moments(draft))["mean"] = f"{TYPICAL:g} * bias"


def _trend(draft: Draft) -> str:
    return f"(1 + {rounded(draft.between(0.1, 0.4) / draft.last_age)} * {draft.years_old})"


def mean_rests_on_age(draft: Draft) -> None:
    draft.variables[draft.load]["mean"] = f"{TYPICAL:g} * {_trend(draft)}"
    draft.wears = True


def table_rises_with_age(draft: Draft) -> None:
    load = draft.variables[draft.load]
    trend = _trend(draft)
    load["values"] = [f"{value:g} * {trend}" for value in load["values"]]
    draft.wears = True


def _resting_on_load(draft: Draft) -> Parameters:
    return {"dist": "lognormal", "mean": f"20 + 0.1 * abs({draft.bare(draft.load)})", "cov": 0.4}


def renewed_with_its_parameters(draft: Draft) -> None:
    draft.add_load("impact", _resting_on_load(draft))
    draft.renew_with_load("impact")


def lasting(draft: Draft) -> None:
    """It keeps its own score, while its mean follows the main load."""
    draft.add_load("response", _resting_on_load(draft))
    draft.lasting.append("response")
