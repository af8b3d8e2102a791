"""Fatality ratios, undetected infections and lost lifetime, from running totals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats, Mask
from epiwerk.core.stats.delays import convolve
from epiwerk.core.stats.diseases import named_by
from epiwerk.core.stats.intervals import clopper_pearson
from epiwerk.core.stats.windows import WEEK, ratio
from epiwerk.situation.indicators import IndicatorSeries, prevalence
from epiwerk.situation.panel import RegionSeries
from epiwerk.situation.parsing import Delay

_DAYS_ILL = 14.0
_NOTICEABLE = 0.05  # of the cases with a known outcome
_RUN_OUT = 0.98  # of the delay to death: by then the cases before the series have had theirs


@dataclass(frozen=True, eq=False)
class Severity:
    columns: dict[str, Floats]  # by region, named as in the table
    last: NDArray[np.intp]  # each region's last period with both cases and deaths, up to which they count
    days_ill: float
    death_delay: Delay
    r0: float | None
    ifr: float | None
    # The default delay is COVID-19's: "assumed" if the disease is unknown, and "foreign" if it is another.
    delay_fit: Literal["own", "assumed", "foreign"]
    starts_late: Mask  # by region: the deaths include those of cases before the series
    days_left_out: int  # of their start, from the corrected ratio. 0 if the series is too short for that


def severity_of(
    indicators: IndicatorSeries, death_delay: Delay, r0: float | None, ifr: float | None
) -> Severity:
    panel, days_ill = indicators.panel, indicators.given_infectious_days or _DAYS_ILL
    unknown = np.broadcast_to(np.nan, panel.values.shape)
    cases, deaths = panel.totals.get("cases", unknown), panel.totals.get("deaths", unknown)
    both = ~(np.isnan(panel.totals.get("cases", panel.values)) | np.isnan(deaths))
    last = np.where(both.any(-1), len(panel.days) - 1 - both[:, ::-1].argmax(-1), indicators.last)
    at = np.arange(len(last)), last
    known, loss = np.empty((2, len(last)))
    starts_late, (early_known, early_deaths) = np.zeros(len(last), dtype=bool), np.zeros((2, len(last)))
    span = panel.days - panel.days[0] + panel.lengths[0]
    start = int(np.searchsorted(span, np.searchsorted(np.cumsum(death_delay.weights), _RUN_OUT)))
    left_out = int(span[start]) if start < len(span) and span[start] + WEEK <= span[-1] else 0
    for rows, block in panel.blocks():
        daily, ends = _daily_totals(block, cases[rows])
        outcomes = convolve(daily, death_delay.weights)
        known[rows] = outcomes[np.arange(len(daily)), ends[last[rows]]]
        if not panel.has_own_total:
            starts_late[rows] = _starts_late(
                daily, outcomes, ends, deaths[rows], deaths[at][rows], known[rows], death_delay.mean
            )
        if left_out:
            early_known[rows], early_deaths[rows] = outcomes[:, ends[start]], deaths[rows, start]
        ill = _people_ill(block, daily, ends, days_ill)
        loss[rows] = loss_index(ill, deaths[rows], block.population)
    fit = _delay_fit(indicators, death_delay)
    known = np.where(np.isnan(cases[at] + deaths[at]) | (fit == "foreign"), np.nan, known)
    found = {"total_cases": cases[at], "total_deaths": deaths[at], "known_outcomes": known}
    later = deaths[at] - np.where(starts_late, early_deaths, 0), known - np.where(starts_late, early_known, 0)
    for name, counts in (("cfr", (deaths[at], cases[at])), ("cfr_adjusted", later)):
        found[name], found[f"{name}_low"], found[f"{name}_high"] = fatality_ratio(*counts)

    confirmed = cases[at] / panel.population
    factor = found["cfr_adjusted"] / (ifr or np.nan)
    found["infections_per_case"] = np.where((factor >= 1) & ~(factor * confirmed > 1), factor, np.nan)
    found["undetected_by_ifr"] = (found["infections_per_case"] - 1) * confirmed
    found["undetected_by_r0"] = undetected_share(confirmed, indicators.latest("rt"), r0 or np.nan)
    found["loss_index"] = loss
    return Severity(found, last, days_ill, death_delay, r0, ifr, fit, starts_late, left_out)


def _starts_late(
    daily: Floats,
    outcomes: Floats,
    ends: NDArray[np.int64],
    deaths: Floats,
    total: Floats,
    known: Floats,
    delay: float,
) -> Mask:
    """Whether enough cases to matter came before the series, and its first deaths are too many for its own.

    At the level of its start, one mean delay's cases were still open when the series began.
    """
    early = min(int(np.searchsorted(ends, delay - 1)), len(ends) - 1)
    open_cases = daily[:, ends[early]] * delay / (ends[early] + 1)
    expected = ratio(total, known) * outcomes[:, ends[early]]
    too_many = deaths[:, early] > expected + 3 * np.sqrt(np.maximum(expected, 1))
    return np.asarray(too_many & (open_cases > _NOTICEABLE * known))


def _delay_fit(indicators: IndicatorSeries, delay: Delay) -> Literal["own", "assumed", "foreign"]:
    """Cholera kills within days: with COVID-19's delay, a growing outbreak's ratio comes out near double."""
    disease, spelt = indicators.transmission.disease, indicators.panel.quantity.disease
    if delay.given or (disease or named_by("", spelt, "")) == "covid-19":
        return "own"
    return "foreign" if disease or spelt else "assumed"


def _daily_totals(panel: RegionSeries, totals: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """Running totals interpolated to regions x days, and the index of the day on which each period ends."""
    ends = panel.days - panel.days[0] + panel.lengths[0] - 1
    if panel.period == "day" and not np.isnan(totals).any():
        return totals, ends
    daily = np.zeros((len(totals), ends[-1] + 1))
    for row, total in enumerate(totals):
        if (known := ~np.isnan(total)).any():
            start = ends[known][0] - panel.lengths[0]
            daily[row] = np.interp(np.arange(ends[-1] + 1), np.r_[start, ends[known]], np.r_[0, total[known]])
    return daily, ends


def _people_ill(panel: RegionSeries, daily: Floats, ends: NDArray[np.int64], days_ill: float) -> Floats:
    """The prevalence where it is known, and otherwise the cases of the last days."""
    if panel.kind != "new":
        return panel.values
    days = np.arange(daily.shape[-1])
    since = ends - days_ill
    earlier = np.array([np.interp(since, days, row, left=0) for row in daily])
    recent = np.maximum(panel.totals["cases"] - earlier, 0)
    infected = prevalence(panel)
    return recent if infected is None else np.where(np.isnan(infected), recent, infected)


def fatality_ratio(deaths: Floats, cases: Floats) -> tuple[Floats, Floats, Floats]:
    """Deaths over cases with Clopper and Pearson's 95% interval. NaN where deaths outnumber the cases."""
    share = ratio(np.where((deaths >= 0) & (deaths <= cases), deaths, np.nan), cases)
    low, high = np.where(np.isnan(share), np.nan, clopper_pearson(deaths, cases - deaths))
    return share, low, high


def undetected_share(confirmed_share: Floats, r: Floats, r0: float) -> Floats:
    """The share of people infected unseen, if immunity alone brought R0 down to R. NaN if it cannot have."""
    share = 1 - confirmed_share - r / r0
    return np.where(share >= 0, share, np.nan)


def loss_index(infected: Floats, dead: Floats, population: Floats) -> Floats:
    """The share of all lifetime that was spent infected or dead, over the periods in which both are known."""
    lost = infected + dead
    return ratio(np.nansum(lost, axis=-1), population * (~np.isnan(lost)).sum(-1))
