"""Names beside the lines that they belong to, so that the eye need not travel to a legend and back.

A line that reaches the right edge is named in the margin there. Waves that all end at zero cannot be told
apart at that edge, so they are named inside the plot, as near to their peaks as there is room. All that
depends on the curves is data, not structure: the page can then move the labels without drawing anew.
"""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from epiwerk.core.charts import theme
from epiwerk.core.charts.annotations import NARROW_PAGE, Reference
from epiwerk.core.charts.axes import LOG_SWITCH, XAxis, YAxis
from epiwerk.core.charts.theme import HEIGHT, LEAST_HEIGHT, Spec
from epiwerk.core.charts.traces import Trace
from epiwerk.core.text.messages import translated

if TYPE_CHECKING:
    from epiwerk.core.arrays import Floats

STEADY_MARGIN = "steady_margin"  # the parameter that a page sets where the curves move
_MOST_NAMED, _MOST_INSIDE = 10, 5  # among more lines, a name inside the plot could be that of any
_SIZE, _LINE, _GAP = 12, 14, 12  # of the type, of its lines, and between the plot and the margin's text
_LETTERS, _WIDEST = 20, 150  # of a line in the margin
_WIDTH = 480  # labels inside are laid out for the narrowest plot that shows them
_COLUMNS = 120  # into which the plot is cut to look for room
_MERGED = 0.03  # lines that end within this share of the axis look like one

Box = tuple[int, int, float, float]  # first and last column, foot and top as shares of the axis


@dataclass(frozen=True)
class Naming:
    """The layer of all names and reference labels, and the traces that are left to the legend."""

    layer: Spec | None
    unnamed: list[Trace]


def named(traces: Sequence[Trace], references: Sequence[Reference], x: XAxis, y: YAxis) -> Naming:
    listed = [trace for trace in traces if trace.series.in_legend]
    lines = [trace for trace in listed if trace.series.style in ("line", "dashed") and trace.runs_forward]
    if len(listed) < 2 or len(lines) > _MOST_NAMED or sum(len(_wrapped(t.series.name)) for t in lines) > 13:
        lines = []
    at_edge = [trace for trace in lines if trace.end[0] >= x.high - 0.04 * (x.high - x.low)]
    ends = [_share(trace.end[1], y, log=False) for trace in at_edge]
    apart = [
        t for t, own in zip(at_edge, ends, strict=True) if sum(abs(own - e) < _MERGED for e in ends) == 1
    ]
    wanted = [trace for trace in lines if trace not in (apart if len(lines) <= _MOST_INSIDE else at_edge)]
    inside = _inside(wanted, traces, references, x, y)
    rows = [
        _row(trace, trace in at_edge, inside.get(trace))
        for trace in lines
        if trace in at_edge or trace in inside
    ]
    rows += _reference_rows(references, y)
    for scale in ("linear", "log") if y.log else ("linear",):
        _spread(rows, scale, y)
    margin = max(
        (theme.text_width(line, _SIZE) for t in at_edge for line in _wrapped(t.series.name)), default=0
    )
    unnamed = [trace for trace in listed if trace not in at_edge and trace not in inside]
    return Naming(_layer(rows, y, min(margin, _WIDEST)) if lines or references else None, unnamed)


def _wrapped(name: str) -> list[str]:
    return list(_lines(str(translated(name))))


@lru_cache(maxsize=1024)
def _lines(text: str) -> tuple[str, ...]:
    return tuple(textwrap.wrap(text, _LETTERS, max_lines=3, placeholder="…", break_long_words=False) or [""])


def _share(value: float, y: YAxis, *, log: bool) -> float:
    return y.pixels(value, log=log) / HEIGHT


