"""How the reports still to come in a whole divide among its regions.

Offices differ in how soon they report. Shared by size alone, the missing reports of a slow one would be
credited to a prompt one, and feign a rise there and a fall in the other.
"""

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.reading import WHOLE, Reports
from epiwerk.core.stats.windows import WEEK, trailing_sum
from epiwerk.situation.nowcasting.triangle import Triangles
from epiwerk.situation.panel import RegionSeries

_HALF_LIFE = 28  # days, of a report's weight in a region's delays
_DELAY_PRIOR = 20.0  # cases with the delays of all regions, which each region is given beside its own
SHARE_PRIOR = 5.0  # cases that draw a region's share of the last week towards that of the weeks before


def completeness_by_region(panel: RegionSeries, reports: Reports, triangles: Triangles) -> Floats:
    """Rows x ages from 0: the share reported by then, from a chain ladder drawn towards that of the parts."""
    whole, step, longest = triangles.by_region[WHOLE], reports.step, triangles.longest
    rows = {str(region): row for row, region in enumerate(panel.regions)}
    now = len(whole.counts) - 1
    cells = reports.frame.select(
        "count",
        row=pl.col("region").replace_strict(rows, default=None, return_dtype=pl.Int64),
        age=now - (pl.col("day") - triangles.days[0]) // step,
        since=(triangles.as_of - pl.col("reported")) // step,
    ).filter(pl.col("row").is_not_null(), pl.col("age").is_between(0, now - whole.start))
    count, row, age, since = (column.to_numpy() for column in cells.iter_columns())
    delay, weighted = (age - since).clip(0, longest), count * 0.5 ** (age * step / _HALF_LIFE)
    new, leaving = np.zeros((2, len(panel.regions), longest + 2))
    np.add.at(new, (row, delay), weighted)
    np.add.at(leaving, (row, np.maximum(age, delay).clip(max=longest) + 1), weighted)
    # A report counts towards the total of each delay from its own to the age of its period.
    new, total = new[:, :-1], (new - leaving).cumsum(-1)[:, :-1].clip(0)
    pooled = new[panel.is_part].sum(0) / np.maximum(total[panel.is_part].sum(0), 1e-9)
    hazard = (new + _DELAY_PRIOR * pooled) / (total + _DELAY_PRIOR)
    later = np.cumprod(np.clip(1 - hazard[:, :0:-1], 0, 2), -1)[:, ::-1]
    return np.pad(later, ((0, 0), (0, 1)), constant_values=1).clip(0, 1)


def shares_of_pending(panel: RegionSeries, final: Floats, complete: Floats) -> Floats:
    """Rows x the last periods: each row's part of what is still to come.

    `final` is what the whole will have in those periods, and `complete` the share that each row has so far.
    A row's level is that of its last week, so that it keeps its own trend.
    """
    seen, due = np.nan_to_num(panel.values[:, -len(final) :]).clip(0), complete * final.clip(0)
    usual = seen.sum(-1, keepdims=True) / np.maximum(due.sum(-1, keepdims=True), 1e-9)
    span = WEEK if panel.period == "day" else 1
    lately, by_now = (np.nan_to_num(trailing_sum(each, span)) for each in (seen, due))
    level = usual * (lately + SHARE_PRIOR) / (usual * by_now + SHARE_PRIOR)
    missing, parts = level * (1 - complete + 1e-6), panel.is_part
    covered = min(1.0, seen[parts].sum() / max(seen[panel.overall].sum(), 1e-9))
    shares = covered * missing / np.maximum(missing[parts].sum(0), 1e-300)
    shares[panel.overall] = 1
    return np.asarray(shares)
