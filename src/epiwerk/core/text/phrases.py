"""Numbers, dates, names and lists as they stand in a sentence. Each is a `Text`, and follows the language."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Sequence

from epiwerk.core.text.catalogues import Catalogue
from epiwerk.core.text.messages import Text, joined, message, plural, written

EPOCH = dt.date(1970, 1, 1)
FRAME = message("source.frame", "data frame")  # in place of a file's name
PIPE = message("source.pipe", "standard input")


def numeral(english: str) -> str:
    """Digits as English writes them, perhaps with a sign, an exponent or a closing %."""
    return Text(english, "", Catalogue.number, english)


def rounded(value: float, digits: int) -> str:
    """A number to so many significant digits, with no exponent and no trailing zeros."""
    short = float(f"{value:.{digits}g}")
    if short == 0 or not math.isfinite(short):
        return numeral(f"{short:zg}")
    text = f"{short:,.{max(0, digits - 1 - math.floor(math.log10(abs(short))))}f}"
    return numeral(text.rstrip("0").rstrip(".") if "." in text else text)


def amount(value: float, digits: int = 3) -> str:
    """Like `rounded`, but no digit before the decimal mark is rounded away."""
    return numeral(f"{value:,.0f}") if abs(value) >= 10 ** (digits - 1) else rounded(value, digits)


def percent(share: float, digits: int = 2) -> str:
    """A share to so many significant digits, never rounded up to the whole."""
    if (most := 1 - 10.0**-digits) < share < 1:
        return message("number.over", "over {number}", number=percent(most, digits))
    return numeral(str(rounded(100 * share, digits)) + "%")


def people(count: float) -> str:
    """Whole people to three significant digits."""
    short = float(f"{count:.3g}")
    if short >= 1e9:
        return plural("number.billion", "{x} billion", "{x} billion", short / 1e9, x=rounded(count / 1e9, 3))
    if short >= 1e6:
        return plural("number.million", "{x} million", "{x} million", short / 1e6, x=rounded(count / 1e6, 3))
    return rounded(round(count), 3)


def short_date(date: dt.date) -> str:
    """2021-03-04, or 04.03.2021 in German, as a date reads that is given to a message as it is."""
    return Text(date.isoformat(), "", Catalogue.date, date, "medium")


def long_date(date: dt.date) -> str:
    """4 March 2021."""
    return Text(f"{date.day} {date:%B %Y}", "", Catalogue.date, date, "long")


def when(start: dt.date | None, day: float) -> str:
    """A day of a run, as a date if it has one."""
    if not start:
        return message("date.day_of_run", "day {day:,.0f}", day=day)
    return long_date(start + dt.timedelta(days=round(day)))


def day_text(day: int, dated: bool) -> str:
    """A day of a series: a date counted from 1970, or a plain number."""
    if not dated:
        return message("date.day_of_series", "day {day}", day=day)
    return short_date(EPOCH + dt.timedelta(day))


def quoted(name: str) -> str:
    return message("list.quoted", "“{name}”", name=name)


def as_typed(text: str) -> str:
    """An expression as the user wrote it. A language with other marks in numbers sets it apart."""
    if re.fullmatch(r"-?[\d.]+", text):
        return numeral(text)
    return message("typed.expression", "{text}", text=text)


def quoted_list(names: Sequence[str]) -> str:
    """Up to four names; of more, the first three and a count."""
    shown = [quoted(name) for name in names]
    if len(shown) > 4:
        shown[3:] = [message("list.others", "{n} others", n=len(shown) - 3)]
    return listed(shown)


def listed(parts: Sequence[str], *, choice: bool = False) -> str:
    """a, b and c; or as a `choice`, a, b or c."""
    english = (" or " if choice else " and ").join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))
    return Text(english, "", _write_list, tuple(parts), choice)


def _write_list(words: Catalogue, parts: Sequence[str], choice: bool) -> str:
    return words.listed([written(part, words) for part in parts], choice=choice)


def first_few(names: Iterable[object], most: int = 4, width: int = 60) -> str:
    """The first few names, and how many more there are."""
    texts = [name if isinstance(name, Text) else shorten(str(name), width) for name in names]
    shown = joined(*texts[:most], by=", ")
    if len(texts) <= most:
        return shown
    return message("list.and_more", "{names} and {n:,} more", names=shown, n=len(texts) - most)


def called(name: str) -> str:
    """A file's name within a sentence."""
    return message("source.the_frame", "the data frame") if name == FRAME else name


def title_for(name: str, bare: str, named: str) -> str:
    """A result's title: with the `name` of its file, if there is one."""
    return bare if name in (FRAME, PIPE) else named


def shorten(text: str, width: int = 60) -> str:
    """Cut user text to a length that fits in a message."""
    return text if len(text) <= width or isinstance(text, Text) else text[: width - 1] + "…"


def interval_95(low: str, high: str) -> str:
    """The line under a key figure."""
    return message("figure.interval", "95% interval {low} to {high}", low=low, high=high)


def span(low: str, high: str) -> str:
    return message("figure.span", "{low} to {high}", low=low, high=high)
