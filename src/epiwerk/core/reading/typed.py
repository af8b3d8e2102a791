"""From formats whose cells have types (workbooks, Parquet, JSON, frames) to a grid."""

import codecs
import json
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, Literal

import polars as pl

from epiwerk.core.errors import InputError, Place
from epiwerk.core.reading.grid import LINE, MOST_CELLS, TWO_WAYS, Grid, repetitive, trimmed
from epiwerk.core.reading.parquet import DecodingError, one_decoder
from epiwerk.core.reading.vocabulary import YEAR
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import FRAME, shorten

MOST_JSON_BYTES = 100_000_000
_LARGE = 500_000  # rows


def workbook(content: bytes, name: str, *, numbers_as_text: bool = True) -> dict[str, Callable[[], Grid]]:
    """Telling numbers from text takes a second pass, which is spared if no text looks like a number."""
    import fastexcel

    def damaged(error: Exception) -> InputError:
        return InputError(
            message(
                "reading.damaged_workbook",
                "Cannot open the workbook ({reason}).",
                reason=shorten(str(error).splitlines()[0], 100),
            ),
            message("reading.damaged_workbook.remedy", "Save it again as xlsx, without a password."),
            Place(name),
        )

    def cells_as(kind: Literal["string", "boolean"], sheet: str) -> pl.DataFrame:
        try:
            return book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind).to_polars()
        except fastexcel.FastExcelError as error:
            raise damaged(error) from None

    def load(sheet: str) -> Grid:
        cells = trimmed(cells_as("string", sheet).with_row_index(LINE, 1))
        spelt: set[str] = set()
        if numbers_as_text and (doubtful := [c for c in cells.drop(LINE) if c.str.contains(TWO_WAYS).any()]):
            truths = cells_as("boolean", sheet)  # a number has a truth value, and text has none
            spelt = spelt.union(*(_two_ways(c.filter(truths[c.name].is_null())) for c in doubtful))
            cells = cells.with_columns(
                _apart(c, spelt).zip_with(truths[c.name].is_not_null(), c) for c in doubtful
            )
        return Grid(cells, name, message("reading.form.workbook", "workbook"), sheet, spelt=frozenset(spelt))

    try:
        book = fastexcel.read_excel(content)
    except fastexcel.FastExcelError as error:
        raise damaged(error) from None
    return {sheet: partial(load, sheet) for sheet in book.sheet_names}


def may_spell_numbers(part: bytes) -> bool:
    """Whether a part of an xlsx file may have text such as 1.234: shared, inline or a formula's result."""
    has_text = b"t>" in part and (b"inlineStr" in part or b"si>" in part)
    return b't="str"' in part or (
        has_text and re.search(rb"\.\d{3}[^<\d]{0,8}</(?:\w+:)?t>", part) is not None
    )


def _two_ways(texts: pl.Series) -> list[str]:
    return texts.filter(texts.str.contains(TWO_WAYS)).unique().to_list()


def _apart(numbers: pl.Series, spelt: set[str]) -> pl.Series:
    """A further zero sets a number apart from a text cell with the same digits."""
    return numbers.replace({text: text + "0" for text in spelt}) if spelt else numbers


def check_extent(sheet: bytes, name: str) -> None:
    """Refuse a huge sheet: fastexcel allocates the rectangle around all cells, and aborts if it cannot."""
    if not re.search(rb' r="[A-Z]+(?:[A-Z]{2}|\d{6})', sheet):  # within ZZ99999
        return
    rows = columns = 0
    for cell in re.finditer(rb' r="([A-Z]{1,9})(\d{1,12})"[^>/]*>', sheet):
        rows, columns = max(rows, int(cell[2])), max(columns, _column_number(cell[1]))
        if rows * columns > MOST_CELLS:
            raise InputError(
                message(
                    "reading.sheet_too_large",
                    "The cell {cell} makes a sheet larger than {limit:,} cells.",
                    cell=(cell[1] + cell[2]).decode(),
                    limit=MOST_CELLS,
                ),
                message(
                    "reading.sheet_too_large.remedy",
                    "Delete stray cells far from the table, or copy the table to a new workbook.",
                ),
                Place(name),
            )


@lru_cache(maxsize=16384)
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def from_parquet(content: bytes, name: str) -> Grid:
    try:
        with one_decoder() as decoder:
            cells, rows = decoder.decode(content)
    except DecodingError as error:
        if "time zone" in str(error):  # not prose
            problem = message(
                "reading.unknown_time_zone", "A column of the Parquet file has an unknown time zone."
            )
            remedy = message(
                "reading.unknown_time_zone.remedy",
                "Save the file with plain dates, or with a named zone such as Asia/Kolkata.",
            )
        else:
            problem = message(
                "reading.damaged_parquet", "Cannot read the Parquet file: it is damaged or cut off."
            )
            remedy = message("reading.damaged_parquet.remedy", "Download it again.")
        raise InputError(problem, remedy, Place(name)) from None
    _check_cells(cells, name)
    return from_frame(pl.read_ipc_stream(rows), name, "Parquet")


def is_json(content: bytes) -> bool:
    return re.match(rb'(\xef\xbb\xbf)?\s*(\[\s*\{|\{\s*")', content[:200]) is not None


