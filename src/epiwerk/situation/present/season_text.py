"""Whether the present is normal, in plain sentences."""

from typing import Any

import numpy as np

from epiwerk.core.result import Finding
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import amount, day_text, first_few, listed, rounded, shorten
from epiwerk.situation.present.measures import figure, with_unit
from epiwerk.situation.present.season_excess import excess_text
from epiwerk.situation.present.season_tables import INTENSITIES, NAMED
from epiwerk.situation.seasons import Seasons

# Under a limit so many times the expected value, "usual" would say little. Deaths of all causes vary less.
_WIDE, _WIDE_FOR_DEATHS = 2.0, 1.25
_NEAR = 0.1  # of the way from the expected value to a limit. A record within it is owed to the trend
_FEW = 10  # cases, below which a record says nothing
_POISSON = 4.0  # SDs of a count. A limit within so many is wide by chance alone
_RECENT, _RUN = 8, 2  # periods before the present, and the alerts in them that chance seldom gives


def season_answers(seasons: Seasons) -> list[Finding]:
    row, texts = seasons.panel.overall, []
    if row is not None and seasons.compared[row] and not seasons.short[row]:
        texts += [
            joined(_comparison(seasons, row), _before(seasons, row), _level(seasons, row)),
            excess_text(seasons, row),
        ]
    if seasons.panel.is_part.sum() > 1:
        texts.append(joined(_alerts(seasons), _levels(seasons)))
    return [Finding("answer", text) for text in texts if text]


def _present(seasons: Seasons) -> str:
    date = day_text(int(seasons.periods.days[-1]), dated=True)
    if seasons.periods.monthly:
        return message("seasons.month", "month to {date}", date=date)
    return message("seasons.week", "week to {date}", date=date)


def _estimate(seasons: Seasons, value: float) -> str:
    """Three digits at most, since a baseline is no more exact."""
    if seasons.panel.is_count:
        return amount(value, 2) if value < 100 else rounded(value, 3)
    return figure(float(f"{value:.3g}"), seasons.panel.quantity)


def _observed(seasons: Seasons, row: int) -> str:
    value = seasons.periods.values[row, -1]
    return amount(value) if seasons.panel.is_count else with_unit(value, seasons.panel.quantity)


def _limit(seasons: Seasons, row: int, limit: float) -> str:
    """Rounded like an estimate, unless it would then meet or pass the observed value."""
    value = seasons.periods.values[row, -1]
    return (_estimate if abs(limit - value) > 0.06 * abs(limit) else _exact)(seasons, limit)


def _exact(seasons: Seasons, value: float) -> str:
    return amount(value) if seasons.panel.is_count else figure(value, seasons.panel.quantity)


def _comparison(seasons: Seasons, row: int) -> str:
    value, expected, upper = (a[row, -1] for a in (seasons.periods.values, seasons.expected, seasons.upper))
    is_low = value < seasons.lower[row] and (value > 0 or seasons.panel.is_count)
    said: dict[str, Any] = {
        "period": _present(seasons),
        "observed": _observed(seasons, row),
        "expected": _estimate(seasons, expected),
        "years": int(seasons.baseline.years[row, -1]),
        "limit": _limit(seasons, row, seasons.lower[row] if is_low else upper),
    }
    if seasons.alert[row, -1]:
        text = message(
            "seasons.above",
            "The {period} is unusually high for the time of year: {observed}, against {expected} expected "
            "from {years} former years (upper limit {limit}).",
            **said,
        )
    elif value > upper:
        text = message(
            "seasons.above_but_few",
            "The {period} is above the usual range, but with too few cases for an alert: {observed}, against "
            "{expected} expected from {years} former years (upper limit {limit}).",
            **said,
        )
    elif is_low:
        text = message(
            "seasons.below",
            "The {period} is unusually low for the time of year: {observed}, against {expected} expected "
            "from {years} former years (lower limit {limit}).",
            **said,
        )
    else:
        text = _without_alert(seasons, row, said)
    if seasons.holiday and (value < expected or _has_seasons(seasons, row)):
        holiday = message(
            "seasons.holiday",
            "The week has holidays, when fewer cases are seen and reported, so the true level may be higher.",
        )
        text = joined(text, holiday)
    elif is_low and seasons.may_rise:
        text = joined(text, message("seasons.below.may_rise", "Late reports may still raise it."))
    if len(seasons.panel.regions) == 1:
        return text
    return message("seasons.of_region", "{region}: {text}", region=seasons.panel.label(row), text=text)


