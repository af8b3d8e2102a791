"""Every indicator that suits the data, for each region and period."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import InputError, Place
from epiwerk.core.reading import REGION_WORDS
from epiwerk.core.reading import vocabulary as v
from epiwerk.core.stats import growth, reproduction, rt
from epiwerk.core.stats.intervals import Z_95
from epiwerk.core.stats.windows import ratio, shifted, trailing_sum
from epiwerk.core.text.messages import message
from epiwerk.situation.allowances import nowcast_margins
from epiwerk.situation.lateness import Lateness
from epiwerk.situation.panel import RegionSeries
from epiwerk.situation.parsing import Delay
from epiwerk.situation.peaks import passed_peak
from epiwerk.situation.reporters import Reporters, allow_for_reporters
from epiwerk.situation.transmission import Transmission
from epiwerk.situation.trends import Estimator

# The cells of the column `trend`.
TRENDS = RISING, FALLING, STEADY, UNCLEAR, NO_CASES, NO_DATA = (
    message("analyze.cell.rising", "rising"),
    message("analyze.cell.falling", "falling"),
    message("analyze.cell.steady", "steady"),
    message("analyze.cell.unclear", "unclear"),
    message("analyze.cell.no_cases", "no cases"),
    message("analyze.cell.no_data", "no data"),
)
PER_HEAD = ("incidence_7d", "level_per_100k")
BACKLOG, _LEAST_BACKLOG, FORTNIGHT = 5, 50, 14  # a backlog is 5 times any other day, and 50 or more
_STEADY_GROWTH = {"day": 0.015, "week": 0.015, "month": 0.005}  # a day: about 10% a week, or 15% a month
_STALE, _STALE_SAMPLE = 7, 14  # days behind the file's last date, after which a value is no longer the latest
_SAMPLES_IN_WINDOW = 5
_FOLLOW_INFECTIONS = ("cases", "detections", "admissions", "deaths")
_SMOOTHING = 3  # days on each side, for R from prevalence
_WINDOWS = {"day": 14, "week": 4, "month": 4}
_FEWEST_PERIODS = 3
_OF_TRENDS = ("growth", "doubling", "rt", "r_")  # how the names of their columns start


@dataclass(frozen=True, eq=False)
class IndicatorSeries:
    panel: RegionSeries
    transmission: Transmission
    lateness: Lateness
    given_infectious_days: float | None
    given_window: int | None  # in days. Giving it also asks for the fit of the running total
    columns: dict[str, Floats]  # regions x periods, named as in the tables; absent if they do not suit
    early: NDArray[np.bool_]  # where Rt lacks the cases before the series starts
    holiday_shift: NDArray[np.float32]  # as in `Trends`
    window: int  # the periods in a growth fit
    last: NDArray[np.intp]  # each region's latest complete period with a value
    reporters: Reporters = field(default_factory=Reporters)

    @property
    def serial_interval(self) -> Delay:
        return self.transmission.serial_interval

    @cached_property
    def corrected(self) -> RegionSeries:
        """The panel with the reports still to come, as far as they were nowcast."""
        pending = self.lateness.pending
        return replace(self.panel, values=pending.added_to(self.panel.values)) if pending else self.panel

    @property
    def first_open(self) -> int | None:
        """The first of the last periods that are known or suspected to be incomplete."""
        if self.lateness.first_open is None and not self.panel.complete.all():
            return int(self.panel.complete.argmin())
        return self.lateness.first_open

    @property
    def infectious_days(self) -> float:
        return self.given_infectious_days or self.serial_interval.mean

    @property
    def by_weekday(self) -> bool:
        return self.panel.kind == "new" and self.panel.period == "day" and self.window >= 14

    @property
    def smoothing(self) -> int:
        return _SMOOTHING if self.panel.period == "day" else 0

    @property
    def answers_with_r(self) -> bool:
        """Whether the values follow the infections of a disease whose serial interval is known.

        Deaths of all causes, doses and tests have no reproduction number, unless the user says so by giving
        a serial interval or a disease.
        """
        quantity, transmission = self.panel.quantity, self.transmission
        if self.panel.kind != "new" or self.serial_interval.given:
            return True
        if quantity.form == "share" or not transmission.is_known:
            return False
        return transmission.chosen or quantity.of in (None, *_FOLLOW_INFECTIONS)

    @cached_property
    def stale(self) -> NDArray[np.bool_]:
        """The regions whose last value is too old to say where they stand."""
        most = _STALE_SAMPLE if self.panel.is_sampled else _STALE
        return np.asarray(self.panel.days[self.last] < self.panel.today - most)

    def last_gap(self, row: int) -> tuple[int, int] | None:
        """The periods of a running total's last two reports, if they are too far apart for daily counts."""
        if not self.panel.has_own_total:
            return None
        known = np.flatnonzero(~np.isnan(self.panel.totals["cases"][row]))
        if len(known) < 2 or not np.isnan(self.panel.values[row, known[-1]]):
            return None
        return int(known[-2]), int(known[-1])

    def missing_in_window(self, row: int) -> int:
        """How many values the latest growth fit lacks, if that is half of them or more and so prevents it."""
        end = max(int(self.period_of("growth_rate")[row]) + 1, 0)
        missing = int(np.isnan(self.panel.values[row, max(0, end - self.window) : end]).sum())
        return missing if 2 * missing >= self.window and not self.panel.is_sampled else 0

    def quiet_periods(self, row: int) -> int:
        """For how many periods in a row, up to its last, a region has reported zero."""
        others = np.flatnonzero(self.panel.values[row, : self.last[row] + 1] != 0)
        return int(self.last[row] - (others[-1] if others.size else -1))

    @cached_property
    def ranked_by(self) -> str:
        """The column that regions are compared by: per head if most of them have a population."""
        parts = self.panel.is_part
        for name in PER_HEAD:
            if (
                name in self.columns
                and 2 * (parts & ~np.isnan(self.columns[name]).all(-1)).sum() > parts.sum()
            ):
                return name
        return "cases_7d" if "cases_7d" in self.columns and self.panel.period != "month" else "cases"

    def period_of(self, name: str) -> NDArray[np.intp]:
        """Each region's last period for a column. One that needs later data is taken that much earlier."""
        earlier = {"r_rki_7d": 1, "r_prevalence": self.smoothing}.get(name, 0)
        if name.startswith("rt") and (delay := self.transmission.report_delay):
            earlier = rt.periods_behind(delay.weights, self.panel.step)
        if self.lateness.state == "suspect" and self.lateness.first_open and name.startswith(_OF_TRENDS):
            return np.minimum(self.last, self.lateness.first_open - 1) - earlier
        return self.last - earlier

    def latest(self, name: str, back: int = 0) -> Floats:
        period = self.period_of(name) - back
        if name not in self.columns:
            return np.full(len(period), np.nan)
        return np.where(period >= 0, self.columns[name][np.arange(len(period)), period.clip(0)], np.nan)

    def ranking_values(self) -> Floats:
        """The latest `ranked_by`. NaN for totals, and for regions whose data end early."""
        ranked = self.panel.is_part & ~self.stale & (len(self.last) > 1)
        return np.where(ranked, self.latest(self.ranked_by), np.nan)

    def doubling_interval(self) -> tuple[Floats, Floats]:
        """NaN where the growth rate may be zero, as the interval then passes through infinity."""
        low, high = self.latest("growth_rate_low"), self.latest("growth_rate_high")
        rates = np.where((low > 0) | (high < 0), [high, low], np.nan)
        return growth.doubling_time(rates[0]), growth.doubling_time(rates[1])

    def peak(self, row: int) -> int | None:
        """The period from which counts have fallen, although the fit over the whole window points up."""
        end = int(self.period_of("growth_rate")[row])
        if not self.panel.is_count or end < 0 or not self.columns["growth_rate"][row, end] > 0:
            return None
        return passed_peak(
            self.corrected.values[row, : end + 1], self.window, daily=self.panel.period == "day"
        )

    def fall_is_new(self, row: int) -> bool:
        """Whether the trend would not be a fall without the last periods, which late reports would touch."""
        return not self.latest("growth_rate_high", 4 if self.panel.period == "day" else 1)[row] < 0

    def trends(self) -> list[str | None]:
        bounds = zip(self.latest("growth_rate_low"), self.latest("growth_rate_high"), strict=True)
        return [self._trend(row, low, high) for row, (low, high) in enumerate(bounds)]

    def clearest_rise(self) -> tuple[int, bool] | None:
        """The region that rises most surely, and whether chance may give such a rise in one of so many."""
        rate, low = self.latest("growth_rate"), self.latest("growth_rate_low")
        named = [region not in REGION_WORDS for region in self.panel.regions]  # "unknown" is no region
        compared = self.panel.is_part & named & ~self.stale & np.isfinite(low)
        rising = compared & np.array([trend == RISING for trend in self.trends()])
        score = np.where(rising, Z_95 * rate / np.maximum(rate - low, 1e-12), 0)
        if not rising.any():
            return None
        return int(score.argmax()), bool(score.max() < -ndtri(0.025 / compared.sum()))

    def _trend(self, row: int, low: float, high: float) -> str | None:
        last = self.last[row]
        recent = self.panel.values[row, max(0, last + 1 - self.window) : last + 1]
        known = recent[~np.isnan(recent)]
        if not known.size:
            return NO_DATA
        if not known.any() and not self.corrected.values[row, last] >= 1:
            return NO_CASES
        if "growth_rate_low" not in self.columns:
            return None
        if self.peak(row) is not None:
            return UNCLEAR
        if side := growth.direction(np.asarray(low), np.asarray(high)):
            return RISING if side > 0 else FALLING
        most = _STEADY_GROWTH[self.panel.period]
        return STEADY if low > -most and high < most else UNCLEAR

    def fitted_totals(self) -> tuple[Floats, growth.Line]:
        """The running totals in each region's last window, and the line through their logarithms."""
        periods = self.last[:, None] + np.arange(1 - self.window, 1)
        totals = np.take_along_axis(self.panel.totals["cases"], periods.clip(0), -1)
        totals = np.where(periods >= 0, totals, np.nan)
        return totals, growth.log_linear(totals, step=self.panel.step)


