"""What R0 rests on, and where a run's curves cast doubt on it or on themselves."""

import math
from collections.abc import Iterator

import numpy as np

from epiwerk.core.engines.subsystem import populations
from epiwerk.core.model.description import Model, Study
from epiwerk.core.result import Finding
from epiwerk.core.simulation.solving.solved import SolvedScenario, median
from epiwerk.core.simulation.solving.threshold import Threshold, herd_thresholds
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import (
    amount,
    first_few,
    listed,
    numeral,
    percent,
    quoted,
    quoted_list,
    rounded,
    when,
)
from epiwerk.scenarios.analyses.growth import (
    conflict_with_r,
    lives_on_imports,
    persists_below_threshold,
    starts_above_threshold,
    wave_from_nobody,
)
from epiwerk.scenarios.present.counted import on_totals

_MOST_NAMED = 8  # states in a sentence
_CLEARLY_ABOVE = 1.05  # times R0


def on_reproduction(study: Study, solution: SolvedScenario) -> Iterator[Finding]:
    r0 = round(float(median(solution.figures["r0"])), 12)  # a slope of 0 is taken a hair beside it
    undeclared = list(_on_populations(study.model, solution.threshold))
    if math.isnan(r0):
        text = message(
            "run.r0.undefined",
            "R0 is not defined for this model: while few are infected, new infections are not in proportion "
            "to their number, or a rate has no value.",
        )
        yield Finding("warning", text)
    else:
        yield from (
            ()
            if undeclared and not solution.threshold.settled
            else _on_state(study.model, solution.threshold)
        )
        yield from _on_unsettled(solution)
        yield from _on_unseen_infection(study.model, solution.threshold)
        yield from _on_periods(solution, r0)
        yield from _on_hosts(study.model, solution, r0)
        yield from _on_first_measures(solution, r0)
        yield from _on_campaigns(solution, r0)
        yield from _on_outcome(study, solution, r0)
    yield from undeclared
    yield from _on_unlisted(study, solution.threshold)
    yield from on_totals(study, solution)
    yield from _on_growth(study, solution)


def few_names(names: list[str]) -> str:
    return listed(names) if len(names) <= _MOST_NAMED else first_few(names, _MOST_NAMED)


def _on_state(model: Model, threshold: Threshold) -> Iterator[Finding]:
    """Only where another state could have been meant."""
    struck = model.of_people(
        dict.fromkeys(model.flows[n].source or "" for n in threshold.subsystem.transmissions)
    )
    immune = [name for name in struck if name and name not in threshold.classes and not model.variants]
    several = len(model.of_people(threshold.classes)) > 1
    if not (threshold.settled or several or immune):
        return
    held = [name for name in model.compartments if threshold.free[name] > 0]
    state = few_names(
        [
            message("run.r0.people_in", "{count} in {name}", count=amount(threshold.free[n]), name=n)
            for n in held
        ]
    )
    if threshold.settled:
        text = message(
            "run.r0.settled_state",
            "R0 is taken in the state to which the model settles without the disease, not that of day 0: "
            "{state}.",
            state=state,
        )
    else:
        text = message("run.r0.state", "R0 is taken with {state}.", state=state)
    remedy = message(
        "run.r0.state.remedy",
        "To choose who counts as without immunity, list those compartments as 'susceptible' under [model].",
    )
    decided = model.susceptible_stated or model.levels or not (several or immune)
    yield Finding("note", joined(text, "" if decided else remedy))


def _on_unsettled(solution: SolvedScenario) -> Iterator[Finding]:
    if hosts := solution.threshold.unsettled:
        text = message(
            "run.r0.unsettled_hosts",
            "R0 is taken with the numbers of day 0 for {hosts}, though these die out or keep changing even "
            "without the disease. The effective R follows them.",
            hosts=listed(list(hosts)),
        )
        yield Finding("note", text)


def _on_unseen_infection(model: Model, threshold: Threshold) -> Iterator[Finding]:
    subsystem = threshold.subsystem
    if model.auxiliary and subsystem.imports and not subsystem.transmissions:
        text = message(
            "run.r0.all_imports",
            "R0 is 0 because all infections count as coming from outside. If an auxiliary state ({names}) "
            "stands for the infected, as in a pair approximation, R0 and the herd threshold do not describe "
            "this model.",
            names=few_names(list(model.auxiliary)),
        )
        yield Finding("warning", text)


