"""What the comparison with former years rests on."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from epiwerk.core.result import Finding
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import EPOCH, day_text, first_few, listed
from epiwerk.situation.seasons import Seasons


def season_remarks(seasons: Seasons) -> Iterator[Finding]:
    panel = seasons.panel
    if seasons.with_pandemic:
        yield Finding(
            "warning",
            message(
                "seasons.with_pandemic",
                "The expected values rest on years of the COVID-19 pandemic, since the file has too few "
                "others. If those years were unusual here, the comparison misleads.",
            ),
        )
    if seasons.outages.any():
        yield Finding("warning", _outages(seasons))
    yield Finding("note", joined(*_basis(seasons)))
    if seasons.short.any():
        names = map(panel.label, np.flatnonzero(seasons.short).tolist())
        yield Finding(
            "note",
            message(
                "seasons.short",
                "For lack of former years, these are compared with their seven weeks before (EARS C1), so "
                "that a season's usual rise can raise an alert: {regions}.",
                regions=first_few(names),
            ),
        )
    if seasons.excess is not None:
        yield Finding(
            "note",
            message(
                "seasons.excess.basis",
                "Expected deaths include the influenza and heat waves of an average former year, so the "
                "excess is smaller than against a baseline without them. The upper limit allows for the "
                "scatter of an ordinary week only, so a strong wave exceeds it. Deaths are registered late, "
                "and the latest counts may still rise.",
            ),
        )


def _outages(seasons: Seasons) -> str:
    panel, when = seasons.panel, np.flatnonzero(seasons.outages.any(0))
    regions = np.flatnonzero(seasons.outages.any(-1) & panel.is_part).tolist()
    text = message(
        "seasons.outages",
        "Zero deaths are implausible here, and were taken for missing reports. Those periods, and uneven "
        "ones next to them, are left out of the expected values and the excess: {dates}. If their deaths "
        "were added to other periods, those are too high.",
        dates=first_few(day_text(int(day), dated=True) for day in seasons.periods.days[when][::-1]),
    )
    if len(panel.regions) == 1 or not regions:
        return text
    return message(
        "seasons.of_region", "{region}: {text}", region=first_few(map(panel.label, regions)), text=text
    )


def _basis(seasons: Seasons) -> Iterator[str]:
    yield message(
        "seasons.basis",
        "Expected values come from the same time of up to five former years, with their trend.",
    )
    if (row := seasons.panel.overall) is not None and (known := np.isfinite(seasons.former[row])).any():
        now = (EPOCH + dt.timedelta(int(seasons.periods.days[-1]) - 3)).year
        used = [str(now - int(ago)) for ago in seasons.years_ago[row, known][::-1]]
        yield message("seasons.basis.used", "For the latest value, those are {years}.", years=listed(used))
    if seasons.panel.period == "day" and not seasons.panel.is_count and seasons.panel.kind != "rolling":
        yield message("seasons.basis.means", "The values compared are means of a week.")
    if seasons.left_out_pandemic:
        yield message(
            "seasons.basis.pandemic",
            "The COVID-19 pandemic, March 2020 to February 2023, is left out; --exclude-years changes that.",
        )
    first, last = ((EPOCH + dt.timedelta(int(day) - 3)).year for day in seasons.periods.days[[0, -1]])
    if left_out := [str(year) for year in seasons.exclusion.years if first <= year <= last]:
        yield message(
            "seasons.basis.years", "These years are left out: {years}.", years=first_few(left_out, 8)
        )
    elif seasons.exclusion.years:
        yield message("seasons.basis.no_such_years", "The data have none of the years in --exclude-years.")
    yield message("seasons.basis.limit", "Chance alone exceeds the upper limit about 1 time in 100.")


def too_few_years() -> Finding:
    return Finding(
        "note",
        message(
            "seasons.too_few_years",
            "Nothing is compared with former years: that takes three of them, besides those of "
            "--exclude-years.",
        ),
    )
