"""The title and key figures of an estimated effect. Where no conclusion can be drawn, none stands out."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from epiwerk.core.result import Brief, KeyFigure, Result
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import amount, interval_95, numeral, rounded, shorten, span
from epiwerk.effects.panel import Panel

_ESTIMATE = message("effect.figure.estimate", "Mean effect")
_INCLUDES_ZERO = message("effect.figure.includes_zero", "It includes zero.")


def with_brief(result: Result, panel: Panel, scale: str) -> Result:
    tables, last = result.tables, panel.times[-1]
    figures = [*_first_weeks(tables["first_weeks"].row(0, named=True))] if "first_weeks" in tables else []
    if not any(finding.code.startswith("effect.no_conclusion") for finding in result.findings):
        name = "same_stage" if "same_stage" in tables else "summary"
        row, method = tables[name].row(0, named=True), result.views[name].columns.get("method")
        unit = panel.quantity if scale in ("level", "growth") else ""
        how = method.words.get(row["method"], "") if method else ""
        whole = _whole_time(row, scale, joined(unit, how, by="; "))
        figures += map(_told_apart, whole) if figures else whole
    elif not figures:
        figures = [KeyFigure("estimate", _ESTIMATE, message("effect.figure.no_conclusion", "No conclusion"))]
    brief = Brief(
        figures=figures,
        until=last if type(last) is dt.date else None,
        subject=shorten(panel.named(panel.ever)) if panel.ever.sum() == 1 else "",
        topic=message("effect.topic", "did the measure have an effect?"),
        chart="first_weeks" if "first_weeks" in result.charts else "",
    )
    return replace(result, brief=brief)


def _told_apart(figure: KeyFigure) -> KeyFigure:
    """Beside the effect in the first weeks, a figure says that it belongs to the mean effect."""
    labels = {
        "interval": message("effect.figure.interval_of_mean", "95% interval of the mean effect"),
        "p_value": message("effect.figure.p_value_of_mean", "p-value of the mean effect"),
    }
    return replace(figure, label=labels.get(figure.name, figure.label))


def _change(share: float) -> str:
    return numeral(f"{share:+z,.1%}")


def _first_weeks(row: Mapping[str, Any]) -> Iterator[KeyFigure]:
    if row["change"] is not None:
        ends = [_change(row[end]) for end in ("change_low", "change_high") if row[end] is not None]
        label = message("effect.figure.first_weeks", "Effect in the first {days:g} days", days=row["days"])
        detail = interval_95(*ends) if len(ends) == 2 else ""
        if detail and row["change_low"] <= 0 <= row["change_high"]:
            detail = joined(detail, _INCLUDES_ZERO, by=". ")
        yield KeyFigure("first_weeks", label, _change(row["change"]), detail)


def _whole_time(row: Mapping[str, Any], scale: str, detail: str) -> Iterator[KeyFigure]:
    def size(value: float) -> str:
        return _change(math.expm1(min(value, 700))) if scale in ("log", "poisson") else amount(value)

    if row["estimate"] is None:
        return
    yield KeyFigure("estimate", _ESTIMATE, size(row["estimate"]), detail)
    if row["low"] is not None and row["high"] is not None:
        zero = _INCLUDES_ZERO
        if row["low"] > 0 or row["high"] < 0:
            zero = message("effect.figure.excludes_zero", "It excludes zero.")
        label = message("effect.figure.interval", "95% interval")
        yield KeyFigure("interval", label, span(size(row["low"]), size(row["high"])), zero)
    if (p := row["p_value"]) is not None:
        value = numeral("<0.001") if p < 0.001 else rounded(p, 2)
        of = message("effect.figure.p_value.of", "Of the mean effect.")
        yield KeyFigure("p_value", message("effect.figure.p_value", "p-value"), value, of)
