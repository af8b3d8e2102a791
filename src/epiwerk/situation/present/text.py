"""The answers of `analyze`, in plain sentences."""

from collections.abc import Iterator

import polars as pl

from epiwerk.core.reading import REGION_WORDS
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import amount, day_text, listed, numeral, percent, rounded, shorten
from epiwerk.situation.indicators import (
    FALLING,
    NO_CASES,
    NO_DATA,
    PER_HEAD,
    RISING,
    STEADY,
    UNCLEAR,
    IndicatorSeries,
)
from epiwerk.situation.present.gap_text import after_a_gap
from epiwerk.situation.present.labels import with_range
from epiwerk.situation.present.lateness_text import (
    after_the_trend,
    before_the_trend,
    fall_or_delay,
    may_rise,
    past_peak,
)
from epiwerk.situation.present.level_text import (
    RegionRow,
    lateness,
    level,
    of_those_reporting,
    place_of,
    quiet_spell,
    running_total,
)
from epiwerk.situation.present.measures import daily_change, measure_name, per_head, with_unit
from epiwerk.situation.present.reporter_text import changed_reporters
from epiwerk.situation.present.reproduction_text import reproduction
from epiwerk.situation.severity import Severity

_LONGEST_DOUBLING = 365
_STALE, _TOO_FEW = "stale", "too_few"
_TOLD_SINGLY = 3  # regions
_FEW_FOR_RANK = 10  # cases, with fewer of which an incidence errs by over 30% by chance


def answers(
    indicators: IndicatorSeries, tables: dict[str, pl.DataFrame], severity: Severity | None
) -> Iterator[str]:
    """`tables` have their rows in the panel's order."""
    index = indicators.panel.overall
    gap = "" if index is None else after_a_gap(indicators, index, place_of(indicators.panel, index))
    if index is not None:
        rows = {name: table.row(index, named=True) for name, table in tables.items()}
        latest = rows["latest"]
        yield gap or _standing(indicators, index, latest)
        if indicators.answers_with_r and not indicators.stale[index] and indicators.peak(index) is None:
            yield reproduction(indicators, index, latest)
        if indicators.given_window and "regression" in rows:
            yield _regression(indicators, rows["regression"])
    elif len(regions := indicators.panel.regions) <= _TOLD_SINGLY:  # rates, which have no sum
        for row in range(len(regions)):
            yield _standing(indicators, row, tables["latest"].row(row, named=True))
        return
    if indicators.panel.is_part.sum() > 1 and not (gap and indicators.stale.all()):
        yield joined(_highest(indicators, tables["latest"]), _tally(indicators, tables["latest"]))
    if index is not None and severity is not None:
        yield joined(_fatality(rows["severity"], severity), *_burden(rows["severity"]))


def _standing(indicators: IndicatorSeries, index: int, latest: RegionRow) -> str:
    """The level and the trend of one region."""
    height, late = level(indicators, index, latest), lateness(indicators, index)
    if late and indicators.stale[index]:  # an old trend says nothing about the present
        return of_those_reporting(indicators) or joined(late, height)
    quiet = quiet_spell(indicators, index)
    trend = "" if quiet and latest["trend"] == NO_CASES else _trend(indicators, index, latest)
    if (peak := indicators.peak(index)) is not None:
        trend = past_peak(indicators, index, peak)
    changed = changed_reporters(indicators, index)
    if indicators.lateness.state == "shown":
        date = indicators.panel.when(int(indicators.last[index]))
        until = (
            message("analyze.trend.until", "Only up to {date}: {text}", date=date, text=trend)
            if trend
            else ""
        )
        doubt, total = fall_or_delay(indicators, index), running_total(indicators, index)
        return joined(
            height, quiet, doubt, until, changed, may_rise(indicators, index, latest["trend"]), total
        )
    before, after = before_the_trend(indicators, index), after_the_trend(indicators, index)
    if latest["trend"] in (NO_CASES, NO_DATA) or latest["growth_rate"] is None:
        before, after = before if indicators.lateness.state != "suspect" else "", ""
    if peak is not None and indicators.lateness.state == "suspect":  # the fall may be late reports
        before, after = "", before
    caveat = (
        may_rise(indicators, index, latest["trend"])
        if index == (indicators.panel.overall or 0) and not quiet and peak is None
        else ""
    )
    return joined(
        height, quiet, late, before, trend, after, changed, running_total(indicators, index), caveat
    )