def from_json(content: bytes, name: str) -> Grid:
    """Records: a list, the longest list of an object, one a line, or an object of equally long lists."""
    remedy = message(
        "reading.give_records",
        "Give a list of records such as {example}, or a CSV file.",
        example='[{"date": "2021-03-01", "cases": 12}]',
    )
    if len(content) > MOST_JSON_BYTES:
        raise InputError(
            message(
                "reading.json_too_large", "JSON is limited to {limit:.0f} MB.", limit=MOST_JSON_BYTES / 1e6
            ),
            message("reading.json_too_large.remedy", "Use CSV or Parquet."),
            Place(name),
        )
    try:
        records = _records(_parsed(content))
    except (ValueError, RecursionError) as error:
        raise InputError(
            message("reading.invalid_json", "This is not valid JSON."),
            remedy,
            Place(name, getattr(error, "lineno", None)),
        ) from None
    if not records or not all(isinstance(record, dict) for record in records):
        raise InputError(
            message("reading.no_records", "This JSON holds no list of records."), remedy, Place(name)
        )
    keys = dict.fromkeys(key for record in records for key in record)
    _check_cells(len(keys) * len(records), name)
    try:
        frame = pl.DataFrame({key: _texts([row.get(key) for row in records]) for key in keys})
    except UnicodeError:
        raise InputError(
            message("reading.broken_unicode", "The text holds half of a surrogate pair."),
            message("reading.broken_unicode.remedy", "Export it again."),
            Place(name),
        ) from None
    return from_frame(frame, name, "JSON")


def _parsed(content: bytes) -> Any:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        goes_on = error.msg == "Extra data"  # not prose
        if not goes_on or not content.removeprefix(codecs.BOM_UTF8).startswith(b"{"):
            raise
    return json.loads(
        b"[" + re.sub(rb"\}(?=[ \t]*[\r\n]+\{)", b"},", content.removeprefix(codecs.BOM_UTF8)) + b"]"
    )


def _records(document: Any) -> list[Any]:
    if isinstance(document, dict):
        lists = {key: value for key, value in document.items() if isinstance(value, list)}
        document = max(lists.values(), key=len, default=[])
        plain = all(len(v) == len(document) > 0 and not isinstance(v[0], dict | list) for v in lists.values())
        if plain and len(lists) > 1:
            return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    # ArcGIS services, behind many dashboards, wrap each record.
    return [
        row.get("attributes", row) if isinstance(row, dict) and len(row) <= 2 else row for row in document
    ]


def as_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    if hasattr(frame, "to_frame") and hasattr(frame, "index"):
        frame = frame.to_frame(name=frame.name or "value")
    if not hasattr(frame, "reset_index"):
        raise InputError(
            message("reading.not_a_frame", "Cannot read a {kind}.", kind=type(frame).__name__),
            message("reading.not_a_frame.remedy", "Give a path, or a Polars or pandas frame."),
        )
    if any(frame.index.names) or frame.index.dtype.kind != "i":
        frame = frame.reset_index(allow_duplicates=True)
    columns: dict[str, pl.Series] = {}
    for index, (label, column) in enumerate(frame.items()):  # by hand, since from_pandas needs pyarrow
        name = str(label) if str(label) not in columns else f"{label} ({index + 1})"
        if column.dtype.kind in "if" and not hasattr(column.dtype, "na_value"):
            columns[name] = pl.Series(column.to_numpy())
        elif str(column.dtype).startswith(("period[Y", "period[A")):  # a bare year would pass for a count
            columns[name] = _texts(column.dt.strftime("%Y").where(column.notna(), None).tolist())
            columns[name if name in YEAR else f"{name} (year)"] = columns.pop(name)  # not prose
        elif column.dtype.kind == "f":
            columns[name] = pl.Series(column.to_numpy(dtype=float, na_value=float("nan")))
        else:
            cells = column if column.dtype == object else column.astype(str).astype(object)
            columns[name] = _texts(cells.where(column.notna(), None).tolist())
    return pl.DataFrame(columns)


def from_frame(frame: pl.DataFrame, name: str, form: str = FRAME) -> Grid:
    _check_cells(frame.height * frame.width, name)
    columns = [pl.int_range(1, frame.height + 1, dtype=pl.UInt32, eager=True).alias(LINE)]
    spelt: set[str] = set()
    for column in frame:
        if column.dtype == pl.Binary:  # Hive, Impala and old versions of Spark do not mark text as such
            with suppress(pl.exceptions.PolarsError):
                column = column.cast(pl.String)
        kind = column.dtype
        if kind.is_nested() or kind.is_extension() or kind in (pl.Object, pl.Binary, pl.Duration):
            continue
        if column.dtype.is_float():
            column = column.fill_nan(None)
        cells = trimmed(column.rename("cells").to_frame())
        if frame.height > _LARGE and repetitive(cells):
            cells = cells.cast(pl.Categorical)
        if kind in (pl.String, pl.Categorical, pl.Enum):
            texts = cells.to_series()
            spelt.update(_two_ways(texts if texts.dtype == pl.String else texts.unique().cast(pl.String)))
        columns.append(cells.to_series().alias(column.name))
    if spelt:
        numeric = {column.name for column in frame if column.dtype.is_float() or column.dtype.is_decimal()}
        columns = [_apart(c.cast(pl.String), spelt) if c.name in numeric else c for c in columns]
    return Grid(pl.DataFrame(columns), name, form, named=True, spelt=frozenset(spelt))


def _texts(values: list[Any]) -> pl.Series:
    """Python's objects as text, in which no float looks like a number with a thousands mark."""
    texts = pl.Series(
        [None if v is None or isinstance(v, list | dict) else str(v) for v in values], dtype=pl.String
    )
    doubtful = texts.str.contains(TWO_WAYS).arg_true()
    numbers = [index for index in doubtful if not isinstance(values[index], str)]
    return texts.scatter(numbers, texts.gather(numbers) + "0") if numbers else texts


def _check_cells(cells: int, name: str) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            message(
                "reading.too_many_cells", "The table is past the limit of {limit:,} cells.", limit=MOST_CELLS
            ),
            message("reading.too_many_cells.remedy", "Keep fewer columns."),
            Place(name),
        )
