"""`epiwerk.map`: a map and Moran's I for a table with one value a region."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import polars as pl

from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.files import Source, Upload
from epiwerk.core.options import implements
from epiwerk.core.reading import AmbiguityError, DataOptions, DataTable, match_regions, read_table
from epiwerk.core.reading import vocabulary as v
from epiwerk.core.result import Log, Provenance, Result
from epiwerk.core.spatial.atlas import atlas_of
from epiwerk.core.spatial.lists import NEIGHBOURS, Columns, NeighbourList, from_column, read_neighbours
from epiwerk.core.spatial.shapes import MOST_FEATURES, File, Shapes, is_geojson, read_shapes
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message, plural
from epiwerk.core.text.phrases import first_few, shorten, title_for
from epiwerk.situation.options import MAP
from epiwerk.situation.present.brief import with_map_brief

_NAMES = v.Meaning("gen", "name")


@implements(MAP)
def map(
    file: Source,
    *,
    column: str | None = None,
    map: File | None = None,
    map_key: str | None = None,
    neighbours: Source | None = None,
    region_column: str | None = None,
    where: Mapping[str, object] | str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    language: str | None = None,
) -> Result:
    """Map one value a region, and say whether neighbours are alike.

    The tables are `moran`, `clusters` and `unmatched`: see docs/maps.md.
    """
    options = DataOptions.of(
        column=column,
        region_column=region_column,
        where=where,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    shapes = None if map is None else read_shapes(map, options.encoding)
    source, own = file, None
    if isinstance(file, str | PathLike | Upload) and is_geojson(file):
        own = read_shapes(file, options.encoding)
        land = pl.DataFrame(dict(own.properties)).filter(~own.water)
        if land.is_empty():
            raise InputError(
                message("map.no_properties", "The map has no properties."),
                message("map.no_properties.remedy", "Give a table, and the map as --map."),
                Place(own.name),
            )
        source = Upload(own.name, land.write_json().encode())
    table = read_table(source, options, skip_notes=False)
    if table.cells.height > MOST_FEATURES:
        raise InputError(
            message(
                "map.too_many_rows",
                "A map takes up to {most:,} regions, and there are {rows:,} rows.",
                most=MOST_FEATURES,
                rows=table.cells.height,
            ),
            message("map.too_many_rows.remedy", "Keep one row a region with --where, or use analyze --map."),
            table.place(),
        )

    cells = {name: table.text(name).to_list() for name in table.names}
    adjacency = _neighbour_list(table, cells, neighbours, needed=not (shapes or own))
    key = _region_column(table, cells, shapes, adjacency)
    column, log = _value_column(table, key, options), Log()
    values = pl.DataFrame({"region": table.text(key), "value": table.numbers(column, log)})
    if nameless := values["region"].null_count():
        log.warn(
            plural(
                "map.nameless_rows",
                "The map leaves out {n:,} row with no {key}.",
                "The map leaves out {n:,} rows with no {key}.",
                nameless,
                key=shorten(key),
            )
        )

    def spelling(name: str) -> dict[str, str]:
        return {region: cell for region, cell in zip(cells[key], cells[name], strict=True) if region and cell}

    named = [name for name in cells if name in _NAMES and name != column and table.kinds[name] == "text"]
    others = [name for name in cells if name not in (key, column) and _unique(cells[name])]
    if adjacency and adjacency.key and not adjacency.digest:  # a column of this very table
        adjacency = adjacency.respelt({label: region for region, label in spelling(adjacency.key).items()})
    atlas = atlas_of(
        values.drop_nulls("region"),
        shapes or own,
        quantity=column,
        neighbours=adjacency,
        names=spelling(named[0]) if named else None,
        list_aliases=[spelling(name) for name in others],
        key=map_key or (key if own and not shapes and key in own.properties else None),
        hint=key,
    )
    chosen = message("map.setting.values.column", "column {column}, by {key}", column=column, key=key)
    provenance = Provenance(
        settings={message("map.setting.values", "Values"): chosen}, digests={table.source: table.digest}
    )
    title = message("map.title", "{column} in {name}", column=column, name=table.source)
    result = atlas.added_to(Result(title_for(table.source, column, title), {}, provenance, log.findings))
    return with_map_brief(result, column)


def _neighbour_list(
    table: DataTable, cells: Columns, given: Source | None, needed: bool
) -> NeighbourList | None:
    if given is None and not needed:
        return None
    if given is None and (given := next((name for name in cells if name in NEIGHBOURS), None)) is None:
        remedy = message("map.no_geography.remedy", "Give --map a GeoJSON file, or --neighbours a list.")
        raise InputError(
            message("map.no_geography", "Nothing says where the regions lie."), remedy, table.place()
        )
    if isinstance(given, str):
        if column := table.find(given):
            return from_column(cells, column, table.grid.file)
        if not Path(given).suffix and Path(given).name == given:
            raise InputError(
                message("map.unknown_column", "There is no column '{name}'.", name=shorten(given)),
                suggest(given, cells, nouns.COLUMNS),
                table.place(),
            )
    return read_neighbours(given, table.options.encoding)


def _unique(cells: Sequence[str | None]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(set(filled)) == len(filled) > len(cells) / 2


def _region_column(
    table: DataTable, cells: Columns, shapes: Shapes | None, adjacency: NeighbourList | None
) -> str:
    """The column that fits the map or the list best. Numbers fit by accident, so a shared header decides."""
    if table.options.region_column is not None:
        keys = [table.column(table.options.region_column)]
    else:
        values = [table.find(name) for name in table.options.column]
        keys = [name for name in cells if name not in values and name not in NEIGHBOURS] or list(cells)
    offers: Columns = shapes.properties if shapes else {adjacency.key: adjacency.labels} if adjacency else {}

    def merit(name: str) -> tuple[int, bool, bool, bool]:
        fits = [
            (len(match_regions(cells[name], labels)), key.casefold() == name.casefold())
            for key, labels in offers.items()
        ]
        is_label = v.names_place(name) or name in _NAMES or name.lower().endswith("id")
        return *max(fits, default=(0, False)), _unique(cells[name]), is_label

    key = max([name for name in keys if _unique(cells[name])] or keys, key=merit)
    if repeated := [cell for cell, count in Counter(cells[key]).items() if cell and count > 1]:
        raise InputError(
            message(
                "map.repeated_regions",
                "Several rows stand for the same region: {names}.",
                names=first_few(repeated),
            ),
            message(
                "map.repeated_regions.remedy",
                "Keep one row each with --where, or give --region-column. For dates, use analyze --map.",
            ),
            table.place(key=key),
        )
    return key


def _value_column(table: DataTable, key: str, options: DataOptions) -> str:
    if len(options.column) > 1:
        raise InputError(
            message("map.several_columns", "A map shows one column."),
            message("map.several_columns.remedy", "Choose one with --column."),
            table.place(),
        )
    if options.column:
        return table.column(options.column[0])
    numeric = [name for name in table.names if table.kinds[name] == "number" and name != key]
    numeric = [name for name in numeric if name not in v.CODE and name not in NEIGHBOURS]
    if not numeric:
        raise InputError(
            message("map.no_values", "No column holds values to map."),
            message("map.no_values.remedy", "Name one with --column."),
            table.place(),
        )
    if len(numeric) > 1:
        raise AmbiguityError(
            message("map.which_column", "Several columns hold numbers."), "column", numeric, table.place()
        )
    return numeric[0]
