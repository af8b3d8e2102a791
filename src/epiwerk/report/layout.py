"""What stands where in a report: one page that can be sent on as it is, then the details."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from epiwerk.core.result import Chart, KeyFigure, Result
from epiwerk.report.display import Display, display, shown_tables
from epiwerk.report.wording import is_technical, opens_technically, plain

_MOST_FIGURES = 6
_FURTHER_FIGURES = 2  # of each further result that shares the page
# The first page in lines of type: what is left beside its title, figures and chart, and what a line holds.
_LINES, _LETTERS = 21, 105


@dataclass(frozen=True)
class Layout:
    """Findings and tables are free of flags. `hints` holds in full the texts that had some."""

    figures: list[KeyFigure]
    answers: list[str]
    warnings: list[str]
    chart: Chart | None
    further_answers: list[str]
    charts: list[Chart]
    tables: list[Display]
    notes: list[str]
    hints: list[str]
    left_out: list[str]  # the titles of charts and tables that only the other files hold


def layout_of(result: Result) -> Layout:
    parts = result.parts or [result]
    warnings = [plain(text) for text in _texts(result, "warning")]
    answers, further = _answers(parts, [result.description, *result.brief.comment.splitlines(), *warnings])
    # Of several results the last looks furthest, as a forecast does beside a situation.
    leading = next((part for part in reversed(parts) if part.charts), result)
    main = leading.charts.get(leading.brief.chart) or next(iter(leading.charts.values()), None)
    others = list(result.charts.values())
    if main:
        others.remove(main)
    charts = [chart for chart in others if not chart.spare]
    tables = [display(result, name) for name in shown_tables(result)]
    daily = [t for t in tables[1:] if t.cut and {"day", "date"} & set(result.tables[t.name].columns[:3])]
    tables = [table for table in tables if table not in daily and (table.strips or table is tables[0])]
    captions = [chart.caption for chart in (main, *charts) if chart] + [table.caption for table in tables]
    return Layout(
        figures=_figures(parts),
        answers=answers,
        warnings=warnings,
        chart=main,
        further_answers=further,
        charts=charts,
        tables=[replace(table, caption=plain(table.caption)) for table in tables],
        notes=[plain(text) for text in _texts(result, "note") if not opens_technically(text)],
        hints=list(dict.fromkeys(filter(is_technical, [*(f.text for f in result.findings), *captions]))),
        left_out=[*(chart.title for chart in others if chart.spare), *(table.title for table in daily)],
    )


def _texts(result: Result, level: str) -> list[str]:
    return [finding.text for finding in result.findings if finding.level == level]


def _figures(parts: Sequence[Result]) -> list[KeyFigure]:
    further = [figure for part in parts[1:] for figure in part.brief.figures[:_FURTHER_FIGURES]]
    return [*parts[0].brief.figures[: max(_FURTHER_FIGURES, _MOST_FIGURES - len(further))], *further][
        :_MOST_FIGURES
    ]


def _answers(parts: Sequence[Result], fixed: Sequence[str]) -> tuple[list[str], list[str]]:
    """Those for the first page, and the rest. Each result's first stands there whatever the room.

    The `fixed` texts, warnings among them, never give way.
    """

    def lines(text: str) -> float:
        return -(-len(text) // _LETTERS) + 0.4 if text else 0

    each = [[plain(text) for text in _texts(part, "answer")] for part in parts]
    room = _LINES - sum(map(lines, fixed)) - sum(lines(own[0]) for own in each if own)
    first, further = list[str](), list[str]()
    for own in each:
        kept = 1
        while kept < len(own) and lines(own[kept]) <= room:
            room, kept = room - lines(own[kept]), kept + 1
        first, further = first + own[:kept], further + own[kept:]
    return first, further
