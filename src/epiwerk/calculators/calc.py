"""Answer a question that needs no simulation."""

import math

from epiwerk.calculators import labels
from epiwerk.calculators.brief import calc_brief
from epiwerk.calculators.inputs import read_cases
from epiwerk.calculators.options import CALC
from epiwerk.calculators.present import case_name, merged_findings
from epiwerk.calculators.topic import STRATA_OPTIONS
from epiwerk.calculators.topics import TOPICS
from epiwerk.core.errors import InputError, suggest
from epiwerk.core.options import implements
from epiwerk.core.result import Column, Finding, Provenance, Result, View
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten

_MOST_DRAWN = 8


@implements(CALC)
def calc(topic: str, *, language: str | None = None, **options: object) -> Result:
    """Work out the closed forms of a `topic`, as in `calc("sir", beta=0.3, gamma=0.1)`.

    Each option takes a number or several, and the table `summary` has a row for every combination.
    """
    import polars as pl

    if topic not in TOPICS:
        raise InputError(
            message("calc.unknown_topic", "There is no topic '{topic}'.", topic=shorten(str(topic))),
            suggest(str(topic), TOPICS, nouns.TOPICS),
        )
    chosen = TOPICS[topic]
    given = {name: value for name, value in options.items() if value is not None}
    if chosen.by_stratum and given.keys() & set(STRATA_OPTIONS):
        return chosen.by_stratum(given)
    cases = read_cases(chosen.options, given)
    if not cases[0]:
        raise InputError(
            message("calc.no_inputs", "There is nothing to calculate from."),
            message(
                "calc.no_inputs.remedy",
                "Try: epiwerk calc {topic} {example}",
                topic=topic,
                example=chosen.example,
            ),
        )
    values = {name: list(dict.fromkeys(case[name] for case in cases)) for name in cases[0]}
    varied = {option.name: option.label for option in chosen.options if len(values.get(option.name, ())) > 1}
    rows, findings = {}, {}
    for case in cases:
        name, row = case_name(case, varied, values), chosen.calculate(case)
        rows[name] = {key: None if v is None or math.isnan(v) else v for key, v in (case | row).items()}
        findings[name] = chosen.describe(case, row)
    notes = [chosen.assumptions]
    if len(rows) > _MOST_DRAWN:
        notes.append(
            message(
                "calc.first_cases_drawn",
                "The charts show the first {most} of {count} cases.",
                most=_MOST_DRAWN,
                count=len(rows),
            )
        )
    inputs = {option.name: Column(option.label) for option in chosen.options if option.name in values}
    columns = {key: chosen.columns.get(key) or inputs[key] for key in (*varied, *chosen.columns, *inputs)}
    table = pl.DataFrame({n: pl.Series([r.get(n) for r in rows.values()], dtype=pl.Float64) for n in columns})
    return Result(
        title=chosen.title,
        tables={"summary": table},
        findings=[*merged_findings(findings), *(Finding("note", text) for text in notes)],
        charts=chosen.charts(dict(list(rows.items())[:_MOST_DRAWN])),
        views={"summary": View(labels.RESULTS, columns)},
        provenance=Provenance(),
        brief=calc_brief(
            chosen.name, table, columns, list(rows), [n for n, v in values.items() if v != [None]]
        ),
    )
