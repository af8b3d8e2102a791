"""Where the regions lie: their shapes, their neighbours, and all that did not match."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from epiwerk.core.result import Log
from epiwerk.core.spatial import text
from epiwerk.core.spatial.joining import Aliases, Join
from epiwerk.core.spatial.lists import NeighbourList
from epiwerk.core.spatial.neighbours import from_polygons
from epiwerk.core.spatial.shapes import Geometries
from epiwerk.core.text.messages import message, plural


@dataclass(eq=False)
class Geography:
    """`regions` take part; those with a shape come first, in the order of `outlines`."""

    regions: list[str]
    names: dict[str, str]
    links: csr_array = None
    outlines: Geometries | None = None  # the `drawn` regions, then the `spare` shapes
    drawn: int = 0
    spare: list[str] = field(default_factory=list)
    problems: list[tuple[str, str, str]] = field(default_factory=list)
    log: Log = field(default_factory=Log)

    @property
    def unmatched(self) -> pl.DataFrame:
        schema = dict.fromkeys(("region", "name", "problem"), pl.String)
        return pl.DataFrame(self.problems, schema=schema, orient="row")

    def flag(self, regions: Sequence[str], problem: str) -> None:
        self.problems += [(region, self.names.get(region, region), problem) for region in regions]


def geography_of(
    regions: Sequence[str],
    names: Mapping[str, str],
    aliases: Aliases,
    joined: Join | None,
    listed: NeighbourList | None,
) -> Geography:
    """Neighbours come from the list if there is one, and then a region needs no shape to take part."""
    geo = Geography(list(regions), {region: names.get(region, region) for region in regions})
    if joined:
        _place(geo, joined, keep_all=listed is not None)
        cells = joined.shapes.properties.values() if listed else ()
        aliases = [*aliases, *({r: c[f[0]] or "" for r, f in joined.features.items()} for c in cells)]
    absent: list[str] = []
    source = message("map.setting.neighbours.borders", "regions that share a border or a corner")
    if listed:
        labels = listed.fit(geo.regions, aliases, geo.links)
        geo.links = listed.matrix(geo.regions, labels)
        geo.flag(absent := [region for region in geo.regions if region not in labels], text.NOT_LISTED)
        used = set(labels.values())
        geo.problems += [(label, label, text.ONLY_LISTED) for label in listed.labels if label not in used]
        source = message("map.setting.neighbours.listed", "as listed in {name}", name=listed.name)
        if one_way := (geo.links != geo.links.T).nnz // 2:
            geo.log.note(
                plural(
                    "map.list.one_way",
                    "The list has {n:,} link in one direction only, used as given.",
                    "The list has {n:,} links in one direction only, used as given.",
                    one_way,
                )
            )
    alone = [geo.regions[row] for row in np.flatnonzero(np.diff(geo.links.indptr) == 0)]
    geo.flag(sorted(set(alone) - set(absent)), text.ALONE)
    geo.log.understood[message("map.setting.neighbours", "Neighbours")] = message(
        "map.setting.neighbours.mean",
        "{source}; {mean:.1f} a region on average",
        source=source,
        mean=geo.links.nnz / len(geo.regions),
    )
    return geo


def _place(geo: Geography, joined: Join, keep_all: bool) -> None:
    titles, shapes = joined.titles(), joined.shapes
    for region, (first, *_) in joined.features.items():
        if geo.names[region] == region and any(map(str.isdigit, region)):
            geo.names[region] = titles[first] or region
    geo.flag(rest := [region for region in geo.regions if region not in joined.features], text.NO_SHAPE)
    spare = [group[0] for group in joined.spare]
    geo.problems += [(joined.code(i), titles[i] or joined.code(i), text.NO_DATA) for i in spare]
    geo.regions = [*joined.features, *(rest if keep_all else [])]
    geo.outlines, geo.drawn = joined.outlines(), len(joined.features)
    geo.spare = [titles[i] or joined.code(i) for i in spare]
    geo.links = from_polygons(geo.outlines[: geo.drawn])
    geo.links.resize((len(geo.regions),) * 2)
    several = [geo.names[region] for region, group in joined.features.items() if len(group) > 1]
    geo.log.findings += text.united(several, joined.key)
    if shapes.skipped:
        geo.log.note(
            plural(
                "map.skipped",
                "The map is drawn without {n:,} feature with no area, such as points.",
                "The map is drawn without {n:,} features with no area, such as points.",
                shapes.skipped,
            )
        )
    geo.log.understood[message("map.setting.map", "Map")] = plural(
        "map.setting.map.joined",
        "{name}, {n:,} region joined on {key}",
        "{name}, {n:,} regions joined on {key}",
        geo.drawn,
        name=shapes.name,
        key=joined.key,
    )
    if joined.water:  # nobody lives there, so nothing is amiss
        geo.log.understood[message("map.setting.water", "Seas and lakes")] = plural(
            "map.setting.water.left_out", "{n:,} area, not drawn", "{n:,} areas, not drawn", len(joined.water)
        )
