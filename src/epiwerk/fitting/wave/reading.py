"""The counts of one place that a wave is fitted to: its main series, and any deaths and admissions."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from numbers import Real

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Source, Upload, held
from epiwerk.core.reading import (
    AmbiguityError,
    DataOptions,
    Surveillance,
    day_of,
    read_series,
    read_table,
    sharing_grids,
    subject_of,
    vocabulary,
)
from epiwerk.core.result import Finding
from epiwerk.core.text.messages import message, plural
from epiwerk.core.text.phrases import EPOCH, PIPE, first_few, quoted_list

OUTCOMES = ("admissions", "deaths")
_SLIDING = "reading.overlapping_sums"
# What the reader says of values that are no counts, before they are turned into counts here.
_OUTDATED = (_SLIDING, "reading.holds_rates", "reading.holds_fractions")
_LONGER = vocabulary.Meaning(
    r"(?!7\D)\d{1,2}_(?:t|d|tagen?|days?|j|jours|dias|giorni|gg|dagen) [2-9]_(?:w|weeks?|wochen)",
    "fortnight biweekly two_week vierzehn fourteen",
)
_AVERAGE = vocabulary.Meaning(
    "mean average avg ma smoothed moyenne promedio media gemiddelde?", "mittel durchschnitt"
)


@dataclass(frozen=True)
class Counts:
    """New counts in the days or weeks that end on `days`, without gaps in them. NaN is unknown."""

    column: str
    days: Integers
    values: Floats
    step: int  # the days from one value to the next
    sliding: bool = False  # whether each value counts seven days, whatever the step

    def up_to(self, day: int) -> "Counts":
        return replace(self, days=self.days[self.days <= day], values=self.values[self.days <= day])

    def by_week(self, end: int) -> "Counts":
        """Daily values as whole weeks, of which one ends on that day."""
        if self.step == 7:
            return self
        ends = np.flatnonzero((self.days - end) % 7 == 0)
        if self.sliding:
            return Counts(self.column, self.days[ends], self.values[ends], 7)
        # A weekday that nearly always lacks a value is one on which nothing is reported.
        values = self.values.copy()
        for weekday in (values[first::7] for first in range(7)):
            if len(weekday) > 2 and np.isnan(weekday).mean() > 0.75:
                weekday[np.isnan(weekday)] = 0
        ends = ends[ends >= 6]
        return Counts(self.column, self.days[ends], np.array([values[i - 6 : i + 1].sum() for i in ends]), 7)


@dataclass(frozen=True)
class PlaceCounts:
    """`series` begins with the main one. Its keys are `cases` or those of `OUTCOMES`."""

    read: Surveillance  # of the main series
    series: dict[str, Counts]
    population: float
    place: str  # empty if the file names none
    findings: list[Finding]
    population_on: Callable[[int], float | None] | None = None  # by day, where the file gives it


def read_place(file: Source, options: DataOptions) -> PlaceCounts:
    """The counts go on after `until`, to be scored. A population in the file is that of `until`."""
    until, options = options.until, replace(options, until=None)
    if isinstance(file, str) and file == "-" and held.get() is None:
        file = Upload(PIPE, sys.stdin.buffer.read())  # it is read once for each column
    stated = float(options.population) if isinstance(options.population, Real) else None
    options = replace(options, population=None) if stated else options
    with sharing_grids({}):
        read, column = _main_series(file, options)
        named, findings = options.column, list[Finding]()
        options, read, region, place, people = _one_place(
            file, replace(options, column=(column,)), read, findings
        )
        in_file = people and options.population is None and region in read.population
        population_on = (
            partial(_population_on, file, options, region, read.dated) if in_file and not stated else None
        )
        if population_on and (day := day_of(until, read.dated, "--until")) is not None:
            people = population_on(day) or people
        population = _checked_population(stated or people, read)
        findings += [each for each in read.findings if each.code not in (*_OUTDATED, *_said(findings))]
        series = {_kind(read, column): _counts(read, column, region, population, findings)}
        others = _other_series(file, options, named, column, region) if "cases" in series else {}
    if len(named) == 1 and others:
        text = message(
            "fit.wave.further_columns",
            "The file also has {names}. Give a further --column for each that is to be fitted too.",
            names=quoted_list([next(iter(each.counts)) for each in others.values()]),
        )
        findings.append(Finding("note", text))
        others = {}
    for kind, other in others.items():
        series[kind] = _counts(other, next(iter(other.counts)), region, population, findings)
    if unused := [name for name in named if len(named) > len(series) and name != column]:
        raise InputError(
            message("fit.wave.roles", "It is not clear what {names} count.", names=first_few(unused)),
            message(
                "fit.wave.roles.remedy",
                "Give one column of cases, and at most one each of deaths and admissions.",
            ),
            Place(read.name),
        )
    return PlaceCounts(read, series, population, place, findings, population_on)


def _population_on(file: Source, options: DataOptions, region: str, dated: bool, day: int) -> float | None:
    """The reader gives the latest population, and that of a sentinel network changes from week to week."""
    with suppress(InputError):
        until = EPOCH + timedelta(day) if dated else day
        return read_series(file, replace(options, until=until)).population.get(region)
    return None


def _said(findings: list[Finding]) -> list[str]:
    """The codes of the reader's notes that would repeat one of these."""
    return ["reading.regions_added" for each in findings if each.code == "fit.wave.regions_added"]


