"""Saving a result: the ending of the path chooses what is written."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import write_atomically
from epiwerk.core.result import Result
from epiwerk.core.text.messages import message
from epiwerk.report.formats import as_csv_file, as_parquet, pick_table
from epiwerk.report.images import as_image
from epiwerk.report.naming import source_line
from epiwerk.report.page import as_html
from epiwerk.report.workbook import as_workbook

REPORT_NAME = "report.html"
_KINDS = ("html", "xlsx", "csv", "parquet", "png", "svg", "pdf", "toml", "xml", "sbml")
_CHOICES = message(
    "save.choices",
    "Use .html for the report, .xlsx for a workbook, .csv or .parquet for a table, "
    ".png, .svg or .pdf for the main chart, .toml for a scenario, .xml for it as SBML, "
    "or a folder (no ending, or a final /) for all of it.",
)


def kind_of(path: str | os.PathLike[str]) -> str:
    """What `save` would write there: a known ending without its dot, or `folder`."""
    text = os.fspath(path)
    if not text.strip():
        raise InputError(message("save.empty_path", "The path to write to is empty."), _CHOICES)
    if text.endswith(("/", os.sep)):
        return "folder"
    ending = Path(text).suffix
    if (kind := ending[1:].lower()) in _KINDS:
        return kind
    if not ending or os.path.isdir(os.path.expanduser(text)):  # noqa: PTH111, PTH112 (these never raise)
        return "folder"
    raise InputError(
        message("save.ending", "Cannot write files that end in '{ending}'.", ending=ending),
        _CHOICES,
        Place(file=text),
    )


def save(result: Result, path: str | os.PathLike[str], table: str | None = None) -> None:
    """Write what the ending of `path` asks for. `table` chooses the table of a CSV or Parquet file."""
    kind = kind_of(path)
    if table is not None:
        pick_table(result, table)
    if kind in ("toml", "xml", "sbml"):
        if result.scenario is None:
            raise InputError(
                message("save.no_scenario", "Only check, fit and optimize have a scenario to write."),
                _CHOICES,
            )
        _spare_input(result, Path(path))
        result.scenario.save(path)
        return
    if kind == "folder":
        files = {Path(path, name): data for name, data in _everything(result)}
    else:
        files = {Path(path): _content(result, kind, table)}
    for target in files:
        _spare_input(result, target)
    for target, data in files.items():
        write_atomically(target, data)
    if kind == "folder" and result.scenario is not None and "equations" not in result.tables:
        result.scenario.save(Path(path, "best.toml" if "policy" in result.tables else "fitted.toml"))


def _content(result: Result, kind: str, table: str | None = None) -> bytes:
    match kind:
        case "html":
            return as_html(result).encode()
        case "xlsx":
            return as_workbook(result)
        case "csv":
            return as_csv_file(result.tables[pick_table(result, table)])
        case "parquet":
            return as_parquet(result.tables[pick_table(result, table)])
    if not result.charts:
        raise InputError(
            message("save.no_chart", "This result has no chart to write as .{kind}.", kind=kind),
            message("save.no_chart.remedy", "Use .html, .xlsx or .csv."),
        )
    return as_image(next(iter(result.charts.values())), kind, source_line(result))


def _everything(result: Result) -> Iterator[tuple[str, bytes]]:
    yield REPORT_NAME, _content(result, "html")
    yield "tables.xlsx", _content(result, "xlsx")
    for name, stem in _stems(list(result.tables)).items():
        yield f"{stem}.csv", _content(result, "csv", name)
    for name, stem in _stems(list(result.charts)).items():
        for kind in ("png", "svg"):
            yield f"{stem}.{kind}", as_image(result.charts[name], kind, source_line(result))


def _stems(names: list[str]) -> dict[str, str]:
    """A file name for each, safe and distinct on any file system."""
    stems: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w-]", "_", name)[:60]
        if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem, re.IGNORECASE):  # devices on Windows
            stem += "_"
        while stem.casefold() in map(str.casefold, stems.values()):
            stem += "_"
        stems[name] = stem
    return stems


def _spare_input(result: Result, target: Path) -> None:
    """Refuse to overwrite a data file that the result was made from."""
    import hashlib

    try:
        if not result.provenance.digests or not target.expanduser().is_file():
            return
        with target.expanduser().open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, RuntimeError):
        return  # the write reports what is wrong with the path
    if digest in result.provenance.digests.values():
        raise InputError(
            message(
                "save.over_input",
                "This file holds data that the result was made from, so it is not overwritten.",
            ),
            message("save.over_input.remedy", "Choose another path."),
            Place(file=str(target)),
        )
