"""Did the measure follow the outcome? If so, compare with controls at the same stage, where there are any.

Measures come where cases are high or rising. Such units would have turned, or fallen back to the mean, sooner
than the others anyway, and their earlier trends can look parallel all the same.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from epiwerk.core.arrays import Floats, Indices, Mask
from epiwerk.effects.inference import Estimate
from epiwerk.effects.noise import NoiseModel
from epiwerk.effects.panel import Panel, mean_of, ratio, sums

SIGNS = ("level", "history", "growth", "rise")
_ABOVE = np.array([1.75, 2.0, 2.2, 2.0])  # the normal scores from which the treated stand out, by sign
_BELOW = -2.8  # measures seldom go where there is least, so that takes more
_ERRORS = np.array([1, 0.5, 2**0.5, 1.25**0.5])  # the standard error of each sign, in those of a block
_BLOCKS = 12  # of history
_WAVE = 3.0  # the least ratio of a typical control's peak to its trough
_FORETELLS = 0.03  # the level of the test that a sign foretells the controls' course
_FLEETING = -0.4  # the slope of change on level, from which levels are largely noise
_BEYOND_CHANCE = 4.0  # a lead, in the controls' standard deviations
_HIDDEN = 0.8  # of the residual variance, allowed for as a bias where populations are unknown
_FEWEST_MATCHES = 12
_MATCHES = 18  # where there are so many


@dataclass(frozen=True)
class SameStage:
    """The effect against controls that stood where the treated did."""

    estimate: Estimate
    controls: Indices
    series: Mapping[str, Floats]  # treated and counterfactual in each period


@dataclass(frozen=True)
class Selection:
    """The treated stood out before their start. Without `same_stage`, no conclusion can be drawn."""

    sign: str  # the one of `SIGNS` in which they did most
    higher: bool
    wave: bool
    same_stage: SameStage | None


def selection(
    panel: Panel, noise: NoiseModel, scale: str, *, synth: bool, drift: int = 0
) -> Selection | None:
    """A rank test of each sign, among the units that were still untreated at each start.

    A level that merely differs, as between large and small regions, does a difference-in-differences no harm.
    So it counts only if it foretells the controls' later course, or if they have yet to show their peak;
    but in a wave, controls at the same stage are the safer comparison wherever there are some. Without
    populations, low counts are mostly a small region's, and count only in the first of these cases.
    `drift` is 1 or -1 if the caller has seen the treated rise or fall against the controls.
    """
    if panel.history is None or (panel.start > panel.cohorts[0]).sum() < 3:
        return None
    history, origins = panel.history.values, panel.history.columns
    width = panel.history.week or int(np.clip(origins[panel.cohorts[-1]] // 6, 1, 7))
    blocks = _blocks(history[:, : origins[-1] + 1], width)
    controls = ~panel.ever if (~panel.ever).sum() > 2 else panel.start == panel.start.max()
    counted = bool((blocks < 0).sum() <= blocks.size / 100 and (blocks > 0).any())
    course = mean_of(blocks[controls].T)
    wave = counted and bool(np.nanmax(course, initial=0) > _WAVE * np.nanmin(course, initial=np.inf))
    floor = float(history[history > 0].min()) / 2 / width if counted and (wave or scale != "level") else None
    signs = {start: _signs(history[:, : origins[start]], width, floor) for start in panel.cohorts}
    scores = _scores(panel, signs, noise, wave)
    stands_out = (scores >= _ABOVE) | (scores <= _BELOW)
    if drift:
        scores[-1], stands_out[-1] = drift, True
    if not stands_out.any():
        return None
    y = panel.cell_means(panel.outcome)
    rising = wave and np.nanargmax(course) >= 0.85 * (len(course) - 1)
    harmful = stands_out.copy()
    for sign in np.flatnonzero(stands_out[:2]):
        small = scores[sign] < 0 and panel.people is None
        if not synth and (small or not rising):
            harmful[sign] = _foretells(panel, y, signs, int(sign), controls, scale, wave)
    stands_out = stands_out if wave else harmful
    if not stands_out.any():
        return None
    first = 0 if stands_out[0] else int((np.abs(scores) * stands_out).argmax())
    matched = _same_stage(panel, y, signs, np.sign(scores) * stands_out, noise, wave, scale == "poisson")
    if matched is None and not harmful.any():
        return None
    return Selection(SIGNS[first], bool(scores[first] > 0), wave, matched)


def _blocks(values: Floats, width: int) -> Floats:
    """Means over `width` periods, counted back from the last, so that weekdays cancel."""
    width = min(width, values.shape[1])
    return mean_of(values[:, values.shape[1] % width :].reshape(len(values), -1, width))


def _signs(before: Floats, width: int, floor: float | None) -> Floats:
    """Units x `SIGNS`, then a block's standard error, and last the units' noise relative to the median.

    With a `floor`, of logarithms. A second difference has six times the variance of a block.
    """
    blocks = _blocks(before, width)[:, -_BLOCKS:]
    blocks = np.column_stack([mean_of(blocks), blocks])
    blocks = blocks if floor is None else np.log(np.maximum(blocks, 0) + floor)
    history, earlier, level = blocks[:, 0], blocks[:, 1:-1], blocks[:, -1]
    bends = np.diff(earlier - mean_of(earlier.T), 2)
    jitter = mean_of(bends**2) if bends.shape[1] > 1 else np.zeros(len(level))
    noise = np.sqrt(np.fmax(ratio(jitter, np.median(np.nan_to_num(jitter), keepdims=True)) / 2, 1))
    growth, rise = level - mean_of(earlier[:, -1:]), level - mean_of(earlier[:, -4:])
    return np.column_stack([level, history, growth, rise, np.sqrt(np.nan_to_num(jitter) / 6), noise])


def _normal_scores(values: Floats) -> Floats:
    """Blom's, with ties sharing their mean rank; NaN stays."""
    values = np.round(values, 9)
    ordered = np.sort(values[np.isfinite(values)])
    ranks = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right") + 1) / 2
    return np.where(np.isfinite(values), special.ndtri((ranks - 0.375) / (len(ordered) + 0.25)), np.nan)


