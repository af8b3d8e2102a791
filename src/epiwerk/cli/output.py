"""The output options of every command, and the writing to the terminal."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TextIO

import typer

from epiwerk import report
from epiwerk.core.errors import InputError, suggest
from epiwerk.core.files import check_writable, reason_for
from epiwerk.core.options import SWITCH, TEXTS, Option, OptionType
from epiwerk.core.result import Result
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message, translated
from epiwerk.core.text.phrases import shorten
from epiwerk.report.options import COVER


def _format(text: str) -> str:
    if text.lower() not in ("csv", "json"):
        raise InputError(
            message("cli.not_a_format", "'{text}' is not a choice.", text=shorten(text)),
            suggest(text, ("csv", "json"), nouns.CHOICES),
        )
    return text.lower()


_option = partial(Option, heading="Output")
OUTPUT = (
    _option("table", "NAME", "Print or write this table instead of the first."),
    _option(
        "format", "csv|json", "Print only the table, whole and unrounded, for programs.", OptionType(_format)
    ),
    _option(
        "out",
        "PATH",
        "Write the report (.html), a workbook (.xlsx), the table (.csv, .parquet), "
        "the main chart (.png, .svg, .pdf) or, to a folder, all of it. Repeatable.",
        TEXTS,
    ),
    _option("open", "", "Show the report in the web browser.", SWITCH),
    *COVER,
)


@dataclass(frozen=True)
class Output:
    """Where a result goes."""

    table: str | None = None
    format: str | None = None
    out: list[str] = field(default_factory=list)
    open: bool = False
    title: str | None = None
    author: str | None = None
    comment: str | None = None

    def show(self, job: Callable[[], Result], *further: Callable[[], Result]) -> None:
        """Check the paths and words, and only then do the jobs and deliver their results as one."""
        kinds = {path: report.kind_of(path) for path in self.out}
        for path, kind in kinds.items():
            check_writable(path, folder=kind == "folder")
        words = report.cover_words(**{option.name: getattr(self, option.name) for option in COVER})
        result = report.composed(job(), [each() for each in further], **words)
        self._print(result)
        for path in kinds:
            report.save(result, path, self.table)
            tell_written(path)
            if kinds[path] in ("xml", "sbml") and result.scenario:
                from epiwerk.core.simulation.scenario import left_out_of_sbml

                if remark := left_out_of_sbml(result.scenario):
                    tell(remark)
        if self.open:
            _browse(result, kinds)

    def _print(self, result: Result) -> None:
        if self.format is None:
            with _reader_may_leave(sys.stdout):  # `echo` drops the bold type where there is no terminal
                typer.echo(report.as_text(result, table=self.table, terminal=True))
            return
        frame = result.tables[report.pick_table(result, self.table)]
        print_exactly(report.as_csv(frame) if self.format == "csv" else report.as_json(frame))
        if result.findings:
            tell(report.findings_as_text(result))


def write_in_full() -> None:
    """Under PYTHONUNBUFFERED, standard output would silently drop what a full disk does not take."""
    if isinstance(raw := getattr(sys.stdout, "buffer", None), io.RawIOBase):
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(raw), sys.stdout.encoding, sys.stdout.errors)


def print_exactly(text: str) -> None:
    """Write to standard output as UTF-8, whatever the console's encoding, with line ends untouched."""
    with _reader_may_leave(sys.stdout):
        typer.echo(text.encode(), nl=False)


def tell_written(path: str) -> None:
    tell(message("cli.wrote", "Wrote {path}", path=path))


def tell(text: str) -> None:
    """Say something on standard error, where it does not mix with a table."""
    with _reader_may_leave(sys.stderr):
        typer.echo(report.printable(translated(text)), err=True)


@contextmanager
def _reader_may_leave(stream: TextIO) -> Iterator[None]:
    """A closed pipe, as after `| head`, is no failure: the text is dropped and the work goes on."""
    try:
        yield
    except OSError as error:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        closed = isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == errno.EINVAL)
        if not closed:
            raise InputError(
                message("cli.cannot_write", "Cannot write the output ({reason}).", reason=reason_for(error))
            ) from error


def _browse(result: Result, written: dict[str, str]) -> None:
    import tempfile
    import webbrowser

    pages = [Path(path) for path, kind in written.items() if kind == "html"]
    pages += [Path(path, report.REPORT_NAME) for path, kind in written.items() if kind == "folder"]
    if not pages:
        pages = [Path(tempfile.mkdtemp(prefix="epiwerk-"), report.file_stem(result, "html") + ".html")]
        report.save(result, pages[0])
    page = pages[0].expanduser().resolve()
    opened = webbrowser.open(page.as_uri())
    tell(
        message("cli.opened", "Opened {page}", page=page)
        if opened
        else message("cli.no_browser", "No web browser was found. The report is {page}", page=page)
    )