def _before(seasons: Seasons, row: int) -> str:
    """A lasting rise can dip below the limit for a week. Deaths have their alerts with the excess."""
    if seasons.excess is not None or (n := int(seasons.alert[row, -1 - _RECENT : -1].sum())) < _RUN:
        return ""
    said = {"n": n, "all": _RECENT}
    if seasons.periods.monthly:
        return message("seasons.run.months", "Of the {all} months before, {n} were unusually high.", **said)
    return message("seasons.run.weeks", "Of the {all} weeks before, {n} were unusually high.", **said)


def _is_wide(seasons: Seasons, row: int) -> bool:
    expected, upper = seasons.expected[row, -1], seasons.upper[row, -1]
    if seasons.panel.is_count and (upper < _FEW or upper < expected + _POISSON * np.sqrt(expected)):
        return False
    return bool(upper > (_WIDE_FOR_DEATHS if seasons.all_deaths else _WIDE) * expected)


def _without_alert(seasons: Seasons, row: int, said: dict[str, Any]) -> str:
    """No alert is not yet "usual": the limit may be too wide to tell, or the value beyond all former ones."""
    value, expected, upper = (a[row, -1] for a in (seasons.periods.values, seasons.expected, seasons.upper))
    lowest, highest, wide = (
        np.nanmin(seasons.former[row]),
        np.nanmax(seasons.former[row]),
        _is_wide(seasons, row),
    )
    former = {name: said[name] for name in ("period", "observed", "years")}
    former |= {"lowest": _exact(seasons, lowest), "highest": _exact(seasons, highest)}
    near, few = 0 if wide else _NEAR, _FEW * seasons.panel.is_count
    chance = np.sqrt(max(value, 0)) * seasons.panel.is_count  # a record by less is a tie
    if value > max(highest + chance, few, expected + near * (upper - expected)):
        return message(
            "seasons.highest",
            "The {period} is higher than at the same time of any of {years} former years: {observed}, "
            "against {lowest} to {highest}. Those years cannot tell whether that is more than chance, so it "
            "raises no alert (upper limit {limit}).",
            limit=said["limit"],
            **former,
        )
    if lowest > few and value < min(lowest - chance, expected - near * (expected - seasons.lower[row])):
        return message(
            "seasons.lowest",
            "The {period} is lower than at the same time of any of {years} former years: {observed}, "
            "against {lowest} to {highest}.",
            **former,
        )
    if wide:
        return message(
            "seasons.wide",
            "The {period} raises no alert: {observed}, against {lowest} to {highest} at the same time of "
            "{years} former years. Those years are too few or too uneven to tell more: an alert would take a "
            "value above {limit}.",
            limit=said["limit"],
            **former,
        )
    if value > max(highest + chance, few) and expected > highest:
        return message(
            "seasons.on_trend",
            "The {period} is higher than at the same time of any of {years} former years: {observed}, "
            "against {lowest} to {highest}. That is in line with their rising trend, which gives {expected} "
            "(upper limit {limit}).",
            expected=said["expected"],
            limit=said["limit"],
            **former,
        )
    return message(
        "seasons.usual",
        "The {period} is within the usual range for the time of year: {observed}, against {expected} "
        "expected from {years} former years (upper limit {limit}).",
        **said,
    )


def _has_seasons(seasons: Seasons, row: int) -> bool:
    return seasons.intensity is not None and bool(np.isfinite(seasons.intensity.thresholds[row, 0]))


