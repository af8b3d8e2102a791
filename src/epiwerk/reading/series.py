"""From a file to dated series."""

import hashlib
from pathlib import Path

import polars as pl

from epiwerk.errors import InputError, Place, suggest
from epiwerk.reading.options import AmbiguityError, DataOptions, Source
from epiwerk.reading.surveillance import WHOLE, Surveillance


def read_series(source: Source, options: DataOptions | None = None) -> Surveillance:
    """Read the dated series of a tidy CSV file."""
    options = options or DataOptions()
    path = Path(str(source))
    place = Place(path.name)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the file: {error.strerror}.", "Check the path.", place) from None
    table = pl.read_csv(content, infer_schema=False)
    time = options.date_column or table.columns[0]
    for name in (time, *options.column, *options.where):
        if name not in table.columns:
            raise InputError(f"There is no column '{name}'.", suggest(name, table.columns, "columns"), place)
    columns = list(options.column or table.drop(time).columns)
    if len(columns) > 1 and not options.column:
        raise AmbiguityError("Several columns hold numbers.", "column", columns, place)
    for name, values in options.where.items():
        table = table.filter(pl.col(name).is_in(values))
    for name in table.drop(time, *columns).columns:
        if "00+" in table[name]:
            table = table.filter(pl.col(name) == "00+")
    date = table[time].str.to_date("%Y-%m-%d", strict=False)
    day = date.cast(pl.Int64).fill_null(table[time].cast(pl.Int64, strict=False))
    frame = (
        table.select(pl.col(columns).cast(pl.Float64, strict=False), date=date, day=day, region=pl.lit(WHOLE))
        .unpivot(index=["date", "day", "region"], variable_name="column")
        .with_columns(cumulative=pl.lit(None, pl.Float64))
        .sort("region", "column", "day")
    )
    counts = dict.fromkeys(columns, options.counts or "new")
    return Surveillance(frame, "day", counts, path.name, hashlib.sha256(content).hexdigest())