def indicators_of(
    panel: RegionSeries,
    transmission: Transmission,
    lateness: Lateness,
    window: int | None,
    infectious_days: float | None,
) -> IndicatorSeries:
    panel, pending = lateness.applied_to(panel), lateness.pending
    columns, periods = {"cases": panel.reported}, window_periods(panel, window)
    early, last = np.zeros(panel.values.shape, dtype=bool), np.zeros(len(panel.values), dtype=np.intp)
    shift = np.zeros(early.shape, dtype=np.float32)
    indicators = IndicatorSeries(
        panel, transmission, lateness, infectious_days, window, columns, early, shift, periods, last
    )
    estimator = Estimator(transmission, periods, indicators.by_weekday, indicators.answers_with_r)
    margins = nowcast_margins(panel, pending, estimator.reach(panel), estimator.points) if pending else {}
    for rows, block in indicators.corrected.blocks():
        trends = estimator.trends(block, {name: margin[rows] for name, margin in margins.items()})
        found = _levels(block) | trends.columns
        early[rows], shift[rows] = trends.early, trends.holiday_shift
        if pending:
            found |= _levels(replace(block, values=panel.values[rows])) | {"change": found["change"]}
        if block.kind == "new" and block.period == "day" and block.quantity.form != "share":
            found["r_rki_4d"] = reproduction.rki_4d(block.values)
            found["r_rki_7d"] = reproduction.rki_7d(block.values)
        if (infected := prevalence(block)) is not None:
            found["r_prevalence"] = reproduction.from_prevalence(
                infected, 1 / indicators.infectious_days, smoothing=indicators.smoothing, step=block.step
            )
        for name, values in found.items():
            if name not in columns:
                columns[name] = np.empty(early.shape)
            columns[name][rows] = values
        known = ~np.isnan(block.values) & panel.complete
        last[rows] = len(panel.days) - 1 - known[:, ::-1].argmax(-1)
    end = int(indicators.period_of("growth_rate")[panel.overall or 0])
    reporters = allow_for_reporters(indicators.corrected, lateness, estimator, columns, end)
    return replace(indicators, reporters=reporters)


