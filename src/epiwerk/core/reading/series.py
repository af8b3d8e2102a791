"""From a file to dated series: the stages in their order."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from epiwerk.core.errors import InputError, suggest
from epiwerk.core.files import Source
from epiwerk.core.frames import order_of
from epiwerk.core.options import flag
from epiwerk.core.reading import population, wording
from epiwerk.core.reading import vocabulary as v
from epiwerk.core.reading.assembly import report_faults
from epiwerk.core.reading.case_traits import case_list
from epiwerk.core.reading.counts import find_counts, is_fractional
from epiwerk.core.reading.data_table import read_sheet
from epiwerk.core.reading.dated_rows import dated_rows, day_of, rows_until
from epiwerk.core.reading.dating import dating_of
from epiwerk.core.reading.denominators import with_population
from epiwerk.core.reading.description import Content, describe_file, describe_series
from epiwerk.core.reading.gaps import unbroken
from epiwerk.core.reading.incomplete import incomplete_period
from epiwerk.core.reading.layout import PEOPLE, REGION, VALUE, Records, find_records
from epiwerk.core.reading.line_list import LineList, find_line_list, list_records
from epiwerk.core.reading.options import Counts, DataOptions
from epiwerk.core.reading.periods import Calendar, find_calendar
from epiwerk.core.reading.quantities import find_quantity
from epiwerk.core.reading.questions import asking_once
from epiwerk.core.reading.regions import match_regions
from epiwerk.core.reading.renaming import new_names
from epiwerk.core.reading.roles import has_twin_of_new_counts
from epiwerk.core.reading.strangers import strangers_among
from epiwerk.core.reading.subgroups import find_parts
from epiwerk.core.reading.summing import asks_for_sum, summed
from epiwerk.core.reading.surveillance import WHOLE, Quantity, Surveillance
from epiwerk.core.reading.tiers import upper_tiers
from epiwerk.core.reading.timeline import DAY, Timeline, find_timeline
from epiwerk.core.reading.totals import total_regions
from epiwerk.core.result import Log
from epiwerk.core.text.messages import message, plural
from epiwerk.core.text.phrases import first_few

Admit = Callable[[int, int, str], None]
"""Hears of a file's regions, periods and name before its gaps are filled, and may refuse so many."""


@dataclass(frozen=True)
class _Column:
    frame: pl.DataFrame  # region, day, value, cumulative
    counts: Counts
    is_rate: bool
    population: dict[str, float]
    quantity: Quantity

    @property
    def content(self) -> Content:
        return self.quantity if self.is_rate and self.counts != "cumulative" else self.counts


def read_series(
    source: Source, options: DataOptions | None = None, admit: Admit | None = None
) -> Surveillance:
    """Read a surveillance file. Where it allows several readings, raise `AmbiguityError`."""

    def read(options: DataOptions) -> Surveillance:
        found = read_sheet(
            source,
            options,
            lambda t: (find_line_list(t, options) or find_timeline(t, options), t.source, t.digest),
        )
        return series_of(*found, options, admit)

    return asking_once(read, options or DataOptions())


def series_of(
    whole: Timeline, name: str, digest: str, options: DataOptions, admit: Admit | None = None
) -> Surveillance:
    """Regions that have only a code may be chosen by the names that a file of populations gives them."""
    read = partial(_stages, whole, name, digest, admit=admit)
    try:
        return read(options)
    except InputError as error:
        if error.code != "reading.no_region" or isinstance(options.population, int | float | None):
            raise
        codes = dict[str, str]()
        with suppress(InputError):
            codes = {label: region for region, label in read(replace(options, region=())).names.items()}
        if not (matches := match_regions(options.region, codes)):
            if codes and len(options.region) == 1:
                error.remedy = suggest(options.region[0], codes, message("reading.valid.regions", "regions"))
            raise
    wanted = (codes[matches[each]] if each in matches else each for each in options.region)
    return read(replace(options, region=tuple(wanted)))


