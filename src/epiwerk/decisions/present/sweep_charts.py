"""The charts of a sweep. They show bins, so their size does not grow with the points."""

from collections.abc import Mapping
from functools import partial

import polars as pl

from epiwerk.core.charts import Series, Spec, xy_chart
from epiwerk.core.charts.bars import interval_bars
from epiwerk.core.charts.heat import heat_map
from epiwerk.core.result import Chart, Column
from epiwerk.core.text.messages import joined, message, translated
from epiwerk.decisions.sweeps.axes import Axis
from epiwerk.decisions.sweeps.stats import Bins, FigureStats, SweepStats
from epiwerk.scenarios.present.tables import figure_column

_LINES = 4  # inputs that get a chart of their own
_BARS = 20
_ORDERS = {
    "first_order": message("sweep.chart.first_order", "Alone"),
    "total_order": message("sweep.chart.total_order", "Together with others"),
}


def sweep_charts(stats: SweepStats, tables: Mapping[str, pl.DataFrame]) -> dict[str, Chart]:
    charts = {}
    for name, figure in stats.figures.items():
        if not figure.extremes:
            continue
        column = figure_column(stats.job.study, name)
        if figure.sobol and (indices := tables["sobol"].filter(figure=name).drop_nulls()).height:
            charts[f"{name}_sobol"] = Chart(
                message("sweep.chart.sobol", "{figure}: which inputs matter", figure=column.label),
                message(
                    "sweep.chart.sobol.caption",
                    "Sobol indices, with 95% intervals. Where the two bars differ, the input's effect "
                    "depends on the others.",
                ),
                partial(_indices, indices.head(_BARS)),
            )
        for number, (i, j) in enumerate(figure.pairs(), 1):
            charts[f"{name}_map_{number}"] = _map(stats, figure, column, i, j)
        lines = [index for index in figure.ranked() if stats.line_bins[index].count > 1] or [0]
        for number, index in enumerate(lines[:_LINES], 1):
            charts[f"{name}_line_{number}"] = _line(stats, figure, column, index)
    return charts


def _indices(table: pl.DataFrame) -> Spec:
    rows = pl.concat(
        table.select(
            group="input", series=pl.lit(translated(label)), value=n, low=f"{n}_low", high=f"{n}_high"
        )
        for n, label in _ORDERS.items()
    )
    return interval_bars(rows, title=message("sweep.chart.variance", "Share of the variance"), share=True)


def _map(stats: SweepStats, figure: FigureStats, column: Column, i: int, j: int) -> Chart:
    (x, across), (y, up) = ((stats.job.design.axes[k], stats.map_bins[k]) for k in (i, j))
    cells = figure.cells(i, j)
    caption = joined(
        ""
        if across.exact and up.exact
        else message("sweep.chart.map.binned", "Each cell is the mean of the points in it."),
        message("sweep.chart.map.averaged", "Averaged over the other inputs.")
        if len(stats.names) > 2
        else "",
        message("sweep.chart.map.grey", "Grey cells have no valid point.")
        if cells["mean"].null_count()
        else "",
        message("sweep.chart.map.ring", "The ring marks the lowest cell."),
    )
    right, top = (
        slice(None, None, -1 if axis.is_cut else 1) for axis in (x, y)
    )  # a cut grows as its factor falls
    spec = partial(
        heat_map,
        cells["mean"].to_numpy().reshape(across.count, up.count)[right, top],
        (x.label, _labels(x, across)[right]),
        (y.label, _labels(y, up)[top]),
        title=column.label,
        share=column.style == "share",
    )
    title = message("sweep.chart.map", "{figure} by {x} and {y}", figure=column.label, x=x.label, y=y.label)
    return Chart(title, caption, spec)


def _labels(axis: Axis, bins: Bins) -> list[str]:
    """A label for the middle of each bin, with the fewest digits that keep all labels distinct."""
    for digits in (3, 4, 6, 9, 14):
        labels = [axis.text(value, digits) for value in bins.middles]
        if len(set(labels)) == len(labels):
            break
    return labels


def _line(stats: SweepStats, figure: FigureStats, column: Column, index: int) -> Chart:
    job, axis, effect = stats.job, stats.job.design.axes[index], figure.effect(index)
    caption = ""
    if len(stats.names) > 1:
        caption = message(
            "sweep.chart.line.over_inputs",
            "The mean over the other inputs, in a band from the lowest point to the highest.",
        )
    elif f"{figure.name}_low" in job.range_columns:
        caption = message(
            "sweep.chart.line.over_runs",
            "The mean of {n:,} runs, in a band that holds 95% of them.",
            n=job.runs,
        )
    bands = [("low", "high")] if caption else []
    title = axis.label
    if axis.is_cut:
        effect = effect.with_columns(value=100 * (1 - pl.col("value"))).reverse()
        title = message("sweep.chart.in_percent", "{name}, in %", name=axis.label)
    series = Series(column.label, effect, "value", "mean", bands, "line" if effect.height > 1 else "points")
    if axis.is_day and axis.start:
        title = message(
            "sweep.chart.days_from", "{name} (days from {start})", name=axis.label, start=axis.text(0)
        )
    spec = partial(xy_chart, [series], x_title=title, y_title=column.label, y_share=column.style == "share")
    return Chart(
        message("sweep.chart.line", "{figure} by {x}", figure=column.label, x=axis.label), caption, spec
    )