def _scores(panel: Panel, signs: Mapping[int, Floats], noise: NoiseModel, wave: bool) -> Floats:
    """For each sign, how far the treated clusters' ranks lie above chance, in standard deviations.

    A small unit is often first or last by its noise alone. So outside a wave each sign is taken relative to
    the noise for which the interval allows, and what is excused here is covered there. In a wave, that noise
    is mostly the stage itself, and only a unit's jitter from block to block excuses its growth.
    """
    total, variance = np.zeros(len(SIGNS)), np.zeros(len(SIGNS))
    for start, values in signs.items():
        unsteady = np.maximum(values[:, -1], 1 if wave else noise.cohorts[start].allowed[panel.cluster])
        for sign in range(len(SIGNS)):
            known = (panel.start >= start) & np.isfinite(values[:, sign])
            if not known.any():
                continue
            value = values[known, sign]
            value = (value - np.median(value)) / (unsteady[known] if sign > 1 or not wave else 1)
            groups, group = np.unique(
                2 * panel.cluster[known] + (panel.start[known] == start), return_inverse=True
            )
            means, treated = sums(group, value) / np.bincount(group), groups % 2 == 1
            scores = _normal_scores(means)
            own = scores[treated]
            if len(own) == 1 and sign < 2 and abs(own[0]) >= np.abs(scores).max() - 1e-9:
                own = np.array([max(own[0], _outlier(means[treated][0], means[~treated]), key=abs)])
            total[sign] += own.sum()
            variance[sign] += len(own) * (len(scores) - len(own)) / max(len(scores) - 1, 1)
    # In a wave, shared residuals are what a shared stage looks like, and so excuse nothing.
    shared = noise.together and (noise.together.by_place if wave else noise.together.correlation)
    alike = 1 + (noise.treated.sum() - 1) * (shared or 0)
    return np.asarray(np.nan_to_num(ratio(total, np.sqrt(variance * alike))))