def _stages(
    whole: Timeline, name: str, digest: str, options: DataOptions, admit: Admit | None
) -> Surveillance:
    """The stages after the dates have been found. None of them sees a value from after `until`."""
    log = Log()
    describe_file(whole, log)
    timeline = rows_until(whole, options)
    until = day_of(options.until, whole.dates.dated, "--until")
    known_to = until if timeline is not whole else None  # the file goes on, so it covers that day
    if isinstance(timeline, LineList):
        timeline, records = list_records(timeline, options, log)
    else:
        timeline = dated_rows(timeline, log)
        records = find_records(timeline, options, log)
    cases = partial(case_list, whole, records, options) if isinstance(whole, LineList) else None
    calendar, days = find_calendar(
        timeline, records.frame[DAY], records.frame[REGION], records.is_list, options, log
    )
    records = replace(records, frame=records.frame.with_columns(days))
    if until is not None and (days > until).any() and (over := days <= until).any():
        # A week or month that is dated by its first day may end after `until`.
        records, days = records.take(over.arg_true()), days.filter(over)
    wanted = records.regions.select(options.region, records.table)
    if not records.is_list:
        if later := new_names(records, wanted, log):
            records = replace(records, frame=records.frame.with_columns(pl.col(REGION).replace(later)))
        records = records.take(order_of(records.frame[REGION], days))

    if admit and len(days) and not asks_for_sum(records, options):
        first_day, last_day = days.to_frame().select(pl.all().min().alias("first"), pl.all().max()).row(0)
        since = day_of(options.since, whole.dates.dated, "--since")
        periods = (last_day - max(first_day, first_day if since is None else since)) // calendar.days + 1
        admit(len(wanted) or records.frame[REGION].n_unique(), periods, name)

    columns = {
        column: _read_column(records, column, rows, wanted, calendar, known_to, options, log)
        for column, rows in _rows_by_column(records, options)
    }
    if not (wanted or records.is_list) and records.regions.column not in map(
        records.table.find, options.where
    ):
        frame = next(iter(columns.values())).frame
        if strangers := strangers_among(frame, records.layout == "regions_across", log):
            columns = _without(columns, strangers)
    first = next(iter(columns.values()))
    people = {region: number for column in columns.values() for region, number in column.population.items()}
    totals = (
        frozenset[str]()
        if isinstance(whole, LineList)
        else total_regions(first.frame, records.regions.codes, people, first.is_rate)
    )
    if not first.is_rate and records.regions.column and not records.is_list:
        totals |= upper_tiers(records, first.frame)
    if asks_for_sum(records, options):
        columns = {
            column: _sum(read, column, wanted, totals, calendar, log) for column, read in columns.items()
        }
        first, wanted = next(iter(columns.values())), []
        people = first.population
    frames = {column: _chosen(read.frame, wanted, calendar, options) for column, read in columns.items()}
    for column, frame in frames.items():
        report_faults(frame, calendar, wording.subject(column), columns[column].counts, log)
    frame = _stacked(frames)
    regions = frame["region"].unique(maintain_order=True).to_list()
    totals = totals.intersection(regions) if len(regions) > 1 else frozenset()
    if totals:
        log.note(
            message(
                "reading.total_regions",
                "Totals of other regions, which must not be added to them: {regions}.",
                regions=first_few(sorted(totals)),
            )
        )
    names, codes = dict(records.regions.names), records.regions.codes
    if options.population is not None and PEOPLE not in records.frame.columns:
        aliases = {**names, **codes}
        people, found = population.from_option(
            options.population, regions, aliases, records.table, options, log
        )
        names = found | names

    incomplete = None
    last = next(iter(frames.values()))
    if last.height and last["day"].max() == first.frame["day"].max():
        is_new = first.counts != "current" and not first.is_rate
        parts = last.filter(~pl.col("region").is_in(totals)) if totals else last
        is_nowcast = next(iter(columns)) in v.NOWCAST
        incomplete = incomplete_period(parts, calendar, is_new, is_nowcast, records.table.title, log)
    contents = {column: read.content for column, read in columns.items()}
    summary = describe_series(frame, contents, records, calendar, log)
    return Surveillance(
        _dated(frame, calendar),
        calendar.period,
        {column: read.counts for column, read in columns.items()},
        name,
        digest,
        population={region: people[region] for region in regions if region in people},
        findings=log.findings,
        understood=log.understood,
        totals=totals,
        names={region: names[region] for region in regions if region in names},
        codes={region: codes[region] for region in regions if region in codes},
        rates=frozenset(column for column, read in columns.items() if read.is_rate),
        incomplete=incomplete,
        sheet=records.table.grid.sheet,
        region_column=None if regions == [WHOLE] else records.region_column,
        summary=summary,
        cases=cases,
        dating=dating_of(whole, cut=known_to is not None),
        last_day=max(calendar.last_day(column) for column in columns),
        quantities={column: read.quantity for column, read in columns.items()},
    )


