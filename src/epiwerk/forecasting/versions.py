"""Dates of report, and versions under a header that does not say so, such as a hub's `origin`.

The reader takes all reports and the last version, which is right for a look back and a leak for a forecast
from an earlier day.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Source
from epiwerk.core.reading import Archive, DataOptions, DataTable, open_archive
from epiwerk.core.result import Finding
from epiwerk.core.text.messages import message, plural


def open_data(source: Source, options: DataOptions, as_of_column: str | None) -> Archive:
    """The file to forecast. Any date that the reader finds to hold versions is its as-of date."""
    archive = open_archive(source, options, as_of_column)
    if not archive.vintages and (others := second_dates(archive)) and _hides_versions(archive):
        for name in others:
            with suppress(InputError):  # as for a column with blanks
                if not _hides_versions(versioned := open_archive(source, options, name)):
                    return versioned
    return archive


def as_reported(archive: Archive, day: int | None) -> Archive | None:
    """Without the rows that were reported after a day; None if that leaves nothing up to it.

    A row without a date of report is taken to have been known on its own date.
    """
    timeline, name = archive.timeline, archive.report_column
    if day is None or name is None or not isinstance(timeline.table, DataTable):
        return archive
    known = timeline.keep((timeline.table.days(name)[0].fill_null(timeline.days) <= day).fill_null(True))
    return replace(archive, timeline=known) if (known.days <= day).any() else None


def known_until(archive: Archive, until: int | None) -> tuple[Archive, list[Finding]]:
    """What had been reported by `--until`, and what the user should know of that."""
    if until is None or archive.report_column is None or not (archive.timeline.days <= until).any():
        return archive, list(_hindsight(archive, until))
    if (known := as_reported(archive, until)) is None:
        raise InputError(
            message("forecast.nothing_reported", "Nothing had been reported by the day of --until."),
            message("forecast.nothing_reported.remedy", "Give a later day."),
            Place(archive.name),
        )
    late = int((archive.timeline.days <= until).sum()) - int((known.timeline.days <= until).sum())
    text = plural(
        "forecast.reported_later",
        "{n:,} row was left out because its {column} lies after --until. The last weeks are as incomplete "
        "as they were then, so the forecast may be too low. epiwerk nowcast corrects them.",
        "{n:,} rows were left out because their {column} lies after --until. The last weeks are as "
        "incomplete as they were then, so the forecast may be too low. epiwerk nowcast corrects them.",
        late,
        column=archive.report_column,
    )
    return known, [Finding("warning", text)] if late else []


def _hindsight(archive: Archive, until: int | None) -> Iterator[Finding]:
    """A second date whose header does not say so may still be that of the report."""
    table, late = archive.timeline.table, {}
    if until is None or archive.vintages or not isinstance(table, DataTable):
        return
    for name in second_dates(archive):
        with suppress(InputError):
            late[name] = int(((archive.timeline.days <= until) & (table.days(name)[0] > until)).sum())
    if any(late.values()):
        text = message(
            "forecast.hindsight",
            "In {rows:,} of the rows that were used, {column} lies after --until. If that is the day of the "
            "report, the forecast knows more than was known then.",
            rows=max(late.values()),
            column=max(late, key=late.__getitem__),
        )
        yield Finding("warning", text)


def second_dates(archive: Archive) -> list[str]:
    """Other columns of dates, but not one that goes with the first, as a week's other end does."""
    table, times = archive.timeline.table, archive.timeline.columns
    return [
        name
        for name in table.names
        if table.kinds[name] == "date"
        and table.cells.n_unique(list({*times, name})) > table.cells.n_unique(list(times))
    ]


def _hides_versions(archive: Archive) -> bool:
    return any(finding.code == "reading.last_version" for finding in archive.read().findings)
