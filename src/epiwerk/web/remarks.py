"""Remarks on values that can be solved, but that hardly any epidemic has. Each is empty for a usual value."""

from epiwerk.core.text.messages import message

_HIGHEST_R0 = 20
_FEWEST_DAYS, _MOST_DAYS_INFECTIOUS = 0.25, 365
_LEAST_CONTACTS, _MOST_CONTACTS = 0.1, 5
_FASTEST_RATE = 24  # a day


def on_r0(value: float) -> str:
    if value <= _HIGHEST_R0:
        return ""
    return message("web.remark.r0", "That is more contagious than measles. Is it meant?")


def on_days(value: float, *, infectious: bool) -> str:
    if value < _FEWEST_DAYS:
        return message("web.remark.few_days", "That is a matter of hours. The number counts days.")
    if infectious and value > _MOST_DAYS_INFECTIOUS:
        return message("web.remark.many_days", "Only chronic infections last for more than a year.")
    return ""


def on_cut(factor: float) -> str:
    if factor < _LEAST_CONTACTS:
        return message("web.remark.cut", "Hardly any measure achieves that: people still meet at home.")
    if factor > _MOST_CONTACTS:
        return message("web.remark.rise", "That is more than five times the usual contacts.")
    return ""


def on_parameter(value: float | None, *, share: bool, rate: bool) -> str:
    if value is not None and share and not 0 <= value <= 1:
        return message("web.remark.share", "A share lies between 0 and 100%.")
    if value is not None and rate and value > _FASTEST_RATE:
        return message("web.remark.rate", "That is more than once an hour. The rate is for one day.")
    return ""


def on_infected(value: float, population: float) -> str:
    if value > population / 2:
        return message("web.remark.most_infected", "That is more than half of all people.")
    if 0 < value < 1 < population:
        return message("web.remark.under_one", "That is less than one person.")
    return ""
