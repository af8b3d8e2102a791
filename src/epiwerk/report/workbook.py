"""A result as an Excel workbook: a sheet about it, then a sheet for each table."""

from __future__ import annotations

import io
import math
import re
import tempfile
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from itertools import product
from typing import TYPE_CHECKING, Any

from epiwerk import __version__
from epiwerk.core.errors import InputError
from epiwerk.core.files import reason_for
from epiwerk.core.result import Result
from epiwerk.core.text.messages import joined, message, translated
from epiwerk.report.display import LEVELS, in_its_language, largest, styled_columns, view_of
from epiwerk.report.formats import flattened, xml_text
from epiwerk.report.labels import COMMON_LABELS
from epiwerk.report.naming import headline, source_line

if TYPE_CHECKING:
    import polars as pl

MOST_ROWS, MOST_COLUMNS, MOST_LETTERS = 1_048_576, 16_384, 32_767  # Excel's limits
_FIRST_DATE = date(1900, 3, 1)  # Excel counts earlier days wrongly, or not at all
_MOST_EXACT = 10**15
_MOST_LABELS = 180  # Excel holds about 200 number formats
_ABOUT_WIDTH = 110
_LETTERS_IN_ROW = 20 * _ABOUT_WIDTH  # a row of the first sheet cannot grow much higher
Labels = Mapping[str, Mapping[str, str]]


@in_its_language
def as_workbook(result: Result) -> bytes:
    """Every table with all its columns under their fixed names. Formats round; the values do not.

    A head shows its readable label by way of its format too, so that the cell itself holds only the name that
    programs look for. The first sheet lists the labels again, for viewers that ignore formats.
    """
    from xlsxwriter.exceptions import FileCreateError

    try:
        with tempfile.TemporaryDirectory(prefix="epiwerk-", ignore_cleanup_errors=True) as folder:
            return _written(result, folder)
    except (OSError, FileCreateError) as error:
        cause = error.args[0] if isinstance(error, FileCreateError) else error
        raise InputError(
            message(
                "workbook.no_room",
                "Cannot build the workbook in the folder for temporary files ({reason}).",
                reason=reason_for(cause),
            ),
            message("workbook.no_room.remedy", "Make room on that disk, or name another folder in TMPDIR."),
        ) from None


def _written(result: Result, folder: str) -> bytes:
    """The rows pass through files in `folder`, since a million of them would fill the memory."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True, "use_zip64": True, "tmpdir": folder}) as book:
        title = " ".join(headline(result).split())[:250]
        book.set_properties({"title": xml_text(title), "author": xml_text(result.brief.author)})
        about = book.add_worksheet(translated(message("workbook.about", "About")))
        labels = _labels(result)
        heads = _head_formats(book, labels)
        contents = [
            entry for name in result.tables for entry in _write_table(book, result, name, heads[name])
        ]
        _write_about(book, about, result, contents, labels)
    return buffer.getvalue()


def _labels(result: Result) -> dict[str, dict[str, str]]:
    """By table and column. A column without a label borrows the one that the other tables agree on."""
    known: dict[str, set[str]] = {}
    for view in result.views.values():
        for key, column in view.columns.items():
            known.setdefault(key, set()).add(column.label)
    shared = {key: translated(label) for key, label in COMMON_LABELS.items()}
    shared |= {key: next(iter(labels)) for key, labels in known.items() if len(labels) == 1}
    found = {}
    for name, table in result.tables.items():
        own = shared | {key: column.label for key, column in view_of(result, name).columns.items()}
        found[name] = {
            key: own[key] for key in table.columns if own.get(key, key).casefold() != key.casefold()
        }
    return found


def _head_formats(book: Any, labels: Labels) -> dict[str, dict[str | None, Any]]:
    """For each table, the format of each labelled column's head, and under None that of the others."""
    look = {"bold": True, "bottom": 1, "bg_color": "#EEF2F5", "text_wrap": True, "valign": "bottom"}
    texts = list(dict.fromkeys(label for own in labels.values() for label in own.values()))[:_MOST_LABELS]
    formats = {}
    for text in texts:
        literal = " ".join(xml_text(text).replace('"', "”").split())[:80]
        formats[text] = book.add_format(look | {"num_format": f'General;General;General;"{literal}"\n@'})
    bare = book.add_format(look)
    return {
        name: {None: bare, **{key: formats[label] for key, label in own.items() if label in formats}}
        for name, own in labels.items()
    }


def _write_table(
    book: Any, result: Result, name: str, heads: Mapping[str | None, Any]
) -> Iterator[tuple[str, str]]:
    """Write as many sheets as the table needs, and yield the name and a description of each."""
    frame, view = flattened(result.tables[name]), view_of(result, name)
    columns = styled_columns(frame, view)
    formats = [_number_format(series, columns[series.name].style) for series in frame]
    rows = MOST_ROWS - 1
    parts = list(product(range(0, frame.height or 1, rows), range(0, frame.width or 1, MOST_COLUMNS)))
    for top, left in parts:
        part = frame[top : top + rows, left : left + MOST_COLUMNS]
        sheet = book.add_worksheet(_sheet_name(name, {sheet.name.casefold() for sheet in book.worksheets()}))
        cut = _write_sheet(book, sheet, part, formats[left : left + MOST_COLUMNS], heads)
        if len(parts) > 1:
            text = message(
                "workbook.part",
                "{title}: rows {top:,} to {bottom:,} of {rows:,}, "
                "columns {left:,} to {right:,} of {columns:,}.",
                title=view.title,
                top=top + 1,
                bottom=top + part.height,
                rows=frame.height,
                left=left + 1,
                right=left + part.width,
                columns=frame.width,
            )
        else:
            text = f"{view.title}."
        limit = message(
            "workbook.texts_cut",
            "Texts are cut at Excel's limit of {n:,} letters; CSV holds them whole.",
            n=MOST_LETTERS,
        )
        yield sheet.name, joined(text, limit if cut else "", view.caption)


