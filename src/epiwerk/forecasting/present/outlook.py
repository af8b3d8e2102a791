"""The chance of a rise, the peak and a hub's submission, in words and as a view."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from epiwerk.core.reading import Surveillance
from epiwerk.core.result import Column, Finding, View
from epiwerk.core.stats.windows import WEEK
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import amount, day_text, listed, numeral
from epiwerk.forecasting.course import Course
from epiwerk.forecasting.history import History
from epiwerk.forecasting.paths import Peak
from epiwerk.forecasting.present.lessons import is_revised
from epiwerk.forecasting.present.tables import KEY_COLUMNS
from epiwerk.forecasting.present.text import series_title, size_text

if TYPE_CHECKING:
    from epiwerk.forecasting.hub.entry import Entry
    from epiwerk.forecasting.hub.submission import Submission

_CLEAR = 0.85  # a chance above which the other outcomes are not spelt out
_LONG_GAP = 2  # weeks


def outlook_findings(
    rows: pl.DataFrame, peak: Peak, course: Course, weekly: History, read: Surveillance
) -> list[Finding]:
    """An answer and perhaps a note, from the summary's rows of one series and its weeks as reported.

    Chances that rest on an assumption give way to naming it.
    """
    row = rows.filter(pl.col("horizon") <= 2).row(-1, named=True)
    series = series_title(row["target"], row["location"], read)
    notes = []
    if course.silent:
        text = message(
            "forecast.silent",
            "{series}: the last {weeks:,} reported weeks are all zero. The forecast cannot tell how likely a "
            "return is, and its upper limits are assumed rather than learnt.",
            series=series,
            weeks=course.silent,
        )
    elif course.doubted:
        doubt = message(
            "forecast.doubted",
            "{series}: these figures take the last week's jump, wholly or in part, for a reporting glitch. "
            "If it is real, do not rely on them.",
            series=series,
        )
        text = joined(doubt, *_on_pace(course, weekly))
    else:
        reported = weekly.values[row["target"]][weekly.regions.index(row["location"])][peak.highest_week - 1]
        on_peak = _why_no_peak(peak, course, weekly, weekly.missing_at_end(row["target"], row["location"]))
        if on_peak is None:
            on_peak = _on_peak(peak, reported, weekly)
            if max(peak.outcomes) < _CLEAR:
                notes.append(Finding("note", _on_outcomes(series, peak, weekly)))
        text = joined(_on_rise(series, row, weekly), *_on_pace(course, weekly), on_peak)
    return [Finding("answer", text), *notes]


def _on_rise(series: str, row: Mapping[str, Any], weekly: History) -> str:
    values = {
        "series": series,
        "day": _week(row["horizon"], weekly),
        "chance": _chance(row["chance_of_rise"]),
    }
    if is_revised(row["latest"], row["latest_settled"]):
        return message(
            "forecast.chance_of_rise_revised",
            "{series}: the chance that the week to {day} is higher than the last known week once revised "
            "(about {settled}) is {chance}.",
            settled=size_text(row["latest_settled"]),
            **values,
        )
    return message(
        "forecast.chance_of_rise",
        "{series}: the chance that the week to {day} is higher than the last known week is {chance}.",
        **values,
    )


def _on_pace(course: Course, weekly: History) -> Iterator[str]:
    if course.pace and course.at_pace:
        yield message(
            "forecast.fast_growth",
            "Each of the last two weeks was about {pace:.1f} times the one before, or more. The forecast "
            "assumes that this slows; at that pace, the week to {day} would have about {value}.",
            pace=course.pace,
            day=_week(1, weekly),
            value=size_text(course.at_pace),
        )


def _why_no_peak(peak: Peak, course: Course, weekly: History, gap: int) -> str | None:
    if peak.highest <= 0 or len(peak.chances) < 3:  # no cases, or too few weeks to see a turn
        return ""
    if gap >= _LONG_GAP:
        return message(
            "forecast.peak_in_gap",
            "The weeks after {day} are missing and may hold the peak, so none is given.",
            day=_week(-gap, weekly),
        )
    if course.unproven and peak.highest_week == 0 and peak.chances[0] < 0.5:
        return message(
            "forecast.peak_untold",
            "The series is too young to tell when it will peak: any turn in the forecast is assumed, not "
            "seen in the data.",
        )
    if not peak.in_wave:
        return message(
            "forecast.no_wave",
            "No clear new wave has begun since {since}, so no peak is given.",
            since=_week(peak.since, weekly),
        )
    return None


def _on_peak(peak: Peak, reported: float, weekly: History) -> str:
    """One statement only, on the likeliest outcome, since the answer is passed on."""
    past, within, later = peak.outcomes
    last = _week(len(peak.chances) - 1, weekly)
    if past >= max(within, later):
        highest = amount(reported)
        if is_revised(reported, peak.highest):
            highest = message(
                "forecast.once_revised", "about {value} once revised", value=size_text(peak.highest)
            )
        return message(
            "forecast.peak_so_far",
            "The highest week since {since} is that to {day}, with {highest}; the chance that it is passed "
            "by {last} is {chance}.",
            since=_week(peak.since, weekly),
            day=_week(peak.highest_week, weekly),
            highest=highest,
            last=last,
            chance=_chance(1 - past),
        )
    if max(within, later) < 0.5:
        return message(
            "forecast.peak_open",
            "With a chance of {chance}, the peak is still ahead; whether it comes before the week to {last} "
            "is open.",
            chance=_chance(1 - past),
            last=last,
        )
    if later >= within:
        return message(
            "forecast.peak_later",
            "With a chance of {chance}, the peak comes in the week to {last} or later, where the forecast "
            "cannot tell its date or size.",
            chance=_chance(later),
            last=last,
        )
    week, off = peak.week_within
    size = dict(zip(("median", "low", "high"), map(size_text, peak.size_within), strict=True))
    if week - off < 0 or week + off >= len(peak.chances):  # "give or take" would leave the forecast
        return message(
            "forecast.peak_between",
            "With a chance of {chance}, the peak comes within these weeks: probably between those to {first} "
            "and {last}, at about {median} (95% interval {low} to {high}).",
            chance=_chance(within),
            first=_week(max(week - off, 1), weekly),
            last=_week(min(week + off, len(peak.chances) - 2), weekly),
            **size,
        )
    return plural(
        "forecast.peak_ahead",
        "With a chance of {chance}, the peak comes within these weeks: around that to {day}, give or take "
        "{n:,} week, at about {median} (95% interval {low} to {high}).",
        "With a chance of {chance}, the peak comes within these weeks: around that to {day}, give or take "
        "{n:,} weeks, at about {median} (95% interval {low} to {high}).",
        off,
        chance=_chance(within),
        day=_week(week, weekly),
        **size,
    )


def _on_outcomes(series: str, peak: Peak, weekly: History) -> str:
    past, within, later = peak.outcomes
    text = message(
        "forecast.peak_outcomes",
        "{series}: the chance is {past} that the peak has been reached, {within} that it is ahead but before "
        "the week to {last}, and {later} that it comes then or later.",
        series=series,
        past=_chance(past),
        within=_chance(within),
        later=_chance(later),
        last=_week(len(peak.chances) - 1, weekly),
    )
    early = message(
        "forecast.peak_called_early", "In tests on former seasons, the first chance was somewhat too high."
    )
    return joined(text, early if past >= 0.5 else "")


def _week(offset: int, weekly: History) -> str:
    return day_text(weekly.end + WEEK * offset, weekly.dated)


def _chance(chance: float) -> str:
    """In steps of 5%, and never certain: the tails are not known that well."""
    if chance < 0.05:
        return message("forecast.chance_under", "under {share}", share=numeral("5%"))
    if chance > 0.95:
        return message("forecast.chance_over", "over {share}", share=numeral("95%"))
    return message("forecast.chance_about", "about {share}", share=numeral(f"{round(chance * 20) / 20:.0%}"))


def submission_answer(entry: Entry, submission: Submission) -> Finding:
    (first, first_day), (last, last_day) = min(submission.ends.items()), max(submission.ends.items())
    content = plural(
        "hub.submission",
        "The submission for the round of {day} has '{target}' for {n:,} location, as {types}.",
        "The submission for the round of {day} has '{target}' for {n:,} locations, as {types}.",
        submission.locations,
        day=day_text(entry.reference, True),
        target=entry.target.target_id,
        types=listed(submission.types),
    )
    weeks = message(
        "hub.submission.weeks",
        "It runs from the hub's horizon {first} (the week to {first_day}) to {last} ({last_day}).",
        first=first,
        first_day=day_text(first_day, True),
        last=last,
        last_day=day_text(last_day, True),
    )
    if not entry.task.allowed("horizon").values:
        weeks = message(
            "hub.submission.dates",
            "It runs from the week to {first_day} to that to {last_day}.",
            first_day=day_text(first_day, True),
            last_day=day_text(last_day, True),
        )
    saving = message(
        "hub.submission.saving",
        "It is the table forecast, and the hub expects the file name {name}.",
        name=f"{entry.round_id}-TEAM-MODEL.csv",
    )
    return Finding("answer", joined(content, weeks, saving))


def peak_view(peaks: pl.DataFrame) -> View:
    style: Literal["count", "number"] = "count" if (peaks["high"] >= 20).any() else "number"
    columns = {key: KEY_COLUMNS[key] for key in ("target", "location") if peaks[key].n_unique() > 1} | {
        "highest_date": Column(message("forecast.column.highest_date", "Highest so far"), "plain"),
        "highest": Column(message("forecast.column.highest", "with"), style),
        "chance_past": Column(message("forecast.column.chance_past", "Peak is past"), "share"),
        "chance_within": Column(message("forecast.column.chance_within", "in the next weeks"), "share"),
        "chance_later": Column(message("forecast.column.chance_later", "at their end or later"), "share"),
        "median": Column(message("forecast.column.peak_median", "Highest week, median"), style),
        "low": Column(message("forecast.column.low", "95% from"), style),
        "high": Column(message("forecast.column.high", "95% to"), style),
    }
    caption = message(
        "forecast.view.peak.caption",
        "The highest week from the start of the present wave to the end of the forecast. A later one may be "
        "higher.",
    )
    if not peaks["in_wave"].all():
        columns["in_wave"] = Column(message("forecast.column.in_wave", "In a wave"), "plain")
    return View(message("forecast.view.peak", "The peak"), columns, caption)
