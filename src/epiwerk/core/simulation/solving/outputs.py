"""The named outputs of a run, as expressions for the engine: daily series and summary figures."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines import reproduction
from epiwerk.core.engines.disease_free import susceptible_classes
from epiwerk.core.engines.ensemble import simulate
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.job import Outcome
from epiwerk.core.engines.memory import slot
from epiwerk.core.engines.program import Program
from epiwerk.core.engines.solvers.slots import PEAK, PEAK_DAY
from epiwerk.core.engines.spectral_radius import SpectralRadius
from epiwerk.core.engines.strata_layout import REGION, STRATUM, Level
from epiwerk.core.engines.subsystem import infected_subsystem
from epiwerk.core.model.description import Study
from epiwerk.core.model.expression import Expr, apply, const, select, total
from epiwerk.core.simulation.solving.costs import cost_figures
from epiwerk.core.simulation.solving.projected import projected_figures

OutputExpression = Expr | SpectralRadius
NamedOutputs = Mapping[Any, OutputExpression]
LocalOutputs = tuple[Mapping[Any, Expr], Mapping[Any, Expr]]  # series and figures by stratum
_UNKNOWN = const(np.nan)
PLATEAU = 1 - 1e-6  # of its peak: a curve that ends above it peaks on the last day, not where rounding has it
_LEVEL = 1 + 1e-5  # a rise that is within the solver's error makes no peak


class Outputs:
    """Series are built on demand, since each flow that is counted adds a state to solve for."""

    def __init__(self, equations: Equations) -> None:
        self.equations, self.model, self.memory = equations, equations.model, equations.memory
        self.infected = equations.people(self.model.of_people(self.model.infected))
        self.infections = self.model.counted_infections

    @cached_property
    def _strains(self) -> dict[str, SpectralRadius]:
        strains = infected_subsystem(self.equations).strains
        return {name: reproduction.next_generation(self.equations, name) for name in strains}

    def _cases_of(self, strain: str) -> list[str]:
        own, flows = infected_subsystem(self.equations).strains[strain], self.model.flows
        return [n for n in self.infections if flows[n].target in own and flows[n].source not in own]

    def _share_of(self, strain: str) -> Expr:
        """Of the day's cases. Differences of running totals would lose it in the trough after a wave."""
        equations = self.equations
        own, every = (
            equations.layout.sum(total(equations.rates[name] for name in flows))
            for flows in (self._cases_of(strain), self.infections)
        )
        return select(every > 0, own / every, _UNKNOWN)

    def _immunised(self) -> Expr:
        equations = self.equations
        return 1 - equations.people(self.model.of_people(susceptible_classes(equations))) / equations.everyone

    @cached_property
    def _next_generation(self) -> SpectralRadius:
        return reproduction.next_generation(self.equations)

    @cached_property
    def series(self) -> dict[str, Callable[[], OutputExpression]]:
        """The columns of the table `series`. The model's own names win over those of derived series."""
        equations, model = self.equations, self.model
        own: dict[str, Callable[[], OutputExpression]] = {}
        for name in equations.states:
            own[name] = partial(equations.scope.__getitem__, name)
        for name, formula in model.definitions.items():
            own[name] = partial(equations.reported, formula)
        for name, flows in model.reported_flows.items():
            own[name] = partial(equations.moved_within, flows)
        if model.demography:
            own["living"] = lambda: equations.living
        derived: dict[str, Callable[[], OutputExpression]] = {
            "r_effective": lambda: self._next_generation,
            "incidence_7d": lambda: equations.incidence(7),
            "incidence_14d": lambda: equations.incidence(14),
            "infected": lambda: self.infected,
            "infections": lambda: equations.moved_within(self.infections),
            "immunised_share": self._immunised,
            "growth": self._growth,
            "doubling_time": lambda: select(
                apply("eq", self._growth(), 0), _UNKNOWN, math.log(2) / self._growth()
            ),
        }
        for strain in infected_subsystem(equations).strains:
            derived[f"r_effective_{strain}"] = partial(self._strains.__getitem__, strain)
            derived[f"share_{strain}"] = partial(self._share_of, strain)
        if model.capacity:
            derived["capacity_load"] = partial(equations.reported, model.capacity.load)
            derived["capacity_limit"] = partial(equations.reported, model.capacity.limit)
        return own | {name: make for name, make in derived.items() if name not in own}

    def within(self, level: Level) -> dict[str, Callable[[], Expr]]:
        """The series by age group, by region or by stratum."""
        equations, model = self.equations, self.model
        scope = equations.totals(level)
        found: dict[str, Callable[[], Expr]] = {
            "incidence_7d": partial(equations.incidence, 7, level),
            "incidence_14d": partial(equations.incidence, 14, level),
            "infected": partial(equations.people, model.of_people(model.infected), level),
            "infections": partial(equations.moved_within, self.infections, 1, level),
        }
        found |= {
            name: partial(scope.__getitem__, name) for name in (*model.states, *equations.spec.parameters)
        }
        found |= {name: partial(equations.reported, f, level) for name, f in model.definitions.items()}
        if model.demography:
            found["living"] = partial(scope.__getitem__, "living")
        reported = model.reported_flows.items()
        return found | {name: partial(equations.moved_within, flows, 1, level) for name, flows in reported}

    def _growth(self) -> Expr:
        before = self.memory.earlier(self.infected)
        return select(before > 0, self.infected / before - 1, _UNKNOWN)

    def figures(self) -> dict[str, OutputExpression]:
        """The outputs with one value a run, for the table `summary`."""
        equations, model, memory = self.equations, self.model, self.memory
        ill, dead = equations.study.loss_weights
        lost = memory.summed(ill * self.infected + dead * equations.people(model.of_people(model.dead)))
        peak_day = slot(PEAK_DAY)
        if equations.study.solver.method == "ode":
            peak_day = select(self.infected >= PLATEAU * slot(PEAK), equations.study.days, peak_day)
        figures: dict[str, OutputExpression] = {
            "r0": reproduction.basic_reproduction(equations, effective=self._next_generation),
            "peak_infected": slot(PEAK),
            "peak_day": select(slot(PEAK) > _LEVEL * memory.at_start(self.infected), peak_day, 0),
            "infections": equations.moved(self.infections),
            "deaths": equations.moved(model.deaths),
            "loss_index": lost / memory.summed(equations.everyone),
            "peak_incidence_7d": memory.highest(equations.incidence(7)),
        }
        if people := reproduction.type_reproduction(equations):
            figures["type_reproduction"] = reproduction.basic(equations, people)
        for strain, matrix in self._strains.items():
            figures[f"r0_{strain}"] = reproduction.basic_reproduction(equations, strain, matrix)
            figures[f"infections_of_{strain}"] = equations.moved(self._cases_of(strain))
        layout = equations.layout
        if layout.strata and (years := layout.strata.life_expectancy) is not None:
            figures["life_years_lost"] = layout.sum(
                equations.moved(model.deaths, STRATUM) * layout.spread(years)
            )
        if capacity := model.capacity:
            over = equations.reported(capacity.load, REGION) > equations.reported(capacity.limit, REGION)
            figures["days_over_capacity"] = memory.summed(layout.highest(over))  # in any region
            figures["capacity_deaths"] = equations.moved(capacity.deaths)
        figures |= cost_figures(equations) | projected_figures(equations, self.infected)
        figures |= {f"final_{name}": equations.scope[name] for name in model.compartments}
        figures |= {f"total_{name}": equations.moved(flows) for name, flows in model.reported_flows.items()}
        for name, terms in model.totals.items():
            if set(terms) <= set(model.compartments):
                figures[f"final_{name}"] = equations.people(terms)
            elif set(terms) <= set(model.flows):
                figures[f"total_{name}"] = equations.moved(terms)
        return figures


