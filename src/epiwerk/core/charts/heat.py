"""A value over two quantities, as coloured cells."""

import json
import math
from collections.abc import Sequence

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.charts import theme
from epiwerk.core.charts.axes import VALUE, literal, number_format, tooltip, value_text
from epiwerk.core.charts.description import value_in_words
from epiwerk.core.charts.theme import Spec, themed
from epiwerk.core.text.messages import joined, message

GridAxis = tuple[str, Sequence[str]]  # a title, and a label for each column or row
_HEIGHT = 380


def heat_map(values: Floats, x: GridAxis, y: GridAxis, *, title: str, share: bool = False) -> Spec:
    """`values` are columns x rows, from the bottom left. NaN is grey, and a ring marks the lowest."""
    columns, rows = values.shape
    cells = [float(f"{value:.6g}") if math.isfinite(value) else None for value in values.flat]
    known = [value for value in cells if value is not None]
    lowest = int(np.argmin(np.where(np.isfinite(values), values, np.inf)))
    widest = max(theme.text_width(label, 11) for label in x[1]) + 24
    names = {"x_labels": x[1], "y_labels": y[1], "side_titles": [x[0], y[0]]}
    place = "side_titles[0] + ' = ' + x_labels[datum.x] + ', ' + side_titles[1] + ' = ' + y_labels[datum.y]"
    none = literal(message("chart.no_value", "none"))
    tip = tooltip(place, {VALUE: f"isValid(datum.value) ? {value_text('datum.value', share)} : {none}"})
    colour = {
        "field": "value",
        "type": "quantitative",
        "scale": {"scheme": "viridis", "reverse": True, "domain": [min(known or [0]), max(known or [1])]},
        "legend": {
            "title": title,
            **theme.TITLE_STYLE,
            "titleLimit": 400,
            "direction": "horizontal",
            "gradientLength": 280,
            "gradientThickness": 10,
            "labelExpr": f"format(datum.value, {json.dumps(number_format(share))})",
        },
    }
    description = message(
        "chart.alt.heat", "A heat map of “{title}” over “{x}” and “{y}”.", title=title, x=x[0], y=y[0]
    )
    if known:
        span = message(
            "chart.alt.heat.span",
            "It ranges from {low} (at {x} and {y}) to {high}.",
            low=value_in_words(min(known), share),
            high=value_in_words(max(known), share),
            x=x[1][lowest // rows],
            y=y[1][lowest % rows],
        )
        description = joined(description, span)
    return themed(
        {
            "description": description,
            "height": _HEIGHT,
            "params": [{"name": name, "value": list(labels)} for name, labels in names.items()],
            "data": {"values": [{"value": cells}]},
            "transform": [
                {"flatten": ["value"]},
                {"window": [{"op": "row_number", "as": "number"}]},
                {"calculate": f"floor((datum.number - 1) / {rows})", "as": "x"},
                {"calculate": f"(datum.number - 1) % {rows}", "as": "y"},
            ],
            "encoding": {
                "x": _axis("x", x[0], list(range(columns)), min(theme.WIDTH / widest, 11)),
                "y": _axis("y", y[0], list(range(rows)), 11),
            },
            "layer": [
                {
                    "transform": [{"filter": "!isValid(datum.value)"}],
                    "mark": {"type": "rect", "color": theme.FAINT, "tooltip": {"expr": tip}},
                },
                {
                    "transform": [{"filter": "isValid(datum.value)"}],
                    "mark": {"type": "rect", "tooltip": {"expr": tip}},
                    "encoding": {"color": colour},
                },
                {
                    "transform": [{"filter": f"datum.number == {lowest + 1} && isValid(datum.value)"}],
                    "mark": {"type": "point", "color": theme.INK, "size": 70, "opacity": 1},
                },
            ],
        }
    )


def _axis(field: str, title: str, places: list[int], most_labels: float) -> Spec:
    return {
        "field": field,
        "type": "ordinal",
        "scale": {"domain": places, "reverse": field == "y", "type": "band", "padding": 0, "round": True},
        "axis": {
            "title": title,
            "values": places[:: math.ceil(len(places) / most_labels)],
            "labelExpr": f"{field}_labels[datum.value]",
            "labelAngle": 0,
            "labelOverlap": True,
            "domain": False,
            "ticks": True,
            "grid": False,
        },
    }
