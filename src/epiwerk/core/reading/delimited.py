"""From delimited text to a grid."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice, zip_longest

import polars as pl

from epiwerk.core.errors import InputError, Place
from epiwerk.core.formulas import has_guards, unguarded
from epiwerk.core.reading import wording
from epiwerk.core.reading.decoding import doubt_on_page, to_utf8
from epiwerk.core.reading.grid import LINE, Grid, check_shape, kind_of, repetitive, trimmed
from epiwerk.core.reading.options import DataOptions
from epiwerk.core.reading.quotes import LINES_TRIED, swallows_rows, without_quote
from epiwerk.core.text.messages import joined, message, plural

_HEAD = 1 << 18  # bytes that show the separator
_FIRST = 1 << 15  # bytes for Python's forgiving parser, which copes with titles and stray quotes
_BLOCK = 1 << 23  # bytes at a time for Polars
_END = "\0end"


def split_text(content: bytes, name: str, options: DataOptions) -> Grid:
    given = content
    content, encoding = to_utf8(content, name, options)
    remark = "" if options.encoding or content is given else doubt_on_page(given, encoding)
    del given
    if b"\n" not in content[:_HEAD]:
        content = content.replace(b"\r", b"\n")
    start = len(codecs.BOM_UTF8) if content.startswith(codecs.BOM_UTF8) else 0
    head = content[start : start + _HEAD].decode(errors="ignore")
    if not head.strip():
        raise InputError(message("reading.empty_file", "The file is empty."), wording.GIVE_TABLE, Place(name))
    if head.startswith("version https://git-lfs"):  # not prose
        raise InputError(
            message("reading.lfs_pointer", "This is a Git LFS pointer, not the data."),
            message("reading.lfs_pointer.remedy", "Download the file itself."),
            Place(name),
        )
    declared = re.match(r'"?sep=([\t;|,])', head, re.IGNORECASE)
    separator = declared[1] if declared else _separator(head)

    parts: list[pl.DataFrame] = []
    line, width = 1, 0
    strays: list[int] = []
    compact: dict[str, pl.Categorical] = {}
    for block in _blocks(content, start):
        part = _split_fast(block, separator, width, line) if parts else None
        is_regular = part is not None
        if part is None:
            part = _split_slow(block.decode(), separator, line, name, strays)
        line, width = line + block.count(b"\n"), max(width, part.width - 1)
        check_shape(line, width, name)
        part = part if is_regular and _is_bare(block, separator) else trimmed(part)
        if has_guards(block):
            part = part.with_columns(unguarded(pl.exclude(LINE)))
        if len(parts) == 1 and len(content) > _BLOCK:
            compact = dict.fromkeys(repetitive(part), pl.Categorical())
        parts.append(_compacted(part, compact))
    parts[0] = _compacted(parts[0], compact)
    form = _form(encoding, separator)
    if strays:
        ignored = plural(
            "reading.form.stray_quotes",
            "{n:,} stray quotation mark ignored (line {line})",
            "{n:,} stray quotation marks ignored (the first in line {line})",
            len(strays),
            line=str(strays[0]),
        )
        form = joined(form, ignored, by="; ")
    return Grid(pl.concat(parts, how="diagonal"), name, form, separator=separator, remark=remark)


def _form(encoding: str, separator: str) -> str:
    return {
        "\t": message("reading.form.tabs", "text in {encoding}, separated by tabs", encoding=encoding),
        ";": message(
            "reading.form.semicolons", "text in {encoding}, separated by semicolons", encoding=encoding
        ),
        "|": message("reading.form.bars", "text in {encoding}, separated by bars", encoding=encoding),
        ",": message("reading.form.commas", "text in {encoding}, separated by commas", encoding=encoding),
        " ": message("reading.form.spaces", "text in {encoding}, separated by spaces", encoding=encoding),
    }[separator]


def _is_bare(block: bytes, separator: str) -> bool:
    """Whether no cell can have padding, or be empty within quotes."""
    return block.isascii() and not any(mark in block for mark in b' \t\r"\x1a' if mark != ord(separator))


def _compacted(part: pl.DataFrame, types: dict[str, pl.Categorical]) -> pl.DataFrame:
    return part.with_columns(pl.col(name).cast(types[name]) for name in types if name in part.columns)


def _separator(head: str) -> str:
    """The separator that leaves most of the text in clean numbers and dates, then most rows alike."""
    whole = list(islice(filter(str.strip, head.splitlines()), 120))
    lines = [line[:2000] for line in whole]

    @cache
    def score(separator: str) -> tuple[int, int]:
        if not any(separator in line for line in whole):
            return 0, 0
        split = [next(csv.reader([line], delimiter=separator)) for line in lines]
        rows = [row for row in split if len(row) > 1]
        # Only the start of a wide row is parsed, but its width is that of the whole.
        widths = [len(row) + line.count(separator, 2000) for row, line in zip(split, whole, strict=True)]
        clean = sum(
            len(cell) for row in rows for cell in row[:40] if kind_of(cell.strip()) in ("number", "date")
        )
        return clean, max(Counter(width for width in widths if width > 1).values(), default=0)

    if re.match(r"\w+(?:,\w+)*\\\w+\t", head):  # Eurostat packs its labels into one cell, with commas
        return "\t"
    best = max("\t;|,", key=score)
    half = len(lines) / 2
    if score(best)[1] > half or sum(kind_of(line.strip()) != "text" for line in lines) > half:
        return best
    return max((best, " "), key=score)


def _blocks(content: bytes, start: int) -> Iterator[bytes]:
    """Pieces that end at a line's end outside quotes."""
    size = _FIRST
    while start < len(content):
        first_end = end = content.find(b"\n", start + size) + 1 or len(content)
        quotes = content.count(b'"', start, end)
        for _ in range(100):
            if quotes % 2 == 0:
                break
            further = content.find(b"\n", end) + 1 or len(content)
            quotes, end = quotes + content.count(b'"', end, further), further
        else:
            end = first_end  # a stray quote, not an open cell
        yield content[start:end]
        start, size = end, _BLOCK


