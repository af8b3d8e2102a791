"""One scenario as expressions over states, slots and time, with every name resolved."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from epiwerk.core.engines import controls, repeats, strata_coupling
from epiwerk.core.engines.bounds import require_bounds
from epiwerk.core.engines.controls import Control
from epiwerk.core.engines.demography import Moves
from epiwerk.core.engines.flow_limits import limit_to_step, limit_when_empty
from epiwerk.core.engines.initial_state import complete_start
from epiwerk.core.engines.leaves import Leaves
from epiwerk.core.engines.memory import TIME, Memory, evolves, slot, state_at
from epiwerk.core.engines.solvers.slots import PATH
from epiwerk.core.engines.stay_exits import StayExits
from epiwerk.core.engines.stays import CohortQueue, StayKinds, weighed
from epiwerk.core.engines.strata_layout import REGION, STRATUM, WHOLE, Level, StrataLayout
from epiwerk.core.engines.transfers import Transfers
from epiwerk.core.model import expression
from epiwerk.core.model.description import (
    RETRACED,
    Formula,
    Measure,
    Parameter,
    ScenarioSpec,
    Study,
    Transfer,
)
from epiwerk.core.model.expression import ONE, ZERO, Expr, maximum, total, walk
from epiwerk.core.model.references import (
    counted_names,
    definitions_over_flows,
    dependency_order,
    named_formulas,
)

Scope = dict[str, Expr]


class Contacts(NamedTuple):
    """How an infection rate as written becomes the one that is asked for."""

    met: Mapping[Expr, Expr]  # what stands in for each infected state
    heads: list[Expr]  # the sums in which they stay as they are
    base: Expr | None  # with strata, the sum against which each contact counts


class Equations:
    """`free` names the inputs that the caller will give for each run, whatever the file says of them.

    Each flow exists in four forms: `written` as in the file, `asked` in people a day with stays and contacts,
    `rates` after the limit to what its source holds, and `exponential` with stays as plain rates, for R0.
    """

    def __init__(self, study: Study, spec: ScenarioSpec, free: Collection[str] = ()) -> None:
        self.study, self.spec, self.model = study, spec, study.model
        self.continuous = study.solver.method == "ode"
        # Exact stays need each person's own time of entry, and well-mixed agents are the same process.
        method = study.solver.method
        self.one_by_one = method == "agents" or (method == "gillespie" and bool(study.model.stays))
        self.memory = Memory()
        self.switches: dict[Expr, None] = {}  # comparisons whose change the solver must locate
        self.counters: dict[str, Expr] = {}  # the states that add up flows
        self.integrands: dict[str, tuple[Formula, Expr]] = {}  # of outputs, by subject, to explain a fault
        self.uses_time = False  # in more than comparisons
        self._free = free
        self._incidences: dict[Level, Expr] = {}
        self._totals: dict[Level, Scope] = {}

        model = self.model
        self.states = {name: self.memory.new_state() for name in model.states}
        self.infections = model.flows_into(model.infected)
        self.layout = layout = StrataLayout(study, self.memory)
        self.population = layout.population
        self._alive = tuple(name for name in model.people if name not in model.dead)
        # N and living as the flows see them: with strata, each one's own, scaled up.
        everyone = self.population if model.closed else layout.heads(self.people(model.people, STRATUM))
        living = layout.heads(self.people(self._alive, STRATUM)) if model.dead else everyone
        self._sums = [living, everyone]

        leaves = Leaves(study, self.memory, layout, free)
        self.inputs, self._leaf = leaves.inputs, leaves.new
        self._leaves = {name: leaf for name, v in spec.parameters.items() if (leaf := self._leaf(name, v))}
        if spec.retraced:
            self.memory.updates.append((slot(PATH), self._leaf(RETRACED, spec.retraced) or ZERO))
        self._formulas = named_formulas(model, spec)
        self._over_flows = definitions_over_flows(model)
        self._order = [name for name in dependency_order(self._formulas) if name not in self._leaves]
        unmeasured = self.unmeasured = self._scope(lambda _, value: value)
        require_bounds(self.memory, model.bounds, self._resolve, unmeasured)
        self._set_starts(unmeasured)
        self.controls = [self._control(measure) for measure in spec.measures]
        for control in self.controls:
            require_bounds(self.memory, model.bounds, self._resolve, unmeasured, control)
        self.queues = {name: self._queue(name, unmeasured) for name in model.stays}
        self._stay_exits = StayExits(study, self.queues)
        measured = self._measured = self._scope(self._under_measures)
        # As written: people a day, or the share of those whose stay ends.
        self.written = {name: self._written(name) for name in model.flows}
        self.shares = self._stay_exits.shares(self.written, self.memory)
        moves = Moves(self, measured, free)
        self.newcomers, self.leavers = moves.newcomers, moves.leavers
        self.moves = moves.net  # each compartment's change a day by ageing and migration
        self.contacts: dict[str, Contacts] = {}  # by infection
        self.asked, self.exponential = self._with_contacts()
        self.asked |= moves.leaving()
        self.asked |= moves.arriving(self.asked)
        self.rates = self._limit(self.asked)
        self.rates |= moves.arriving(self.rates)
        self._own = self._scope(lambda name, value: self._in_effect(name, value, measured))
        self.scope = self.totals(WHOLE)
        self.everyone, self.living = self.scope["N"], self.scope["living"]
        self.changes = self._changes()
        self.transfers = Transfers(self)
        self._wire_triggers()
        if under_way := study.under_way:
            growth, key = self._resolve(under_way.growth, unmeasured), under_way.growth.key
            for name in under_way.compartments:
                hazard = self._stay_exits.hazard(name, self.asked)
                self.queues[name].begin_under_way(self.memory, growth, hazard, study.solver.step, key)

    def people(self, compartments: tuple[str, ...], level: Level = WHOLE) -> Expr:
        return self.layout.sum(total(self.states[name] for name in compartments), level)

    def totals(self, level: Level) -> Scope:
        """The value of every name for some strata together: people and flows add up, rates are averaged."""
        if not self.study.strata:
            return self._own
        if level not in self._totals:
            scope = self._totals[level] = self._levels(level)
            for name in (name for name in self._order if name not in self.spec.parameters):
                flow, formula = self.rates.get(name), self._formulas[name]
                scope[name] = self.layout.sum(flow, level) if flow else self._resolve(formula, scope, level)
        return self._totals[level]

    def value(self, formula: Formula, level: Level = WHOLE) -> Expr:
        """A formula at an instant; a flow in it is people a day."""
        return self._resolve(formula, self.totals(level), level)

    def own_value(self, formula: Formula) -> Expr:
        """A formula as each stratum's flows see it: as if the whole population were like that stratum."""
        return self._resolve(formula, self._own)

    def amounts(self, action: Measure | Transfer) -> Scope:
        """The numbers of a measure or an event, by key. Measures act on the size of an event too."""
        found = {}
        for part in action.parts:
            scope = self._own if part in ("share", "number") else self.unmeasured
            if value := self._amount(f"{action.name}.{part}", action.amounts.get(part), scope):
                found[part] = value
        return found

    def moved(self, flows: Collection[str], level: Level = WHOLE) -> Expr:
        """The people that some flows have moved since the start."""
        return self.layout.sum(total(map(self.counter, flows)), level) if flows else ZERO

    def moved_within(self, flows: Collection[str], days: int = 1, level: Level = WHOLE) -> Expr:
        """For daily outputs: the people that some flows moved in the last days."""
        so_far = self.moved(flows, level)
        return maximum(so_far - self.memory.earlier(so_far, days), 0) if flows else ZERO

    def incidence(self, days: int, level: Level = WHOLE) -> Expr:
        """For daily outputs: the infections of the last days per 100,000."""
        return self.moved_within(self.model.counted_infections, days, level) * self._per_100_000(level)

    def reported(self, formula: Formula, level: Level = WHOLE, *, observed: bool = False) -> Expr:
        """For daily outputs: a formula in which a flow is the people moved in the day that ends there."""
        scope = dict(self.totals(level))
        hidden = () if observed else self.spec.parameters
        for name in counted_names(self.model, formula, hidden, self._over_flows):
            if name in self.model.flows:
                scope[name] = self.moved_within([name], 1, level)
            else:
                scope[name] = self._resolve(self._formulas[name], scope, level)
        return self._resolve(formula, scope, level)

    def contact_weights(self) -> Scope:
        settings = self.study.strata.contacts if self.study.strata else ()
        return {name: self._measured[name] for name in settings}

    def _per_100_000(self, level: Level) -> Expr:
        if self.model.demography:  # the population of the day
            living = self.people(self._alive, level)
            return expression.select(living > 0, 1e5 / living, 0)
        return 1e5 / (self.population * self.layout.share_of(level))

    def _levels(self, level: Level) -> Scope:
        """The values of the compartments, parameters and auxiliary states at a level."""
        layout, model = self.layout, self.model
        population = self.population * layout.share_of(level)
        everyone = population if model.closed else self.people(model.people, level)
        living = self.people(self._alive, level)
        scope = {"N": everyone, "living": living, "t": TIME, "population": population}
        scope |= {name: self.people((name,), level) for name in model.compartments}
        for name in (*model.auxiliary, *self.spec.parameters):
            mean = layout.mean(self._measured[name], level)
            scope[name] = mean * layout.share_of(level) if name in model.counts else mean
        return scope

    def _written(self, name: str) -> Expr:
        flow, layout, capacity = self.model.flows[name], self.layout, self.model.capacity
        rate = self._resolve(flow.rate, self._measured)
        if flow.after_stay or not layout.strata:
            return rate
        rate = layout.newborn(rate) if flow.newborn else rate
        rate, source = rate * layout.share, self.states.get(flow.source or "")
        if source and capacity and name in capacity.deaths:  # all ages of a region share its beds
            scope = {n: layout.mean(v, REGION) for n, v in self._measured.items()} | self._levels(REGION)
            for defined in (n for n in self._order if n in self.model.definitions):
                scope[defined] = self._resolve(self._formulas[defined], scope, REGION)
            return strata_coupling.pooled(layout, self._resolve(flow.rate, scope, REGION), source)
        if source and name in self.spec.priority:
            if self.model.demography:
                pool = total(self.states[n] for n in flow.pool) if flow.pool else source
                order, solver = self.spec.priority[name], self.study.solver
                return strata_coupling.down_the_ranks(layout, rate, source, pool, order, solver)
            # All flows of one supply serve the same ages, also those whose own source is empty.
            occupied = (
                total(self.states[n] for n in flow.pool) if flow.pool else source
            ) > 1e-9 * layout.size
            self.switches[occupied] = None
            waiting = occupied & ((rate > 0) | ~(source > 0) if flow.pool else rate > 0)
            return strata_coupling.by_priority(layout, rate, waiting, self.spec.priority[name])
        return rate

    def counter(self, flow: str) -> Expr:
        if flow not in self.counters:
            self.counters[flow] = self.memory.new_state()
        return self.counters[flow]

    def _amount(self, name: str, amount: Parameter | None, scope: Scope) -> Expr | None:
        leaf = self._leaf(name, amount)
        return self._resolve(amount, scope) if leaf is None and isinstance(amount, Formula) else leaf

    def _scope(self, adjust: Callable[[str, Expr], Expr]) -> Scope:
        """The value of every name, each passed through `adjust` before others use it."""
        scope = {"living": self._sums[0], "N": self._sums[1], "t": TIME, "population": self.population}
        scope |= self.states
        scope |= {name: self.layout.scaled_up(self.states[name]) for name in self.model.compartments}
        scope |= {name: adjust(name, leaf) for name, leaf in self._leaves.items()}
        for name in self._order:
            scope[name] = adjust(name, self._resolve(self._formulas[name], scope))
        return scope

    def _under_measures(self, name: str, value: Expr) -> Expr:
        flow = self.model.flows.get(name)
        if flow and flow.after_stay and name not in self.spec.parameters:
            return value * self.layout.scaled_up(self._stay_exits.ending(flow.source or ""))
        if flow and flow.newborn and name not in self.spec.parameters:
            return self.layout.newborn(value)
        return controls.controlled(value, [c for c in self.controls if name in c.measure.acts_on])

    def _in_effect(self, name: str, value: Expr, measured: Scope) -> Expr:
        if name in self.spec.parameters:
            return measured[name]
        return self.layout.scaled_up(self.rates[name]) if name in self.rates else value

    def _resolve(self, formula: Formula, scope: Scope, level: Level = REGION) -> Expr:
        def rule(node: Expr) -> Expr:
            if node.op == "name":
                return self._published_incidence(level) if node.value == "incidence_7d" else scope[node.value]
            if node.op in expression.COMPARISONS and any(map(evolves, walk(node))):
                if on_time := controls.as_stop(self.memory, node):
                    return on_time
                self.switches[node] = None
            if node.op == "floor" and any(map(evolves, walk(node))):
                if on_time := repeats.floor_by_stops(self.memory, node.args[0], self.study.days, formula.key):
                    return on_time
                self.switches[node] = None
            return node

        (tree,) = expression.rewrite_all([formula.tree], rule)
        self.uses_time |= "t" in expression.names(formula.tree) and TIME in walk(tree)
        return tree

    def _published_incidence(self, level: Level) -> Expr:
        level = level if self.study.strata else WHOLE
        if level not in self._incidences:
            so_far = self.moved(self.model.counted_infections, level)
            self._incidences[level] = controls.weekly_sum(self.memory, so_far) * self._per_100_000(level)
        return self._incidences[level]

    def _set_starts(self, scope: Scope) -> None:
        model, given = self.model, self.spec.initial
        scope = scope | {"N": self.population} | dict.fromkeys(model.states, ZERO)
        formulas = {name: amount for name, amount in given.items() if isinstance(amount, Formula)}
        for name in (*(name for name in model.states if name not in formulas), *dependency_order(formulas)):
            scope[name] = self._amount(f"initial.{name}", given.get(name), scope) or ZERO
        starts = complete_start(self.study, self.spec, scope, self.layout)
        self.memory.starts[: len(starts)] = starts

    def _control(self, measure: Measure) -> Control:
        amounts = self.amounts(measure)
        controls.check_amounts(self.memory, measure, amounts, self._free)
        here = ONE if measure.mask is None else self.layout.spread(measure.mask)
        cycle = repeats.cycle_of(self.memory, self.study, amounts, measure.key, yearly=measure.yearly)
        return controls.control(self.memory, measure, amounts, here, cycle)

    def _queue(self, compartment: str, scope: Scope) -> CohortQueue:
        stay = self.model.stays[compartment]
        arguments = {name: self._resolve(formula, scope) for name, formula in stay.arguments.items()}
        differs = any(map(self.layout.varies, arguments.values()))
        kinds = StayKinds(self.layout, arguments.values(), stay.key) if differs else None
        profile = self.model.infectiousness.get(compartment)
        return CohortQueue(self.memory, self.states[compartment], stay, arguments, profile, kinds)

    def _with_contacts(self) -> tuple[dict[str, Expr], dict[str, Expr]]:
        """The flows in people a day, and those of the model with exponential stays that has the same R0."""
        asked, now = self._stay_exits.actual(self.written, self.shares)
        exponential, on_average = self._stay_exits.exponential(self.written, self.shares)
        infected = [self.states[name] for name in self.model.infected]
        compartments, ill = set(self.model.compartments), set(self.model.infected)
        heads = self._sums + [  # in these, the infected count as heads and not as contacts
            self._measured[name]
            for name, parts in self.model.totals.items()
            if compartments.issuperset(parts) and not ill.issuperset(parts)
        ]
        again = [name for name in self.model.further_infections if self.model.flows[name].source]
        for name in (*self.infections, *again):
            met = now
            if self.study.strata:
                weights = self.contact_weights()
                met = {
                    x: strata_coupling.contacted(self.layout, now.get(x, x), asked[name], self._sums, weights)
                    for x in infected
                }
            self.contacts[name] = Contacts(
                met, heads, strata_coupling.base_of(self.layout, asked[name], self._sums)
            )
            source = self.states[self.model.flows[name].source or ""]  # those at risk are nobody's contacts
            others = [x for x in infected if x is not source]
            for rates, stand_ins in ((asked, met), (exponential, on_average)):
                theirs = {x: stand_in for x, stand_in in stand_ins.items() if x is not source}
                rates[name] = weighed(rates[name], theirs, others, heads)
        return asked, exponential

    def _limit(self, asked: Mapping[str, Expr]) -> dict[str, Expr]:
        if self.study.solver.stochastic:  # their solvers move only those who are there
            return dict(asked)
        if not self.continuous:
            return limit_to_step(self.model, self.states, asked)
        return limit_when_empty(self.model, self.states, asked, self.memory, self._sums, self.layout.size)

    def _changes(self) -> dict[Expr, Expr]:
        """The derivative of each of the model's states."""
        changes = dict.fromkeys(self.states.values(), ZERO)
        for name, flow in self.model.flows.items():
            if flow.target is not None:
                changes[self.states[flow.target]] += self.rates[name]
        for name, flow in self.model.flows.items():
            if flow.source is not None:
                changes[self.states[flow.source]] -= self.rates[name]
        for name, auxiliary in self.model.auxiliary.items():
            change = self.own_value(auxiliary.change)
            shared = name in self.model.reservoirs  # by all ages of a region
            changes[self.states[name]] = self.layout.mean(change, REGION) if shared else change
        return changes

    def _wire_triggers(self) -> None:
        for control in self.controls:
            if trigger := control.measure.trigger:
                level = REGION if control.measure.each_region else WHOLE
                release = self.value(trigger.release, level) if trigger.release else ONE
                when = self.value(trigger.when, level)
                controls.add_trigger(self.memory, control, when, release, continuous=self.continuous)

    def slopes(self) -> list[Expr]:
        """The derivative of every state, counters included."""
        slopes = self.changes | {state: self.rates[name] for name, state in self.counters.items()}
        slopes |= self._stay_exits.changes(self.rates)
        return [slopes.get(state_at(index), ZERO) for index in range(len(self.memory.starts))]
