"""A scenario or model as the user wrote it, and the line on which each of its keys stands."""

from __future__ import annotations

import re
import tomllib
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from epiwerk.errors import InputError, Place

MOST_BYTES = 2_000_000
_CLOSERS = ("", "]", "}]", "]]", "]}", "]}]", '"""', "'''")


@dataclass(frozen=True, eq=False)
class Document:
    """`text` is None for keys given in Python. File names are relative to `folder`; None forbids them."""

    name: str | None
    data: Mapping[str, Any] = field(repr=False)
    text: str | None = field(default=None, repr=False)
    folder: Path | None = None

    @classmethod
    def read(cls, path: Path) -> Document:
        place = Place(file=str(path))
        try:
            with path.open("rb") as file:
                raw = file.read(MOST_BYTES + 1)
        except OSError as error:
            raise InputError(f"Cannot read the file: {error.strerror}.", "Check the path.", place) from None
        if len(raw) > MOST_BYTES:
            remedy = 'Keep long series in a data file: { file = "...", column = "..." }.'
            raise InputError(f"A scenario or model file may have {MOST_BYTES:,} bytes.", remedy, place)
        try:
            text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeDecodeError as error:
            place = Place(str(path), raw.count(b"\n", 0, error.start) + 1)
            raise InputError("The file is not UTF-8 text.", "Save it as TOML in UTF-8.", place) from None
        return cls.parse(text, str(path), path.resolve().parent)

    @classmethod
    def parse(cls, text: str, name: str, folder: Path | None) -> Document:
        text = text.replace("\r\n", "\n")
        try:
            return cls(name, tomllib.loads(text), text, folder)
        except (ValueError, RecursionError) as error:
            raise _syntax_error(str(error), text, name) from None

    def line_of(self, path: tuple[str | int, ...]) -> int | None:
        """The first line by which as much of the path has appeared as the whole text holds."""
        wanted = _depth_found(self.data, path)
        if self.text is None or not wanted:
            return None
        lines = self.text.split("\n")

        def reached(count: int) -> bool:
            for end in range(count, len(lines) + 1):
                for closer in _CLOSERS:  # the cut may fall inside a list or a long text
                    try:
                        head = tomllib.loads("\n".join([*lines[:end], closer]))
                    except tomllib.TOMLDecodeError:
                        continue
                    return _depth_found(head, path) >= wanted
            return True

        return min(bisect_left(range(len(lines) + 1), True, key=reached), len(lines))


def _depth_found(data: Any, path: tuple[str | int, ...]) -> int:
    for depth, step in enumerate(path):
        try:
            data = data[step] if isinstance(data, dict | list) else {}[step]
        except (LookupError, TypeError):
            return depth
    return len(path)


def _syntax_error(message: str, text: str, name: str) -> InputError:
    lines = text.rstrip("\n").split("\n")
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    number = min(int(found[1]), len(lines)) if found and found[1] else len(lines)
    line = lines[number - 1]
    if "overwrite" in message or "twice" in message:
        remedy = "Each key and each [table] may stand only once."
    elif re.search(r"=\s*\d+,\d", line):
        remedy = "Write decimals with a point, as in 0.3, and thousands as 83_000_000."
    elif "\\" in line:
        remedy = "Write paths with / or between single quotes."
    elif re.match(r"\s*[^\x00-\x7f]", line):
        remedy = 'Put quotes around a key with letters beyond A to Z, as in "β" = 0.3.'
    else:
        remedy = 'Each line is key = value, with text and expressions in quotes, as in beta = "2.3 / week".'
    reason = message[: found.start()] if found else message
    return InputError(f"This is not valid TOML: {reason}.", remedy, Place(name, number, None, line))


@dataclass(frozen=True)
class Key:
    """A position in a document. `key / "name"` goes one level down."""

    document: Document
    path: tuple[str | int, ...] = ()

    def __truediv__(self, step: str | int) -> Key:
        return Key(self.document, (*self.path, step))

    def __str__(self) -> str:
        return "".join(f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in self.path).removeprefix(".")

    @property
    def place(self) -> Place:
        number = self.document.line_of(self.path)
        line = (self.document.text or "").split("\n")[number - 1] if number else None
        return Place(self.document.name, number, str(self) or None, line)

    def error(self, message: str, remedy: str = "") -> InputError:
        return InputError(message, remedy, self.place)

    def file(self, name: str) -> Path:
        """The file that this key names."""
        if self.document.folder is None:
            raise self.error("This scenario may not name files.", "Write the values into the scenario.")
        path = self.document.folder / name
        try:
            found = path.is_file()
        except (OSError, ValueError):
            found = False
        if not found:
            raise self.error(f"There is no file '{name}'.", f"Names are relative to {self.document.folder}.")
        return path
