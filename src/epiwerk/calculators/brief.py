"""The key figures of a calculator: the first few of its topic's leading columns that a case has."""

from collections.abc import Mapping, Sequence

import polars as pl

from epiwerk.core.result import Brief, Column, KeyFigure
from epiwerk.core.text.messages import joined
from epiwerk.core.text.phrases import amount, interval_95, numeral, percent

_MOST = 4
_LEADING = {
    "sir": (
        "peak_people",
        "peak_day",
        "herd_threshold",
        "coverage_needed",
        "final_size",
        "peak_infected",
        "overshoot",
    ),
    "seir": ("r0", "herd_threshold", "peak_infectious", "final_size"),
    "outbreak": ("chance_of_extinction", "mean_size", "share_causing_80"),
    "test": ("prevalence", "ppv", "npv", "positive_share"),
    "vaccine": ("efficacy", "risk_reduction", "number_needed", "coverage_needed", "vaccinated_share"),
    "undetected": ("infections", "infections_per_case", "detected_share", "cfr"),
}


def calc_brief(
    topic: str, table: pl.DataFrame, columns: Mapping[str, Column], cases: Sequence[str], given: Sequence[str]
) -> Brief:
    """What was `given` is no news. Several `cases` are compared by the first figure."""
    names = [n for n in _LEADING[topic] if n in columns and n not in given and table[n].is_finite().any()]
    chosen = (
        [(0, name) for name in names]
        if len(cases) == 1
        else [(row, n) for n in names[:1] for row in range(len(cases))]
    )
    figures = []
    for index, name in chosen[:_MOST]:
        row, column = table.row(index, named=True), columns[name]
        if row[name] is None:
            continue
        ends = [row.get(end) for end in ("low", "high")] if name == "efficacy" else [None]
        detail = "" if None in ends else interval_95(*(_written(end or 0, column) for end in ends))
        label = joined(column.label, cases[index] if len(cases) > 1 else "", by=": ")
        figures.append(
            KeyFigure(
                name if len(cases) == 1 else f"{name}_{index + 1}", label, _written(row[name], column), detail
            )
        )
    return Brief(figures=figures)


def _written(value: float, column: Column) -> str:
    if column.style == "share":
        return percent(value, 3)
    return numeral(f"{value:,.2f}") if column.style == "ratio" else amount(value)