def _row(trace: Trace, at_edge: bool, place: tuple[float, float, float] | None) -> Spec:
    """On the logarithmic scale waves end far apart, so there the margin names all lines that reach it."""
    name, colour = trace.series.name, theme.for_text(trace.colour)
    row: Spec = {"value": trace.end[1], "rank": trace.peak[1], "colour": colour, "line": True}
    margin = {"text": _wrapped(name), "margin": True}
    if place is None:
        return row | {"linear": margin, "log": dict(margin)}
    across, value, lift = place
    within = {"text": [translated(name)], "margin": False, "across": across, "value": value, "dy": -lift}
    return row | {"linear": within, "log": margin if at_edge else dict(within)}


def _reference_rows(references: Sequence[Reference], y: YAxis) -> list[Spec]:
    """Lines too close for a label each share one."""
    ordered = sorted(references, key=lambda reference: reference.value)
    rows: list[Spec] = [
        {"value": r.value, "rank": r.value, "colour": theme.GREY, "line": False} for r in ordered
    ]
    for scale in ("linear", "log"):
        heights = [y.pixels(reference.value, log=scale == "log") for reference in ordered]
        waiting = []
        for index, reference in enumerate(ordered):
            if not (scale == "log" and y.log and reference.value < y.log[0]):
                waiting.append(translated(reference.label))
            crowded = index + 1 < len(ordered) and heights[index + 1] - heights[index] < _LINE
            rows[index][scale] = {"text": [], "margin": False, "across": 1, "value": reference.value, "dy": 0}
            if waiting and not crowded:
                rows[index][scale], waiting = {"text": _wrapped(", ".join(waiting)), "margin": True}, []
    return rows


def _spread(rows: list[Spec], scale: str, y: YAxis) -> None:
    """Move the margin's labels apart by pooling adjacent violators: those that overlap become one block.

    A block hangs from a share of the axis, and its labels keep their distances in pixels, so they stay apart
    at any height from the least one up.
    """
    for row in rows:
        row[scale]["share"] = _share(row[scale].get("value", row["value"]), y, log=scale == "log")
    ordered = sorted(
        (r for r in rows if r[scale]["margin"]), key=lambda r: (round(r[scale]["share"], 2), r["rank"])
    )

    def extent(block: list[Spec]) -> tuple[float, float, float]:
        """The share that it hangs from, and its foot and height in pixels from there."""
        share = sum(label["share"] for label in block) / len(block)
        size = _LINE * sum(len(label["text"]) for label in block) + 2 * len(block)
        foot = min(-size / 2, (1 - share) * LEAST_HEIGHT + 8 - size)
        return share, max(foot, -share * LEAST_HEIGHT - 8), size

    blocks: list[list[Spec]] = []
    for row in ordered:
        blocks.append([row[scale]])
        while len(blocks) > 1:
            (low, foot, size), (high, next_foot, _) = extent(blocks[-2]), extent(blocks[-1])
            if low * LEAST_HEIGHT + foot + size <= high * LEAST_HEIGHT + next_foot:
                break
            blocks[-2:] = [blocks[-2] + blocks[-1]]
    for block in blocks:
        share, foot, _ = extent(block)
        for label in block:
            size = _LINE * len(label["text"]) + 2
            label |= {"hangs": round(share, 4), "dy": round(-foot - size / 2, 1)}
            foot += size


