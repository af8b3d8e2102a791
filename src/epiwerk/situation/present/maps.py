"""The `--map` option of `analyze`: the level that regions are ranked by, on a map."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Source
from epiwerk.core.reading import WHOLE
from epiwerk.core.result import Finding, Result
from epiwerk.core.spatial.atlas import Atlas, atlas_of
from epiwerk.core.spatial.lists import read_neighbours
from epiwerk.core.spatial.pooling import Aggregation
from epiwerk.core.spatial.shapes import File, read_shapes
from epiwerk.core.text.messages import message
from epiwerk.situation.indicators import PER_HEAD, IndicatorSeries
from epiwerk.situation.peers import Peers
from epiwerk.situation.present.labels import LEVELS, count_labels, level_label
from epiwerk.situation.present.tables import series_table

_NO_RATES = message(
    "analyze.map.counts",
    "The map and Moran's I use counts, which mostly show where people live. Give --population for rates.",
)


def map_of(
    indicators: IndicatorSeries,
    shapes: File | None,
    key: str | None,
    neighbours: Source | None,
    encoding: str | None,
    peers: Peers | None,
) -> Atlas:
    """A chosen region is marked among its `peers`, since a map of it alone would say nothing."""
    marked = indicators.panel.regions[0] if peers else None
    indicators = peers.indicators if peers else indicators
    panel, read, level = indicators.panel, indicators.panel.read, indicators.ranked_by
    if panel.regions == [WHOLE]:
        remedy = message(
            "analyze.map.no_regions.remedy", "Leave out --map and --neighbours, or give --region-column."
        )
        raise InputError(
            message("analyze.map.no_regions", "The file names no regions."), remedy, Place(read.name)
        )
    per_head = level in PER_HEAD
    adds_up = per_head or not panel.is_rate  # a share's denominator is not the population
    quantity = panel.signal.column if level == "cases" and not panel.is_rate else level_label(panel, level)
    if level == "incidence_7d":
        quantity = count_labels(panel).incidence if panel.quantity.of or panel.is_count else LEVELS[level]
        if panel.is_count:
            quantity = message("analyze.map.per_100k", "{incidence} per 100,000", incidence=quantity)
    atlas = atlas_of(
        series_table(indicators).select("date" if read.dated else "day", "region", value=pl.col(level)),
        None if shapes is None else read_shapes(shapes, encoding),
        quantity=quantity,
        neighbours=None if neighbours is None else read_neighbours(neighbours, encoding),
        names=read.names,
        aliases=[read.codes],
        key=key,
        hint=read.region_column or "",
        aggregation=Aggregation(per_head, read.population, read.totals) if adds_up else None,
        marked=marked,
    )
    if not per_head and not panel.is_rate:
        atlas = replace(atlas, findings=[*atlas.findings, Finding("warning", _NO_RATES)])
    return atlas


def with_map(result: Result, atlas: Atlas, peers: Peers | None) -> Result:
    """The report on one region stays about it: the map comes after its charts, and only with notes."""
    if peers is None:
        return atlas.added_to(result)
    notes = [replace(finding, level="note") for finding in atlas.findings]
    whole = replace(atlas, findings=notes).added_to(result)
    return replace(whole, charts={**result.charts, **atlas.charts})


def named_by(atlas: Atlas, indicators: IndicatorSeries) -> IndicatorSeries:
    """The indicators, with the map's names for the regions that the file knows only by a code."""
    panel, read = indicators.panel, indicators.panel.read
    found = dict(atlas.tables["clusters"].select("region", "name").iter_rows())
    names = {region: found[region] for region in read.regions if found.get(region, region) != region}
    signal = replace(panel.signal, read=replace(read, names={**names, **read.names}))
    return replace(indicators, panel=replace(panel, signal=signal))