def _on_periods(solution: SolvedScenario, r0: float) -> Iterator[Finding]:
    if not (periodic := solution.threshold.periodic):
        return
    if math.isnan(periodic.r0):
        text = message(
            "run.r0.no_periodic",
            "R0 is that of day 0 alone. The rates come and go, but the model does not repeat itself, so no "
            "single R0 tells whether the disease can persist.",
        )
        yield Finding("note", text)
        return
    text = plural(
        "run.r0.periodic",
        "The R0 of {r0} is that of day 0, but the rates repeat every {days} day. The periodic R0, which "
        "tells whether the disease can persist, is {periodic}.",
        "The R0 of {r0} is that of day 0, but the rates repeat every {days} days. The periodic R0, which "
        "tells whether the disease can persist, is {periodic}.",
        round(periodic.period, 2),
        days=rounded(periodic.period, 5),
        r0=rounded(r0, 3),
        periodic=rounded(periodic.r0, 3),
    )
    at_medians = message("run.r0.periodic_at_medians", "It is taken at the medians of the uncertain inputs.")
    passing = message(
        "run.r0.periodic_without_measures",
        "It leaves out measures that come or go only once, or by a trigger.",
    )
    once = any(
        spell.start > 0 or spell.end is not None
        for spell in solution.periods
        if spell.measure in _single(solution)
    )
    herd = message("run.r0.periodic_gives_herd", "The herd threshold follows from it.")
    herd = "" if "type_reproduction" in solution.figures else herd
    if once or rounded(r0, 3) != rounded(periodic.r0, 3):
        yield Finding(
            "note", joined(text, at_medians if solution.inputs else "", passing if once else "", herd)
        )


def _single(solution: SolvedScenario) -> list[str]:
    return [measure.name for measure in solution.spec.measures if "every" not in measure.amounts]


def _on_hosts(model: Model, solution: SolvedScenario, r0: float) -> Iterator[Finding]:
    if "type_reproduction" not in solution.figures:
        return
    periodic = solution.threshold.periodic
    periodic = periodic if periodic and not math.isnan(periodic.r0) else None
    people = periodic.of_people if periodic else float(median(solution.figures["type_reproduction"]))
    only_births = all(
        model.flows[n].target in model.people for n in solution.threshold.subsystem.transmissions
    )
    if math.isnan(people):
        text = message(
            "run.r0.other_hosts_suffice",
            "The other hosts keep the disease going by themselves, so no share of immune people ends it, and "
            "there is no herd threshold.",
        )
        if only_births:
            text = message(
                "run.r0.births_suffice",
                "Infection at birth keeps the disease going by itself, so no share of immune people ends it, "
                "and there is no herd threshold.",
            )
        yield Finding("note", text)
        return
    overall = periodic.r0 if periodic else r0
    values = {
        "r0": rounded(overall, 3),
        "people": rounded(people, 3),
        "share": percent(float(median(herd_thresholds(solution.figures, periodic)))),
    }
    if only_births:
        if values["share"] == percent(float(median(herd_thresholds({"r0": np.array([overall])})))):
            return
        text = message(
            "run.r0.type_at_birth",
            "The immunity of others does not stop infection at birth. So the herd threshold is {share}, more "
            "than an R0 of {r0} would give: a case and its infected descendants infect {people} others (the "
            "type reproduction number).",
            **values,
        )
    elif periodic:
        text = message(
            "run.r0.periodic_type_reproduction",
            "The periodic R0 of {r0} is the growth in each step from host to host. From person to person, "
            "also by way of other hosts, it is {people} (the type reproduction number), which gives a herd "
            "threshold of {share}.",
            **values,
        )
    else:
        text = message(
            "run.r0.type_reproduction",
            "The R0 of {r0} is the growth in each step from host to host. From person to person, also by "
            "way of other hosts, it is {people} (the type reproduction number), which gives a herd threshold "
            "of {share}.",
            **values,
        )
    yield Finding("note", text)