def _split_fast(block: bytes, separator: str, width: int, line: int) -> pl.DataFrame | None:
    """None if the block has anything irregular, such as a long row or a cell of several lines."""
    if separator == " " or separator.encode() + b' "' in block:
        return None
    try:
        schema = dict.fromkeys(map(str, range(width)), pl.String)
        cells = pl.read_csv(block, has_header=False, separator=separator, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    if cells.height != block.count(b"\n") + (not block.endswith(b"\n")):
        return None
    return cells.with_row_index(LINE, line)


def _split_slow(text: str, separator: str, line: int, name: str, strays: list[int]) -> pl.DataFrame:
    """Adds to `strays` the lines with a quotation mark that opens no cell."""
    if separator == " ":
        text = text.replace("\t", " ")
    lines = io.StringIO(text.replace("\0", "") + "\n" + _END, newline=None).readlines()
    rows: list[list[str]] = []
    starts: list[int] = []
    at = 0
    while at < len(lines) - 1:
        first = at
        rest = map(lines.__getitem__, range(first, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True)
        with suppress(csv.Error):  # a cell that outgrows the parser's limit
            for row in reader:
                end = first + reader.line_num
                if end == len(lines) or (end > at + 1 and _is_stray(lines, at, rows, separator)):
                    break
                rows.append(row)
                starts.append(line + at)
                at = end
        if at < len(lines) - 1:
            row = without_quote(lines[at], separator)
            neighbours = [*rows[-1:], without_quote(lines[at + 1], separator)]
            if not _is_stray(lines, at, rows, separator) or len(row) not in map(len, neighbours):
                raise InputError(
                    message("reading.open_quote", "A quotation mark opens here and never closes."),
                    message("reading.open_quote.remedy", "Close or remove it."),
                    Place(name, line + at),
                )
            rows.append(row)
            starts.append(line + at)
            strays.append(line + at)
            at += 1
    check_shape(len(rows), max(map(len, rows), default=0), name)
    columns = {
        str(index): pl.Series(cells, dtype=pl.String) for index, cells in enumerate(zip_longest(*rows))
    }
    return pl.DataFrame({LINE: pl.Series(starts, dtype=pl.UInt32), **columns})


def _is_stray(lines: list[str], at: int, rows: list[list[str]], separator: str) -> bool:
    previous = next(filter(None, reversed(rows)), [])
    below = lines[at : min(at + LINES_TRIED, len(lines) - 1)]
    return any(map(str.strip, below[1:])) and swallows_rows(below, previous, separator)
