"""Controls that border on a treated region may share in its effect."""

from __future__ import annotations

from os import PathLike

import numpy as np

from epiwerk.effects.panel import Mask, Panel
from epiwerk.effects.sources import Rows
from epiwerk.errors import InputError, Place
from epiwerk.result import Finding


def neighbours_of_treated(
    path: str | PathLike[str], panel: Panel, rows: Rows, findings: list[Finding]
) -> Mask:
    from epiwerk.spatial.joining import join
    from epiwerk.spatial.neighbours import from_polygons
    from epiwerk.spatial.shapes import read_shapes

    units = {unit: index for index, unit in enumerate(panel.units)}
    joined = join(read_shapes(path), list(units), [{unit: alias for alias, unit in rows.aliases.items()}])
    drawn = np.array([units[unit] for unit in joined.features])
    absent = ~np.isin(np.arange(len(units)), drawn)
    if (absent & panel.ever).any():
        raise InputError(
            f"The map has no shape for {panel.named(absent & panel.ever)}.",
            "Use a map of the same regions, or name the neighbours with --exclude.",
            Place(joined.shapes.name),
        )
    near = np.zeros(len(units), dtype=bool)
    near[drawn] = from_polygons(joined.outlines()[: len(drawn)]) @ panel.ever[drawn].astype(float) > 0
    near &= ~panel.ever
    text = f"Left out as neighbours: {panel.named(near)}." if near.any() else "No control is a neighbour."
    findings.append(Finding("note", text))
    if absent.any():
        findings.append(Finding("note", f"Not on the map, and kept as controls: {panel.named(absent)}."))
    return near