def _on_first_measures(solution: SolvedScenario, r0: float) -> Iterator[Finding]:
    """Measures that hold R0 down on day 0, and are lifted later."""
    lifted = (spell.measure for spell in solution.periods if spell.start <= 0 and spell.end is not None)
    names = [name for name in dict.fromkeys(lifted) if name in _single(solution)]
    highest = float(median(solution.samples["r_effective"].max(axis=1)))
    if names and highest > _CLEARLY_ABOVE * r0 and not solution.threshold.periodic:
        text = message(
            "run.r0.under_first_measures",
            "The R0 of {r0} and the herd threshold hold only under {names}, as on day 0. Later the effective "
            "R reaches {r}.",
            r0=rounded(r0, 3),
            names=quoted_list(names),
            r=rounded(highest, 3),
        )
        yield Finding("note", text)


def _on_campaigns(solution: SolvedScenario, r0: float) -> Iterator[Finding]:
    """Repeated events that take the infected or their germs shift the threshold, but are no part of R."""
    infected = set(solution.threshold.subsystem.cycle)
    names = [
        event.name
        for event in solution.spec.events
        if event.repeats_for_good
        and (
            not infected.isdisjoint(event.sets)
            or any(source in infected and target not in infected for source, target in event.moves.values())
        )
    ]
    if names and r0 > 1:
        text = message(
            "run.r0.without_campaigns",
            "R0 and the effective R leave out the infection that is removed again and again by {names}, so "
            "the disease can decline while they are above 1.",
            names=quoted_list(names),
        )
        yield Finding("note", text)


def _on_outcome(study: Study, solution: SolvedScenario, r0: float) -> Iterator[Finding]:
    """Where R0 alone would lead a reader to expect another course."""
    if solution.inputs or study.solver.stochastic:
        return
    first, last = solution.samples["r_effective"][0, [0, -1]]
    threshold = solution.threshold
    if persists_below_threshold(study, solution):
        text = message(
            "run.r0.persists_below_1",
            "The disease persists though R0 is only {r0}: once common, it spreads more easily than when rare "
            "(a backward bifurcation). So an R0 below 1 does not end it here, and the herd threshold does "
            "not apply.",
            r0=rounded(r0, 3),
        )
        yield Finding("warning", text)
    elif starts_above_threshold(solution):
        text = message(
            "run.r0.starts_above_1",
            "R0 is only {r0}, but on day 0 the effective R is {r}. R0 is for a few infected in the "
            "disease-free state, so neither it nor the herd threshold tells whether this outbreak grows.",
            r0=rounded(r0, 3),
            r=rounded(first, 3),
        )
        yield Finding("warning", text)
    elif lives_on_imports(study, solution):
        text = message(
            "run.r0.only_imports",
            "Only infections from outside keep the disease going: on the last day the effective R is {r}.",
            r=rounded(last, 3),
        )
        yield Finding("note", text)
    elif first < 1 < r0 < math.inf and not (threshold.settled or solution.figures["peak_day"].any()):
        text = message(
            "run.r0.immune_at_start",
            "The R0 of {r0} is for a population without immunity or vaccination. On day 0 the effective R "
            "is {r}.",
            r0=rounded(r0, 3),
            r=rounded(first, 3),
        )
        yield Finding("note", text)


def _on_populations(model: Model, threshold: Threshold) -> Iterator[Finding]:
    """Compartments that count as people, but look like vectors, animals or water."""
    split = model.unsplit or model.levels
    groups = [] if split else [group for group in populations(model) if group[0] in model.people]
    subsystem, born = threshold.subsystem, {flow.target for flow in model.flows.values() if not flow.source}
    struck = {model.flows[name].source for name in subsystem.transmissions}
    cycling = [group for group in groups if not set(group).isdisjoint(subsystem.cycle)]
    # Those who catch it and never pass it on are the people of a zoonosis, unless a vector joins two others.
    ends = [group for group in groups if group not in cycling and not struck.isdisjoint(group)]
    spillover = bool(ends) and (ends[0] == groups[0] or len(cycling) == 1)
    groups = [ends[0], *cycling] if spillover else cycling
    for group in groups[1:]:
        forces = [force for name, force in subsystem.forces.items() if model.flows[name].target in group]
        among_them = any(force[:, np.isin(subsystem.states, group)].max() > 0 for force in forces)
        alike = len(group) == len(groups[0]) and born.isdisjoint(group) == born.isdisjoint(groups[0])
        names = ", ".join(f'"{name}"' for name in group)
        if not forces:
            text = message(
                "run.undeclared_reservoir",
                "The model seems to hold a reservoir, which now counts as people: {names}. If it is one, "
                "write {key} under [model].",
                names=few_names(list(group)),
                key=f"reservoirs = [{names}]",
            )
            yield Finding("warning", text)
        elif spillover or not among_them or born.isdisjoint(group) != born.isdisjoint(groups[0]):
            text = message(
                "run.undeclared_hosts",
                "The model seems to hold two populations, and counts both as people in infections, incidence "
                "and the herd threshold. If {names} are vectors or animals, write {key} under [model].",
                names=few_names(list(group)),
                key=f"hosts = {{ vectors = [{names}] }}",
            )
            yield Finding("note" if alike else "warning", text)


