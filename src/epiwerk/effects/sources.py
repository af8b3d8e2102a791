"""Rows of unit, time and outcome, from a panel table or from a surveillance file."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import polars as pl

from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.files import Source
from epiwerk.core.options import flag
from epiwerk.core.reading import AmbiguityError, DataOptions, DataTable, read_series, read_sheet
from epiwerk.core.result import Finding, Log
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import shorten
from epiwerk.effects.panel import some
from epiwerk.effects.settings import LEAVE_OUT, OR_STARTS, EffectSettings

_EARLIER = frozenset({"before", "pre", "baseline", "vorher", "vor", "false", "no"})
_YES, _NO = ("true", "yes", "ja", "wahr"), ("false", "no", "nein", "falsch")
_SUBJECTS = {
    "cases": message("effect.quantity.cases", "cases"),
    "deaths": message("effect.quantity.deaths", "deaths"),
}
_NEEDING_COUNTS = ("reading.holds_rates", "reading.holds_fractions")  # the intervals here need none
_FOR_SERIES = ("column", "date_column", "region_column", "counts", "population", "blanks", "duplicates")


@dataclass(frozen=True)
class PanelRows:
    """`frame` holds unit, time and outcome, and perhaps treated, weight, cluster, covariates x0, x1, ..."""

    frame: pl.DataFrame
    times: pl.Series  # distinct, in order
    name: str
    digests: Mapping[str, str]
    quantity: str
    aliases: Mapping[str, str] = field(default_factory=dict)  # another name or code -> unit
    population: Mapping[str, float] = field(default_factory=dict)
    findings: Sequence[Finding] = ()
    understood: Mapping[str, str] = field(default_factory=dict)
    period: str = "period"
    names: Mapping[str, str] = field(default_factory=dict)  # of units that are codes
    neighbours: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of the units on a map
    surveillance: Literal["counts", "levels"] | None = (
        None  # whether its values add up; None for a panel table
    )
    whole: bool = False  # its values are numbers of people or cases, and so grow with a region's size


def read_rows(file: Source, settings: EffectSettings, options: DataOptions) -> PanelRows:
    """A table whose columns are all named is a panel. Anything else goes to the reader of series."""
    named = settings.unit and settings.time and settings.outcome
    for_series = [name for name in _FOR_SERIES if getattr(options, name) not in (None, ())]
    for_panels = [
        name for name in ("treated", "covariate", "weights", "cluster_by") if getattr(settings, name)
    ]
    if not for_panels:
        return (_table_rows if named and not for_series else _series_rows)(file, settings, options)
    if not named:
        raise InputError(
            message(
                "effect.panel_needed",
                "A column for {flag} needs a panel table with its other columns named.",
                flag=flag(for_panels[0]),
            ),
            message(
                "effect.panel_needed.remedy",
                "Give --unit, --time and --outcome. For a surveillance file, write --treated REGION=DATE.",
            ),
        )
    if for_series:
        raise InputError(
            message(
                "effect.not_for_panels",
                "{flag} is for surveillance files, not panels.",
                flag=flag(for_series[0]),
            ),
            LEAVE_OUT,
        )
    return _table_rows(file, settings, options)


def _series_rows(file: Source, settings: EffectSettings, options: DataOptions) -> PanelRows:
    options = replace(
        options,
        column=(settings.outcome,) if settings.outcome else options.column,
        region_column=settings.unit or options.region_column,
        date_column=settings.time or options.date_column,
        since=None if settings.sum_over or settings.scale == "growth" else options.since,
    )
    read = read_series(file, options)
    columns = list(read.counts)
    if len(columns) > 1:
        raise AmbiguityError(
            message("effect.several_outcomes", "Several columns could be the outcome."),
            "outcome",
            columns,
            Place(read.name),
        )
    frame, findings = read.frame, [each for each in read.findings if each.code not in _NEEDING_COUNTS]
    aliases = {alias: region for region, alias in {**read.names, **read.codes}.items()}
    if read.totals:
        frame = frame.filter(~pl.col("region").is_in(list(read.totals)))
        findings.append(
            Finding(
                "note",
                message(
                    "effect.totals_left_out",
                    "Totals are no controls, and left out: {names}.",
                    names=some(sorted(read.totals)),
                ),
            )
        )
    if read.incomplete is not None:
        frame = frame.filter(pl.col("day") != read.incomplete)
    time = pl.col("date") if read.dated else pl.col("day")
    time = time.dt.year().cast(pl.Int64) if read.period == "year" else time
    frame = frame.select(unit="region", time=time, outcome=pl.col("value").cast(pl.Float64))
    whole = read.quantities[columns[0]].form == "count"
    adds_up = whole and read.counts[columns[0]] != "current"
    return PanelRows(
        frame,
        frame["time"].unique().sort(),
        read.name,
        {read.name: read.digest},
        _outcome_words(
            columns[0],
            str(read.quantities[columns[0]].of),
            rate=columns[0] in read.rates,
            running=read.counts[columns[0]] == "cumulative",
        ),
        aliases,
        {} if columns[0] in read.rates else read.population,
        findings,
        read.understood,
        read.period,
        read.names,
        surveillance="counts" if adds_up else "levels",
        whole=whole,
    )


def _outcome_words(column: str, of: str, *, rate: bool, running: bool) -> str:
    """A running total is analysed by its steps, which the column's own name would pass off as the total."""
    counts = _SUBJECTS.get(of, message("effect.quantity.counts", "counts"))
    if column == "value" and not rate:
        return counts
    if not running:
        return column
    if rate:
        return message("effect.quantity.steps", "change in {column}", column=column)
    return message("effect.quantity.new", "new {counts} (from {column})", counts=counts, column=column)


