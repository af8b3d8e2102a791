"""The user's GeoJSON in a scenario: neighbours and centres for mobility, and the map of a run."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
import shapely

from epiwerk.engines.memory import Integers
from epiwerk.errors import InputError
from epiwerk.model.description import Study
from epiwerk.model.document import Key
from epiwerk.phrases import quoted, quoted_list
from epiwerk.policy.inputs.census import Census
from epiwerk.result import Finding, Result
from epiwerk.spatial.atlas import atlas_of
from epiwerk.spatial.joining import join
from epiwerk.spatial.neighbours import from_polygons
from epiwerk.spatial.shapes import Shapes, read_shapes


def _outlines(path: str, key: Key, census: Census) -> tuple[list[str], Any]:
    try:
        shapes = read_shapes(path)
        joined = join(shapes, census.regions)
    except InputError as error:
        remedy = error.remedy.replace("Choose one with --map-key.", "Remove one of them from the map.")
        raise key.error(error.message, remedy) from None
    census.digests[shapes.name] = shapes.digest
    if lacking := [region for region in census.regions if region not in joined.features]:
        census.findings.append(Finding("warning", f"{shapes.name} has no shape for {quoted_list(lacking)}."))
    return list(joined.features), joined.outlines()[: len(joined.features)]


def neighbouring(path: str, key: Key, census: Census) -> tuple[Integers, Integers]:
    regions, outlines = _outlines(path, key, census)
    numbers, (source, target) = census.find("region", regions, key), from_polygons(outlines).nonzero()
    return numbers[source], numbers[target]


def centres(path: str, key: Key, census: Census) -> dict[str, list[float]]:
    regions, outlines = _outlines(path, key, census)
    points = np.asarray(shapely.get_coordinates(shapely.centroid(outlines)))
    return dict(zip(regions, points.tolist(), strict=True))


def with_maps(result: Result, study: Study, shapes: Shapes, key: str | None) -> Result:
    """A map of each scenario's incidence, which opens at its peak. Moran's I is that of the first."""
    time, maps = "date" if study.start else "day", {}
    for number, name in enumerate(study.variants, start=1):
        own = pl.col("scenario") == name
        totals = result.tables["series"].filter(own)
        atlas = atlas_of(
            result.tables["region_series"].filter(own).select("region", time, value="incidence_7d"),
            shapes,
            quantity="Seven-day incidence" + f" in {quoted(name)}" * (len(study.variants) > 1),
            key=key,
            focus=totals[time][totals["incidence_7d"].arg_max() or 0],
        )
        if number == 1:
            result = atlas.added_to(result)
        maps["map" if number == 1 else f"map_{number}"] = atlas.charts["map"]
    return replace(result, charts={**maps, **result.charts})
