"""Maps as Vega-Lite specs. Each feature carries all its frames, so the slider only repaints."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.charts import Spec
from epiwerk.core.charts.theme import GREY, INK, text_width, themed
from epiwerk.core.spatial.colours import CLUSTER_COLOURS, NO_DATA, scale_of
from epiwerk.core.spatial.field import SpatialField
from epiwerk.core.spatial.moran import CLUSTERS
from epiwerk.core.spatial.outlines import Drawing
from epiwerk.core.spatial.text import CLUSTER, VALUE, capitalised
from epiwerk.core.text.messages import message, translated
from epiwerk.core.text.phrases import shorten

_ROW = 21  # pixels
_MARKED_AT = 14 * _ROW  # below the longest legend
_ENOUGH = 0.7  # of the colours that a scale of its own would use on a date
_PHONE = 340  # pixels for a chart
_ABSENT = 9  # the class of a region without a value
_FRAME = "clamp(round(moment) + length(stamps) - 1, 0, length(stamps) - 1)"
_NO_VALUE = message("map.chart.no_value", "no data")
_TIME = message("map.chart.time", "Time")


@dataclass(frozen=True)
class BaseMap:
    """What all maps of a result share. Outlines beyond the field's regions have no data."""

    drawing: Drawing
    field: SpatialField
    names: Sequence[str]
    moran_i: Floats
    marked: str | None = None


def value_map(base: BaseMap, quantity: str) -> Spec:
    """One scale for all frames, unless it would hide much of what the opening frame has to tell apart."""
    values = base.field.values[base.field.frames]
    at_focus = values[base.field.focus_frame][np.isfinite(values[base.field.focus_frame])]
    common, *fitted = scales = [scale_of(values), *map(scale_of, values)]
    flat = common.spread(at_focus) < _ENOUGH * fitted[base.field.focus_frame].spread(at_focus)
    classes = [common.classes(values), [scale.classes(v) for scale, v in zip(fitted, values, strict=True)]]
    keys = [_key(scale.colours, scale.labels, reverse=True) for scale in scales]
    switch: Spec = {"name": "fitted", "value": flat}
    if len(values) > 1:
        name = message("map.chart.fit_colours", "Fit the colours to this date")
        switch["bind"] = {"input": "checkbox", "name": f"{translated(name)} "}
    spec = _map(
        base,
        np.where(np.isfinite(values), np.array(classes), _ABSENT).reshape(-1, values.shape[1]),
        keys,
        quantity,
        message("map.legend.no_data", "No data"),
        (f"fitted ? {_FRAME} + 1 : 0", f"{_FRAME} + (fitted ? length(stamps) : 0)"),
    )
    spec["params"].insert(1, switch)
    return spec


def cluster_map(base: BaseMap, clusters: Floats) -> Spec:
    key = _key(CLUSTER_COLOURS, [capitalised(translated(name)) for name in CLUSTERS], reverse=False)
    classes = np.nan_to_num(clusters, nan=_ABSENT)
    heading = message("map.legend.local", "Local Moran's I")
    untested = message("map.legend.not_tested", "Not tested")
    return _map(base, classes, [key], heading, untested, ("0", _FRAME), tell_class=True)


def _key(colours: Sequence[str], labels: Sequence[str], *, reverse: bool) -> Spec:
    order = list(range(len(labels)))
    return {"colours": list(colours), "labels": list(labels), "order": order[:: -1 if reverse else 1]}