def _days(days: float) -> str:
    return numeral(f"{abs(days):,.{0 if abs(days) >= 10 else 1}f}")


def _trend(indicators: IndicatorSeries, index: int, row: RegionRow) -> str:
    rate, trend, period, n = row["growth_rate"], row["trend"], indicators.panel.period, indicators.window
    if trend == NO_DATA:
        return ""
    if trend == NO_CASES:
        return {
            "day": message(
                "analyze.nothing_reported.days", "Nothing was reported in the last {n} days.", n=n
            ),
            "week": message(
                "analyze.nothing_reported.weeks", "Nothing was reported in the last {n} weeks.", n=n
            ),
            "month": message(
                "analyze.nothing_reported.months", "Nothing was reported in the last {n} months.", n=n
            ),
        }[period]
    if rate is None and (missing := indicators.missing_in_window(index)):
        return message(
            "analyze.trend.gaps",
            "The trend is not estimable: {missing} of the last {n} values are missing.",
            missing=missing,
            n=n,
        )
    if rate is None:
        return message(
            "analyze.trend.not_estimable",
            "The trend is not estimable: the last values are too few, or mostly zero.",
        )
    pace = {
        "day": message("analyze.pace.days", "{x} a day over the last {n} days", x=daily_change(rate), n=n),
        "week": message("analyze.pace.weeks", "{x} a day over the last {n} weeks", x=daily_change(rate), n=n),
        "month": message(
            "analyze.pace.months", "{x} a day over the last {n} months", x=daily_change(rate), n=n
        ),
    }[period]
    if row["growth_rate_low"] is None:
        return message(
            "analyze.trend.no_interval", "The growth rate was {pace}; no interval can be given.", pace=pace
        )
    low, high = daily_change(row["growth_rate_low"]), daily_change(row["growth_rate_high"])
    pace = message(
        "analyze.pace.with_interval", "{pace} (95% interval {low} to {high})", pace=pace, low=low, high=high
    )
    if trend in (RISING, FALLING) and abs(days := row["doubling_time"]) <= _LONGEST_DOUBLING:
        values = {"pace": pace, "days": _days(days)}
        if trend == RISING:
            return message(
                "analyze.trend.doubling", "The trend is rising: {pace}, doubling every {days} days.", **values
            )
        return message(
            "analyze.trend.halving", "The trend is falling: {pace}, halving every {days} days.", **values
        )
    return {
        RISING: message("analyze.trend.rising", "The trend is rising: {pace}.", pace=pace),
        FALLING: message("analyze.trend.falling", "The trend is falling: {pace}.", pace=pace),
        STEADY: message("analyze.trend.steady", "The trend is steady: {pace}.", pace=pace),
        UNCLEAR: message("analyze.trend.unclear", "The trend is unclear: {pace}.", pace=pace),
    }[trend]


def _regression(indicators: IndicatorSeries, row: RegionRow) -> str:
    if (rate := row["growth_rate"]) is None:
        return ""
    start = numeral(f"{row['initial']:,.{2 if row['initial'] < 1000 else 0}f}")
    curve = message("analyze.curve", "{start} × exp({rate:z.4f} t), with t in days", start=start, rate=rate)
    if rate >= 1e-4:
        days = _days(row["doubling_time"])
        curve = message(
            "analyze.curve.doubling", "{curve}, doubling every {days} days", curve=curve, days=days
        )
    values = {"n": indicators.window, "curve": curve}
    return {
        "day": message(
            "analyze.regression.days", "Over the last {n} days the running total follows {curve}.", **values
        ),
        "week": message(
            "analyze.regression.weeks", "Over the last {n} weeks the running total follows {curve}.", **values
        ),
        "month": message(
            "analyze.regression.months",
            "Over the last {n} months the running total follows {curve}.",
            **values,
        ),
    }[indicators.panel.period]


