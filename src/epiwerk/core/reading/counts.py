"""Whether a column holds new, cumulative or current counts, or rates."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from epiwerk.core.errors import Place
from epiwerk.core.frames import ordered
from epiwerk.core.reading import vocabulary as v
from epiwerk.core.reading.behaviour import is_too_smooth
from epiwerk.core.reading.options import AmbiguityError, Counts
from epiwerk.core.reading.periods import Calendar
from epiwerk.core.reading.surveillance import Quantity
from epiwerk.core.result import Log
from epiwerk.core.text.messages import joined, message

_SHORT_FOR_RATE = v.Meaning("ti tx r rt")
_LONG_RISE = 20
_SURE_RISE = 60
_ROWS_WEIGHED = 5000
_MOST_IN_ONE_WAVE = 20_000  # values; no larger table is a single spell of exponential growth


@dataclass(frozen=True)
class _Steps:
    """How the values move from one report to the next, over all series."""

    rises: int
    falls: int
    flats: int
    rests: int  # flats at a value so high that new counts would seldom repeat it
    ties: int  # the same from a lower value on, where fewer than a fifth of new counts would
    risen: float  # the sum of all rises
    fallen: float
    depth: float  # the median fall as a share of the value that it fell from, or all falls as one if less
    slowdowns: int  # rises that are clearly smaller than the rise before
    speedups: int


def says_rate(name: str, values: pl.Series) -> bool:
    """Whether the values are rates, shares or averages. Estimated counts may be fractional."""
    fractional = is_fractional(values)
    # English "incidence" may be a count of new cases. German "Inzidenz" is always a rate.
    per_head = name in v.INCIDENCE and (fractional or name in v.ROLLING or "inzidenz" in v.words(name))
    if not fractional and name in v.COUNT:  # TX is Texas as well as "taux"
        name = _SHORT_FOR_RATE.removed_from(name) if "%" not in name else name
    if name in v.RATE or per_head:
        return True
    return fractional and name not in v.ESTIMATE and name not in v.COUNT and not _mostly_whole(values)


def _mostly_whole(values: pl.Series) -> bool:
    """Counts of which only the last are extrapolated. One rate in ten is whole, if it has one decimal."""
    sizeable = values.filter(values >= 10)
    return len(sizeable) >= 10 and (sizeable == sizeable.round()).sum() >= 0.6 * len(sizeable)


def is_fractional(values: pl.Series) -> bool:
    return bool(((values - values.round()).abs() > 1e-6).any())


def find_counts(
    frame: pl.DataFrame,
    column: str,
    said: str,
    calendar: Calendar,
    place: Place,
    log: Log,
    quantity: Quantity | None = None,
) -> Counts:
    """Decide from what the header says and from how the values (region, part, day, value) move."""
    if calendar.sliding or (said in v.ROLLING and not (calendar.period == "week" and said in v.SEVEN)):
        if said not in v.RATE and said not in v.INCIDENCE:
            log.warn(
                message(
                    "reading.overlapping_sums",
                    "{column} holds sums over several days, which overlap. They were read as levels, not as "
                    "new counts.",
                    column=column,
                )
            )
        return "current"
    if quantity and quantity.form == "concentration":
        return "current"
    if said in v.NEW and said not in v.CUMULATIVE:
        return _called_new(frame, column, said, calendar, place, log)
    moves = _steps(frame)
    changes = moves.rises + moves.falls
    if said in v.CUMULATIVE:
        if changes >= 10 and moves.falls > 0.3 * changes:
            raise _ambiguous(
                message(
                    "reading.cumulative_falls",
                    "{column} is called cumulative, but it often falls.",
                    column=column,
                ),
                place,
            )
        return "cumulative"

    usual: Counts = "current" if said in v.CURRENT or v.POPULATION.is_all_of(said) else "new"
    if calendar.period in ("quarter", "year"):  # populations, prices and output rise for decades
        return usual
    climbs = moves.rises > 0 and (
        moves.falls <= 0.05 * changes or (moves.falls == 1 and moves.fallen <= 0.15 * moves.risen)
    )
    if not climbs:
        counts = _revised_total(moves, frame, column, said, place, log) if usual == "new" else usual
        if counts == "new" and _unlike_new(moves, frame):
            raise _total_or_wave(column, place)
        is_daily_count = quantity is not None and quantity.adds_up and calendar.period == "day"
        if quantity and counts == "new" and is_daily_count and is_too_smooth(frame):
            _doubt_new(column, said, quantity, place, log)
        is_unknown = is_daily_count and quantity and not quantity.of and not v.names_quantity(said)
        if counts == "new" and is_unknown and said.strip() and calendar.holds_samples(frame["value"]):
            problem = message(
                "reading.counts_or_samples",
                "{column} is given every few days. It may hold measurements or levels, or new counts.",
                column=column,
            )
            raise AmbiguityError(problem, "counts", ("current", "new"), place)
        return counts
    # New counts that rise for long do so smoothly. A running total rises by fits and starts, or rests.
    uneven = min(moves.slowdowns, moves.speedups) >= 0.2 * moves.rises
    rests = moves.flats >= max(20, moves.rises) and moves.slowdowns + moves.speedups < 2 * moves.rises
    is_named = said in v.SUMMED and usual == "new"
    is_wave = not is_named and moves.rises >= _LONG_RISE and _grows_exponentially(frame)
    if is_named or (moves.rises >= _LONG_RISE and (uneven or rests) and not is_wave):
        say = log.note if is_named or moves.rises >= _SURE_RISE else log.warn
        say(_read_as_total(column, usual))
        return "cumulative"
    slows = moves.rises >= 8 and moves.slowdowns > moves.falls * 3 and not is_wave
    if usual == "new" and (slows or _unlike_new(moves, frame)):
        raise _total_or_wave(column, place)
    if moves.rises >= 3 and usual == "new":
        log.warn(
            message(
                "reading.read_as_new",
                "{column} hardly ever falls, but was read as new counts. If it is a running total, use "
                "--counts cumulative.",
                column=column,
            )
        )
    return usual


def _doubt_new(column: str, said: str, quantity: Quantity, place: Place, log: Log) -> None:
    problem = message(
        "reading.too_smooth",
        "{column} varies less from one date to the next than new counts can. It may be a level, such as "
        "patients in hospital, or a sum or average over several days.",
        column=column,
    )
    # Patients in hospital are as often those who are there as those who come.
    if quantity.of in (None, "admissions") and said.strip() and not v.GENERIC.is_all_of(said):
        raise AmbiguityError(problem, "counts", ("current", "new"), place)
    log.warn(joined(problem, message("reading.too_smooth.remedy", "If so, use --counts current.")))


def _called_new(
    frame: pl.DataFrame, column: str, said: str, calendar: Calendar, place: Place, log: Log
) -> Counts:
    """A header such as `admissions` or `weekly` is believed unless the values climb for months on end."""
    sample = frame.head(_ROWS_WEIGHED)
    moves = _steps(sample)
    is_named = said in v.SUMMED
    rises = (_LONG_RISE if is_named else _SURE_RISE) * sample.select("region", "part").n_unique() ** 0.5
    climbs = moves.rises >= rises and moves.falls <= 0.05 * moves.rises and moves.fallen <= 0.1 * moves.risen
    uneven = min(moves.slowdowns, moves.speedups) >= 0.2 * moves.rises
    if not (climbs and uneven) or calendar.period in ("quarter", "year") or _grows_exponentially(sample):
        return "new"
    if not is_named:
        raise _total_or_wave(column, place)
    log.note(_read_as_total(column, "new"))
    return "cumulative"


def _revised_total(
    moves: _Steps, frame: pl.DataFrame, column: str, said: str, place: Place, log: Log
) -> Counts:
    """Tell a running total that is often revised downwards from new counts, by the size of its falls.

    A revision withdraws a few percent of the total, and all of them together little of what was gained.
    New counts fall as far as they rise, and even within a wave their dips are deep.
    """
    revised = (
        moves.falls <= 0.25 * (moves.rises + moves.falls)
        and moves.fallen <= 0.1 * moves.risen
        and moves.depth <= 0.06
    )
    is_named = said in v.SUMMED
    if not revised or moves.rises < (8 if is_named else 12) or (not is_named and _grows_exponentially(frame)):
        return "new"
    is_shown = moves.rises >= _LONG_RISE and (is_named or moves.rests >= max(20, moves.rises / 3))
    if not is_shown and moves.rises < _SURE_RISE * frame.select("region", "part").n_unique():
        raise _total_or_wave(column, place)
    log.note(_read_as_total(column, "new"))
    return "cumulative"


def _unlike_new(moves: _Steps, frame: pl.DataFrame) -> bool:
    """Whether the values keep most of what they gain, and either rise for very long or mostly stand still.

    That is a running total with a large revision, or one of an outbreak that is over.
    """
    changes, series = moves.rises + moves.falls, frame.select("region", "part").n_unique()
    climbs = moves.rises >= _SURE_RISE * series and moves.falls <= 0.1 * changes
    stands = moves.rises >= 3 and moves.ties >= max(12, changes)
    return moves.fallen <= 0.25 * moves.risen and (climbs or stands) and not _grows_exponentially(frame)


def _read_as_total(column: str, otherwise: Counts) -> str:
    return message(
        "reading.read_as_cumulative",
        "{column} hardly ever falls, so it was read as a running total. If it is not, use --counts {counts}.",
        column=column,
        counts=otherwise,
    )


def _total_or_wave(column: str, place: Place) -> AmbiguityError:
    problem = message(
        "reading.cumulative_or_wave",
        "{column} hardly ever falls. It may be a running total, or new counts in a rising wave.",
        column=column,
    )
    return AmbiguityError(problem, "counts", ("cumulative", "new", "current"), place)


def _grows_exponentially(frame: pl.DataFrame) -> bool:
    """Whether each series is an exponential curve but for rounding, or for the Poisson noise of new counts.

    The curve is a weighted log-linear fit. Poisson noise has a Pearson dispersion near 1 and is independent
    from day to day, whereas the residuals of a running total are autocorrelated.
    """
    if frame.height > _MOST_IN_ONE_WAVE:
        return False
    for rows in frame.filter(pl.col("value") > 0).sort("day").partition_by("region", "part"):
        if rows.height < 4:
            return False
        days, values = (rows["day"] - rows["day"][0]).to_numpy(), rows["value"].to_numpy()
        curve = np.exp(np.polyval(np.polyfit(days, np.log(values), 1, w=np.sqrt(values)), days))
        residuals = values - curve
        dispersion, jitter = (
            np.mean(residuals**2 / curve),
            np.mean(np.diff(residuals / np.sqrt(curve)) ** 2) / 2,
        )
        if np.mean(residuals**2) > 0.2 and not (dispersion < 2 and jitter > max(0.3, dispersion / 2)):
            return False
    return True


def _ambiguous(problem: str, place: Place) -> AmbiguityError:
    return AmbiguityError(problem, "counts", ("new", "cumulative", "current"), place)


def _steps(frame: pl.DataFrame) -> _Steps:
    same = (pl.col("region") == pl.col("region").shift()) & (pl.col("part") == pl.col("part").shift())
    step, bend = pl.col("step"), pl.col("step").diff()
    known = ordered(frame.select("region", "part", "day", "value").drop_nulls(), ["region", "part", "day"])
    steps = known.select("value", step=pl.when(same).then(pl.col("value").diff()))
    falls, before = -step.filter(step < 0), (pl.col("value") - step).filter(step < 0)
    return _Steps(
        *steps.select(
            rises=(step > 0).sum(),
            falls=(step < 0).sum(),
            flats=(step == 0).sum(),
            rests=((step == 0) & (pl.col("value") >= 30)).sum(),
            ties=((step == 0) & (pl.col("value") >= 3)).sum(),
            risen=step.clip(lower_bound=0).sum(),
            fallen=-step.clip(upper_bound=0).sum(),
            # An outbreak's first few cases are revised by large shares, which say little of the later total.
            depth=pl.min_horizontal((falls / before).median(), falls.sum() / before.sum()).fill_nan(0),
            slowdowns=(bend < -1).sum(),
            speedups=(bend > 1).sum(),
        ).row(0)
    )
