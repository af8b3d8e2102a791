"""The data options that every command shares, and the error that asks for one of them."""

from __future__ import annotations

import calendar
import datetime as dt
import math
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import accumulate
from os import PathLike
from typing import Any, Literal

from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.files import Source, Upload
from epiwerk.core.options import flag
from epiwerk.core.reading import wording
from epiwerk.core.reading.spellings import stamp_of
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import first_few, shorten

Counts = Literal["new", "cumulative", "current"]
Period = Literal["day", "week", "month", "quarter", "year"]

MONTHS_IN: Mapping[Period, int] = {"month": 1, "quarter": 3, "year": 12}
YEARS = range(1500, 2200)  # the numbers that are taken for years

_FEWEST_LISTED, _LONGEST_LIST = 20, 2000  # choices, and letters
CHOICES = {
    "counts": ("new", "cumulative", "current"),
    "decimal": ("point", "comma"),
    "week_kind": ("iso", "mmwr", "starting", "ending"),
    "blanks": ("missing", "zero"),
    "duplicates": ("add", "first", "last"),
}


class AmbiguityError(InputError):
    """The file allows several readings. Giving `option` one of `choices` settles it.

    The likeliest choice comes first. `further` holds the questions that follow once that one is taken.
    """

    def __init__(self, problem: str, option: str, choices: Iterable[str], place: Place | None = None) -> None:
        self.option = option
        self.choices = tuple(map(str, choices))  # as they are typed, in every language
        # Regions are many and alike, and a few show how to write any. Each column or measure is its own.
        fitting = sum(length <= _LONGEST_LIST for length in accumulate(len(c) + 2 for c in self.choices))
        most = max(_FEWEST_LISTED, fitting if option != "where" or fitting == len(self.choices) else 0)
        # What is not in the file cannot be looked up there, and a choice cut short cannot be typed.
        made_up = [c for c in self.choices[most:] if c == "rows" or c.endswith("=*")]
        rest = [c for c in self.choices[most:] if c not in made_up]
        listed = [f'"{c}"' if ", " in c else c for c in (*self.choices[:most], *made_up, *rest)]
        shown = first_few(listed, most + len(made_up), width=200)
        remedy = message(
            "reading.choose", "Choose with {option}: {choices}.", option=flag(option), choices=shown
        )
        super().__init__(problem, remedy, place)
        self.further: tuple[AmbiguityError, ...] = ()

    def go_on(
        self,
        further: Sequence[AmbiguityError],
        answers: Sequence[tuple[str, str]],
        settled: DataOptions | None,
    ) -> None:
        """Add the later questions, the choice that led past each, and the options that read the file."""
        self.further = tuple(further)
        self._settings = {option: getattr(settled, option) for option, _ in answers} if settled else {}
        if not further:
            self._sequel = ""  # a caller may have settled what a reading within it still had to ask
            return
        opening = plural(
            "reading.further_questions",
            "With {answer}, {n} more question remains:",
            "With {answer}, {n} more questions remain:",
            len(further),
            answer=shlex.join([flag(answers[0][0]), answers[0][1]]),
        )
        items = [
            joined("-", joined(each.place.key or "", each.message, by=": "), each.remedy) for each in further
        ]
        self._sequel = joined(opening, *items, by="\n")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.args[0], self.option, self.choices, self.place), vars(self)


@dataclass(frozen=True)
class DataOptions:
    """What the user has said about a file. `where` keeps the rows that hold any of a column's values."""

    column: tuple[str, ...] = ()
    date_column: str | None = None
    region_column: str | None = None
    region: tuple[str, ...] = ()
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    sheet: str | None = None
    counts: Counts | None = None
    since: dt.date | int | None = None
    until: dt.date | int | None = None
    population: float | Source | None = None
    date_format: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    week_kind: Literal["iso", "mmwr", "starting", "ending"] | None = None
    blanks: Literal["missing", "zero"] | None = None
    duplicates: Literal["add", "first", "last"] | None = None

    @classmethod
    def of(cls, **keywords: object) -> DataOptions:
        """Check options in the loose forms of Python, the command line and TOML. `None` means not given."""
        names = [option.name for option in fields(cls)]
        checked: dict[str, Any] = {}
        for key, value in keywords.items():
            if key not in names:
                raise InputError(
                    message("reading.unknown_option", "'{name}' is not a data option.", name=shorten(key)),
                    suggest(key, names, nouns.OPTIONS),
                )
            if value is not None:
                checked[key] = _CHECKS.get(key, _one_text)(key, value)
        options = cls(**checked)
        since, until = options.since, options.until
        if since is not None and type(since) is type(until) and since > until:  # type: ignore[operator]
            raise InputError(
                message(
                    "reading.since_after_until",
                    "--since {since} lies after --until {until}.",
                    since=str(since),
                    until=str(until),
                ),
                message("reading.since_after_until.remedy", "Swap the two."),
            )
        return options

    def for_side_file(self) -> SideFileOptions:
        return SideFileOptions(**vars(self))


