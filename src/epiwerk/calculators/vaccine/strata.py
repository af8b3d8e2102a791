"""`calc vaccine` by stratum: a row for each, and what becomes of them when they are pooled."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from epiwerk.calculators import labels
from epiwerk.calculators.inputs import Case, option_named, read_cases, refusal
from epiwerk.calculators.present import percentage, under_name, with_aside
from epiwerk.calculators.topic import STRATA_OPTIONS, CaseRow, Topic
from epiwerk.calculators.vaccine import formulas
from epiwerk.calculators.vaccine.evidence import NO_ODDS_RATIO, ODDS_RATIO, Evidence, evidence_of, figures
from epiwerk.calculators.vaccine.files import MOST_STRATA, Stratum, strata_in
from epiwerk.core.charts import Series, Spec, time_chart
from epiwerk.core.errors import InputError
from epiwerk.core.reading import DataOptions, named_total, read_sheet
from epiwerk.core.result import Chart, Column, Finding, Log, Provenance, Result, View, cell_words
from epiwerk.core.text.messages import code_of, joined, message, plural
from epiwerk.core.text.phrases import interval_95, quoted_list, shorten

_MOST_TOLD = 6
_MOST_WITH_INTERVALS = 3
_MOST_DRAWN = 8
_MISLEADING = 0.05  # of efficacy, between the pooled and the adjusted
_UNLIKE = 0.1  # of efficacy, between two strata
_READING = ("sheet", "where", "decimal", "encoding")
_ONE_EACH = message("calc.strata.one_value_each", "Give one number or column for each input.")
_STRATA_DIFFER = message(
    "calc.strata.differ",
    "But the strata differ by more than chance explains, so that is only an average: report each of them.",
)


def by_stratum(topic: Topic, given: Mapping[str, Any]) -> Result:
    log, options = Log(), DataOptions.of(**{name: given.get(name) for name in _READING})
    inputs = {
        option_named(topic.options, name).name: _items(value)
        for name, value in given.items()
        if name not in STRATA_OPTIONS
    }
    digests: dict[str, str] = {}
    if "file" in given:
        for name in ["strata"] * ("strata" in given) + [n for n, items in inputs.items() if len(items) != 1]:
            raise refusal(
                name,
                message("calc.strata.rows_are_strata", "With a file, its rows are the strata."),
                _ONE_EACH,
            )
        single = {name: items[0] for name, items in inputs.items()}
        strata, digests = read_sheet(
            given["file"], options, lambda t: (strata_in(t, single, log), {t.source: t.digest})
        )
    elif stray := [name for name in _READING if name in given]:
        raise refusal(
            stray[0],
            message("calc.strata.no_file", "This is for reading a file."),
            message("calc.strata.no_file.remedy", "Give one, or leave it out."),
        )
    else:
        strata = _from_lists([str(name) for name in _parts(_items(given["strata"]))], inputs)

    rows, evidence = zip(*(_row(topic, stratum) for stratum in strata), strict=True)
    findings = _findings(rows)
    table = list(rows)
    for group in dict.fromkeys(stratum.group for stratum in strata):
        own = [(row, each) for row, each in zip(rows, evidence, strict=True) if row["group"] == group]
        added, said = _pooling([row for row, _ in own], [each for _, each in own])
        table += [_clean(row | {"group": group}) for row in added]
        findings += said
    names = cell_words(row["stratum"] for row in table if code_of(row["stratum"]))
    columns = {
        "date": Column(message("calc.column.date", "Date")),
        "stratum": Column(message("calc.column.stratum", "Stratum"), words=names),
        "group": Column(message("calc.column.group", "Group")),
        **topic.columns,
    }
    columns |= {
        o.name: Column(o.label, spare=True)
        for o in topic.options
        if o.name in rows[0] and o.name not in columns
    }
    types = {"date": pl.Date, "stratum": pl.String, "group": pl.String}
    frame = pl.DataFrame([pl.Series(n, [r.get(n) for r in table], types.get(n, pl.Float64)) for n in columns])
    return Result(
        title=topic.title,
        tables={"summary": frame},
        findings=[*dict.fromkeys(findings), *log.findings, Finding("note", topic.assumptions)],
        charts=_charts(topic, rows, frame),
        views={"summary": View(labels.RESULTS, {n: c for n, c in columns.items() if frame[n].count()})},
        provenance=Provenance(digests=digests),
    )


def _items(value: Any) -> list[str | float]:
    """Floats stay numbers: only as text could 1.125 be read in two ways."""
    several = hasattr(value, "__len__") and not isinstance(value, str)
    return [x if isinstance(x, float) else str(x).strip() for x in (value if several else [value])]


def _parts(items: list[str | float]) -> list[str | float]:
    if len(items) == 1 and isinstance(items[0], str):
        return [part.strip() for part in items[0].split(",")]
    return items


def _from_lists(names: list[str], inputs: Mapping[str, list[str | float]]) -> list[Stratum]:
    """The first value of each option belongs to the first stratum; a single value holds for all."""
    if not 0 < len(names) <= MOST_STRATA or not all(names) or len(set(names)) < len(names):
        raise refusal(
            "strata",
            message("calc.strata.names", "Each stratum needs a name of its own."),
            message("calc.strata.names.remedy", "Write them as in young,old."),
        )
    values = {name: _parts(items) for name, items in inputs.items()}
    for name, items in values.items():
        if len(items) not in (1, len(names)):
            problem = plural(
                "calc.strata.value_count",
                "There are {values} values for {n} stratum.",
                "There are {values} values for {n} strata.",
                len(names),
                values=len(items),
            )
            raise refusal(
                name,
                problem,
                message(
                    "calc.strata.value_count.remedy",
                    "Give one for each or one for all, with no commas within numbers.",
                ),
            )
    return [
        Stratum(name, {option: items[index % len(items)] for option, items in values.items()})
        for index, name in enumerate(names)
    ]


def _row(topic: Topic, stratum: Stratum) -> tuple[CaseRow, Evidence | None]:
    try:
        case, *others = read_cases(topic.options, stratum.options)
        if others:
            raise InputError(
                message("calc.strata.several_values", "An option has several values."), _ONE_EACH
            )
        evidence = evidence_of(case)
        row = case | figures(case, evidence)
    except InputError as fault:
        place = replace(stratum.place, key=fault.place.key)
        raise InputError(under_name(shorten(stratum.name), fault.message), fault.remedy, place) from None
    return _clean({"date": stratum.date, "stratum": stratum.name, "group": stratum.group, **row}), evidence


def _clean(row: CaseRow) -> CaseRow:
    return {name: None if isinstance(x, float) and math.isnan(x) else x for name, x in row.items()}


def _name(row: CaseRow) -> str:
    return joined(*(shorten(row[key]) for key in ("stratum", "group") if row[key]), by=", ")


def _latest(rows: Sequence[CaseRow]) -> list[CaseRow]:
    last = max((row["date"] for row in rows if row["date"]), default=None)
    return [row for row in rows if row["date"] == last]


def _efficacies(rows: Sequence[CaseRow]) -> str:
    """Of one period: each of a few, or else the lowest and the highest."""

    def told(row: CaseRow) -> str:
        aside = _name(row)
        if len(rows) <= _MOST_WITH_INTERVALS and row.get("low") is not None:
            aside = joined(aside, interval_95(percentage(row["low"]), percentage(row["high"])), by="; ")
        return with_aside(percentage(row["efficacy"]), aside)

    date = rows[0]["date"]
    if len(rows) <= _MOST_TOLD:
        each = joined(*map(told, rows), by=", ")
        if date:
            return message(
                "calc.strata.latest_efficacies",
                "The efficacy in the period to {date} is {each}.",
                date=date,
                each=each,
            )
        return message("calc.strata.efficacies", "The efficacy is {each}.", each=each)
    low, high = (told(pick(rows, key=lambda row: row["efficacy"])) for pick in (min, max))
    if date:
        return message(
            "calc.strata.latest_efficacy_range",
            "The efficacy in the period to {date} runs from {low} to {high}.",
            date=date,
            low=low,
            high=high,
        )
    return message(
        "calc.strata.efficacy_range", "The efficacy runs from {low} to {high}.", low=low, high=high
    )


def _findings(rows: Sequence[CaseRow]) -> list[Finding]:
    findings = []
    if known := _latest([row for row in rows if row["efficacy"] is not None]):
        findings.append(Finding("answer", _efficacies(known)))
    if "vaccinated_controls" in rows[0]:
        findings.append(Finding("note", ODDS_RATIO))
        if empty := [row for row in rows if row["efficacy"] is None]:
            text = message(
                "calc.strata.no_odds_ratio",
                "There is none for {names}.",
                names=quoted_list(list(dict.fromkeys(map(_name, empty)))),
            )
            findings.append(Finding("warning", joined(NO_ODDS_RATIO, text)))
    elif empty := [row for row in rows if row["efficacy"] is None]:
        text = plural(
            "calc.strata.efficacy_unknown",
            "With no case among the unvaccinated, {n:,} row cannot give an efficacy.",
            "With no case among the unvaccinated, {n:,} rows cannot give an efficacy.",
            len(empty),
        )
        findings.append(Finding("warning", text))
    if perfect := [
        _name(row)
        for row in rows
        if row["efficacy"] == 1 and "low" not in row and "vaccinated_incidence" in row
    ]:
        names = quoted_list(list(dict.fromkeys(perfect)))
        text = message(
            "calc.strata.perfect_efficacy",
            "An efficacy of 100% may rest on few people, which incidences do not show: {names}.",
            names=names,
        )
        findings.append(Finding("warning", text))
    if any((row.get("coverage_needed") or 0) > 1 for row in rows):
        findings.append(
            Finding(
                "warning",
                message(
                    "calc.strata.not_enough",
                    "Where the coverage needed is over 100%, this vaccine alone is not enough.",
                ),
            )
        )
    return findings


def _pooling(rows: list[CaseRow], evidence: list[Evidence | None]) -> tuple[list[CaseRow], list[Finding]]:
    """The rows `adjusted` (for the strata) and `pooled` (crude), if the inputs give the strata weights."""
    known = [each for each in evidence if each]
    if len(known) < 2:
        return [], []
    names = list(dict.fromkeys(row["stratum"] for row in rows))
    total = named_total([part for name in names for part in name.split(", ")], "age")
    if total and not all(total in name.split(", ") for name in names):
        text = message(
            "calc.strata.total_among_strata",
            "Nothing is pooled, since '{name}' seems to hold other strata.",
            name=shorten(total),
        )
        return [], [Finding("note", text)]
    if not known[0].weighed:
        return [], [
            Finding(
                "note",
                message(
                    "calc.strata.no_weights",
                    "Pooling the strata would take their cases or the sizes of their groups.",
                ),
            )
        ]
    groups, first = [each.groups for each in known], known[0]
    common, low, high = (
        formulas.adjusted_odds(groups) if first.controls else formulas.adjusted(groups, people=first.people)
    )
    if math.isnan(common):
        return [], []
    added: list[CaseRow] = [{"stratum": message("calc.strata.adjusted", "adjusted"), "efficacy": common}]
    added[0] |= {"low": low, "high": high} if first.counted else {}
    text = (
        message(
            "calc.strata.adjusted_efficacy_interval",
            "Comparing like with like, the efficacy over all strata is {efficacy} (95% interval {low} to "
            "{high}).",
            efficacy=percentage(common),
            low=percentage(low),
            high=percentage(high),
        )
        if first.counted and not math.isnan(low)
        else message(
            "calc.strata.adjusted_efficacy",
            "Comparing like with like, the efficacy over all strata is {efficacy}.",
            efficacy=percentage(common),
        )
    )
    each = [row["efficacy"] for row in rows if row["efficacy"] is not None]
    if first.counted and max(each) - min(each) > _UNLIKE:
        p = formulas.homogeneity(groups, people=first.people, controls=first.controls)
        text = joined(text, _STRATA_DIFFER if p < 0.05 else "")
    findings = [Finding("answer", text)]
    if not first.sized:
        return added, [
            *findings,
            Finding(
                "note",
                message(
                    "calc.strata.add_population", "To see what plain pooling would give, add --population."
                ),
            ),
        ]
    whole = formulas.pooled(groups)
    covered = (
        Case(coverage=whole.vaccinated / whole.size)
        if "coverage" in rows[0] and not first.controls
        else Case()
    )
    added.append(
        {
            "stratum": message("calc.strata.pooled", "pooled"),
            **covered,
            **figures(covered, replace(first, groups=whole)),
        }
    )
    outside = not min(each) - 0.01 <= whole.efficacy <= max(each) + 0.01
    # Unlike efficacies alone also part the crude figure from the adjusted one, by their weights.
    confounded = not abs(whole.efficacy - formulas.standardised(groups)) <= 0.01
    if outside or (confounded and abs(whole.efficacy - common) > _MISLEADING):
        findings.append(Finding("warning", _paradox(whole.efficacy, common, each)))
    return added, findings


def _paradox(pooled: float, adjusted: float, each: Sequence[float]) -> str:
    low, high = percentage(min(each)), percentage(max(each))
    span = low if low == high else message("calc.strata.span", "{low} to {high}", low=low, high=high)
    return joined(
        message(
            "calc.strata.pooling_reverses",
            "Pooling reverses the result: added up, the strata give {pooled}, but {span} one by one.",
            pooled=percentage(pooled),
            span=span,
        )
        if pooled * adjusted < 0
        else message(
            "calc.strata.pooling_misleads",
            "Pooling misleads: added up, the strata give {pooled}, but {span} one by one.",
            pooled=percentage(pooled),
            span=span,
        ),
        message(
            "calc.strata.simpsons_paradox",
            "They differ in both coverage and risk (Simpson's paradox). Report them or the adjusted figure.",
        ),
    )


def _charts(topic: Topic, rows: Sequence[CaseRow], frame: pl.DataFrame) -> dict[str, Chart]:
    charts = topic.charts({_name(row): row for row in _latest(rows)[:_MOST_DRAWN]})
    if frame["date"].drop_nulls().n_unique() > 1 and frame["efficacy"].count():
        caption = message(
            "calc.chart.efficacy.caption",
            "Against the unvaccinated of the same stratum and period, for up to {most} series.",
            most=_MOST_DRAWN,
        )
        return {
            "efficacy": Chart(
                message("calc.chart.efficacy", "Efficacy over time"),
                caption,
                partial(_over_time, rows, frame),
            )
        } | charts
    return charts


def _over_time(rows: Sequence[CaseRow], frame: pl.DataFrame) -> Spec:
    names = {(row["stratum"], row["group"]): _name(row) for row in rows}
    parts = frame.drop_nulls("date").partition_by("stratum", "group")[:_MOST_DRAWN]
    curves = [
        Series(names[part["stratum"][0], part["group"][0]], part.sort("date"), "date", "efficacy")
        for part in parts
    ]
    return time_chart(curves, y_title=labels.EFFICACY, y_share=True)