def _main_series(file: Source, options: DataOptions) -> tuple[Surveillance, str]:
    """Where the only doubt is between new cases, their running total and their outcomes, the new cases."""
    try:
        read = read_series(file, options)
    except AmbiguityError as doubt:
        cases = [choice for choice in doubt.choices if subject_of(choice) == "cases"]
        cases = [name for name in cases if name not in vocabulary.CUMULATIVE] or cases
        if (
            doubt.option != "column"
            or options.column
            or len(cases) != 1
            or not all(map(subject_of, doubt.choices))
        ):
            raise
        read = read_series(file, replace(options, column=(cases[0],)))
    return read, min(read.counts, key=lambda column: _kind(read, column) != "cases")


def _kind(read: Surveillance, column: str) -> str:
    subject = read.quantity(column).of
    return subject if subject in OUTCOMES else "cases"


def _one_place(
    file: Source, options: DataOptions, read: Surveillance, findings: list[Finding]
) -> tuple[DataOptions, Surveillance, str, str, float | None]:
    """The chosen region, the file's total, or else the sum: how to read it, its key, name and population."""
    regions = read.regions
    totals = [region for region in regions if region in read.totals]
    if len(regions) == 1 or len(totals) == 1:
        region = totals[0] if totals else regions[0]
        named = len(regions) > 1 or options.region or read.region_column
        return options, read, region, read.label(region) if named else "", read.population.get(region)
    if read.region_column is None or read.rates or options.region or totals:
        problem = message(
            "fit.wave.several_regions", "A wave is fitted to one place, not to {n:,}.", n=len(regions)
        )
        raise AmbiguityError(
            problem, "region", [*totals, *(r for r in regions if r not in totals)], Place(read.name)
        )
    text = plural(
        "fit.wave.regions_added",
        "The {n:,} region is fitted.",
        "The {n:,} regions are added up. --region picks one.",
        len(regions),
    )
    findings.append(Finding("note", text))
    people = sum(read.population.values()) if len(read.population) == len(regions) else None
    options = replace(options, where={**options.where, read.region_column: ("*",)}, population=None)
    read = read_series(file, options)
    return options, read, read.regions[0], "", people


def _checked_population(population: float | None, read: Surveillance) -> float:
    if not population:
        raise InputError(
            message(
                "fit.wave.no_population", "A model needs to know how many people these counts come from."
            ),
            message("fit.wave.no_population.remedy", "Give --population, as in --population 250000."),
            Place(read.name),
        )
    return round(population)


