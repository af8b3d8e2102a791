"""Where a fitted study's past ends and its projection begins."""

import datetime as dt

from epiwerk.core.model.description import Study
from epiwerk.core.simulation.solving.projected import open_reported_shares, projection_start
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import percent, when


def start_day(study: Study) -> str:
    return when(study.start, projection_start(study) or 0)


def data_end(study: Study) -> dt.date | None:
    """The last day of the fitted data, which dates all that is built on the fit."""
    if study.start is None or study.fitted_until is None:
        return None
    return study.start + dt.timedelta(days=int(study.fitted_until))


def projected_label(study: Study, figure: str) -> str:
    day = start_day(study)
    return {
        "projected_infections": message("run.column.projected_infections", "Infections after {day}", day=day),
        "projected_deaths": message("run.column.projected_deaths", "Deaths after {day}", day=day),
        "projected_peak_infected": message("run.column.projected_peak", "Peak infected from {day}", day=day),
        "projected_peak_day": message(
            "run.column.projected_peak_day",
            "Day of that peak (data end: {last})",
            last=projection_start(study) or 0,
        ),
    }[figure]


def past(study: Study, totals: str) -> str:
    text = message(
        "run.past.totals",
        "Up to {day}, where the data end, the model gives {totals}.",
        day=start_day(study),
        totals=totals,
    )
    return joined(text, assumed_share(study))


def assumed_share(study: Study) -> str:
    """What any count of infections rests on, if the data could not tell how many of them are reported."""
    assumed = (
        message(
            "run.past.share_assumed",
            "All infections here rest on the assumption that “{series}” counts {low} to {high} of them.",
            series=series,
            low=percent(share.low),
            high=percent(share.high),
        )
        for series, share in open_reported_shares(study).items()
    )
    return joined(*assumed)


def past_peak(peak: str, day: str) -> str:
    return message(
        "run.past.peak", "The number infected at one time peaked at {peak} on {day}.", peak=peak, day=day
    )


def past_peak_in_some(share: str, peak: str, day: str) -> str:
    return message(
        "run.past.peak_in_some",
        "In {share} of the runs the number infected has had its highest peak by then, of {peak} around "
        "{day}.",
        share=share,
        peak=peak,
        day=day,
    )


def later_peak_in_some(study: Study, share: str, peak: str) -> str:
    return message(
        "run.peak.later_in_some",
        "In {share} of the runs the number infected rises above that of {day}, to {peak}. In the rest it "
        "does not.",
        day=start_day(study),
        share=share,
        peak=peak,
    )


def counted_from(study: Study) -> str:
    if len(study.specs) == 1:
        return message(
            "run.past.projection_follows", "What follows is a projection, counted from the end of the data."
        )
    return message(
        "run.past.counted_from",
        "What follows is a projection, counted from the end of the data, as is all that a scenario averts.",
    )


def no_later_peak(study: Study, peak: str) -> str:
    return message(
        "run.peak.not_above_start",
        "The number infected does not rise above the {peak} of {day}.",
        peak=peak,
        day=start_day(study),
    )


def open_peak(share: str, peak: str) -> str:
    return message(
        "run.peak.day_open",
        "When the number infected peaks is open: in {share} of the runs it is still rising on the last day. "
        "Its highest value up to then is {peak}.",
        share=share,
        peak=peak,
    )


def peak_days(first: str, last: str) -> str:
    return message(
        "run.peak.day_range",
        "In 95% of the runs that peak comes between {first} and {last}.",
        first=first,
        last=last,
    )


def outcome_changed(series: str, size: str, *, fewer: bool) -> str:
    if fewer:
        return message(
            "run.change.outcome_lower",
            "It lowers the total of “{series}” by {size}.",
            series=series,
            size=size,
        )
    return message(
        "run.change.outcome_higher", "It raises the total of “{series}” by {size}.", series=series, size=size
    )
