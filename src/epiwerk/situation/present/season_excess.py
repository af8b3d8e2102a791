"""A year's excess deaths in plain sentences."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epiwerk.core.stats.baseline import Excess
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import amount, day_text, numeral, rounded
from epiwerk.situation.seasons import Seasons

_TELLING = 0.06  # of the expected deaths. An interval that reaches further would hide a pandemic's year


def excess_text(seasons: Seasons, row: int) -> str:
    excess = seasons.excess
    if excess is None or excess.periods[row] < seasons.periods.a_year / 4 or np.isnan(excess.low[row]):
        return ""
    n, date = int(excess.periods[row]), day_text(int(seasons.periods.days[-1]), dated=True)
    reach = excess.high[row] - excess.excess[row]
    digits = min(0, 1 - int(np.log10(max(reach, 1))))  # two digits of the interval's half width

    def signed(value: float) -> str:
        return numeral(f"{round(value, digits):+z,.0f}")

    said = {
        "n": n,
        "date": date,
        "observed": amount(excess.observed[row]),
        "expected": amount(round(excess.expected[row], digits)),
        "excess": signed(excess.excess[row]),
        "share": numeral(f"{excess.excess[row] / excess.expected[row]:+z.1%}"),
        "low": signed(excess.low[row]),
        "high": signed(excess.high[row]),
    }
    if not np.isfinite(seasons.periods.values[row, -n:] + seasons.expected[row, -n:]).all():
        text = _with_gaps(seasons, said)
    elif seasons.periods.monthly:
        text = message(
            "seasons.excess.months",
            "The {n} months to {date} had {observed} deaths against {expected} expected: an excess of "
            "{excess} (95% interval {low} to {high}), or {share}.",
            **said,
        )
    else:
        text = message(
            "seasons.excess.weeks",
            "The {n} weeks to {date} had {observed} deaths against {expected} expected: an excess of "
            "{excess} (95% interval {low} to {high}), or {share}.",
            **said,
        )
    return joined(text, _verdict(excess, row), _record(seasons, excess, row), _waves(seasons, row))


def _with_gaps(seasons: Seasons, said: dict[str, Any]) -> str:
    if seasons.periods.monthly:
        return message(
            "seasons.excess.some_months",
            "Of the 12 months to {date}, {n} can be compared. They had {observed} deaths against {expected} "
            "expected: an excess of {excess} (95% interval {low} to {high}), or {share}.",
            **said,
        )
    return message(
        "seasons.excess.some_weeks",
        "Of the 52 weeks to {date}, {n} can be compared. They had {observed} deaths against {expected} "
        "expected: an excess of {excess} (95% interval {low} to {high}), or {share}.",
        **said,
    )


def _verdict(excess: Excess, row: int) -> str:
    if excess.low[row] > 0:
        return message("seasons.excess.more", "That is clearly more than expected.")
    if excess.high[row] < 0:
        return message("seasons.excess.fewer", "That is clearly fewer than expected.")
    if excess.high[row] - excess.excess[row] > _TELLING * excess.expected[row]:
        return message(
            "seasons.excess.cannot_tell",
            "The former years are too few, too long ago or too uneven to tell whether the total departs "
            "from their trend.",
        )
    return message("seasons.excess.unclear", "That cannot be told from the variation from year to year.")


def _record(seasons: Seasons, excess: Excess, row: int) -> str:
    """What the trend leaves in doubt, the bare totals of former years may still show."""
    periods = seasons.periods
    if excess.periods[row] < periods.a_year or excess.excess[row] < -excess.low[row]:
        return ""
    totals = sliding_window_view(np.where(seasons.left_out, np.nan, periods.values[row]), periods.a_year).sum(
        -1
    )
    furthest = int(seasons.years_ago[row, np.isfinite(seasons.former[row])].max())
    former = totals[-periods.a_year * (furthest + 1) : -periods.a_year]
    if np.isnan(former).all() or (above := excess.observed[row] / np.nanmax(former) - 1) < 0.01:
        return ""
    return message(
        "seasons.excess.record",
        "The total is {share} above the highest of any twelve months in the years compared.",
        share=numeral(f"{above:.0%}"),
    )


def _waves(seasons: Seasons, row: int) -> str:
    """A wave of some weeks can be beyond doubt while the year's total is not."""
    year = slice(-seasons.periods.a_year, None)
    alert = seasons.alert[row, year]
    # Chance gives two high weeks in one year of ten, but seldom in a row.
    if not (n := int(alert.sum())) or not (
        seasons.periods.monthly or n > 2 or (alert[1:] & alert[:-1]).any()
    ):
        return ""
    deaths = rounded(float((seasons.periods.values[row, year] - seasons.expected[row, year])[alert].sum()), 2)
    if seasons.periods.monthly:
        return plural(
            "seasons.excess.high_months",
            "Of the last 12 months, {n} was unusually high, with about {deaths} deaths more than expected.",
            "Of the last 12 months, {n} were unusually high, with about {deaths} deaths more than expected.",
            n,
            deaths=deaths,
        )
    return message(
        "seasons.excess.high_weeks",
        "Of the last 52 weeks, {n} were unusually high, with about {deaths} deaths more than expected.",
        n=n,
        deaths=deaths,
    )