def _inside(
    wanted: Sequence[Trace], traces: Sequence[Trace], references: Sequence[Reference], x: XAxis, y: YAxis
) -> dict[Trace, tuple[float, float, float]]:
    """For each line that finds room: the middle of its label as a share of the width, a value, and a lift."""
    if not wanted:
        return {}
    import numpy as np
    from numpy.lib.stride_tricks import sliding_window_view

    grid, (foot, top) = np.linspace(x.low, x.high, _COLUMNS + 1), (y.linear[0], y.linear[-1])
    drawn = [trace for trace in traces if trace.series.style != "faint" and trace.runs_forward]
    heights = np.array([_on_grid(trace, grid) for trace in drawn] + [0 * grid + r.value for r in references])
    heights = (heights - foot) / (top - foot)
    size, places, taken = (_LINE + 2) / LEAST_HEIGHT, {}, list[Box]()
    for trace in sorted(wanted, key=lambda trace: -trace.peak[1]):
        span = int(theme.text_width(trace.series.name, _SIZE) / _WIDTH * _COLUMNS) + 5
        if span > _COLUMNS / 2:
            continue
        windows = sliding_window_view(heights, span, axis=1)  # lines x first columns x columns
        lows, highs = np.fmin.reduce(windows, axis=2), np.fmax.reduce(windows, axis=2)
        own, first = drawn.index(trace), np.arange(_COLUMNS + 2 - span)
        others = np.arange(len(heights)) != own
        below, above = lows[others], highs[others]
        peak = (trace.peak[0] - x.low) / (x.high - x.low) * _COLUMNS
        for base, lift in ((highs[own], 1), (lows[own] - size, -1)):
            clear = size * 0.7  # or the label would seem to be the other line's
            free = ~((below < base + size + clear) & (above > base - clear)).any(axis=0)
            free &= (base > 0) & (base + size < 1.06)
            for left, right, low, high in taken:
                free &= (first > right) | (first + span < left) | (base > high) | (base + size < low)
            if free.any():
                at = int(np.where(free, np.abs(first + span / 2 - peak), np.inf).argmin())
                taken.append((at, at + span, base[at], base[at] + size))
                value = foot + (top - foot) * float(base[at] if lift > 0 else base[at] + size)
                places[trace] = (round((at + (span - 1) / 2) / _COLUMNS, 4), value, lift * (_LINE / 2 + 2))
                break
    return places


def _on_grid(trace: Trace, grid: Floats) -> Floats:
    import numpy as np

    return np.asarray(np.interp(grid, trace.columns["x"], trace.columns["y"], left=np.nan, right=np.nan))


def _layer(rows: list[Spec], y: YAxis, margin: float) -> Spec:
    """On a narrow page the legend names the lines, and the labels of references move into the plot."""
    own = f"({LOG_SWITCH} ? datum.log : datum.linear)" if y.log else "datum.linear"
    level = f"height * (1 - {own}.share)"
    middle = f"({own}.margin ? height * (1 - {own}.hangs) : {level}) + {own}.dy"
    text = {
        "type": "text",
        "text": {"expr": f"{NARROW_PAGE} ? (datum.line ? '' : join({own}.text, ' ')) : {own}.text"},
        "x": {"expr": f"{NARROW_PAGE} ? width : {own}.margin ? width + {_GAP} : width * {own}.across"},
        "y": {
            "expr": f"{NARROW_PAGE} ? {level} - 8 : {middle} - {_LINE / 2} * max(0, length({own}.text) - 1)"
        },
        "align": {"expr": f"{NARROW_PAGE} ? 'right' : {own}.margin ? 'left' : 'center'"},
        "baseline": "middle",
        "lineHeight": _LINE,
        "limit": {"expr": f"{own}.margin && !{NARROW_PAGE} ? {_WIDEST} : 0"},
        "color": {"expr": "datum.colour"},
        "fontSize": {"expr": f"datum.line ? {_SIZE} : 11"},
    }
    leader = {
        "type": "rule",
        "x": {"expr": "width + 2"},
        "x2": {"expr": f"width + ({NARROW_PAGE} ? 2 : {_GAP - 3})"},
        "y": {"expr": level},
        "y2": {"expr": middle},
        "color": {"expr": "datum.colour"},
        "strokeWidth": 0.7,
        "opacity": {"expr": f"{own}.margin && !{NARROW_PAGE} && abs({middle} - {level}) > 3 ? 1 : 0"},
    }
    edge = f"width + ({STEADY_MARGIN} && !{NARROW_PAGE} ? {margin + _GAP if margin else 0:.0f} : 0)"
    spacer = {"type": "rule", "x": {"expr": edge}, "x2": {"expr": edge}, "y": 0, "y2": 1, "color": "white"}
    return {
        "data": {"values": rows},
        "layer": [{"mark": mark, "encoding": {}} for mark in (spacer, leader, text)],
    }
