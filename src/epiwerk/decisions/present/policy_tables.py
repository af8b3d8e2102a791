"""The tables of a search, and how they read to people."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.model.description import Formula
from epiwerk.core.model.measures import DAYS
from epiwerk.core.result import Column, View
from epiwerk.core.text.messages import joined, message, plural, rewritten
from epiwerk.core.text.phrases import as_typed
from epiwerk.decisions.optimization.choices import Policy
from epiwerk.decisions.optimization.evaluation import (
    PolicyOutcome,
    chance_of_breach,
    mean_if_known,
)
from epiwerk.decisions.optimization.question import Question

_LABELS = {
    "capacity_deaths": message("optimize.figure.capacity_deaths", "capacity deaths"),
    "days_over_capacity": message("optimize.figure.days_over_capacity", "days over capacity"),
    "days_under_measures": message("optimize.figure.days_under_measures", "days under measures"),
    "deaths": message("optimize.figure.deaths", "deaths"),
    "health_cost": message("optimize.figure.health_cost", "cost of lost health"),
    "infections": message("optimize.figure.infections", "infections"),
    "life_years_lost": message("optimize.figure.life_years_lost", "life-years lost"),
    "loss_index": message("optimize.figure.loss_index", "loss index"),
    "measure_cost": message("optimize.figure.measure_cost", "cost of measures"),
    "peak_day": message("optimize.figure.peak_day", "peak day"),
    "peak_incidence_7d": message("optimize.figure.peak_incidence_7d", "peak incidence 7d"),
    "peak_infected": message("optimize.figure.peak_infected", "peak infected"),
    "peak_load": message("optimize.figure.peak_load", "peak load"),
    "projected_deaths": message("optimize.figure.projected_deaths", "deaths after the data"),
    "projected_infections": message("optimize.figure.projected_infections", "infections after the data"),
    "projected_peak_day": message("optimize.figure.projected_peak_day", "peak day after the data"),
    "projected_peak_infected": message("optimize.figure.projected_peak", "peak infected after the data"),
    "total_cost": message("optimize.figure.total_cost", "total cost"),
}
_POLICY = {
    "input": Column(message("optimize.column.choice", "Choice"), "plain"),
    "value": Column(message("optimize.column.chosen", "Chosen"), "plain"),
    "low": Column(message("optimize.column.lowest_allowed", "Lowest allowed"), "plain"),
    "high": Column(message("optimize.column.highest_allowed", "Highest allowed"), "plain"),
}
_CONSTRAINTS = {
    "constraint": Column(message("optimize.column.constraint", "Constraint"), "plain"),
    "value": Column(message("optimize.column.value", "Value")),
    "limit": Column(message("optimize.column.limit", "Limit")),
}
_SCENARIO = {"scenario": Column(message("optimize.column.scenario", "Scenario"), "plain")}
_CHANCE = {
    "chance_of_breach": Column(message("optimize.column.chance_of_breach", "Chance of a breach"), "share")
}
_MEETS_ALL = {"met": Column(message("optimize.column.meets_constraints", "Meets the constraints"), "plain")}
_MET = {"met": Column(message("optimize.column.met", "Met"), "plain")}


def label(formula: Formula) -> str:
    """A single figure in words, and any other expression as it was written."""
    if formula.tree.op == "name" and formula.text.endswith(".days"):
        return message(
            "optimize.figure.days_of", "days under {name}", name=formula.text.removesuffix(".days")
        )
    if not _is_single(formula):
        return formula.text
    if formula.text in _LABELS:
        return _LABELS[formula.text]
    kind, _, flow = (words := formula.text.replace("_", " ")).partition(" ")
    return message("optimize.figure.total_of_flow", "total {flow}", flow=flow) if kind == "total" else words


def heading(formula: Formula) -> str:
    """The label at the start of a title."""
    return (
        formula.text
        if (words := label(formula)) == formula.text and not _is_single(formula)
        else rewritten(words, _upper_first)
    )


def constraint_in_words(question: Question, text: str) -> str:
    """A limit on one figure in words, and any other constraint as it was written."""
    first, *more = (each for each in question.constraints if each.text == text)
    name = first.quantity.value if first.quantity.op == "name" else ""
    if more or first.limit.op != "const" or first.sign != 1 or first.strict:
        return as_typed(text)
    if name.removesuffix(".days") in (each.name for each in question.spec.measures):
        figure = message("optimize.figure.days_of", "days under {name}", name=name.removesuffix(".days"))
    elif (figure := _LABELS.get(name, "")) == "":
        return as_typed(text)
    limit = first.limit.value
    return message("optimize.at_most", "“{figure}: at most {limit:,.10g}”", figure=figure, limit=limit)


def _is_single(formula: Formula) -> bool:
    return formula.tree.op == "name" and not formula.text.startswith("final_") and "." not in formula.text


def _upper_first(text: str) -> str:
    return text[:1].upper() + text[1:]


def policy_table(question: Question, policy: Policy) -> pl.DataFrame:
    choices = question.choices
    values = choices.values(policy.point[None])
    rows = [(n, values[n][0], c.low, c.high) for n, c in zip(choices.names, choices.columns, strict=True)]
    for flow, ranks in policy.orders.items():
        for place, ages in enumerate(ranks, start=1):
            rows += [(f"priority.{flow}.{age}", place, 1, len(ranks)) for age in ages]
    return pl.DataFrame(rows, {"input": str, "value": float, "low": float, "high": float}, orient="row")


def objective_table(question: Question, outcome: PolicyOutcome) -> pl.DataFrame:
    formulas = {"objective": question.objective, **_axes(question)}
    chance = partial(chance_of_breach, question.constraints)
    rows = [
        (name, *(mean_if_known(formula.tree, figures) for formula in formulas.values()), chance(figures))
        for name, figures in outcome.scenarios.items()
    ]
    return _with_met(question, rows, "scenario", *formulas)


def constraints_table(question: Question, outcome: PolicyOutcome) -> pl.DataFrame:
    mean = partial(mean_if_known, figures=outcome.checked)
    rows = [
        (c.text, mean(c.quantity), mean(c.limit), chance_of_breach([c], outcome.checked))
        for c in question.constraints
    ]
    return _with_met(question, rows, "constraint", "value", "limit")


def _with_met(question: Question, rows: Sequence[tuple[Any, ...]], key: str, *numbers: str) -> pl.DataFrame:
    schema = {key: str} | dict.fromkeys([*numbers, "chance_of_breach"], float)
    met = pl.col("chance_of_breach") <= (question.risk if question.uncertain else 0)
    return pl.DataFrame(rows, schema, orient="row").with_columns(met=met)


def _axes(question: Question) -> dict[str, Formula]:
    return dict(zip(("cost", "loss"), question.front or (), strict=False))


def front_table(question: Question, points: Floats, pairs: Floats) -> pl.DataFrame:
    values = question.choices.values(points)
    columns = {f"input.{n}" if n in ("cost", "loss") else n: column for n, column in values.items()}
    return pl.DataFrame({"cost": pairs[:, 0], "loss": pairs[:, 1], **columns})


def search_views(question: Question, tables: Mapping[str, pl.DataFrame]) -> dict[str, View]:
    def column(formula: Formula) -> Column:
        return Column(heading(formula), "share" if formula.text == "loss_index" else "number")

    typed = {each.text: constraint_in_words(question, each.text) for each in question.constraints}
    constraints = _CONSTRAINTS | {"constraint": replace(_CONSTRAINTS["constraint"], words=typed)}
    met, means = _CHANCE if question.uncertain else _MEETS_ALL, _on_means(question)
    beside = {name: column(f) for name, f in _axes(question).items() if f.tree is not question.objective.tree}
    dated = bool(question.study.start) and any(c.measure and c.part in DAYS for c in question.choices.numbers)
    views = {
        "policy": View(
            message("optimize.table.policy", "The chosen policy"),
            _POLICY,
            joined(
                message("optimize.table.policy.priority", "In an order of priority, 1 is served first.")
                if question.choices.orders
                else "",
                message("optimize.table.policy.day_zero", "Day 0 is {date}.", date=question.study.start)
                if dated
                else "",
            ),
        ),
        "objective": View(
            message("optimize.table.objective", "Beside the file's scenarios"),
            _SCENARIO
            | {"objective": column(question.objective)}
            | beside
            | (met if question.constraints else {}),
            means,
            brief=True,
        ),
        "constraints": View(
            message("optimize.table.constraints", "Constraints"),
            constraints | (_CHANCE if question.uncertain else _MET),
            means,
        ),
    }
    return {name: view for name, view in views.items() if tables[name].height}


def _on_means(question: Question) -> str:
    if question.fresh:
        return plural(
            "optimize.table.means_of_fresh_runs",
            "Means of {n:,} fresh run.",
            "Means of {n:,} fresh runs.",
            len(question.fresh),
        )
    if question.uncertain:
        return message("optimize.table.means_of_runs", "Means of {n:,} runs.", n=len(question.runs))
    return ""