def large_revisions(indicators: IndicatorSeries) -> NDArray[np.bool_]:
    """The file's regions in which negative counts are over a tenth of all counts in the last window."""
    panel = indicators.panel
    values = panel.values[: panel.file_rows]
    recent = np.arange(len(panel.days)) > indicators.last[: panel.file_rows, None] - indicators.window
    withdrawn = -(np.nan_to_num(values).clip(max=0) * recent).sum(-1)
    return np.asarray(withdrawn > 0.1 * np.nansum(abs(values) * recent, -1))


def backlogs(indicators: IndicatorSeries) -> NDArray[np.bool_]:
    """The file's regions with one outsize day in the last fortnight. A weekly rhythm would give two."""
    days = indicators.last[: indicators.panel.file_rows, None] - np.arange(FORTNIGHT)
    recent = np.take_along_axis(indicators.panel.values[: len(days)], days.clip(min=0), axis=-1)
    second, highest = np.sort(np.nan_to_num(recent), axis=-1)[:, -2:].T
    current = (days[:, -1] >= 0) & ~indicators.stale[: len(days)]
    return np.asarray((highest >= _LEAST_BACKLOG) & (highest > BACKLOG * second) & current)


def prevalence(panel: RegionSeries) -> Floats | None:
    """Those infected now: as reported, or the cases less the dead and the recovered."""
    if panel.kind == "current" and not panel.is_rate:
        return panel.values
    if panel.kind != "new" or "recovered" not in panel.totals:
        return None
    recovered = panel.totals["recovered"]
    # Offices stopped counting the recovered: their totals fall back to zero, or never leave it.
    kept = (recovered > 0.5 * np.fmax.accumulate(recovered, axis=-1)) & (recovered > 0)
    kept = np.logical_or.accumulate(kept[:, ::-1], axis=-1)[:, ::-1]
    infected = panel.totals["cases"] - recovered - panel.totals.get("deaths", 0)
    return np.where(kept & (infected >= 0), infected, np.nan)


