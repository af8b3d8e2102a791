"""What the reader of a run should know about how it was computed."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from epiwerk.core.model.description import Knots, Study
from epiwerk.core.model.references import used_names
from epiwerk.core.model.uncertain import uncertain_inputs
from epiwerk.core.result import Finding
from epiwerk.core.simulation.provenance import stays_in_steps
from epiwerk.core.simulation.solving.solved import SolvedScenario
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import listed, percent, quoted, quoted_list, rounded, when
from epiwerk.scenarios.analyses.approximations import fastest_exit, fractional_starts, supply_flows
from epiwerk.scenarios.analyses.growth import lasting_germs
from epiwerk.scenarios.present.reproduction import few_names, on_reproduction
from epiwerk.scenarios.present.supplement import headed

_CHATTER_DAYS = 0.5  # a measure that lasts less, again and again, is chattering
_NOTICEABLE = 0.02  # a relative error in R0


def remarks(study: Study, solutions: Sequence[SolvedScenario], runs: int) -> Iterator[Finding]:
    """Each remark once, naming its scenarios unless it holds for all."""
    found: dict[Finding, list[str]] = {}
    for solution in solutions:
        for finding in (*_on_solution(study, solution, runs), *_on_method(study, solution)):
            found.setdefault(finding, []).append(quoted(solution.spec.name))
    for finding, names in found.items():
        where = message("run.in_scenarios", "In {names}", names=listed(names))
        yield finding if len(names) == len(solutions) else Finding(finding.level, headed(where, finding.text))
    if runs == 1 and (study.solver.runs or 1) > 1:
        yield Finding(
            "note",
            message(
                "run.nothing_uncertain",
                "Nothing is uncertain, so one run stands for all that were asked for.",
            ),
        )
    model = study.model
    if "infected" in (*model.states, *model.definitions, *model.flows) and not all(
        np.allclose(c.samples["infected"], sum(c.samples[name] for name in model.of_people(model.infected)))
        for c in solutions
    ):
        yield Finding(
            "warning",
            message(
                "run.own_infected",
                "The model's own 'infected' takes the place of the sum of the infected compartments in the "
                "series and charts. Give it another name.",
            ),
        )
    if study.solver.method == "ode" and study.solver.step != 0.1 and not study.model.stays:
        yield Finding(
            "note",
            message(
                "run.step_unused",
                "The solver chooses its own steps; 'step' is for euler, binomial and stays.",
            ),
        )


def on_settings(study: Study, runs: int, changes: Collection[str]) -> Iterator[Finding]:
    """Remarks on the number of runs, and on changes that have no effect."""
    if study.solver.stochastic and runs == 1:
        yield Finding(
            "note",
            message(
                "run.single_run",
                "This is one run of a process of chance. Another --seed gives another outcome.",
            ),
        )
    elif study.solver.stochastic and study.solver.runs is None:
        text = message(
            "run.default_runs", "{runs:,} runs are the default here; --runs sets another number.", runs=runs
        )
        few = message("run.few_runs", "So few, to save time in a large population, give only rough ranges.")
        yield Finding("note", joined(text, few if runs < 200 else ""))
    if study.fitted_until is not None:
        yield from _on_fit(study, study.fitted_until)
    used = used_names(study) if changes else set()
    for change in changes:
        for spec in study.specs.values():
            name = change if change in spec.parameters else change.removeprefix(f"{spec.name}.")
            if name in spec.parameters and name not in used:
                yield Finding(
                    "warning",
                    message(
                        "run.setting_unused",
                        "Setting '{name}' has no effect: no expression uses it now.",
                        name=change,
                    ),
                )
                break


def _on_fit(study: Study, until: float) -> Iterator[Finding]:
    text = plural(
        "run.from_fit",
        "The runs take their inputs from {n:,} joint draw of a fit to data up to {day}.",
        "The runs take their inputs from {n:,} joint draws of a fit to data up to {day}.",
        max(map(len, study.draws.values())),
        day=when(study.start, until),
    )
    yield Finding("note", joined(text, message("run.projection", "What follows that is a projection.")))
    for name, knots in next(iter(study.specs.values())).parameters.items():
        if isinstance(knots, Knots) and knots.onward and np.isfinite(knots.half_life):
            text = message(
                "run.eases",
                "Even without a measure, “{name}” drifts in the projection and eases towards {level:g}, half "
                'the way in {days:g} days. projection = "level" holds it.',
                name=name,
                level=knots.towards,
                days=knots.half_life,
            )
            yield Finding("note", text)
    # Where the file records the fit's course, `fit_warnings` tries every change instead.
    for spec in () if study.fit and study.fit.course else study.specs.values():
        keys = {(name, entry.distribution.key) for name, entry in uncertain_inputs(spec).items()}
        replaced = (name.split(".day")[0] for name, key in study.draws if (name, key) not in keys)
        if own := list(dict.fromkeys(replaced)):
            text = plural(
                "run.leaves_fit",
                "In '{scenario}', {names} no longer follows the fit, also on the fitted days.",
                "In '{scenario}', {names} no longer follow the fit, also on the fitted days.",
                len(own),
                scenario=spec.name,
                names=quoted_list(own),
            )
            remedy = message("run.leaves_fit.remedy", "A measure changes only later days.")
            yield Finding("warning", joined(text, remedy))


def _on_solution(study: Study, solution: SolvedScenario, runs: int) -> Iterator[Finding]:
    model = study.model
    if not model.infected:
        text = message(
            "run.no_infected_compartment",
            "The model lists no compartment as 'infected', so it has no R0 and no count of infections.",
        )
        yield Finding("note", text)
    elif (
        not any(solution.samples[n].any() for n in model.infected)
        and not solution.figures["peak_infected"].any()
    ):
        written = model.unsplit or model
        text = message(
            "run.never_infected",
            "Nobody is ever infected. Give some under [initial], as in {name} = 10.",
            name=(written.of_people(written.infected) or written.infected)[-1],
        )
        yield Finding("warning", text)
    if (solution.figures["r0"] == float("inf")).any():
        text = message("run.infinite_r0", "The infected stay infectious for ever, so R0 is infinite.")
        if np.isfinite(solution.samples["r_effective"]).any():
            text = message(
                "run.infinite_r0.at_first",
                "R0 is infinite, since at the rates of day 0 a lone case would stay infectious for ever.",
            )
        if germs := lasting_germs(study, solution):
            text = message(
                "run.infinite_r0.germs",
                "The germs in {names} last or multiply with nobody infected, so R0 is infinite. They go on "
                "infecting whoever is not immune.",
                names=few_names(germs),
            )
        yield Finding("note", text)
    if model.infected:
        yield from on_reproduction(study, solution)
    if solution.stiff:
        text = message(
            "run.stiff",
            "Some rates are far faster than others (a stiff model); an implicit solver took over.",
        )
        yield Finding("note", text)
    if 1 < solution.paths < runs:
        text = message(
            "run.daily_from_first_runs",
            "Daily values rest on the first {kept:,} runs, the summary on all {runs:,}.",
            kept=solution.paths,
            runs=runs,
        )
        yield Finding("note", text)
    for event in solution.spec.events:
        if days := [solution.short[part] for part in event.moves if part in solution.short]:
            text = message(
                "run.event_runs_short",
                "On day {day}, the event '{name}' finds too few in {source} and takes those who are there.",
                day=min(days),
                name=event.name,
                source=event.source,
            )
            yield Finding("note", text)
    for name, day in solution.short.items():
        if model.flows[name].instant:
            continue
        text = message(
            "run.flow_runs_short",
            "From day {day}, the flow '{name}' asks for more than {source} holds and gets what is there.",
            day=day,
            name=name,
            source=model.flows[name].source,
        )
        remedy = message("run.flow_runs_short.remedy", "A shorter step may avoid that.")
        yield Finding("note", joined(text, remedy if study.solver.method == "euler" else ""))
    yield from _on_measures(solution, runs, fitted=study.fitted_until is not None)
    triggered = [event.name for event in solution.spec.events if event.trigger and not event.each_region]
    for name, counts in solution.event_counts.items():
        if not counts.any():
            text = message(
                "run.event_idle", "The event '{name}' never takes place within the run.", name=name
            )
            yield Finding("note", text)
        elif name in triggered and runs == 1:
            text = plural(
                "run.event_triggered",
                "The event '{name}' is triggered {n:,} time.",
                "The event '{name}' is triggered {n:,} times.",
                int(counts[0]),
                name=name,
            )
            yield Finding("note", text)


def _on_measures(solution: SolvedScenario, runs: int, *, fitted: bool) -> Iterator[Finding]:
    brief = Counter(
        s.measure for s in solution.periods if s.end is not None and s.end - s.start < _CHATTER_DAYS
    )
    for measure in solution.spec.measures:
        name = measure.name
        if all(spell.measure != name for spell in solution.periods):
            if measure.trigger and runs > 1:
                text = message(
                    "run.measure_idle_in_first_run",
                    "The measure '{name}' never acts in the first run.",
                    name=name,
                )
            else:
                text = message(
                    "run.measure_idle", "The measure '{name}' never acts within the run.", name=name
                )
            # A fitted file ends soon after its data. A measure moved past that would seem to be useless.
            yield Finding("warning" if fitted and not measure.trigger else "note", text)
        elif measure.trigger and brief[name] > 2:
            text = message(
                "run.measure_chatters",
                "The measure '{name}' flips on and off within hours, and only some of its spells are "
                "listed. Give it a lower 'release' or 'min_days'.",
                name=name,
            )
            yield Finding("warning", text)


def _on_method(study: Study, solution: SolvedScenario) -> Iterator[Finding]:
    step = study.solver.step
    if stays_in_steps(study):
        text = plural(
            "run.stays_in_steps",
            "Stays in {names} are followed in steps of {n:g} day, which keeps their mean and blurs them by "
            "about a step.",
            "Stays in {names} are followed in steps of {n:g} days, which keeps their mean and blurs them by "
            "about a step.",
            step,
            names=listed(list((study.model.unsplit or study.model).stays)),
        )
        remedy = message("run.stays_in_steps.remedy", "'step' under [solver] sets that.")
        yield Finding("note", joined(text, remedy))
    if not study.solver.stochastic:
        return
    name, rate, excess, count = fastest_exit(study, solution) or ("", 0, 0, 0)
    if excess > _NOTICEABLE:
        yield Finding(
            "warning" if excess > 5 * _NOTICEABLE else "note",
            joined(
                _longer_stay(step, name, excess, several=count > 1),
                message(
                    "run.steps_raise_r0.remedy",
                    "A step of {step} brings that to about 1%; gillespie is exact.",
                    step=str(rounded(0.02 / rate, 1)),
                ),
            ),
        )
    if fractional := fractional_starts(study, solution):
        text = message(
            "run.start_rounded", "Rounded to whole people on day 0: {names}.", names=listed(fractional)
        )
        yield Finding("note", text)
    if supplies := [f"'{name}'" for name in supply_flows(study, solution)]:
        text = message(
            "run.supplies",
            "Counted as a supply, which moves so many people a day free of chance: {names}. To leave a flow "
            "to chance, give it supply = false.",
            names=listed(supplies),
        )
        yield Finding("note", text)


def _longer_stay(step: float, name: str, excess: float, *, several: bool) -> str:
    """With `several` infectious compartments, the excess of the worst is a bound on that of R0."""
    if several:
        return plural(
            "run.steps_raise_r0_up_to",
            "Steps of {n:g} day lengthen the stay in {name}, so the runs have an R0 up to {excess} above "
            "the one shown.",
            "Steps of {n:g} days lengthen the stay in {name}, so the runs have an R0 up to {excess} above "
            "the one shown.",
            step,
            name=name,
            excess=percent(excess),
        )
    return plural(
        "run.steps_raise_r0",
        "Steps of {n:g} day lengthen the stay in {name}, so the runs have an R0 about {excess} above the "
        "one shown.",
        "Steps of {n:g} days lengthen the stay in {name}, so the runs have an R0 about {excess} above the "
        "one shown.",
        step,
        name=name,
        excess=percent(excess),
    )