def is_detail(study: Study, figure: str) -> bool:
    """Whether a figure is that of one compartment or flow, which `total_cost` is not."""
    kind, _, name = figure.partition("_")
    return kind == "final" or (kind == "total" and name in (*study.model.reported_flows, *study.model.totals))


class OutputRequest(NamedTuple):
    """The outputs wanted of some equations."""

    equations: Equations
    series: NamedOutputs
    figures: NamedOutputs
    local: LocalOutputs = ({}, {})


class SolvedOutputs:
    """Solves runs, and holds their outputs by name: series as runs x days, figures with one value a run.

    `local` asks for series and figures by stratum. They have the strata as a last axis, and the first runs.
    Given the `outcome` of their `program_for`, it solves nothing.
    """

    def __init__(
        self,
        equations: Equations,
        series: NamedOutputs,
        figures: NamedOutputs,
        inputs: Mapping[str, Floats],
        runs: int,
        threads: int | None,
        local: LocalOutputs = ({}, {}),
        outcome: Outcome | None = None,
    ) -> None:
        whole, each = _expressions(equations, series, figures, local)
        outcome = outcome or simulate(program_for(equations, series, figures, local), inputs, runs, threads)
        daily, final = (
            dict(zip(keys, v, strict=True))
            for keys, v in zip(each, (outcome.local_series, outcome.local_figures), strict=True)
        )
        self.series, self.figures = (
            _by_name(outputs, values, own if equations.study.strata else values, runs)
            for outputs, values, own in (
                (series, dict(zip(whole[0], outcome.series, strict=True)), daily),
                (figures, dict(zip(whole[1], outcome.figures, strict=True)), final),
            )
        )
        self.local_series = {name: daily[tree] for name, tree in local[0].items()}
        self.local_figures = {name: final[tree] for name, tree in local[1].items()}
        self.equations, self.inputs = equations, inputs
        self.stiff, self.records = outcome.stiff, outcome.records


def program_for(
    equations: Equations, series: NamedOutputs, figures: NamedOutputs, local: LocalOutputs = ({}, {})
) -> Program:
    whole, each = _expressions(equations, series, figures, local)
    return Program(equations, whole[0], whole[1], (each[0], each[1]))


def _expressions(
    equations: Equations, series: NamedOutputs, figures: NamedOutputs, local: LocalOutputs
) -> list[list[list[Expr]]]:
    """What the engine records of the whole and of each stratum: in each case daily, and at the end."""
    whole, each = [], []
    for outputs, own in zip((series, figures), local, strict=True):
        plain = [output for output in outputs.values() if isinstance(output, Expr)]
        parts = [part for output in outputs.values() if not isinstance(output, Expr) for part in output.parts]
        whole.append(list(dict.fromkeys(plain if equations.study.strata else plain + parts)))
        each.append(list(dict.fromkeys([*own.values(), *(parts if equations.study.strata else ())])))
    return [whole, each]


def _by_name(
    outputs: NamedOutputs, values: Mapping[Expr, Floats], parts: Mapping[Expr, Floats], runs: int
) -> dict[Any, Floats]:
    found = {}
    for name, output in outputs.items():
        if isinstance(output, Expr):
            found[name] = values[output]
            continue
        found[name] = known = output.radius([parts[part] for part in output.parts])
        if len(known) < runs:  # unknown in the runs whose strata were not kept
            found[name] = np.concatenate([known, np.full((runs - len(known), *known.shape[1:]), np.nan)])
    return found
