"""The answers and notes of `nowcast`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from epiwerk.core.reading import WHOLE, Reports
from epiwerk.core.result import Finding, Log
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import day_text, numeral
from epiwerk.situation.nowcasting.chain_ladder import Nowcast
from epiwerk.situation.nowcasting.triangle import Triangles
from epiwerk.situation.present.labels import with_range
from epiwerk.situation.present.reproduction_notes import NO_DISEASE
from epiwerk.situation.present.reproduction_text import with_disease
from epiwerk.situation.transmission import Transmission

KNOWN_LATER = message("nowcast.label.known_later", "Known later")
_MOST_REGIONS = 4
_FEW_REPLAYS = 14
_DAYS_TOLD = 90  # after which a pause no longer matters


def answers(series: pl.DataFrame, step: int, transmission: Transmission) -> Iterator[Finding]:
    for region, rows in largest_regions(series):
        row = rows.row(-1, named=True)
        yield Finding("answer", joined(*_counts(row, region, step), _rt(row, transmission)))


def _counts(row: dict[str, Any], region: str, step: int) -> Iterator[str]:
    date = day_text(row["date"], dated=False) if isinstance(row["date"], int) else row["date"]
    suffix = "_7d" if step == 1 and row["reported_7d"] is not None else ""
    if suffix:
        span = message("nowcast.span.7_days", "The 7 days to {date}", date=date)
    elif step == 1:
        span = message("nowcast.span.day", "The day of {date}", date=date)
    else:
        span = message("nowcast.span.week", "The week dated {date}", date=date)
    expected, low, high = (row[f"nowcast{suffix}{end}"] for end in ("", "_low", "_high"))
    yield plural(
        "nowcast.expected",
        "{span}: {n:,.0f} is reported so far, and about {expected:,.0f} are expected in the end (95% "
        "interval {low:,.0f} to {high:,.0f}).",
        "{span}: {n:,.0f} are reported so far, and about {expected:,.0f} are expected in the end (95% "
        "interval {low:,.0f} to {high:,.0f}).",
        row["reported" + suffix],
        span=in_region(span, region),
        expected=expected,
        low=low,
        high=high,
    )
    if (final := row.get("final" + suffix)) is not None:
        yield message("nowcast.final", "The file's later reports bring it to {final:,.0f}.", final=final)


def _rt(row: dict[str, Any], transmission: Transmission) -> str:
    if row["rt"] is None or row["rt_low"] is None or not transmission.is_known:
        return ""
    rt = with_range(*(numeral(f"{row[name]:.2f}") for name in ("rt", "rt_low", "rt_high")))
    rt = with_disease(rt, transmission)
    if row["rt_reported"] is None:
        return message("nowcast.rt", "Rt is {rt}.", rt=rt)
    return message(
        "nowcast.rt.and_uncorrected",
        "Rt is {rt}; uncorrected it would be {rt_reported:.2f}.",
        rt=rt,
        rt_reported=row["rt_reported"],
    )


def rt_note(transmission: Transmission) -> str:
    if not transmission.is_known:
        return NO_DISEASE
    return message(
        "nowcast.rt.assumes",
        "Rt assumes a serial interval with {delay}, and lags as the dates lag behind infection.",
        delay=transmission.serial_interval.text,
    )


def add_remarks(nowcasts: dict[str, Nowcast], triangles: Triangles, reports: Reports, log: Log) -> None:
    largest = next(iter(nowcasts.values()))
    half, complete = (
        plural("nowcast.delays.days", "{n:,} day", "{n:,} days", periods * reports.step)
        for periods in (int(np.argmax(largest.completeness >= 0.5)), triangles.longest)
    )
    as_of = day_text(triangles.as_of, reports.dated)
    read = message("nowcast.read_as", "Read as {layout}, as of {date}.", layout=reports.layout, date=as_of)
    delays = message(
        "nowcast.delays",
        "Half of the reports are in after {half}, and counts are taken as complete after {complete}.",
        half=half,
        complete=complete,
    )
    if reports.step > 1 and largest.completeness[0] >= 0.5:
        delays = message(
            "nowcast.delays.same_week",
            "At least half of the reports are in within the same week, and counts are taken as complete "
            "after {complete}.",
            complete=complete,
        )
    log.note(joined(read, delays, _weekdays(nowcasts)))
    _on_irregular_reports(nowcasts, triangles, reports, log)
    if largest.replays < _FEW_REPLAYS:
        log.warn(
            plural(
                "nowcast.few_replays",
                "The intervals rest on only {n} past nowcast, and may be too narrow.",
                "The intervals rest on only {n} past nowcasts, and may be too narrow.",
                largest.replays,
            )
        )
    else:
        log.note(
            message(
                "nowcast.replays",
                "The intervals come from the errors of {n} past nowcasts. "
                "They miss a sudden change in delays.",
                n=largest.replays,
            )
        )


def _on_irregular_reports(
    nowcasts: dict[str, Nowcast], triangles: Triangles, reports: Reports, log: Log
) -> None:
    def day_of(period: int) -> str:
        return day_text(triangles.days[0] + reports.step * int(period), reports.dated)

    for region, nowcast in list(nowcasts.items())[:_MOST_REGIONS]:
        paused = np.flatnonzero(nowcast.paused)
        if paused.size and reports.step * (len(nowcast.paused) - paused[-1]) <= _DAYS_TOLD:
            first = np.flatnonzero(~nowcast.paused[: paused[-1]])[-1] + 1
            reporting = in_region(message("nowcast.reporting", "Reporting"), region)
            if nowcast.paused[-1] and first >= len(triangles.days):
                text = message(
                    "nowcast.none_after_end",
                    "{reporting} shows next to nothing from {first} on, after the file's last date. Those "
                    "reports are taken to be still to come.",
                    reporting=reporting,
                    first=day_of(first),
                )
                log.note(text)
            elif nowcast.paused[-1]:
                text = message(
                    "nowcast.in_pause",
                    "{reporting} seems to have paused since {first}. The counts from then on are carried "
                    "forward from the week before, and are a forecast rather than a nowcast.",
                    reporting=reporting,
                    first=day_of(first),
                )
                log.warn(text)
            else:
                text = message(
                    "nowcast.after_pause",
                    "{reporting} paused from {first} and resumed on {last}. The delays of that time are not "
                    "taken for the usual ones.",
                    reporting=reporting,
                    first=day_of(first),
                    last=day_of(paused[-1] + 1),
                )
                log.note(text)
        if nowcast.changed:
            text = message(
                "nowcast.delays_changed",
                "{delays} have changed of late, so they were learnt from the newest reports. The nowcast may "
                "still lag behind that change.",
                delays=in_region(message("nowcast.the_delays", "The delays"), region),
            )
            log.warn(text)


def _weekdays(nowcasts: dict[str, Nowcast]) -> str:
    if not (some := sum(one.weekdays for one in nowcasts.values())):
        return ""
    if some == len(nowcasts):
        return message("nowcast.weekdays", "Delays differ by weekday, which is allowed for.")
    return message(
        "nowcast.weekdays.in_part",
        "Delays differ by weekday in {some:,} of {n:,} regions, which is allowed for.",
        some=some,
        n=len(nowcasts),
    )


def largest_regions(series: pl.DataFrame) -> list[tuple[str, pl.DataFrame]]:
    regions = series["region"].unique(maintain_order=True).head(_MOST_REGIONS)
    return [(region, series.filter(region=region)) for region in regions]


def in_region(label: str, region: str) -> str:
    if region == WHOLE:
        return label
    return message("nowcast.in_region", "{label} in {region}", label=label, region=region)
