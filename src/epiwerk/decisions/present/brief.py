"""The key figures of a sweep and of a search for the best policy."""

from collections.abc import Mapping

import polars as pl

from epiwerk.core.result import Brief, KeyFigure
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import shorten, span
from epiwerk.decisions.optimization.question import Question
from epiwerk.decisions.present import policy_text, sweep_text
from epiwerk.decisions.present.policy_tables import heading
from epiwerk.decisions.sweeps.stats import SweepStats
from epiwerk.scenarios.present.fitted_past import data_end
from epiwerk.scenarios.present.tables import figure_column

_MOST = 4


def sweep_brief(stats: SweepStats) -> Brief:
    figures, detail = [], message("sweep.figure.span", "from the lowest to the highest point")
    for name, figure in list(stats.figures.items())[:_MOST]:
        if figure.extremes:
            low, high = (
                sweep_text.figure_text(stats, name, figure.extremes[end][name][0])
                for end in ("lowest", "highest")
            )
            label = figure_column(stats.job.study, name).label
            figures.append(KeyFigure(name, label, low if low == high else span(low, high), detail))
    study, topic = stats.job.study, message("sweep.topic", "what the inputs change")
    return Brief(figures=figures, until=data_end(study), subject=study.title, topic=topic)


def policy_brief(question: Question, tables: Mapping[str, pl.DataFrame], *, feasible: bool) -> Brief:
    """The objective under the policy, beside the file's best scenarios. Those that breach a limit say so."""
    *others, own = tables["objective"].rows(named=True)
    others = sorted((row for row in others if row["objective"] is not None), key=lambda row: row["objective"])
    found = (
        message("optimize.figure.best", "best policy found")
        if feasible
        else message("optimize.figure.nearest", "nearest policy found")
    )
    mean = message("optimize.figure.mean", "mean of the runs") if question.uncertain else ""
    figures = []
    for row in (own, *others[: _MOST - 1]):
        if row["objective"] is None:
            continue
        name = (
            found
            if row is own
            else message("optimize.figure.scenario", "scenario “{name}”", name=shorten(row["scenario"], 40))
        )
        breaches = not feasible if row is own else row["met"] is False
        breach = message("optimize.figure.breaches", "breaches the constraints") if breaches else ""
        value = policy_text.figure_text(question, question.objective, row["objective"])
        label = joined(heading(question.objective), name, by=": ")
        figures.append(KeyFigure(f"objective.{row['scenario']}", label, value, joined(mean, breach, by=", ")))
    topic = message("optimize.topic", "the search for the best policy")
    study = question.study
    return Brief(figures=figures, until=data_end(study), subject=study.title, topic=topic, chart="infected")
