"""`epiwerk map`, and the option that `analyze` shares with it."""

from typing import Annotated

from typer import Argument, Option

import epiwerk
from epiwerk.cli.arguments import MapKeyOption
from epiwerk.cli.data_options import (
    DecimalOption,
    EncodingOption,
    RegionColumnOption,
    SheetOption,
    WhereOption,
)
from epiwerk.cli.output import Output

MapOption = Annotated[
    str | None, Option(metavar="GEOJSON", help="The regions' shapes, for maps and Moran's I.")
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
        str | None,
        Option(metavar="NAME|FILE", help="A column, a GAL file or pairs. By default, from the map."),
    ] = None,
    region_column: RegionColumnOption = None,
    where: WhereOption = None,
    sheet: SheetOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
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
