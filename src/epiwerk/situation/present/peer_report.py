"""One chosen region beside the whole, in the result of `analyze`."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from epiwerk.core.charts import Series, Spec, time_chart
from epiwerk.core.result import Chart, Column, Finding, KeyFigure, Result
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import shorten
from epiwerk.situation.indicators import PER_HEAD
from epiwerk.situation.peers import Peers
from epiwerk.situation.present.charts import regions_chart
from epiwerk.situation.present.labels import level_label
from epiwerk.situation.present.measures import per_head, with_unit


def with_peers(result: Result, peers: Peers | None) -> Result:
    if peers is None:
        return result
    latest = result.tables["latest"].with_columns(rank=pl.lit(peers.rank, pl.Int64))
    view = result.views["latest"]
    rank = Column(message("analyze.peers.column", "Rank of {n:,}", n=peers.ranked), "plain")
    key, *figures = view.columns.items()
    result = replace(
        result,
        views={**result.views, "latest": replace(view, columns=dict([key, ("rank", rank), *figures]))},
        tables={**result.tables, "latest": latest},
    )
    comparable = peers.indicators.panel.is_rate or peers.indicators.ranked_by in PER_HEAD
    return _compared(result, peers) if comparable else result  # a rank by counts mostly tells the size


def _compared(result: Result, peers: Peers) -> Result:
    panel, level = peers.indicators.panel, peers.indicators.ranked_by
    text = message(
        "analyze.peers.rank",
        "{level}: {name} has rank {rank:,} of {n:,} regions, counted from the highest.",
        level=level_label(panel, level),
        name=shorten(panel.label(peers.row)),
        rank=peers.rank,
        n=peers.ranked,
    )
    sentence, detail = _yardstick(peers)
    rank = KeyFigure(
        "rank",
        message("analyze.peers.figure", "Rank, from the highest"),
        message("analyze.peers.figure.value", "{rank:,} of {n:,}", rank=peers.rank, n=peers.ranked),
        detail,
    )
    answers = [finding for finding in result.findings if finding.level == "answer"]
    others = [finding for finding in result.findings if finding.level != "answer"]
    charts, figures = list(result.charts.items()), result.brief.figures
    if panel.is_rate and result.tables["series"].height <= len(
        panel.days
    ):  # the comparison has the same line
        charts = [(name, replace(chart, spare=True) if name == "cases" else chart) for name, chart in charts]
    return replace(
        result,
        findings=[*answers, Finding("answer", joined(text, sentence)), *others],
        charts=dict([*charts[:1], ("regions", _chart(peers)), *charts[1:]]),
        brief=replace(result.brief, figures=[*figures[:1], rank, *figures[1:]], chart="regions"),
    )


def _yardstick(peers: Peers) -> tuple[str, str]:
    """What the region is held against, as a sentence and in short. Rates alone give no whole."""
    indicators, panel, level = peers.indicators, peers.indicators.panel, peers.indicators.ranked_by
    write = per_head if level in PER_HEAD else partial(with_unit, quantity=panel.quantity)
    if (whole := panel.overall) is None:
        figure = write(peers.median)
        return (
            message("analyze.peers.median", "The median of the regions is {value}.", value=figure),
            message("analyze.peers.figure.median", "Median of the regions: {value}", value=figure),
        )
    value = indicators.latest(level)[whole]
    if indicators.last[whole] != indicators.last[peers.row] or np.isnan(value):
        return "", ""
    return (
        message("analyze.peers.whole", "The whole stands at {value}.", value=write(value)),
        message("analyze.peers.figure.whole", "The whole: {value}", value=write(value)),
    )


def _chart(peers: Peers) -> Chart:
    indicators, panel, level = peers.indicators, peers.indicators.panel, peers.indicators.ranked_by
    label, name = level_label(panel, level), shorten(panel.label(peers.row))
    if panel.overall is not None:
        title = message("analyze.peers.chart", "{level}: {name} and the whole", level=label, name=name)
        return Chart(title, "", partial(regions_chart, indicators, [peers.row], level))
    return Chart(
        message("analyze.peers.chart.among", "{level}: {name} among all regions", level=label, name=name),
        message("analyze.peers.chart.among.caption", "Four in five regions lie within the band."),
        partial(_among_all, peers, name, label),
    )


def _among_all(peers: Peers, name: str, label: str) -> Spec:
    indicators, panel = peers.indicators, peers.indicators.panel
    *_, time = panel.times(np.arange(len(panel.days))).values()
    low, median, high = (peers.quantile(share) for share in (0.1, 0.5, 0.9))
    own = indicators.columns[indicators.ranked_by][peers.row]
    frame = pl.DataFrame({"time": time, "own": own, "low": low, "median": median, "high": high})
    if panel.is_sampled:  # the days between two samples are no gaps
        frame = frame.filter(pl.col("own").is_not_nan())
    middle = message("analyze.peers.chart.median", "Median of the regions")
    lines = [
        Series(name, frame, "time", "own"),
        Series(middle, frame, "time", "median", [("low", "high")], style="dashed", colour="ink"),
    ]
    return time_chart(lines, y_title=label, log_switch=True)