def _level(seasons: Seasons, row: int) -> str:
    if (intensity := seasons.intensity) is None or not _has_seasons(seasons, row):
        return ""
    if (reached := intensity.reached[row]) < 0:
        return message(
            "seasons.no_level", "Whether the epidemic threshold is exceeded cannot be told from this week."
        )
    said = {"threshold": _limit(seasons, row, intensity.thresholds[row, 0]), "n": int(intensity.seasons[row])}
    if reached == 0:
        return message(
            "seasons.no_epidemic",
            "The value is below the epidemic threshold of {threshold}, which {n} former seasons give.",
            **said,
        )
    return message(
        "seasons.epidemic",
        "The value is above the epidemic threshold of {threshold}. Against the peaks of {n} former seasons, "
        "the intensity is {level}.",
        level=INTENSITIES[reached],
        **said,
    )


def _alerts(seasons: Seasons) -> str:
    compared, rows = seasons.compared & seasons.panel.is_part, seasons.alerted
    if not (total := int(compared.sum())):
        return ""
    if not len(rows):
        return message(
            "seasons.no_alerts",
            "No region is unusually high in the {period} ({total:,} compared).",
            period=_present(seasons),
            total=total,
        )
    found = plural(
        "seasons.alerts",
        "In the {period}, {n:,} of {total:,} regions is unusually high: {regions}.",
        "In the {period}, {n:,} of {total:,} regions are unusually high, the strongest first: {regions}.",
        len(rows),
        period=_present(seasons),
        total=total,
        regions=_strongest([(seasons.panel.label(row), seasons, row) for row in rows]),
    )
    return joined(found, _by_chance(seasons.by_chance[compared].sum()))


def group_alerts(groups: dict[str, Seasons]) -> str:
    """The same for the groups of `--by`, each of which has its own panel."""
    wholes = [(shorten(label), seasons, seasons.panel.overall or 0) for label, seasons in groups.items()]
    if not wholes:
        return ""
    alerts = [(label, seasons, row) for label, seasons, row in wholes if seasons.alert[row, -1]]
    if not alerts:
        return message(
            "seasons.groups.no_alerts",
            "No group is unusually high for the time of year ({total} compared).",
            total=len(wholes),
        )
    found = plural(
        "seasons.groups.alerts",
        "For the time of year, {n} of {total} groups is unusually high: {groups}.",
        "For the time of year, {n} of {total} groups are unusually high, the strongest first: {groups}.",
        len(alerts),
        total=len(wholes),
        groups=_strongest(sorted(alerts, key=lambda each: -each[1].strength[each[2]])),
    )
    return joined(found, _by_chance(sum(seasons.by_chance[row] for _, seasons, row in wholes)))


def _strongest(alerts: list[tuple[str, Seasons, int]]) -> str:
    named = [
        message(
            "seasons.alert_of_region",
            "{region} ({observed}, expected {expected})",
            region=label,
            observed=_observed(seasons, row),
            expected=_estimate(seasons, seasons.expected[row, -1]),
        )
        for label, seasons, row in alerts[:NAMED]
    ]
    if len(alerts) > NAMED:
        named.append(message("seasons.more_alerts", "{n:,} more", n=len(alerts) - NAMED))
    return listed(named)


def _by_chance(alerts: float) -> str:
    return message(
        "seasons.by_chance",
        "Chance alone would give about {alerts} on average.",
        alerts=rounded(alerts, 1 if alerts < 1 else 2),
    )


def _levels(seasons: Seasons) -> str:
    if seasons.intensity is None:
        return ""
    reached = np.where(seasons.panel.is_part, seasons.intensity.reached, -1)
    if reached.max() < 1:
        return ""
    highest = [seasons.panel.label(int(row)) for row in np.flatnonzero(reached == reached.max())]
    text = plural(
        "seasons.regions_in_epidemic",
        "Of {total:,} regions with seasons, {n:,} is above its epidemic threshold. The intensity is {level} "
        "in {regions}.",
        "Of {total:,} regions with seasons, {n:,} are above their epidemic threshold. The intensity is "
        "{level} in {regions}.",
        int((reached > 0).sum()),
        total=int((seasons.panel.is_part & np.isfinite(seasons.intensity.thresholds[:, 0])).sum()),
        level=INTENSITIES[reached.max()],
        regions=first_few(highest, NAMED) if len(highest) > NAMED else listed([*map(shorten, highest)]),
    )
    if not seasons.holiday:
        return text
    return joined(
        text,
        message(
            "seasons.holiday.regions", "The week has holidays, so number and intensity may be understated."
        ),
    )