def _other_series(
    file: Source, options: DataOptions, named: tuple[str, ...], main: str, region: str
) -> dict[str, Surveillance]:
    """For each outcome, the file's one column of new counts of it, or else its one running total."""
    headers = list(named)
    if len(named) < 2:
        with suppress(InputError):
            headers = list(read_table(file, replace(options, where={})).names)
    found: dict[str, Surveillance] = {}
    for kind in OUTCOMES:
        fitting = []
        for name in [name for name in headers if name != main and subject_of(name) == kind][:8]:
            try:
                read = read_series(file, replace(options, column=(name,), counts=None, population=None))
            except InputError:
                if len(named) > 1:
                    raise
                continue
            if read.quantity(next(iter(read.counts))).form == "count" and region in read.regions:
                fitting.append(read)
        fitting = [read for read in fitting if "new" in read.counts.values()] or fitting
        found |= {kind: fitting[0]} if len(fitting) == 1 else {}
    return found


def _window(read: Surveillance, column: str, place: Place, *, rate: bool) -> tuple[bool, bool]:
    """Whether each value covers the last seven days, and whether as their daily mean.

    A wrong guess would be off twofold or sevenfold, so a window that the header leaves open is refused.
    """
    form, seven = read.quantity(column).form, column in vocabulary.SEVEN
    summed = any(finding.code == _SLIDING for finding in read.findings)
    averaged = column in _AVERAGE
    plain_mean = (
        averaged
        and subject_of(column) in ("cases", *OUTCOMES)
        and column not in vocabulary.CURRENT
        and _AVERAGE.removed_from(column) not in vocabulary.RATE
    )
    if not (form == "count" or rate or plain_mean or (summed and not averaged)):
        raise InputError(
            message("fit.wave.not_counts", "These values are not counts of new cases, deaths or admissions."),
            message(
                "fit.wave.not_counts.remedy",
                "Choose another --column, or give --counts new if they are. For levels, shares and "
                "concentrations, write a scenario file with [[observations]].",
            ),
            place,
        )
    if form == "count" and not summed:
        return False, False
    if column not in _LONGER:
        if seven or (summed and not averaged):
            return True, averaged
        if not averaged and (read.period == "week" or column in vocabulary.NEW):
            return False, False
    raise InputError(
        message("fit.wave.window", "It is not clear that each of these values covers one day or one week."),
        message(
            "fit.wave.window.remedy",
            "Choose a --column of new counts. Or, if they do, say so in the header, as in “daily cases per "
            "100,000” or “7-day incidence per 100,000”.",
        ),
        place,
    )


def _counts(
    read: Surveillance, column: str, region: str, population: float, findings: list[Finding]
) -> Counts:
    quantity, place = read.quantity(column), Place(read.name, key=column)
    if read.period not in ("day", "week"):
        raise InputError(
            message("fit.wave.too_coarse", "Months, quarters and years are too coarse to follow a wave."),
            message("fit.wave.too_coarse.remedy", "Give daily or weekly counts."),
            place,
        )
    rate = quantity.form == "rate" and quantity.per and read.counts[column] != "cumulative"
    sliding, averaged = _window(read, column, place, rate=bool(rate))
    rows = read.frame[read.spans[region, column]]
    rows = rows if read.incomplete is None else rows.filter(pl.col("day") < read.incomplete)
    values = rows["value"].cast(float).to_numpy()
    known = np.flatnonzero(np.isfinite(values))
    if read.counts[column] == "cumulative" and (np.diff(known) > 1).any():
        inside = np.arange(known[0], known[-1] + 1)
        values = values.copy()
        values[inside] = np.diff(np.interp(inside, known, values[known].cumsum()).round(), prepend=0)
        text = message(
            "fit.wave.total_spread",
            "Where the running total “{name}” has gaps, its rise is spread evenly over them.",
            name=column,
        )
        findings.append(Finding("note", text))
    if averaged:
        values = 7 * values if rate else (7 * values).round()
        text = message(
            "fit.wave.mean_as_counts",
            "Seven times the mean “{name}” is taken as the count of a week.",
            name=column,
        )
        findings.append(Finding("note", text))
    if rate and quantity.per:
        values = (values * population / quantity.per).round()
        text = message(
            "fit.wave.rate_as_counts",
            "The values of “{name}” are taken per {per:,.0f} people, and turned into counts.",
            name=column,
            per=quantity.per,
        )
        findings.append(Finding("note", text))
    return Counts(
        column, rows["day"].to_numpy().astype(np.int64), values, 7 if read.period == "week" else 1, sliding
    )
