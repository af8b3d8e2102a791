"""Restatements: a version that moves even long-settled weeks, as after a new case definition or denominator.

That happens once and says nothing of the reports still to come, so it must not be learnt as backfill.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats

_WEEKS = 12  # the settled weeks that are compared
_LEAST_WEEKS = 4
_LEAST_SHIFT = 0.05  # in logs
_AGREEING = 0.75  # the share of those weeks that must have moved the same way


def rebased(
    counts: Floats, versions: Mapping[int, Floats], open_weeks: int, least_share: float
) -> tuple[dict[int, Floats], NDArray[np.bool_]]:
    """The versions on the scale of `counts`, and the regions for which that changed any.

    They are keyed by how many weeks earlier they end, and their last `open_weeks` may still be filling up.
    A restatement counts if it moves at least `least_share` of the regions at once.
    """
    result, newer, scale = {}, counts, np.ones((len(counts), 1))
    restated = np.zeros(len(counts), dtype=bool)
    for back in sorted(versions):
        end = max(counts.shape[1] - back - open_weeks, 0)
        settled = slice(max(end - _WEEKS, 0), end)
        factors = _factors((versions[back] * scale)[:, settled], newer[:, settled])
        if (moved := factors != 1).mean() >= least_share:
            scale, restated = scale * factors[:, None], restated | moved
        result[back] = versions[back] * scale
        newer = np.where(np.isnan(result[back]), newer, result[back])
    return {back: result[back] for back in versions}, restated


def _factors(before: Floats, after: Floats) -> Floats:
    """By how much each region was restated; 1 if it was not."""
    both = (before > 0) & (after > 0) & np.isfinite(before + after)
    before, after = np.where(both, before, 1), np.where(both, after, 1)
    weeks, shifts = both.sum(axis=1), np.log(after / before)
    moved = np.maximum((shifts > _LEAST_SHIFT).sum(axis=1), (shifts < -_LEAST_SHIFT).sum(axis=1))
    restated = (weeks >= _LEAST_WEEKS) & (moved >= _AGREEING * weeks)
    sums = [(values * both).sum(axis=1) for values in (after, before)]
    return np.asarray(np.divide(sums[0], sums[1], out=np.ones(len(weeks)), where=restated))