def _without(columns: dict[str, _Column], regions: list[str]) -> dict[str, _Column]:
    kept = ~pl.col("region").is_in(regions)
    return {column: replace(read, frame=read.frame.filter(kept)) for column, read in columns.items()}


def _rows_by_column(records: Records, options: DataOptions) -> Iterator[tuple[str, pl.DataFrame]]:
    for column, values in records.values.items():
        rows = records.frame.with_columns(values.alias(VALUE))
        if records.indicator is None:
            yield column, rows
            continue
        for label in match_regions(options.column, records.table.distinct(records.indicator)).values():
            yield (
                label if len(records.values) == 1 else f"{label} {column}",
                rows.filter(pl.col(records.indicator) == label),
            )


def _read_column(
    records: Records,
    column: str,
    rows: pl.DataFrame,
    wanted: list[str],
    calendar: Calendar,
    known_to: int | None,
    options: DataOptions,
    log: Log,
) -> _Column:
    place, subject = records.table.place(key=column), wording.subject(column)
    filled = rows[DAY].filter(rows[VALUE].is_not_null())
    if filled.is_empty():
        raise InputError(
            message("reading.no_values", "The chosen rows hold no values."),
            message("reading.no_values.remedy", "Choose another column or subgroup."),
            place,
        )
    if records.blank_is_zero and options.blanks != "missing":  # a disease's last weeks may have had no case
        filled = records.frame[DAY].filter(
            pl.select(pl.coalesce(records.values.values())).to_series().is_not_null()
        )
    span: tuple[int, int] = pl.select(pl.lit(rows[DAY]).min(), last=pl.lit(filled).max()).row(0)
    rows = rows.filter(pl.col(DAY) <= span[1])  # templates run on into the future
    if records.is_list and known_to is not None:
        span = span[0], max(span[1], known_to)

    said = records.context if v.GENERIC.is_all_of(column) else column
    quantity = find_quantity(records, column, rows)
    is_rate = not quantity.adds_up
    rows = with_population(records, column, rows, quantity, options, log)
    # Other regions are evidence of what the column holds, unless they have subgroups to be settled first.
    if wanted and not records.is_list and rows.select(REGION, DAY).n_unique() < rows.height:
        rows = rows.filter(pl.col(REGION).is_in(wanted))
    parts = find_parts(records, rows, is_rate, options, log)
    counts = options.counts or (
        "new" if records.is_list else find_counts(parts.frame, subject, said, calendar, place, log, quantity)
    )

    if counts == "new" and not (options.counts or is_rate) and has_twin_of_new_counts(records.table, column):
        counts = "current"
        log.note(
            message(
                "reading.read_as_level",
                "{column} rises and falls, and another column holds the new counts, so it was read as a "
                "level. If it is not, use --counts new or --counts cumulative.",
                column=subject,
            )
        )

    if quantity.form in ("concentration", "share"):
        pass  # their trend has an interval, from the scatter of the values
    elif is_rate:
        log.note(
            message(
                "reading.holds_rates",
                "{column} holds rates, shares or averages rather than whole counts. Confidence intervals "
                "need counts.",
                column=subject,
            )
        )
    elif is_fractional(parts.frame["value"]):
        log.note(
            message(
                "reading.holds_fractions",
                "{column} holds fractions rather than whole counts. Confidence intervals need counts.",
                column=subject,
            )
        )
        is_rate = said not in v.ESTIMATE
    frame = unbroken(records, parts, calendar, counts, span, column, wanted, options, log)
    return _Column(frame, counts, is_rate, population.from_column(parts.frame), quantity)


