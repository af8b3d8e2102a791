"""Sample paths through a forecast's quantiles, and the peak that they imply.

The weeks are tied by a Gaussian copula: the normal scores of the errors i and j weeks ahead (i <= j) have
the correlation (i / j) ** `_PERSISTENCE`. A random walk has the exponent 1/2; errors in the growth rate
make it smaller, and noise in the reports larger.
Each week's values are its evenly spaced quantiles, put in the order of the normal draws,
so that the margins are the forecast's own even with few paths. `benchmarks/paths.py` measures the constants.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from epiwerk.core.arrays import Floats
from epiwerk.core.stats.scores import HUB_LEVELS

SHOWN_PATHS = 100
_MANY_PATHS = 2000
_PERSISTENCE = 0.5
_SHARED = 0.35  # the correlation between the errors of two regions
_WAVE_WEEKS = 26
_NEW_WAVE = 2.0  # times its trough
_NEW_WAVE_AFTER_TAIL = 1.25
_LEVEL_WEEKS = 13  # so many without such a rise or fall are no wave
_TAIL_WEEKS = 8  # before the half year, in which a former wave's peak is looked for
_NEAR = 0.8  # the share of a coming peak's chance that "give or take" holds


@dataclass(frozen=True)
class Peak:
    """The highest week from the wave's start to the forecast's end. Weeks count from the data's last, 0."""

    since: int
    highest_week: int  # so far
    highest: float
    chances: Floats  # that it is the highest so far, and that it is each of the weeks ahead
    size: Floats  # at the levels 0.5, 0.025 and 0.975
    size_within: Floats  # the same, if it lies ahead but before the last week
    in_wave: bool  # if not, the highest week is a former wave's tail or mere noise, and no peak

    @property
    def outcomes(self) -> tuple[float, float, float]:
        """The chances that it is past, ahead but before the last week, and in that week or later."""
        return float(self.chances[0]), float(self.chances[1:-1].sum()), float(self.chances[-1])

    @property
    def week_within(self) -> tuple[int, int]:
        """The likeliest week, if it lies ahead but before the last, and by how many weeks it may be off."""
        within = self.chances[1:-1]
        best = int(within.argmax())
        held = np.bincount(np.abs(np.arange(len(within)) - best), within).cumsum()
        return best + 1, max(int(np.searchsorted(held, _NEAR * held[-1])), 1)


def at_levels(quantiles: Floats, levels: Floats) -> Floats:
    """The 23 quantiles on the last axis at other levels: linear in normal scores, with lognormal tails."""
    return _interpolated(quantiles, *_between(levels))


def _between(levels: Floats) -> tuple[NDArray[np.intp], Floats]:
    """For each level the hubs' next one, and how far it lies on the way there from the one before."""
    known, wanted = ndtri(HUB_LEVELS), ndtri(np.clip(levels, 1e-4, 1 - 1e-4))
    right = np.searchsorted(known, wanted).clip(1, len(known) - 1)
    return right, (wanted - known[right - 1]) / (known[right] - known[right - 1])


def _interpolated(quantiles: Floats, right: NDArray[np.intp], share: Floats) -> Floats:
    low, high, inner = quantiles.take(right - 1, axis=-1), quantiles.take(right, axis=-1), share.clip(0, 1)
    values, tail = low * (1 - inner) + high * inner, np.flatnonzero(share != inner)
    # The cap is for small counts, whose last two quantiles may be 0 and 1.
    step = np.clip(high[..., tail] / np.maximum(low[..., tail], 1e-300), 1, 1.5)
    values[..., tail] *= step ** (share - inner)[tail]
    return np.asarray(values)


def sample_paths(quantiles: Floats, count: int, ahead: NDArray[np.int64] | None = None) -> Floats:
    """From series x weeks x levels to series x weeks x paths. `ahead` numbers the weeks, if not from 1."""
    series, weeks = quantiles.shape[:2]
    ahead = np.arange(1, weeks + 1) if ahead is None else ahead
    normal = _normal_paths(series + 1, int(ahead.max()), count)[:, ahead - 1]
    # The draws go to the series by size, so that their names and their order do not matter.
    own = normal[1:][quantiles.sum(axis=(1, 2)).argsort(kind="stable").argsort()]
    ranks = (np.sqrt(_SHARED) * normal[0] + np.sqrt(1 - _SHARED) * own).argsort(axis=-1).argsort(axis=-1)
    return np.take_along_axis(at_levels(quantiles, (np.arange(count) + 0.5) / count), ranks, axis=-1)