def _on_unlisted(study: Study, threshold: Threshold) -> Iterator[Finding]:
    """Compartments that carry infection, though the file does not list them as infected."""
    model, subsystem = study.model, threshold.subsystem
    unlisted = [name for name in subsystem.cycle if name in model.people and name not in model.infected]
    if not unlisted:
        return
    firsts = {model.flows[name].target for name in subsystem.transmissions}
    infectious = {
        s for i, s in enumerate(subsystem.states) for f in subsystem.forces.values() if f[:, i].max() > 0
    }
    if study.strata and (unmixed := [name for name in unlisted if name in firsts | infectious]):
        text = message(
            "run.unlisted_with_strata",
            "Infection also passes through {names}, but contacts between strata apply only to compartments "
            "that are listed as 'infected'. List them there.",
            names=few_names(unmixed),
        )
        yield Finding("warning", text)


def _on_growth(study: Study, solution: SolvedScenario) -> Iterator[Finding]:
    if conflict := conflict_with_r(study, solution):
        values = {
            "first": when(study.start, conflict.first),
            "last": when(study.start, conflict.last),
            "r": rounded(conflict.r, 3),
        }
        if conflict.growing:
            text = message(
                "run.r0.grows_below_1",
                "The infected grow from {first} to {last}, though the effective R is about {r}.",
                **values,
            )
        else:
            text = message(
                "run.r0.shrinks_above_1",
                "The infected dwindle from {first} to {last}, though the effective R is about {r}.",
                **values,
            )
        reason = message(
            "run.r0.disagrees",
            "So R and the herd threshold do not describe this run, as happens where rates are not in "
            "proportion to the number infected.",
        )
        if conflict.unreached and not conflict.growing:
            reason = message(
                "run.r0.unreached",
                "That R includes {names}, which the disease never reaches.",
                names=few_names(conflict.unreached),
            )
            yield Finding("note", joined(text, reason))
        elif study.strata and not conflict.growing:
            reason = message(
                "run.r0.unreached_strata",
                "That R is the highest of all ages and regions, also of those that the disease has hardly "
                "reached.",
            )
            yield Finding("note", joined(text, reason))
        else:
            yield Finding("warning", joined(text, reason))
    if trough := wave_from_nobody(study, solution):
        size = (
            rounded(trough.people, 1)
            if trough.people >= 1e-3
            else numeral(f"{trough.people:.0e}".replace("e-0", "e-"))
        )
        values = {"people": size, "day": when(study.start, trough.day)}
        if trough.strain:
            text = message(
                "run.wave_of_variant_from_nobody",
                "A wave of the variant {name} grows from less than one infected person ({people} on {day}).",
                name=quoted(trough.strain),
                **values,
            )
        else:
            text = message(
                "run.wave_from_nobody",
                "A wave grows from less than one infected person ({people} on {day}).",
                **values,
            )
        remedy = message(
            "run.wave_from_nobody.remedy",
            "Among whole people the disease would probably have died out, and the wave would need a new case "
            "from outside. Add imports, or try --method binomial.",
        )
        deeper = message(
            "run.wave_too_deep",
            "Below {least} people the number infected is no longer followed, so this wave's day is off too.",
            least=size,
        )
        yield Finding("warning", joined(text, deeper if trough.too_deep else "", remedy))
