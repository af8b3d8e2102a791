"""`epiwerk.nowcast`: what will the latest counts be once all reports are in?"""

from __future__ import annotations

import datetime as dt
from dataclasses import replace
from typing import Unpack

import polars as pl

from epiwerk.core.common_options import DataKeywords
from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Source
from epiwerk.core.frames import as_dates
from epiwerk.core.options import implements
from epiwerk.core.reading import DataOptions, Reports, day_of, read_reports
from epiwerk.core.result import Log, Provenance, Result
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import title_for
from epiwerk.situation.nowcasting.series import NOWCAST_LABEL, nowcast_regions, quantiles_of
from epiwerk.situation.nowcasting.triangle import LONGEST_DELAY, triangles_of
from epiwerk.situation.options import NOWCAST
from epiwerk.situation.parsing import DelayOption, out_of_range
from epiwerk.situation.present import nowcast_charts, nowcast_tables, nowcast_text
from epiwerk.situation.present.brief import nowcast_brief
from epiwerk.situation.present.labels import SERIAL_INTERVAL
from epiwerk.situation.transmission import read_transmission


@implements(NOWCAST)
def nowcast(
    file: Source,
    *,
    as_of: str | dt.date | int | None = None,
    report_column: str | None = None,
    max_delay: int | None = None,
    serial_interval: DelayOption | None = None,
    disease: str | None = None,
    rt_method: str | None = None,
    language: str | None = None,
    **options: Unpack[DataKeywords],
) -> Result:
    """Correct the latest counts for reporting delay, from a reporting triangle or a case list with two dates.

    `date_column` names the date of the event. The tables are `latest`, `series`, `delays` and
    `quantiles`. docs/forecasting.md has the method.
    """
    chosen, log = DataOptions.of(**options), Log()
    transmission = read_transmission(serial_interval, disease, rt_method, None, chosen)
    if max_delay is not None and not (isinstance(max_delay, int) and 1 <= max_delay <= LONGEST_DELAY):
        remedy = message(
            "nowcast.max_delay.remedy", "Give a whole number of days from 1 to {most}.", most=LONGEST_DELAY
        )
        raise out_of_range("max_delay", max_delay, remedy)
    reports = read_reports(file, chosen, report_column, log)
    labels = " ".join(cell for cells in chosen.where.values() for cell in cells)
    transmission = transmission.of_texts(
        " ".join(chosen.column), labels, str(reports.layout), str(reports.name)
    )
    if (since := day_of(chosen.since, reports.dated, "--since")) is not None:
        reports = replace(reports, frame=_rows(reports.frame, pl.col("day") >= since, "--since", reports))
    day = day_of(_checked_day(as_of), reports.dated, "--as-of")
    triangles, step = triangles_of(reports, day, max_delay, log), reports.step
    nowcasts, series = nowcast_regions(triangles, step, transmission)
    if (until := day_of(chosen.until, reports.dated, "--until")) is not None:
        series = _rows(series, pl.col("date") <= until, "--until", reports)
    quantiles = quantiles_of(nowcasts, triangles).filter(pl.col("date") <= series["date"].max())
    series, quantiles = (t.with_columns(as_dates(pl.col("date"), reports.dated)) for t in (series, quantiles))
    tables = nowcast_tables.tables_of(series, nowcasts, step) | {"quantiles": quantiles}
    nowcast_text.add_remarks(nowcasts, triangles, reports, log)
    slowest = reports.frame.select((pl.col("reported") - pl.col("day")).max()).item()
    if "final" in series.columns and max_delay is not None and slowest > max_delay:
        log.note(
            message(
                "nowcast.final.beyond_longest",
                "What was known later includes reports that came after --max-delay, so it can differ "
                "even for periods that count as complete.",
            )
        )
    log.note(nowcast_text.rt_note(transmission))
    return Result(
        title=title_for(
            reports.name, NOWCAST_LABEL, message("nowcast.title", "Nowcast from {name}", name=reports.name)
        ),
        tables=tables,
        provenance=Provenance(
            settings={**log.understood, SERIAL_INTERVAL: transmission.serial_interval.text},
            digests={reports.name: reports.digest},
        ),
        findings=[*nowcast_text.answers(series, step, transmission), *log.findings],
        charts=nowcast_charts.charts_of(
            series, tables["delays"], step, triangles.longest, transmission.is_known
        ),
        views=nowcast_tables.views_of(tables["latest"], step, transmission.is_known),
        brief=nowcast_brief(series, step, with_rt=transmission.is_known),
    )


def _checked_day(as_of: str | dt.date | int | None) -> dt.date | int | None:
    try:
        return DataOptions.of(until=as_of).until
    except InputError as fault:
        raise InputError(fault.message, fault.remedy, Place(key="--as-of")) from None


def _rows(frame: pl.DataFrame, condition: pl.Expr, option: str, reports: Reports) -> pl.DataFrame:
    if (frame := frame.filter(condition)).is_empty():
        raise InputError(
            message("nowcast.no_data_in_time", "There are no data in the chosen time."),
            message("nowcast.no_data_in_time.remedy", "Change {option}.", option=option),
            Place(reports.name),
        )
    return frame