def _outlier(value: float, others: Floats) -> float:
    """Student's t as a normal score: a rank cannot show how far a single unit lies beyond all others."""
    if len(others) < 3 or others.std() < 1e-9:
        return 0.0
    t = (value - others.mean()) / others.std(ddof=1) / math.sqrt(1 + 1 / len(others))
    return float(np.clip(special.ndtri(special.stdtr(len(others) - 1, t)), -8, 8))


def _foretells(
    panel: Panel, y: Floats, signs: Mapping[int, Floats], sign: int, controls: Mask, scale: str, wave: bool
) -> bool:
    """The rank correlation of the controls' sign with their change, on average over the cohorts.

    Outside a wave, the danger is regression to the mean, which cannot explain a lead far beyond chance.
    """
    figures = []
    for start, values in signs.items():
        before, after = mean_of(y[controls, :start]), mean_of(y[controls, start:])
        change = ratio(after, before) if scale == "poisson" else after - before
        one, other = _normal_scores(values[controls, sign]), _normal_scores(change)
        spread = math.sqrt(np.nansum(one**2) * np.nansum(other**2))
        centred, lead = (
            before - mean_of(before),
            mean_of(mean_of(y[panel.start == start, :start])) - mean_of(before),
        )
        variance = mean_of(centred**2)
        slope = ratio(
            mean_of(centred * (change - mean_of(change))) * (mean_of(before) if scale == "poisson" else 1),
            variance,
        )
        figures.append(
            (np.nansum(one * other) / spread if spread else 0, slope, ratio(lead, np.sqrt(variance)))
        )
    sizes = [(panel.start == start).sum() for start in signs]
    correlation, slope, lead = np.average(np.nan_to_num(figures), axis=0, weights=sizes)
    p_value = 2 * special.ndtr(-abs(correlation) * math.sqrt(controls.sum() - 1))
    if wave:
        return bool(p_value < _FORETELLS)
    return bool((p_value < _FORETELLS / 3 or slope < _FLEETING) and (slope > 0 or abs(lead) < _BEYOND_CHANCE))


