"""The growth rate and Rt of a block of regions, by the method that suits its values."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epiwerk.core.arrays import Floats, Mask
from epiwerk.core.stats import dispersion, growth, reproduction, rt
from epiwerk.core.stats.windows import WEEK, ratio, shifted, trailing_sum
from epiwerk.situation import allowances
from epiwerk.situation.holidays import holiday_spans, without_dips
from epiwerk.situation.panel import RegionSeries
from epiwerk.situation.transmission import Transmission

_SHORTEST_INTERVAL_FOR_MONTHS = 10
_LONGEST_REACH = 90  # days of a serial interval that a holiday or a nowcast is followed for


@dataclass(frozen=True, eq=False)
class Trends:
    columns: dict[str, Floats]  # regions x periods
    early: Mask | bool  # where Rt lacks the cases before the series starts
    holiday_shift: Floats | float  # the most that a holiday's dip moves a figure, as a growth rate


@dataclass(frozen=True, eq=False)
class Estimator:
    transmission: Transmission
    window: int  # the periods in a growth fit
    by_weekday: bool
    tells_rt: bool

    def trends(self, block: RegionSeries, margins: dict[str, Floats]) -> Trends:
        """`margins` are those of a nowcast, if the block's last values are one."""
        spans = holiday_spans(block) if block.kind == "new" else []
        filled = without_dips(block, spans)
        noise = None
        if block.is_count:  # a holiday is allowed for where it falls, and is no evidence of the usual noise
            ordinary = replace(block, values=np.where(filled > block.values, np.nan, block.values))
            noise = dispersion.measure(_of_equal_periods(ordinary), block.step)
        shifts = allowances.holiday_shifts(block, filled, spans, self.reach(block), self.points)
        found, estimate = self._growth(block, noise), self._rt(block, noise)
        if estimate:
            found |= {"rt": estimate.mean, "rt_low": estimate.low, "rt_high": estimate.high}
        limits = allowances.widened(found, shifts, margins)
        found |= {
            n: ends for n, ends in limits.items() if not (self.transmission.plain and n.startswith("rt"))
        }
        if estimate and (delay := self.transmission.report_delay):
            estimate = replace(estimate, low=found["rt_low"], high=found["rt_high"])
            estimate = rt.by_infection(estimate, delay.weights, block.step)
            found |= {"rt": estimate.mean, "rt_low": estimate.low, "rt_high": estimate.high}
        moved = self._moved(block, filled, shifts) if shifts else 0.0
        return Trends(found, estimate.early if estimate else False, moved)

    def _moved(self, block: RegionSeries, filled: Floats, shifts: dict[str, Floats]) -> Floats:
        """A dip in the middle of the fit leaves its slope alone, but not Rt or the change in a week."""
        cycle = WEEK if block.period == "day" else 1
        raised = np.log(ratio(trailing_sum(filled, cycle) + 1e-9, trailing_sum(block.values, cycle)).clip(1))
        moved = np.fmax(abs(shifts["growth_rate"]), abs(raised - shifted(raised, cycle)) / (2 * WEEK))
        if self.tells_rt and "rt" in shifts:
            moved = np.fmax(moved, abs(shifts["rt"]) / (2 * WEEK))
        return np.asarray(moved)

    def reach(self, block: RegionSeries) -> int:
        """For how many periods a count still moves an estimate."""
        days = int(np.searchsorted(np.cumsum(self.transmission.serial_interval.weights), 0.99)) + WEEK
        return max(self.window, int(np.ceil(min(days, _LONGEST_REACH) / block.step))) + 1

    def points(self, block: RegionSeries) -> dict[str, Floats]:
        """The growth rate and the logarithm of Rt, dated as the counts are."""
        found = {"growth_rate": self._growth(block, None)["growth_rate"]}
        if estimate := self._rt(block, None):
            found["rt"] = np.log(np.where(estimate.mean > 0, estimate.mean, np.nan))
        return found

    def _growth(self, block: RegionSeries, noise: dispersion.Dispersion | None) -> dict[str, Floats]:
        values, cycle = _of_equal_periods(block), WEEK if self.by_weekday else 1
        if block.is_sampled:
            fit = _sample_growth(block, self.window)
        elif noise:
            fit = growth.overdispersed_growth(values, self.window, noise, step=block.step, cycle=cycle)
        elif block.kind == "new":
            fit = growth.count_growth(values, self.window, step=block.step, cycle=cycle)
        else:
            fit = growth.level_growth(block.values, self.window, step=block.step)
        columns = {"growth_rate": fit.rate, "doubling_time": growth.doubling_time(fit.rate)}
        if block.is_sampled or (block.kind != "rolling" and not block.is_rate):
            columns |= {"growth_rate_low": fit.low, "growth_rate_high": fit.high}
        return columns

    def _rt(self, block: RegionSeries, noise: dispersion.Dispersion | None) -> reproduction.Rt | None:
        values, interval = block.values, self.transmission.serial_interval
        if block.kind != "new" or block.quantity.form == "share":
            return None
        if block.period == "month" and interval.mean < _SHORTEST_INTERVAL_FOR_MONTHS:
            return None
        if noise and not self.transmission.plain:
            if block.period == "day":
                return rt.daily_rt(values, interval.weights, noise)
            return rt.period_rt(values, block.lengths, interval.weights, noise)
        if block.period == "day":
            return reproduction.cori(values, interval.weights, counted=block.is_count)
        return reproduction.cori_by_period(values, block.lengths, interval.weights, counted=block.is_count)


def _of_equal_periods(block: RegionSeries) -> Floats:
    return block.values * block.step / block.lengths if block.period == "month" else block.values


def _sample_growth(panel: RegionSeries, window: int) -> growth.Growth:
    """A line through the logarithms of however many samples a window holds, on each day with a sample."""
    found = np.full((3, *panel.values.shape), np.nan)
    padded = np.pad(panel.values, ((0, 0), (window - 1, 0)), constant_values=np.nan)
    for row, values in enumerate(padded):
        sampled = panel.values[row] > 0
        line = growth.log_linear(sliding_window_view(values, window)[sampled], step=panel.step)
        found[:, row, sampled] = line.rate, line.low, line.high
    return growth.Growth(*found)
