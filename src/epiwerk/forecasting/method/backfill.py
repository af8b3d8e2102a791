"""Backfill: how much the last weeks will still be revised, learnt from earlier versions of the data."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats
from epiwerk.forecasting.method.restatements import rebased
from epiwerk.forecasting.method.series import median

_AGES = 6  # the last weeks, which are corrected
_MEMORY = 0.9  # a version counts half after seven weeks
_POOLED_VERSIONS = 3.0  # what all regions show counts as much as so many of a region's own versions
_OUTLIER = 0.25  # a log revision further than this from the usual one counts as only so far
_VERSIONS_FOR_OWN_MEDIAN = 6
_VERSIONS_FOR_STANDSTILL = 3
_RIDGE = 0.3
_RESTATED_TOGETHER = 0.2  # of the regions
_MISLED = 0.1  # a share of the corrected last week that is worth a warning, if beyond Poisson noise


@dataclass(frozen=True)
class Backfill:
    counts: Floats  # regions x weeks, as they are expected to stand in the end
    error: Floats  # for each region, the mean absolute log error of that in the last week
    versions: int
    restated: NDArray[np.bool_]  # the regions whose earlier versions were put on today's scale
    misled: NDArray[np.bool_]  # those whose correction owes much to a restatement of a few regions

    def in_order(self, rows: NDArray[np.intp]) -> "Backfill":
        return Backfill(
            self.counts[rows], self.error[rows], self.versions, self.restated[rows], self.misled[rows]
        )


def backfilled(counts: Floats, versions: Mapping[int, Floats]) -> Backfill:
    """`versions` have the shape of `counts`, and are keyed by how many weeks earlier they end.

    A restatement of many regions at once is taken out first. One of a few regions stays in, and they are
    marked where it matters.
    """
    used, restated = rebased(counts, versions, _AGES, _RESTATED_TOGETHER)
    settled, error, number = _corrected(counts, used)
    every, misled = rebased(counts, used, _AGES, 0)
    if misled.any():
        last, without = settled[:, -1], _corrected(counts, every)[0][:, -1]
        misled &= np.abs(last - without) > np.maximum(_MISLED * without, np.sqrt(np.abs(without)))
    return Backfill(settled, error, number, restated, misled)


def _corrected(counts: Floats, versions: Mapping[int, Floats]) -> tuple[Floats, Floats, int]:
    """The counts as they are expected to stand, the error of that, and the number of versions used.

    A week's log revision is a robust mean over the versions, by its age and region, shrunk to that of all
    regions. The recent weeks that it is measured against are not final either, so the estimate is repeated
    on the corrected counts. A last week that falls out of line is revised more, which a regression adds.
    """
    logs = _logs(counts)
    backs = np.array([back for back in versions if back < logs.shape[1]])
    if not backs.size:
        return counts, np.zeros(len(counts)), 0

    def last_weeks(values: Floats, back: int) -> Floats:
        """Regions x ages."""
        padded = np.pad(values, ((0, 0), (_AGES, 0)), constant_values=np.nan)
        return padded[:, ::-1][:, back : back + _AGES]

    first = np.array([last_weeks(_logs(versions[back]), back) for back in backs])
    now = last_weeks(logs, 0)
    silent = _weeks_silent(logs, {int(back): _logs(versions[back]) for back in backs})
    first[backs[:, None] <= silent] = np.nan  # these have had no chance to be revised
    age_as_reported = (np.arange(_AGES) - silent[:, None]).clip(0)
    corrected, ages = logs.copy(), min(_AGES, logs.shape[1])
    for _ in range(3):
        revision = np.array([last_weeks(corrected, back) for back in backs]) - first
        recency = np.where(np.isnan(revision), 0, _MEMORY ** (backs - 1.0)[:, None, None])
        size = np.sqrt(np.minimum(np.exp(np.nan_to_num(first + revision)), 1000))
        enough = (~np.isnan(revision)).sum(axis=0) >= _VERSIONS_FOR_OWN_MEDIAN
        typical = np.where(enough, median(revision, axis=0), median(revision.reshape(-1, _AGES), axis=0))
        clipped = np.nan_to_num(typical + np.clip(revision - typical, -_OUTLIER, _OUTLIER))
        weight = recency * size
        pooled = (weight * clipped).sum((0, 1)) / (weight.sum((0, 1)) + 0.5 * size.mean((0, 1)))
        usual = ((recency * clipped).sum(0) + _POOLED_VERSIONS * pooled) / (recency.sum(0) + _POOLED_VERSIONS)
        corrected[:, : -ages - 1 : -1] = (now + np.take_along_axis(usual, age_as_reported, axis=1))[:, :ages]

    x, rest = _surprises(first + usual), np.nan_to_num(revision - usual)[..., 0].clip(-1, 1)
    weight, left = weight[..., 0] / size.mean(), rest
    for _ in range(4):  # towards a median regression
        robust = weight * 0.1 / np.maximum(np.abs(left), 0.1)
        normal = np.einsum("vr,vri,vrj->ij", robust, x, x) + _RIDGE * np.eye(x.shape[-1])
        slopes = np.linalg.solve(normal, np.einsum("vr,vri,vr->i", robust, x, rest)).clip(-1, 0)
        left = rest - x @ slopes
    corrected[:, -1] += _surprises(now + usual) @ slopes

    recency, left = recency[..., 0], np.abs(left)
    common = (weight * left).sum() / (weight.sum() + 1e-9)
    error = ((recency * left).sum(0) + _POOLED_VERSIONS * common) / (recency.sum(0) + _POOLED_VERSIONS)
    unchanged = np.isnan(logs) | (np.abs(corrected - logs) < 1e-9)
    values = np.expm1(corrected).clip(0)
    whole = np.array_equal(counts, np.round(counts), equal_nan=True)
    return np.where(unchanged, counts, np.round(values) if whole else values), error, len(backs)


def _weeks_silent(logs: Floats, versions: Mapping[int, Floats]) -> NDArray[np.intp]:
    """For how many weeks each region has sent nothing, so that its values are younger than their dates.

    It lacks the last weeks and stands as it did before them. That may also mean that there was nothing to
    revise, so it counts only where no revision at all would be an outlier for the region.
    """
    lacking = np.isnan(logs)[:, ::-1].argmin(axis=1)
    silent = np.zeros(len(logs), dtype=np.intp)
    for region in np.flatnonzero(np.isin(lacking, list(versions)) & (lacking > 0)):
        weeks, row = int(lacking[region]), logs[region]
        recent = slice(-_AGES - weeks, None)
        if np.array_equal(row[recent], versions[weeks][region, recent], equal_nan=True):
            past = np.array(
                [(row - then[region])[-1 - back] for back, then in versions.items() if back > weeks]
            )
            past = past[~np.isnan(past)]
            if len(past) >= _VERSIONS_FOR_STANDSTILL and abs(np.median(past)) > _OUTLIER:
                silent[region] = weeks
    return silent


def _logs(counts: Floats) -> Floats:
    return np.asarray(np.log1p(np.where(np.isfinite(counts) & (counts >= 0), counts, np.nan)))


def _surprises(last: Floats) -> Floats:
    """How far the last week lies below and above its course, from ... x regions x ages.

    Chance explains some of that in small counts.
    """
    growth = last[..., 0] - last[..., 1]
    trend = np.nan_to_num(last[..., 1] - last[..., 3]).clip(-1, 1) / 2
    common = median(growth, axis=-1)[..., None] if growth.shape[-1] >= 5 else trend
    surprise = np.nan_to_num((growth - (2 * common + trend) / 3) / (1 + 20 * np.exp(-last[..., 1]))).clip(
        -1, 1
    )
    return np.stack([np.minimum(surprise, 0), np.maximum(surprise, 0)], axis=-1)
