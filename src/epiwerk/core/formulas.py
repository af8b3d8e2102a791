"""Text in a CSV file that a spreadsheet would run as a formula, and the apostrophe that keeps it text.

A cell also begins after a semicolon, a tab or a line's end, for a spreadsheet that splits the file otherwise.
Text that has such an apostrophe already gets one more, so that taking one away always restores it.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

_START, _FORMULA = r"(^ *|[;\t\r\n])", r"('*[=+\-@])"
_HARMLESS = r"^[+-]?([0-9]+\.?[0-9]*([eE][+-]?[0-9]+)?)?$"  # a number, or a lone sign
_GUARD = re.compile(rb"'[=+\-@]")


def guarded(texts: pl.Expr) -> pl.Expr:
    import polars as pl

    changed = texts.str.replace_all(_START + _FORMULA, "${1}'${2}")
    return pl.when(texts.str.contains(_HARMLESS)).then(texts).otherwise(changed)


def unguarded(texts: pl.Expr) -> pl.Expr:
    return texts.str.replace_all(f"{_START}'{_FORMULA}", "${1}${2}")


def has_guards(content: bytes) -> bool:
    return b"'" in content and bool(_GUARD.search(content))
