"""Which inputs set each scenario apart from the reference, so that no effect is put down to the wrong one."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from epiwerk.core.model.description import Formula, Parameter, ScenarioSpec, Schedule, Study, Transfer
from epiwerk.core.result import Column, Finding, View, cell_words
from epiwerk.core.text.messages import Text, joined, message, plural
from epiwerk.core.text.phrases import as_typed, first_few, listed, quoted, shorten
from epiwerk.scenarios.analyses.identity import structure_of
from epiwerk.scenarios.present.measures import measure_effect
from epiwerk.scenarios.present.supplement import Supplement, as_subject
from epiwerk.scenarios.present.tables import text_columns

_MOST_SCENARIOS = 8  # that get a sentence
_MOST_INPUTS = 5  # in one sentence
_NONE = message("run.inputs.none", "none")


@dataclass(frozen=True)
class _Input:
    identity: Hashable
    written: str
    phrase: str  # in a sentence


def written(value: Parameter) -> str:
    """An input in a few words."""
    if isinstance(value, Schedule):
        return plural(
            "check.schedule",
            "{n:,} point, {between}",
            "{n:,} points, {between}",
            len(value.days),
            between=value.between,
        )
    return as_typed(value.text) if isinstance(value, Formula) else str(value)


def _keys(event: Transfer) -> Iterator[tuple[str, str]]:
    """How many it moves, when and where, since events of one name may differ in any of these."""
    yield from ((part, written(value)) for part, value in (*event.amounts.items(), *event.sets.items()))
    if event.trigger:
        yield "when", as_typed(event.trigger.when.text)
    chosen = {"ages": event.only.ages, "regions": event.only.regions} if event.only else {}
    for part, names in (chosen | {"levels": tuple(event.levels)}).items():
        if names:
            yield part, shorten(" + ".join(names))
    if event.each_region:
        yield "each_region", "true"


def _inputs(spec: ScenarioSpec, ambiguous: Collection[str]) -> dict[str, _Input]:
    found = {}
    for name, value in {**spec.parameters, **{f"initial.{n}": v for n, v in spec.initial.items()}}.items():
        short = isinstance(value, Formula) and len(value.text) <= 20
        phrase = joined(name, written(value), by=" = ") if short else name
        found[name] = _Input(structure_of(value, keys=False), written(value), phrase)
    for measure in spec.measures:
        effect = joined(measure.parameter, measure_effect(measure))
        times = [
            joined(part, written(v), by=" = ")
            for part, v in measure.amounts.items()
            if part not in (measure.action, "ramp")
        ]
        times += [joined("when", as_typed(measure.trigger.when.text), by=" = ")] if measure.trigger else []
        phrase = message(
            "run.inputs.measure", "the measure {name} ({effect})", name=quoted(measure.name), effect=effect
        )
        found[f"measures.{measure.name}"] = _Input(
            structure_of(measure, keys=False), joined(effect, *times, by=", "), phrase
        )
    for event in spec.events:
        amounts = joined(*(joined(key, value, by=" = ") for key, value in _keys(event)), by=", ")
        phrase = message("run.inputs.event", "the event {name}", name=quoted(event.name))
        if event.name in ambiguous:
            phrase = message("run.with_details", "{text} ({details})", text=phrase, details=amounts)
        found[f"events.{event.name}"] = _Input(structure_of(event, keys=False), amounts, phrase)
    for flow, ranks in spec.priority.items():
        order = shorten(" > ".join(", ".join(ages) for ages in ranks))
        found[f"priority.{flow}"] = _Input(structure_of(ranks), order, f"priority.{flow}")
    return found


def _differences(
    own: Mapping[str, _Input], reference: Mapping[str, _Input]
) -> Iterator[tuple[str, str, str, str]]:
    """Each as the input's name, its two values, and its phrase."""
    for name in {**own, **reference}:
        new, old = own.get(name), reference.get(name)
        if not new:
            yield (
                name,
                reference[name].written,
                _NONE,
                message("run.inputs.without", "the lack of {input}", input=reference[name].phrase),
            )
        elif not old or new.identity != old.identity:
            yield name, old.written if old else _NONE, new.written, new.phrase


def input_supplement(study: Study) -> Supplement:
    reference, *others = study.specs.values()
    forms = {(e.name, structure_of(e, keys=False)) for spec in study.specs.values() for e in spec.events}
    ambiguous = [name for name, count in Counter(name for name, _ in forms).items() if count > 1]
    base = _inputs(reference, ambiguous)
    found = {spec.name: list(_differences(_inputs(spec, ambiguous), base)) for spec in others}
    rows = [(name, *row[:3]) for name, own in found.items() for row in own]
    sentences = [
        message(
            "run.inputs.differs",
            "{name} differs from the reference in {inputs}.",
            name=as_subject(study, name),
            inputs=listed(phrases) if len(phrases) <= _MOST_INPUTS else first_few(phrases, _MOST_INPUTS),
        )
        if (phrases := [row[3] for row in own])
        else message(
            "run.inputs.same", "{name} has the same inputs as the reference.", name=as_subject(study, name)
        )
        for name, own in found.items()
    ]
    if len(sentences) > _MOST_SCENARIOS:
        sentences = [
            message(
                "run.inputs.see_table",
                "The table 'differences' lists the inputs in which the scenarios differ.",
            )
        ]
    words = cell_words(cell for row in rows for cell in row if isinstance(cell, Text))
    columns = text_columns(input=message("run.column.input", "Input")) | {
        "reference": Column(message("run.column.in_reference", "In the reference"), "plain", words=words),
        "value": Column(message("run.column.in_scenario", "In this scenario"), "plain", words=words),
    }
    return Supplement(
        tables={"differences": pl.DataFrame(rows, schema=dict.fromkeys(columns, str), orient="row")},
        views={"differences": View(message("run.view.differences", "Inputs that differ"), columns)}
        if rows
        else {},
        findings=[Finding("note", joined(*sentences))],
        place="last",
    )
