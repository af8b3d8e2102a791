"""`epiwerk.backtest`: forecast from many past days, each from what was known then, and score it all."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Unpack

import polars as pl

from epiwerk.core.common_options import DataKeywords
from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Source
from epiwerk.core.options import implements
from epiwerk.core.progress import Progress
from epiwerk.core.reading import Archive, DataOptions, day_of, open_archive
from epiwerk.core.result import Log, Provenance, Result
from epiwerk.core.scaling.workers import Cluster, workers_at
from epiwerk.core.stats.scores import HUB_LEVELS
from epiwerk.core.stats.windows import WEEK
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten, title_for
from epiwerk.forecasting.evaluation import checked_groups, evaluate, read_baseline
from epiwerk.forecasting.history import History, history_of
from epiwerk.forecasting.knowledge import Knowledge
from epiwerk.forecasting.options import BACKTEST
from epiwerk.forecasting.origins import FEWEST_WEEKS, MOST_WEEKS, Origin, checked_weeks, forecast_from
from epiwerk.forecasting.present.brief import score_brief
from epiwerk.forecasting.present.charts import score_charts
from epiwerk.forecasting.present.lessons import lessons_over_origins
from epiwerk.forecasting.present.tables import hubverse, score_views
from epiwerk.forecasting.present.text import origins_note, remarks_on, score_answers
from epiwerk.forecasting.submissions import Forecasts
from epiwerk.forecasting.versions import as_reported, open_data

_USUAL_ORIGINS = 26
_WEEKS_TO_LEARN = 4
_TITLE = message("backtest.title", "Backtest")


@implements(BACKTEST)
def backtest(
    file: Source,
    *,
    weeks: int = 4,
    history: Source | Sequence[Source] | None = None,
    signal: Source | None = None,
    origins: int | None = None,
    start: str | dt.date | int | None = None,
    truth: Source | None = None,
    baseline: Source | None = None,
    exclude: Source | None = None,
    by: str | Sequence[str] | None = None,
    as_of_column: str | None = None,
    cluster: Cluster = None,
    language: str | None = None,
    **options: Unpack[DataKeywords],
) -> Result:
    """Test `forecast` on a file's own past, from one origin a week.

    The tables are those of `score`, and `forecast`, which holds every forecast.
    """
    weeks, groups, chosen, log = checked_weeks(weeks), checked_groups(by), DataOptions.of(**options), Log()
    if origins is not None and (not isinstance(origins, int) or origins < 1):
        raise InputError(
            message("backtest.bad_origins", "{value} is no number of origins.", value=shorten(str(origins))),
            message("backtest.bad_origins.remedy", "Give a whole number from 1."),
            Place(key="--origins"),
        )
    archive = open_data(file, chosen, as_of_column)
    read = final = archive.read()
    data, knowledge = history_of(read), Knowledge(archive, read, history, signal, as_of_column)
    if truth is not None:
        alike = replace(chosen, population=None, sheet=None)
        final = open_archive(truth, alike.for_side_file()).read(wanted=list(read.counts))
    base = read_baseline(baseline, chosen, log)
    first = day_of(DataOptions.of(since=start).since, data.dated, "--start")
    days = _origin_days(archive, data, first, origins)

    progress, tables, lessons = Progress(_TITLE), [], []
    with workers_at(cluster) as workers:
        for forecast in workers.map(forecast_from, _origins(archive, knowledge, data, days, weeks)):
            tables.append(forecast.quantiles)
            lessons.append(forecast.lessons)
            progress(len(tables) / len(days))
    if not tables:
        raise InputError(
            message("backtest.no_origin", "There is no day to forecast from."),
            message(
                "backtest.no_origin.remedy",
                "An origin needs {weeks} weeks before it and one after. Check the data and --start.",
                weeks=_WEEKS_TO_LEARN,
            ),
            Place(read.name),
        )
    same = ["reference", "target", "location", "horizon"]
    made = pl.concat(tables).unique(same, keep="last", maintain_order=True)
    keys = made.drop("values").with_columns(model=pl.lit("epiwerk"), step=WEEK)
    forecasts = Forecasts(keys, made["values"].to_numpy(), HUB_LEVELS, data.dated, read.name)
    due = forecasts.keys["day"] <= final.frame["day"].max()
    evaluation = evaluate(
        forecasts.keep(due) if due.any() else forecasts, final, base, exclude, groups, log, chosen
    )

    versioned = len(archive.vintages) > 1 or archive.report_column is not None
    log.note(origins_note(len(tables), days, dated=read.dated, versioned=versioned))
    log.findings.extend(lessons_over_origins(lessons, knowledge))
    digests = knowledge.digests | {source.name: source.digest for source in (read, final, base) if source}
    return Result(
        title=title_for(
            read.name, _TITLE, message("backtest.title_of", "Backtest on {name}", name=read.name)
        ),
        tables={**evaluation.tables, "forecast": hubverse(made, data.dated)},
        provenance=Provenance(settings=read.understood, digests=digests),
        findings=[*score_answers(evaluation, read), *log.findings, *remarks_on(data), *final.findings],
        charts=score_charts(evaluation),
        views=score_views(evaluation),
        brief=score_brief(evaluation),
    )


def _origin_days(archive: Archive, history: History, first: int | None, most: int | None) -> list[int]:
    if len(archive.vintages) > 1:
        until = day_of(archive.options.until, history.dated, "--until")
        days: list[int] = []
        for day in reversed(archive.vintages):
            if (until is None or day <= until) and (not days or day <= days[-1] - WEEK + 1):
                days.append(day)
        days.reverse()
    else:
        days = history.weekly().days[_WEEKS_TO_LEARN - 1 : -1].tolist()
        most = most or (_USUAL_ORIGINS if first is None else None)
    return [day for day in days if first is None or day >= first][-(most or len(days)) :]


def _origins(
    archive: Archive, knowledge: Knowledge, data: History, days: list[int], weeks: int
) -> Iterator[Origin]:
    """With vintages, horizon 1 is the first week that is not over on the as-of day, even if the data lag."""
    for day in days:
        if len(archive.vintages) > 1:
            origin = knowledge.origin(*knowledge.version(day), weeks, today=day, as_of=day)[0]
        elif archive.report_column:
            if (reported := as_reported(archive, day)) is None:
                continue
            try:
                read = reported.read(wanted=list(data.values))
                origin = knowledge.origin(history_of(read).until(day), read.incomplete, weeks, today=day)[0]
            except InputError:  # so early, the chosen regions may have had no report
                continue
        else:
            origin = knowledge.origin(data.until(day), None, weeks, today=day)[0]
        known = origin.history
        late = max(day - known.end - 1, 0) // WEEK
        if known.usable_weeks() >= FEWEST_WEEKS and late <= MOST_WEEKS:
            yield replace(origin, reference=known.end + WEEK * late)
