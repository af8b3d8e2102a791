"""The sentence on what a scenario does to deaths and infections, with a whole template for each case."""

from typing import Literal, NamedTuple

import polars as pl

from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import percent

_NEARLY_ALL, _MOST = 0.9, 0.7  # shares of the runs


class Difference(NamedTuple):
    """`size` is the number averted or added with its details, or the range of an unclear effect."""

    kind: Literal["averts", "adds", "unclear", "same"]
    size: str = ""


def either_way(averted: pl.Series, median: str, ends: str) -> Difference:
    """For an effect whose 95% range, `ends`, has both signs. Nine runs of ten are no toss-up."""
    fewer, more = (int(side.sum()) / len(averted) for side in (averted > 0, averted < 0))
    if max(fewer, more) < _MOST:
        return Difference("unclear", ends)
    if fewer > more:
        shares = message("run.change.fewer_in", "fewer in {share} of the runs", share=percent(fewer))
    else:
        shares = message("run.change.more_in", "more in {share} of the runs", share=percent(more))
    details = joined(shares, ends, by="; ")
    if max(fewer, more) < _NEARLY_ALL:
        return Difference("unclear", details)
    size = message("run.change.median", "a median of {median} ({details})", median=median, details=details)
    return Difference("averts" if fewer > more else "adds", size)


def no_difference(name: str, *, with_deaths: bool) -> str:
    if with_deaths:
        return message(
            "run.change.none",
            "{name} makes no noticeable difference to deaths or infections, or to the peak.",
            name=name,
        )
    return message(
        "run.change.none_to_infections",
        "{name} makes no noticeable difference to infections, or to the peak.",
        name=name,
    )


def difference_in_infections(name: str, infections: Difference) -> str:
    """For a study in which nobody dies."""
    values = {"name": name, "infections": infections.size}
    match infections.kind:
        case "averts":
            return message("run.change.averts", "{name} averts {infections}.", **values)
        case "adds":
            return message("run.change.adds", "{name} adds {infections}.", **values)
        case "unclear":
            return message(
                "run.change.unclear", "{name} has no clear effect on infections ({infections}).", **values
            )
        case _:
            return message("run.change.same", "{name} leaves infections about the same.", **values)


def difference_in_both(name: str, deaths: Difference, infections: Difference) -> str:
    """The codes name the effect on deaths, then that on infections."""
    values = {"name": name, "deaths": deaths.size, "infections": infections.size}
    match deaths.kind, infections.kind:
        case "averts", "averts":
            return message("run.change.averts_averts", "{name} averts {deaths} and {infections}.", **values)
        case "averts", "adds":
            return message(
                "run.change.averts_adds", "{name} averts {deaths} and adds {infections}.", **values
            )
        case "averts", "unclear":
            return message(
                "run.change.averts_unclear",
                "{name} averts {deaths} and has no clear effect on infections ({infections}).",
                **values,
            )
        case "averts", "same":
            return message(
                "run.change.averts_same",
                "{name} averts {deaths} and leaves infections about the same.",
                **values,
            )
        case "adds", "averts":
            return message(
                "run.change.adds_averts", "{name} adds {deaths} and averts {infections}.", **values
            )
        case "adds", "adds":
            return message("run.change.adds_adds", "{name} adds {deaths} and {infections}.", **values)
        case "adds", "unclear":
            return message(
                "run.change.adds_unclear",
                "{name} adds {deaths} and has no clear effect on infections ({infections}).",
                **values,
            )
        case "adds", "same":
            return message(
                "run.change.adds_same", "{name} adds {deaths} and leaves infections about the same.", **values
            )
        case "unclear", "averts":
            return message(
                "run.change.unclear_averts",
                "{name} has no clear effect on deaths ({deaths}) and averts {infections}.",
                **values,
            )
        case "unclear", "adds":
            return message(
                "run.change.unclear_adds",
                "{name} has no clear effect on deaths ({deaths}) and adds {infections}.",
                **values,
            )
        case "unclear", "unclear":
            return message(
                "run.change.unclear_unclear",
                "{name} has no clear effect on deaths ({deaths}) and has no clear effect on infections "
                "({infections}).",
                **values,
            )
        case "unclear", "same":
            return message(
                "run.change.unclear_same",
                "{name} has no clear effect on deaths ({deaths}) and leaves infections about the same.",
                **values,
            )
        case "same", "averts":
            return message(
                "run.change.same_averts",
                "{name} leaves deaths about the same and averts {infections}.",
                **values,
            )
        case "same", "adds":
            return message(
                "run.change.same_adds", "{name} leaves deaths about the same and adds {infections}.", **values
            )
        case "same", "unclear":
            return message(
                "run.change.same_unclear",
                "{name} leaves deaths about the same and has no clear effect on infections ({infections}).",
                **values,
            )
        case _:
            return message(
                "run.change.same_same", "{name} leaves deaths and infections about the same.", **values
            )