def _same_stage(
    panel: Panel,
    y: Floats,
    signs: Mapping[int, Floats],
    sides: Floats,
    noise: NoiseModel,
    wave: bool,
    counts: bool,
) -> SameStage | None:
    """Matching with a regression adjustment: a fit on the signs among each cohort's nearest controls.

    The fit bends in the first sign that stands out: waves turn the sooner the higher they are, and a straight
    line would credit that to the measure in the treated that lie beyond their matches.

    Its error is that of a prediction, from the matches' residuals. Cohorts may share matches, so their parts
    of it add up as if they were the same. Equal counts are not the same stage if populations differ, and no
    number of units averages that away, so counts without populations get an allowance.
    """
    if len(np.unique(panel.cluster)) < len(panel.units):
        return None
    weight, totals = panel.cell_weights, counts or panel.added_up
    whole = panel.history is not None and not (np.diff(panel.history.values).round(6) % 1 > 0).any()
    hidden = _HIDDEN if wave and whole and panel.people is None else 0
    covariates = [panel.cell_means(values) for values in panel.covariates.T]
    untreated, used, parts = y.copy(), [], []
    for start, values in signs.items():
        own, after = np.flatnonzero(panel.start == start), np.arange(y.shape[1]) >= start
        later = _mean_over_gaps(y[:, after & np.isfinite(y[own]).any(axis=0)], ~panel.ever, counts)
        x = np.column_stack([values[:, : len(SIGNS)], *(mean_of(each[:, :start]) for each in covariates)])
        target = np.log(np.where(later > 0, later, np.nan)) if counts else later
        x = np.where(np.isfinite(x[own]).any(axis=0), x, 0)
        known = np.isfinite(x).all(axis=1) & np.isfinite(target)
        slack = _ERRORS * np.linalg.norm(values[own, -2]) / len(own) * wave
        pool = np.flatnonzero(known & ~panel.ever)
        near = _matches(x, own, pool, sides, slack) if known[own].all() else None
        if near is None:
            return None
        standard = np.nan_to_num(ratio(x - x[near].mean(axis=0), x[near].std(axis=0)))
        design = np.column_stack([np.ones(len(x)), standard, standard[:, np.flatnonzero(sides)[0]] ** 2])
        solver = np.linalg.pinv(design[near], 1e-6)
        free = len(near) - round(float(np.trace(solver @ design[near])))
        if free < 4:
            return None
        fitted = design @ (solver @ target[near])
        sizes = weight[own, start:].sum(axis=1) * (np.exp(fitted[own]) if totals else 1)
        share, gaps, left = sizes / sizes.sum(), (target - fitted)[own], (target - fitted)[near]
        variance = float(left @ left) / free
        loads = share * np.maximum(values[own, -1] / np.sqrt(np.mean(values[near, -1] ** 2)), 1)
        shared = noise.together.correlation if noise.together else 0
        if noise.together and wave:  # only what the stage leaves unexplained
            unexplained = 1 - gaps.var(ddof=1) / variance if len(own) > 3 and variance else 0
            shared = max(noise.together.by_place, min(shared, unexplained))
        shared *= (loads.sum() ** 2 - loads @ loads) * (1 + len(own) / len(near))
        loading = share @ design[own] @ solver
        effect = math.log(share @ np.exp(gaps)) if totals else float(share @ gaps)
        parts.append(
            (
                sizes.sum(),
                effect,
                variance * (loads @ loads + shared),
                variance * (loading @ loading + hidden),
                free,
            )
        )
        paths = np.where(np.isnan(y[near]), mean_of(y[near].T), y[near])
        if counts:  # each match's course, at the predicted level
            untreated[own] = np.exp(fitted[own])[:, None] * (paths / later[near, None]).mean(axis=0)
        else:
            untreated[own] = design[own] @ solver @ paths
        used.append(near)
    return _combined(panel, y, untreated, np.array(parts), used, counts)


def _mean_over_gaps(y: Floats, controls: Mask, counts: bool) -> Floats:
    """Each unit's mean over the same periods: across its gaps, it is taken to move as the controls do."""
    course = mean_of(y[controls].T)
    whole, seen = mean_of(course), mean_of(np.where(np.isnan(y), np.nan, course))
    return np.asarray(mean_of(y) * ratio(whole, seen) if counts else mean_of(y) + (whole - seen))


def _matches(x: Floats, own: Indices, pool: Indices, sides: Floats, slack: Floats) -> Indices | None:
    """The controls nearest to the treated, if some lie beyond their mean wherever they stand out.

    Reports show a wave's stage only up to their noise. So a control that falls short by less than `slack`,
    the standard error of that mean, may as well lie beyond it.
    """
    offset = (x[pool] - x[own].mean(axis=0))[:, : len(SIGNS)]
    if len(pool) < _FEWEST_MATCHES or ((offset * sides >= -slack).sum(axis=0) < 3).any():
        return None
    distance = np.nan_to_num(ratio(offset, offset.std(axis=0))) ** 2 @ np.where(sides == 0, 0.2, 1)
    return pool[np.argsort(distance, kind="stable")[: max(_MATCHES, 2 * len(own), len(pool) // 5)]]


def _combined(
    panel: Panel, y: Floats, untreated: Floats, parts: Floats, used: Sequence[Indices], counts: bool
) -> SameStage:
    sizes, effects, of_treated, of_controls, free = parts.T
    share = sizes / sizes.sum()
    value = math.log(share @ np.exp(effects)) if counts else float(share @ effects)
    error = math.sqrt(share**2 @ of_treated + (share @ np.sqrt(of_controls)) ** 2)
    weight = panel.cell_weights[panel.ever]
    series = {
        name: ratio(np.nansum(weight * values[panel.ever], axis=0), weight.sum(axis=0))
        for name, values in (("treated", y), ("counterfactual", untreated))
    }
    return SameStage(Estimate(value, np.array([error]), free.min()), np.unique(np.concatenate(used)), series)
