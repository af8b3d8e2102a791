"""The sentences on reproduction numbers, and on how they stand to the trend."""

from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import numeral
from epiwerk.situation.indicators import FALLING, RISING, IndicatorSeries
from epiwerk.situation.present.labels import DISEASE_NAMES, with_range
from epiwerk.situation.present.level_text import RegionRow
from epiwerk.situation.rhythm import rt_without_weekdays
from epiwerk.situation.transmission import Transmission

_RKI_GENERATION = 3.5, 5.0  # mean serial intervals that its four days can stand for
_VAGUE = 50  # an upper limit of so many times the lower one says nothing
_NEAR_ONE = 0.05
_FEWEST_FOR_RKI = 12  # cases in a week. Its R has no interval, and with fewer errs by over 30% by chance
_SWING, _SWING_OF_WIDTH = 0.03, 0.1  # the least worth telling: in Rt, and as a share of its interval


def reproduction(indicators: IndicatorSeries, index: int, row: RegionRow) -> str:
    sentences = [_rt(indicators, index, row)] if "rt" in indicators.columns else []
    if (
        (r := row["r_rki_7d"]) is not None
        and suits_rki(indicators)
        and not _opposed(row["rt"], r)
        and (row["cases_7d"] is None or row["cases_7d"] >= _FEWEST_FOR_RKI)
        and indicators.lateness.state != "shown"
    ):
        sentences.append(
            message("analyze.r_rki", "RKI's 7-day R, which is dated a day earlier, is {r:.2f}.", r=r)
        )
    if (r := row["r_prevalence"]) is not None and indicators.given_infectious_days:
        sentences.append(
            message("analyze.r_prevalence", "The change in prevalence implies an R of {r:.2f}.", r=r)
        )
    elif r is not None:
        sentences.append(
            message(
                "analyze.r_prevalence.assumed",
                "The change in prevalence implies an R of {r:.2f}, if people are infectious for {days:.3g} "
                "days.",
                r=r,
                days=indicators.infectious_days,
            )
        )
    return joined(*sentences)


def suits_rki(indicators: IndicatorSeries) -> bool:
    """RKI's R assumes a generation of four days, and is dated as the counts are."""
    shortest, longest = _RKI_GENERATION
    disease = indicators.transmission.disease
    return (
        shortest <= indicators.serial_interval.mean <= longest
        and disease in (None, "covid-19")
        and indicators.transmission.report_delay is None
    )


def _opposed(one: float | None, other: float) -> bool:
    return one is not None and min(one, other) < 1 - _NEAR_ONE and max(one, other) > 1 + _NEAR_ONE


def _rt(indicators: IndicatorSeries, index: int, row: RegionRow) -> str:
    transmission = indicators.transmission
    if row["rt"] is None and (row["cases_7d"] is None or indicators.period_of("rt")[index] < 0):
        return message("analyze.rt.few_values", "Rt is not estimable: there are too few recent values.")
    if row["rt"] is None:
        return message(
            "analyze.rt.few_cases",
            "Rt is not estimable: there are too few earlier cases to have caused new ones.",
        )
    ends = [end for end in (row["rt_low"], row["rt_high"]) if end is not None]
    if ends and ends[1] > _VAGUE * max(ends[0], 0.2):
        return message("analyze.rt.vague", "Rt cannot be told: the recent counts are too few or too uneven.")
    digits = 3 if len(ends) == 2 and round(ends[0], 2) == round(ends[1], 2) else 2
    rt, *bounds = (numeral(f"{value:.{digits}f}") for value in (row["rt"], *ends))
    rt = with_range(rt, *bounds) if ends else rt
    rt = with_disease(rt, transmission)
    if transmission.report_delay:
        date = indicators.panel.when(int(indicators.period_of("rt")[index]))
        rt = message("analyze.rt.of_infections", "{rt}, for infections around {date}", rt=rt, date=date)
    elif indicators.lateness.first_open and not indicators.lateness.pending:
        date = indicators.panel.when(int(indicators.period_of("rt")[index]))
        rt = message("analyze.rt.until", "{rt}, by the counts up to {date}", rt=rt, date=date)
    text = message("analyze.rt.estimate", "The reproduction number Rt is {rt}.", rt=rt)
    if row["rt_early"]:
        text = message(
            "analyze.rt.early",
            "The reproduction number Rt is {rt}, which may be too high so soon after the series starts.",
            rt=rt,
        )
    return joined(text, _beside_the_trend(indicators, row), _weekdays(indicators, index, row))


def _weekdays(indicators: IndicatorSeries, index: int, row: RegionRow) -> str:
    if row["rt_low"] is None or (even := rt_without_weekdays(indicators, index)) is None:
        return ""
    if not abs(even - row["rt"]) >= max(_SWING, _SWING_OF_WIDTH * (row["rt_high"] - row["rt_low"])):
        return ""
    return message(
        "analyze.rt.weekdays",
        "Rt swings with the weekday, since reports come unevenly over the week; evened out, it is {rt:.2f}.",
        rt=even,
    )


def with_disease(rt: str, transmission: Transmission) -> str:
    if not transmission.disease or transmission.serial_interval.given:
        return rt
    disease = DISEASE_NAMES[transmission.disease]
    return message(
        "analyze.rt.if_disease", "{rt} with the serial interval of {disease}", rt=rt, disease=disease
    )


def _beside_the_trend(indicators: IndicatorSeries, row: RegionRow) -> str:
    """Why Rt shows a change that the trend does not, or points the other way."""
    if (rate := row["growth_rate"]) is None:
        return ""
    trend = {RISING: 1, FALLING: -1}.get(row["trend"], 0)
    if row["rt_low"] is None:
        above, by_growth = round(row["rt"], 2) - 1, rate * indicators.serial_interval.mean
        differs = max(abs(above), abs(by_growth)) > _NEAR_ONE and above * rate <= 0
    else:
        shown = (row["rt_low"] > 1) - (row["rt_high"] < 1)
        differs = shown not in (0, trend) or (row["rt"] - 1) * trend < 0
        if trend and not (shown or differs):
            return message(
                "analyze.rt.includes_one",
                "Its interval includes 1, since it weighs the days differently from the trend.",
            )
    if not differs:
        return ""
    if indicators.transmission.plain and not trend:
        return message(
            "analyze.rt.only_chance", "Its interval allows only for chance, not for uneven reporting."
        )
    return message(
        "analyze.rt.other_span",
        "Rt and the trend differ because they look at different spans: Rt compares the latest cases with "
        "those about {days:.0f} days before. Take a change as certain only when both show it.",
        days=indicators.serial_interval.mean,
    )