def _highest(indicators: IndicatorSeries, latest: pl.DataFrame) -> str:
    panel, column = indicators.panel, indicators.ranked_by
    named = pl.Series([region not in REGION_WORDS for region in panel.regions])  # "unknown" is no region
    top = (
        latest.filter(named, pl.col("rank").is_not_null(), pl.col(column) > 0).sort("rank", "region").head(3)
    )
    if top.is_empty():
        return ""
    measure = measure_name(panel.signal.column, panel.quantity) if column == "cases" else ""

    def write(value: float) -> str:
        if measure:
            return with_unit(value, panel.quantity)
        return per_head(value) if column in PER_HEAD else amount(value)

    def with_value(row: RegionRow) -> str:
        said = {"name": shorten(row["name"]), "value": write(row[column])}
        count = row["cases" if panel.period == "month" else "cases_7d"] if column == "incidence_7d" else None
        if count is not None and count < _FEW_FOR_RANK:
            return message(
                "analyze.region_and_few",
                "{name} ({value}, from a count of only {n})",
                n=amount(count),
                **said,
            )
        return message("analyze.region_and_value", "{name} ({value})", **said)

    names = listed([with_value(row) for row in top.iter_rows(named=True)])
    if panel.is_rate and panel.signal.counts == "cumulative":
        return message("analyze.highest.increase", "The latest increase is highest in {names}.", names=names)
    if column == "cases" and panel.is_count:
        return message(
            "analyze.highest.month",
            "The count in the month to {date} is highest in {names}.",
            date=day_text(panel.today, panel.read.dated),
            names=names,
        )
    if column == "cases" and panel.overall is None:  # it opens the answer, so it needs the date
        return message(
            "analyze.highest.measure_dated",
            "{name} is highest in {names}, by each region's latest value up to {date}.",
            name=measure or message("analyze.highest.the_value", "The value"),
            names=names,
            date=day_text(panel.today, panel.read.dated),
        )
    if measure:
        return message("analyze.highest.measure", "{name} is highest in {names}.", name=measure, names=names)
    return {
        "incidence_7d": message(
            "analyze.highest.incidence", "The 7-day incidence is highest in {names}.", names=names
        ),
        "level_per_100k": message(
            "analyze.highest.level", "The level per 100,000 is highest in {names}.", names=names
        ),
        "cases_7d": message(
            "analyze.highest.count", "The count in 7 days is highest in {names}.", names=names
        ),
        "cases": message("analyze.highest.value", "The value is highest in {names}.", names=names),
    }[column]


def _tally(indicators: IndicatorSeries, latest: pl.DataFrame) -> str:
    named = [region not in REGION_WORDS for region in indicators.panel.regions]  # "unknown" is no region
    no_rate = (pl.col("trend") == str(UNCLEAR)) & pl.col("growth_rate").is_null()
    told = latest.select(pl.when(no_rate).then(pl.lit(_TOO_FEW)).otherwise("trend")).to_series()
    rows = zip(told, indicators.stale, indicators.panel.is_part & named, strict=True)
    trends = [_STALE if stale and trend != NO_DATA else trend for trend, stale, is_part in rows if is_part]
    if None in trends or len(trends) < 2:
        return ""
    n = trends.count
    parts = {
        RISING: plural("analyze.tally.rising", "{n:,} is rising", "{n:,} are rising", n(RISING)),
        FALLING: plural("analyze.tally.falling", "{n:,} is falling", "{n:,} are falling", n(FALLING)),
        STEADY: plural("analyze.tally.steady", "{n:,} is steady", "{n:,} are steady", n(STEADY)),
        UNCLEAR: plural(
            "analyze.tally.unclear", "{n:,} shows no clear trend", "{n:,} show no clear trend", n(UNCLEAR)
        ),
        _TOO_FEW: plural(
            "analyze.tally.too_few",
            "{n:,} has too little data for a trend",
            "{n:,} have too little data for a trend",
            n(_TOO_FEW),
        ),
        NO_CASES: plural(
            "analyze.tally.no_cases", "{n:,} stands at zero", "{n:,} stand at zero", n(NO_CASES)
        ),
        NO_DATA: plural("analyze.tally.no_data", "{n:,} has no data", "{n:,} have no data", n(NO_DATA)),
        _STALE: plural(
            "analyze.tally.stale",
            "{n:,} has not reported lately",
            "{n:,} have not reported lately",
            n(_STALE),
        ),
    }
    tally = listed([part for trend, part in parts.items() if n(trend)])
    text = message("analyze.tally", "Of {n:,} regions, {tally}.", n=len(trends), tally=tally)
    return joined(text, _clearest_rise(indicators, latest) if 0 < 2 * n(RISING) <= len(trends) else "")


