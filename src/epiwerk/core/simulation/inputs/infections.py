"""The infections that a flow's two ends do not tell: superinfections, and births of the infected."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from epiwerk.core.errors import InputError
from epiwerk.core.model.description import Flow, Model, ScenarioSpec, Study
from epiwerk.core.model.expression import names
from epiwerk.core.model.references import named_formulas


def with_further_infections(study: Study) -> Study:
    """Only the equations tell these from progression and imports. Most models need none set up."""
    model, found = study.model, set[str]()
    for spec in study.specs.values():
        if suspects := set(_suspects(study, spec)) - found:
            from epiwerk.core.engines.equations import Equations
            from epiwerk.core.engines.subsystem import infected_subsystem

            with suppress(InputError):  # which is left to whoever solves the scenario
                subsystem = infected_subsystem(Equations(study, spec))
                found |= suspects & {*subsystem.superinfections, *subsystem.inherited}
    if not found:
        return study
    further = tuple(n for n, flow in model.flows.items() if n in found and not _continues(model, flow))
    return replace(study, model=replace(model, further_infections=further))


def _suspects(study: Study, spec: ScenarioSpec) -> Iterator[str]:
    """The flows to the infected, from them or from outside, that follow a state other than their source."""
    model, formulas = study.model, named_formulas(study.model, spec)
    infected, states = set(model.infected), set(model.states)
    for name, flow in model.flows.items():
        unseen = flow.target in infected and (flow.source is None or flow.source in infected)
        if unseen and not (flow.instant or flow.after_stay or flow.relocates or flow.supply):
            used = list(names(flow.rate.tree))
            for each in used:  # which grows
                used += [n for n in names(formulas[each].tree) if n not in used] if each in formulas else []
            if any(each in states and each != flow.source for each in used):
                yield name


def _continues(model: Model, flow: Flow) -> bool:
    """Whether an entry from outside is only the second half of a move, written as an exit and an entry."""
    return flow.source is None and any(
        other.target is None
        and other.source in model.infected
        and other.source != flow.target
        and other.rate.tree is flow.rate.tree
        for other in model.flows.values()
    )