def _map(
    base: BaseMap,
    classes: Floats,
    keys: list[Spec],
    heading: str,
    absent: str,
    choice: tuple[str, str],
    tell_class: bool = False,
) -> Spec:
    """`keys` are legends. `choice` has Vega expressions for the current key and row of `classes`."""
    field, drawing = base.field, base.drawing
    lacking = len(base.names) > len(field.regions) or (classes == _ABSENT).any()
    for each in keys:
        unused = _ABSENT + 1 - len(each["labels"])
        each["colours"] += [NO_DATA] * unused
        each["labels"] += [absent] * unused
        each["order"] += [_ABSENT] if lacking else []
    slider: Spec = {"name": "moment", "value": field.focus_frame + 1 - len(field.frames)}
    if len(field.frames) > 1:
        slider["bind"] = {"input": "range", "min": 1 - len(field.frames), "max": 0, "step": 1}
        slider["bind"]["name"] = f"{translated(_slider_label(field))} "
    figures = [
        message("map.legend.moran", "Moran's I: {i:z.2f}", i=i) if np.isfinite(i) else ""
        for i in base.moran_i[field.frames]
    ]
    params = [
        slider,
        {"name": "stamps", "value": [capitalised(translated(field.when(time))) for time in field.frames]},
        {"name": "figures", "value": figures},
        {"name": "keys", "value": keys},
        {"name": "narrow_page", "value": False},
        {"name": "marked", "value": base.marked or ""},  # the web page sets it at a click
    ]
    key, frame = f"keys[{choice[0]}]", f"datum.properties.values[{_FRAME}]"
    own = f"toNumber(substring(datum.properties.classes, {choice[1]}, ({choice[1]}) + 1) || '{_ABSENT}')"
    shown = f"isValid({frame}) ? format({frame}, ',') : {_literal(_NO_VALUE)}"
    tip = f"title: datum.properties.name, {_literal(VALUE)}: {shown}"
    tip += f", {_literal(CLUSTER)}: {key}.labels[{own}]" if tell_class else ""
    tip += f", {_literal(_TIME)}: stamps[{_FRAME}]" if field.times is not None else ""
    regions = {
        "type": "geoshape",
        "fill": {"expr": f"{key}.colours[{own}]"},
        "stroke": GREY,
        "strokeWidth": 0.6 if len(base.names) < 100 else 0.3 if len(base.names) < 1500 else 0.1,
        "strokeJoin": "round",
        "tooltip": {"expr": f"{{{tip}}}"},
    }
    widest = max(text_width(translated(label), 12) for key in keys for label in key["labels"])
    legend = _legend(key, heading, drawing.width + 24, 28 if field.times is not None else 0, widest)
    legend += _marked(regions, drawing.width + 24, _MARKED_AT + 16 * len(_lines(heading)), shown)
    legend = [layer | {"mark": _movable(layer["mark"], drawing)} for layer in legend]
    shared = {
        "data": {"values": _features(base, classes)},
        "projection": {"type": "identity", "reflectY": True},
    }
    size = {"width": drawing.width, "height": drawing.height, "usermeta": {"fixed_size": True}}
    return themed(
        size | shared | {"autosize": "pad", "params": params, "layer": [{"mark": regions}, *legend]}
    )


def _marked(region: Spec, left: int, top: int, value: str) -> list[Spec]:
    """The marked region, outlined from outside so that a small one keeps its colour, and its legend."""
    outline = {"type": "geoshape", "filled": False, "strokeJoin": "round"}
    line = {"type": "text", "x": left + 24, "align": "left", "fontSize": 12, "limit": 150}
    marks: list[Spec] = [
        outline | {"stroke": "white", "strokeWidth": 8},
        outline | {"stroke": INK, "strokeWidth": 4.5},
        region,
        {"type": "square", "x": left + 8, "y": top, "size": 200, "filled": False, "opacity": 1}
        | {"stroke": INK, "strokeWidth": 2.5},
        line | {"y": top, "text": {"expr": "datum.properties.name"}, "fontWeight": "bold"},
        line | {"y": top + 16, "text": {"expr": value}},
    ]
    return [{"transform": [{"filter": "datum.properties.region === marked"}], "mark": m} for m in marks]


