"""From what a file says of ages and regions to the arrays that the engine solves with."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.ensemble import simulate
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.program import Program
from epiwerk.core.engines.reproduction import basic_reproduction
from epiwerk.core.model.description import ByStratum, ScenarioSpec, Strata, StrataSpec, Study
from epiwerk.core.model.document import OPTIONS
from epiwerk.core.model.expression import names
from epiwerk.core.model.references import dependency_order, named_formulas, used_names
from epiwerk.core.model.sums import TotalsRewriter
from epiwerk.core.model.uncertain import uncertain_inputs
from epiwerk.core.result import Finding
from epiwerk.core.simulation.inputs.census import Census
from epiwerk.core.simulation.inputs.contacts import contact_matrices
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import quoted_list, rounded

_MOST_SCALINGS = 30
_LEAST_SHARE = 1e-30  # the engine divides by it


def with_strata(study: Study, findings: list[Finding], digests: dict[str, str]) -> Study:
    """The study with its strata, and with every value, measure and observation laid out on them."""
    strata_spec, notes = study.strata_spec, list[Finding]()
    assert strata_spec
    census, ages = Census(strata_spec, notes, digests), strata_spec.ages
    travel = years = None
    if strata_spec.mobility:
        from epiwerk.core.simulation.inputs.mobility import travel_shares

        travel = travel_shares(strata_spec.mobility, census)
    elif study.model.demography and study.model.demography.migration:
        census.note(
            message(
                "inputs.only_migration",
                "There is no 'mobility', so only migrants carry infection between the regions.",
            )
        )
    elif len(census.regions) > 1:
        census.note(
            message(
                "inputs.no_mobility", "There is no 'mobility', so no infection passes between the regions."
            )
        )
    if ages and ages.life_expectancy:
        years = census.values(ages.life_expectancy, "life_expectancy", adds_up=False)
        if (years < 0).any():
            remedy = message("inputs.negative_life_expectancy.remedy", "Give the years left to live.")
            raise ages.life_expectancy.key.error(
                message("inputs.negative_life_expectancy", "A life expectancy is negative."), remedy
            )
    contacts = contact_matrices(ages, census) if ages else {}
    people = _people(study, strata_spec, census)
    population = strata_spec.population or float(f"{people.sum():.14g}")
    stratifier = _Stratifier(study, census)
    model = stratifier.sums.model
    strata = Strata(census.regions, census.ages, people, contacts, travel, life_expectancy=years)
    if travel is not None and _weighs_travel(study, census):
        strata = replace(strata, weights=("mobility",))
    if model.demography:
        from epiwerk.core.simulation.inputs.moves import read_moves, with_move_flows, youngest

        moves = read_moves(model, census, people)
        weights = strata.weights + ("migration",) * ("migration" in moves)
        strata = replace(strata, moves=moves, weights=weights, youngest=youngest(census.ages))
        model = with_move_flows(model, moves)
    study = replace(
        study,
        model=model,
        population=population,
        outbreak_size=study.outbreak_size or round(population ** (2 / 3)),
        strata=strata,
        specs={name: stratifier.spec(spec) for name, spec in study.specs.items()},
        observations=tuple(replace(each, mask=census.mask(each.only)) for each in study.observations),
    )
    if strata_spec.r0 and strata_spec.reference:
        study = _scaled(
            study,
            stratifier.spec(replace(strata_spec.reference, measures=(), events=())),
            strata_spec.r0,
            notes,
        )
    if people.size > 1:
        notes += _on_unshared(study)
    findings += dict.fromkeys(notes)
    return study


def _weighs_travel(study: Study, census: Census) -> bool:
    """Whether `mobility` is the weight of travel. A file may have a use of its own for that name."""
    assert study.strata_spec
    assert study.strata_spec.mobility
    brought = study.strata_spec.mobility.key
    values = [
        spec.parameters.get("mobility")
        for spec in (*study.specs.values(), study.strata_spec.reference)
        if spec
    ]
    declared = any(v is None or (v.key != brought and v.key.document is not OPTIONS.document) for v in values)
    own = None in values or (declared and "mobility" in used_names(study))
    if own and any("mobility" in m.acts_on for spec in study.specs.values() for m in spec.measures):
        text = message(
            "inputs.own_mobility",
            "The file has its own use for 'mobility', so a measure on it does not change the travel between "
            "regions. Rename it, and a measure on 'mobility' does.",
        )
        census.note(text)
    return not own


def _on_unshared(study: Study) -> Iterator[Finding]:
    """Contacts and travel carry the infected, but no auxiliary state such as germs in the water."""
    model = study.model
    reached = {
        name for flow in model.flows_into(model.infected) for name in names(model.flows[flow].rate.tree)
    }
    for spec in study.specs.values():
        formulas = named_formulas(model, spec)
        for name in reversed(dependency_order(formulas)):
            reached.update(names(formulas[name].tree) if name in reached else ())
    if model.reservoirs and study.strata and study.strata.travel is not None:
        text = message(
            "inputs.regional_reservoirs",
            "Each region has its own {names}. Travellers neither shed into that of another region nor are "
            "infected by it.",
            names=quoted_list(model.reservoirs),
        )
        yield Finding("note", text)
    if own := [name for name in model.auxiliary if name in reached and name not in model.reservoirs]:
        text = message(
            "inputs.unshared_states",
            "Each age group and region has its own {names}, which acts on its infections. "
            "Contacts and mobility do not carry that to the others.",
            names=quoted_list(own),
        )
        yield Finding("note", text)


def _people(study: Study, strata_spec: StrataSpec, census: Census) -> Floats:
    """Scaled to the file's own `population`, and whole where the method counts people."""
    people, key = census.people, study.key / "population"
    listed = float(people.sum())
    if strata_spec.population and abs(listed / strata_spec.population - 1) > 1e-12:
        people = people * (strata_spec.population / listed)
        if min(abs(listed - 1), abs(listed - 100)) > 1e-6:
            census.note(
                message(
                    "inputs.population_scaled",
                    "The ages and regions hold {listed:,.10g} people, and were scaled to the file's "
                    "population of {population:,.10g}.",
                    listed=listed,
                    population=strata_spec.population,
                )
            )
    if (least := people.min(where=people > 0, initial=np.inf)) < _LEAST_SHARE * people.sum():
        raise key.error(
            message(
                "inputs.tiny_stratum",
                "An age group or region has {people:.3g} people, next to none.",
                people=least,
            ),
            message("inputs.tiny_stratum.remedy", "Write 0 for none."),
        )
    if not study.solver.stochastic:
        return people
    if people.sum() < 1.5:
        problem = message(
            "inputs.shares_not_people",
            "The method {method} counts whole people, not shares.",
            method=study.solver.method,
        )
        raise key.error(
            problem,
            message(
                "inputs.shares_not_people.remedy", "Give the population and the initial values as people."
            ),
        )
    whole: Floats = np.asarray(np.diff(np.round(np.cumsum(people)), prepend=0), float).reshape(people.shape)
    if np.abs(whole - people).max() > 1e-3:
        census.note(
            message("inputs.strata_rounded", "The strata were rounded to whole people, keeping their total.")
        )
    return whole


