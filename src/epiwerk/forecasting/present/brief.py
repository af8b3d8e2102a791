"""The titles and key figures of forecasts and of their scores."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import polars as pl

from epiwerk.core.reading import WHOLE, Surveillance
from epiwerk.core.result import Brief, KeyFigure
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import EPOCH, day_text, interval_95, numeral, percent, rounded, shorten
from epiwerk.forecasting.evaluation import Evaluation
from epiwerk.forecasting.history import History
from epiwerk.forecasting.present.text import series_title, size_text


def forecast_brief(summary: pl.DataFrame, weekly: History, read: Surveillance) -> Brief:
    """Of the first series, as the first answer and the first chart are."""
    target, region = summary["target"][0], summary["location"][0]
    rows = summary.filter(target=target, location=region)
    alone = summary["location"].n_unique() == 1 or region in read.totals
    series = "" if alone and summary["target"].n_unique() == 1 else series_title(target, region, read)

    def week(name: str, row: Mapping[str, Any]) -> KeyFigure:
        day = day_text(weekly.end + 7 * row["horizon"], weekly.dated)
        label = joined(
            series, message("forecast.figure.week", "Forecast for the week to {day}", day=day), by=": "
        )
        return KeyFigure(
            name, label, size_text(row["median"]), interval_95(size_text(row["low"]), size_text(row["high"]))
        )

    first = rows.row(0, named=True)
    figures = [
        week("next_week", first),
        *([week("last_week", rows.row(-1, named=True))] if rows.height > 1 else []),
    ]
    if (chance := first["chance_of_rise"]) is not None:
        label = message("forecast.figure.rise", "Chance of a rise in the first week")
        figures.append(KeyFigure("chance_of_rise", label, percent(round(chance, 2))))
    return Brief(
        figures=figures,
        until=EPOCH + dt.timedelta(int(weekly.end)) if weekly.dated else None,
        subject=shorten(read.label(region)) if alone and region != WHOLE else "",
        topic=message("forecast.topic", "forecast"),
    )


def score_brief(evaluation: Evaluation) -> Brief:
    """Of the best model for the first target. The baseline is what it is measured by."""
    overall, figures = evaluation.tables["overall"], []
    rivals = overall.filter(pl.col("model").ne_missing(evaluation.baseline))
    for row in (
        rivals.sort("target", "relative_skill", "wis", "model", nulls_last=True).head(1).iter_rows(named=True)
    ):
        whose = joined(
            *(shorten(row[key]) for key in ("model", "target") if rivals[key].n_unique() > 1), by=", "
        )
        label = message("score.figure.forecasts", "Forecasts scored")
        figures.append(KeyFigure("forecasts", label, numeral(f"{row['forecasts']:,}"), whose))
        if row["relative_wis"] is not None:
            label = message("score.figure.relative_wis", "Error against the baseline's")
            detail = message("score.figure.relative_wis.detail", "below 1 is better")
            figures.append(KeyFigure("relative_wis", label, rounded(row["relative_wis"], 2), detail))
        for name, level in (("coverage_50", 0.5), ("coverage_95", 0.95)):
            if row[name] is not None:
                label = message(
                    "score.figure.coverage", "Outcomes inside the {level} interval", level=percent(level)
                )
                figures.append(KeyFigure(name, label, percent(row[name])))
    return Brief(figures=figures, topic=message("score.topic", "how good the forecasts were"))
