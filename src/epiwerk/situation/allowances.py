"""Doubts that widen the intervals of growth and Rt beyond the noise: holidays, and a nowcast's error."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.stats.intervals import Z_95
from epiwerk.core.stats.windows import WEEK, ratio, trailing_sum
from epiwerk.situation.nowcasting.pooled import Pending
from epiwerk.situation.nowcasting.regional import SHARE_PRIOR
from epiwerk.situation.panel import RegionSeries

Estimates = Callable[[RegionSeries], dict[str, Floats]]  # the growth rate, and ln Rt if there is one
_PATHS = 200
_NUDGE = 0.1  # of the reports still to come, to see how far an estimate leans on them
_MOST_LEANING = 4.0  # times that of the whole


def stretch(panel: RegionSeries, values: Floats, periods: slice) -> RegionSeries:
    """Other values in the panel's place, for some of its periods."""
    return replace(panel, values=values[:, periods], days=panel.days[periods])


def holiday_shifts(
    panel: RegionSeries, filled: Floats, spans: list[slice], reach: int, estimate: Estimates
) -> dict[str, Floats]:
    """How far each estimate would move if the holidays' dips were `filled`, up to `reach` periods on."""
    shifts: dict[str, Floats] = {}
    for span in spans:
        if not (rows := np.flatnonzero((filled[:, span] > panel.values[:, span]).any(-1))).size:
            continue
        around = slice(max(0, span.start - reach), span.stop + reach)
        seen, raised = (estimate(stretch(panel, values[rows], around)) for values in (panel.values, filled))
        for name in seen:
            shift = np.nan_to_num(raised[name] - seen[name])[:, span.start - around.start :]
            shifts.setdefault(name, np.zeros(filled.shape))[rows, span.start : around.stop] = shift
    return shifts


def nowcast_margins(
    panel: RegionSeries, pending: Pending, reach: int, estimate: Estimates
) -> dict[str, Floats]:
    """Rows x periods: the 95% margin that the nowcast adds to each estimate. `panel` is as reported.

    That of the whole comes from its draws. A region has more or less of it, as its estimate leans on the
    nowcast, and also the chance in the counts from which its own missing reports were scaled up.
    """
    paths = np.tile(panel.values[panel.overall], (_PATHS, 1))
    paths[:, pending.first_open :] += pending.draws[:_PATHS]
    start = max(0, pending.first_open - reach)
    corrected, week = pending.added_to(panel.values), WEEK if panel.period == "day" else 1
    to_come = corrected - panel.values
    drawn, usual, more = (
        estimate(stretch(panel, values, slice(start, None)))
        for values in (paths, corrected, corrected + _NUDGE * to_come)
    )
    chance = sum(
        1 / (np.nan_to_num(trailing_sum(each[:, start:], week)).clip(0) + prior)
        for each, prior in ((panel.values, SHARE_PRIOR), (to_come, 1.0))
    )
    margins = {}
    for name, values in drawn.items():
        whole = np.ma.masked_invalid(values).std(0).filled(0)
        leaning = np.abs(np.nan_to_num(more[name] - usual[name])) / _NUDGE
        relative = np.nan_to_num(ratio(leaning, leaning[panel.overall]), nan=1).clip(max=_MOST_LEANING)
        own = leaning * np.sqrt(chance)
        own[panel.overall] = 0
        margins[name] = np.pad(Z_95 * np.hypot(relative * whole, own), ((0, 0), (start, 0)))
    return margins


def widened(
    found: dict[str, Floats], shifts: dict[str, Floats], margins: dict[str, Floats]
) -> dict[str, Floats]:
    """The limits again: a margin adds in quadrature, and a shift moves only the limit on its own side."""
    limits = {}
    for name in shifts.keys() | margins.keys():
        if f"{name}_low" not in found:
            continue
        ends = [found[name + end] for end in ("", "_low", "_high")]
        middle, low, high = np.log(np.maximum(ends, 1e-300)) if name == "rt" else ends
        shift, margin = shifts.get(name, np.zeros(1)), margins.get(name, np.zeros(1))
        low = middle - np.hypot(middle - low, margin) + np.minimum(shift, 0)
        high = middle + np.hypot(high - middle, margin) + np.maximum(shift, 0)
        for end, values in (("_low", low), ("_high", high)):
            moved = np.exp(values) if name == "rt" else values
            limits[name + end] = np.where((shift != 0) | (margin > 0), moved, found[name + end])
    return limits
