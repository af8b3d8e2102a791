"""A policy in words."""

import datetime as dt
import math
from functools import reduce

from epiwerk.core.model.description import Formula, Measure
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import listed, numeral, percent, when
from epiwerk.decisions.optimization.choices import Choice, Policy, Ranks
from epiwerk.decisions.optimization.question import Question
from epiwerk.scenarios.analyses.contacts import scales_contacts


def described(question: Question, policy: Policy) -> str:
    """What each measure does, the other numbers, and the orders of priority."""
    values = {name: float(v[0]) for name, v in question.choices.values(policy.point[None]).items()}
    groups: dict[str, list[str]] = {}
    for choice in question.choices.numbers:
        clause = _clause(choice, [values[name] for name in choice.names], question)
        groups.setdefault(choice.measure.name if choice.measure else "", []).append(clause)
    parts = [_of_action(question, name, listed(clauses)) for name, clauses in groups.items()]
    return joined(*parts, *(_order(flow, ranks) for flow, ranks in policy.orders.items()), by="; ")


def given_strength(question: Question) -> str:
    """What the measures do whose days alone were chosen, since a day means nothing without that."""
    choices = question.choices.numbers
    timed = {c.measure.name for c in choices if c.measure}
    timed -= {c.measure.name for c in choices if c.measure and c.part in ("multiply", "set")}
    parts = []
    for measure in question.spec.measures:
        amount = measure.amounts[measure.action]
        everywhere = not measure.only and not measure.levels
        if measure.name in timed and everywhere and isinstance(amount, Formula) and amount.tree.op == "const":
            clause = _strength(question, measure.parameter, measure.action, float(amount.tree.value))
            parts.append(_of_action(question, measure.name, clause))
    if not parts:
        return ""
    return message("optimize.policy.given", "As in the scenario, {measures}.", measures=listed(parts))


def _of_action(question: Question, name: str, clauses: str) -> str:
    """Where a scenario has the same name, the sentence says that it means the measure or the event."""
    if not name:
        return clauses
    if name not in question.study.specs:
        return message("optimize.policy.measure", "“{name}” {clauses}", name=name, clauses=clauses)
    if any(isinstance(c.measure, Measure) and c.measure.name == name for c in question.choices.numbers):
        return message(
            "optimize.policy.measure_named", "the measure “{name}” {clauses}", name=name, clauses=clauses
        )
    return message("optimize.policy.event_named", "the event “{name}” {clauses}", name=name, clauses=clauses)


def _clause(choice: Choice, values: list[float], question: Question) -> str:
    """For a measure, what follows its name. Several such clauses share that name as their subject."""
    number, start = values[0], question.study.start
    value = _schedule(values) if choice.days else numeral(f"{number:,.10g}")
    if not choice.measure:
        return message("optimize.policy.value", "{name} is {value}", name=choice.name, value=value)
    name = choice.measure.parameter if isinstance(choice.measure, Measure) else ""
    match choice.part:
        case "day" if "every" not in choice.measure.amounts:
            return message("optimize.policy.on_day", "takes place on {day}", day=_day(number, start))
        case "share":
            return message("optimize.policy.share", "moves a share of {value}", value=value)
        case "number":
            return message("optimize.policy.number", "moves {value} people", value=value)
        case "every":
            return plural(
                "optimize.policy.every",
                "has a period of {n:,.10g} day",
                "has a period of {n:,.10g} days",
                number,
            )
        case "times":
            return plural(
                "optimize.policy.times",
                "takes place at most {n:,.10g} time",
                "takes place at most {n:,.10g} times",
                number,
            )
        case "min_days" if not name:
            return plural(
                "optimize.policy.pause",
                "pauses for at least {n:,.10g} day",
                "pauses for at least {n:,.10g} days",
                number,
            )
        case "from" | "day":
            return message("optimize.policy.from", "starts on {day}", day=_day(number, start))
        case "until":
            return message("optimize.policy.until", "ends on {day}", day=_day(number, start))
        case "length":
            return plural("optimize.policy.length", "lasts {n:,.10g} day", "lasts {n:,.10g} days", number)
        case "min_days":
            return plural(
                "optimize.policy.min_days",
                "lasts at least {n:,.10g} day",
                "lasts at least {n:,.10g} days",
                number,
            )
        case "ramp":
            return plural(
                "optimize.policy.ramp",
                "builds up over {n:,.10g} day",
                "builds up over {n:,.10g} days",
                number,
            )
    return _strength(question, name, choice.part, number, value if choice.days else "")


def _strength(question: Question, name: str, action: str, number: float, schedule: str = "") -> str:
    model, parameters = question.study.model, question.spec.parameters
    value = schedule or numeral(f"{number:,.10g}")
    if action != "multiply":
        return message("optimize.policy.set", "sets {name} to {value}", name=name, value=value)
    if not schedule and number < 1 and scales_contacts(model, parameters, name):
        cut = percent(round(1 - number, 12), 4)
        return message("optimize.policy.fewer_contacts", "cuts contacts by {share}", share=cut)
    return message("optimize.policy.multiply", "multiplies {name} by {value}", name=name, value=value)


def _schedule(values: list[float]) -> str:
    return plural(
        "optimize.policy.schedule",
        "{low:,.10g} to {high:,.10g} on a schedule of {n} piece",
        "{low:,.10g} to {high:,.10g} on a schedule of {n} pieces",
        len(values),
        low=min(values),
        high=max(values),
    )


def _day(day: float, start: dt.date | None) -> str:
    if start and 0 <= day < 1e5:
        return message(
            "optimize.policy.dated_day",
            "day {day:,.10g} ({date})",
            day=day,
            date=when(start, math.floor(day)),
        )
    return message("optimize.policy.day", "day {day:,.10g}", day=day)


def _order(flow: str, ranks: Ranks) -> str:
    order = joined(*(reduce(_together, ages) for ages in ranks), by=", ")
    return message("optimize.policy.order", "{flow} in the order {groups}", flow=flow, groups=order)


def _together(first: str, second: str) -> str:
    return message("optimize.policy.same_rank", "{first} with {second}", first=first, second=second)