def _sheet_name(name: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name)[:25] or "table"
    names = [stem, *(f"{stem} ({number})" for number in range(2, len(taken) + 3))]
    return next(name for name in names if name.casefold() not in {*taken, "history"})  # Excel's own


def _number_format(series: pl.Series, style: str) -> str:
    import polars as pl

    if series.dtype == pl.Date:
        return "yyyy-mm-dd"
    if series.dtype == pl.Datetime:
        return "yyyy-mm-dd hh:mm:ss"
    if not series.dtype.is_numeric() or style == "plain":
        return "General"
    size = largest(series)
    if style == "share":
        return "0.0%" if size >= 0.01 else "0.0000%"
    if style == "ratio":
        return "0.00"
    if style == "day":
        return "0" if series.dtype.is_integer() else "0.0"
    if style == "count" or series.dtype.is_integer() or not size:
        return "#,##0"
    if not 1e-4 <= size < _MOST_EXACT:
        return "0.00E+00"
    return "#,##0.0" if size >= 1000 else "0.000" if size >= 1 else "0.000000"


def _write_sheet(
    book: Any, sheet: Any, frame: pl.DataFrame, formats: list[str], heads: Mapping[str | None, Any]
) -> bool:
    """Return whether a text was too long for its cell."""
    if len(heads) > 1:
        sheet.set_row(0, 48)  # two lines of a label, and the name
    styles = {code: book.add_format({"num_format": code}) for code in set(formats)}
    cells = [styles[code] for code in formats]
    for index, series in enumerate(frame):
        if series.dtype.is_numeric():
            letters = len(f"{min(largest(series), _MOST_EXACT):,.0f}") + 7
        else:
            letters = max((len(str(value)) for value in series.head(1000)), default=0)
        sheet.set_column(
            index, index, min(60, max(letters, len(series.name) + 2, 18 * (series.name in heads)) + 2)
        )
        _write_text(sheet, 0, index, series.name, heads.get(series.name, heads[None]))
    sheet.freeze_panes(1, 0)
    if frame.width:
        sheet.autofilter(0, 0, frame.height, frame.width - 1)
    cut = False
    for row, values in enumerate(frame.iter_rows(), start=1):
        for index, value in enumerate(values):
            _write_cell(sheet, row, index, value, cells[index])
            cut = cut or (isinstance(value, str) and len(value) > MOST_LETTERS)
    return cut


def _write_cell(sheet: Any, row: int, column: int, value: object, style: Any) -> None:
    match value:
        case float() | Decimal() if math.isfinite(value):
            sheet.write_number(row, column, value, style)
        case None:
            pass
        case float() if math.isnan(value):
            pass
        case bool():
            sheet.write_boolean(row, column, value)
        case int() if abs(value) < _MOST_EXACT:
            sheet.write_number(row, column, value, style)
        case datetime() if value.tzinfo or value.date() < _FIRST_DATE:
            _write_text(sheet, row, column, value.isoformat(), style)
        case date() if isinstance(value, datetime) or value >= _FIRST_DATE:
            sheet.write_datetime(row, column, value, style)
        case _:
            _write_text(sheet, row, column, str(value), style)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    text = text[:MOST_LETTERS].encode(errors="replace").decode()  # XlsxWriter escapes all else
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _write_about(
    book: Any, sheet: Any, result: Result, contents: list[tuple[str, str]], labels: Labels
) -> None:
    source, brief = result.provenance, result.brief
    opening = [
        ("", result.description),
        (message("report.author", "Author"), brief.author),
        (message("report.comment", "Comment"), brief.comment),
    ]
    figures = [figure for part in result.parts or [result] for figure in part.brief.figures]
    meanings = dict.fromkeys(pair for own in labels.values() for pair in own.items())
    groups = [
        [(label, text) for label, text in opening if text],
        [(f.label, f"{f.value} ({f.detail})" if f.detail else f.value) for f in figures],
        [(LEVELS[finding.level], finding.text) for finding in result.findings],
        [(message("workbook.sheet", "Sheet {name}", name=name), text) for name, text in contents],
        [
            ("" if row else message("workbook.columns", "Columns"), f"{key}: {label}")
            for row, (key, label) in enumerate(meanings)
        ],
        [
            (message("report.source", "Source"), source_line(result)),
            (message("report.command", "Command"), source.command),
            (message("report.version", "Version"), f"epiwerk {__version__}"),
            *((source.labels.get(name, name), value) for name, value in source.settings.items()),
        ],
        [(source.labels.get(name, name), f"SHA-256 {digest}") for name, digest in source.digests.items()],
        *(
            [
                ("" if number else source.labels.get(name, name), line)
                for number, line in enumerate(text.splitlines())
            ]
            for name, text in source.texts.items()
        ),
    ]
    label_format = book.add_format({"bold": True, "valign": "top", "text_wrap": True})
    text_format = book.add_format({"valign": "top", "text_wrap": True})
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 26)
    sheet.set_column(1, 1, _ABOUT_WIDTH)
    _write_text(sheet, 0, 0, headline(result), book.add_format({"bold": True, "font_size": 16}))
    row = 1
    for group in filter(None, groups):
        row += 1
        for label, text in (map(translated, pair) for pair in group):
            for start in range(0, len(text) or 1, _LETTERS_IN_ROW):
                _write_text(sheet, row, 0, "" if start else label, label_format)
                _write_text(sheet, row, 1, text[start : start + _LETTERS_IN_ROW], text_format)
                row += 1
