"""The charts of `analyze`. However many regions there are, each shows a few lines."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.charts import Reference, Series, Shading, Spec, time_chart, xy_chart
from epiwerk.core.reading import WHOLE
from epiwerk.core.result import Chart
from epiwerk.core.stats.windows import WEEK, trailing_sum
from epiwerk.core.text.messages import joined, message
from epiwerk.situation.indicators import FALLING, PER_HEAD, RISING, IndicatorSeries
from epiwerk.situation.nowcasting.series import NOWCAST_LABEL
from epiwerk.situation.panel import RegionSeries
from epiwerk.situation.present.labels import (
    GROWTH_A_DAY,
    GROWTH_RATE,
    REPORTED,
    REPRODUCTION,
    RKI_7D,
    count_labels,
    level_label,
    quantity,
)
from epiwerk.situation.present.reproduction_text import suits_rki

_MOST_REGIONS = 5
_RECENT = {"day": 182, "week": 52, "month": 36}  # periods in the charts of the present
_NO_CHANGE = [Reference(0, message("analyze.chart.no_change", "no change"))]
_OTHER_R = {"r_rki_7d": RKI_7D, "r_prevalence": message("analyze.chart.r_prevalence", "From prevalence")}
_WIDEST_RT = 3  # an interval wider than this would flatten the rest of the chart


def charts_of(indicators: IndicatorSeries, latest: pl.DataFrame) -> dict[str, Chart]:
    panel, row, level = indicators.panel, indicators.panel.overall, indicators.ranked_by
    recent, charts = _recent_caption(indicators), {}
    if row is not None:
        if indicators.given_window and "cases" in panel.totals:
            title = _titled(panel, message("analyze.chart.regression", "Growth of the running total"))
            charts["regression"] = Chart(
                title, _regression_caption(indicators), partial(_regression, indicators, row)
            )
        caption = message("analyze.chart.gaps", "A missing value leaves a gap.")
        if not np.isnan(panel.reported[row]).any():
            caption = ""
        if panel.is_sampled:
            caption = message("analyze.chart.samples", "The line joins the samples.")
        charts["cases"] = Chart(_titled(panel, _per_period(panel)), caption, partial(_cases, indicators, row))
    ranked = latest.with_row_index("row").drop_nulls("rank").sort("rank", "region")
    if ranked.height > 1:
        rows = ranked["row"].head(_MOST_REGIONS).to_list()
        title = message("analyze.chart.regions", "{level} by region", level=level_label(panel, level))
        highest = message(
            "analyze.chart.highest", "The {shown} highest of {n:,} regions.", shown=len(rows), n=ranked.height
        )
        caption = joined(highest if ranked.height > len(rows) else "", recent)
        charts["regions"] = Chart(title, caption, partial(regions_chart, indicators, rows, level))
    if (points := ranked.drop_nulls([level, "growth_rate"])).height > _MOST_REGIONS:
        charts["level_and_trend"] = Chart(
            message("analyze.chart.level_and_trend", "Level and trend in each region"),
            message(
                "analyze.chart.level_and_trend.caption",
                "Those at the upper right are high and rising. Where counts are small, "
                "growth is mostly chance.",
            ),
            partial(_scatter, points, level, level_label(panel, level)),
        )
    if (
        row is not None
        and indicators.answers_with_r
        and any(_has(indicators, name, row) for name in ("rt", *_OTHER_R))
    ):
        grows = message("analyze.chart.above_one", "Above 1, the epidemic grows.")
        band = message(
            "analyze.chart.rt_band", "The band is Rt's 95% interval. Very vague estimates are left out."
        )
        caption = joined(grows, band if _has(indicators, "rt_low", row) else "", recent)
        charts["reproduction"] = Chart(
            _titled(panel, REPRODUCTION), caption, partial(_reproduction, indicators, row)
        )
    if row is not None and _has(indicators, "growth_rate", row):
        caption = joined(_growth_caption(indicators), recent)
        charts["growth"] = Chart(_titled(panel, GROWTH_RATE), caption, partial(_growth, indicators, row))
    return charts


def _titled(panel: RegionSeries, title: str) -> str:
    """With the name of the whole, if it has one."""
    if panel.overall is None or panel.regions[panel.overall] == WHOLE:
        return title
    return joined(title, panel.label(panel.overall), by=": ")


def _per_period(panel: RegionSeries) -> str:
    label = quantity(panel)
    if not panel.is_count:
        return label
    return {
        "day": message("analyze.chart.per_day", "{label} per day", label=label),
        "week": message("analyze.chart.per_week", "{label} per week", label=label),
        "month": message("analyze.chart.per_month", "{label} per month", label=label),
    }[panel.period]


def _regression_caption(indicators: IndicatorSeries) -> str:
    n = indicators.window
    return {
        "day": message(
            "analyze.chart.regression.days", "Fitted to the logarithms of the last {n} days.", n=n
        ),
        "week": message(
            "analyze.chart.regression.weeks", "Fitted to the logarithms of the last {n} weeks.", n=n
        ),
        "month": message(
            "analyze.chart.regression.months", "Fitted to the logarithms of the last {n} months.", n=n
        ),
    }[indicators.panel.period]


def _growth_caption(indicators: IndicatorSeries) -> str:
    n = indicators.window
    return {
        "day": message("analyze.chart.growth.days", "Fitted to the {n} days up to each date.", n=n),
        "week": message("analyze.chart.growth.weeks", "Fitted to the {n} weeks up to each date.", n=n),
        "month": message("analyze.chart.growth.months", "Fitted to the {n} months up to each date.", n=n),
    }[indicators.panel.period]


def _recent_caption(indicators: IndicatorSeries) -> str:
    if not (n := -_recent(indicators).start):
        return ""
    return {
        "day": message("analyze.chart.recent.days", "The last {n} days; --until looks further back.", n=n),
        "week": message("analyze.chart.recent.weeks", "The last {n} weeks; --until looks further back.", n=n),
        "month": message(
            "analyze.chart.recent.months", "The last {n} months; --until looks further back.", n=n
        ),
    }[indicators.panel.period]


def _recent(indicators: IndicatorSeries) -> slice:
    """All of a short series, and the end of a long one."""
    periods = _RECENT[indicators.panel.period]
    return slice(-periods if len(indicators.panel.days) > 2 * periods else 0, None)


def _has(indicators: IndicatorSeries, name: str, row: int) -> bool:
    values = indicators.columns.get(name)
    return values is not None and not np.isnan(values[row, _recent(indicators)]).all()


def _frame(indicators: IndicatorSeries, periods: slice, **columns: Floats) -> pl.DataFrame:
    *_, time = indicators.panel.times(np.arange(len(indicators.panel.days))).values()
    frame = pl.DataFrame({"time": time, **columns})[periods]
    if indicators.panel.is_sampled:  # the days between two samples are no gaps
        return frame.filter(pl.any_horizontal(pl.col(*columns).is_not_nan()))
    return frame


def _cases(indicators: IndicatorSeries, row: int) -> Spec:
    panel = indicators.panel
    values, name = panel.reported[row], quantity(panel)
    span = WEEK if panel.is_count and panel.period == "day" and len(values) >= 14 else 1
    if span > 1:
        frame = _frame(indicators, slice(None), value=values, mean=indicators.columns["cases_7d"][row] / 7)
        lines = [
            Series(REPORTED, frame, "time", "value", style="points", colour=5),
            Series(
                message("analyze.chart.mean_7d", "Mean of the last 7 days"), frame, "time", "mean", colour=0
            ),
        ]
    else:
        frame = _frame(indicators, slice(None), value=values)
        lines = [Series(name, frame, "time", "value", colour=0)]
        if frame.height <= 60:
            lines.append(Series(name, frame, "time", "value", style="points", colour=0, in_legend=False))
    if pending := indicators.lateness.pending:
        paths = np.tile(panel.values[row, max(0, pending.first_open - 6) :], (len(pending.draws), 1))
        paths[:, -len(pending.expected) :] += pending.draws
        means = trailing_sum(paths, span) / span
        ends = np.full((3, len(values)), np.nan)
        ends[:, -paths.shape[1] :] = np.quantile(means, (0.5, 0.025, 0.975), axis=0)
        frame = _frame(indicators, slice(pending.first_open, None), mid=ends[0], low=ends[1], high=ends[2])
        lines.append(Series(NOWCAST_LABEL, frame, "time", "mid", [("low", "high")], colour=1))
    floor = 0 if panel.is_rate else 1
    return time_chart(lines, y_title=name, periods=_open(indicators), log_switch=True, log_floor=floor)


def _open(indicators: IndicatorSeries) -> list[Shading]:
    """From the last complete period on, so that a single one has a width."""
    if not (first := indicators.first_open):
        return []
    *_, time = indicators.panel.times(np.array([first - 1])).values()
    return [Shading(time[0], None, message("analyze.chart.incomplete", "incomplete"))]


def _settled(indicators: IndicatorSeries, name: str, row: int) -> Floats:
    """A column without the periods whose missing reports would bend it down."""
    values: Floats = indicators.columns[name][row]
    if indicators.first_open is None:
        return values
    return np.where(np.arange(len(values)) > indicators.period_of(name)[row], np.nan, values)


def _regression(indicators: IndicatorSeries, row: int) -> Spec:
    panel, (_, line), end = indicators.panel, indicators.fitted_totals(), int(indicators.last[row]) + 1
    first = end - indicators.window
    days = (np.arange(len(panel.days)) - first).clip(0, indicators.window) * panel.step
    fitted = line.start[row] * np.exp(line.rate[row] * days)
    frame = _frame(indicators, slice(max(0, first), end), total=panel.totals["cases"][row], fitted=fitted)
    lines = [
        Series(REPORTED, frame, "time", "total", style="points", colour="ink"),
        Series(message("analyze.chart.exponential", "Exponential fit"), frame, "time", "fitted", colour=0),
    ]
    return time_chart(lines, y_title=count_labels(panel).total, log_switch=True, log_floor=1)


def recent_line(indicators: IndicatorSeries, row: int, level: str, name: str) -> Series:
    frame = _frame(indicators, _recent(indicators), level=indicators.columns[level][row])
    return Series(name, frame, "time", "level")


def regions_chart(indicators: IndicatorSeries, rows: list[int], level: str) -> Spec:
    panel = indicators.panel

    def line(row: int) -> Series:
        return recent_line(indicators, row, level, panel.label(row))

    # The first colour is that of the other charts' subject: the one chosen region, or else the whole.
    alone = len(rows) == 1
    lines = [replace(line(row), colour=index + (not alone)) for index, row in enumerate(rows)]
    if panel.overall is not None and (panel.is_rate or level in PER_HEAD):
        lines.append(replace(line(panel.overall), style="dashed", colour="ink" if alone else 0))
    return time_chart(lines, y_title=level_label(panel, level), periods=_open(indicators), log_switch=True)


def _scatter(frame: pl.DataFrame, level: str, label: str) -> Spec:
    colours = [{RISING: 1, FALLING: 0}.get(trend, 2) for trend in frame["trend"]]
    point = partial(Series, x=level, y="growth_rate", style="points")
    # A series for each region, so that its dot tells its name; the legend comes from empty ones.
    points = [
        point(name, frame[row], colour=colour, in_legend=False)
        for row, (name, colour) in enumerate(zip(frame["name"], colours, strict=True))
    ]
    legend = {
        1: message("analyze.chart.rising", "Rising"),
        2: message("analyze.chart.no_clear_change", "No clear change"),
        0: message("analyze.chart.falling", "Falling"),
    }
    points += [point(name, frame.clear(), colour=key) for key, name in legend.items() if key in colours]
    return xy_chart(points, x_title=label, y_title=GROWTH_A_DAY, y_share=True, references=_NO_CHANGE)


def _reproduction(indicators: IndicatorSeries, row: int) -> Spec:
    columns = {
        name: _settled(indicators, name, row) for name in indicators.columns if name.startswith(("rt", "r_"))
    }
    if not suits_rki(indicators):
        columns.pop("r_rki_7d", None)
    if "rt" in columns:
        vague = columns["rt_high"] - columns["rt_low"] > _WIDEST_RT
        columns = {name: np.where(vague, np.nan, values) for name, values in columns.items()}
    frame = _frame(indicators, _recent(indicators), **columns)
    lines = []
    if _has(indicators, "rt", row):
        bands = [("rt_low", "rt_high")] if _has(indicators, "rt_low", row) else []
        lines.append(Series("Rt", frame, "time", "rt", bands, colour=0))
    for colour, (name, label) in enumerate(_OTHER_R.items(), 1):
        if name in columns and _has(indicators, name, row):
            style: Literal["dashed", "line"] = "dashed" if lines else "line"
            lines.append(Series(label, frame, "time", name, style=style, colour=colour))
    early = frame.filter(pl.Series(indicators.early[row, _recent(indicators)]))["time"]
    periods = (
        [Shading(early[0], early[-1], message("analyze.chart.early", "early"))] if len(early) > 1 else []
    )
    return time_chart(
        lines, y_title="R", references=[Reference(1, "R = 1")], periods=periods + _open(indicators)
    )


def _growth(indicators: IndicatorSeries, row: int) -> Spec:
    columns = {
        name: _settled(indicators, name, row) for name in indicators.columns if name.startswith("growth")
    }
    bands = [("growth_rate_low", "growth_rate_high")] if "growth_rate_low" in columns else []
    frame = _frame(indicators, _recent(indicators), **columns)
    line = Series(GROWTH_RATE, frame, "time", "growth_rate", bands)
    return time_chart(
        [line], y_title=GROWTH_A_DAY, y_share=True, references=_NO_CHANGE, periods=_open(indicators)
    )