class SideFileOptions(DataOptions):
    """For a file given beside the main one. It may come from elsewhere, so `encoding` is only a default."""


def year_as_date(limit: dt.date | int, *, end: bool) -> dt.date | int:
    """Beside dates, a number such as 2021 is no day number, but the first or last day of that year."""
    if isinstance(limit, dt.date) or limit not in YEARS:
        return limit
    return dt.date(limit, 12, 31) if end else dt.date(limit, 1, 1)


def _one_text(key: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | int | float | dt.date):
        raise InputError(
            message("reading.option_not_text", "Expected text, not {value}.", value=shorten(repr(value))),
            message("reading.option_not_text.remedy", "Give one value."),
            Place(key=key),
        )
    return str(value).strip()


def _date_format(key: str, value: object) -> str:
    """Checked here, since a column that fails to parse is taken for one without dates."""
    form = _one_text(key, value)
    if "%" in form and not re.search("%[YyGxc]", form):
        raise InputError(
            message("reading.format_without_year", "The date format has no year."),
            message("reading.format_without_year.remedy", "Add the year to the dates."),
            Place(key=key),
        )
    if re.search("%[UWV]", form) and not re.search("%[aAuwdj]", form):  # strptime would give 1 January
        remedy = message(
            "reading.format_without_day.remedy", "For weeks give --date-format week, or leave it out."
        )
        raise InputError(
            message("reading.format_without_day", "The date format has a week but no day."),
            remedy,
            Place(key=key),
        )
    return form


def _texts(key: str, value: object) -> tuple[str, ...]:
    items = value if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else (value,)
    return tuple(dict.fromkeys(_one_text(key, item) for item in items))


def _choice(key: str, value: object) -> str:
    word = _one_text(key, value).lower()
    word = {".": "point", ",": "comma"}.get(word, word)
    if word not in CHOICES[key]:
        raise InputError(
            message("reading.unknown_choice", "'{word}' is not a choice.", word=shorten(word)),
            suggest(word, CHOICES[key], nouns.CHOICES),
            Place(key=key),
        )
    return word


def _conditions(key: str, value: object) -> dict[str, tuple[str, ...]]:
    if isinstance(value, Mapping):
        return {str(column).strip(): _texts(key, items) for column, items in value.items()}
    conditions: dict[str, tuple[str, ...]] = {}
    for condition in _texts(key, value):
        column, equals, item = (part.strip() for part in condition.partition("="))
        if not equals or not column:
            raise InputError(
                message("reading.not_a_condition", "'{text}' is not a condition.", text=shorten(condition)),
                message("reading.not_a_condition.remedy", "Write COLUMN=VALUE, such as age=60+."),
                Place(key=key),
            )
        conditions[column] = (*conditions.get(column, ()), item)
    return conditions


def _day(key: str, value: object) -> dt.date | int:
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    text = _one_text(key, value)
    if re.fullmatch(r"-?\d{1,6}", text):
        return int(text)
    try:
        if dotted := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})", text):
            return dt.date(int(dotted[3]), int(dotted[2]), int(dotted[1]))
        if (stamp := stamp_of(text)) and stamp.form in ("month", "pair", "quarter"):
            months = 3 if stamp.form == "quarter" else 1
            year, last = stamp.a, months * stamp.b
            if key == "since":
                return dt.date(year, last + 1 - months, 1)
            return dt.date(year, last, calendar.monthrange(year, last)[1])
        if re.fullmatch(r"\d{4}-?W\d\d", text):
            text += ("-" if "-" in text else "") + ("1" if key == "since" else "7")
        return dt.date.fromisoformat(text)
    except ValueError:
        raise InputError(
            wording.not_a_date(text),
            message(
                "reading.not_a_date.forms",
                "Write it as 2021-03-15, 2021-W11, 2021-03, 2021-Q1 or 2021, or give a day number.",
            ),
            Place(key=key),
        ) from None


def _population(key: str, value: object) -> object:
    if isinstance(value, str):
        if re.fullmatch(r"\d{1,3}([,. '])\d{3}(\1\d{3})*", value):
            value = re.sub(r"\D", "", value)
    elif isinstance(value, PathLike | Upload) or hasattr(value, "columns"):
        return value
    try:
        number = float(_one_text(key, value.item() if hasattr(value, "item") else value))
    except ValueError:
        if isinstance(value, str):
            return value
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(
            message("reading.not_a_population", "{value} is not a population.", value=shorten(str(value))),
            message(
                "reading.not_a_population.remedy",
                "Give a positive number, the name of a column, or a file of populations.",
            ),
            Place(key=key),
        )
    return number


_CHECKS = {
    "column": _texts,
    "region": _texts,
    "where": _conditions,
    "since": _day,
    "until": _day,
    "population": _population,
    "date_format": _date_format,
    **dict.fromkeys(CHOICES, _choice),
}
