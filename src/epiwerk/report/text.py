"""A result as plain text for a terminal. Words wrap and wide tables continue below: nothing is cut off."""

import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from itertools import zip_longest

from epiwerk.core.errors import in_python
from epiwerk.core.result import Result
from epiwerk.core.text.messages import joined, message, translated
from epiwerk.report.display import Display, Strip, brief_tables, display, in_its_language, labelled
from epiwerk.report.formats import pick_table

_GUTTER = "  "
_PROSE_WIDTH = 100
_NARROWEST_WORDS = 24
# Unicode's marks, embeddings, overrides and isolates of direction, which can show 91 as 19.
_DIRECTIONS = frozenset("\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_STAND_INS = {"─": "-", "–": "-", "−": "-", "—": "-", "…": "...", "×": "*", "·": "*", "∞": "inf", "→": "->"}
_STAND_INS |= {"≤": "<=", "≥": ">=", "≈": "~", "’": "'", "‘": "'", "“": '"', "”": '"', "„": '"'}


@in_its_language
def as_text(
    result: Result, *, table: str | None = None, width: int | None = None, terminal: bool = False
) -> str:
    """The title, the answers, the first table and the brief ones (or just `table`), warnings and notes.

    With `terminal`, the hints name command-line options instead of Python, and headings are bold.
    """
    width = width or shutil.get_terminal_size().columns
    names = brief_tables(result) if table is None else [pick_table(result, table)]

    def heading(text: str) -> list[str]:
        return [f"\x1b[1m{line}\x1b[0m" if terminal else line for line in _prose(text, width)]

    blocks = [heading(result.title), _findings(result, ["answer"], width)]
    for shown in (display(result, name) for name in names):
        shown = _narrowed(shown, width, terminal) if table is None else shown
        whole = f".tables[{shown.name!r}]"
        rest = (
            message("report.all_rows_flag", "--format csv prints them all.")
            if terminal
            else message("report.all_rows_python", "{table} holds them all.", table=whole)
        )
        below = _prose(shown.caption, width) + (_prose(joined(shown.cut, rest), width) if shown.cut else [])
        blocks += [heading(shown.title) + _table(shown, width), below]
    blocks.append(_findings(result, ["warning", "note"], width))
    if not terminal:
        blocks.append(_prose(in_python(finding.text for finding in result.findings), width))
    if others := ", ".join(name for name in result.tables if name not in names):
        how = "--table NAME" if terminal else ".tables"
        blocks.append(
            _prose(
                message("report.more_tables", "More tables ({how}): {names}.", how=how, names=others), width
            )
        )
    return "\n\n".join("\n".join(block) for block in blocks if block)


@in_its_language
def findings_as_text(result: Result) -> str:
    """All findings, a line each, for the log of a program that reads the table."""
    return "\n".join(printable(labelled(finding)) for finding in result.findings)


def printable(text: str) -> str:
    """Text that can neither steer the terminal nor fail in the encoding of standard output."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "".join(_printable(letter, encoding) for letter in text.replace("\r\n", "\n").expandtabs(4))


def _printable(letter: str, encoding: str) -> str:
    if letter in _DIRECTIONS or (letter != "\n" and unicodedata.category(letter) == "Cc"):
        return letter.encode("unicode_escape").decode()
    if letter.encode(encoding, "ignore"):
        return letter
    if letter in _STAND_INS:
        return _STAND_INS[letter]
    if (name := unicodedata.name(letter, "")).startswith("GREEK") and " WITH " not in name:
        word = name.split()[-1].replace("LAMDA", "LAMBDA")
        return word.capitalize() if letter.isupper() else word.lower()
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore")
    return (bare or letter.encode("ascii", "backslashreplace")).decode()


def _findings(result: Result, levels: Iterable[str], width: int) -> list[str]:
    texts = [labelled(f) for level in levels for f in result.findings if f.level == level]
    return [line for text in texts for line in _prose(text, width, indent="  ")]


def _prose(text: str, width: int, indent: str = "") -> list[str]:
    return _wrap(printable(translated(text)), min(width, _PROSE_WIDTH), indent)


def _wrap(text: str, width: int, indent: str = "") -> list[str]:
    wrapper = textwrap.TextWrapper(
        max(width, 1), subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [line for paragraph in text.splitlines() for line in wrapper.wrap(paragraph)]


def _narrowed(table: Display, width: int, terminal: bool) -> Display:
    """Without as many spare columns, from the right, as it takes to fit."""
    kept = list(table.strips)
    for index in reversed(range(len(kept))):
        if kept[index].spare and _span(map(_narrowest, kept)) > width:
            del kept[index]
    if len(kept) == len(table.strips):
        return table
    hint = f"--table {table.name}" if terminal else f".tables[{table.name!r}]"
    more = message("report.more_columns", "{table} has more columns.", table=hint)
    return replace(table, strips=kept, caption=joined(table.caption, more))


def _table(table: Display, width: int) -> list[str]:
    if not table.strips:
        return [translated(message("report.no_rows", "(no rows)"))]
    strips = [
        Strip(printable(s.head), [printable(cell) for cell in s.cells], s.numeric) for s in table.strips
    ]
    keys, lines = strips[: table.keys], list[str]()
    panels = [keys]
    for strip in strips[table.keys :]:
        if len(panels[-1]) > len(keys) and _span(map(_narrowest, [*panels[-1], strip])) > width:
            panels.append(keys)
        panels[-1] = [*panels[-1], strip]
    for panel in panels:
        lines += ["", *_panel(panel, width)]
    return lines[1:]


def _panel(strips: list[Strip], width: int) -> list[str]:
    least = [_narrowest(strip) for strip in strips]
    widths = [min(width, _widest([strip.head, *strip.cells])) for strip in strips]
    widths = [max(pair) for pair in zip(least, widths, strict=True)]
    while _span(widths) > width and widths != least:
        widths[max(range(len(strips)), key=lambda index: widths[index] - least[index])] -= 1

    def line(parts: Iterable[str]) -> str:
        padded = []
        for part, size, strip in zip(parts, widths, strips, strict=True):
            space = " " * (size - _widest([part]))
            padded.append(space + part if strip.numeric else part + space)
        return _GUTTER.join(padded).rstrip()

    heads = [_wrap(strip.head, size)[::-1] for strip, size in zip(strips, widths, strict=True)]
    lines = [line(parts) for parts in zip_longest(*heads, fillvalue="")][::-1]
    lines.append(line(printable("─") * size for size in widths))
    for row in zip(*(strip.cells for strip in strips), strict=True):
        cells = [_wrap(cell, size) for cell, size in zip(row, widths, strict=True)]
        lines += [line(parts) for parts in zip_longest(*cells, fillvalue="")]
    return lines


def _narrowest(strip: Strip) -> int:
    cells = _widest(strip.cells)
    words = _widest(word for text in [strip.head, *strip.cells] for word in text.split(" "))
    return max(words, cells if strip.numeric else min(cells, _NARROWEST_WORDS))


def _span(widths: Iterable[int]) -> int:
    return sum(size + len(_GUTTER) for size in widths) - len(_GUTTER)


def _widest(texts: Iterable[str]) -> int:
    from rich.cells import cell_len

    return max((cell_len(line) for text in texts for line in text.splitlines()), default=0)
