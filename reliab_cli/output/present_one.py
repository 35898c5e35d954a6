"""The layouts of a single result, a lifetime, a design and a fit."""

from collections.abc import Iterator

from ..formulas.formula import LOGIC, NAME
from ..probability.normal import tail_area
from ..studies.records import Record
from . import digits
from .blocks import Bar, Block, Note, Table, labelled
from .report import Report

_MOST_VARIABLES = 12


def _answer(record: Record, over: str = "") -> Iterator[Block]:
    if not record["converged"]:
        yield Note("NOT TO BE RELIED ON: the warnings say why.", alarm=True)
    if record["pf"] is None:
        return
    spread, beta_spread = digits.interval(record), digits.beta_interval(record)
    spread = {digits.UNKNOWN: "no error estimate", "exact": "exact"}.get(spread, f"95 %: {spread}")
    rows = [
        [f"Probability of failure{over}", digits.pf(record), spread],
        ["Reliability", digits.reliability(record), ""],
        ["Reliability index β", digits.beta(record), beta_spread and f"95 %: {beta_spread}"],
    ]
    yield Table("", [], rows, text_columns=3)
    summary = record["summary"].replace("e-0", "e-")
    count = record["evaluations"]
    yield Note(f"{summary} {count:,} evaluation{'s' * (count != 1)}, seed {record['seed']}.")


def result(report: Report) -> Iterator[Block]:
    record = report.data
    yield from _answer(record)
    for key, title, labels in record.get("_tables", ()):
        facts, units = record["details"][key], record["details"].get("units", {}).get(key, {})
        if isinstance(facts, dict):
            yield Table(
                title,
                [],
                [
                    [labels[name], f"{digits.plain(x)} {units.get(name, '')}".strip()]
                    for name, x in facts.items()
                ],
                2,
            )
        else:
            header = [labelled(label, units.get(name, "")) for name, label in labels.items()]
            yield Table(title, header, [[digits.plain(x, 4) for x in row.values()] for row in facts])
    yield from _modes(record)
    yield from _variables(record)


def _modes(record: Record) -> Iterator[Block]:
    if "modes_by_integral" in record:
        trials, rows = record["_trials"], []
        for exact, counted in zip(record["modes_by_integral"], record["modes_by_simulation"]):
            error = (counted["survival"] * (1 - counted["survival"]) / trials) ** 0.5
            rows.append(
                [
                    exact["name"],
                    digits.plain(exact["pf"], 4),
                    digits.measured(counted["pf"], counted["std_error"]) if counted["pf"] else "0",
                    digits.plain(exact["survival"], 5 if exact["survival"] > 0.01 else 3),
                    digits.measured(counted["survival"], error) if error else f"{counted['survival']:g}",
                ]
            )
        header = ["mode", "failure, integral", "failure, trials", "survival, integral", "survival, trials"]
        yield Table(f"By mode: the integral, and {trials:,} trials", header, rows)
    elif modes := record.get("modes"):
        shown = sorted(modes, key=lambda mode: (-mode["pf"], -(mode["pf_alone"] or 0)))[:20]
        rows = [
            [
                m["name"],
                digits.plain(m["pf_alone"], 2),
                digits.UNKNOWN if m["beta_alone"] is None else f"{m['beta_alone']:.2f}",
                digits.percent(m["share"]) if m["pf"] else "< 1 %",
                Bar(m["share"] or 0),
            ]
            for m in shown
        ]
        yield Table("Modes", ["mode", "Pf alone", "β alone", "share of the failures", ""], rows)
        if len(modes) > len(shown):
            yield Note(f"{len(modes) - len(shown)} more modes are in --format json.")


def _variables(record: Record) -> Iterator[Block]:
    if not (variables := record.get("variables")):
        return
    rows: list[list[str | Bar]] = [
        [
            labelled(each["name"], each["unit"]),
            digits.plain(each["mean"], 4),
            digits.rough(each["design_value"]),
            digits.UNKNOWN
            if each["partial_factor"] is None
            else f"{'×' if each['role'] == 'load' else '÷'} {each['partial_factor']:.2f}",
            digits.percent(each["share"]),
            Bar(each["share"]),
        ]
        for each in variables[:_MOST_VARIABLES]
    ]
    yield Table("What drives the risk", ["variable", "mean", "design point", "factor", "share", ""], rows)
    notes, chief = [], tail_area(abs(record["design_points"][0]["beta"]))
    if len(variables) > _MOST_VARIABLES:
        notes.append(
            f"{len(variables) - _MOST_VARIABLES} more variables share "
            f"{digits.percent(sum(v['share'] for v in variables[_MOST_VARIABLES:]))}."
        )
    if sum(tail_area(abs(point["beta"])) > 0.1 * chief for point in record["design_points"]) > 1:
        notes.append("There are several design points: this is the chief one, and the shares weigh them all.")
    if notes:
        yield Note(" ".join(notes))


