"""Problems as data: what is wrong, where, and how to mend it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_MOST_NAMES_LISTED = 30


@dataclass(frozen=True)
class Place:
    """Where in the user's input something stands. Lines count from 1; `key` is a key, column or option."""

    file: str | None = None
    line: int | None = None
    key: str | None = None
    text: str | None = None  # the user's own line

    def __str__(self) -> str:
        parts = (self.file, f"line {self.line}" if self.line else None, self.key)
        return ", ".join(part for part in parts if part)


class InputError(ValueError):
    """Input that epiwerk cannot use. `message`, `place` and `remedy` hold the parts of its text."""

    def __init__(self, message: str, remedy: str = "", place: Place | None = None) -> None:
        super().__init__(message, remedy, place)
        self.message = message
        self.remedy = remedy
        self.place = place or Place()

    def __str__(self) -> str:
        where = str(self.place)
        lines = [f"{where}: {self.message}" if where else self.message]
        if self.place.text:
            lines.append(f"  {self.place.line or ''} | {shorten(self.place.text.strip(), 200)}")
        if self.remedy:
            lines.append(self.remedy)
        return "\n".join(lines)


def shorten(text: str, width: int = 60) -> str:
    """Cut user text to a length that fits in a message."""
    return text if len(text) <= width else text[: width - 1] + "…"


def suggest(name: str, valid: Iterable[str], noun: str = "names") -> str:
    """The remedy for an unknown name: the nearest valid one, then the choice."""
    names = list(dict.fromkeys(valid))
    if not names:
        return f"There are no {noun} here."
    folded = {option.casefold(): option for option in reversed(names)}
    wanted = name.casefold()[:200]
    near = get_close_matches(wanted, folded, n=1) or sorted(
        (option for option in folded if option and (wanted.startswith(option) or option.startswith(wanted))),
        key=len,
        reverse=True,
    )
    listed = ", ".join(shorten(option) for option in names[:_MOST_NAMES_LISTED])
    if len(names) > _MOST_NAMES_LISTED:
        listed += f" and {len(names) - _MOST_NAMES_LISTED} more"
    guess = f"Did you mean '{folded[near[0]]}'? " if near else ""
    return f"{guess}Valid {noun}: {listed}."
