"""What a fit means in the field's terms: R, the doubling time and the share infected."""

import math
from collections.abc import Iterator

from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import numeral, percent, rounded, when
from epiwerk.fitting.derived import RECENT_DAYS
from epiwerk.fitting.diagnostics import is_narrow
from epiwerk.fitting.estimation import Interval
from epiwerk.fitting.steps import Fit

_LOOSE = 4  # an interval whose ends differ by a larger factor has no useful middle
_OVER = 1.0  # people: with fewer infected, an outbreak has no pace


def ratio(interval: Interval) -> dict[str, str]:
    """With decimals enough to tell the ends apart."""
    decimals = 2 if f"{interval.low:.2f}" != f"{interval.high:.2f}" else 3
    return {name: numeral(f"{value:,.{decimals}f}") for name, value in interval._asdict().items()}


def _days(growth: Interval) -> dict[str, str]:
    """To double or to halve, for a growth rate whose interval has one sign."""
    estimate, *ends = (math.log(2) / abs(rate) for rate in growth)
    return {"days": rounded(estimate, 2), "low": rounded(min(ends), 2), "high": rounded(max(ends), 2)}


def at_first(fit: Fit) -> str:
    """R0 and the early growth, where they were fitted and did not change soon after."""
    figures = fit.estimates.figures
    if "r0" not in figures or fit.diagnostics.knot_ratios:
        return ""
    if is_narrow(figures["r0"]):
        text = message("fit.r0", "R0 is {estimate} (95% interval {low} to {high}).", **ratio(figures["r0"]))
    else:
        text = message(
            "fit.r0.open", "These data leave R0 open between {low} and {high}.", **ratio(figures["r0"])
        )
    if (growth := figures.get("growth_rate")) is None or min(growth) <= 0:
        return text
    doubling = message(
        "fit.early_doubling",
        "At first, infections doubled every {days} days ({low} to {high}).",
        **_days(growth),
    )
    return joined(text, doubling)


def is_over(fit: Fit) -> bool:
    infected = fit.latest.get("infected")
    return infected is not None and fit.loaded.study.population > 1 and infected.estimate < _OVER


def now(fit: Fit) -> str:
    """Effective R and the pace of infections on the last fitted day."""
    study, latest = fit.estimates.problem.study, fit.latest
    if (r := latest.get("r_effective")) is None or is_over(fit):
        return ""
    day, lately = fit.day(study.days), _lately(r, latest.get("recent_r"))
    if lately:
        lately = joined(lately, _recent_pace(latest.get("recent_growth_rate"), rising=r.estimate > 1))
    if r.high > _LOOSE * r.low and r.high > 1:
        text = message(
            "fit.r_now.open",
            "Where the data end ({day}), they leave the effective R open between {low} and {high}.",
            day=day,
            **ratio(r),
        )
        return joined(text, lately)
    text = message(
        "fit.r_now",
        "Where the data end ({day}), the effective R is {estimate} (95% interval {low} to {high}).",
        day=day,
        **ratio(r),
    )
    growth = latest.get("latest_growth_rate")
    if r.low <= 1 <= r.high:
        return joined(text, lately or _open_pace(growth))
    if growth and r.low > 1 and min(growth) > 0:
        pace = message(
            "fit.doubling_now",
            "At that pace, infections double every {days} days ({low} to {high}).",
            **_days(growth),
        )
    elif growth and r.high < 1 and max(growth) < 0:
        pace = message(
            "fit.halving_now",
            "At that pace, infections halve every {days} days ({low} to {high}).",
            **_days(growth),
        )
    else:
        pace = ""
    return joined(text, pace)


def _lately(r: Interval, recent: Interval | None) -> str:
    """What the last weeks show where the last day is open, unless R seems to have crossed 1 since."""
    if recent is None or not r.low <= 1 <= r.high:
        return ""
    if recent.low > 1 and r.estimate > 1:
        return message(
            "fit.lately.rising",
            "Over the last {days} days it averaged {estimate} ({low} to {high}), so infections have been "
            "rising. They probably still are, but a very recent turn would not yet show in the data.",
            days=RECENT_DAYS,
            **ratio(recent),
        )
    if recent.high < 1 and r.estimate < 1:
        return message(
            "fit.lately.falling",
            "Over the last {days} days it averaged {estimate} ({low} to {high}), so infections have been "
            "falling. They probably still are, but a very recent turn would not yet show in the data.",
            days=RECENT_DAYS,
            **ratio(recent),
        )
    return ""


def _recent_pace(growth: Interval | None, *, rising: bool) -> str:
    if growth and rising and min(growth) > 0:
        return message(
            "fit.lately.doubling",
            "In those weeks they doubled every {days} days ({low} to {high}).",
            **_days(growth),
        )
    if growth and not rising and max(growth) < 0:
        return message(
            "fit.lately.halving",
            "In those weeks they halved every {days} days ({low} to {high}).",
            **_days(growth),
        )
    return ""


def _open_pace(growth: Interval | None) -> str:
    if growth is None or not growth.low < 0 < growth.high:
        return message("fit.pace_open", "So infections may be rising or falling.")
    return message(
        "fit.pace_open.between",
        "So infections may be rising or falling: anything from doubling in {doubling} days to halving in "
        "{halving} days fits the data.",
        doubling=rounded(math.log(2) / growth.high, 2),
        halving=rounded(math.log(2) / -growth.low, 2),
    )


def share_infected(fit: Fit) -> dict[str, str] | None:
    """None where people are infected again and again, so that infections make no share."""
    share = fit.latest.get("share_infected")
    if share is None or not 0 < share.estimate <= share.high <= 1 or not fit.loaded.study.model.infections:
        return None
    return {name: percent(value) for name, value in share._asdict().items()}


def failure(fit: Fit) -> str:
    """What stands in place of R and a projection where the model does not follow the data."""
    found = fit.diagnostics
    if any(each.worse_than_constant for each in found.fitted):
        return message(
            "fit.failed", "The model does not follow the data, so this fit cannot tell R or what comes next."
        )
    if found.latest_misses:
        return message(
            "fit.failed.at_end",
            "The model misses the latest data, so this fit cannot tell where the epidemic stands now.",
        )
    return ""


def standing(fit: Fit) -> Iterator[str]:
    if failed := failure(fit):
        yield failed
        return
    study = fit.estimates.problem.study
    so_far = ""
    if share := share_infected(fit):
        so_far = message(
            "fit.share_infected",
            "The infections up to {day} come to {estimate} of the population ({low} to {high}).",
            day=when(study.start, study.days),
            **share,
        )
    yield from filter(None, (at_first(fit), joined(now(fit), so_far)))
