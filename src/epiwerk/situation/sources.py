"""Which series are the cases, the deaths and the recovered, in one file or in several."""

from __future__ import annotations

import sys
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import PureWindowsPath

from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Source, Upload, exists, held
from epiwerk.core.options import flag
from epiwerk.core.reading import (
    AmbiguityError,
    DataOptions,
    Quantity,
    Surveillance,
    read_series,
    subject_of,
)
from epiwerk.core.reading import vocabulary as v
from epiwerk.core.stats import diseases
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import PIPE, first_few, shorten

_ROLES = {"deaths": "deaths", "recoveries": "recovered"}
_TOO_COARSE = {
    "quarter": message(
        "analyze.too_coarse.quarters",
        "The data are quarterly, which is too coarse for incidence, growth and R.",
    ),
    "year": message(
        "analyze.too_coarse.years", "The data are yearly, which is too coarse for incidence, growth and R."
    ),
}
_SAME_SERIES = {
    "deaths": message("analyze.same_series.deaths", "The deaths are the same series as the cases."),
    "recovered": message("analyze.same_series.recovered", "The recovered are the same series as the cases."),
}
_MOST_CELLS, _LARGEST = 20_000_000, 1e30


@dataclass(frozen=True)
class Signal:
    """One column of a file that was read."""

    read: Surveillance
    column: str
    labels: tuple[str, ...] = ()  # by which its rows were chosen

    @property
    def of_all_causes(self) -> bool:
        """Whether the chosen rows say so. A disease in the file's name is then the period, not the cause."""
        return diseases.says_all_causes(*self.labels) and not diseases.named_in(self.column)

    @property
    def of_one_cause(self) -> bool:
        """Whether the series is of overdoses, cancer or the like, which `Quantity.disease` does not name."""
        name = PureWindowsPath(str(self.read.name)).name  # at either kind of slash
        return diseases.says_one_cause(self.column, *self.labels, self.read.sheet, name)

    @property
    def quantity(self) -> Quantity:
        found = self.read.quantity(self.column)
        return replace(found, disease="") if self.of_all_causes else found

    @property
    def counts(self) -> str:
        return self.read.counts[self.column]

    @property
    def is_rate(self) -> bool:
        return self.column in self.read.rates


def check_size(regions: int, periods: int, file: str) -> None:
    if regions * periods > _MOST_CELLS:
        raise InputError(
            message(
                "analyze.too_large",
                "{regions:,} regions x {periods:,} periods are more than the {most:,} that fit.",
                regions=regions,
                periods=periods,
                most=_MOST_CELLS,
            ),
            message("analyze.too_large.remedy", "Choose fewer with --region, --since or --until."),
            Place(file),
        )


def read_signals(file: Source, options: DataOptions, outcomes: dict[str, Source]) -> dict[str, Signal]:
    """The series to analyse as `cases`, and any `deaths` and `recovered`, each a column's name or a file."""
    if isinstance(file, str) and file == "-" and outcomes and held.get() is None:
        file = Upload(PIPE, sys.stdin.buffer.read())  # it may have to be read again
    named = {role: source for role, source in outcomes.items() if _names_column(source)}
    taken = {str(source).casefold() for source in named.values()}
    columns = tuple(column for column in options.column if column.casefold() not in taken)
    signals = _by_header(read_series(file, replace(options, column=columns), check_size), frozenset(outcomes))
    for role, source in outcomes.items():
        if role in named:
            # --counts holds for this column too, unless its name tells.
            tells = any(str(source) in meaning for meaning in (v.NEW, v.CUMULATIVE, v.SUMMED))
            counts = None if tells or options.counts == "current" else options.counts
            read = read_series(file, replace(options, column=(str(source),), counts=counts, population=None))
        else:
            read = _second_file(source, role, options)
        signals[role] = Signal(read, next(iter(read.counts)))
    _check(signals)
    labels = tuple(cell for cells in options.where.values() for cell in cells)
    return {**signals, "cases": replace(signals["cases"], labels=labels)}


def _names_column(source: Source) -> bool:
    if not isinstance(source, str):
        return False
    endings = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".json", ".gz", ".zip")
    return not (exists(source) or source.lower().endswith(endings))