class _Stratifier:
    """Gives the values, measures and priorities of scenarios as arrays of regions x ages."""

    def __init__(self, study: Study, census: Census) -> None:
        self.model, self.census = study.model, census
        self.sums = TotalsRewriter(study.model)
        self._read: dict[object, ByStratum] = {}

    def spec(self, spec: ScenarioSpec) -> ScenarioSpec:
        census, spec = self.census, self.sums.spec(spec)
        for measure in spec.actions:
            if measure.each_region:
                census.find("region", [], measure.key / "each_region")
        return replace(
            spec,
            parameters=self._values(spec.parameters),
            initial=self._values(spec.initial),
            measures=tuple(replace(measure, mask=census.mask(measure.only)) for measure in spec.measures),
            events=tuple(replace(event, mask=census.mask(event.only)) for event in spec.events),
            priority={flow: self._ranks(spec, flow) for flow, ranks in spec.priority.items() if ranks},
        )

    def _ranks(self, spec: ScenarioSpec, flow: str) -> list[list[str]]:
        key, census = spec.priority_keys[flow], self.census
        ranks = [[census.ages[i] for i in census.find("age", rank, key)] for rank in spec.priority[flow]]
        if len({age for rank in ranks for age in rank}) < sum(map(len, ranks)):
            raise key.error(
                message("inputs.ranked_twice", "An age group stands twice in this order."),
                message("inputs.ranked_twice.remedy", "Give each one rank."),
            )
        return ranks

    def _values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self._value(name, v) if isinstance(v, ByStratum) else v for name, v in given.items()}

    def _value(self, name: str, value: ByStratum) -> ByStratum:
        if value.as_written and value.key not in self._read:
            census, is_people = self.census, name in self.model.compartments or name.startswith("initial.")
            adds_up = is_people or name in self.model.counts
            values = census.values(value.as_written, name, adds_up=adds_up, others=0 if is_people else None)
            pooled = tuple(axis for axis in (0, 1) if values.shape[axis] == 1)
            if adds_up and values[census.people.sum(axis=pooled, keepdims=True) == 0].any():
                raise value.key.error(
                    message(
                        "inputs.nobody_lives_there", "'{name}' is above 0 where nobody lives.", name=name
                    ),
                    message("inputs.nobody_lives_there.remedy", "Give 0 there."),
                )
            self._read[value.key] = replace(value, values=values)
        return self._read.get(value.key, value)


