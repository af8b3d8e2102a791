"""The tables of an estimated effect, each with its view."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from epiwerk.core.result import Column, View, cell_words
from epiwerk.core.text.messages import joined, message
from epiwerk.effects.analysis import Analysis
from epiwerk.effects.did import CommonStartFit, DidFit, StaggeredFit
from epiwerk.effects.first_weeks import FirstWeeks
from epiwerk.effects.group_time import GroupTimeEffect
from epiwerk.effects.inference import Estimate, Inference, inferences
from epiwerk.effects.panel import Panel
from epiwerk.effects.settings import EffectSettings
from epiwerk.effects.stage import SameStage
from epiwerk.effects.synth import SynthFit

EXPOSURE = message("effect.column.exposure", "Periods since the start")
PLACEBOS = message("effect.table.placebos", "Placebos")
_LABELS = {
    "method": message("effect.column.method", "Method"),
    "estimate": message("effect.column.estimate", "Estimate"),
    "std_error": message("effect.column.std_error", "Standard error"),
    "low": message("effect.column.low", "Low (95%)"),
    "high": message("effect.column.high", "High (95%)"),
    "time": message("effect.column.time", "Time"),
    "treated": message("effect.column.treated", "Treated"),
    "counterfactual": message("effect.column.counterfactual", "Counterfactual"),
    "controls": message("effect.column.controls", "Controls"),
    "gap": message("effect.column.gap", "Gap"),
    "covariate": message("effect.column.covariate", "Covariate"),
    "unit": message("effect.column.unit", "Unit"),
    "name": message("effect.column.name", "Name"),
    "units": message("effect.column.units", "Units"),
    "check": message("effect.column.check", "Check"),
    "cohort": message("effect.column.cohort", "Cohort"),
    "weight": message("effect.column.weight", "Weight"),
    "rmse_before": message("effect.column.rmse_before", "Error before"),
    "rmse_after": message("effect.column.rmse_after", "Gap after"),
    "ratio": message("effect.column.ratio", "Ratio"),
    "days": message("effect.column.days", "Days"),
    "observed": message("effect.column.observed", "Observed"),
    "expected": message("effect.column.expected", "Expected without"),
    "change": message("effect.column.change", "Change"),
    "change_low": message("effect.column.low", "Low (95%)"),
    "change_high": message("effect.column.high", "High (95%)"),
    "exposure": EXPOSURE,
    "p_value": "p",
}
_TREND = message("effect.check.pre_trend", "earlier trend")
_ALL_EARLIER = message("effect.check.all_earlier_periods", "all earlier periods")
_SAME_STAGE = message("effect.method.same_stage", "controls at the same stage")
_SERIES = message("effect.table.series", "Treated and counterfactual")
_TitledTables = Iterator[tuple[str, pl.DataFrame, str, str]]  # name, table, title, caption


def tables_and_views(
    panel: Panel, settings: EffectSettings, analysis: Analysis, early: FirstWeeks | None
) -> tuple[dict[str, pl.DataFrame], dict[str, View]]:
    fit = analysis.fit
    caption = scale = (
        message("effect.table.summary.poisson", "Logarithms of rate ratios.")
        if settings.scale == "poisson"
        else ""
    )
    heading = message("effect.table.summary", "The effect")
    if analysis.selection or (early and not early.analysis.conclusive):
        heading = message("effect.table.summary.plain", "The plain comparison")
        doubt = message("effect.table.summary.gap_only", "This includes what would have happened anyway.")
        caption = joined(caption, doubt)
    summary = _estimates({"method": list(fit.estimates)}, fit.estimates.values())
    others = _synth(panel, settings, fit) if isinstance(fit, SynthFit) else _did(panel, settings, fit)
    tables, views, words = {}, {}, {**_words(panel, fit), "method": [*fit.estimates, _SAME_STAGE]}
    for name, frame, title, text in [
        ("summary", summary, heading, caption),
        *_design(panel, analysis, early, scale),
        *others,
    ]:
        tables[name] = frame.fill_nan(None)
        columns = {key: _column(key, kind, words.get(key, ())) for key, kind in frame.schema.items()}
        views[name] = View(title, columns, text, brief=name in ("weights", "first_weeks", "same_stage"))
    return tables, views


def _words(panel: Panel, fit: DidFit | SynthFit) -> Mapping[str, Iterable[str]]:
    """The messages that stand in cells, by column."""
    if isinstance(fit, SynthFit):
        return {"check": dict(_synth_checks(panel, fit)), "unit": [fit.pool.treated]}
    return {"check": [_TREND, _ALL_EARLIER]}


def _column(key: str, kind: pl.DataType, words: Iterable[str]) -> Column:
    label = _LABELS[key]
    if key in ("time", "cohort", "exposure") or not kind.is_numeric():
        return Column(label, "plain", words=cell_words(words))
    if key.startswith("change"):
        return Column(label, "share")
    return Column(label, "count" if kind.is_integer() else "number")


def _design(panel: Panel, analysis: Analysis, early: FirstWeeks | None, scale: str) -> _TitledTables:
    if early and early.analysis.conclusive:
        effect = early.analysis.headline.inference
        logs = {"change": effect.estimate, "change_low": effect.low, "change_high": effect.high}
        row = {"observed": early.observed, "expected": early.expected}
        changes = {name: None if x is None else math.expm1(min(x, 50)) for name, x in logs.items()}
        frame = pl.DataFrame([row | changes | {"p_value": effect.p_value}]).cast(pl.Float64)
        title = message("effect.table.first_weeks", "The first weeks")
        yield "first_weeks", frame.insert_column(0, pl.Series("days", [early.days])), title, ""
    if matched := analysis.same_stage:
        title = message("effect.table.same_stage.effect", "The effect against controls at the same stage")
        yield "same_stage", _estimates({"method": [_SAME_STAGE]}, [matched.estimate]), title, scale
        yield (
            "same_stage_series",
            _series(panel.times, matched),
            message("effect.table.same_stage", "Against controls at the same stage"),
            message(
                "effect.table.same_stage.caption",
                "The counterfactual is the course of the controls that were nearest in level and growth "
                "before the start, adjusted for what differences remain.",
            ),
        )


def _did(panel: Panel, settings: EffectSettings, fit: DidFit) -> _TitledTables:
    staggered, study = isinstance(fit, StaggeredFit), fit.event_study
    caption = message(
        "effect.table.series.regression",
        "The treated units' mean, and the regression's fit without treatment.",
    )
    if staggered:
        caption = message(
            "effect.table.series.staggered",
            "The mean of all units that are ever treated, with and without the effects.",
        )
    yield "series", _series(panel.times, fit), _SERIES, caption
    if isinstance(fit, CommonStartFit) and fit.covariates:
        yield (
            "covariates",
            _estimates({"covariate": settings.covariate}, fit.covariates),
            message("effect.table.covariates", "Covariates"),
            "",
        )
    if (effect := next(iter(fit.estimates.values()))).ranked is not None:
        (placebos,) = effect.placebos.values()
        first_units = panel.units.gather(np.unique(panel.cluster, return_index=True)[1])
        frame = pl.DataFrame({"unit": first_units, "estimate": placebos})
        frame = panel.with_names(frame.filter(np.isfinite(placebos)).sort("estimate", maintain_order=True))
        yield (
            "placebos",
            frame,
            PLACEBOS,
            message("effect.table.placebos.clusters", "A cluster goes by its first unit.")
            if settings.cluster_by
            else "",
        )
    if study.effects:
        frame = _cells({"exposure": [cell.event_time for cell in study.effects]}, study.effects)
        caption = message(
            "effect.table.event_study.caption",
            "Against the last period before the start, with 95% intervals for each period alone.",
        )
        if staggered:
            caption = joined(
                caption,
                message(
                    "effect.table.event_study.varying_base",
                    "Earlier periods are each compared with the one before.",
                ),
            )
        yield (
            "event_study",
            frame,
            message("effect.table.event_study", "Effects by time since the start"),
            caption,
        )
    if study.pre_trend is not None:
        frame = _estimates({"check": [_TREND]}, [study.pre_trend])
        if study.joint_p_value is not None:
            row = pl.DataFrame({"check": [_ALL_EARLIER], "p_value": [study.joint_p_value]})
            frame = pl.concat([frame, row], how="diagonal")
        yield (
            "checks",
            frame,
            message("effect.table.pre_trends", "Were the trends parallel?"),
            message("effect.table.pre_trends.caption", "The trend is the gap's change in a period."),
        )
    if isinstance(fit, StaggeredFit):
        yield (
            "group_time",
            _dated(panel, fit.group_time),
            message("effect.table.group_time", "Effects by cohort and period"),
            "",
        )
        yield (
            "cohorts",
            _dated(panel, fit.by_cohort).drop("time"),
            message("effect.table.cohorts", "Effects by cohort"),
            "",
        )
        yield (
            "periods",
            _dated(panel, fit.by_period).drop("cohort"),
            message("effect.table.periods", "Effects by period"),
            "",
        )


def _synth(panel: Panel, settings: EffectSettings, fit: SynthFit) -> _TitledTables:
    def ranked(frame: pl.DataFrame, by: str) -> pl.DataFrame:
        return panel.with_names(frame.sort(by, descending=True, maintain_order=True))

    names, test = fit.pool.names, fit.placebos
    frame = pl.DataFrame({"unit": names[1:], "weight": fit.weights}).filter(pl.col("weight") > 1e-9)
    yield "weights", ranked(frame, "weight"), message("effect.table.weights", "The synthetic control"), ""
    caption = message(
        "effect.table.series.synth",
        "The counterfactual is the mix of donors that fits best before the start.",
    )
    yield "series", _series(fit.pool.times, fit), _SERIES, caption
    if settings.covariate:
        frame = pl.DataFrame({"covariate": settings.covariate, **fit.covariates})
        yield "covariates", frame, message("effect.table.covariate_means", "Means before the start"), ""
    frame = pl.DataFrame(
        {"unit": names.gather(test.rows), "treated": np.equal(test.rows, 0), "estimate": test.effects}
        | {"rmse_before": test.rmse_before, "rmse_after": test.rmse_after, "ratio": test.ratios}
    )
    caption = message(
        "effect.table.placebos_in_space.caption",
        "Each donor in turn plays the treated. Errors and gaps are root mean squares.",
    )
    yield (
        "placebos",
        ranked(frame, "ratio"),
        message("effect.table.placebos_in_space", "Placebos in space"),
        caption,
    )
    frame = pl.DataFrame(_synth_checks(panel, fit), {"check": str, "estimate": float}, orient="row")
    yield "checks", frame, message("effect.table.robustness", "Placebo in time, and donors left out"), ""


def _synth_checks(panel: Panel, fit: SynthFit) -> list[tuple[str, float]]:
    return [
        *(
            (message("effect.check.placebo_start", "placebo start {start}", start=start), gap)
            for start, gap in fit.backdated.items()
        ),
        *(
            (message("effect.check.without", "without {unit}", unit=panel.label(name)), effect)
            for name, effect in fit.leave_one_out.items()
        ),
    ]


def _series(times: pl.Series, fit: DidFit | SynthFit | SameStage) -> pl.DataFrame:
    frame = pl.DataFrame({"time": times, **fit.series})
    return frame.with_columns(gap=pl.col("treated") - pl.col("counterfactual"))


def _estimates(keys: Mapping[str, object], estimates: Iterable[Estimate]) -> pl.DataFrame:
    rows, schema = list(inferences(estimates)), dict.fromkeys(Inference._fields, pl.Float64)
    return pl.DataFrame(keys).hstack(pl.DataFrame(rows, schema, orient="row"))


def _cells(keys: Mapping[str, object], cells: Sequence[GroupTimeEffect]) -> pl.DataFrame:
    frame = _estimates(keys, (cell.effect for cell in cells))
    return frame.with_columns(units=pl.Series([cell.units for cell in cells]))


def _dated(panel: Panel, cells: Sequence[GroupTimeEffect]) -> pl.DataFrame:
    cohorts, periods = [cell.cohort for cell in cells], [cell.period for cell in cells]
    return _cells({"cohort": panel.times.gather(cohorts), "time": panel.times.gather(periods)}, cells)
