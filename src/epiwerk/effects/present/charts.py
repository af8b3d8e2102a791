"""The charts of an estimated effect."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from epiwerk.core.charts import Reference, Series, Shading, Spec, time_chart, xy_chart
from epiwerk.core.result import Chart, View
from epiwerk.core.text.messages import message, rewritten
from epiwerk.effects.did import DidFit
from epiwerk.effects.first_weeks import FirstWeeks
from epiwerk.effects.panel import Panel
from epiwerk.effects.present.tables import EXPOSURE, PLACEBOS
from epiwerk.effects.synth import SynthFit

_MOST_DRAWN = 60
_NO_EFFECT = [Reference(0, message("effect.chart.no_effect", "No effect"))]
_TREATED = message("effect.chart.treated", "Treated")


def charts(
    panel: Panel,
    scale: str,
    fit: DidFit | SynthFit,
    early: FirstWeeks | None,
    tables: Mapping[str, pl.DataFrame],
    views: Mapping[str, View],
) -> dict[str, Chart]:
    def paths(table: str, title: str) -> Chart:
        series, estimated = tables[table], pl.col("counterfactual")
        if scale == "level" and panel.never_negative:
            series = series.with_columns(pl.when(estimated > -1e-9).then(estimated))
        return Chart(title, views[table].caption, partial(_counterfactual, panel, series))

    found = {}
    if "same_stage" in tables:
        found["same_stage"] = paths("same_stage_series", views["same_stage_series"].title)
    title: str = message("effect.chart.counterfactual", "With and without treatment")
    found["counterfactual"] = paths("series", title)
    if early and early.series:
        frame = pl.DataFrame({"time": panel.times, **early.series}).drop_nans()
        caption = message(
            "effect.chart.first_weeks.caption",
            "Each point is the mean of a week. Without treatment, the controls' course is scaled to the "
            "estimate.",
        )
        spec = partial(_counterfactual, replace(panel, quantity=early.quantity), frame)
        found["first_weeks"] = Chart(views["first_weeks"].title, caption, spec)
    if isinstance(fit, SynthFit):
        if len(fit.placebos.rows) - 1 > _MOST_DRAWN:
            caption = message(
                "effect.chart.placebos.nearest",
                "The gap of the treated and of the {count} placebos most alike in fit.",
                count=_MOST_DRAWN,
            )
        else:
            caption = message("effect.chart.placebos.caption", "The gap of the treated and of each placebo.")
        spec = partial(_placebos, panel, fit)
        found["placebos"] = Chart(message("effect.chart.placebos", "Is the gap unusual?"), caption, spec)
    elif len(fit.event_study.effects) > 1:
        title = (
            message("effect.chart.log_rate_ratio", "Log of the rate ratio")
            if scale == "poisson"
            else message("effect.chart.effect_on", "Effect on {quantity}", quantity=panel.quantity)
        )
        spec = partial(_event_study, panel, tables["event_study"], title)
        found["event_study"] = Chart(
            message("effect.chart.event_study", "Before and after the start"),
            views["event_study"].caption,
            spec,
        )
    return found


def _counterfactual(panel: Panel, series: pl.DataFrame) -> Spec:
    frame, name = _numbered(series, panel), panel.named(panel.ever) if panel.ever.sum() == 1 else _TREATED
    lines = [
        Series(name, frame, "time", "treated", colour=1),
        Series(
            message("effect.chart.without_treatment", "Without treatment (estimated)"),
            frame,
            "time",
            "counterfactual",
            style="dashed",
            colour="ink",
        ),
    ]
    return _over_time(panel, lines, rewritten(panel.quantity, _capitalised))


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _placebos(panel: Panel, fit: SynthFit) -> Spec:
    gaps, error = fit.placebos.gaps, fit.placebos.rmse_before
    nearest = 1 + np.argsort(np.abs(error[1:] - error[0]), kind="stable")[:_MOST_DRAWN]
    frames = [_numbered(pl.DataFrame({"time": fit.pool.times, "gap": gaps[i]}), panel) for i in (0, *nearest)]
    lines = [
        Series(PLACEBOS, frame, "time", "gap", style="faint", colour="ink", in_legend=index == 0)
        for index, frame in enumerate(frames[1:])
    ]
    treated = Series(panel.label(fit.pool.treated), frames[0], "time", "gap", colour=1)
    return _over_time(
        panel,
        [*lines, treated],
        message("effect.chart.gap_in", "Gap in {quantity}", quantity=panel.quantity),
        _NO_EFFECT,
    )


def _event_study(panel: Panel, frame: pl.DataFrame, title: str) -> Spec:
    if len(panel.cohorts) == 1:  # all periods share one base, whose effect is zero by definition
        base = {"exposure": -1} | dict.fromkeys(("estimate", "std_error", "low", "high"), 0.0)
        frame = pl.concat([frame, pl.DataFrame(base)], how="diagonal")
    lines, before = [], pl.col("exposure") < 0
    for colour, (name, rows) in enumerate(
        [
            (message("effect.chart.before", "Before the start"), before),
            (message("effect.chart.after", "Under treatment"), ~before),
        ]
    ):
        side = frame.sort("exposure").filter(rows)
        lines.append(Series(name, side, "exposure", "estimate", [("low", "high")], colour=colour))
        lines.append(Series(name, side, "exposure", "estimate", (), "points", colour, in_legend=False))
    return xy_chart(lines, x_title=EXPOSURE, y_title=title, references=_NO_EFFECT)


def _numbered(frame: pl.DataFrame, panel: Panel) -> pl.DataFrame:
    """Periods that are words get their number, so that they can lie on an axis."""
    if panel.times.dtype != pl.String:
        return frame
    return frame.with_columns(pl.col("time").replace_strict(panel.times, range(1, len(panel.times) + 1)))


def _over_time(panel: Panel, lines: list[Series], title: str, references: Sequence[Reference] = ()) -> Spec:
    """A chart over the panel's periods, shaded from between the last untreated and the first treated one."""
    times, first = _numbered(panel.times.to_frame("time"), panel)["time"], panel.cohorts[0]
    start = times[first - 1] + (times[first] - times[first - 1]) / 2
    shading = Shading(
        start,
        None,
        _TREATED
        if len(panel.cohorts) == 1
        else message("effect.chart.from_first_start", "From the first start"),
    )
    period = message("effect.chart.period", "Period")
    return time_chart(
        lines, x_title=period, y_title=title, y_zero=False, references=references, periods=[shading]
    )
