"""What `analyze` says of late reports and holidays."""

import numpy as np

from epiwerk.core.result import Log
from epiwerk.core.stats.windows import WEEK
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import amount
from epiwerk.situation.indicators import FALLING, IndicatorSeries
from epiwerk.situation.present.measures import daily_change

_FEW_REPLAYS = 14
_NOTICEABLE = 0.005  # a day, in the growth rate
_INCOMPLETE = {
    "day": message(
        "analyze.incomplete.day", "The latest figures leave out the incomplete last day; the series has it."
    ),
    "week": message(
        "analyze.incomplete.week", "The latest figures leave out the incomplete last week; the series has it."
    ),
    "month": message(
        "analyze.incomplete.month",
        "The latest figures leave out the incomplete last month; the series has it.",
    ),
}


def before_the_trend(indicators: IndicatorSeries, index: int) -> str:
    """What the reader has to know of the last periods, to understand the trend that follows."""
    panel, late = indicators.panel, indicators.lateness
    if late.state == "suspect" and late.first_open:
        return message(
            "analyze.open.onset",
            "Counts by onset fill up late, so the trend ends on {date}.",
            date=panel.when(late.first_open - 1),
        )
    if late.state == "suspect":
        return message(
            "analyze.open.onset_short", "Counts by onset fill up late, so the trend may be too low."
        )
    if not (pending := late.pending) or index != panel.overall:
        return ""
    end = int(indicators.last[index]) + 1
    start = max(0, end - (WEEK if panel.period == "day" else 1))
    periods = slice(max(0, start - pending.first_open), max(0, end - pending.first_open))
    sums = np.nansum(panel.values[index, start:end]) + pending.draws[:, periods].sum(-1)
    expected, low, high = (amount(round(value)) for value in np.quantile(sums, (0.5, 0.025, 0.975)))
    return message(
        "analyze.open.nowcast",
        "With late reports, about {expected} are expected in the end (95% interval {low} to {high}), "
        "which the trend allows for.",
        expected=expected,
        low=low,
        high=high,
    )


def after_the_trend(indicators: IndicatorSeries, index: int) -> str:
    shift = indicators.holiday_shift[index, max(0, indicators.period_of("growth_rate")[index])]
    if abs(shift) < _NOTICEABLE:
        return ""
    if "growth_rate_low" in indicators.columns:
        return message(
            "analyze.holidays.allowed_for",
            "Values dipped around Christmas or Easter; the interval is widened in case holidays caused that.",
        )
    return message(
        "analyze.holidays.distort", "Values dipped around Christmas or Easter, so holidays may distort it."
    )


def fall_or_delay(indicators: IndicatorSeries, index: int) -> str:
    """Counts that fall short look the same whether reports are missing or not, so both readings are told."""
    panel = indicators.panel
    values = {
        "span": _span(indicators),
        "count": amount(float(np.nansum(panel.values[index, ~panel.complete]))),
    }
    doubt = message(
        "analyze.open.either",
        "Later values fall short of that ({span}). Either reports are still missing, or the fall is real.",
        **values,
    )
    if panel.is_count:
        doubt = message(
            "analyze.open.either_count",
            "Later counts fall short of that ({span}: {count} so far). Either reports are still missing, "
            "or the fall is real.",
            **values,
        )
    if np.isnan(rate := indicators.columns["growth_rate"][index, -1]):
        return doubt
    pace = message("analyze.open.pace", "{x} a day", x=daily_change(rate))
    tells_rt = indicators.answers_with_r and "rt" in indicators.columns
    # Rt looks back less far, and may have left a step behind that the growth rate still spans.
    if tells_rt and ((rt := indicators.columns["rt"][index, -1]) - 1) * rate >= 0:
        pace = message("analyze.open.pace_and_rt", "{pace} and Rt is {rt:.2f}", pace=pace, rt=rt)
    return joined(
        doubt, message("analyze.open.if_complete", "If they are complete, growth is {pace}.", pace=pace)
    )


def past_peak(indicators: IndicatorSeries, index: int, peak: int) -> str:
    """A drop at the open end of a growing series is also what late reports look like."""
    values = {
        "count": amount(round(indicators.corrected.values[index, peak])),
        "date": indicators.panel.when(peak),
    }
    if indicators.lateness.state == "unknown":
        return message(
            "analyze.trend.peak_or_delay",
            "The counts rose to {count} ({date}) and are far lower since, so no one growth rate describes "
            "them. Either the peak has passed, or reports are still missing.",
            **values,
        )
    return message(
        "analyze.trend.past_peak",
        "The counts peaked at {count} ({date}) and have fallen since, so no one growth rate describes them.",
        **values,
    )


def may_rise(indicators: IndicatorSeries, index: int, trend: str | None) -> str:
    state = indicators.lateness.state
    if state in ("unknown", "shown") and trend == FALLING and indicators.fall_is_new(index):
        return message(
            "analyze.open.new_fall",
            "The fall shows only with the latest figures, which may still rise with late reports.",
        )
    # Beside a trend, counts by onset have a sentence of their own.
    if state != "unknown" and not (state == "suspect" and np.isnan(indicators.latest("growth_rate")[index])):
        return ""
    return message("analyze.open.may_rise", "The latest figures may still rise with late reports.")


def add_remarks(indicators: IndicatorSeries, log: Log) -> None:
    panel, late = indicators.panel, indicators.lateness
    if late.state in ("shown", "nowcast", "past"):  # the reader has looked at the last period alone
        log.findings = [finding for finding in log.findings if finding.code != "reading.last_period_low"]
    if late.state == "shown" and panel.read.dating.kind in ("onset", "exposure"):
        log.warn(
            message(
                "analyze.open.shown_onset",
                "Counts by onset fill up late, and the last ones fall short of the course before. The latest "
                "figures leave out {span}, as incomplete.",
                span=_span(indicators),
            )
        )
    elif late.state == "shown":
        log.warn(
            message(
                "analyze.open.shown",
                "The end of the series looks incomplete, as with late reports or a holiday. The latest "
                "figures leave out {span}. If the fall is real, the table series shows it.",
                span=_span(indicators),
            )
        )
    elif not panel.complete.all() and len(panel.days) > 1:
        log.note(_INCOMPLETE[panel.period])
    if not (pending := late.pending):
        return
    method = message(
        "analyze.nowcast.method",
        "Late reports were nowcast from {column}. Change, growth and R include them; counts and incidences "
        "are as reported.",
        column=panel.read.dating.known_by,
    )
    shared = message(
        "analyze.nowcast.by_region", "Each region gets its share by its own delays and latest counts."
    )
    log.note(joined(method, shared if len(panel.regions) > 1 else ""))
    if pending.replays < _FEW_REPLAYS:
        log.warn(
            plural(
                "nowcast.few_replays",
                "The intervals rest on only {n} past nowcast, and may be too narrow.",
                "The intervals rest on only {n} past nowcasts, and may be too narrow.",
                pending.replays,
            )
        )


def _span(indicators: IndicatorSeries) -> str:
    panel = indicators.panel
    n, date = int((~panel.complete).sum()), panel.when(len(panel.days) - 1)
    return {
        "day": plural("analyze.open.days", "the last day, {date}", "the {n} days to {date}", n, date=date),
        "week": plural("analyze.open.weeks", "the week to {date}", "the {n} weeks to {date}", n, date=date),
        "month": plural(
            "analyze.open.months", "the month to {date}", "the {n} months to {date}", n, date=date
        ),
    }[panel.period]
