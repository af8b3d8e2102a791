"""A result as JSON, and as files to download."""

import json
import secrets
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

from epiwerk import report
from epiwerk.core.errors import InputError, suggest
from epiwerk.core.model.writing import as_toml
from epiwerk.core.result import Chart, Result, translated_result
from epiwerk.core.simulation.loading import document_of
from epiwerk.core.text import nouns
from epiwerk.core.text.catalogues import current_language
from epiwerk.core.text.messages import message, translated
from epiwerk.core.text.phrases import shorten
from epiwerk.report.display import shown_tables, styled_columns, view_of
from epiwerk.report.naming import headline
from epiwerk.report.options import COVER
from epiwerk.report.wording import plain
from epiwerk.web.problems import Json, RefusalError
from epiwerk.web.store import ExpiringCache

FIRST_ROWS, PAGE_ROWS = 500, 5000
_MOST_CELLS = 5_000_000  # of a workbook
MEDIA = {
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "toml": "application/toml",
    "csv": "text/csv",
    "png": "image/png",
    "svg": "image/svg+xml",
    "pdf": "application/pdf",
}


@dataclass(frozen=True)
class StoredResult:
    """A result before translation, so that each request can have it in its own language."""

    id: str
    original: Result
    text: str | None  # of its scenario
    line: Callable[[], str] | None  # the command that repeats it
    language: str  # for the requests that name none

    def translated(self) -> Result:
        source = self.original.provenance
        source = replace(source, command=self.line()) if self.line else source
        return translated_result(replace(self.original, provenance=source))


class Results:
    """Sliders make results by the hundred, so theirs are kept apart and do not evict those of jobs."""

    def __init__(self) -> None:
        gone = message("web.result_gone", "This result is no longer held.")
        self._passing: ExpiringCache[StoredResult] = ExpiringCache(gone, count=100, size=100_000_000)
        self._lasting: ExpiringCache[StoredResult] = ExpiringCache(gone, count=100, size=500_000_000)
        self.stores = self._passing, self._lasting

    def add(
        self, result: Result, text: str | None, line: Callable[[], str] | None = None, *, lasting: bool
    ) -> StoredResult:
        text = text if result.scenario is None else as_toml(document_of(result.scenario))
        kept = StoredResult(secrets.token_hex(12), result, text, line, current_language())
        size = sum(int(table.estimated_size()) for table in result.tables.values())
        (self._lasting if lasting else self._passing).put(kept.id, kept, size)
        return kept

    def get(self, key: str) -> StoredResult:
        return self._passing.find(key) or self._lasting.get(key)


def result_json(kept: StoredResult, chart: str | None = None, rows: Collection[str] | None = None) -> Json:
    """With the specification of one `chart`, and the first rows of the tables in `rows`, or of all."""
    result = kept.translated()
    drawn = chart if chart in result.charts else next(iter(result.charts), None)
    return {
        "id": kept.id,
        "language": result.language,
        "title": result.title,
        "description": result.description,
        "headline": headline(result),
        "figures": [asdict(figure) for figure in result.brief.figures],
        "command": result.provenance.command,
        "settings": dict(result.provenance.settings),
        "labels": dict(result.provenance.labels),
        "findings": [asdict(each) | {"plain": plain(each.text)} for each in result.findings],
        "tables": {
            name: table_json(result, name, 0, FIRST_ROWS if rows is None or name in rows else None)
            for name in result.tables
        },
        "charts": {
            name: {
                "title": each.title,
                "caption": each.caption,
                "spare": each.spare,
                "spec": each.spec() if name == drawn else None,
            }
            for name, each in result.charts.items()
        },
        "scenario": None if result.scenario is None else kept.text,
    }


def table_json(result: Result, name: str, offset: int, rows: int | None) -> Json:
    frame, view = result.tables[report.pick_table(result, name)], view_of(result, name)
    columns = styled_columns(frame, view)
    shown = {key: columns[key] for key in view.columns if key in columns} or columns
    return {
        "title": translated(view.title),
        "caption": view.caption,
        "shown": name in shown_tables(result),
        "columns": [
            {
                "name": key,
                "label": translated(column.label),
                "words": dict(column.words),
                "style": column.style,
                "shown": key in shown,
            }
            for key, column in (shown | columns).items()
        ],
        "total": frame.height,
        "rows": None if rows is None else json.loads(report.as_json(frame.slice(offset, rows))),
    }


def chart_named(result: Result, name: str | None) -> Chart:
    name = name or next(iter(result.charts), "")
    if name not in result.charts:
        remedy = suggest(name, result.charts, nouns.CHARTS)
        raise RefusalError(
            404, message("web.no_chart", "This result has no chart '{name}'.", name=shorten(name)), remedy
        )
    return result.charts[name]


def download(
    kept: StoredResult, kind: str, query: Mapping[str, str], also: Sequence[StoredResult] = ()
) -> tuple[str, bytes]:
    """A file's name without its ending, and its content. The `query` may hold the sender's words."""
    words = {option.name: query.get(option.name) for option in COVER if option.web}
    result = report.composed(kept.translated(), [other.translated() for other in also], **words)
    name = query.get("name") or None
    if kind == "html" and name == "brief":
        return report.file_stem(result, name), report.as_html(result, details=False).encode()
    content = _content(result, kept.text, kind, name)
    return report.file_stem(result, kind, name), content


def _content(result: Result, scenario: str | None, kind: str, name: str | None) -> bytes:
    match kind:
        case "html":
            return report.as_html(result).encode()
        case "xlsx":
            if sum(table.height * table.width for table in result.tables.values()) > _MOST_CELLS:
                problem = message(
                    "web.workbook_too_large",
                    "The workbook would have more than {most:,} cells.",
                    most=_MOST_CELLS,
                )
                remedy = message(
                    "web.workbook_too_large.remedy", "Download single tables as CSV, or use the command line."
                )
                raise RefusalError(413, problem, remedy)
            return report.as_workbook(result)
        case "csv":
            return report.as_csv_file(result.tables[report.pick_table(result, name)])
        case "png" | "svg" | "pdf":
            return report.as_image(chart_named(result, name), kind, report.source_line(result))
        case "toml":
            if scenario is None:
                raise InputError(
                    message("web.no_scenario", "This result has no scenario."),
                    message("web.no_scenario.remedy", "Only those of run and fit have one."),
                )
            return scenario.encode()
    problem = message("web.no_format", "There is no format '{name}'.", name=shorten(kind))
    raise InputError(problem, suggest(kind, MEDIA, nouns.FORMATS))
