"""Regions that begin to report, or fall silent, and so put a step into the sum that is no trend.

The file cannot tell such a step from cases that truly begin or end. So the whole is also estimated without
those regions, and its intervals are extended to cover both readings.
"""

from dataclasses import dataclass, replace

import numpy as np

from epiwerk.core.arrays import Floats, Indices
from epiwerk.core.stats import rt
from epiwerk.core.stats.windows import WEEK
from epiwerk.situation.lateness import Lateness
from epiwerk.situation.panel import RegionSeries
from epiwerk.situation.trends import Estimator

_LEAST_SHARE = 0.05  # of the whole's week
_FEWEST = 20  # in a week: a smaller step may be chance
_FIRST_CASES = 5  # regions that start with fewer, on average, are listed from their first case on
_MEMORY = 8  # weeks or months in which a silent region must not have paused for as long
_MOST_STEPS = 12
_NOTICEABLE_RT = 0.05


@dataclass(frozen=True, eq=False)
class Step:
    period: int
    rows: Indices  # the largest first
    joins: bool  # or else they have written zero ever since


@dataclass(frozen=True, eq=False)
class Reporters:
    """The steps that bear on the latest figures, and what the other regions give. NaN if they cannot tell."""

    steps: tuple[Step, ...] = ()
    growth_rate: float = np.nan
    rt: float = np.nan
    moves_change: bool = False  # the last week and the one before are not of the same regions


def allow_for_reporters(
    panel: RegionSeries, lateness: Lateness, estimator: Estimator, columns: dict[str, Floats], end: int
) -> Reporters:
    """Widens the whole's intervals in `columns`. `end` is the period of its latest trend."""
    whole = panel.overall
    if whole is None or panel.is_rate or panel.is_sampled or panel.is_part.sum() < 2:
        return Reporters()
    # Counts by onset, and those that are nowcast, are expected to end low.
    fills_up = lateness.pending or panel.read.dating.kind in ("onset", "exposure")
    steps = _joining(panel) + ([] if fills_up else _silent(panel))
    steps = sorted((step for step in steps if _moves_whole(panel, step)), key=lambda step: step.period)
    reach, delay = estimator.reach(panel) - 1, estimator.transmission.report_delay
    behind = rt.periods_behind(delay.weights, panel.step) if delay else 0
    found = Reporters()
    for step in steps[-_MOST_STEPS:]:
        near = tuple(each for each in steps if step.period - reach < each.period <= step.period)
        rows = np.unique(np.concatenate([each.rows for each in near]))
        rest = panel.values[whole] - np.nansum(panel.values[rows], 0)
        others = estimator.trends(replace(panel, values=rest[None]), {}).columns
        _cover(columns, whole, others, "growth_rate", slice(step.period, step.period + estimator.window - 1))
        if "rt" in others and not estimator.transmission.plain:
            _cover(
                columns,
                whole,
                others,
                "rt",
                slice(max(0, step.period - behind), step.period + reach - behind),
            )
        if step.period > end:  # among the periods that were left out as incomplete
            found = replace(found, steps=(*found.steps, step))
        elif (age := end - step.period) < reach:
            other_rt, moves_rt = np.nan, False
            if estimator.tells_rt and "rt" in others and end >= behind:
                other_rt = float(others["rt"][0, end - behind])
                moves_rt = abs(other_rt - columns["rt"][whole, end - behind]) > _NOTICEABLE_RT
            if age < estimator.window - 1 or moves_rt:
                growth = float(others["growth_rate"][0, end])
                found = Reporters(near, growth, other_rt, age < 2 * _cycle(panel) - 1)
    return found


def _cover(columns: dict[str, Floats], row: int, others: dict[str, Floats], name: str, span: slice) -> None:
    for limit, outer in ((f"{name}_low", np.minimum), (f"{name}_high", np.maximum)):
        if limit in others:
            ours, theirs = columns[limit][row, span], others[limit][0, span]
            columns[limit][row, span] = outer(ours, np.where(np.isnan(theirs), ours, theirs))


def _joining(panel: RegionSeries) -> list[Step]:
    known, cycle = ~np.isnan(panel.values), _cycle(panel)
    first = np.where(panel.is_part, known.argmax(-1), 0)
    steps = []
    for period in np.unique(first[first > first[panel.is_part & known.any(-1)].min(initial=len(panel.days))]):
        rows = np.flatnonzero(first == period)
        opening = panel.values[rows, period]
        if opening.mean() >= _FIRST_CASES or not opening.all():
            sizes = np.nansum(panel.values[rows, period : period + cycle], -1)
            steps.append(Step(int(period), rows[np.argsort(-sizes, kind="stable")], joins=True))
    return steps


def _silent(panel: RegionSeries) -> list[Step]:
    """Zeros to the end of the file, where the same weekdays had many cases in both weeks before."""
    cycle, length = _cycle(panel), len(panel.days)
    by_start: dict[int, list[tuple[float, int]]] = {}
    for row in np.flatnonzero(panel.is_part & (panel.values[:, -1] == 0)):
        zero = panel.values[row] == 0
        if (start := length - int(zero[::-1].argmin())) < 2 * cycle or start == length:
            continue
        weeks = panel.values[row, start - 2 * cycle : start].reshape(2, cycle)
        usual = float(weeks[:, : length - start].sum(-1).min())
        pauses = np.diff(np.flatnonzero(np.append(True, ~zero[max(0, start - _MEMORY * cycle) : start]))) - 1
        if usual >= _FEWEST and length - start > pauses.max():
            by_start.setdefault(start, []).append((-usual, int(row)))
    return [
        Step(start, np.array([row for _, row in sorted(rows)]), joins=False)
        for start, rows in by_start.items()
    ]


def _moves_whole(panel: RegionSeries, step: Step) -> bool:
    """Whether the step is large, others go on reporting, and a total of the file's own takes it too."""
    cycle = _cycle(panel)
    after = np.arange(step.period, min(step.period + cycle, len(panel.days)))
    before = (after - cycle).clip(0)
    having, lacking = (after, before) if step.joins else (before, after)
    size = np.nansum(panel.values[step.rows][:, having])
    whole, parts = panel.values[panel.overall], np.nansum(panel.values[:, lacking][panel.is_part])
    week = np.nansum(whole[max(0, having[-1] + 1 - cycle) : having[-1] + 1])
    return bool(
        size >= max(_FEWEST, _LEAST_SHARE * week) and parts > 0 and whole[lacking].sum() < parts + size / 2
    )


def _cycle(panel: RegionSeries) -> int:
    return WEEK if panel.period == "day" else 1