def _scaled(study: Study, reference: ScenarioSpec, r0: float, findings: list[Finding]) -> Study:
    """The scale of all contacts that gives `r0`, by the secant method on logarithms.

    R0 is proportional to it where all infection is by contacts. With reservoirs or vectors it is not.
    """
    medians, half = dict[str, Floats](), np.array([0.5])
    for name, entry in uncertain_inputs(reference).items():
        medians[name] = medians[entry.follows] if entry.follows else entry.distribution.quantile(half)

    def with_scale(scale: float) -> Study:
        assert study.strata
        return replace(study, strata=replace(study.strata, scale=scale))

    def r0_at(scale: float) -> float:
        equations = Equations(replace(with_scale(scale), days=1), reference)
        matrix = basic_reproduction(equations)
        inputs = {name: value for name, value in medians.items() if name in equations.inputs}
        outcome = simulate(Program(equations, [], [], ([], matrix.parts)), inputs, 1, 1)
        return float(matrix.radius(list(outcome.local_figures))[0])

    model = study.model
    proportional = not (model.auxiliary or model.hosts)
    scale, power = 1.0, 1.0
    found = unscaled = r0_at(scale)
    for _ in range(_MOST_SCALINGS):
        if not (0 < found < np.inf and power > 1e-6) or abs(found / r0 - 1) < 1e-9:
            break
        step = r0 / found if proportional else np.exp(np.clip(np.log(r0 / found) / power, -5, 5))
        scale, before = float(scale * step), found
        found = r0 if proportional else r0_at(scale)
        power = np.log(found / before) / np.log(step)
    if not abs(found / r0 - 1) < 1e-6:
        problem = message(
            "inputs.r0_out_of_reach",
            "The model's R0 is {unscaled:g}, which no factor turns into {r0:g}.",
            unscaled=unscaled,
            r0=r0,
        )
        raise (study.key / "r0").error(
            problem,
            message("inputs.r0_out_of_reach.remedy", "Check the contacts and rates, or leave out 'r0'."),
        )
    factor = rounded(scale, 4)
    if medians:
        text = message(
            "inputs.scaled_to_r0_at_medians",
            "Transmission is multiplied by {factor}, so that R0 is {r0:g} without measures, at the medians "
            "of the uncertain inputs.",
            factor=factor,
            r0=r0,
        )
    else:
        text = message(
            "inputs.scaled_to_r0",
            "Transmission is multiplied by {factor}, so that R0 is {r0:g} without measures.",
            factor=factor,
            r0=r0,
        )
    findings.append(Finding("note", text))
    return with_scale(scale)
