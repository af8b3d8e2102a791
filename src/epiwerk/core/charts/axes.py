"""Scales, ticks and labels of the two axes."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from epiwerk.core.charts.theme import HEIGHT, Spec
from epiwerk.core.text.messages import message, translated

LOG_SWITCH = "log_scale"  # the name of the checkbox's parameter
DAY_MS = 86_400_000
TINY = 1e-200  # an axis takes anything smaller for zero
_MOST_DECADES = 7
_DATE = message("chart.date_pattern", "%-d %b %Y")  # as strftime reads it
VALUE = message("chart.value", "Value")


def number_format(share: bool) -> str:
    """The d3 format of tick labels."""
    return ".6~%" if share else ",.12~g"


def linear_ticks(low: float, high: float) -> list[float]:
    """About six round values that enclose a range."""
    if high - low <= 1e-9 * max(abs(low), abs(high), TINY):
        pad = abs(high) / 10 if abs(high) > TINY else 1.0
        low, high = (low - pad if pad < abs(low) else 0.0), high + pad
    rough = (high - low) / 7
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * (1 - 1e-9))
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [float(f"{tick * step:.12g}") for tick in range(first, last + 1)]


def log_ticks(values: Sequence[float], floor: float) -> list[float]:
    """Powers of ten around the positive values, down to `floor` at most; none if nothing is positive."""
    positive = [value for value in values if value > TINY]
    if not positive:
        return []
    top = math.ceil(math.log10(max(positive)))
    lowest = max(min(positive), floor if floor < max(positive) / 10 else 0)
    bottom = min(top - 1, max(math.floor(math.log10(lowest)), top - _MOST_DECADES - (2 if floor else 0)))
    return [float(f"1e{power}") for power in range(bottom, top + 1)]


@dataclass(frozen=True)
class YAxis:
    """The vertical axis. With `log` ticks, a checkbox switches between the two scales."""

    title: str
    share: bool
    linear: list[float]
    log: list[float]

    def pixels(self, value: float, *, log: bool) -> float:
        """How far above the foot of the chart a value is drawn."""
        if log and self.log:
            ratio = max(value, self.log[0]) / self.log[0]
            return HEIGHT * math.log(ratio) / math.log(self.log[-1] / self.log[0])
        return HEIGHT * (value - self.linear[0]) / (self.linear[-1] - self.linear[0])

    def encoding(self, field: str) -> Spec:
        def either(log: object, linear: object) -> Spec:
            return {"expr": f"{LOG_SWITCH} ? {log} : {linear}"}

        ends = [self.linear[0], self.linear[-1]]
        scale: Spec = {"domain": ends, "nice": False, "zero": False}
        axis: Spec = {
            "title": self.title,
            "values": self.linear,
            "labelExpr": f"format(datum.value, '{number_format(self.share)}')",
        }
        if self.log:
            # A scale cannot change its type. Symlog is linear far below its constant and logarithmic far
            # above it, so moving the constant does the same; and zero lands off the chart, not at -inf.
            scale |= {
                "type": "symlog",
                "constant": either(self.log[0] * 1e-4, (ends[1] - ends[0]) * 1e6),
                "domain": [either(self.log[0], ends[0]), either(self.log[-1], ends[1])],
            }
            axis |= {"values": either(self.log, self.linear), "tickCount": 20}
        return {"field": field, "type": "quantitative", "scale": scale, "axis": axis}


@dataclass(frozen=True)
class XAxis:
    """The horizontal axis, from `low` to `high`. If `dated`, these are day numbers."""

    title: str
    low: float
    high: float
    dated: bool = False
    share: bool = False
    whole: bool = False  # no ticks between whole numbers
    ordinal: bool = False  # years and other numbered periods take no thousands separator

    @property
    def unit(self) -> int:
        """What a position is multiplied by to give the scale's own unit."""
        return DAY_MS if self.dated else 1

    def text(self, position: str) -> str:
        """The expression that writes out a position, given in the scale's unit."""
        if self.dated:
            return f"utcFormat({position}, {literal(_DATE)})"
        return f"format({position}, '~f')" if self.ordinal else value_text(position, self.share)

    def encoding(self, field: str) -> Spec:
        span = self.high - self.low
        most = min(10, max(1, math.floor(span))) if self.whole else 10
        axis: Spec = {
            "title": self.title or None,
            "tickCount": {"expr": f"min({most}, ceil(width / 90))"},
            "labelOverlap": True,
            "labelSeparation": 8,
        }
        scale: Spec = {"domain": {"expr": str([self.low * self.unit, self.high * self.unit])}, "nice": False}
        if not self.dated:
            axis["format"] = "~f" if self.ordinal else number_format(self.share)
            return {"field": field, "type": "quantitative", "scale": scale | {"zero": False}, "axis": axis}
        pattern = "%Y" if span > 2500 else "%b %Y" if span > 200 else _DATE
        axis["labelExpr"] = f"utcFormat(datum.value, {literal(pattern)})"
        return {"field": field, "type": "temporal", "scale": scale | {"type": "utc"}, "axis": axis}


def value_text(value: str, share: bool) -> str:
    """The expression that writes out a value in a tooltip."""
    if share:
        return f"format({value}, '.3~p')"
    return f"format({value}, abs({value}) >= 1000 ? ',.0f' : '.4~g')"


def literal(text: str) -> str:
    """Our own words in an expression."""
    return json.dumps(translated(text), ensure_ascii=False)


def tooltip(title: str, lines: Mapping[str, str]) -> str:
    """The expression for a tooltip, from those for its title and for the value beside each label."""
    return "{" + ", ".join([f"title: {title}", *(f"{literal(k)}: {v}" for k, v in lines.items())]) + "}"


def range_text(low: str, high: str, share: bool) -> str:
    """The expression for an interval in brackets, to follow a value."""
    template = translated(message("chart.interval", "({low} to {high})", low="\0low\0", high="\0high\0"))
    ends = {"low": value_text(low, share), "high": value_text(high, share)}
    return " + ".join(ends.get(part) or literal(part) for part in f" {template}".split("\0"))
