"""The one kind of answer that every job returns: tables, charts and findings."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from epiwerk.core.language import speaking
from epiwerk.core.text.catalogues import ENGLISH, current_language, in_language
from epiwerk.core.text.messages import code_of, translated

if TYPE_CHECKING:
    import polars as pl

    from epiwerk.core.simulation.scenario import Scenario


@dataclass(frozen=True)
class Finding:
    """A sentence for the reader: an `answer` to their question, a `note` on the method, or a `warning`.

    `code` names its first sentence, and is the same in every language and release.
    """

    level: Literal["answer", "note", "warning"]
    text: str
    code: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", code_of(self.text) or self.code)

    def __str__(self) -> str:
        return self.text


@dataclass
class Log:
    """Findings gathered while working, each once, and what was understood of a file."""

    findings: list[Finding] = field(default_factory=list)
    understood: dict[str, str] = field(default_factory=dict)

    def note(self, text: str) -> None:
        self._add(Finding("note", text))

    def warn(self, text: str) -> None:
        self._add(Finding("warning", text))

    def _add(self, finding: Finding) -> None:
        if finding not in self.findings:
            self.findings.append(finding)


@dataclass(frozen=True)
class Chart:
    """A Vega-Lite chart. `spec()` builds it, so a result whose charts nobody looks at pays nothing.

    A `spare` one is flat or says again what another shows, so the report leaves it out.
    """

    title: str
    caption: str
    spec: Callable[[], dict[str, Any]] = field(repr=False)
    spare: bool = False

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        from epiwerk.report import as_image

        png = as_image(self, "png")
        return png, {"width": int.from_bytes(png[16:20]) // 2}  # it is drawn at twice its size


@dataclass(frozen=True)
class Column:
    """How a column reads to people. Tables themselves hold unrounded numbers under their fixed names.

    A `ratio`, such as Rt, has two decimals. A `spare` column gives way where the terminal is too narrow.
    `words` holds what people read in place of a cell's text, which stays English for programs.
    """

    label: str
    style: Literal["number", "count", "share", "ratio", "day", "plain"] = "number"
    spare: bool = False
    words: Mapping[str, str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class View:
    """How a table is shown to people. With no `columns`, all are shown under their own names.

    The terminal prints the first table and those that are `brief`.
    """

    title: str
    columns: Mapping[str, Column] = field(default_factory=dict)
    caption: str = ""
    brief: bool = False


@dataclass(frozen=True)
class Provenance:
    """What it takes to repeat a result, beside the version of epiwerk."""

    command: str = ""  # filled in by `options.implements`
    settings: Mapping[str, str] = field(default_factory=dict)
    texts: Mapping[str, str] = field(default_factory=dict)  # file name -> text, for scenarios and models
    digests: Mapping[str, str] = field(default_factory=dict)  # file name -> SHA-256, for data
    labels: Mapping[str, str] = field(default_factory=dict)  # what people read for the keys above
    fitted_to: Sequence[str] = ()  # the data files of an earlier fit that the result builds on


@dataclass(frozen=True)
class KeyFigure:
    """One of the few numbers that answer the question, written out. Programs go by its `name`."""

    name: str
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Brief:
    """What a reader without the files sees first: the report's opening page, and the web page's cards.

    The title in words is made of a `subject`, such as a district, and a `topic`; without these it is
    `Result.title`, and a sender's `headline` overrides both. `until` is the data's last day. `chart` names
    the chart to open with, if that is not the first.
    """

    headline: str = ""
    figures: Sequence[KeyFigure] = ()
    until: dt.date | None = None
    subject: str = ""
    topic: str = ""
    chart: str = ""
    author: str = ""
    comment: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Named tables, charts and findings. The first table and the first chart are the main ones.

    A report prints the tables that have an entry in `views`; the other outputs hold all of them.
    """

    title: str
    tables: Mapping[str, pl.DataFrame]
    provenance: Provenance
    findings: Sequence[Finding] = ()
    charts: Mapping[str, Chart] = field(default_factory=dict)
    views: Mapping[str, View] = field(default_factory=dict)
    description: str = ""
    scenario: Scenario | None = None  # what a fit or a search hands on to `run`
    language: str = ENGLISH  # of its words, and of all that is written from it
    brief: Brief = Brief()
    parts: Sequence[Result] = ()  # the results that share a report, if this one gathers several

    def save(
        self,
        path: str | PathLike[str],
        *,
        table: str | None = None,
        title: str | None = None,
        author: str | None = None,
        comment: str | None = None,
        also: Result | Sequence[Result] | None = None,
    ) -> None:
        """Write a report, workbook, table or chart, as the path's ending says, or all of them to a folder.

        `title`, `author` and `comment` head the report and the workbook. With `also`, further results share
        them, such as the forecast that goes with a situation.
        """
        from epiwerk.report import composed, save

        with speaking(self.language):
            save(composed(self, also, title=title, author=author, comment=comment), path, table=table)

    def __repr__(self) -> str:
        from epiwerk.report import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from epiwerk.report import as_notebook_html

        return as_notebook_html(self)


def cell_words(texts: Iterable[str]) -> dict[str, str]:
    """`Column.words` for a column whose cells hold these messages."""
    return {str(text): text for text in texts}


def numbered(name: str, index: int) -> str:
    """The names of several charts or tables of one kind: `cases`, `cases_2` and so on."""
    return f"{name}_{index + 1}" if index else name


def translated_result(result: Result) -> Result:
    """The result with all its words as plain strings in the current language. Its tables stay as they are."""
    source, language = result.provenance, current_language()
    return replace(
        result,
        title=translated(result.title),
        description=translated(result.description),
        findings=[replace(finding, text=translated(finding.text)) for finding in result.findings],
        charts={
            name: Chart(
                translated(c.title), translated(c.caption), partial(_spec_in, language, c.spec), c.spare
            )
            for name, c in result.charts.items()
        },
        views={name: _translated_view(view) for name, view in result.views.items()},
        provenance=replace(
            source,
            settings={str(name): translated(value) for name, value in source.settings.items()},
            labels={
                str(name): translated(name) for name in (*source.settings, *source.texts, *source.digests)
            },
            texts={str(name): text for name, text in source.texts.items()},
            digests={str(name): digest for name, digest in source.digests.items()},
        ),
        language=language,
        brief=_translated_brief(result.brief),
    )


def _translated_brief(brief: Brief) -> Brief:
    figures = [KeyFigure(f.name, *map(translated, (f.label, f.value, f.detail))) for f in brief.figures]
    headline, subject, topic = map(translated, (brief.headline, brief.subject, brief.topic))
    return replace(brief, headline=headline, subject=subject, topic=topic, figures=figures)


def _translated_view(view: View) -> View:
    columns = {
        name: replace(c, label=translated(c.label), words={str(k): translated(v) for k, v in c.words.items()})
        for name, c in view.columns.items()
    }
    return View(translated(view.title), columns, translated(view.caption), view.brief)


def _spec_in(language: str, build: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    def walk(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: walk(each) for key, each in part.items()}
        return [walk(each) for each in part] if isinstance(part, list | tuple) else translated(part)

    with in_language(language):
        return build() if language == ENGLISH else dict(walk(build()))
