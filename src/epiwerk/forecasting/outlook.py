"""What follows from a forecast's quantiles: sample paths, the peak, and a hub's submission."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.frames import as_dates
from epiwerk.core.reading import Surveillance
from epiwerk.core.result import Result
from epiwerk.core.stats.windows import WEEK
from epiwerk.forecasting.course import course_of
from epiwerk.forecasting.history import History
from epiwerk.forecasting.hub.submission import submission_of
from epiwerk.forecasting.origins import OriginForecast
from epiwerk.forecasting.paths import SHOWN_PATHS, Peak, peak_of, sample_paths
from epiwerk.forecasting.present.outlook import outlook_findings, peak_view, submission_answer

if TYPE_CHECKING:
    from epiwerk.forecasting.hub.entry import Entry


def with_outlook(
    result: Result, made: OriginForecast, reported: History, read: Surveillance, entry: Entry | None
) -> Result:
    """The result of `forecast` with the tables `peak` and `paths`. An `entry` makes it a submission."""
    summary, weekly = result.tables["summary"], made.settled
    if summary.is_empty():
        return result
    ordered = made.quantiles.sort("horizon").partition_by("target", "location", as_dict=True)
    series = summary.select("target", "location").unique(maintain_order=True).rows()
    forecasts = {key: ordered[key]["values"].to_numpy() for key in series}
    rows = {region: row for row, region in enumerate(weekly.regions)}
    peaks = {
        (name, region): peak_of(weekly.values[name][rows[region]], values, whole=name not in weekly.rates)
        for (name, region), values in forecasts.items()
    }
    tables = {**result.tables, "peak": _peak_table(peaks, weekly), "paths": _path_table(forecasts, weekly)}
    answers = [finding for finding in result.findings if finding.level == "answer"]
    remarks = [finding for finding in result.findings if finding.level != "answer"]
    for lesson in made.lessons:
        own = summary.filter(target=lesson.target)
        if not own.is_empty():
            own = own.filter(location=own["location"][0])  # the largest region
            key = lesson.target, own["location"][0]
            course = course_of(weekly.values[lesson.target][rows[key[1]]], forecasts[key], lesson, key[1])
            answer, *notes = outlook_findings(own, peaks[key], course, reported, read)
            answers.append(answer)
            remarks += notes
    provenance = result.provenance
    if entry:
        chosen = {region: values for (name, region), values in forecasts.items() if name == entry.column}
        submission = submission_of(entry, chosen, weekly)
        tables["forecast"], remarks = submission.table, [*entry.log.findings, *remarks]
        answers.append(submission_answer(entry, submission))
        provenance = replace(
            provenance, digests={**provenance.digests, entry.config.name: entry.config.digest}
        )
    views = {**result.views, "peak": peak_view(tables["peak"])}
    return replace(result, tables=tables, findings=[*answers, *remarks], views=views, provenance=provenance)


def _peak_table(peaks: dict[tuple[str, str], Peak], weekly: History) -> pl.DataFrame:
    def row(peak: Peak) -> dict[str, object]:
        likeliest = int(peak.chances.argmax()) or peak.highest_week
        is_dated = peak.in_wave and likeliest < len(peak.chances) - 1
        return {
            "since": weekly.end + WEEK * peak.since,
            "highest_date": weekly.end + WEEK * peak.highest_week,
            "highest": peak.highest,
            **dict(zip(("chance_past", "chance_within", "chance_later"), peak.outcomes, strict=True)),
            "peak_date": weekly.end + WEEK * likeliest if is_dated else None,
            **dict(zip(("median", "low", "high"), peak.size.tolist(), strict=True)),
            "in_wave": peak.in_wave,
        }

    rows = [{"target": name, "location": region, **row(peak)} for (name, region), peak in peaks.items()]
    table = pl.DataFrame(rows, schema_overrides={"peak_date": pl.Int64})
    return table.with_columns(as_dates(pl.col("since", "highest_date", "peak_date"), weekly.dated))


def _path_table(forecasts: dict[tuple[str, str], Floats], weekly: History) -> pl.DataFrame:
    parts = []
    for name in dict.fromkeys(name for name, _ in forecasts):
        regions = [region for target, region in forecasts if target == name]
        quantiles = np.stack([forecasts[name, region] for region in regions])
        paths = sample_paths(quantiles, SHOWN_PATHS)
        if name not in weekly.rates and (quantiles % 1 == 0).all():
            paths = paths.round()
        region, path, week = np.indices(paths.swapaxes(1, 2).shape).reshape(3, -1)
        columns = {"location": pl.Series(regions).gather(region), "path": path + 1, "horizon": week + 1}
        parts.append(
            pl.DataFrame(columns).select(
                pl.lit(name).alias("target"),
                pl.all(),
                target_end_date=as_dates(weekly.end + WEEK * pl.col("horizon"), weekly.dated),
                value=paths[region, week, path],
            )
        )
    return pl.concat(parts)
