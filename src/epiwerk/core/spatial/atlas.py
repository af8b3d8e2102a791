"""From values by region and time to maps, Moran's I and findings, ready to join a result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import polars as pl

from epiwerk.core.charts import Reference, Series, time_chart
from epiwerk.core.errors import InputError
from epiwerk.core.result import Chart, Column, Finding, Result, View, cell_words
from epiwerk.core.spatial import text
from epiwerk.core.spatial.choropleth import BaseMap, cluster_map, value_map
from epiwerk.core.spatial.field import Autocorrelation, SpatialField, cluster_table, correlate, field_of
from epiwerk.core.spatial.geography import Geography, geography_of
from epiwerk.core.spatial.joining import Aliases, join
from epiwerk.core.spatial.lists import NeighbourList
from epiwerk.core.spatial.moran import CLUSTERS
from epiwerk.core.spatial.outlines import drawing_of
from epiwerk.core.spatial.pooling import Aggregation, pooled, pools_of
from epiwerk.core.spatial.shapes import MOST_FEATURES, Shapes
from epiwerk.core.text.messages import Text, joined, message, rewritten

_TESTED = message("map.tested", "Tested by permutation, with false discoveries held to 5%.")
_SPOTS = message("map.label.spots", "Hot and cold spots")


@dataclass(frozen=True)
class Atlas:
    """Tables `moran`, `clusters` and `unmatched`; charts `map`, `clusters` and, over time, `moran`."""

    tables: dict[str, pl.DataFrame]
    charts: dict[str, Chart]
    views: dict[str, View]
    findings: list[Finding]
    settings: dict[str, str]
    digests: dict[str, str]

    def added_to(self, result: Result) -> Result:
        """The result with the map as its main chart."""
        source = result.provenance
        main = {name: chart for name, chart in self.charts.items() if name == "map"}
        settings, digests = {**source.settings, **self.settings}, {**source.digests, **self.digests}
        return replace(
            result,
            tables={**result.tables, **self.tables},
            charts={**main, **result.charts, **self.charts},
            views={**result.views, **self.views},
            findings=[*result.findings, *self.findings],
            provenance=replace(source, settings=settings, digests=digests),
        )


def atlas_of(
    values: pl.DataFrame,
    shapes: Shapes | None,
    *,
    quantity: str,
    neighbours: NeighbourList | None = None,
    names: Mapping[str, str] | None = None,
    aliases: Aliases = (),
    list_aliases: Aliases = (),
    key: str | None = None,
    hint: str = "",
    focus: date | float | None = None,
    aggregation: Aggregation | None = None,
    marked: str | None = None,
) -> Atlas:
    """Map `values`, which has the columns `region`, `value` and, for a slider, `date` or `day`.

    `shapes` comes from `read_shapes` and `neighbours` from `read_listing`; one of them is enough.
    `quantity` says what the values are. `names` are shown for the regions; they and `aliases` help the join,
    as do `key` and `hint` (see `join`). `list_aliases` are tried on the list of neighbours only.
    The map opens at `focus`, or else at the latest time. The region `marked` stands out on it.
    With an `aggregation`, and no list of neighbours, regions that the map draws as one are added up.
    """
    assert shapes or neighbours
    regions: list[str] = values["region"].unique(maintain_order=True).to_list()
    if not 0 < len(regions) <= MOST_FEATURES:
        raise InputError(
            message(
                "map.region_count",
                "A map takes 1 to {most:,} regions, and there are {n:,}.",
                most=MOST_FEATURES,
                n=len(regions),
            ),
            message("map.region_count.remedy", "Choose another column of regions, or keep fewer."),
        )
    aliases = [alias for alias in (*aliases, names) if alias]
    matched = join(shapes, regions, aliases, key=key, hint=hint) if shapes else None
    pools = pools_of(matched, regions, aliases) if matched and not neighbours else []
    added = [pool for pool in pools if aggregation and aggregation.suits(pool)]
    if matched and aggregation:
        for pool in added:
            values, matched = pooled(values, matched, pool, aggregation)
        regions = values["region"].unique(maintain_order=True).to_list()
    marked = next((pool.code for pool in added if marked in pool.parts), marked)
    geo = geography_of(regions, names or {}, [*aliases, *list_aliases], matched, neighbours)
    field = field_of(values, geo.regions, focus)
    found = correlate(field, geo.links)
    overall = found.overall
    clusters = cluster_table(field, found, [geo.names[region] for region in field.regions], geo.links)
    return Atlas(
        tables={"moran": overall, "clusters": clusters, "unmatched": geo.unmatched},
        charts=_maps(geo, field, found, quantity, marked) | _moran_chart(field, overall),
        views=_views(field, geo.problems),
        findings=[
            *text.answers(field, overall, clusters),
            *text.mismatches(geo.problems),
            *text.pooling(pools, added, geo.names, bool(aggregation and aggregation.per_head)),
            *text.blanks(field, clusters),
            *geo.log.findings,
            *text.thinning(field),
        ],
        settings=geo.log.understood,
        digests={file.name: file.digest for file in (shapes, neighbours) if file and file.digest},
    )


def _maps(
    geo: Geography, field: SpatialField, found: Autocorrelation, quantity: str, marked: str | None
) -> dict[str, Chart]:
    if (outlines := geo.outlines) is None:
        return {}
    drawn = slice(geo.drawn)

    @cache
    def base() -> BaseMap:
        shown = replace(field, regions=field.regions[drawn], values=field.values[:, drawn])
        names = [*(geo.names[region] for region in shown.regions), *geo.spare]
        return BaseMap(drawing_of(outlines), shown, names, found.overall["moran_i"].to_numpy(), marked)

    heading, clusters = rewritten(quantity, text.capitalised), found.local["cluster"][:, drawn]
    title = message("map.chart.values", "{quantity}, by region", quantity=heading)
    caption = message(
        "map.chart.values.caption",
        "Moran's I is near 0 for a random pattern, and nears 1 where neighbours are alike.",
    )
    spots = message(
        "map.chart.spots.caption", "A hot spot is above the mean of all regions, and so are its neighbours."
    )
    return {
        "map": Chart(title, caption, lambda: value_map(base(), heading)),
        "clusters": Chart(_SPOTS, joined(spots, _TESTED), lambda: cluster_map(base(), clusters)),
    }


def _moran_chart(field: SpatialField, overall: pl.DataFrame) -> dict[str, Chart]:
    if field.times is None or overall["moran_i"].count() < 2:
        return {}
    line = [Series(text.MORAN, overall, field.times.name, "moran_i")]
    chance = [Reference(overall["expected"].drop_nulls()[-1], message("map.chart.chance", "Chance"))]
    caption = message(
        "map.chart.moran.caption", "The higher the line, the more a region resembles its neighbours."
    )
    title = message("map.chart.moran", "How alike neighbours are")
    return {"moran": Chart(title, caption, lambda: time_chart(line, y_title=text.MORAN, references=chance))}


def _views(field: SpatialField, problems: list[tuple[str, str, str]]) -> dict[str, View]:
    region = message("map.column.region", "Region")
    columns = {
        "name": Column(region, "plain"),
        "cluster": Column(text.CLUSTER, "plain", words=cell_words(CLUSTERS)),
        "value": Column(text.VALUE),
        "neighbour_mean": Column(message("map.column.neighbour_mean", "Neighbours' mean")),
        "local_i": Column(message("map.column.local_i", "Local I"), "ratio"),
        "p_adjusted": Column(message("map.column.p_adjusted", "Adjusted p")),
    }
    dated = message("map.table.spots_on", "Hot and cold spots on {date}", date=field.when(field.focus))
    views = {"clusters": View(_SPOTS if field.times is None else dated, columns, _TESTED)}
    if field.times is None:
        columns = {
            "regions": Column(message("map.column.regions", "Regions")),
            "moran_i": Column(text.MORAN),
            "expected": Column(message("map.column.expected", "By chance")),
            "z": Column("z"),
            "p_value": Column("p"),
        }
        caption = message("map.table.moran.caption", "The p-value is two-sided, by permutation.")
        views["moran"] = View(message("map.table.moran", "Spatial correlation"), columns, caption)
    if problems:
        numbered = cell_words(label for label, _, _ in problems if isinstance(label, Text))
        columns = {
            "name": Column(region, "plain", words=numbered),
            "region": Column(message("map.column.label", "Label"), "plain", words=numbered),
            "problem": Column(
                message("map.column.problem", "Problem"), "plain", words=cell_words(text.PROBLEMS)
            ),
        }
        views["unmatched"] = View(message("map.table.unmatched", "What did not match"), columns)
    return views