def _role(column: str) -> str:
    if "d" in v.words(column).split():  # as in the columns of an SIRD model
        return "deaths"
    return _ROLES.get(subject_of(column) or "", "cases")


def _by_header(read: Surveillance, given: frozenset[str]) -> dict[str, Signal]:
    roles = {_role(column) if len(read.counts) > 1 else "cases": column for column in read.counts}
    if len(roles) < len(read.counts) or "cases" not in roles or given.intersection(roles):
        raise InputError(
            message(
                "analyze.roles_unclear",
                "Of the columns {names} it is not clear which are cases, deaths or recovered.",
                names=first_few(read.counts),
            ),
            message(
                "analyze.roles_unclear.remedy",
                "Give one --column, and name the others with --deaths and --recovered.",
            ),
            Place(read.name),
        )
    return {role: Signal(read, column) for role, column in roles.items()}


def _second_file(source: Source, role: str, options: DataOptions) -> Surveillance:
    """Read it like the first file, and choose among its columns by their headers."""
    alike = replace(options.for_side_file(), column=(), counts=None, population=None, sheet=None)
    try:
        read = read_series(source, alike)
    except AmbiguityError as doubt:
        if doubt.option == "counts" and options.counts != "current":
            return read_series(source, replace(alike, counts=options.counts))
        fitting = [choice for choice in doubt.choices if _role(choice) == role and choice not in v.RATE]
        fitting = [choice for choice in fitting if choice in v.CUMULATIVE or choice in v.SUMMED] or fitting
        if doubt.option != "column" or len(fitting) != 1:
            remedy = message(
                "analyze.second_file.remedy",
                "Save the one series with `epiwerk data FILE {option} ... --out {role}.csv`. "
                "Give that file as {flag}.",
                option=flag(doubt.option),
                role=role,
                flag=flag(role),
            )
            raise InputError(doubt.message, remedy, doubt.place) from None
        read = read_series(source, replace(alike, column=(fitting[0],)))
    column = next(iter(read.counts))
    if _role(column) != role and column in v.COUNT and not v.GENERIC.is_all_of(column):
        name = str(source) if isinstance(source, str | PathLike) else read.name
        raise InputError(*_wrong_column(role, shorten(column)), Place(name))
    return read


def _wrong_column(role: str, name: str) -> tuple[str, str]:
    if role == "deaths":
        return (
            message("analyze.not_deaths", "The column {name} does not seem to hold deaths.", name=name),
            message("analyze.not_deaths.remedy", "Give a file of deaths, or rename the column."),
        )
    return (
        message("analyze.not_recovered", "The column {name} does not seem to hold recovered.", name=name),
        message("analyze.not_recovered.remedy", "Give a file of recovered, or rename the column."),
    )


def _check(signals: dict[str, Signal]) -> None:
    cases = signals["cases"]
    for role, signal in signals.items():
        place = Place(signal.read.name, key=signal.column)
        if signal.read.period in _TOO_COARSE:
            raise InputError(
                _TOO_COARSE[signal.read.period],
                message(
                    "analyze.too_coarse.remedy",
                    "Give daily, weekly or monthly data. `epiwerk data`, `map` and `effect` take these.",
                ),
                Place(signal.read.name),
            )
        if signal.read.frame["value"].abs().gt(_LARGEST).any():  # their powers would overflow
            raise InputError(
                message("analyze.too_large_value", "A value is beyond 1e30."),
                message(
                    "analyze.too_large_value.remedy", "Look for a mistyped number, or use a larger unit."
                ),
                place,
            )
        if len(signals) > 1 and (signal.is_rate or (role != "cases" and signal.counts == "current")):
            remedy = message(
                "analyze.not_counts.remedy", "Choose columns of counts, or say what they are with --counts."
            )
            raise InputError(
                message("analyze.not_counts", "Cases, deaths and recovered can be compared only as counts."),
                remedy,
                place,
            )
        if role == "cases":
            continue
        if (signal.read.digest, signal.column) == (cases.read.digest, cases.column):
            raise InputError(
                _SAME_SERIES[role], message("analyze.same_series.remedy", "Name both columns."), place
            )
        if signal.read.dated != cases.read.dated:
            raise InputError(
                message("analyze.dates_and_days", "One file has dates and the other day numbers."),
                message("analyze.dates_and_days.remedy", "Give both the same."),
                place,
            )