def _movable(mark: Spec, drawing: Drawing) -> Spec:
    """On a narrow page the legend goes below the map, enlarged by as much as the page shrinks the picture."""
    if "x" not in mark:
        return mark
    zoom = round(max(drawing.width / _PHONE, 1), 2)
    narrow = {"x": f"(@ - {drawing.width + 20}) * {zoom}", "y": f"(@) * {zoom} + {drawing.height + 20}"}
    narrow |= {"fontSize": f"@ * {zoom}", "limit": f"@ * {zoom}", "size": f"@ * {zoom**2:.2f}"}
    wide = {name: str(v["expr"] if isinstance(v, dict) else v) for name, v in mark.items() if name in narrow}
    return mark | {
        name: {"expr": f"narrow_page ? {narrow[name].replace('@', value)} : {value}"}
        for name, value in wide.items()
    }


def _literal(text: str) -> str:
    """As a string in a Vega expression."""
    return json.dumps(translated(text))


def _features(base: BaseMap, classes: Floats) -> list[Spec]:
    values = base.field.values[base.field.frames].T.tolist()
    features = []
    for index, (name, geometry) in enumerate(zip(base.names, base.drawing.geometries, strict=True)):
        known = index < len(values)
        properties = {
            "name": shorten(name),
            "region": base.field.regions[index] if known else None,
            "values": [_rounded(value) for value in values[index]] if known else [],
            "classes": "".join(map(str, classes[:, index].astype(int))) if known else "",
        }
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return features


def _rounded(value: float) -> float | None:
    return None if value != value else round(value) if abs(value) >= 1000 else float(f"{value:.4g}")


def _slider_label(field: SpatialField) -> str:
    assert field.times is not None
    gaps = set(np.diff(field.times.to_physical().to_numpy()[field.frames]).tolist())
    if gaps == {1}:
        return message("map.chart.slider.days", "Time, in days from the end")
    if gaps == {7}:
        return message("map.chart.slider.weeks", "Time, in weeks from the end")
    return message("map.chart.slider.steps", "Time, in steps from the end")


def _lines(heading: str) -> list[str]:
    return textwrap.wrap(shorten(translated(heading), 80), 24)


def _legend(key: str, heading: str, left: int, top: int, widest: float) -> list[Spec]:
    """The date, the heading, a row for each class and Moran's I, to the right of the map."""
    lines = _lines(heading)
    first = top + 16 * len(lines) + 14

    def layer(rows: list[Spec], **mark: Any) -> Spec:
        """A property that starts with = is an expression."""
        mark = {name: {"expr": value[1:]} if str(value)[0] == "=" else value for name, value in mark.items()}
        return {"data": {"values": rows}, "mark": {"type": "text", "x": left, "align": "left"} | mark}

    rows: list[Spec] = [{"row": row} for row in range(_ABSENT + 1)]
    shown, own = f"datum.row < length({key}.order)", f"{key}.order[datum.row]"
    y = f"={first} + {_ROW} * datum.row"
    below = f"={first} + {_ROW} * length({key}.order) + 10"
    swatch = {"type": "square", "x": left + 8, "y": y, "size": 256, "stroke": GREY, "strokeWidth": 0.3}
    label = f"={shown} ? {key}.labels[{own}] : ''"
    headings: list[Spec] = [{"row": row, "text": line} for row, line in enumerate(lines)]
    return [
        layer([{}], type="square", x=left + max(24 + widest, 120), y=first + _ROW * 10 + 16, opacity=0),
        layer([{}], y=8, text=f"=stamps[{_FRAME}]", fontSize=18, fontWeight="bold", color=INK),
        layer(headings, y=f"={top + 6} + 16 * datum.row", text="=datum.text", fontSize=12, color=GREY),
        layer(rows, **swatch, fill=f"={key}.colours[{own}]", opacity=f"={shown} ? 1 : 0"),
        layer(rows, x=left + 24, y=y, text=label, fontSize=12),
        layer([{}], y=below, text=f"=figures[{_FRAME}]", fontSize=12, fontWeight="bold"),
    ]