def many_paths(quantiles: Floats) -> Floats:
    """Of one series, as weeks x paths: enough for chances, and with the same draws for every series."""
    return _interpolated(quantiles, *_even_levels()).take(_ranks(len(quantiles)))


@cache
def _even_levels() -> tuple[NDArray[np.intp], Floats]:
    return _between((np.arange(_MANY_PATHS) + 0.5) / _MANY_PATHS)


@cache
def _ranks(weeks: int) -> NDArray[np.intp]:
    """As places in a flat array of weeks x paths."""
    ranks = np.argsort(_normal_paths(1, weeks, _MANY_PATHS)[0].argsort(axis=-1), axis=-1)
    return ranks + _MANY_PATHS * np.arange(weeks)[:, None]


def _normal_paths(series: int, weeks: int, count: int) -> Floats:
    """That correlation is a Markov chain's, so each week follows from the one before."""
    normal = np.random.default_rng(0).standard_normal((weeks, series, count))
    for week in range(1, weeks):
        kept = (week / (week + 1)) ** _PERSISTENCE
        normal[week] = kept * normal[week - 1] + np.sqrt(1 - kept**2) * normal[week]
    return normal.swapaxes(0, 1)


def peak_of(past: Floats, quantiles: Floats, *, whole: bool) -> Peak:
    """`past` has at least one value. With `whole`, the paths are counts, and a tie is no new peak."""
    last = int(np.flatnonzero(~np.isnan(past))[-1])
    start, in_wave = _wave_start(past[: last + 1], whole)
    best = last - int(np.nanargmax(past[start : last + 1][::-1]))
    paths = np.round(many_paths(quantiles)) if whole else many_paths(quantiles)
    paths = np.vstack([np.full(_MANY_PATHS, past[best]), paths])
    week, size = paths.argmax(axis=0), paths.max(axis=0)
    within = (week > 0) & (week < len(quantiles))
    return Peak(
        start + 1 - len(past),
        best + 1 - len(past),
        float(past[best]),
        np.bincount(week, minlength=len(paths)) / _MANY_PATHS,
        _median_and_limits(size),
        _median_and_limits(size[within] if within.any() else size),
        in_wave or bool(np.median(paths[1:], axis=1).max() > _NEW_WAVE_AFTER_TAIL * past[best]),
    )


def _median_and_limits(values: Floats) -> Floats:
    """As `np.quantile`, whose overhead counts with thousands of regions."""
    places = np.array([0.5, 0.025, 0.975]) * (len(values) - 1)
    return np.asarray(np.interp(places, np.arange(len(values)), np.sort(values)))


def _wave_start(past: Floats, whole: bool) -> tuple[int, bool]:
    """The last trough from which the series has doubled, beyond Poisson noise, or else half a year ago.

    If the half year opens with its highest week, that is a former wave's tail, and a smaller rise will do.
    Also tells whether those weeks hold a wave, which they do not if they are level or only such a tail.
    """
    weeks = np.flatnonzero(~np.isnan(past))
    weeks = weeks[weeks >= len(past) - _WAVE_WEEKS]
    padded = past[weeks].clip(0).take(np.arange(-1, len(weeks) + 1), mode="clip")
    smooth = np.sort([padded[:-2], padded[1:-1], padded[2:]], axis=0)[1]  # a holiday's dip is no trough
    later = np.maximum.accumulate(smooth[::-1])[::-1]
    beyond_noise = later - whole * 3 * np.sqrt(later)
    risen = np.flatnonzero(beyond_noise > _NEW_WAVE * smooth)
    if not risen.size and len(past) > _WAVE_WEEKS and smooth.argmax() == 0:
        lowest = smooth.argmin(0, keepdims=True)
        risen = lowest[beyond_noise[-1] > _NEW_WAVE_AFTER_TAIL * smooth[lowest]]
    if not risen.size:
        before = np.sort(np.nan_to_num(past[: weeks[0]][-_TAIL_WEEKS:]))[:-1]  # one high week is no wave
        is_tail = (before > np.nanmax(past[weeks])).any()
        is_level = len(weeks) >= _LEVEL_WEEKS and beyond_noise[0] <= _NEW_WAVE_AFTER_TAIL * smooth.min()
        return int(weeks[0]), not (is_tail or is_level)
    trough = risen[-1]
    while trough and smooth[trough - 1] <= smooth[trough]:
        trough -= 1
    return int(weeks[trough]), True
