"""`epiwerk map`, and the options that `analyze` shares with it."""

from typing import Annotated

from typer import Argument, Option

import epiwerk
from epiwerk.cli.output import Output

MapOption = Annotated[
    str | None, Option(metavar="GEOJSON", help="The regions' shapes, for maps and Moran's I.")
]
MapKeyOption = Annotated[
    str | None, Option(metavar="PROPERTY", help="The map's property to join on (default: the best fit).")
]


def map(
    file: Annotated[
        str, Argument(metavar="FILE", help="A table with a row for each region, or GeoJSON with values.")
    ],
    output: Output,
    column: Annotated[str | None, Option(metavar="NAME", help="The column of values.")] = None,
    map: MapOption = None,
    map_key: MapKeyOption = None,
    neighbours: Annotated[
        str | None, Option(metavar="NAME|FILE", help="A column, a GAL file or pairs (default: from the map).")
    ] = None,
    region_column: Annotated[str | None, Option(metavar="NAME", help="The column of regions.")] = None,
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep the rows with this value. Repeatable.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The text encoding, such as cp1250.")] = None,
) -> None:
    """Map one value a region, with Moran's I and hot spots.

    For a series of dates: epiwerk analyze FILE --map GEOJSON
    """
    output.show(
        lambda: epiwerk.map(
            file,
            column=column,
            map=map,
            map_key=map_key,
            neighbours=neighbours,
            region_column=region_column,
            where=where,
            sheet=sheet,
            decimal=decimal,
            encoding=encoding,
        )
    )
