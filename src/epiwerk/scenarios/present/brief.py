"""The key figures of a run: those of its one scenario, or the outcome that matters most in each."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from epiwerk.core.model.description import Study
from epiwerk.core.result import Brief, KeyFigure
from epiwerk.core.simulation.solving.projected import PROJECTED, starts_before_drift
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import numeral, people, percent, shorten, when
from epiwerk.scenarios.analyses.comparison import ScenarioFacts
from epiwerk.scenarios.analyses.outbreaks import often_die_out
from epiwerk.scenarios.present.tables import figure_column

_MOST_SCENARIOS = 6
_SAME = 5e-4  # a relative difference that is not worth a word


def run_brief(study: Study, tables: Mapping[str, pl.DataFrame]) -> Brief:
    summary, facts = tables["summary"], ScenarioFacts(study, tables)
    if not study.model.infected:
        return Brief()
    dying_out = often_die_out(tables)

    def counted(name: str) -> str:
        """After a fit, what is yet to come. Where outbreaks often die out, a median would mislead."""
        if PROJECTED.get(name) in summary.columns:
            return PROJECTED[name]
        return f"mean_{name}" if dying_out and f"mean_{name}" in summary.columns else name

    def figure(row: Mapping[str, Any], name: str) -> KeyFigure:
        column = figure_column(study, name)

        def write(value: float) -> str:
            if column.style == "share":
                return percent(value)
            return people(value) if column.style == "count" else _ratio(value)

        ends = facts.range_95(row, name) if "runs" in tables and name in tables["runs"].columns else None
        spread = ""
        if ends and ends[0] < ends[1] and not name.startswith(("mean_", "chance_")):
            spread = message(
                "run.figure.range", "95% range {low} to {high}", low=write(ends[0]), high=write(ends[1])
            )
        return KeyFigure(name, column.label, write(row[name]), spread)

    reference, *others = rows = summary.rows(named=True)
    outcome = counted("deaths" if any(row[counted("deaths")] > 0 for row in rows) else "infections")
    if not others:
        names = [
            counted("infections"),
            outcome,
            "chance_of_extinction" if dying_out else counted("peak_infected"),
            *["r0"] * (not starts_before_drift(study)),
        ]
        figures = [figure(reference, name) for name in dict.fromkeys(names) if _is_known(reference.get(name))]
        day = when(study.start, reference[counted("peak_day")] or 0)
        return Brief(
            figures=[
                KeyFigure(f.name, f.label, f.value, f.detail or day) if "peak" in f.name else f
                for f in figures
            ]
        )
    if len(rows) > _MOST_SCENARIOS:
        ranked = sorted(others, key=lambda row: row[outcome])
        rows = [reference, ranked[0], ranked[-1]]
    figures = []
    for row in rows:
        own = figure(row, outcome)
        # Runs are compared one by one, which the ratio of two medians would not do.
        change = (
            "" if "runs" in tables else _against(row[outcome], reference[outcome], first=row is reference)
        )
        label = joined(own.label, shorten(row["scenario"], 40), by=": ")
        figures.append(KeyFigure(f"{outcome}.{row['scenario']}", label, own.value, own.detail or change))
    return Brief(figures=figures)


def _is_known(value: float | None) -> bool:
    return value is not None and abs(value) < float("inf")


def _ratio(value: float) -> str:
    return numeral(f"{value:,.2f}")


def _against(value: float, reference: float, *, first: bool) -> str:
    if first:
        return message("run.figure.reference", "the reference")
    if reference <= 0 or abs(change := value / reference - 1) <= _SAME:
        return ""
    if change < 0:
        return message("run.figure.fewer", "{share} fewer", share=percent(-change))
    return message("run.figure.more", "{share} more", share=percent(change))
