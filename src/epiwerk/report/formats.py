"""Tables for programs: every column, every row, every digit."""

from __future__ import annotations

import io
import json
import re
from typing import TYPE_CHECKING

from epiwerk.core.errors import InputError, suggest
from epiwerk.core.formulas import guarded
from epiwerk.core.result import Result
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten

if TYPE_CHECKING:
    import polars as pl

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def pick_table(result: Result, name: str | None) -> str:
    """The name of the table that is asked for: the first one, unless `name` says otherwise."""
    if name is None and result.tables:
        return next(iter(result.tables))
    if name is None or name not in result.tables:
        problem = message("report.no_table", "This result has no table '{name}'.", name=shorten(name or ""))
        raise InputError(problem, suggest(name or "", result.tables, nouns.TABLES))
    return name


def as_csv(frame: pl.DataFrame) -> str:
    """Comma-separated text with a header, a decimal point and ISO dates."""
    return flattened(_with_iso_times(frame)).write_csv()


def as_csv_file(frame: pl.DataFrame) -> bytes:
    """`as_csv` for a file that a spreadsheet may open: no text in it is taken for a formula."""
    import polars as pl

    texts = pl.col(pl.String, pl.Categorical, pl.Enum).cast(pl.String)
    frame = flattened(_with_iso_times(frame)).with_columns(guarded(texts))
    frame.columns = (
        pl.select(guarded(pl.lit(pl.Series(frame.columns, dtype=pl.String)))).to_series().to_list()
    )
    return frame.write_csv().encode()


def as_json(frame: pl.DataFrame) -> str:
    """A list of rows in strict JSON: infinity and NaN become null, dates are ISO."""
    return _with_iso_times(frame).write_json() + "\n"


def as_parquet(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


def flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """The frame with lists and records as JSON text, for formats that have one value in a cell."""
    import polars as pl

    def text(value: object) -> str | None:
        return None if value is None else json.dumps(value, default=str, ensure_ascii=False)

    return frame.with_columns(
        pl.Series(series.name, [text(value) for value in series.to_list()], dtype=pl.String)
        for series in frame
        if series.dtype.is_nested()
    )


def xml_text(text: str) -> str:
    """Mark each character that XML forbids as lost. At one of them, vl-convert would end the process."""
    return _NOT_XML.sub("\ufffd", text)


def _with_iso_times(frame: pl.DataFrame) -> pl.DataFrame:
    import polars as pl

    times = [series for series in frame if isinstance(series.dtype, pl.Datetime | pl.Duration)]
    return frame.with_columns(series.dt.to_string("iso:strict") for series in times)
