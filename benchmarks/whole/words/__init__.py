"""The table of words, in the order in which they are added to a draft.

To add a word, write a function that changes a draft, and list it here with its chance and what it needs.
That changes the cases of the seeds. A number within a word is only a plausible size.
"""

from functools import partial

import numpy as np

from ..draft import Draft, Loading
from . import (
    ageing,
    commands,
    costs,
    dependence,
    evidence,
    families,
    loads,
    models,
    modifiers,
    periods,
    systems,
    totals,
)
from .word import AnyOf, OneOf, Word

_COMMON_FAMILIES = ("normal", "lognormal", "gumbel")  # These have three times the weight of any other.
_DATES = ("at", "at: age")  # An inspection's word adds one of these itself.


def _family(role: str, name: str, family: families.Family) -> Word:
    change = families.strength if role == "strength" else families.main_load
    weight = 3 if name in _COMMON_FAMILIES else 1
    # The logarithm of a force has no unit to give.
    return Word(
        f"{role}: {name}", partial(change, family), weight, lambda d: name != "logpearson3" or not d.has_units
    )


def _correlation(name: str, link: dependence.Link, chance: float) -> Word:
    return Word(
        f"correlation {name}", partial(dependence.correlate, link), chance, partial(dependence.pairs, link)
    )


def _recurs(draft: Draft) -> bool:
    return draft.loading is not Loading.ONE_EVENT


def _has_events(draft: Draft) -> bool:
    return draft.loading in (Loading.PER_EVENT, Loading.WEAR_ONLY)


def _has_renewal(draft: Draft) -> bool:
    return draft.has_renewal


def _has_time(draft: Draft) -> bool:
    return draft.has_time


def _is_custom(draft: Draft) -> bool:
    return draft.is_custom


def _has_whole_year(draft: Draft) -> bool:
    return (draft.life.years or 0) >= 1


def _has_some_years(draft: Draft) -> bool:
    return (draft.life.years or 0) >= 3


def _takes_loads(draft: Draft) -> bool:
    return draft.takes_more_loads


def _takes_renewed_loads(draft: Draft) -> bool:
    return draft.takes_more_loads and draft.has_renewed_loads


def _takes_processes(draft: Draft) -> bool:
    return draft.takes_more_loads and draft.has_renewal


def _can_accumulate(draft: Draft) -> bool:
    return draft.has_renewal and draft.has_time


def _has_past_total(draft: Draft) -> bool:
    return bool(draft.totals and draft.age)


def _can_have_survived(draft: Draft) -> bool:
    """What only wears has just survived the present age, so without a life its Pf would be 0."""
    if draft.totals and not draft.has_time:  # A total with no age starts now, so it has no past.
        return False
    return draft.age != 0 and (draft.has_renewed_loads or draft.has_life)


