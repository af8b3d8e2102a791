"""Percent positive in the result of `analyze`: a sentence, a table and a chart."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from epiwerk.core.charts import Series, time_chart
from epiwerk.core.result import Chart, Column, Finding, Result, View
from epiwerk.core.stats.windows import WEEK
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import amount, percent
from epiwerk.situation.indicators import IndicatorSeries
from epiwerk.situation.positivity import Positivity, trend_of_testing
from epiwerk.situation.present import labels

TITLE = message("analyze.positivity.title", "Percent positive")
SHARES = {
    "positivity": Column(TITLE, "share"),
    "positivity_low": Column(message("analyze.column.low", "Low"), "share"),
    "positivity_high": Column(message("analyze.column.high", "High"), "share"),
}
_CHARTED = {"day": 182, "week": 104, "month": 60}


def latest_shares(indicators: IndicatorSeries, found: Positivity | None, row: int) -> list[pl.Series]:
    last = int(indicators.last[row])
    at = (row, slice(last, last + 1))
    if found:
        found = replace(found, tests=found.tests[at], positive=found.positive[at])
    values = (found.share, *found.interval) if found else np.full((3, 1), np.nan)
    return [pl.Series(name, each, nan_to_null=True) for name, each in zip(SHARES, values, strict=True)]


def with_positivity(result: Result, indicators: IndicatorSeries, found: Positivity | None) -> Result:
    if found is None:
        return result
    panel = indicators.panel
    rows, periods = np.nonzero(found.tests > 0)
    found_at = replace(found, tests=found.tests[rows, periods], positive=found.positive[rows, periods])
    columns = {"tests": found_at.tests, "positive": found_at.positive}
    columns |= dict(zip(SHARES, (found_at.share, *found_at.interval), strict=True))
    table = pl.DataFrame(panel.times(periods) | {"region": pl.Series(panel.regions).gather(rows)} | columns)
    time = "date" if panel.read.dated else "day"
    shown = {"region": Column(labels.REGION, "plain")} if len(panel.regions) > 1 else {}
    shown |= {
        time: Column(labels.DATE, "plain"),
        "tests": Column(message("analyze.positivity.tests", "Tests"), "count"),
        "positive": Column(message("analyze.positivity.positive", "Positive"), "count"),
        **SHARES,
    }
    caption = message(
        "analyze.positivity.caption",
        "Percent positive is of the tests in {source}. Its exact 95% confidence interval allows for chance, "
        "not for changes in who is tested.",
        source=found.source,
    )
    if panel.period == "day":
        caption = joined(caption, message("analyze.positivity.of_7_days", "Each value is that of 7 days."))
    findings = [finding for finding in result.findings if finding.code != "analyze.shares"]
    findings.append(Finding("note", caption))
    if found.impossible:
        text = plural(
            "analyze.positivity.impossible",
            "In {n:,} period the positives outnumber the tests, so it has no percent positive.",
            "In {n:,} periods the positives outnumber the tests, so they have no percent positive.",
            found.impossible,
        )
        findings.append(Finding("warning", text))
    charts = dict(result.charts)
    if (whole := panel.overall) is not None:
        if not indicators.stale[whole] and (text := _answer(indicators, found, whole)):
            mixed = message("analyze.positivity.other_regions", "The regions that report have changed since.")
            doubt = mixed if indicators.reporters.moves_change else _testing(indicators, found, whole)
            findings.insert(1, Finding("answer", joined(text, doubt)))
        recent = table.filter((rows == whole) & (periods >= len(panel.days) - _CHARTED[panel.period]))
        line = Series(TITLE, recent, time, "positivity", [("positivity_low", "positivity_high")])
        if recent.height > 1:
            charts["positivity"] = Chart(
                TITLE, caption, partial(time_chart, [line], y_title=TITLE, y_share=True)
            )
    latest = table.filter(periods == indicators.last[rows])
    return replace(
        result,
        findings=findings,
        tables={**result.tables, "positivity": table, "latest_positivity": latest},
        views={**result.views, "latest_positivity": View(TITLE, shown, caption)},
        charts=charts,
    )


def _testing(indicators: IndicatorSeries, found: Positivity, row: int) -> str:
    if (change := trend_of_testing(indicators, found, row)) is None:
        return ""
    if change.hides:
        return message(
            "analyze.positivity.hidden",
            "Since {date}, the number of tests has changed by {tests:+,.0%} and percent positive has moved "
            "the other way, so the counts may hide a trend in infections.",
            date=indicators.panel.when(change.since),
            tests=change.tests,
        )
    return message(
        "analyze.positivity.testing",
        "Since {date}, the number of tests has changed by {tests:+,.0%} and that of positives by "
        "{positive:+,.0%}, so the trend may reflect testing rather than infections.",
        date=indicators.panel.when(change.since),
        tests=change.tests,
        positive=change.positive,
    )


def _answer(indicators: IndicatorSeries, found: Positivity, row: int) -> str:
    period, last = indicators.panel.period, int(indicators.last[row])
    if not found.tests[row, last] > 0:
        return ""
    shares = [each[0] for each in latest_shares(indicators, found, row)]
    digits = 2 if len({str(percent(each)) for each in shares}) == len(set(shares)) else 3
    share, low, high = (percent(each, digits) for each in shares)
    values = {"share": share, "low": low, "high": high, "date": indicators.panel.when(last)}
    values |= {"tests": amount(found.tests[row, last]), "positive": amount(found.positive[row, last])}
    if not indicators.panel.is_count and period != "day":  # the opening has the share and its date
        return message(
            "analyze.positivity.basis",
            "The latest percent positive rests on {positive} of {tests} tests (95% confidence interval {low} "
            "to {high}).",
            **values,
        )
    before = last - (WEEK if period == "day" else 1)
    known = before >= 0 and found.tests[row, before] > 0
    earlier = percent(found.share[row, before], digits) if known else ""
    if period == "month":
        text = message(
            "analyze.positivity.month",
            "Percent positive in the month to {date} was {share}, or {positive} of {tests} tests (95% "
            "confidence interval {low} to {high}).",
            **values,
        )
        compared = message("analyze.positivity.month_before", "The month before, it was {x}.", x=earlier)
    else:
        text = message(
            "analyze.positivity.week",
            "Percent positive in the week to {date} was {share}, or {positive} of {tests} tests (95% "
            "confidence interval {low} to {high}).",
            **values,
        )
        compared = message("analyze.positivity.week_before", "The week before, it was {x}.", x=earlier)
    return joined(text, compared if known else "")
