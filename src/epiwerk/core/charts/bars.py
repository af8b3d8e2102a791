"""Bars for named groups, side by side for several series."""

from __future__ import annotations

from typing import TYPE_CHECKING

from epiwerk.core.charts import theme
from epiwerk.core.charts.axes import (
    VALUE,
    YAxis,
    linear_ticks,
    number_format,
    range_text,
    tooltip,
    value_text,
)
from epiwerk.core.charts.description import value_in_words
from epiwerk.core.charts.theme import Spec, themed
from epiwerk.core.text.messages import joined, message

if TYPE_CHECKING:
    import polars as pl

_MOST_TOLD = 8


def bar_chart(
    frame: pl.DataFrame, group: str, y: str, series: str, *, y_title: str, y_share: bool = False
) -> Spec:
    """Column `y` for each `group` and `series`, both in the order of the frame's rows."""
    rows = frame.select(group=group, series=series, y=y).drop_nulls()
    groups, names, colour = _groups_and_series(rows)
    axis = YAxis(y_title, y_share, linear_ticks(0.0, max(rows["y"].to_list(), default=0.0)), [])
    crowded = max(theme.text_width(label, 11) for label in groups) * len(groups) > 0.9 * theme.WIDTH
    lines = {message("chart.group", "Group"): "datum.group", VALUE: value_text("datum.y", y_share)}
    tip = tooltip("datum.series", lines)
    return themed(
        {
            "description": _described(rows.rename({"y": "value"}), y_title, y_share),
            "data": {"values": rows.to_dicts()},
            "mark": {"type": "bar", "tooltip": {"expr": tip}},
            "encoding": {
                "x": {
                    "field": "group",
                    "type": "nominal",
                    "scale": {"domain": groups, "paddingInner": 0.25},
                    "axis": {"title": None, "labelAngle": -40 if crowded else 0, "ticks": False},
                },
                "xOffset": {"field": "series", "type": "nominal", "scale": {"domain": names}},
                "y": axis.encoding("y") | {"stack": None},
                "color": colour | {"legend": {"title": None, "columns": 4} if len(names) > 1 else None},
            },
        }
    )


def interval_bars(rows: pl.DataFrame, *, title: str, share: bool = False) -> Spec:
    """Horizontal bars of `value` for each `group` and `series`, with error bars from `low` to `high`."""
    groups, names, colour = _groups_and_series(rows)
    ticks = linear_ticks(0.0, max(0.0, *rows["high"], *rows["value"]))
    value = f"{value_text('datum.value', share)} + {range_text('datum.low', 'datum.high', share)}"
    tip = tooltip("datum.group", {message("chart.kind", "Kind"): "datum.series", VALUE: value})
    across = {
        "type": "quantitative",
        "scale": {"domain": [0, ticks[-1]], "clamp": True},
        "axis": {"title": title, "values": ticks, "format": number_format(share), "grid": True},
    }
    colour["legend"] = {"title": None}
    return themed(
        {
            "description": _described(rows, title, share),
            "height": max(120, len(groups) * (16 * len(names) + 14)),
            "data": {"values": rows.to_dicts()},
            "encoding": {
                "y": {
                    "field": "group",
                    "type": "nominal",
                    "scale": {"domain": groups, "paddingInner": 0.3},
                    "axis": {"title": None, "labelColor": theme.INK, "labelFontSize": 12},
                },
                "yOffset": {"field": "series", "type": "nominal", "scale": {"domain": names}},
            },
            "layer": [
                {
                    "mark": {"type": "bar", "tooltip": {"expr": tip}},
                    "encoding": {"x": across | {"field": "value", "stack": None}, "color": colour},
                },
                {
                    "mark": {"type": "rule", "color": theme.INK, "strokeWidth": 1.5},
                    "encoding": {"x": across | {"field": "low"}, "x2": {"field": "high"}},
                },
            ],
        }
    )


def _described(rows: pl.DataFrame, title: str, share: bool) -> str:
    longest = rows.drop_nulls("value").sort("value", descending=True, maintain_order=True).head(_MOST_TOLD)
    several = rows["series"].n_unique() > 1
    bars = [
        joined(joined(group, series if several else "", by=", "), value_in_words(value, share), by=": ")
        for group, series, value in longest.select("group", "series", "value").iter_rows()
    ]
    return message(
        "chart.alt.bars", "Bars of “{title}”. The longest: {bars}.", title=title, bars=joined(*bars, by="; ")
    )


def _groups_and_series(rows: pl.DataFrame) -> tuple[list[str], list[str], Spec]:
    """Both in the order of the rows, and the colour encoding of the series."""
    groups, names = (rows[column].unique(maintain_order=True).to_list() for column in ("group", "series"))
    scale = {"domain": names, "range": [theme.colour(index) for index in range(len(names))]}
    return groups, names, {"field": "series", "type": "nominal", "scale": scale}
