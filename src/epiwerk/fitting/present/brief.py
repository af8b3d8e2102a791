"""The title and key figures of a fit. A figure stands out only where an answer states it."""

import datetime as dt
from dataclasses import replace

import polars as pl

from epiwerk.core.result import Brief, KeyFigure, Result
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import amount, day_text, interval_95, rounded, shorten, span
from epiwerk.fitting.estimation import Interval
from epiwerk.fitting.present import standing
from epiwerk.fitting.present.wave_text import SUBJECTS
from epiwerk.fitting.steps import Fit

_MOST = 4


def with_brief(result: Result, fit: Fit, place: str | None) -> Result:
    """`place` is None for a scenario file, whose own title serves."""
    codes, figures = {finding.code for finding in result.findings if finding.level == "answer"}, []
    for code, name, label, interval in (
        ("fit.r0", "r0", "R0", fit.estimates.figures.get("r0")),
        (
            "fit.r_now",
            "r_effective",
            message("fit.figure.r_now", "Effective R where the data end"),
            fit.latest.get("r_effective"),
        ),
    ):
        if interval and {code, f"{code}.open"} & codes:
            figures.append(_ratio(name, label, interval, known=code in codes))
    if not standing.failure(fit):
        figures += (
            _projected(result.tables["projection"])
            if "projection" in result.tables
            else _estimates(result, fit)
        )
    last = result.tables["predictions"].filter("fitted")["date"].max()
    brief = Brief(figures=figures[:_MOST], until=last if isinstance(last, dt.date) else None)
    if place is not None:
        brief = replace(
            brief, subject=shorten(place), topic=message("fit.topic", "the wave and its projection")
        )
    return replace(result, brief=brief)


def _ratio(name: str, label: str, interval: Interval, *, known: bool) -> KeyFigure:
    words = standing.ratio(interval)
    if known:
        return KeyFigure(name, label, words["estimate"], interval_95(words["low"], words["high"]))
    return KeyFigure(
        name, label, span(words["low"], words["high"]), message("fit.figure.open", "the data leave it open")
    )


def _projected(table: pl.DataFrame) -> list[KeyFigure]:
    figures, subjects = [], {str(text): text for text in SUBJECTS.values()}
    for row in table.unique("name", keep="last", maintain_order=True).drop_nulls("q50").iter_rows(named=True):
        day, days = row["date"] or day_text(row["day"], False), table.filter(name=row["name"])["day"]
        label = message("fit.figure.projected", "Projected report of {day}", day=day)
        if days.diff().max() == 7:
            label = message("fit.figure.projected.week", "Projected for the week to {day}", day=day)
        detail = interval_95(rounded(row["q025"], 3), rounded(row["q975"], 3))
        value = joined(rounded(row["q50"], 3), subjects.get(row["name"], ""))
        figures.append(KeyFigure(f"projected_{row['name']}", label, value, detail))
    return figures


def _estimates(result: Result, fit: Fit) -> list[KeyFigure]:
    """The interval is the figure, since it alone shows whether the data tell the parameter."""
    label, detail = fit.loaded.study.model.label, message("fit.figure.interval", "95% interval")
    rows = (
        result.tables["parameters"].select("parameter", "low", "high").drop_nulls().rows()
        if "parameters" in result.tables
        else []
    )
    return [
        KeyFigure(name, label(name), span(amount(low), amount(high)), detail)
        for name, low, high in rows
        if len(rows) <= _MOST
    ]
