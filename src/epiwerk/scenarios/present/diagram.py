"""The flow diagram of any declared model: a box for each compartment, an arrow for each flow."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from epiwerk.core.charts import theme
from epiwerk.core.charts.theme import Spec
from epiwerk.core.model.description import Model
from epiwerk.core.result import Chart
from epiwerk.core.text.messages import joined, message, translated
from epiwerk.scenarios.present.graph_layout import Track, arrange
from epiwerk.scenarios.present.labels import FLOWS

Point = tuple[float, float]

_WIDEST = 1100  # a diagram wider than this is turned to run downwards, if that makes it narrower
_HEAD = 8  # the length of an arrowhead
_STUB = 26  # the length of the arrow of a birth or an exit
_LINE = 14  # the height of a line of text
_TINTS = {
    "susceptible": ("#ecebf7", theme.ROLES["susceptible"][0]),
    "infected": ("#f9e6e9", theme.ROLES["infected"][0]),
    "dead": (theme.FAINT, theme.ROLES["dead"][0]),
    "other": ("#f2f2df", theme.ROLES["other"][0]),
}


def flow_diagram(model: Model) -> Chart:
    caption = message(
        "run.chart.flows.caption",
        "Boxes are compartments, with the infected ones in red. Arrows are flows of people.",
    )
    drawn = {n: f for n, f in model.flows.items() if f.background in ("", "births", "immigrants")}
    if len(drawn) < len(model.flows):
        note = message(
            "run.chart.flows.demography",
            "Ageing, migration and deaths from other causes act on all who are alive, and are not drawn.",
        )
        model, caption = replace(model, flows=drawn), joined(caption, note)
    return Chart(message("run.chart.flows", "The model"), caption, partial(_spec, model))


def _spec(model: Model) -> Spec:
    drawing = _Drawing(model, downward=False)
    if drawing.size[0] > _WIDEST:
        drawing = min(drawing, _Drawing(model, downward=True), key=lambda drawing: drawing.size[0])

    def layer(name: str, mark: Spec, **encoding: Spec) -> Spec:
        place = {axis: {"field": axis, "type": "quantitative", "scale": None} for axis in ("x", "y")}
        data = {"values": drawing.marks[name]}
        return {"name": name, "data": data, "mark": mark, "encoding": place | encoding}

    def own(*fields: str) -> Spec:
        return {field: {"expr": f"datum.{field}"} for field in fields}

    corner = {"x2": {"field": "x2"}, "y2": {"field": "y2"}}
    line = {"type": "line", "order": False, "color": theme.GREY, "strokeWidth": 1.4}
    head = {"type": "point", "shape": "M0,0L-2,-0.9L-2,0.9Z", "size": _HEAD**2, "filled": True, "opacity": 1}
    box = {"type": "rect", "cornerRadius": 6, "strokeWidth": 1.2} | own("fill", "stroke")
    text = {"type": "text", "baseline": "middle"} | own("text", "fontSize", "fontWeight", "tooltip")
    flatten = {"transform": [{"flatten": ["x", "y"]}]}
    layers = [
        layer("arrows", line, detail={"field": "key", "type": "nominal"}) | flatten,
        layer("heads", head | {"color": theme.GREY} | own("angle")),
        layer("plates", {"type": "rect", "fill": "white"}, **corner),
        layer("boxes", box, **corner),
        layer("texts", text),
    ]
    width, height = drawing.size
    size = {"width": round(width), "height": round(height)}
    return theme.themed(size | {"usermeta": {"fixed_size": True}, "layer": layers})


@dataclass(frozen=True)
class _Label:
    """Lines of centred text."""

    lines: Sequence[str]
    tooltip: str = ""
    font_size: int = 11
    bold_first: bool = False

    @property
    def size(self) -> Point:
        widest = max((theme.text_width(line, self.font_size) for line in self.lines), default=0)
        return widest, _LINE * len(self.lines)


def _in_words(flow: str) -> str:
    words = flow.replace("_", " ")
    if flow != (source := flow.removeprefix("natural_death_").removesuffix("_dies")):
        return message("run.flow.natural_death", "natural death {source}", source=source.replace("_", " "))
    return FLOWS.get(words, words)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, 16, max_lines=3, placeholder="…", break_long_words=len(text) > 26) or [text]


class _Drawing:
    """The marks of a diagram in pixels. It is laid out along and across its direction, then turned."""

    def __init__(self, model: Model, *, downward: bool) -> None:
        self.model = model
        self.downward = downward
        self.marks: dict[str, list[Spec]] = defaultdict(list)
        inner = {
            name: (flow.source, flow.target)
            for name, flow in model.flows.items()
            if flow.source and flow.target and flow.source != flow.target
        }
        self.cells, self.tracks = arrange(model.compartments, inner)
        self.names = {box: self._box_label(box) for box in self.cells}
        widest = max(label.size[0] for label in self.names.values())
        tallest = max(label.size[1] for label in self.names.values())
        self.box = self._turned(max(64, widest + 16), max(44, tallest + 16))
        self._size_grid()
        for box in self.cells:
            self._draw_box(box)
        for name, track in self.tracks.items():
            self._draw_track(name, track)

    def _turned(self, along: float, across: float) -> Point:
        """From (along, across) to (x, y), and back."""
        return (across, along) if self.downward else (along, across)

    def _box_label(self, box: str) -> _Label:
        label = translated(self.model.label(box))
        lines = _wrapped(box) + (_wrapped(label) if label != box else [])
        return _Label(lines, label, font_size=12, bold_first=True)

    def _flow_label(self, names: Sequence[str]) -> _Label:
        model = self.model
        labels = [
            translated(model.labels.get(model.flows[name].background or name) or _in_words(name))
            for name in names
        ]
        lines = [line for label in labels for line in _wrapped(label)]
        return _Label(
            lines, "; ".join(f"{name} = {translated(model.flows[name].rate.text)}" for name in names)
        )

    def _outer_label(self, box: str, side: int) -> _Label:
        """The births (side -1) or exits (side 1) of a compartment, which share an arrow."""
        ends = (None, box) if side < 0 else (box, None)
        flows = self.model.flows
        return self._flow_label([name for name, flow in flows.items() if (flow.source, flow.target) == ends])

    def _label_column(self, track: Track) -> int:
        middle = (self.cells[track.left][0] + self.cells[track.right][0]) // 2
        return middle if middle % 2 else middle - 1

    def _size_grid(self) -> None:
        """Size each column and lane to what stands in it, and each gap to its steepest turn."""
        length: dict[int, float] = defaultdict(float)
        reach: dict[tuple[int, int], float] = defaultdict(float)  # by lane and side
        turn: dict[int, int] = defaultdict(int)
        for box, (column, lane) in self.cells.items():
            for side in (-1, 1):
                label = self._outer_label(box, side)
                along, across = self._turned(*label.size)
                length[column] = max(length[column], self.box[0], along)
                stub = _STUB + 4 + across if label.lines else 0
                reach[lane, side] = max(reach[lane, side], self.box[1] / 2 + stub)
        for name, track in self.tracks.items():
            along, across = self._turned(*self._flow_label([name]).size)
            column = self._label_column(track)
            length[column] = max(length[column], along)
            rooms = (across / 2, across / 2) if self.downward else (across + 3, 0)
            for side, room in zip((-1, 1), rooms, strict=True):
                reach[track.lane, side] = max(reach[track.lane, side], room)
            (first, start), (last, end) = self.cells[track.left], self.cells[track.right]
            turn[first] = max(turn[first], abs(track.lane - start))
            turn[last - 1] = max(turn[last - 1], abs(track.lane - end))

        self.columns: list[Point] = []  # where each starts and ends
        along = 0.0
        for column in range(max(length) + 1):
            self.columns.append((along, along + length[column]))
            along += length[column] + (min(64, 26 + 8 * turn[column]) if turn[column] else 16)
        self.lanes: dict[int, float] = {}
        across = 0.0
        for lane in sorted({lane for lane, _ in reach}):
            self.lanes[lane] = across + reach[lane, -1]
            across = self.lanes[lane] + reach[lane, 1] + 16
        self.size = self._turned(self.columns[-1][1], across - 16)

    def _centre(self, box: str) -> Point:
        column, lane = self.cells[box]
        return sum(self.columns[column]) / 2, self.lanes[lane]

    def _draw_box(self, box: str) -> None:
        along, across = self._centre(box)
        roles = (role for role in ("infected", "dead", "susceptible") if box in getattr(self.model, role))
        fill, stroke = _TINTS[next(roles, "other")]
        rectangle = self._rectangle((along, across), self.box)
        self.marks["boxes"].append(rectangle | {"fill": fill, "stroke": stroke})
        self._write(self.names[box], (along, across))
        for side in (-1, 1):
            label = self._outer_label(box, side)
            if label.lines:
                edge = across + side * self.box[1] / 2
                self._arrow([(along, edge), (along, edge + side * _STUB)][::side])
                self._write(label, (along, edge + side * (_STUB + 4 + self._turned(*label.size)[1] / 2)))

    def _port(self, name: str, box: str, side: int) -> Point:
        """Where a track meets a box. A straight one gets the middle; the others keep their lanes' order."""
        lane = self.cells[box][1]
        meeting = [t.lane for t in self.tracks.values() if box == (t.right if side < 0 else t.left)]
        own = self.tracks[name].lane
        sign = (own > lane) - (own < lane)
        beside = sorted((other for other in meeting if (other - lane) * sign > 0), reverse=sign < 0)
        step = min(13, (self.box[1] / 2 - 5) / max(1, len(beside)))
        along, across = self._centre(box)
        return along + side * self.box[0] / 2, across + (sign * step * (beside.index(own) + 1) if sign else 0)

    def _draw_track(self, name: str, track: Track) -> None:
        first, last = self.cells[track.left][0], self.cells[track.right][0]
        start, end = self._port(name, track.left, 1), self._port(name, track.right, -1)
        lane = self.lanes[track.lane]
        tail, nose = (_HEAD, 0) if track.backward else (0, _HEAD)
        points = [
            start,
            *_bend((self.columns[first][1] + tail, start[1]), (self.columns[first + 1][0], lane)),
            *_bend((self.columns[last - 1][1], lane), (self.columns[last][0] - nose, end[1])),
            end,
        ]
        self._arrow(points[::-1] if track.backward else points)
        label = self._flow_label([name])
        along = sum(self.columns[self._label_column(track)]) / 2
        if self.downward:
            self.marks["plates"].append(self._rectangle((along, lane), self._turned(*label.size)))
        self._write(label, (along, lane if self.downward else lane - 3 - label.size[1] / 2))

    def _arrow(self, points: Sequence[Point]) -> None:
        *shaft, (x, y) = (self._turned(*point) for point in points)
        x0, y0 = next(point for point in reversed(shaft) if point != (x, y))
        dx, dy = (x > x0) - (x < x0), (y > y0) - (y < y0)  # the last stretch is level or upright
        shaft.append((x - dx * _HEAD / 2, y - dy * _HEAD / 2))
        columns = {axis: [round(point[index], 1) for point in shaft] for index, axis in enumerate("xy")}
        self.marks["arrows"].append({"key": len(self.marks["arrows"]), **columns})
        angle = 180 if dx < 0 else 90 * dy % 360
        self.marks["heads"].append({"x": round(x, 1), "y": round(y, 1), "angle": angle})

    def _rectangle(self, centre: Point, size: Point) -> Spec:
        (x, y), (width, height) = self._turned(*centre), self._turned(*size)
        edges = {"x": x - width / 2, "x2": x + width / 2, "y": y - height / 2, "y2": y + height / 2}
        return {key: round(value, 1) for key, value in edges.items()}

    def _write(self, label: _Label, centre: Point) -> None:
        x, y = self._turned(*centre)
        for index, line in enumerate(label.lines):
            self.marks["texts"].append(
                {
                    "x": round(x, 1),
                    "y": round(y + _LINE * (index - (len(label.lines) - 1) / 2), 1),
                    "text": line,
                    "fontSize": label.font_size,
                    "fontWeight": "bold" if label.bold_first and not index else "normal",
                    "tooltip": label.tooltip,
                }
            )


def _bend(start: Point, end: Point) -> list[Point]:
    """A cubic Bézier curve that leaves and arrives along the direction of the diagram."""
    if start[1] == end[1]:
        return [start, end]
    steps = [step / 16 for step in range(17)]
    return [
        (
            start[0] + (end[0] - start[0]) * (2.1 * t * (1 - t) ** 2 + 0.9 * t**2 * (1 - t) + t**3),
            start[1] + (end[1] - start[1]) * t**2 * (3 - 2 * t),
        )
        for t in steps[:-1]
    ] + [end]