def _clearest_rise(indicators: IndicatorSeries, latest: pl.DataFrame) -> str:
    if (found := indicators.clearest_rise()) is None:
        return ""
    row, by_chance = found
    said = {"name": shorten(latest["name"][row]), "x": daily_change(latest["growth_rate"][row])}
    if by_chance:
        return message(
            "analyze.tally.clearest_by_chance",
            "The clearest rise is in {name} ({x} a day), which may be chance where several are compared.",
            **said,
        )
    return message("analyze.tally.clearest", "The clearest rise is in {name} ({x} a day).", **said)


def _fatality(row: RegionRow, severity: Severity) -> str:
    if row["cfr"] is None:
        return ""
    deaths, cases = row["total_deaths"], row["total_cases"]
    values = {
        "deaths": plural("analyze.fatality.deaths", "{x} death", "{x} deaths", deaths, x=amount(deaths)),
        "cases": plural("analyze.fatality.cases", "{x} case", "{x} cases", cases, x=amount(cases)),
        "crude": percent(row["cfr"]),
    }
    if severity.delay_fit == "foreign":
        return message(
            "analyze.fatality.crude_so_far",
            "With {deaths} among {cases}, the crude fatality ratio is {crude}, "
            "without any deaths still to come.",
            **values,
        )
    if row["cfr_adjusted"] is None:
        return message(
            "analyze.fatality.crude",
            "With {deaths} among {cases}, the crude fatality ratio is {crude}.",
            **values,
        )
    share, low, high = (percent(row[f"cfr_adjusted{end}"]) for end in ("", "_low", "_high"))
    values["corrected"] = share if low == high else with_range(share, low, high)
    if severity.delay_fit == "assumed":
        return message(
            "analyze.fatality.corrected_if",
            "With {deaths} among {cases}, the crude fatality ratio is {crude}; "
            "allowing for deaths still to come, it is {corrected} if they come as late as with COVID-19.",
            **values,
        )
    return message(
        "analyze.fatality.corrected",
        "With {deaths} among {cases}, the crude fatality ratio is {crude}; "
        "allowing for deaths still to come, it is {corrected}.",
        **values,
    )


def _burden(row: RegionRow) -> Iterator[str]:
    if (loss := row["loss_index"]) is not None:
        yield message(
            "analyze.loss",
            "Illness and death took {share} of all lifetime in this period.",
            share=percent(loss),
        )
    if (factor := row["infections_per_case"]) is not None:
        yield plural(
            "analyze.undetected.by_ifr",
            "The infection fatality ratio given implies {x} infection for each reported case.",
            "The infection fatality ratio given implies {x} infections for each reported case.",
            round(factor, 1),
            x=rounded(factor, 2),
        )
    if (share := row["undetected_by_r0"]) is not None:
        yield message(
            "analyze.undetected.by_r0",
            "If immunity alone brought R0 down to Rt, {share} of the population were infected undetected.",
            share=percent(share),
        )
