"""The comparison of groups in the result of `analyze`: a sentence, a table and a chart."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from epiwerk.core.charts import Series, Spec, time_chart
from epiwerk.core.result import Chart, Column, Finding, Result, View
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import amount, day_text, first_few, listed, percent, shorten
from epiwerk.situation.groups import Group, Groups
from epiwerk.situation.indicators import FALLING, PER_HEAD, RISING, IndicatorSeries
from epiwerk.situation.positivity import trend_of_testing
from epiwerk.situation.present import labels
from epiwerk.situation.present.charts import recent_line
from epiwerk.situation.present.measures import per_head, with_unit
from epiwerk.situation.present.positivity_report import SHARES, latest_shares
from epiwerk.situation.present.season_text import group_alerts
from epiwerk.situation.present.tables import LATEST, latest_table

_MOST_LINES, _NAMED = 6, 4


def with_groups(result: Result, groups: Groups, compared: dict[str, Group]) -> Result:
    """The comparison was asked for, so it follows the opening, and has the main table and chart."""
    found = {label: each.indicators for label, each in compared.items()}
    rows = [
        latest_table(each)
        .slice(each.panel.overall or 0, 1)
        .drop("rank", "total")
        .insert_column(0, pl.Series("group", [label]))
        for label, each in found.items()
    ]
    if tested := any(each.positivity for each in compared.values()):
        rows = [
            row.with_columns(latest_shares(each.indicators, each.positivity, each.row))
            for row, each in zip(rows, compared.values(), strict=True)
        ]
    if any(each.seasons for each in compared.values()):
        rows = [row.hstack(_expected(each)) for row, each in zip(rows, compared.values(), strict=True)]
    table, first = pl.concat(rows), next(iter(found.values()))
    counts = "cases_7d" if "cases_7d" in first.columns and first.panel.period != "month" else "cases"
    level = next((name for name in PER_HEAD if 2 * table[name].count() > table.height), counts)
    time = "date" if first.panel.read.dated else "day"
    end = table.select(pl.max(time)).to_series().to_physical()[0]
    current = pl.col(time).to_physical() >= end - 3 * max(7, first.panel.step)
    table = table.sort(current, level, "group", descending=[True, True, False], nulls_last=True)
    name = labels.level_label(first.panel, level)

    shown = {"group": Column(groups.column, "plain"), time: Column(labels.DATE, "plain")}
    shown |= {counts: LATEST[counts], level: replace(LATEST[level], label=name)}
    shown |= {key: LATEST[key] for key in ("change", "trend", "growth_rate") if table[key].count()}
    shown |= SHARES if tested else {}
    title = message("analyze.by.title", "By {column}", column=groups.column)
    lines = {
        label: found[label] for label in table["group"].head(_MOST_LINES) if level in found[label].columns
    }
    caption = message(
        "analyze.by.highest", "The {shown} highest of {n:,} groups.", shown=len(lines), n=len(found)
    )
    chart = Chart(title, caption if len(lines) < len(found) else "", partial(_chart, lines, level, name))
    present = {label: compared[label] for label in table.filter(current)["group"]}
    today = max([end, *result.tables["latest"][time].to_physical().drop_nulls()])
    answers = [
        joined(
            _answer(table.filter(current), first, groups.column, level, name),
            _behind(present, today, level),
            _testing(present),
        ),
        group_alerts({label: each.seasons for label, each in present.items() if each.seasons}),
    ]
    rest = [_of_leader(finding, groups.leader) for finding in result.findings[1:]]
    return replace(
        result,
        findings=[
            *result.findings[:1],
            *(Finding("answer", text) for text in answers if text),
            *rest,
            *_remarks(groups, result),
        ],
        tables={"groups": table, **result.tables},
        views={"groups": View(title, shown), **result.views},
        charts={"groups": chart, **result.charts},
    )


def _expected(group: Group) -> pl.DataFrame:
    schema = {"expected": pl.Float64, "upper": pl.Float64, "alert": pl.Boolean}
    values = [
        getattr(group.seasons, name)[group.row, -1].item() if group.seasons else None for name in schema
    ]
    return pl.DataFrame([values], schema, orient="row")


def _of_leader(finding: Finding, leader: str | None) -> Finding:
    """After the sentences on all groups, one on the highest alone would be read as being of all."""
    if leader is None or finding.level != "answer":
        return finding
    return Finding(
        "answer", message("analyze.named", "{name}: {text}", name=shorten(leader), text=finding.text)
    )


def _testing(groups: dict[str, Group]) -> str:
    names = [
        label
        for label, each in groups.items()
        if (found := trend_of_testing(each.indicators, each.positivity, each.row)) and not found.hides
    ]
    if not names:
        return ""
    return message(
        "analyze.by.testing",
        "In {names}, the number of tests accounts for most of the change, so the trend may reflect testing.",
        names=first_few(names),
    )


def _with_level(group: str, value: float, indicators: IndicatorSeries, level: str) -> str:
    if level in PER_HEAD:
        text = per_head(value)
    else:
        text = with_unit(value, indicators.panel.quantity) if indicators.panel.is_rate else amount(value)
    return message("analyze.region_and_value", "{name} ({value})", name=shorten(group), value=text)


def _behind(groups: dict[str, Group], today: int, level: str) -> str:
    """A group whose end is missing or looks incomplete has older figures than those it stands beside."""
    dated, later = [], []
    for label, each in groups.items():
        found, last = each.indicators, int(each.indicators.last[each.row])
        if (day := int(found.panel.days[last])) >= today:
            continue
        date = day_text(day, dated=found.panel.read.dated)
        dated.append(message("analyze.region_and_value", "{name} ({value})", name=shorten(label), value=date))
        rest = found.columns[level][each.row, last + 1 :] if level in found.columns else np.empty(0)
        if len(rest := rest[np.isfinite(rest)]):
            later.append(_with_level(label, float(rest[-1]), found, level))
    if not dated:
        return ""
    text = message("analyze.by.behind", "The figures end earlier for {names}.", names=_few(dated))
    if not later:
        return text
    short = message(
        "analyze.by.falls_short",
        "Later values fall short, either because reports are missing or because the fall is real. The latest "
        "are: {names}.",
        names=_few(later),
    )
    return joined(text, short)


def _few(texts: list[str]) -> str:
    return listed(texts) if len(texts) <= _NAMED else first_few(texts, _NAMED)


def _answer(table: pl.DataFrame, first: IndicatorSeries, column: str, level: str, name: str) -> str:
    highest = [
        _with_level(group, value, first, level)
        for group, value in table.filter(pl.col(level) > 0).select("group", level).head(3).iter_rows()
    ]
    values = {"column": column, "level": name, "names": listed(highest) if highest else ""}
    sentences = [
        message("analyze.by.answer", "{level} by {column}: highest in {names}.", **values)
        if highest
        else message("analyze.by.all_zero", "{level} by {column}: no group is above zero.", **values)
    ]
    if len(highest) == table.height:  # nothing is lower than those named
        sentences = [message("analyze.by.all", "{level} by {column}: {names}.", **values)]
    rising, falling = (table.filter(trend=str(trend))["group"].to_list() for trend in (RISING, FALLING))
    if rising:
        sentences.append(
            message("analyze.by.rising", "The trend is rising in {names}.", names=_named(rising))
        )
    if falling:
        sentences.append(
            message("analyze.by.falling", "The trend is falling in {names}.", names=_named(falling))
        )
    if "positivity" in table.columns and table["positivity"].count() > 1:
        tested = table.drop_nulls("positivity").sort("positivity", descending=True, maintain_order=True)
        shares = [
            message("analyze.region_and_value", "{name} ({value})", name=shorten(group), value=percent(share))
            for group, share in tested.select("group", "positivity").head(3).iter_rows()
        ]
        sentences.append(
            message(
                "analyze.by.positivity", "Percent positive, from the highest: {names}.", names=listed(shares)
            )
        )
    return joined(*sentences)


def _remarks(groups: Groups, result: Result) -> list[Finding]:
    """What is doubtful about a group and not about the whole, each kind once."""
    told, remarks = {finding.code for finding in result.findings}, []
    for label, fault in groups.unread.items():
        text = message(
            "analyze.by.unread", "{name} was left out: {text}", name=shorten(label), text=fault.message
        )
        remarks.append(Finding("warning", text))
    if groups.like_others:
        text = message(
            "analyze.by.like_others",
            "The values of {names} could be new counts or a running total. They were read like those of the "
            "other groups (--counts {counts}).",
            names=first_few(groups.like_others),
            counts=groups.read[groups.like_others[0]][0].counts,
        )
        remarks.append(Finding("warning", text))
    for label, (signal, _) in groups.read.items():
        for finding in signal.read.findings:
            if finding.level == "warning" and finding.code not in told:
                told.add(finding.code)
                text = message("analyze.named", "{name}: {text}", name=shorten(label), text=finding.text)
                remarks.append(Finding("warning", text))
    return remarks


def _chart(groups: dict[str, IndicatorSeries], level: str, name: str) -> Spec:
    lines: list[Series] = [
        recent_line(each, each.panel.overall or 0, level, label) for label, each in groups.items()
    ]
    return time_chart(lines, y_title=name, log_switch=True)


def _named(groups: list[str]) -> str:
    return _few([shorten(group) for group in groups])
