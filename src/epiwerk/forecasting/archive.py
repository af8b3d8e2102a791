"""A surveillance file that can be read as it stood on an earlier day.

Rows are cut before the reader sees them, so that none of its guesses rests on later data.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from epiwerk.errors import InputError, Place
from epiwerk.forecasting.columns import AS_OF, days_in, is_label
from epiwerk.reading import vocabulary as v
from epiwerk.reading.grid import LINE
from epiwerk.reading.header import Table
from epiwerk.reading.layout import rows_where
from epiwerk.reading.log import EPOCH, day_text
from epiwerk.reading.options import AmbiguityError, DataOptions, Source, Upload
from epiwerk.reading.series import Surveillance, read_series
from epiwerk.reading.sources import open_source
from epiwerk.reading.table import only_sheet
from epiwerk.reading.timeline import Timeline, find_timeline

_ISSUED = "\0issued"
_MOST_TARGETS = 12


@dataclass(frozen=True, eq=False)
class Archive:
    source: Source | None  # None if it cannot be read a second time
    name: str
    digest: str
    timeline: Timeline
    issued: pl.Series | None  # each row's as-of day, in a file of vintages
    options: DataOptions

    @property
    def vintages(self) -> list[int]:
        return [] if self.issued is None else self.issued.unique().sort().to_list()

    def read(self, as_of: int | None = None, wanted: Sequence[str] = ()) -> Surveillance:
        """The series up to `--until` as known on a day, by default the last.

        Without `--column` it reads the `wanted` columns, or every target of a long file.
        """
        table = self._known(as_of)
        options = self.options
        if not options.column:
            options = replace(options, column=_targets(table, options, wanted))
        try:
            return self._series(table, options)
        except AmbiguityError as doubt:
            plain = all(name in v.COUNT and name not in v.RATE for name in doubt.choices)
            if doubt.option != "column" or not plain or len(doubt.choices) > 4:
                raise
            return self._series(table, replace(options, column=doubt.choices))

    def _known(self, as_of: int | None) -> Table:
        table, days, options = self.timeline.table, self.timeline.days, self.options
        keep = pl.repeat(True, len(days), eager=True)
        if (until := day_of(options.until, self.timeline.dates.dated, "--until")) is not None:
            header = self.timeline.columns[0]
            starting = options.weeks == "starting" or (header in v.START and "week" in v.words(header))
            keep = (days + 6 * (starting and self.timeline.dates.period is None) <= until).fill_null(True)
            if not (keep & days.is_not_null()).any():
                first = day_text(days.drop_nulls().sort()[0], self.timeline.dates.dated)
                remedy = f"The data begin on {first}. Change --until."
                raise InputError("There are no data in the chosen time.", remedy, table.place())
        if self.issued is not None:
            keep &= self.issued <= (self.vintages[-1] if as_of is None else as_of)
            keys = [n for n in table.names if n in self.timeline.columns or is_label(table, n, options)]
            rows = table.cells.with_columns(self.issued.alias(_ISSUED)).filter(keep)
            newest = rows.filter(pl.col(_ISSUED) == pl.col(_ISSUED).max().over(keys))
            return replace(table, cells=newest.drop(_ISSUED))
        return table if keep.all() else table.keep(keep)

    def _series(self, table: Table, options: DataOptions) -> Surveillance:
        if table is self.timeline.table and self.source is not None:
            return read_series(self.source, options)
        rows, time = table.cells.with_columns(pl.col(table.names).cast(pl.String)), self.timeline.columns
        if (value := self.timeline.value) and len(time) == 1 and self.issued is None:  # dates go back across
            rows = rows.pivot(time[0], values=value, aggregate_function="first")
        lines, rows = rows[LINE], rows.drop(LINE)
        header = pl.DataFrame({name: [table.headers.get(name, name)] for name in rows.columns})
        # As text, the rows keep the separator that tells the reader about decimal commas.
        separator = ";" if "semicolon" in table.grid.form else ","
        text = pl.concat([header, rows]).write_csv(separator=separator, include_header=False)
        try:
            read = read_series(Upload(self.name, text.encode()), replace(options, sheet=None, encoding=None))
        except InputError as fault:
            if fault.place.file == self.name and 2 <= (line := fault.place.line or 0) < len(lines) + 2:
                fault.place = replace(fault.place, line=lines[line - 2])
            raise
        return replace(read, digest=self.digest, understood={**read.understood, "File": table.grid.form})


def open_archive(source: Source, options: DataOptions, as_of_column: str | None = None) -> Archive:
    def split(table: Table) -> tuple[Timeline, pl.Series | None]:
        dated = [name for name in table.names if table.kinds[name] == "date"]
        found = [name for name in dated if AS_OF.is_all_of(name) and name != options.date_column]
        name = table.column(as_of_column) if as_of_column else next(iter(found), None)
        if name is None:
            return find_timeline(table, options), None
        try:
            timeline = find_timeline(replace(table, cells=table.cells.drop(name)), options)
        except InputError as fault:
            if as_of_column or isinstance(fault, AmbiguityError):
                raise
            return find_timeline(table, options), None  # it is the file's only date
        issued = days_in(table, name, options)[0]
        if issued.has_nulls():
            line = table.cells[LINE].filter(issued.is_null())[0]
            raise InputError("A row has no as-of date.", "Fill it in.", table.place(line, name))
        if timeline.value:  # the dates stood across, so each line has become many rows
            issued = timeline.table.cells[LINE].replace_strict(table.cells[LINE], issued)
        return timeline, issued

    document = open_source(source, options)
    timeline, issued = only_sheet(document, split)
    piped = isinstance(source, str) and source == "-"
    return Archive(None if piped else source, document.name, document.digest, timeline, issued, options)


def day_of(limit: dt.date | int | None, dated: bool, option: str) -> int | None:
    """An option's date as a day number."""
    if limit is not None and isinstance(limit, dt.date) != dated:
        remedy = "Give a date such as 2021-03-15." if dated else "Give a day number; the file has no dates."
        raise InputError(f"{option} {limit} does not fit the file.", remedy, Place(key=option))
    return (limit - EPOCH).days if isinstance(limit, dt.date) else limit


def _targets(table: Table, options: DataOptions, wanted: Sequence[str]) -> tuple[str, ...]:
    if headers := [name for name in map(table.find, wanted) if name and not v.GENERIC.is_all_of(name)]:
        return tuple(headers)
    for name in table.names:
        if name in v.MEASURE and table.kinds[name] == "text":
            labels = table.keep(rows_where(table, options)).distinct(name)
            summed = any(table.find(key) == name and len(labels) > 1 for key in options.where)
            if not summed and len(labels) <= _MOST_TARGETS:
                return tuple(labels)
    return ()
