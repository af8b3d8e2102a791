"""Where one chosen region stands among the others in its file."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import InputError
from epiwerk.core.files import Source
from epiwerk.core.reading import DataOptions
from epiwerk.situation.indicators import IndicatorSeries, indicators_of
from epiwerk.situation.lateness import Lateness
from epiwerk.situation.panel import region_series_of
from epiwerk.situation.sources import read_signals

_PERIODS = {"day": 196, "week": 54, "month": 37}  # enough for the chart; earlier ones would only cost time


@dataclass(frozen=True, eq=False)
class Peers:
    indicators: IndicatorSeries  # of all regions, up to the chosen one's last period
    row: int
    rank: int
    ranked: int  # the regions that have a rank

    def quantile(self, share: float) -> Floats:
        """Of the regions' levels in each period. The median stands in where rates give no whole."""
        levels = self.indicators.columns[self.indicators.ranked_by][self.indicators.panel.is_part]
        known = np.isfinite(levels).any(axis=0)
        found = np.full(levels.shape[1], np.nan)
        found[known] = np.nanquantile(levels[:, known], share, axis=0)
        return found

    @property
    def median(self) -> float:
        return float(np.nanmedian(self.indicators.ranking_values()))


def peers_of(
    own: IndicatorSeries, file: Source, options: DataOptions, outcomes: dict[str, Source]
) -> Peers | None:
    """None unless one region was chosen, and the others can be read with the same options and ranked."""
    panel = own.panel
    if len(options.region) != 1 or len(panel.regions) != 1 or own.stale[0] or not panel.read.dated:
        return None
    if isinstance(file, str) and file == "-":  # a pipe is read once
        return None
    until = dt.date(1970, 1, 1) + dt.timedelta(int(panel.days[own.last[0]]))
    since = until - dt.timedelta(round(_PERIODS[panel.period] * panel.step))
    people = None if isinstance(options.population, float | int) else options.population  # of one region
    everywhere = replace(options, region=(), since=since, population=people)
    try:
        signal = read_signals(
            file, everywhere, {role: name for role, name in outcomes.items() if name in options.column}
        )["cases"]
        others = region_series_of({"cases": signal}, cut=True)
        others = replace(others, complete_to=int(panel.days[own.last[0]]))
        found = indicators_of(others, replace(own.transmission, plain=True), Lateness(), None, None)
    except InputError:
        return None
    if panel.regions[0] not in others.regions or found.ranked_by != own.ranked_by:
        return None
    row, values = others.regions.index(panel.regions[0]), found.ranking_values()
    ranked = int((~np.isnan(values)).sum())
    if ranked < 2 or not np.isclose(values[row], own.latest(own.ranked_by)[0]):
        return None
    return Peers(found, row, 1 + int((values > values[row]).sum()), ranked)
