"""`epiwerk.forecast`: the next weeks of every series in a file."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

from epiwerk.core.common_options import DataKeywords
from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Source
from epiwerk.core.options import implements
from epiwerk.core.reading import DataOptions, day_of
from epiwerk.core.result import Finding, Provenance, Result
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import day_text, first_few, title_for
from epiwerk.forecasting.history import history_of
from epiwerk.forecasting.hub.entry import plan_entry
from epiwerk.forecasting.knowledge import Knowledge
from epiwerk.forecasting.options import FORECAST
from epiwerk.forecasting.origins import FEWEST_WEEKS, checked_weeks, forecast_from, summary_of
from epiwerk.forecasting.outlook import with_outlook
from epiwerk.forecasting.present.brief import forecast_brief
from epiwerk.forecasting.present.charts import forecast_charts
from epiwerk.forecasting.present.lessons import is_raised, lessons_of
from epiwerk.forecasting.present.tables import forecast_views, hubverse
from epiwerk.forecasting.present.text import forecast_answers, remarks_on
from epiwerk.forecasting.versions import known_until, open_data


@implements(FORECAST)
def forecast(
    file: Source,
    *,
    weeks: int = 4,
    history: Source | Sequence[Source] | None = None,
    signal: Source | None = None,
    hub: Source | None = None,
    reference_date: str | dt.date | None = None,
    target: str | None = None,
    task: str | Sequence[str] | Mapping[str, object] | None = None,
    as_of_column: str | None = None,
    language: str | None = None,
    **options: Unpack[DataKeywords],
) -> Result:
    """Forecast the weeks after the data end, for every region and target of a daily or weekly file.

    Nothing dated after `until` is used. In a file of vintages that holds for the as-of dates too,
    which stand in `as_of_column`. Backfill is learnt from its earlier versions. `history` (one file or
    a list) and `signal` are cut at the same day.

    The tables are `forecast` (23 quantiles in the hubverse's columns), `summary`, `members`, `weights`,
    `peak` and `paths`. With `hub`, `forecast` is the submission.
    """
    weeks, chosen = checked_weeks(weeks), DataOptions.of(**options)
    archive = open_data(file, chosen, as_of_column)
    dated, as_of = archive.timeline.dates.dated, None
    until = day_of(chosen.until, dated, "--until")
    archive, findings = known_until(archive, until)
    if len(vintages := archive.vintages) > 1:
        if (as_of := max((day for day in vintages if until is None or day <= until), default=None)) is None:
            raise InputError(
                message("forecast.no_early_version", "The file has no version as early as that."),
                message(
                    "forecast.no_early_version.remedy",
                    "The first version is of {day}. Change --until.",
                    day=day_text(vintages[0], dated),
                ),
                Place(archive.name),
            )
        text = message(
            "forecast.as_of", "The data were read as they stood on {day}.", day=day_text(as_of, dated)
        )
        findings.append(Finding("note", text))
    read = archive.read(as_of)
    entry = plan_entry(hub, reference_date, target, task, read)
    whole, weeks = (entry.data, max(weeks, entry.weeks)) if entry else (history_of(read), weeks)
    knowledge = Knowledge(archive, read, history, signal, as_of_column)
    today = until if until is not None else as_of
    origin, repairs = knowledge.origin(whole, read.incomplete, weeks, today=today, as_of=as_of)
    data = origin.history
    if data.usable_weeks() < FEWEST_WEEKS:
        raise InputError(
            message(
                "forecast.too_short",
                "A forecast needs at least {weeks} whole weeks of data.",
                weeks=FEWEST_WEEKS,
            ),
            message("forecast.too_short.remedy", "Give a longer series, or --blanks zero if gaps are zeros."),
            Place(read.name),
        )

    made = forecast_from(origin)
    weekly = data.weekly(fill=True)
    summary = summary_of(made.quantiles, weekly, made.settled)
    series = set(summary.select("target", "location").iter_rows())
    absent = [f"{r} ({name})" for name in data.values for r in data.regions if (name, r) not in series]
    if absent:
        text = message(
            "forecast.too_few_data", "There are too few data to forecast {names}.", names=first_few(absent)
        )
        findings.append(Finding("warning", text))
    findings += lessons_of(made.lessons, origin, knowledge)
    findings += [*repairs, *remarks_on(data), *(Finding("note", note) for note in made.notes)]
    if not repairs and read.incomplete == data.end and all(map(is_raised, made.lessons)):
        # The backfill has made up for the low last period, so the advice to cut it off no longer holds.
        read = replace(read, findings=[f for f in read.findings if f.code != "reading.last_period_low"])
    tables = {
        "forecast": hubverse(made.quantiles, data.dated),
        "summary": summary,
        "members": hubverse(made.members, data.dated),
        "weights": made.weights,
    }
    result = Result(
        title=title_for(
            read.name,
            message("forecast.title", "Forecast"),
            message("forecast.title_of", "Forecast from {name}", name=read.name),
        ),
        tables=tables,
        provenance=Provenance(
            settings=read.understood, digests={**knowledge.digests, read.name: read.digest}
        ),
        findings=[*forecast_answers(summary, weekly, read), *findings, *read.findings],
        charts=forecast_charts(summary, weekly, read),
        views=forecast_views(summary, weekly),
        brief=forecast_brief(summary, weekly, read),
    )
    return with_outlook(result, made, weekly, read, entry)
