"""Fan charts of forecasts, and charts of their scores."""

from functools import partial
from typing import Any

import polars as pl

from epiwerk.core.charts import Reference, Series, Spec, time_chart, xy_chart
from epiwerk.core.frames import as_dates
from epiwerk.core.reading import Surveillance
from epiwerk.core.result import Chart
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.forecasting.evaluation import Evaluation, mean_scores
from epiwerk.forecasting.history import History
from epiwerk.forecasting.origins import SUMMARY_LEVELS
from epiwerk.forecasting.present.tables import KEY_COLUMNS
from epiwerk.forecasting.present.text import MOST_SHOWN, series_name, series_title
from epiwerk.forecasting.truth import FLAT

Order = list[tuple[Any, ...]]  # of models and targets
_MOST_CHARTS = 12
_WEEKS_SHOWN = 16


def forecast_charts(summary: pl.DataFrame, weekly: History, read: Surveillance) -> dict[str, Chart]:
    """A chart of its own for each of the largest series, so that no fans overlap."""
    regions = summary["location"].unique(maintain_order=True)
    shown = regions.head(max(1, _MOST_CHARTS // len(weekly.values)))
    caption = message(
        "forecast.chart.caption", "The line is the median; the bands are the 50% and 95% intervals."
    )
    more = plural(
        "forecast.chart.largest",
        "The largest of {regions:,} regions is drawn; choose others with --region.",
        "The {n} largest of {regions:,} regions are drawn; choose others with --region.",
        len(shown),
        regions=len(regions),
    )
    charts: dict[str, Chart] = {}
    for region in shown:
        for (target,), rows in summary.filter(location=region).group_by("target", maintain_order=True):
            text = joined(caption, more) if not charts and len(shown) < len(regions) else caption
            name = f"forecast_{len(charts) + 1}" if charts else "forecast"
            charts[name] = Chart(series_title(target, region, read), text, partial(_fan, rows, weekly))
    return charts


def _fan(rows: pl.DataFrame, weekly: History) -> Spec:
    target, x = rows["target"][0], "target_end_date"
    values = weekly.values[target][weekly.regions.index(rows["location"][0])]
    past = pl.DataFrame({x: weekly.days, "y": values}).with_columns(as_dates(pl.col(x), weekly.dated))
    past = past.tail(max(_WEEKS_SHOWN, 2 * rows.height))
    root = past.tail(1).select(x, **dict.fromkeys(SUMMARY_LEVELS, pl.col("y")))
    fan = pl.concat([root, rows.select(x, *SUMMARY_LEVELS)])
    series = [
        Series(message("forecast.chart.reported", "Reported"), past, x, "y", colour=0),
        Series(
            message("forecast.chart.forecast", "Forecast"),
            fan,
            x,
            "median",
            bands=[("low", "high"), ("low_50", "high_50")],
            colour=1,
        ),
    ]
    is_level = weekly.counts[target] == "current"
    title = (
        message("forecast.chart.level", "Level")
        if is_level
        else message("forecast.chart.in_a_week", "In a week")
    )
    return time_chart(series, y_title=title, log_switch=True)


def score_charts(evaluation: Evaluation) -> dict[str, Chart]:
    best = evaluation.tables["overall"].sort("relative_skill", nulls_last=True, maintain_order=True)
    scores, coverage = (
        evaluation.tables[name].join(
            best.head(MOST_SHOWN), on=["model", "target"], how="semi", maintain_order="left"
        )
        for name in ("scores", "coverage")
    )
    # A model has one colour in all charts, even where the baseline is left out.
    pairs = best.head(MOST_SHOWN).sort(pl.col("model") == evaluation.baseline, maintain_order=True)
    charts, order = {}, pairs.select("model", "target").rows()
    if evaluation.baseline == FLAT:
        caption = message("score.chart.against_flat", "Lower is better. Compared with: flat baseline.")
    else:
        caption = message(
            "score.chart.against", "Lower is better. Compared with: {name}.", name=evaluation.baseline
        )
    rivals = scores.filter(pl.col("model") != evaluation.baseline)  # its own ratio is the line at 1
    for key, x, title in (
        ("by_date", "reference_date", message("score.chart.by_date", "Score by date of the forecast")),
        ("by_horizon", "horizon", message("score.chart.by_horizon", "Score by horizon")),
    ):
        if evaluation.baseline and rivals[x].n_unique() > 1:
            charts[key] = Chart(title, caption, partial(_skill_chart, rivals, x, order))
    coverage = coverage.sort(pl.col("model") == evaluation.baseline, maintain_order=True)
    if coverage.height:
        title = message("score.chart.coverage", "How often the intervals held")
        caption = message(
            "score.chart.coverage.caption",
            "Below the dashed line, intervals are too narrow; above it, too wide.",
        )
        charts["coverage"] = Chart(title, caption, partial(_coverage_chart, coverage, order))
    return charts


def _lines(rows: pl.DataFrame, x: str, y: str, order: Order) -> list[Series]:
    groups = rows.group_by("model", "target", maintain_order=True)
    by_model = rows["target"].n_unique() == 1 < rows["model"].n_unique()
    return [
        Series(
            model if by_model else series_name(rows, model, target),
            part,
            x,
            y,
            style="line" if part.height > 1 else "points",
            colour=order.index((model, target)),
        )
        for (model, target), part in groups
    ]


def _skill_chart(scores: pl.DataFrame, x: str, order: Order) -> Spec:
    lines = _lines(mean_scores(scores, ["model", "target", x]), x, "relative_wis", order)
    title = message("score.chart.relative_wis", "WIS ÷ the baseline's")
    even = [Reference(1, message("score.chart.even", "As good as the baseline"))]
    if x == "horizon":
        return xy_chart(lines, x_title=KEY_COLUMNS["horizon"].label, y_title=title, references=even)
    return time_chart(lines, y_title=title, references=even)


def _coverage_chart(coverage: pl.DataFrame, order: Order) -> Spec:
    diagonal = pl.DataFrame({"x": [0.0, 1.0]})
    ideal = Series(message("score.chart.ideal", "Ideal"), diagonal, "x", "x", style="dashed", colour="ink")
    lines = [*_lines(coverage, "interval", "coverage", order), ideal]
    return xy_chart(
        lines,
        x_title=message("score.chart.interval", "Interval"),
        y_title=message("score.chart.inside", "Outcomes inside"),
        x_share=True,
        y_share=True,
    )
