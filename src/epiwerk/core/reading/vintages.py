"""Series as they were known on an earlier day, from a file with a version (vintage) for each as-of date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from epiwerk.core.errors import InputError
from epiwerk.core.files import Source
from epiwerk.core.reading import vocabulary as v
from epiwerk.core.reading import wording
from epiwerk.core.reading.columns import is_label
from epiwerk.core.reading.data_table import DataTable, read_sheet
from epiwerk.core.reading.dated_rows import rows_until
from epiwerk.core.reading.dating import dating_of
from epiwerk.core.reading.header import Table
from epiwerk.core.reading.layout import rows_where
from epiwerk.core.reading.options import AmbiguityError, DataOptions
from epiwerk.core.reading.questions import asking_once
from epiwerk.core.reading.series import series_of
from epiwerk.core.reading.surveillance import Surveillance
from epiwerk.core.reading.timeline import Timeline, find_timeline
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import day_text

_ISSUED = "\0issued"
_MOST_TARGETS = 12


@dataclass(frozen=True, eq=False)
class Archive:
    name: str
    digest: str
    options: DataOptions
    timeline: Timeline
    issued: pl.Series | None = None  # each row's as-of day, in a file of vintages

    def has_column(self, name: str) -> bool:
        return self.timeline.table.find(name) is not None

    @property
    def vintages(self) -> list[int]:
        return [] if self.issued is None else self.issued.unique().sort().to_list()

    @property
    def report_column(self) -> str | None:
        """The date on which each row became known, in a file without vintages."""
        return None if self.issued is not None else dating_of(self.timeline, cut=False).known_by

    def read(self, as_of: int | None = None, wanted: Sequence[str] = ()) -> Surveillance:
        """The series up to `--until` as known on a day, by default the last.

        Without `--column` it reads the `wanted` columns, or every target of a long file.
        """
        return asking_once(partial(self._series, self._known(as_of), wanted), self.options)

    def _series(self, timeline: Timeline, wanted: Sequence[str], options: DataOptions) -> Surveillance:
        if not options.column:
            options = replace(options, column=_targets(rows_until(timeline, options).table, options, wanted))
        try:
            return series_of(timeline, self.name, self.digest, options)
        except AmbiguityError as doubt:
            names = tuple(name for name in doubt.choices if "*" not in name)
            plain = all(name in v.COUNT and name not in v.RATE for name in names)
            if doubt.option != "column" or not plain or len(names) > 4:
                raise
            return series_of(timeline, self.name, self.digest, replace(options, column=names))

    def _known(self, as_of: int | None) -> Timeline:
        """In a file of vintages, the newest version of each row that had been issued by then."""
        timeline, table = self.timeline, self.timeline.table
        if self.issued is None:
            return timeline
        keys = [n for n in table.names if n in timeline.columns or is_label(table, n, self.options)]
        issued = pl.col(_ISSUED)
        out = issued <= (self.vintages[-1] if as_of is None else as_of)
        rows = table.cells.with_columns(self.issued.alias(_ISSUED))
        newest = rows.select(out & (issued == issued.filter(out).max().over(keys))).to_series()
        if not newest.any():
            remedy = message(
                "reading.no_data_in_time.version",
                "The first version is of {first}.",
                first=day_text(self.vintages[0], timeline.dates.dated),
            )
            raise InputError(wording.NO_DATA_IN_TIME, remedy, table.place())
        return timeline.keep(newest)


def open_archive(source: Source, options: DataOptions, as_of_column: str | None = None) -> Archive:
    def opened(tried: DataOptions) -> Archive:
        archive = _archive(source, tried, as_of_column)
        if tried is not options:  # a question has come up, so those about the series belong with it
            archive._series(archive._known(None), (), tried)
        return archive

    return asking_once(opened, options)


def _archive(source: Source, options: DataOptions, as_of_column: str | None) -> Archive:
    def split(table: DataTable) -> Archive:
        archive = partial(Archive, table.source, table.digest, options)
        dated = [name for name in table.names if table.kinds[name] == "date"]
        found = [name for name in dated if v.AS_OF.is_all_of(name) and name != options.date_column]
        name = table.column(as_of_column) if as_of_column else next(iter(found), None)
        if name is None:
            return archive(find_timeline(table, options))
        try:
            timeline = find_timeline(replace(table, cells=table.cells.drop(name)), options)
        except InputError as fault:
            if as_of_column or isinstance(fault, AmbiguityError):
                raise
            return archive(find_timeline(table, options))  # it is the file's only date
        issued = table.days(name)[0]
        if issued.has_nulls():
            line = table.lines.filter(issued.is_null())[0]
            raise InputError(
                message("reading.no_as_of_date", "A row has no as-of date."),
                message("reading.no_as_of_date.remedy", "Fill it in."),
                table.place(line, name),
            )
        if timeline.value:  # the dates stood across, so each line has become many rows
            issued = timeline.table.lines.replace_strict(table.lines, issued)
        return archive(timeline, issued)

    return read_sheet(source, options, split)


def _targets(table: Table, options: DataOptions, wanted: Sequence[str]) -> tuple[str, ...]:
    if headers := [name for name in map(table.find, wanted) if name and not v.GENERIC.is_all_of(name)]:
        return tuple(headers)
    for name in table.names:
        if name in v.INDICATOR and table.kinds[name] == "text":
            labels = table.keep(rows_where(table, options.where)).distinct(name)
            summed = any(table.find(key) == name and len(labels) > 1 for key in options.where)
            if not summed and len(labels) <= _MOST_TARGETS:
                return tuple(labels)
    return ()
