"""The reports still to come in the series of `analyze`, from one nowcast that its regions share."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import InputError
from epiwerk.core.files import Source
from epiwerk.core.reading import WHOLE, DataOptions, read_reports
from epiwerk.core.result import Log
from epiwerk.core.stats.windows import ratio
from epiwerk.situation.nowcasting.chain_ladder import nowcast_of
from epiwerk.situation.nowcasting.regional import completeness_by_region, shares_of_pending
from epiwerk.situation.nowcasting.triangle import triangles_of
from epiwerk.situation.panel import RegionSeries

_PATHS = 1000
_MOST_MISMATCH = 1.5  # between the series and the triangle, which lacks the cases with only one date
_FEWEST_SHARING = 28  # days, whose counts decide each region's share


@dataclass(frozen=True, eq=False)
class Pending:
    """For the whole, over the periods from `first_open` to the last."""

    first_open: int
    reported: Floats
    expected: Floats  # still to come
    draws: Floats  # the same, as draws x periods
    shares: Floats  # rows x periods: each row's part of what is to come
    replays: int  # the past nowcasts whose errors gave the draws

    def added_to(self, values: Floats) -> Floats:
        corrected = values.copy()
        corrected[:, self.first_open :] += self.shares * self.expected
        return corrected


def pending_of(panel: RegionSeries, file: Source, options: DataOptions) -> Pending | None:
    """None unless the file reads as a reporting triangle, and that adds up to the series."""
    dating, row = panel.read.dating, panel.overall
    if row is None or dating.column is None:
        return None
    try:
        reports = read_reports(
            file, replace(options, date_column=dating.column, counts=None), dating.known_by, Log()
        )
        frame = reports.frame.filter(region=str(panel.regions[row]))
        if frame.is_empty():
            frame = reports.frame.filter(~pl.col("region").is_in(list(panel.read.totals)))
        triangles = triangles_of(
            replace(reports, frame=frame.with_columns(region=pl.lit(WHOLE))), None, None, Log()
        )
    except InputError:
        return None
    triangle = triangles.by_region[WHOLE]
    nowcast, seen = nowcast_of(triangle, np.random.default_rng(0)), triangle.counts.sum(1)
    days = triangles.days[0] + reports.step * np.arange(len(seen))
    period = np.searchsorted(panel.days, days)
    still_open = slice(-nowcast.draws.shape[1], None)
    first = int(min(period[still_open][0], len(panel.days) - 1))
    within = (period[still_open, None] == np.arange(first, len(panel.days))).astype(float)

    since = max(0, min(first, len(panel.days) - int(np.ceil(_FEWEST_SHARING / panel.step))))
    recent = np.nansum(panel.values[:, since:], -1)
    in_triangle = (period >= since) & (period < len(panel.days)) & (days > panel.days[0] - panel.step)
    scale = float(ratio(recent[row], seen[in_triangle].sum()))
    if not 1 / _MOST_MISMATCH < scale < _MOST_MISMATCH:
        return None
    expected = scale * (nowcast.expected - seen)[still_open] @ within
    shares = np.ones((len(panel.regions), len(expected)))
    if len(panel.regions) > 1:
        final = np.nan_to_num(panel.values[row, since:])
        final[first - since :] += expected
        ages = (days[-1] - panel.days[since:]) // reports.step
        complete = completeness_by_region(panel, reports, triangles)[:, ages.clip(0, triangles.longest)]
        shares = shares_of_pending(panel, final, complete)[:, first - since :]
    return Pending(
        first,
        np.nan_to_num(panel.values[row, first:]),
        expected,
        scale * (nowcast.draws[:_PATHS] - seen[still_open]) @ within,
        shares,
        nowcast.replays,
    )