def window_periods(panel: RegionSeries, days: int | None) -> int:
    period = panel.period
    usual = 7 if period == "day" and panel.kind != "new" else _WINDOWS[period]  # levels are smooth already
    if panel.is_sampled:
        usual = max(usual, _span_of_samples(panel))
    wanted = usual if days is None else round(days / panel.step)
    if wanted < _FEWEST_PERIODS:
        values = {"days": days, "n": _FEWEST_PERIODS}
        weeks = message(
            "analyze.window.few_weeks",
            "{days} days are fewer than {n} weeks, too few for a growth rate.",
            **values,
        )
        months = message(
            "analyze.window.few_months",
            "{days} days are fewer than {n} months, too few for a growth rate.",
            **values,
        )
        remedy = message(
            "analyze.window.remedy", "Give at least {days:.0f} days.", days=_FEWEST_PERIODS * panel.step
        )
        raise InputError(weeks if period == "week" else months, remedy, Place(key="--window"))
    return max(_FEWEST_PERIODS, min(wanted, int(panel.complete.sum())))


def _span_of_samples(panel: RegionSeries) -> int:
    """The periods that usually hold enough samples for a trend, in whole weeks."""
    rows, periods = np.nonzero(~np.isnan(panel.values))
    gaps = np.diff(periods)[np.diff(rows) == 0]
    if not gaps.size:
        return 0
    span = float(np.median(gaps)) * _SAMPLES_IN_WINDOW
    return int(7 * max(2, np.ceil(span / 7)) if panel.period == "day" else span)


def _levels(panel: RegionSeries) -> dict[str, Floats]:
    values, scale = panel.values, 100_000 / panel.population[:, None]
    if panel.is_seven_days:
        if not panel.is_rate:
            return {"cases_7d": values, "incidence_7d": values * scale}
        return {"incidence_7d": values} if panel.header in v.INCIDENCE else {}
    if panel.is_rate:
        return {}
    if panel.kind != "new":
        return {"level_per_100k": values * scale}
    if panel.period == "day":
        week, fortnight = trailing_sum(values, 7), trailing_sum(values, 14)
    elif panel.period == "week":
        week, fortnight = values, trailing_sum(values, 2)
    else:
        week, fortnight = values * 7 / panel.lengths, values * 14 / panel.lengths
    before = shifted(week, 7 if panel.period == "day" else 1)
    return {
        "cases_7d": week,
        "change": ratio(np.where(week >= 0, week, np.nan), before) - 1,
        "incidence_7d": week * scale,
        "incidence_14d": fortnight * scale,
    }