def _sum(
    read: _Column, column: str, wanted: list[str], totals: frozenset[str], calendar: Calendar, log: Log
) -> _Column:
    """The wanted regions, or all that are no totals, as one."""
    if read.is_rate:
        raise InputError(
            message("reading.rates_over_regions", "Rates cannot be added up over regions."),
            message("reading.rates_over_regions.remedy", "Choose a column of counts."),
            calendar.place,
        )
    if len(wanted) > 1 and (both := sorted(totals.intersection(wanted))):
        raise InputError(
            message("reading.total_among_parts", "{regions} holds other regions.", regions=first_few(both)),
            message("reading.total_among_parts.remedy", "Add up only its parts."),
            calendar.place,
        )
    present = read.frame["region"].unique(maintain_order=True).to_list()
    regions = [r for r in present if (r in wanted if wanted else r not in totals)]
    if not regions:
        raise InputError(
            message("reading.nothing_to_add", "There are no regions to add up."),
            message("reading.nothing_to_add.remedy", "Choose others with --region."),
            calendar.place,
        )
    if totals and not wanted:
        log.note(
            plural(
                "reading.regions_added_without_totals",
                "Added up {n:,} region, without the totals {totals}.",
                "Added up {n:,} regions, without the totals {totals}.",
                len(regions),
                totals=first_few(sorted(totals)),
            )
        )
    else:
        log.note(
            plural("reading.regions_added", "Added up {n:,} region.", "Added up {n:,} regions.", len(regions))
        )
    known = all(region in read.population for region in regions)
    return replace(
        read,
        frame=summed(read.frame, regions, read.counts, calendar, column, log),
        population={WHOLE: sum(read.population[region] for region in regions)} if known else {},
    )


def _chosen(
    frame: pl.DataFrame, regions: list[str], calendar: Calendar, options: DataOptions
) -> pl.DataFrame:
    """Apply --region, --since and --until. Done last, since a running total needs the day before --since."""
    if regions:
        frame = frame.filter(pl.col("region").is_in(regions))
    if frame.is_empty():
        raise InputError(
            wording.NO_ROW_MATCHES,
            message("reading.no_row_matches.region", "Give fewer with --region or --where."),
            calendar.place,
        )
    first, last = frame.select(pl.min("day").alias("first"), pl.max("day")).row(0)
    for option, limit in (("since", options.since), ("until", options.until)):
        if (day := day_of(limit, calendar.dated, flag(option))) is None:
            continue
        frame = frame.filter(pl.col("day") >= day if option == "since" else pl.col("day") <= day)
    if frame.is_empty():
        raise InputError(
            wording.NO_DATA_IN_TIME,
            message(
                "reading.no_data_in_time.span",
                "The data run from {first} to {last}. Change --since or --until.",
                first=calendar.text(first),
                last=calendar.text(last),
            ),
            calendar.place,
        )
    return frame


def _stacked(frames: dict[str, pl.DataFrame]) -> pl.DataFrame:
    names = sorted(frames)
    frame = pl.concat(frames[name].with_columns(column=pl.lit(name, pl.Enum(names))) for name in names)
    return frame.sort("region", maintain_order=True) if len(frames) > 1 else frame


def _dated(frame: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    date = pl.col("day").cast(pl.Int32).cast(pl.Date) if calendar.dated else pl.lit(None, pl.Date)
    names = pl.col("region", "column").cast(pl.String)
    return frame.select(date.alias("date"), "day", names, "value", "cumulative")