def _table_rows(file: Source, settings: EffectSettings, options: DataOptions) -> PanelRows:
    def with_outcome(table: DataTable) -> DataTable:
        table.column(str(settings.outcome))
        return table

    table, log = read_sheet(file, options, with_outcome).where(options.where), Log()
    unit, time, outcome = (table.column(str(n)) for n in (settings.unit, settings.time, settings.outcome))
    if len({unit, time, outcome}) < 3:
        raise InputError(
            message("effect.same_columns", "--unit, --time and --outcome must differ."),
            message("effect.same_columns.remedy", "Name three columns."),
            table.place(),
        )
    columns = {
        "unit": table.regions(unit, log),
        "time": _times(table, time),
        "outcome": table.numbers(outcome, log),
    }
    numeric = {f"x{index}": name for index, name in enumerate(settings.covariate)}
    for role, name in (numeric | ({"weight": settings.weights} if settings.weights else {})).items():
        columns[role] = table.numbers(table.column(name), log)
    if settings.cluster_by:
        columns["cluster"] = table.text(table.column(settings.cluster_by))
    if settings.treated:
        if (found := table.find(settings.treated)) is None:
            remedy = joined(suggest(settings.treated, table.names, nouns.COLUMNS), OR_STARTS)
            raise InputError(
                message(
                    "effect.unknown_column", "There is no column '{name}'.", name=shorten(settings.treated)
                ),
                remedy,
                table.place(),
            )
        columns["treated"] = _treatment(table, found)
    frame = pl.DataFrame(columns).drop_nulls(["unit", "time"])
    if lost := table.cells.height - frame.height:
        log.warn(
            message(
                "effect.rows_without_keys",
                "Rows without a unit or a time are left out: {count:,}.",
                count=lost,
            )
        )
    if settings.treated:
        frame = _namesakes_apart(frame, log)
    times = _ordered(frame["time"].unique(maintain_order=True))
    if times.dtype == pl.String:
        log.note(
            message(
                "effect.order_of_periods",
                "The periods are taken in this order: {periods}.",
                periods=some(times.to_list(), 12),
            )
        )
    return PanelRows(frame, times, table.source, {table.source: table.digest}, outcome, findings=log.findings)


def _namesakes_apart(frame: pl.DataFrame, log: Log) -> pl.DataFrame:
    """In a panel of single rows, a name with two rows a period, treated unalike, is two units."""
    cell = ("unit", "time")
    shared = ((pl.len().over(cell) == 2).all() & (pl.col("treated").n_unique().over(cell) > 1).any()).over(
        "unit"
    )
    if frame.height - frame.select(cell).n_unique() > frame.height / 50:
        return frame
    if not (names := frame.filter(shared)["unit"].unique(maintain_order=True).to_list()):
        return frame
    log.warn(
        message(
            "effect.namesakes",
            "Two units seem to share a name, and are told apart by the order of their rows: {names}.",
            names=some(names),
        )
    )
    second = pl.col("unit").is_in(names) & ~pl.struct(cell).is_first_distinct()
    return frame.with_columns(unit=pl.when(second).then(pl.col("unit") + " (2)").otherwise("unit"))


def _times(table: DataTable, name: str) -> pl.Series:
    """Numbers, dates, or failing both the cells' own words."""
    if (dates := table.dates(name, refuse_strays=True)) is not None:
        return dates
    if table.kinds[name] == "number":
        numbers = table.numbers(name)
        whole = ((numbers == numbers.round()) & (numbers.abs() < 2**53)).all()
        return numbers.cast(pl.Int64) if whole else numbers
    cells = table.present(name)
    return table.text(name).replace_strict(cells, cells, default=None, return_dtype=pl.String)


def _treatment(table: DataTable, name: str) -> pl.Series:
    words = table.text(name).str.to_lowercase()
    if words.drop_nulls().is_in([*_YES, *_NO]).all():
        return words.is_in(_YES).cast(pl.Int64)
    never = words.is_in(["never", "inf"]) | ((words == "0") & words.str.contains(r"\d[-/]\d|\.\d+\.").any())
    return _times(table.with_text(pl.when(~never).then(table.text(name)).alias(name)), name)


def _ordered(times: pl.Series) -> pl.Series:
    """Labels such as Q3 2020 sort by their numbers, year first. Others stay in order, 'before' first."""
    if times.dtype != pl.String:
        return times.sort()
    words: list[str] = times.to_list()
    if len({re.sub(r"\d+", "0", word) for word in words}) == 1:
        words.sort(key=lambda w: [float(n) for n in sorted(re.findall(r"\d+", w), key=lambda n: len(n) != 4)])
    else:
        words.sort(key=lambda word: word.casefold() not in _EARLIER)
    return pl.Series(times.name, words, dtype=pl.String)
