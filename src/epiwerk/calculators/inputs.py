"""The options of a calculator, and the cases that their values span."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from epiwerk.calculators.ranges import PEOPLE, SOME_PEOPLE, Range
from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.options import THOUSANDS_OR_DECIMALS, as_fraction, flag
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten

MOST_CASES = 200
_THOUSANDS = re.compile(r"\d{1,3}(,\d{3})+")
_ONLY_ONE = message("calc.give_only_one", "Give only one of the two.")


@dataclass(frozen=True)
class Input:
    """An input. Its `name` is the Python keyword, the flag and the column."""

    name: str
    label: str
    help: str
    range: Range
    aliases: tuple[str, ...] = ()


def refusal(name: str, problem: str, remedy: str) -> InputError:
    return InputError(problem, remedy, Place(key=flag(name)))


def unusable(name: str, typed: str, remedy: str) -> InputError:
    return refusal(name, message("calc.unusable_value", "Cannot use {text}.", text=typed), remedy)


class Case(dict[str, float]):
    """One value for each option that was given."""

    def one_of(self, *names: str) -> str | None:
        """Which of these alternative inputs was given, if any. Two are refused."""
        given = [name for name in names if name in self]
        if len(given) > 1:
            raise refusal(
                given[1],
                message("calc.same_input", "This says the same as {flag}.", flag=flag(given[0])),
                _ONLY_ONE,
            )
        return given[0] if given else None

    def need(self, name: str, why: str) -> float:
        if name not in self:
            raise refusal(name, why, message("calc.add_input", "Add {flag} with its value.", flag=flag(name)))
        return self[name]

    def rate(self, name: str, period: str) -> float | None:
        """A rate, given as such or as the mean days that it implies."""
        given = self.one_of(name, period)
        return None if given is None else self[name] if given == name else 1 / self[period]


def option_named(options: Sequence[Input], name: str) -> Input:
    known = {each: option for option in options for each in (option.name, *option.aliases)}
    if name not in known:
        raise InputError(
            message("calc.unknown_option", "There is no option '{name}'.", name=shorten(name)),
            suggest(name, known, nouns.OPTIONS),
        )
    return known[name]


def read_cases(options: Sequence[Input], given: Mapping[str, object]) -> list[Case]:
    """Every combination of the values given."""
    values: dict[str, list[float]] = {}
    for name, value in given.items():
        option = option_named(options, name)
        if value is not None:
            if option.name in values:
                raise refusal(
                    option.name, message("calc.two_names", "This is given under two names."), _ONLY_ONE
                )
            values[option.name] = _numbers(option, value)
    if math.prod(map(len, values.values())) > MOST_CASES:
        raise InputError(
            message(
                "calc.too_many_cases", "These values combine to more than {most} cases.", most=MOST_CASES
            ),
            message("calc.too_many_cases.remedy", "Give fewer at a time."),
        )
    return [Case(zip(values, each, strict=True)) for each in itertools.product(*values.values())]


def _numbers(option: Input, given: object) -> list[float]:
    try:
        items = [given] if isinstance(given, str) else list(itertools.islice(given, MOST_CASES + 1))  # type: ignore[call-overload]
    except TypeError:
        items = [given]
    texts = [str(item).strip() for item in items]
    for text in texts:
        if (option.range.people and _THOUSANDS.fullmatch(text)) or re.match(r"0,\d+$", text):
            remedy = message(
                "calc.ambiguous_comma.remedy",
                "Write numbers as in 183000 or 0.3. To give several, repeat the option.",
            )
            raise refusal(
                option.name,
                message(
                    "calc.ambiguous_comma", "'{text}' could be one number or several.", text=shorten(text)
                ),
                remedy,
            )
    typed = (part.strip() for item in items if isinstance(item, str) for part in item.split(","))
    for text in typed if option.range in (PEOPLE, SOME_PEOPLE) or option.name == "population" else ():
        if THOUSANDS_OR_DECIMALS.fullmatch(text):
            problem = message(
                "calc.ambiguous_point", "The point in '{text}' could mark thousands or decimals.", text=text
            )
            raise refusal(
                option.name, problem, message("calc.ambiguous_point.remedy", "Write it as in 83200 or 83.2.")
            )
    if not texts:
        raise refusal(option.name, message("calc.no_value", "There is no value."), option.range.remedy)
    return list(dict.fromkeys(_number(option, part.strip()) for text in texts for part in text.split(",")))


def _number(option: Input, text: str) -> float:
    try:
        value = as_fraction(text)
    except (ValueError, ZeroDivisionError):
        remedy = message("calc.not_a_number.remedy", "Write it as in 0.25, 1/4 or 25%.")
        raise refusal(
            option.name, message("calc.not_a_number", "'{text}' is not a number.", text=shorten(text)), remedy
        ) from None
    if not option.range.low <= value <= option.range.high:
        raise unusable(option.name, shorten(text), option.range.remedy)
    if 0 < abs(value) < 1e-30:
        raise refusal(
            option.name,
            message("calc.too_near_zero", "{text} is too near to 0.", text=shorten(text)),
            message("calc.too_near_zero.remedy", "Give 0, or at least 1e-30."),
        )
    return value
