"""Says where the totals of infections and deaths hold more or less than the reader expects."""

from collections.abc import Iterator

from epiwerk.core.model.description import Study
from epiwerk.core.result import Finding
from epiwerk.core.simulation.solving.solved import SolvedScenario
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import first_few, percent
from epiwerk.scenarios.analyses.counted import further_infections, other_deaths, relapses

_MISLEADING = 0.1  # of a total
_MOST_NAMED = 8


def on_totals(study: Study, solution: SolvedScenario) -> Iterator[Finding]:
    model = study.model
    if part := relapses(model, solution):
        text = message(
            "run.relapses_count",
            "Of the infections, {share} are relapses ({flows}). R0 does not take them for new infections.",
            share=percent(part.share),
            flows=first_few(part.flows, _MOST_NAMED),
        )
        remedy = message(
            "run.relapses_count.remedy",
            "To count only new infections, add {names} to 'infected'.",
            names=first_few(
                list(dict.fromkeys(model.flows[n].source or "" for n in part.flows)), _MOST_NAMED
            ),
        )
        yield Finding("warning" if part.share > _MISLEADING else "note", joined(text, remedy))
    if part := further_infections(model, solution, at_birth=False):
        text = message(
            "run.superinfections_count",
            "Of the infections, {share} are of people who already carry another variant ({flows}).",
            share=percent(part.share),
            flows=first_few(part.flows, _MOST_NAMED),
        )
        unweighted = message(
            "run.superinfections_without_levels",
            "The factors and contacts of dimensions do not act on these.",
        )
        yield Finding("note", joined(text, unweighted if model.levels else ""))
    if part := further_infections(model, solution, at_birth=True):
        text = message(
            "run.infected_births_count",
            "Of the infections, {share} are of those who are born infected ({flows}).",
            share=percent(part.share),
            flows=first_few(part.flows, _MOST_NAMED),
        )
        yield Finding("note", text)
    if part := other_deaths(model, solution):
        text = message(
            "run.other_deaths_count",
            "Of the deaths, {share} are of people who are not infected ({flows}). To count only deaths from "
            "the disease, give the flows of other deaths no 'to'.",
            share=percent(part.share),
            flows=first_few(part.flows, _MOST_NAMED),
        )
        yield Finding("warning" if part.share > _MISLEADING else "note", text)
