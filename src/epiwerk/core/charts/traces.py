"""Series, and their data as a chart embeds them: rounded and downsampled."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, Literal

from epiwerk.core.charts import theme
from epiwerk.core.charts.axes import TINY

if TYPE_CHECKING:
    import polars as pl

    from epiwerk.core.arrays import Floats

Moment = dt.date | float  # a date, a datetime without a time zone, or the number of a day
MOST_POINTS = 1200  # in one series
_MOST_IN_CHART = 24_000
_FEWEST_POINTS = 200
_EPOCH = dt.datetime(1970, 1, 1)


@dataclass(frozen=True)
class Series:
    """Column `y` of a frame against column `x`. A null, NaN or infinite value leaves a gap.

    `bands` holds pairs of columns (low, high), the widest first. `colour` is a number in the palette,
    "ink" for data and limits, or one of `theme.ROLES`; by default series take the palette in turn.
    A `faint` line is thin and pale.
    """

    name: str
    frame: pl.DataFrame
    x: str
    y: str
    bands: Sequence[tuple[str, str]] = ()
    style: Literal["line", "dashed", "faint", "points"] = "line"
    colour: int | str | None = None
    in_legend: bool = True


@dataclass(frozen=True, eq=False)
class Trace:
    """A series that is ready to embed. `columns` are x, y, low0, high0, low1, ...; dates are day numbers."""

    series: Series
    colour: str
    dash: list[int]
    columns: dict[str, Floats]
    dated: bool

    @cached_property
    def _known(self) -> tuple[Floats, Floats]:
        import numpy as np

        known = ~np.isnan(self.columns["y"] + self.columns["x"])
        return self.columns["x"][known], self.columns["y"][known]

    @property
    def has_values(self) -> bool:
        return bool(self._known[0].size)

    @cached_property
    def runs_forward(self) -> bool:
        """Whether it goes from left to right, as a loop in a phase plane does not."""
        x = self._known[0]
        return x.size > 1 and bool((x[1:] >= x[:-1]).all())

    @cached_property
    def peak(self) -> tuple[float, float]:
        x, y = self._known
        return float(x[y.argmax()]), float(y.max())

    @property
    def end(self) -> tuple[float, float]:
        x, y = self._known
        return float(x[-1]), float(y[-1])

    def extremes(self, axis: str) -> list[float]:
        """Of all that is drawn along "x" or "y", the lowest and the highest, and the lowest above zero."""
        import numpy as np

        values = np.concatenate([v for name, v in self.columns.items() if (name == "x") == (axis == "x")])
        known, positive = values[~np.isnan(values)], values[values > TINY]
        return [float(end) for some in (known, positive) if some.size for end in (some.min(), some.max())]

    def record(self) -> dict[str, list[float | None]]:
        """The columns as short JSON: whole numbers have no decimals, and a gap is null."""
        return {name: _listed(values) for name, values in self.columns.items()}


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
        if isinstance(index, str):
            colour, dash = theme.INK if index == "ink" else index, []
        else:
            colour, dash = theme.colour(index), theme.dash(index)
        dated = one.frame[one.x].dtype.is_temporal()
        columns = _columns(one, in_time=in_time, most=most)
        traces.append(Trace(one, colour, [4, 3] if one.style == "dashed" else dash, columns, dated))
    return traces


def _columns(series: Series, *, in_time: bool, most: int) -> dict[str, Floats]:
    frame = series.frame
    if frame[series.x].has_nulls():
        frame = frame.drop_nulls(series.x)
    if in_time and not frame[series.x].is_sorted():
        frame = frame.sort(series.x, maintain_order=True)
    sources = {"x": series.x, "y": series.y}
    for level, (low, high) in enumerate(series.bands):
        sources |= {f"low{level}": low, f"high{level}": high}
    columns = {name: _numbers(frame[each]) for name, each in sources.items()}
    if len(frame) > most:
        kept = _downsample([values for name, values in columns.items() if name != "x" or not in_time], most)
        columns = {name: values[kept] for name, values in columns.items()}
    return {name: _rounded(v, 10 if name == "x" and in_time else 6) for name, v in columns.items()}


def _numbers(column: pl.Series) -> Floats:
    """Dates as day numbers, and NaN for all that cannot be drawn."""
    import numpy as np
    import polars as pl

    if column.dtype == pl.Datetime:
        return np.array([day_number(moment) for moment in column], dtype=float)
    direct = column.dtype == pl.Date or column.dtype.is_float()  # NumPy also counts days from 1970
    values = (column if direct else column.cast(float)).to_numpy().astype(float)
    return np.where(np.isfinite(values), values, np.nan)


def _rounded(values: Floats, digits: int) -> Floats:
    """To significant digits. Powers of ten up to 1e22 are exact, so the results print as short decimals."""
    import numpy as np

    if ((values == np.floor(values)) & (np.abs(values) < 10.0**digits)).all():  # as days are
        return values
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.where(np.abs(values) > 0, np.abs(values), 1)))
        scale = 10.0 ** np.abs(places)
        short = np.where(places < 0, np.round(values / scale) * scale, np.round(values * scale) / scale)
    far = np.abs(places) > 22
    short[far] = [float(f"{value:.{digits}g}") for value in values[far].tolist()]
    return np.asarray(short)


def _listed(values: Floats) -> list[float | None]:
    import numpy as np

    whole = (values == np.floor(values)) & (np.abs(values) < 1e15)
    if whole.all():
        return list(values.astype(np.int64).tolist())
    listed = values.astype(object)
    listed[whole], listed[np.isnan(values)] = values[whole].astype(np.int64), None
    return list(listed.tolist())


def _downsample(columns: list[Floats], most: int) -> list[int]:
    """Min-max downsampling: the rows of both ends, and of each bucket's minimum, maximum and first gap."""
    import numpy as np

    rows = len(columns[0])
    size = math.ceil(rows / (most // 3))
    starts = np.arange(0, rows, size)
    kept = {0, rows - 1}
    for values in columns:
        buckets = np.pad(values, (0, -rows % size), mode="edge").reshape(-1, size)
        gaps = np.isnan(buckets)
        kept.update((starts + np.where(gaps, np.inf, buckets).argmin(axis=1)).tolist())
        kept.update((starts + np.where(gaps, -np.inf, buckets).argmax(axis=1)).tolist())
        kept.update((starts + gaps.argmax(axis=1))[gaps.any(axis=1)].tolist())
    return sorted(kept)