TABLE = (
    OneOf(
        Word("custom", models.custom, 82),
        Word("stopping", models.stopping, 6),
        Word("column", models.column, 6),
        Word("tainter", models.tainter, 4),
        Word("radial_gate", models.radial_gate, 2),
    ),
    AnyOf(Word("units", models.units, 0.2, _is_custom)),
    OneOf(
        Word("one event", periods.one_event, 8),
        Word("per_event", periods.per_event, 32),
        Word("wear only", periods.wear_only, 10, _is_custom),
        Word("renewal", periods.renewal, 50),
    ),
    AnyOf(
        Word("weekly", periods.weekly, 0.12, lambda d: d.has_renewal and d.is_custom),
        Word("daily", periods.daily, 0.06, lambda d: d.has_renewal and d.is_custom and not d.frequent),
    ),
    OneOf(
        Word("no time", periods.no_time, 30, lambda d: d.loading is not Loading.WEAR_ONLY),
        Word("new structure", periods.new_structure, 15),
        Word("existing structure", periods.existing_structure, 47),
        Word("fractional age", periods.fractional_age, 8),
    ),
    OneOf(
        Word("no life", periods.no_life, 22),
        Word("--years", periods.years, 45, _recurs),
        Word("fractional --years", periods.fractional_years, 12, _has_renewal),
        Word("over 200 years", periods.long_life, 5, lambda d: _recurs(d) and d.is_custom and not d.frequent),
        Word("--events", periods.events, 12, _has_events),
        Word("--rate", periods.poisson_events, 22, _has_events),
    ),
    OneOf(*(_family("strength", *each) for each in families.FAMILIES.items())),
    OneOf(*(_family("load", *each) for each in (families.FAMILIES | families.HAZARD_CURVES).items())),
    OneOf(
        Word("load at each event", loads.at_each_event, 1, lambda d: d.loading is Loading.PER_EVENT),
        Word("every", loads.every, 4, _has_renewal),
        Word("rate", loads.rate, 3, _has_renewal),
        Word("pulses", loads.pulses, 3, _has_renewal),
    ),
    AnyOf(
        Word(
            "model's own variables",
            models.renew_own_variables,
            1,
            lambda d: d.model in ("tainter", "stopping"),
        ),
        Word(
            "default per_event",
            models.default_per_event,
            0.6,
            lambda d: _has_events(d) and not d.takes_more_loads,
        ),
        Word("solver", models.solver, 0.05, lambda d: d.is_custom and not d.has_units),
    ),
    AnyOf(
        Word("tests", modifiers.tests, 0.1, modifiers.estimable),
        Word("shift", modifiers.shift, 0.12, modifiers.shiftable),
        Word("characteristic", modifiers.characteristic, 0.1, modifiers.by_moments),
        Word("mean rests on a variable", modifiers.mean_rests_on_variable, 0.15, modifiers.by_moments),
        Word(
            "mean rests on the age",
            modifiers.mean_rests_on_age,
            0.25,
            lambda d: d.has_time and modifiers.load_is_by_moments(d),
        ),
        Word(
            "table rises with the age",
            modifiers.table_rises_with_age,
            0.5,
            lambda d: d.has_time and modifiers.load_is_table(d),
        ),
        Word("lower", modifiers.lower, 0.1, modifiers.boundable),
        Word("upper", modifiers.upper, 0.1, modifiers.boundable),
        Word("present", modifiers.present, 0.08),
        Word("maximum_of", modifiers.maximum_of, 0.08),
        Word(
            "renewed with its parameters", modifiers.renewed_with_its_parameters, 0.08, _takes_renewed_loads
        ),
        Word("lasting", modifiers.lasting, 0.08, _takes_renewed_loads),
    ),
    AnyOf(
        Word("dead load", loads.dead_load, 0.3, _takes_loads),
        Word("with", loads.companion, 0.2, _takes_renewed_loads),
        Word("second every", loads.second_every, 0.18, _takes_processes),
        Word("second frequent load", loads.second_frequent, 0.4, lambda d: d.frequent),
        Word("second rate", loads.second_rate, 0.22, _takes_processes),
        Word("rate with present", loads.intermittent, 0.12, _takes_processes),
        Word("second pulses", loads.second_pulses, 0.22, _takes_processes),
        Word("fixed pulse", loads.fixed_pulse, 0.07, _takes_processes),
    ),
    OneOf(
        Word("no wear", ageing.no_wear, 25, _can_accumulate),
        Word("fixed wear", ageing.fixed_wear, 10, _has_time),
        Word("random wear", ageing.random_wear, 25, _has_time),
        Word("mean of 0 when new", ageing.mean_zero_when_new, 14, _has_time),
        Word("repair", ageing.repair, 12, _has_time),
        Word("planned inspection", ageing.planned_inspection, 12, _has_time),
    ),
    AnyOf(Word("season", ageing.season, 0.15, lambda d: d.has_time and (d.has_renewal or d.life.rate))),
    OneOf(
        Word("no total", totals.no_total, 40, _has_renewal),
        Word("total with no age", totals.gamma_process, 6, lambda d: d.has_renewal and not d.has_time),
        Word("gamma process", totals.gamma_process, 12, _can_accumulate),
        Word("other increments", totals.other_increments, 8, _can_accumulate),
        Word("random scale", totals.random_scale, 7, _can_accumulate),
        Word("increments rest on the age", totals.increments_rest_on_age, 5, _can_accumulate),
        Word("increments rest on a renewed variable", totals.increments_rest_on_renewed, 5, _can_accumulate),
        Word("shocks", totals.shocks, 9, _can_accumulate),
        Word(
            "shocks with the load",
            totals.shocks_with_load,
            12,
            lambda d: d.has_time and "pulses" in d.renewal.get(d.load, ()),
        ),
        Word("fixed increment", totals.fixed_increment, 5, _can_accumulate),
    ),
    AnyOf(Word("tables", systems.table, 0.1)),
    OneOf(
        Word("one mode", systems.one_mode, 72, _is_custom),
        Word("series", systems.series, 12, _is_custom),
        Word("parallel", systems.parallel, 7, _is_custom),
        Word("vote", systems.vote, 5, _is_custom),
        Word("cut sets", systems.cut_sets, 4, _is_custom),
    ),
    AnyOf(Word("define", systems.define, 0.3)),
    AnyOf(
        Word(
            "correlation of nested intervals",
            dependence.nested_intervals,
            0.25,
            lambda d: d.takes_more_loads and dependence.load_has_years_between(d),
        ),
        Word(
            "acts only through a correlation",
            dependence.only_through_correlation,
            0.08,
            dependence.load_takes_partner,
        ),
        _correlation("within a renewal", dependence.renewed_together, 0.5),
        _correlation("of held and pulsed", dependence.held_and_pulse, 0.25),
        _correlation("of time-invariant and renewed", dependence.time_invariant_and_renewed, 0.15),
        _correlation("of time-invariant variables", dependence.both_time_invariant, 0.15),
    ),
    AnyOf(
        Word("observed", evidence.observed, 0.15),
        Word("measured", evidence.measured, 0.22),
        Word("measured total", evidence.measured_total, 0.45, _has_past_total),
        Word("observed total", evidence.observed_total, 0.12, _has_past_total),
        Word("uncertain sd", evidence.uncertain_sd, 0.25, evidence.readings_of),
    ),
    OneOf(
        Word("no survival", evidence.no_survival, 70),
        Word("survived years", evidence.survived_years, 13, _can_have_survived),
        Word(
            "survived years: age",
            evidence.survived_whole_age,
            12,
            lambda d: d.has_time and _can_have_survived(d),
        ),
        Word(
            "survived events", evidence.survived_events, 8, lambda d: _has_events(d) and _can_have_survived(d)
        ),
        Word(
            "survived rate", evidence.survived_at_rate, 10, lambda d: _has_events(d) and _can_have_survived(d)
        ),
    ),
    OneOf(
        Word("no cost", costs.no_cost, 72),
        Word("constant loss", costs.constant_loss, 10),
        Word("random loss", costs.random_loss, 8),
        Word("loss rests on the load", costs.loss_rests_on_load, 10),
    ),
    AnyOf(Word("discounting", costs.discounting, 0.65, lambda d: d.cost and d.life.years)),
    OneOf(
        Word("run", commands.run, 55, lambda d: not d.has_life),
        Word("model's own command", commands.models_own, 40, lambda d: not (d.has_life or d.is_custom)),
        Word("lifetime", commands.lifetime, 45, lambda d: d.has_life),
        Word("lifetime annual", commands.lifetime_annual, 12, _has_whole_year),
        Word("sweep input", commands.sweep_input, 6),
        Word("sweep age", commands.sweep_age, 7, _has_time),
        Word("sweep years", commands.sweep_years, 5, _has_some_years),
        Word("design input", commands.design_input, 9),
        Word("design input annual", commands.design_input_annual, 5, _has_whole_year),
        Word("design years", commands.design_years, 7, _has_some_years),
        Word(
            "design years annual", commands.design_years_annual, 14, lambda d: d.wears and _has_some_years(d)
        ),
    ),
)
NAMES = (*(word.name for group in TABLE for word in group.words), *_DATES)


def draft_of(seed: int) -> Draft:
    """Its factor is not yet calibrated."""
    draft = Draft(seed, np.random.default_rng(seed))
    for group in TABLE:
        group.add_to(draft)
    return draft
