"""One column as the members see it: on the log scale, with reporting glitches set aside.

Arrays are regions x weeks, and a week's entry never depends on a later week unless that is said. So one
pass gives a member's forecasts from every past origin, and with them its past errors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats
from epiwerk.core.stats.windows import last_known, shifted

_QUARTER = 13  # weeks over which a series' usual level and scatter are estimated
_GLITCH = 3.0  # in units of that scatter
_LEAST_SCATTER = 0.1
_FIRST_ROUGHNESS, _MOST_ROUGHNESS = 0.2, 1.5
_YOUNG, _LEAST_REGIONS = 5, 5
_NEVER_ZERO = 30  # chance does not lead from so many cases to none


@dataclass(frozen=True)
class LogSeries:
    """All levels are log(1 + count)."""

    reported: Floats  # NaN where missing or negative
    level: Floats  # the same, filled forward, with a sudden jump shrunk as a possible glitch
    settled: Floats  # with one-week spikes smoothed out, which takes the following week to tell
    roughness: Floats  # the recent mean size of changes in growth
    outcome: Floats  # regions x weeks x horizons: what was reported so many weeks later
    population: Floats | None

    @property
    def horizons(self) -> int:
        return int(self.outcome.shape[-1])

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        return np.asarray(~np.isnan(self.reported))

    @property
    def doubted(self) -> NDArray[np.bool_]:
        """The regions whose last week is notably taken for a glitch."""
        return np.asarray(np.abs(self.reported - self.level)[:, -1] > np.log(1.25))

    @cached_property
    def importance(self) -> Floats:
        """How much an origin's errors count: large counts are less noisy, and weigh more in scores."""
        return np.where(self.known, np.exp(0.7 * self.level), 0.0)

    @cached_property
    def trust(self) -> Floats:
        """The share of a week's growth that is taken for signal: less with small or rough counts."""
        return np.asarray(1 / (1 + 30 * np.exp(-self.level) + (self.roughness / 0.5) ** 2))

    def before(self, weeks: int) -> Floats:
        """The level so many weeks earlier, as it could be estimated in each week."""
        return earlier(self.settled, weeks) if weeks else self.level

    def growth(self, weeks: int = 0) -> Floats:
        """The log growth into the week that lies so many weeks back."""
        return self.before(weeks) - self.before(weeks + 1)


def log_series(counts: Floats, horizons: int, population: Floats | None) -> LogSeries:
    reported = np.log1p(np.where(np.isfinite(counts) & (counts >= 0), counts, np.nan))
    usable = ~np.isnan(reported) & ~_unreported(reported)
    seen = np.cumsum(usable, axis=1)
    logs = _filled(np.where(usable, reported, np.nan))
    previous, following = earlier(logs, 1), np.concatenate([logs[:, 1:], logs[:, -1:]], axis=1)
    curvature = np.where(usable & (seen > 2), np.abs(logs - 2 * previous + earlier(logs, 2)), np.nan)
    scatter = np.sqrt(_recent_median(curvature) ** 2 + _LEAST_SCATTER**2 + 2 * np.exp(-previous))
    tolerance = _GLITCH * earlier(scatter, 1)

    beyond = np.maximum(logs - np.maximum(previous, following), np.minimum(previous, following) - logs)
    settled = np.where(beyond > tolerance / 2, (previous + following) / 2, logs)

    # The further the latest value lies beyond the tolerance, the less of its jump is believed.
    expected = earlier(settled, 1) + np.clip(earlier(settled, 1) - earlier(settled, 2), -1, 1) / 2
    # A young series has no scatter of its own yet. It is held against the other regions, or else believed.
    young, growing = seen < _YOUNG, usable & (seen > 1)
    common = median(np.where(growing, logs - previous, np.nan), axis=0)
    compared = young & growing & (growing.sum(axis=0) >= _LEAST_REGIONS)
    expected = np.where(compared, earlier(settled, 1) + common, np.where(young, logs, expected))
    tolerance = np.where(young, _GLITCH * np.sqrt(_FIRST_ROUGHNESS**2 + 2 * np.exp(-previous)), tolerance)
    jump = logs - expected
    # A glitch comes alone. A leap that follows a rise, or that most regions share, is more likely a surge.
    pace = np.clip(earlier(settled, 1) - earlier(settled, 2), 0, 1)
    shared = median(np.where(usable, jump, np.nan), axis=0).clip(0) * (usable.sum(axis=0) >= _LEAST_REGIONS)
    tolerance = tolerance + (jump > 0) * (pace + 2 * shared)
    belief = (tolerance / np.maximum(np.abs(jump), tolerance)) ** 2
    shrunk = np.where(usable, expected + belief * jump, logs)
    # A return towards the usual level is always believed.
    usual = np.where(compared, expected, _recent_median(logs))
    level = np.clip(usual, np.minimum(shrunk, logs), np.maximum(shrunk, logs)).clip(0)

    curvature = np.where(compared & (seen == 2), np.abs(jump), curvature)
    scatter = np.where(compared & (seen == 2), np.inf, scatter)
    capped = np.nan_to_num(np.minimum(curvature, np.minimum(2 * _GLITCH * scatter, _MOST_ROUGHNESS)))
    weight = fading_sum(np.isfinite(curvature).astype(float), 0.85)
    roughness = (fading_sum(capped, 0.85) + _FIRST_ROUGHNESS / 4) / (weight + 1 / 4)
    outcome = np.stack([shifted(reported, -week) for week in range(1, horizons + 1)], axis=-1)
    return LogSeries(reported, level, settled, roughness, outcome, population)


def fading_sum(values: Floats, memory: float) -> Floats:
    """The exponentially weighted running sum along the second axis, with the factor `memory` a week."""
    sums = values.copy()
    for week in range(1, values.shape[1]):
        sums[:, week] += memory * sums[:, week - 1]
    return sums


def smoothed(values: Floats, memory: float) -> Floats:
    """The exponentially weighted moving average that goes with `fading_sum`."""
    return np.asarray(fading_sum(values, memory) / np.cumsum(memory ** np.arange(values.shape[1])))


def median(values: Floats, axis: int) -> Floats:
    """The median of what is not NaN, and 0 where that is nothing."""
    ordered = np.sort(values, axis=axis)
    count = (~np.isnan(values)).sum(axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, axis) for at in (np.maximum(count - 1, 0) // 2, count // 2))
    return np.asarray(np.nan_to_num((low + high).squeeze(axis) / 2))


def earlier(values: Floats, weeks: int) -> Floats:
    """The values so many weeks before; the first stands in for those before it."""
    return values[:, np.maximum(np.arange(values.shape[1]) - weeks, 0)]


def _recent_median(values: Floats) -> Floats:
    padded = np.pad(values, ((0, 0), (_QUARTER - 1, 0)), constant_values=np.nan)
    return median(sliding_window_view(padded, _QUARTER, axis=1), axis=-1)


def _unreported(reported: Floats) -> NDArray[np.bool_]:
    """Zeros in the two weeks after a large count: more likely no report than no case."""
    last = last_known(np.where(reported > 0, reported, np.nan))
    large = np.take_along_axis(reported, np.maximum(last, 0), axis=1) >= np.log1p(_NEVER_ZERO)
    return np.asarray((reported == 0) & large & (np.arange(reported.shape[1]) - last <= 2))


def _filled(logs: Floats) -> Floats:
    """Gaps take the last value, the weeks before the first take the first, and no value at all is 0."""
    first = np.argmax(~np.isnan(logs), axis=1)[:, None]
    return np.nan_to_num(np.take_along_axis(logs, np.maximum(last_known(logs), first), axis=1))