def _span(record: Record) -> str:
    if record.get("events"):
        return f" in {record['events']:,} event{'s' * (record['events'] > 1)}"
    return f" in {digits.plain(record['years'])} years" if record.get("years") else ""


def lifetime(report: Report) -> Iterator[Block]:
    record = report.data
    yield from _answer(record, _span(record))
    if "curve" not in record:
        return
    lasting, fresh = (
        ", ".join(names[:10]) + ", ..." * (len(names) > 10) or "nothing random" for names in record["_roles"]
    )
    facts = [
        ["lasts", lasting],
        ["drawn anew", fresh],
        ["Pf in one event", digits.plain(record["single_event_pf"], 3)],
    ]
    if record["years"]:
        facts += [
            ["mean number of events", digits.plain(record["rate"] * record["years"])],
            ["mean yearly failure rate", digits.plain(record["yearly_failure_rate"], 3)],
            ["mean of the reliability", digits.reliability(record)],
            ["its variance over the count", digits.plain(record["reliability_variance"], 2)],
        ]
    yield Table("The events", [], facts, 2)
    key, unit = ("years", "year") if record["years"] else ("events", "event")
    rows = [
        [
            digits.plain(stage[key]),
            digits.reliability(stage),
            digits.pf(stage),
            digits.margin(stage),
            f"{digits.plain(stage['cornell_low'], 2)} to {digits.plain(stage['cornell_high'], 2)}",
            digits.plain(stage["failure_rate"], 2),
        ]
        for stage in record["curve"]
    ]
    yield Table(
        "Over the life", [key, "reliability", "Pf", "95 %", "Cornell's bounds", f"next {unit}"], rows, 0
    )


def solved_value(solved: Record) -> str:
    return digits.measured(solved["value"], solved["std_error"])


def design(report: Report) -> Iterator[Block]:
    record = report.data
    rows = [
        [
            f"{each['name']} (nearest)" if "_missed" in record else each["name"],
            f"{solved_value(each)} {each['unit']}".strip(),
            f"95 %: ± {digits.plain(max(2 * each['std_error'], 1e-4 * abs(each['value'])), 2)}"
            if each["std_error"]
            else "",
        ]
        for each in record["solved_all"]
    ]
    if record["target_beta"] is not None:
        rows.append(
            [
                "target β",
                f"{record['target_beta']:.3f}",
                f"{record['_safer']} is safer" if "_safer" in record else "",
            ]
        )
    if record.get("cost") is not None:
        error = record["cost_std_error"]
        rows += [
            [
                "least cost",
                digits.measured(record["cost"], error),
                f"95 %: ± {digits.plain(2 * error, 2)}" if error else "",
            ],
            ["  to build", digits.measured(record["build_cost"], error), ""],
            ["  expected loss", digits.measured(record["expected_loss"], error), ""],
            ["central safety factor", digits.plain(record["central_safety_factor"], 3), ""],
        ]
    yield Table("", [], rows, 3)
    yield from _answer(record, _span(record))
    yield from _variables(record)
    for each in record["solved_all"]:
        if around := [row for row in record.get("cost_around", ()) if row["name"] == each["name"]]:
            rows = [
                [
                    digits.plain(row["value"], 4),
                    *(
                        digits.measured(row[key], row["cost_std_error"])
                        for key in ("build_cost", "expected_loss", "cost")
                    ),
                    f"{100 * (row['cost'] / (record['cost'] or 1) - 1):+.1f} %",
                    f"{row['beta']:.2f}",
                ]
                for row in around
            ]
            yield Table(
                "The cost around the optimum",
                [labelled(each["name"], each["unit"]), "build", "loss", "cost", "change", "β"],
                rows,
                0,
            )


def fit(report: Report) -> Iterator[Block]:
    record = report.data
    fits, data = record["fits"], record["data"]
    name = "_".join(record["column"].split())
    yield Note(f"{name if NAME.fullmatch(name) and name not in LOGIC else 'x'}: {fits[0]['line']}")
    levels = [key for key in data if key.startswith("q")]
    least = min(each["aic"] for each in fits)
    rows = [["the data", "", *(digits.plain(data[key], 3) for key in ("mean", "sd", *levels))]]
    rows += [
        [
            each["dist"],
            f"{each['aic'] - least:.1f}",
            *(digits.plain(each[key], 3) for key in ("mean", "sd", *levels)),
        ]
        for each in fits
    ]
    header = ["family", "ΔAIC", "mean", "sd", *(f"{100 * float(key[1:]):g} %" for key in levels)]
    yield Table(
        labelled(f"Fits to {record['n']:,} measurements, best first, with their tails", record["unit"]),
        header,
        rows,
    )
