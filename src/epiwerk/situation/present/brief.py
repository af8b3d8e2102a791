"""The title, key figures and opening chart of `analyze`, `nowcast` and `map`."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from epiwerk.core.reading import WHOLE
from epiwerk.core.result import Brief, KeyFigure, Result
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import (
    amount,
    day_text,
    interval_95,
    numeral,
    percent,
    short_date,
    shorten,
)
from epiwerk.situation.indicators import FALLING, NO_CASES, NO_DATA, PER_HEAD, RISING, TRENDS, IndicatorSeries
from epiwerk.situation.present import labels
from epiwerk.situation.present.measures import daily_change, figure, per_head, with_unit
from epiwerk.situation.present.nowcast_text import largest_regions

Row = Mapping[str, Any]
_TELLS_RT = {"analyze.rt.estimate", "analyze.rt.early"}
_LONGEST_DOUBLING = 365
_MOST_REGIONS = 3


def with_brief(
    result: Result, indicators: IndicatorSeries, latest: pl.DataFrame, disease: str | None
) -> Result:
    """`latest` has its rows in the panel's order."""
    panel, index = indicators.panel, indicators.panel.overall
    codes = {finding.code for finding in result.findings if finding.level == "answer"}
    if index is None:
        ranked = latest.sort("rank", nulls_last=True, maintain_order=True).head(_MOST_REGIONS)
        figures = [*_regions(indicators, ranked)]
    else:
        row = latest.row(index, named=True)
        figures = [*_levels(indicators, row), *_course(indicators, index, row, codes)]
    if (
        parts := latest.filter(pl.Series(panel.is_part))
    ).height > _MOST_REGIONS and "growth_rate_low" in indicators.columns:
        rising = message(
            "analyze.figure.of", "{n:,} of {all:,}", n=int((parts["trend"] == RISING).sum()), all=parts.height
        )
        figures.append(
            KeyFigure("regions_rising", message("analyze.figure.regions_rising", "Regions rising"), rising)
        )
    topic = message("analyze.topic", "epidemic situation")
    if name := labels.DISEASE_NAMES.get(str(disease or panel.quantity.disease).casefold()):
        topic = message("analyze.topic.disease", "{disease} situation", disease=name)
    named = index is not None and index < panel.file_rows and panel.regions[index] != WHOLE
    brief = Brief(
        figures=figures,
        until=_date(latest["date"].max()) if panel.read.dated else None,
        subject=shorten(panel.label(index)) if index is not None and named else "",
        topic=topic,
    )
    return replace(result, brief=brief)


def with_opening(result: Result) -> Result:
    """A case list opens with its whole outbreak, and a long series with this season beside the former."""
    brief = result.brief
    if "outbreak" in result.tables and "epidemic_curve" in result.charts:
        figures = _outbreak(result.tables["outbreak"].row(0, named=True), {f.code for f in result.findings})
        return replace(
            result, brief=replace(brief, figures=[*figures, *brief.figures], chart="epidemic_curve")
        )
    if "seasons" in result.charts and not brief.chart and next(iter(result.charts)) == "cases":
        return replace(result, brief=replace(brief, chart="seasons"))
    return result


def _date(day: object) -> dt.date | None:
    return day if isinstance(day, dt.date) else None


def _when(row: Row, column: str = "date") -> str:
    day = row.get(column)
    return (
        short_date(day) if isinstance(day, dt.date) else day_text(row["day"] if day is None else day, False)
    )


def _whole(count: float) -> str:
    return numeral(f"{count:,.0f}")


def _regions(indicators: IndicatorSeries, rows: pl.DataFrame) -> Iterator[KeyFigure]:
    panel, level = indicators.panel, indicators.ranked_by
    for number, row in enumerate(rows.drop_nulls(level).iter_rows(named=True), 1):
        value = per_head(row[level]) if level in PER_HEAD else with_unit(row[level], panel.quantity)
        detail = joined(labels.level_label(panel, level), _when(row), by=", ")
        yield KeyFigure(f"region_{number}", shorten(row["name"]), value, detail)


def _levels(indicators: IndicatorSeries, row: Row) -> Iterator[KeyFigure]:
    panel = indicators.panel
    for name in ("incidence_7d", "level_per_100k"):
        if row[name] is not None:
            detail = message("analyze.figure.per_head", "per 100,000, {day}", day=_when(row))
            yield KeyFigure(name, labels.level_label(panel, name), per_head(row[name]), detail)
            break
    name = "cases" if row["cases_7d"] is None else "cases_7d"
    if row[name] is None or (name == "cases" and panel.is_rate and row["incidence_7d"] is not None):
        return
    label, detail = labels.quantity(panel), _when(row)
    if name == "cases_7d":
        label = (
            message("analyze.figure.in_7_days", "{label} in 7 days", label=label)
            if panel.is_count
            else labels.LEVELS[name]
        )
        if row["change"] is not None:
            detail = message(
                "analyze.figure.change",
                "{change} on the week before",
                change=numeral(f"{row['change']:+z,.0%}"),
            )
    if indicators.reporters.moves_change:
        detail = message(
            "analyze.figure.other_regions", "{day}, not the same regions as before", day=_when(row)
        )
    if indicators.first_open is not None:  # a comparison would show a fall that may be late reports
        detail = message("analyze.figure.incomplete", "{day}, still incomplete", day=_when(row))
    yield KeyFigure(
        name, label, amount(row[name]) if panel.is_count else figure(row[name], panel.quantity), detail
    )


