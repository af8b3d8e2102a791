"""Reports as arrays of periods x delays, as they stood on one day."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import InputError, Place
from epiwerk.core.reading import Reports
from epiwerk.core.result import Log
from epiwerk.core.stats.windows import WEEK
from epiwerk.core.text.messages import message, plural
from epiwerk.core.text.phrases import day_text, percent

LONGEST_DELAY = 365
_LARGEST_COUNT = 1e12  # the draws of its late reports must fit 64 bits
_USUAL_LONGEST = 60  # days; longer tails are cut where 99% have arrived
_FEWEST_PERIODS = 4
_BUSY_WEEK = 15  # reports, after which a week without any is hardly chance
_MOST_CELLS = 100_000_000


@dataclass(frozen=True, eq=False)
class Triangle:
    """`counts[t, d]` was reported d periods after period t. The last row is the present.

    The last column also holds all later reports. Delays can be learnt from the row `start` on: the rows
    before it were already in the first report.
    """

    counts: Floats
    start: int = 0
    weekdays: bool = True  # whether rows are days


@dataclass(frozen=True, eq=False)
class Triangles:
    by_region: dict[str, Triangle]
    later: dict[str, Floats]  # for each period, what the file holds in the end; empty unless looking back
    days: list[int]  # of the periods that have counts; they may stop short of the present
    as_of: int
    longest: int  # delay, in periods


def triangles_of(reports: Reports, as_of: int | None, max_delay: int | None, log: Log) -> Triangles:
    if reports.frame["count"].abs().gt(_LARGEST_COUNT).any():
        raise InputError(
            message("nowcast.too_large_count", "A count is beyond 1e12."),
            message("nowcast.too_large_count.remedy", "Look for a mistyped number."),
            Place(reports.name),
        )
    step, everything = reports.step, _dated_reports(reports, log)
    latest: int = everything.select(pl.max("reported")).item()
    as_of = latest if as_of is None else as_of
    if as_of > latest and not reports.is_list:  # a triangle says nothing of the time after its last report
        text = message(
            "nowcast.as_of_last_report",
            "The file's last report is of {last}, so the nowcast is as of that day, not of {day}.",
            last=day_text(latest, reports.dated),
            day=day_text(as_of, reports.dated),
        )
        (log.warn if as_of - latest >= WEEK else log.note)(text)
        as_of = latest
    frame = everything.filter(pl.col("reported") <= as_of, pl.col("day") <= as_of + step - 1)
    if frame.is_empty():
        first = day_text(everything.select(pl.min("reported")).item(), reports.dated)
        remedy = message(
            "nowcast.day_unknown.remedy",
            "The reports run from {first} to {last}.",
            first=first,
            last=day_text(latest, reports.dated),
        )
        problem = message("nowcast.day_unknown", "The file does not tell what was known on that day.")
        raise InputError(problem, remedy, Place(key="--as-of"))
    last_week = float(frame.filter(pl.col("reported") > latest - WEEK)["count"].sum())
    if as_of - latest >= WEEK and last_week >= _BUSY_WEEK:
        log.warn(
            message(
                "nowcast.abrupt_end",
                "The list has {count:,.0f} reports in the week to {last}, and none since. It is taken to be "
                "up to date. If it was drawn up on that day, leave out --as-of.",
                count=last_week,
                last=day_text(latest, reports.dated),
            )
        )
    elif as_of > latest:  # a list has no row for a day without reports
        log.note(
            message(
                "nowcast.nothing_since",
                "The list's last report is of {last}. It is taken to be up to date, with none since.",
                last=day_text(latest, reports.dated),
            )
        )
    if (early := frame.filter(pl.col("reported") <= pl.col("day") - step)).height:
        log.warn(
            plural(
                "nowcast.reported_early",
                "{n:,.0f} case was reported before its date, and counts as reported on it.",
                "{n:,.0f} cases were reported before their date, and count as reported on it.",
                float(early["count"].sum()),
            )
        )
    first_day, last_day = frame.select(pl.min("day").alias("first"), pl.max("day")).row(0)
    now = (max(as_of, last_day) - first_day) // step
    period, report_period = (pl.col("day") - first_day) // step, now - (as_of - pl.col("reported")) // step
    frame = frame.with_columns(row=period, delay=(report_period - period).clip(lower_bound=0))
    start: int = frame.select((pl.col("row") + pl.col("delay")).min()).item()
    if now + 1 - start < _FEWEST_PERIODS:
        raise _too_short(now + 1 - start, reports)
    longest = _longest_delay(frame.filter(pl.col("row") >= start), now + 1 - start, step, max_delay, log)
    if frame["region"].n_unique() * (now + 1) * (longest + 1) > _MOST_CELLS:
        raise InputError(
            message(
                "nowcast.too_large", "The triangles are past the limit of {most:,} cells.", most=_MOST_CELLS
            ),
            message(
                "nowcast.too_large.remedy",
                "Look for a mistyped date, or choose fewer with --region or --since.",
            ),
            Place(reports.name),
        )

    # Periods without a row had no report yet, unless the triangle is complete and simply ends before them.
    ends: int = everything.select(pl.max("day")).item()
    rows = now + 1 if reports.is_list or as_of - ends < WEEK else min(now, (ends - first_day) // step) + 1
    by_region, later = {}, {}
    for (region,), part in frame.group_by("region", maintain_order=True):
        counts = np.zeros((now + 1, longest + 1))
        place = part["row"].to_numpy(), part["delay"].clip(upper_bound=longest).to_numpy()
        np.add.at(counts, place, part["count"].to_numpy())
        by_region[region] = Triangle(counts, start, step == 1)
        if as_of < latest:
            within = pl.col("day").is_between(first_day, first_day + step * now)
            final = everything.filter(within, region=region)
            row = (final["day"].to_numpy() - first_day) // step
            later[region] = np.bincount(row, final["count"].to_numpy(), now + 1)[:rows].astype(float)
    return Triangles(by_region, later, [first_day + step * row for row in range(rows)], as_of, longest)


def _dated_reports(reports: Reports, log: Log) -> pl.DataFrame:
    """An open last column that adds cases is the tail of the delays. One that withdraws them holds
    revisions of any age, which no delay describes."""
    if reports.without_open is None:
        return reports.frame
    first: int = reports.frame.select(pl.min("day")).item()
    closed = reports.without_open.filter(pl.col("day") >= first)
    change, total = (float(frame["count"].sum()) for frame in (reports.frame, closed))
    change -= total
    values = {"column": reports.open_column, "share": percent(abs(change) / max(total, 1))}
    if change >= 0:
        text = message(
            "nowcast.open_column",
            "The reports in the open column {column} have no date, and are taken to come at its shortest "
            "delay. They add {share}.",
            **values,
        )
    else:
        text = message(
            "nowcast.open_column_left_out",
            "The open column {column} holds undated revisions, which withdraw {share} on balance. They are "
            "left out, so all counts are as they stand before them.",
            **values,
        )
    if change:
        log.note(text)
    return reports.frame if change >= 0 else closed


def _too_short(span: int, reports: Reports) -> InputError:
    days = plural(
        "nowcast.few_days", "The reports span only {n} day.", "The reports span only {n} days.", span
    )
    weeks = plural(
        "nowcast.few_weeks", "The reports span only {n} week.", "The reports span only {n} weeks.", span
    )
    remedy = message("nowcast.few_periods.remedy", "A nowcast needs at least {n}.", n=_FEWEST_PERIODS)
    return InputError(weeks if reports.step == WEEK else days, remedy, Place(reports.name))


def _longest_delay(frame: pl.DataFrame, span: int, step: int, given: int | None, log: Log) -> int:
    sizes = np.bincount(frame["delay"].to_numpy(), frame["count"].abs().to_numpy(), 1)
    longest = int(np.flatnonzero(sizes).max(initial=0))
    if longest == 0:
        raise InputError(
            message("nowcast.no_delays", "Nothing was reported late, so there is nothing to correct."),
            message("nowcast.no_delays.remedy", "Use epiwerk analyze."),
        )
    if given is not None:
        longest = -(-given // step)
    elif longest * step > _USUAL_LONGEST:
        longest = min(int(np.searchsorted(np.cumsum(sizes), 0.99 * sizes.sum())), LONGEST_DELAY // step)
    if longest > (learnt := 3 * span // 4):
        log.warn(
            message(
                "nowcast.delays_cut",
                "The reports span too short a time to learn delays of more than {days} days. "
                "If there are longer ones, the nowcast is too low.",
                days=learnt * step,
            )
        )
    return max(1, min(longest, learnt))
