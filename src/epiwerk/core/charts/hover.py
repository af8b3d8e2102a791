"""What the pointer brings up. Only points near it get a mark: one for each would take a minute to draw."""

from epiwerk.core.charts import theme
from epiwerk.core.charts.axes import XAxis, YAxis, range_text, tooltip, value_text
from epiwerk.core.charts.theme import Spec

POINTER = "pointer"  # the parameter that holds its place on the horizontal axis
X_TITLE = "x_title"


def hover_params(x: XAxis) -> list[Spec]:
    update = "inrange(y(), [-8, height + 8]) ? +invert('x', x()) : null"  # not prose
    follow = {"events": "pointermove, pointerdown", "update": update}  # not prose
    pointer = {"name": POINTER, "value": None, "on": [follow]}  # `on` is handed to Vega
    return [pointer, {"name": X_TITLE, "value": x.title}]


def all_series_layer(x: XAxis, y: YAxis, paint: Spec, *, banded: bool) -> Spec:
    """A rule at the place nearest the pointer, a dot on each series there, and one tooltip for them all.

    The tooltip's `lines` hold a name, a value and a colour each, which fitting.js lays out. A long series is
    downsampled and may lack that very day; it then gives its nearest one, and says so.
    """
    elsewhere = f"(datum.position == datum.at ? '' : ', ' + {x.text('datum.position')})"
    title = x.text("datum.at") if x.dated else f"{X_TITLE} + ' ' + {x.text('datum.at')}"
    cell = {
        "type": "rect",
        "x2": {"expr": "min(width, scale('x', datum.at) + 40)"},
        "y": 0,
        "y2": {"expr": "height"},
        "fill": "transparent",
        "tooltip": {"expr": f"{{title: {title}, lines: pluck(datum.all, 'line')}}"},
    }
    first = [{"filter": "datum.nearness == 1"}]
    return {
        "transform": [
            {"filter": f"{_near(x, 15)} && datum.style != 'faint'"},
            {"calculate": f"abs(datum.position - {POINTER})", "as": "distance"},
            {
                "window": [{"op": "row_number", "as": "own"}],
                "groupby": ["key"],
                "sort": [{"field": "distance"}],
            },
            {"filter": "datum.own == 1"},
            {
                "window": [
                    {"op": "first_value", "field": "position", "as": "at"},
                    {"op": "row_number", "as": "nearness"},
                ],
                "sort": [{"field": "distance"}],
            },
            {"filter": f"abs(datum.position - datum.at) <= {(x.high - x.low) * x.unit / 300}"},
            {
                "calculate": f"[datum.name, {_value(y, banded)} + {elsewhere}, datum.colour, datum.y]",
                "as": "line",
            },
            {"joinaggregate": [{"op": "values", "field": "line", "as": "all"}]},
        ],
        "layer": [
            {"transform": first, "mark": {"type": "rule", "color": theme.GREY, "strokeWidth": 0.5}},
            {
                "mark": paint | {"type": "circle", "opacity": 1, "size": 50},
                "encoding": {"y": y.encoding("y")},
            },
            {
                "transform": first,
                "mark": cell,
                "encoding": {"x": {"value": {"expr": "max(0, scale('x', datum.at) - 40)"}}},
            },
        ],
    }


def nearest_point_layer(x: XAxis, y: YAxis, paint: Spec, *, banded: bool) -> Spec:
    """A dot with a tooltip on the point nearest the pointer, for series that share no horizontal places."""
    select = {"type": "point", "on": "pointerover", "clear": "pointerout", "nearest": True}
    tip = tooltip("datum.name", {"x": x.text("datum.position"), "y": _value(y, banded)})
    # The pointer is over an invisible cell around the dot, whose datum is the dot itself.
    shown = {"expr": "datum.datum ? datum.datum.tip : datum.tip"}
    return {
        "transform": [{"filter": _near(x, 30)}, {"calculate": tip, "as": "tip"}],
        "params": [{"name": "hover", "select": select | {"fields": ["key", "x", "y"]}}],
        "mark": paint | {"type": "circle", "opacity": 1, "tooltip": shown},
        "encoding": {
            "y": y.encoding("y"),
            "size": {"condition": {"param": "hover", "empty": False, "value": 70}, "value": 0},
        },
    }


def _near(x: XAxis, parts: int) -> str:
    reach = (x.high - x.low) * x.unit / parts
    return f"isValid({POINTER}) && abs(datum.position - {POINTER}) <= {reach} && isValid(datum.y)"


def _value(y: YAxis, banded: bool) -> str:
    value = value_text("datum.y", y.share)
    if not banded:
        return value
    interval = range_text("datum.low0", "datum.high0", y.share)
    return f"{value} + (isValid(datum.low0) && isValid(datum.high0) ? {interval} : '')"