def _course(indicators: IndicatorSeries, index: int, row: Row, codes: set[str]) -> Iterator[KeyFigure]:
    if indicators.stale[index] or indicators.peak(index) is not None:
        return

    def dated(detail: str, column: str) -> str:
        if (period := int(indicators.period_of(column)[index])) == indicators.last[index]:
            return detail
        return joined(
            detail, message("analyze.figure.up_to", "up to {day}", day=indicators.panel.when(period)), by=", "
        )

    if row["growth_rate"] is not None and row["trend"] not in (NO_CASES, NO_DATA):
        pace = dated(_pace(row), "growth_rate")
        yield KeyFigure("growth_rate", labels.GROWTH_A_DAY, daily_change(row["growth_rate"]), pace)
    if codes & _TELLS_RT and row["rt"] is not None:
        value, *ends = (
            numeral(f"{row[name]:.2f}") for name in ("rt", "rt_low", "rt_high") if row[name] is not None
        )
        early = message("analyze.figure.early", "an early estimate") if row["rt_early"] else ""
        yield KeyFigure(
            "rt",
            labels.REPRODUCTION,
            value,
            dated(joined(interval_95(*ends) if ends else "", early, by=", "), "rt"),
        )
    elif row["r_prevalence"] is not None and indicators.answers_with_r:
        label = message("analyze.figure.r_prevalence", "R from prevalence")
        yield KeyFigure("r_prevalence", label, numeral(f"{row['r_prevalence']:.2f}"))


def _pace(row: Row) -> str:
    trend = next((each for each in TRENDS if each == row["trend"]), "")
    if trend in (RISING, FALLING) and (days := abs(row["doubling_time"])) <= _LONGEST_DOUBLING:
        days = round(days) if days >= 10 else round(days, 1)
        if trend == RISING:
            return plural("analyze.figure.doubling", "doubling in {n:g} day", "doubling in {n:g} days", days)
        return plural("analyze.figure.halving", "halving in {n:g} day", "halving in {n:g} days", days)
    return message("analyze.figure.trend", "trend: {trend}", trend=trend) if trend else ""


def _outbreak(row: Row, codes: set[str]) -> Iterator[KeyFigure]:
    since = (
        message("analyze.figure.since", "since {day}", day=_when(row, "first"))
        if row["first"] is not None
        else ""
    )
    yield KeyFigure("total", message("analyze.figure.total", "Cases in all"), _whole(row["cases"]), since)
    if row.get("deaths") is not None:
        known = "outbreak.fatality.all_known" in codes  # with outcomes open, the crude share misleads
        share = (
            message("analyze.figure.of_cases", "{share} of the cases", share=percent(row["cfr"]))
            if known
            else ""
        )
        yield KeyFigure(
            "deaths", message("analyze.figure.deaths", "Deaths so far"), _whole(row["deaths"]), share
        )


def nowcast_brief(series: pl.DataFrame, step: int, *, with_rt: bool) -> Brief:
    """Of the first region, as the first answer is."""
    region, rows = largest_regions(series)[0]
    row = rows.row(-1, named=True)
    suffix = "_7d" if step == 1 and row["reported_7d"] is not None else ""
    period = (
        message("nowcast.figure.7_days", "in the 7 days to {day}", day=_when(row)) if suffix else _when(row)
    )
    expected, low, high = (_whole(row[f"nowcast{suffix}{end}"]) for end in ("", "_low", "_high"))
    figures = [
        KeyFigure(
            "reported",
            message("nowcast.figure.reported", "Reported so far"),
            _whole(row[f"reported{suffix}"]),
            period,
        ),
        KeyFigure(
            "nowcast",
            message("nowcast.figure.expected", "Expected in the end"),
            expected,
            interval_95(low, high),
        ),
    ]
    if with_rt and row["rt"] is not None and row["rt_low"] is not None:
        value, low, high = (numeral(f"{row[name]:.2f}") for name in ("rt", "rt_low", "rt_high"))
        figures.append(KeyFigure("rt", labels.REPRODUCTION, value, interval_95(low, high)))
    topic = message("nowcast.topic", "the latest counts, corrected for late reports")
    return Brief(
        figures=figures,
        until=_date(row["date"]),
        subject="" if region == WHOLE else shorten(region),
        topic=topic,
    )


def with_map_brief(result: Result, column: str) -> Result:
    rows = result.tables["clusters"].drop_nulls("value").sort("value", maintain_order=True).rows(named=True)
    ends = {
        "highest": message("map.figure.highest", "Highest"),
        "lowest": message("map.figure.lowest", "Lowest"),
    }
    figures = [
        KeyFigure(name, label, amount(row["value"]), shorten(row["name"]))
        for (name, label), row in zip(ends.items(), rows[-1:] + rows[:1], strict=False)
    ]
    for moran in result.tables["moran"]["moran_i"].drop_nulls().drop_nans().tail(1):
        label = message("map.figure.moran", "How alike neighbours are")
        detail = message("map.figure.moran.detail", "Moran's I; chance gives about 0")
        figures.append(KeyFigure("moran_i", label, numeral(f"{moran:z.2f}"), detail))
    headline = message("map.topic", "{column} by region", column=shorten(column))
    return replace(result, brief=Brief(headline, figures))
