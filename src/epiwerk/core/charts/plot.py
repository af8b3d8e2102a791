"""Charts of series against time or against another quantity."""

from collections.abc import Sequence

from epiwerk.core.charts import annotations as notes
from epiwerk.core.charts import hover, labels
from epiwerk.core.charts.annotations import Marker, Reference, Shading, Spell
from epiwerk.core.charts.axes import LOG_SWITCH, XAxis, YAxis, linear_ticks, log_ticks
from epiwerk.core.charts.description import described
from epiwerk.core.charts.theme import Spec, themed
from epiwerk.core.charts.traces import Series, Trace, prepare
from epiwerk.core.text.messages import message, translated

_DAY = message("chart.day", "Day")


def time_chart(
    series: Sequence[Series],
    *,
    y_title: str,
    x_title: str = _DAY,
    y_share: bool = False,
    y_zero: bool = True,
    references: Sequence[Reference] = (),
    periods: Sequence[Shading] = (),
    spells: Sequence[Spell] = (),
    markers: Sequence[Marker] = (),
    log_switch: bool = False,
    log_floor: float = 0.0,
) -> Spec:
    """Series against dates, day numbers, or the numbers of the periods that `x_title` names.

    `y_share` shows fractions as percentages, and `y_zero` keeps zero on the axis. `log_switch` adds a
    checkbox for a logarithmic axis, which ends at `log_floor` (say 1 for people) or after seven decades.
    """
    traces = prepare(series, in_time=True)
    days = [day for trace in traces for day in trace.extremes("x")] or [0.0]
    low, high = min(days), max(days)
    if low == high:
        low, high = low - 1, high + 1
    dated = any(trace.dated for trace in traces)
    x = XAxis("" if dated else x_title, low, high, dated=dated, whole=True, ordinal=x_title != _DAY)
    values = _y_extremes(traces, references)
    log = log_ticks(values, log_floor) if log_switch else []
    y = YAxis(y_title, y_share, _ticks(values, y_zero), log)
    behind = [notes.period_layer(periods, x)] if periods else []
    below = [notes.strip_layer(spells, x)] if spells else []
    marked = [notes.marker_layer(markers, x)] if markers else []
    return _assemble(traces, references, x, y, [*behind, *below, *marked], in_time=True)


def xy_chart(
    series: Sequence[Series],
    *,
    x_title: str,
    y_title: str,
    x_share: bool = False,
    y_share: bool = False,
    y_zero: bool = True,
    references: Sequence[Reference] = (),
) -> Spec:
    """One quantity against another. Lines join their points in the order of the frame's rows."""
    traces = prepare(series, in_time=False)
    across = _ticks([value for trace in traces for value in trace.extremes("x")], zero=False)
    whole = all(each.frame[each.x].dtype.is_integer() for each in series)
    x = XAxis(x_title, across[0], across[-1], share=x_share, whole=whole)
    y = YAxis(y_title, y_share, _ticks(_y_extremes(traces, references), y_zero), [])
    return _assemble(traces, references, x, y, [], in_time=False)


def _y_extremes(traces: Sequence[Trace], references: Sequence[Reference]) -> list[float]:
    return [value for trace in traces for value in trace.extremes("y")] + [line.value for line in references]


def _ticks(values: list[float], zero: bool) -> list[float]:
    values = [*values, 0.0] if zero or not values else values
    low, high = min(values), max(values)
    return linear_ticks(0.0 if -1e-6 * high < low < 0 else low, high)  # rounding noise earns no negative axis


def _assemble(
    traces: Sequence[Trace],
    references: Sequence[Reference],
    x: XAxis,
    y: YAxis,
    background: list[Spec],
    *,
    in_time: bool,
) -> Spec:
    abreast = in_time or all(trace.series.style != "points" and trace.runs_forward for trace in traces)
    layers = [*background, _series_layer(traces, x, y, abreast=abreast)]
    params = [
        *hover.hover_params(x),
        *({"name": n, "value": False} for n in (notes.NARROW_PAGE, labels.STEADY_MARGIN)),
    ]
    if references:
        layers.append(notes.reference_layer(references, y))
    naming, listed = labels.named(traces, references, x, y), [t for t in traces if t.series.in_legend]
    if naming.layer:
        layers.append(naming.layer)
    # Marks that a question adds to a chart of two quantities may count on its height.
    for_pages: Spec = {"any_height": in_time}
    if len(listed) > 1:
        for_pages["whole_legend"] = notes.legend_of(listed)
        layers.append(notes.legend_layer(listed, naming.unnamed))
        params.append({"name": notes.LEGEND_NAMES, "value": [trace.series.name for trace in listed]})
    if y.log:
        checkbox = {
            "input": "checkbox",
            "name": translated(message("chart.log_scale", "Logarithmic scale")) + " ",
        }
        params.append({"name": LOG_SWITCH, "value": False, "bind": checkbox})
    return themed(
        {
            "usermeta": for_pages,
            "description": described(traces, x, y, in_time=in_time),
            "params": params,
            "layer": layers,
        }
    )


def _series_layer(traces: Sequence[Trace], x: XAxis, y: YAxis, *, abreast: bool) -> Spec:
    """Bands, then points, lines and the hover marks, all from one set of data.

    Series that run `abreast` from left to right share a tooltip.
    """
    records = [
        {"key": key, "name": trace.series.name, "style": trace.series.style}
        | {"colour": trace.colour, "dash": trace.dash}
        | trace.record()
        for key, trace in enumerate(traces)
    ]
    levels = max((len(trace.series.bands) for trace in traces), default=0)
    fields = ["x", "y", *(f"{end}{level}" for level in range(levels) for end in ("low", "high"))]
    for record in records:
        for field in fields:
            record.setdefault(field, [])
    paint = {"color": {"expr": "datum.colour"}, "clip": {"expr": LOG_SWITCH} if y.log else False}
    apart = {"detail": {"field": "key", "type": "nominal"}}
    height = {"y": y.encoding("y")}
    layers: list[Spec] = [
        {
            "mark": paint | {"type": "area", "opacity": 0.15},
            "encoding": apart | {"y": y.encoding(f"low{level}"), "y2": {"field": f"high{level}"}},
        }
        for level in range(levels)
    ]
    dots = sum(len(trace.columns["x"]) for trace in traces if trace.series.style == "points")
    line = {
        "type": "line",
        "order": False,
        "strokeJoin": "round",
        "strokeDash": {"expr": "datum.dash"},
        "strokeWidth": {"expr": "datum.style == 'dashed' ? 1.25 : datum.style == 'faint' ? 0.75 : 2"},
        "strokeOpacity": {"expr": "datum.style == 'faint' ? 0.45 : 1"},
    }
    layers += [
        {
            "transform": [{"filter": "datum.style == 'points'"}],
            "mark": paint
            | {"type": "circle", "clip": False, "size": 12 if dots > 120 else 32, "opacity": 0.6},
            "encoding": height,
        },
        {
            "transform": [{"filter": "datum.style != 'points'"}],
            "mark": paint | line,
            "encoding": apart | height,
        },
        (hover.all_series_layer if abreast else hover.nearest_point_layer)(x, y, paint, banded=levels > 0),
    ]
    if y.log:
        layers[-3]["transform"].append({"filter": f"!{LOG_SWITCH} || datum.y >= {y.log[0]}"})
    return {
        "data": {"values": records},
        "transform": [{"flatten": fields}, {"calculate": f"datum.x * {x.unit}", "as": "position"}],
        "encoding": {"x": x.encoding("position")},
        "layer": layers,
    }
