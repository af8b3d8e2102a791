"""A study as written becomes a flat one: a compartment, flow and parameter for each level and variant."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from epiwerk.core.errors import suggest
from epiwerk.core.model.description import (
    Auxiliary,
    Bound,
    Capacity,
    Formula,
    Measure,
    Model,
    Observation,
    Parameter,
    ScenarioSpec,
    Study,
    Transfer,
    Trigger,
)
from epiwerk.core.model.events import check_event_sets
from epiwerk.core.model.expression import ZERO, maximum, names, symbol, total
from epiwerk.core.model.levels import require_label
from epiwerk.core.model.references import BUILT_IN_NAMES, used_names
from epiwerk.core.model.splitting.events import Events
from epiwerk.core.model.splitting.flows import Flows
from epiwerk.core.model.splitting.parameters import EVERYONE, Parameters
from epiwerk.core.model.splitting.parts import Part, Parts
from epiwerk.core.model.splitting.starts import Starts
from epiwerk.core.model.splitting.totals import Totals
from epiwerk.core.model.wording import formula_of
from epiwerk.core.text.messages import message, rewritten
from epiwerk.core.text.phrases import shorten

Specs = Mapping[str, ScenarioSpec]


def split_study(study: Study, parts: Parts, as_written: Specs) -> tuple[Study, Specs]:
    """The flat study, and its scenarios as they are without the changes of `--set`."""
    splitter = _Splitter(study, parts, [*study.specs.values(), *as_written.values()])
    specs = {name: splitter.spec(spec) for name, spec in study.specs.items()}
    written = specs if as_written is study.specs else {n: splitter.spec(s) for n, s in as_written.items()}
    strata, costs, under_way = study.strata_spec, study.costs, study.under_way
    flat = replace(
        study,
        specs=specs,
        unsplit=study.specs,
        observations=tuple(map(splitter.observation, study.observations)),
        costs=costs and replace(costs, prices=splitter.each(costs.prices)),
        under_way=under_way and replace(under_way, compartments=_names(parts.within(under_way.compartments))),
        strata_spec=strata and replace(strata, reference=next(iter(written.values()))),
    )
    return replace(flat, model=splitter.model(flat, written.values())), written


class _Splitter:
    def __init__(self, study: Study, parts: Parts, specs: Collection[ScenarioSpec]) -> None:
        self.study, self.parts, self.structure = study, parts, parts.structure
        self.base = model = study.model
        own = {*model.states, *model.definitions, *model.flows, *BUILT_IN_NAMES}
        wanted = {name for flow in model.flows.values() for name in names(flow.rate.tree)} - own
        self.parameters = Parameters(self.structure, specs, wanted)
        self.totals = Totals(parts, self.parameters, specs)
        self.flows = Flows(self.totals).all()
        self._inputs: dict[str, Parameter] = {}
        self.events = Events(parts, (event for spec in specs for event in spec.events))
        self._splits = {id(spec): [self.events.split(event) for event in spec.events] for spec in specs}
        self._check(specs)

    def _weights(self, specs: Iterable[ScenarioSpec]) -> Iterator[str]:
        """The parameters that scale travel and migration, unless the file has its own use for `mobility`."""
        strata, demography = self.study.strata_spec, self.base.demography
        if strata and strata.mobility:
            values = [spec.parameters.get("mobility") for spec in specs]
            brought = all(value and value.key == strata.mobility.key for value in values)
            if None not in values and (brought or "mobility" not in used_names(self.study)):
                yield "mobility"
        if demography and demography.migration:
            yield "migration"

    def _check(self, specs: Collection[ScenarioSpec]) -> None:
        parts, strata, agents = self.parts, self.study.strata_spec, self.study.agents
        known = [*parts.states, *parts.flows, *self.base.states, *self.base.definitions, *self.totals.heads]
        known += [*self.totals.hidden, *BUILT_IN_NAMES]
        for formula in self.structure.formulas:
            for name in names(formula.tree):
                if name not in known and self.parameters.parse(name)[0] not in self.parameters.axes:
                    problem = message("model.unknown_name", "Unknown name '{name}'.", name=shorten(name))
                    raise formula.key.error(problem, suggest(name, known))
        made = {*parts.states, *self.totals.heads} - set(self.base.states)
        others = {*self.base.auxiliary, *self.base.definitions} - {*self.base.reservoirs}
        for name in sorted(
            (made | parts.flows.keys()) & others | made & (self.totals.hidden | parts.flows.keys())
        ):
            raise parts.clash(name)
        for name, (_, key) in strata.ages.contacts.items() if strata and strata.ages else ():
            if name in self.parameters.axes:
                raise key.error(
                    message(
                        "model.contacts_by_level", "'{name}' cannot differ by level or variant.", name=name
                    ),
                    message("model.contacts_by_level.remedy", "Let the transmission rate differ instead."),
                )
        for name in self._weights(specs):
            if name in self.parameters.axes:
                measures = (m for spec in specs for m in spec.measures if self.parameters.aim(m)[1])
                keys = [m.key for m in measures if self.parameters.aim(m)[0] == name]
                keys += [v.key for spec in specs for v in self.parameters.given(spec)[name].values()][::-1]
                raise keys[0].error(
                    message(
                        "model.contacts_by_level", "'{name}' cannot differ by level or variant.", name=name
                    ),
                    message(
                        "model.moving_by_level.remedy",
                        "All levels travel and migrate alike. Give one value for all, or choose 'ages' or "
                        "'regions'.",
                    ),
                )
        for dimension in self.structure.dimensions.values():
            if (dimension.contacts or dimension.activity) and strata:
                raise (dimension.key / "contacts").error(
                    message(
                        "model.two_contact_matrices", "Contacts by level do not go with ages or regions."
                    ),
                    message("model.two_contact_matrices.remedy", "Use 'mixing', or factors for each level."),
                )
        if agents and agents.events and self.structure.variants:
            raise (self.study.key / "agents" / "events").error(
                message(
                    "model.gathering_variants",
                    "A gathering has one 'chance', and so does not go with variants.",
                ),
                message("model.agents_with_strata.remedy", "Leave one out."),
            )

    def each(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self._whole(value) for name, value in given.items()}

    def _whole(self, value: Any) -> Any:
        return self.totals.formula(value) if isinstance(value, Formula) else value

    def _trigger(self, trigger: Trigger | None) -> Trigger | None:
        return trigger and Trigger(self._whole(trigger.when), self._whole(trigger.release))

    def spec(self, spec: ScenarioSpec) -> ScenarioSpec:
        starts = Starts(self.totals, spec)
        self._inputs |= starts.inputs
        values = self.parameters.values(spec) | starts.inputs
        flows = {name: self.parts.flows[name].parts for name in spec.priority}
        return replace(
            spec,
            parameters=values,
            initial=starts.initial,
            measures=tuple(self._measure(measure, values) for measure in spec.measures),
            events=tuple(map(self._event, self._splits[id(spec)])),
            priority={part.name: spec.priority[name] for name, own in flows.items() for part in own},
            priority_keys={
                part.name: spec.priority_keys[name] for name, own in flows.items() for part in own
            },
        )

    def _measure(self, measure: Measure, values: Mapping[str, Parameter]) -> Measure:
        return replace(
            self.parameters.measure(measure, values),
            amounts=self.each(measure.amounts),
            trigger=self._trigger(measure.trigger),
            cost=self._cost(measure),
        )

    def _cost(self, measure: Measure) -> Formula | None:
        """As with strata, the price is for everyone, and those under a measure pay their share of it."""
        if measure.cost is None:
            return None
        cost = self.totals.formula(measure.cost)
        left_out = self.structure.others(self.parameters.aim(measure)[1])
        living = self.parts.within(c for c in self.base.people if c not in self.base.dead)
        under = [part for part in living if left_out.isdisjoint(part.levels)]
        if len(under) == len(living):
            return cost
        share = total(symbol(part.name) for part in under) / maximum(symbol("living"), 1e-100)
        return replace(cost, tree=cost.tree * share)

    def _bounds(self) -> Iterator[Bound]:
        """Those that parameters alone decide, for each variant if they differ by it."""
        known = {name for spec in self.study.specs.values() for name in self.parameters.given(spec)}
        for formula, most in (*self.base.bounds, *self.structure.bounds):
            needs = self.parameters.needs(formula.tree)
            if needs <= {"variant"} and known.issuperset(names(formula.tree)):
                for cell in self.parameters.cells(needs):
                    yield Bound(self.parameters.formula(formula, cell), most)

    def _event(self, event: Transfer) -> Transfer:
        """As on day 0, what it sets in a reservoir is of the first variant, unless it names one."""
        states = {n: g.parts[0].name for n, g in self.parts.states.items() if g.base in self.base.reservoirs}
        check_event_sets(event, [*self.base.auxiliary, *states])
        for amount in (each for each in event.amounts.values() if isinstance(each, Formula)):
            if self.parameters.needs(amount.tree) and self.parts.states.keys().isdisjoint(names(amount.tree)):
                raise amount.key.error(
                    message(
                        "model.event_by_level", "The numbers of one event cannot differ by level or variant."
                    ),
                    message(
                        "model.event_by_level.remedy",
                        "Write one event for each, with 'levels' or 'variants'.",
                    ),
                )
        amounts, only = dict(event.amounts), self.events.chosen(event)
        if only and isinstance(size := amounts.get(event.action), Formula) and names(size.tree):
            amounts[event.action] = self.totals.among(size, only)
        return replace(
            event,
            amounts=self.each(amounts),
            trigger=self._trigger(event.trigger),
            cost=self._whole(event.cost),
            sets={states.get(name, name): value for name, value in self.each(event.sets).items()},
        )

    def observation(self, observation: Observation) -> Observation:
        for label, key in observation.levels.items():
            require_label(label, self.structure.axis_of, key)
        only = frozenset(observation.levels)
        of = self.totals.formula(observation.of, only, observed=True)
        for label, key in observation.levels.items():
            axis = self.structure.axes[self.structure.axis_of[label]]
            every = self.totals.formula(observation.of, only.union(axis), observed=True)
            if every.tree is of.tree and not only.issuperset(axis):
                raise key.error(
                    message("model.not_split", "'{name}' is not split that way.", name=shorten(of.text)),
                    message("model.observe_split.remedy", "Observe a flow, or a compartment that is."),
                )
        return replace(observation, of=of, amounts=self.each(observation.amounts))

    def model(self, flat: Study, others: Iterable[ScenarioSpec]) -> Model:
        base, parts, capacity = self.base, self.parts, self.base.capacity
        members = {name: parts.within([name]) for name in base.compartments}
        dimensions = self.structure.dimensions
        unprotected = {d.unprotected for d in dimensions.values() if d.unprotected}
        susceptible = [p for p in parts.within(base.susceptible) if not p.levels or unprotected <= p.labels]
        model = replace(
            base,
            compartments=self._within(base.compartments),
            susceptible=_names(susceptible),
            susceptible_stated=base.susceptible_stated or bool(unprotected),
            infected=self._within(base.infected),
            dead=self._within(base.dead),
            hosts={name: self._within(own) for name, own in base.hosts.items()},
            host_sizes={},
            reservoirs=self._within(base.reservoirs),
            auxiliary=dict(self._auxiliary()),
            definitions=self.totals.definitions(),
            flows=self.flows | self.events.flows,
            stays={
                part.name: replace(
                    stay,
                    arguments={n: self.parameters.formula(f, part.labels) for n, f in stay.arguments.items()},
                )
                for name, stay in base.stays.items()
                for part in members[name]
            },
            infectiousness={p.name: own for name, own in base.infectiousness.items() for p in members[name]},
            capacity=capacity
            and Capacity(
                self._whole(capacity.load),
                self._whole(capacity.limit),
                tuple(part.name for name in capacity.deaths for part in parts.flows[name].parts),
            ),
            levels={n: {x: self._within(own) for x, own in each.items()} for n, each in base.levels.items()}
            | {
                name: {x: _names(p for p in parts.within(base.people) if x in p.levels) for x in each.levels}
                for name, each in dimensions.items()
            },
            variants={
                v: _names(p for p in parts.within((*base.infected, *base.reservoirs)) if p.variant == v)
                for v in parts.courses.names
            }
            or {name: self._within(own) for name, own in base.variants.items()},
            unsplit=base,
            bounds=tuple(self._bounds()),
        )
        totals = self._totals(used_names(replace(flat, model=model), others))
        sums = {name: formula_of(total(map(symbol, own)), self.structure.key) for name, own in totals.items()}
        values = {name: v for spec in reversed([*flat.specs.values()]) for name, v in spec.parameters.items()}
        origins = {name: self.parameters.parse(name) for name in values if name not in self._inputs}
        return replace(
            model,
            definitions={**sums, **model.definitions},
            totals={**{name: self._within(own) for name, own in base.totals.items()}, **totals},
            parameters={
                name: values[name]
                for name, (origin, _) in origins.items()
                if origin in base.parameters or origin in self.parameters.used
            },
            counts=(
                *self._inputs,
                *(name.removeprefix("initial.") for name in self._inputs),
                *(name for name in base.counts if name not in parts.states),
                *self._within(base.counts),
                *(name for name, (origin, labels) in origins.items() if labels and origin in base.counts),
            ),
            labels=self._labels(totals, origins),
        )

    def _within(self, compartments: Iterable[str]) -> tuple[str, ...]:
        return _names(self.parts.within(compartments))

    def _auxiliary(self) -> Iterator[tuple[str, Auxiliary]]:
        for name, state in self.base.auxiliary.items():
            if name not in self.base.reservoirs:
                yield name, Auxiliary(self._whole(state.initial), self._whole(state.change))
                continue
            for part in self.parts.within([name]):
                key = state.change.key
                change = self.totals.whole(state.change.tree, key, part.labels or EVERYONE, shed=True)
                yield part.name, Auxiliary(formula_of(ZERO, key), formula_of(change, key))

    def _totals(self, used: Collection[str]) -> dict[str, tuple[str, ...]]:
        """The columns: each compartment and flow as written, and the main ones by level and by variant."""
        parts, base = self.parts, self.base
        main = {*base.infections, *base.deaths}
        groups = {
            name: _names(group.parts)
            for among in (parts.states, parts.flows)
            for name, group in among.items()
            if name in used or len(group.path) <= (among is parts.states or group.base in main)
            if name not in self.totals.hidden and name != group.parts[0].name
        }
        heads = self.totals.heads
        return groups | {name: _names(own) for name, own in heads.items() if name in used or name[0] == "N"}

    def _labels(
        self, totals: Collection[str], origins: Mapping[str, tuple[str, frozenset[str]]]
    ) -> dict[str, str]:
        given = self.base.labels
        groups = (*self.parts.states.items(), *self.parts.flows.items())
        paths = {n: (g.base, g.path) for n, g in groups if n in totals or n == g.parts[0].name}
        paths |= {name: (origin, self.structure.ordered(own)) for name, (origin, own) in origins.items()}
        labels = {
            n: _labelled(given[base], path) for n, (base, path) in paths.items() if base in given and path
        }
        return labels | {
            n: v for n, v in given.items() if n in self.base.parameters or n not in self.parameters.axes
        }


def _names(parts: Iterable[Part]) -> tuple[str, ...]:
    return tuple(part.name for part in parts)


def _labelled(label: str, path: tuple[str, ...]) -> str:
    """The unit stays last, as in "Transmission rate, high (a day)"."""

    def extended(text: str) -> str:
        head, bracket, unit = text.rpartition(" (") if text.endswith(")") else (text, "", "")
        return f"{head}, {', '.join(path).replace('_', ' ')}{bracket}{unit}"

    return rewritten(label, extended)
