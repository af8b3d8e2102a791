"""Series as small embedded data: one record of rounded, thinned columns for each."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from epiwerk.charts import theme
from epiwerk.charts.parts import Moment, Series

MOST_POINTS = 1200  # in one series
_MOST_IN_CHART = 24_000
_FEWEST_POINTS = 200
_EPOCH = dt.datetime(1970, 1, 1)

Values = list[float | None]


@dataclass(frozen=True)
class Trace:
    """A series that is ready to embed. `columns` are x, y, low0, high0, low1, ...; dates are day numbers."""

    series: Series
    colour: str
    dash: list[int]
    columns: dict[str, Values]
    dated: bool

    def values(self, axis: str) -> list[float]:
        """All that is drawn along "x" or "y"."""
        chosen = (values for name, values in self.columns.items() if (name == "x") == (axis == "x"))
        return [value for values in chosen for value in values if value is not None]


def day_number(moment: Moment) -> float:
    """A moment as a number. Dates count from 1970 in UTC, so that they read the same in any time zone."""
    if isinstance(moment, dt.datetime):
        return (moment.replace(tzinfo=None) - _EPOCH) / dt.timedelta(days=1)
    return (moment - _EPOCH.date()).days if isinstance(moment, dt.date) else moment


def prepare(series: Sequence[Series], *, in_time: bool) -> list[Trace]:
    """Give each series its colour and its data. Series in time are sorted; others keep their order."""
    most = min(MOST_POINTS, max(_FEWEST_POINTS, _MOST_IN_CHART // max(1, len(series))))
    turn = count()
    traces = []
    for one in series:
        index = next(turn) if one.colour is None else one.colour
        colour, dash = (
            (theme.INK, theme.dash(0)) if index == "ink" else (theme.colour(index), theme.dash(index))
        )
        dated = one.frame.schema[one.x].is_temporal()
        columns = _columns(one, in_time=in_time, most=most)
        traces.append(Trace(one, colour, [4, 3] if one.style == "dashed" else dash, columns, dated))
    return traces


def _columns(series: Series, *, in_time: bool, most: int) -> dict[str, Values]:
    frame = series.frame.drop_nulls(series.x)
    if in_time:
        frame = frame.sort(series.x, maintain_order=True)
    sources = {"y": series.y}
    for level, (low, high) in enumerate(series.bands):
        sources |= {f"low{level}": low, f"high{level}": high}
    columns = {"x": [_finite(day_number(moment)) for moment in frame[series.x]]}
    columns |= {name: [_finite(value) for value in frame[source]] for name, source in sources.items()}
    kept = _thin([values for name, values in columns.items() if name != "x" or not in_time], most)
    return {
        name: [_rounded(values[row], 10 if name == "x" and in_time else 6) for row in kept]
        for name, values in columns.items()
    }


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _rounded(value: float | None, digits: int) -> float | None:
    if value is None:
        return None
    short = float(f"{value:.{digits}g}")
    return int(short) if short.is_integer() and abs(short) < 1e15 else short


def _thin(columns: list[Values], most: int) -> Sequence[int]:
    """The rows to keep: both ends, and in each stretch every column's lowest, highest and first gap."""
    rows = len(columns[0])
    if rows <= most:
        return range(rows)
    size = math.ceil(rows / (most // 3))
    kept = {0, rows - 1}
    for start in range(0, rows, size):
        for values in columns:
            stretch = values[start : start + size]
            known = [value for value in stretch if value is not None]
            wanted: Values = [min(known), max(known)] if known else []
            if len(known) < len(stretch):
                wanted.append(None)
            kept.update(start + stretch.index(value) for value in wanted)
    return sorted(kept)
