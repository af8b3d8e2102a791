"""Layers that explain the curves: the legend, reference lines, shaded periods and the strip of spells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from epiwerk.core.charts import theme
from epiwerk.core.charts.axes import LOG_SWITCH, XAxis, YAxis, tooltip
from epiwerk.core.charts.theme import Spec
from epiwerk.core.charts.traces import Moment, Trace, day_number
from epiwerk.core.text.messages import message

LEGEND_NAMES = "legend_names"  # the parameter that holds the legend's texts
NARROW_PAGE = "narrow_page"  # the parameter that a page sets on a phone
_LABEL_LIMIT = 280
_FROM, _UNTIL = message("chart.from", "From"), message("chart.until", "Until")
_BAR = 16
_STUB = 2  # what is left of a bar's first edge where a label runs across it
_PLOT_WIDTH = theme.WIDTH - 200  # bars are laid out for this, so that a page may narrow the chart


@dataclass(frozen=True)
class Reference:
    """A labelled horizontal line."""

    value: float
    label: str


@dataclass(frozen=True)
class Shading:
    """A shaded stretch of time behind the curves. With no `end` it runs to the edge."""

    start: Moment
    end: Moment | None
    label: str = ""


@dataclass(frozen=True)
class Spell:
    """A period as a bar under a time chart. Spells with the same row and label are labelled once."""

    row: str
    label: str
    start: Moment
    end: Moment | None
    colour: int | Literal["ink"] = "ink"


@dataclass(frozen=True)
class Marker:
    """Something that happens at one moment."""

    at: Moment
    label: str
    colour: int | Literal["ink"] = "ink"


def legend_of(traces: Sequence[Trace]) -> Spec:
    keys = list(range(len(traces)))
    dots = f"indexof({[key for key in keys if traces[key].series.style == 'points']}, datum.value) >= 0"
    widths = [min(_LABEL_LIMIT, theme.text_width(trace.series.name, 12)) + 44 for trace in traces]
    return {
        "title": None,
        "labelExpr": f"{LEGEND_NAMES}[datum.value]",
        "labelLimit": _LABEL_LIMIT,
        "columns": {
            "expr": f"width >= {sum(widths):.0f} ? {len(keys)} : max(1, floor(width / {max(widths):.0f}))"
        },
        "symbolLimit": 0,
        "symbolType": {"expr": f"{dots} ? 'circle' : 'stroke'"},
        "symbolSize": {"expr": f"{dots} ? 9 : 480"},
        "symbolStrokeWidth": 2.5,
        "clipHeight": 14,
        "rowPadding": 3,
    }


def legend_layer(traces: Sequence[Trace], unnamed: Sequence[Trace]) -> Spec:
    """The legend has an empty layer of its own, so that it looks the same whatever marks are drawn.

    It lists the traces that have no name beside them. A narrow page puts the whole legend in its place.
    """
    keys = list(range(len(traces)))
    legend = (
        legend_of(traces) | {"values": [key for key in keys if traces[key] in unnamed]} if unnamed else None
    )

    def channel(values: Sequence[object]) -> Spec:
        return {
            "field": "key",
            "type": "nominal",
            "scale": {"domain": keys, "range": values},
            "legend": legend,
        }

    return {
        "name": "legend",
        "data": {"values": []},
        "mark": "rule",
        "encoding": {
            "stroke": channel([trace.colour for trace in traces]),
            "strokeDash": channel([trace.dash for trace in traces]),
        },
    }


def reference_layer(references: Sequence[Reference], y: YAxis) -> Spec:
    """Dashed lines. Their labels share the margin with the names of the series."""
    return {
        "data": {"values": [{"y": reference.value} for reference in references]},
        "transform": [{"filter": f"!{LOG_SWITCH} || datum.y >= {y.log[0]}"}] if y.log else [],
        "encoding": {"y": y.encoding("y")},
        "mark": {"type": "rule", "color": theme.GREY, "strokeDash": [4, 3]},
    }


def marker_layer(markers: Sequence[Marker], x: XAxis) -> Spec:
    """Dotted upright lines. A label stands above its first one, in the lowest row that has room for it."""
    rows: list[Spec] = []
    lanes: list[float] = []
    for marker in sorted(markers, key=lambda marker: day_number(marker.at)):
        if not x.low <= (at := day_number(marker.at)) <= x.high:
            continue
        first, lane = all(row["label"] != marker.label for row in rows), 0
        size = min(_LABEL_LIMIT, theme.text_width(marker.label, 11) + 8) / _PLOT_WIDTH * (x.high - x.low)
        flipped = at + size > x.high
        if first:
            left = at - size if flipped else at
            lane = next((lane for lane, taken in enumerate(lanes) if taken <= left), len(lanes))
            lanes[lane : lane + 1] = [left + size]
        colour = theme.GREY if marker.colour == "ink" else theme.for_text(theme.colour(marker.colour))
        place = {"at": at * x.unit, "top": -14 * (lane + 1) if first else 0, "flipped": flipped}
        rows.append(place | {"label": marker.label, "text": marker.label if first else "", "colour": colour})
    paint = {"color": {"expr": "datum.colour"}, "y": {"expr": "datum.top"}}
    label = {
        "type": "text",
        "text": {"expr": "datum.text"},
        "baseline": "top",
        "align": {"expr": "datum.flipped ? 'right' : 'left'"},
        "dx": {"expr": "datum.flipped ? -4 : 4"},
        "limit": {
            "expr": "max(1, (datum.flipped ? scale('x', datum.at) : width - scale('x', datum.at)) - 4)"
        },
    }
    rule = {"type": "rule", "y2": {"expr": "height"}, "strokeDash": [1, 3]}
    return {
        "data": {"values": rows},
        "encoding": {"x": x.encoding("at")},
        "layer": [{"mark": paint | rule}, {"mark": paint | label}],
    }


def period_layer(periods: Sequence[Shading], x: XAxis) -> Spec:
    """Grey stretches, each labelled at its top as far as there is room."""
    rows = [
        {"label": period.label, "start": extent[0] * x.unit, "end": extent[1] * x.unit}
        for period in periods
        if (extent := _visible(period.start, period.end, x))
    ]
    room = {"expr": "max(1, scale('x', datum.end) - scale('x', datum.start) - 6)"}
    label = {"type": "text", "y": 4, "dx": 4, "align": "left", "baseline": "top", "color": theme.GREY}
    return {
        "data": {"values": rows},
        "encoding": {"x": x.encoding("start")},
        "layer": [
            {
                "mark": {"type": "rect", "color": theme.GREY, "opacity": 0.1},
                "encoding": {"x2": {"field": "end"}},
            },
            {"mark": label | {"text": {"expr": "datum.label"}, "limit": room}},
        ],
    }


def strip_layer(spells: Sequence[Spell], x: XAxis) -> Spec:
    """Bars under the time axis. They are part of the same view, so they follow it to any width.

    A row's name stands above it, where it takes no width from the curves.
    """
    rows: dict[str, list[Spell]] = {}
    for spell in spells:
        if _visible(spell.start, spell.end, x):
            rows.setdefault(spell.row, []).append(spell)
    bars: list[Spec] = []
    top = 40 if x.title else 28
    drop = 0
    for name, members in rows.items():
        placed = _row_of_bars(members, x, top)
        drop += _BAR if name else 0
        bars += [bar | {"drop": drop} for bar in placed]
        top = max(bar["top"] for bar in placed) + _BAR + 4
    edge = "height + datum.top + datum.drop"
    centre = f"{edge} + {_BAR / 2 + 0.5}"
    middle = {"type": "text", "y": {"expr": centre}, "baseline": "middle"}
    bar = {"type": "rect", "y": {"expr": edge}, "y2": {"expr": f"{edge} + {_BAR}"}}
    heading = middle | {
        "text": {"expr": "datum.row"},
        "x": {"expr": "max(0, min(scale('x', datum.start), width - 150))"},
        "y": {"expr": f"{centre} - {_BAR - 1} - datum.lift"},
        "align": "left",
        "color": theme.GREY,
        "limit": {"expr": "max(150, width - scale('x', datum.start))"},
    }
    bar |= {"color": {"expr": "datum.colour"}}
    tip = tooltip("datum.label", {_FROM: x.text("datum.start"), _UNTIL: x.text("datum.end")})
    label = middle | {
        "text": {"expr": "datum.text"},
        "y": {"expr": f"{centre} - datum.lift"},
        "align": {"expr": "datum.flipped ? 'right' : 'left'"},
        "dx": {"expr": "datum.flipped ? -4 : 6"},
        "limit": {
            "expr": "max(1, (datum.flipped ? scale('x', datum.start) : width - scale('x', datum.start)) - 8)"
        },
        "tooltip": {"expr": tip},
    }
    past = "(scale('x', datum.start) - scale('x', datum.first))"
    covered = f"{past} > 0 && {past} < datum.reach"
    tick = bar | {
        "type": "rule",
        "strokeWidth": 2,
        "y": {"expr": f"{edge} + ({covered} ? {_BAR - _STUB} : 0)"},
    }
    start = {"x": x.encoding("start")}
    return {
        "data": {"values": bars},
        "layer": [
            {
                "mark": bar | {"opacity": 0.22, "tooltip": {"expr": tip}},
                "encoding": start | {"x2": {"field": "end"}},
            },
            {"mark": tick, "encoding": start},
            {"mark": label, "encoding": start},
            {"mark": heading},
        ],
    }


def _row_of_bars(spells: Sequence[Spell], x: XAxis, top: int) -> list[Spec]:
    """Put each label's spells in the first lane where they and their text overlap nothing."""
    extents: dict[str, list[tuple[float, float]]] = {}
    for spell in spells:
        if extent := _visible(spell.start, spell.end, x):
            extents.setdefault(spell.label, []).append(extent)
    colour = theme.GREY if spells[0].colour == "ink" else theme.colour(spells[0].colour)
    lanes: list[float] = []  # how far each is taken
    bars: list[Spec] = []
    for label, own in sorted(extents.items(), key=lambda item: min(item[1])):
        first = min(own)[0]
        pixels = theme.text_width(label, 11) + 10
        text = pixels / _PLOT_WIDTH * (x.high - x.low)
        flipped = first + text > x.high and first - x.low > x.high - first  # the text goes before the bar
        left, right = (first - text, first) if flipped else (first, first + text)
        lane = next((lane for lane, taken in enumerate(lanes) if taken <= left), len(lanes))
        above = sum(left < start < right for start, _ in own) > 1  # it would hide much of a repeating measure
        if above:
            lanes.append(right)
            lane = len(lanes)
        lanes[lane : lane + 1] = [max(right, *(end for _, end in own))]
        for index, (start, end) in enumerate(sorted(own)):
            bars.append(
                {
                    "row": "" if bars else spells[0].row,
                    "label": label,
                    "text": "" if index else label,
                    "flipped": flipped,
                    "first": first * x.unit,
                    "reach": 0 if flipped or above else round(pixels),
                    "lift": (_BAR + 2) * above,
                    "start": start * x.unit,
                    "end": end * x.unit,
                    "top": top + lane * (_BAR + 2),
                    "colour": colour,
                }
            )
    return bars


def _visible(start: Moment, end: Moment | None, x: XAxis) -> tuple[float, float] | None:
    first = max(x.low, day_number(start))
    last = x.high if end is None else min(x.high, day_number(end))
    return (first, last) if first < last else None
