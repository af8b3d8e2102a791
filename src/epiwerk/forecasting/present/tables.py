"""Forecasts in the columns of a forecast hub, and the views of forecasts and scores."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl

from epiwerk.core.frames import as_dates
from epiwerk.core.reading import WHOLE
from epiwerk.core.result import Column, View, cell_words
from epiwerk.core.stats.scores import HUB_LEVELS
from epiwerk.core.text.messages import message
from epiwerk.forecasting.evaluation import WIS_PARTS, Evaluation
from epiwerk.forecasting.history import History
from epiwerk.forecasting.present.lessons import is_revised
from epiwerk.forecasting.truth import FLAT

SCORES = message("score.title", "Scores")
_PLACES = {WHOLE: message("forecast.whole", "all")}
KEY_COLUMNS = {
    "model": Column(message("score.column.model", "Model"), "plain"),
    "target": Column(message("score.column.target", "Target"), "plain"),
    "horizon": Column(message("score.column.horizon", "Horizon"), "plain"),
    "location": Column(message("score.column.location", "Location"), "plain", words=_PLACES),
    "reference_date": Column(message("score.column.reference_date", "Reference date"), "plain"),
    "target_end_date": Column(message("score.column.target_end_date", "Target end date"), "plain"),
}
_MEMBERS = cell_words(
    [
        message("forecast.member.baseline", "baseline"),
        message("forecast.member.damped", "damped"),
        message("forecast.member.renewal", "renewal"),
        message("forecast.member.delay", "delay"),
        message("forecast.member.regression", "regression"),
        message("forecast.member.forest", "forest"),
        message("forecast.member.network", "network"),
        message("forecast.member.boosting", "boosting"),
    ]
)
_SCORE_COLUMNS = {
    "forecasts": Column(message("score.column.forecasts", "Forecasts"), "count", spare=True),
    "wis": Column("WIS"),
    "relative_wis": Column(message("score.column.relative_wis", "÷ baseline"), "ratio"),
    "relative_wis_log": Column(message("score.column.relative_wis_log", "on log scale"), "ratio"),
    "coverage_50": Column(message("score.column.coverage_50", "In 50%"), "share"),
    "coverage_95": Column(message("score.column.coverage_95", "In 95%"), "share"),
    "bias": Column(message("score.column.bias", "Bias"), "ratio"),
    "dispersion": Column(message("score.column.dispersion", "Spread"), spare=True),
    "underprediction": Column(message("score.column.underprediction", "Too low"), spare=True),
    "overprediction": Column(message("score.column.overprediction", "Too high"), spare=True),
}
_SCORE_CAPTION = message(
    "score.view.caption",
    "WIS is the weighted interval score: an error in the data's own unit, so lower is better. Below 1 beats "
    "the baseline; on the log scale small regions count as much as large ones. Bias runs from -1 (always "
    "too low) to 1.",
)


def hubverse(quantiles: pl.DataFrame, dated: bool) -> pl.DataFrame:
    """A row for each quantile, in the hubverse's columns."""
    long = quantiles.explode("values")
    return long.select(
        *(["model"] if "model" in long.columns else []),
        reference_date=as_dates(pl.col("reference"), dated),
        target="target",
        horizon="horizon",
        target_end_date=as_dates(pl.col("day"), dated),
        location="location",
        output_type=pl.lit("quantile"),
        output_type_id=pl.Series(np.tile(HUB_LEVELS, quantiles.height)),
        value="values",
    ).rename({"model": "model_id"}, strict=False)


def forecast_views(summary: pl.DataFrame, weekly: History) -> dict[str, View]:
    latest = message("forecast.column.latest", "Last week")
    if any(weekly.missing_at_end(*key) for key in summary.select("target", "location").unique().iter_rows()):
        latest = message("forecast.column.last_known", "Last known")
    style: Literal["count", "number"] = "count" if (summary["high"] >= 20).any() else "number"
    columns = {key: KEY_COLUMNS[key] for key in ("target", "location") if summary[key].n_unique() > 1} | {
        "target_end_date": Column(message("forecast.column.week", "Week to"), "plain"),
        "latest": Column(latest, style),
        "latest_settled": Column(message("forecast.column.latest_settled", "once revised"), style),
        "median": Column(message("forecast.column.median", "Median"), style),
        "low": Column(message("forecast.column.low", "95% from"), style),
        "high": Column(message("forecast.column.high", "95% to"), style),
        "chance_of_rise": Column(message("forecast.column.chance_of_rise", "Chance of more"), "share"),
    }
    if not any(is_revised(*row) for row in summary.select("latest", "latest_settled").iter_rows()):
        del columns["latest_settled"]
    weights = {
        "target": Column(KEY_COLUMNS["target"].label),
        "member": Column(message("forecast.column.member", "Member"), words=_MEMBERS),
        "weight": Column(message("forecast.column.weight", "Weight"), "share"),
    }
    caption = message(
        "forecast.view.weights.caption",
        "Weights come from errors on this file's past. Those of network and boosting grow with the number of "
        "weeks to learn from.",
    )
    return {
        "summary": View(message("forecast.view.summary", "The next weeks"), columns, brief=True),
        "weights": View(message("forecast.view.weights", "Members of the ensemble"), weights, caption),
    }


def score_views(evaluation: Evaluation) -> dict[str, View]:
    scores, overall, groups = evaluation.tables["scores"], evaluation.tables["overall"], evaluation.groups

    def view(title: str, keys: Sequence[str], caption: str = "") -> View:
        varying = [key for key in keys if scores[key].n_unique() > 1] or keys[-1:]
        labels = {key: KEY_COLUMNS[key] for key in varying}
        hidden = [column for column in _SCORE_COLUMNS if overall[column].null_count() == overall.height]
        hidden += WIS_PARTS if len(keys) > 2 else ()
        return View(title, labels | {k: c for k, c in _SCORE_COLUMNS.items() if k not in hidden}, caption)

    views = {"summary": view(SCORES, groups, _SCORE_CAPTION)}
    if len(groups) > 2:
        views["overall"] = view(message("score.view.overall", "All forecasts together"), groups[:2])
    if overall["model"].n_unique() > 1:
        views["ranking"] = _ranking_view(evaluation.tables["ranking"])
    return views


def _ranking_view(ranking: pl.DataFrame) -> View:
    columns = {"target": KEY_COLUMNS["target"]} if ranking["target"].n_unique() > 1 else {}
    flat = {FLAT: message("score.flat_baseline", "flat baseline")}
    columns |= {
        "model": Column(KEY_COLUMNS["model"].label, "plain", words=flat),
        "rank": Column(message("score.column.rank", "Rank"), "plain"),
        "relative_skill": Column(message("score.column.relative_skill", "Relative skill"), "ratio"),
        "relative_skill_log": _SCORE_COLUMNS["relative_wis_log"],
        "forecasts": _SCORE_COLUMNS["forecasts"],
        "share": Column(message("score.column.share", "of all"), "share"),
    }
    caption = message(
        "score.view.ranking.caption",
        "Each pair of models is compared on the forecasts that both made. A baseline has the skill 1.",
    )
    return View(message("score.view.ranking", "Ranking"), columns, caption, brief=True)
