"""One scenario as expressions over states, slots and time, with every name resolved."""

from collections.abc import Callable, Collection, Mapping

from epiwerk.engines import controls
from epiwerk.engines.controls import Control
from epiwerk.engines.limits import limit_to_step, limit_when_empty
from epiwerk.engines.memory import STEP, TIME, Memory, slot
from epiwerk.engines.starts import complete_start
from epiwerk.engines.stays import Belt, weighed
from epiwerk.model.description import Amount, Formula, Knots, Measure, Parameter, Schedule, Study, Variant
from epiwerk.model.distributions import Distribution
from epiwerk.model.expression import (
    COMPARISONS,
    ONE,
    ZERO,
    Expr,
    apply,
    evaluate,
    maximum,
    minimum,
    names,
    rewrite_all,
    total,
    walk,
)
from epiwerk.model.references import counted_names, in_order, named_formulas

Scope = dict[str, Expr]


class Equations:
    """`free` names the inputs that the caller will give for each run, whatever the file says of them."""

    def __init__(self, study: Study, variant: Variant, free: Collection[str] = ()) -> None:
        self.study, self.variant, self.model = study, variant, study.model
        self.continuous = study.solver.method == "ode"
        self.memory = Memory()
        self.inputs: dict[str, int] = {}  # the slots of the numbers that may differ from run to run
        self.switches: dict[Expr, None] = {}  # comparisons whose change the solver must locate
        self.counters: dict[str, Expr] = {}  # the states that add up flows
        self.uses_time = False  # in more than comparisons
        self._free = free
        self._incidence: Expr | None = None

        model = self.model
        self.states = {name: self.memory.new_state() for name in model.states}
        self.population = self.memory.new_slot(study.population)
        everyone = self.population if model.closed else self.people(model.compartments)
        alive = tuple(name for name in model.compartments if name not in model.dead)
        self.everyone, self.living = everyone, self.people(alive) if model.dead else everyone

        self._leaves = {name: leaf for name, v in variant.parameters.items() if (leaf := self._leaf(name, v))}
        self._formulas = named_formulas(model, variant)
        self._order = [name for name in in_order(self._formulas) if name not in self._leaves]
        unmeasured = self._scope(lambda _, value: value)
        self._set_starts(unmeasured)
        self.controls = [self._control(measure, unmeasured) for measure in variant.measures]
        self.belts = {name: self._belt(name, unmeasured) for name in model.stays}
        measured = self._scope(self._under_measures)
        # As written: people a day, or the share of those whose stay ends.
        self.written = {name: self._resolve(flow.rate, measured) for name, flow in model.flows.items()}
        self.shares = self._shares()
        self.asked, self.exponential = self._with_stays()
        self.rates = self._limit(self.asked)
        self.scope = self._scope(lambda name, value: self._in_effect(name, value, measured))
        self.changes = self._changes()
        self._wire_triggers()

    def people(self, compartments: tuple[str, ...]) -> Expr:
        return total(self.states[name] for name in compartments)

    def value(self, formula: Formula) -> Expr:
        """A formula at an instant; a flow in it is people a day."""
        return self._resolve(formula, self.scope)

    def moved(self, flows: Collection[str]) -> Expr:
        """The people that some flows have moved since the start."""
        return total(map(self._counter, flows))

    def moved_within(self, flows: Collection[str], days: int = 1) -> Expr:
        """For daily outputs: the people that some flows moved in the last days."""
        so_far = self.moved(flows)
        return maximum(so_far - self.memory.earlier(so_far, days), 0) if flows else ZERO

    def incidence(self, days: int) -> Expr:
        """For daily outputs: the infections of the last days per 100,000."""
        return self.moved_within(self.model.flows_into(self.model.infected), days) * (1e5 / self.population)

    def reported(self, formula: Formula, *, observed: bool = False) -> Expr:
        """For daily outputs: a formula in which a flow is the people moved in the day that ends there."""
        scope = dict(self.scope)
        for name in counted_names(self.model, formula, () if observed else self.variant.parameters):
            is_flow = name in self.model.flows
            scope[name] = self.moved_within([name]) if is_flow else self._resolve(self._formulas[name], scope)
        return self._resolve(formula, scope)

    def _counter(self, flow: str) -> Expr:
        if flow not in self.counters:
            self.counters[flow] = self.memory.new_state()
        return self.counters[flow]

    def _leaf(self, name: str, value: Parameter | None) -> Expr | None:
        """The slot for a value that depends on no other, or None for a formula with names."""
        if name in self._free or isinstance(value, Distribution):
            leaf = self.memory.new_slot()
            self.inputs[name] = leaf.value
            return leaf
        if isinstance(value, Knots):
            knots = [self._leaf(knot, value.distribution) or ZERO for knot in value.names(name)]
            return controls.curve(self.memory, value.days, knots, value.between)
        if isinstance(value, Schedule):
            return self.memory.follow(value)
        if not isinstance(value, Formula) or names(value.tree):
            return None
        leaf = self.memory.new_slot(float(evaluate(value.tree, {})))
        self.inputs[name] = leaf.value
        finite = (leaf * leaf) < 1e300
        remedy = "Check for a division by zero."
        self.memory.require(finite, leaf, value.key, "This comes to {}.", remedy)
        return leaf

    def _amount(self, name: str, amount: Amount | None, scope: Scope) -> Expr | None:
        leaf = self._leaf(name, amount)
        return self._resolve(amount, scope) if leaf is None and isinstance(amount, Formula) else leaf

    def _scope(self, adjust: Callable[[str, Expr], Expr]) -> Scope:
        """The value of every name, each passed through `adjust` before others use it."""
        scope = {"N": self.everyone, "living": self.living, "t": TIME, "population": self.population}
        scope |= self.states | {name: adjust(name, leaf) for name, leaf in self._leaves.items()}
        for name in self._order:
            scope[name] = adjust(name, self._resolve(self._formulas[name], scope))
        return scope

    def _under_measures(self, name: str, value: Expr) -> Expr:
        flow = self.model.flows.get(name)
        if flow and flow.after_stay and name not in self.variant.parameters:
            return value * self._ending(flow.source or "")
        return controls.controlled(value, [c for c in self.controls if c.measure.parameter == name])

    def _in_effect(self, name: str, value: Expr, measured: Scope) -> Expr:
        if name in self.variant.parameters:
            return measured[name]
        return self.rates.get(name, value)

    def _resolve(self, formula: Formula, scope: Scope) -> Expr:
        def rule(node: Expr) -> Expr:
            if node.op == "name":
                return self._published_incidence() if node.value == "incidence_7d" else scope[node.value]
            if node.op in COMPARISONS and any(n.op in ("state", "time") for n in walk(node)):
                if on_time := controls.timed(self.memory, node):
                    return on_time
                self.switches[node] = None
            return node

        (tree,) = rewrite_all([formula.tree], rule)
        self.uses_time |= "t" in names(formula.tree) and TIME in walk(tree)
        return tree

    def _published_incidence(self) -> Expr:
        if self._incidence is None:
            so_far = self.moved(self.model.flows_into(self.model.infected))
            self._incidence = controls.weekly_sum(self.memory, so_far) * (1e5 / self.population)
        return self._incidence

    def _set_starts(self, scope: Scope) -> None:
        model, given = self.model, self.variant.initial
        scope = scope | {"N": self.population} | dict.fromkeys(model.states, ZERO)
        formulas = {name: amount for name, amount in given.items() if isinstance(amount, Formula)}
        for name in (*(name for name in model.states if name not in formulas), *in_order(formulas)):
            scope[name] = self._amount(f"initial.{name}", given.get(name), scope) or ZERO
        starts = complete_start(self.study, self.variant, scope, self.population, self.memory)
        self.memory.starts[: len(starts)] = starts

    def _control(self, measure: Measure, scope: Scope) -> Control:
        amounts = {
            part: value
            for part in measure.parts
            if (value := self._amount(f"{measure.name}.{part}", measure.amounts.get(part), scope))
        }
        for part in ("ramp", "min_days", "multiply"):
            value = amounts.get(part, ONE)
            remedy = "Give 0 or more." + " For a cut of 20%, write 0.8." * (part == "multiply")
            self.memory.require(value >= 0, value, measure.key / part, f"'{part}' cannot be {{}}.", remedy)
        period = [measure.amounts.get(part) for part in ("from", "until")]
        if all(isinstance(end, Formula) and not names(end.tree) for end in period) and not any(
            f"{measure.name}.{part}" in self._free for part in ("from", "until")
        ):
            message = "The measure would end on day {}, before it starts."
            remedy = "'until' is the first day without the measure, not its length."
            until = amounts["until"]
            self.memory.require(until >= amounts["from"], until, measure.key / "until", message, remedy)
        return controls.control(self.memory, measure, amounts)

    def _belt(self, compartment: str, scope: Scope) -> Belt:
        stay = self.model.stays[compartment]
        arguments = {name: self._resolve(formula, scope) for name, formula in stay.arguments.items()}
        profile = self.model.infectiousness.get(compartment)
        return Belt(self.memory, self.states[compartment], stay, arguments, profile)

    def _ending(self, compartment: str) -> Expr:
        """The people a day whose stay ends. Where chance decides that, their long-run mean."""
        belt = self.belts[compartment]
        return belt.people / belt.mean if self.study.solver.stochastic else belt.leaving

    def _exits(self, compartment: str | None, *, after_stay: bool) -> list[str]:
        flows = self.model.flows.items()
        return [name for name, flow in flows if flow.source == compartment and flow.after_stay == after_stay]

    def _shares(self) -> dict[str, Expr]:
        shares = {}
        for compartment in self.belts:
            own = {name: self.written[name] for name in self._exits(compartment, after_stay=True)}
            whole, key = total(own.values()), self.model.flows[next(iter(own))].rate.key
            holds = (apply("abs", whole - 1) < 1e-6) & (minimum(*own.values()) > -1e-12)
            message = f"The shares that leave '{compartment}' add up to {{}}."
            given = total(maximum(share, 0) for share in own.values())
            self.memory.require(holds, given, key, message, "Leave one out, and it takes the rest.")
            shares |= {name: share / whole for name, share in own.items()}
        return shares

    def _with_stays(self) -> tuple[dict[str, Expr], dict[str, Expr]]:
        """The flows in people a day, and those of the model with exponential stays that has the same R0."""
        asked, exponential = dict(self.written), dict(self.written)
        now, on_average = {}, {}
        for compartment, belt in self.belts.items():
            others = total(self.written[name] for name in self._exits(compartment, after_stay=False))
            rate, weight = belt.as_exponential(others)
            ending = self._ending(compartment)
            if self.study.solver.method == "euler":  # some take another exit within the step
                ending *= maximum(1 - slot(STEP) * belt.hazard(others), 0)
            for name in self._exits(compartment, after_stay=True):
                asked[name], exponential[name] = (
                    self.shares[name] * ending,
                    self.shares[name] * rate * belt.people,
                )
            if belt.profile:
                on_average[belt.people] = weight * belt.people
                now[belt.people] = (
                    belt.infectious
                    if self.study.solver.method in ("ode", "euler", "binomial")
                    else weight * belt.people
                )
        infected, sums = [self.states[name] for name in self.model.infected], [self.everyone, self.living]
        for name in self.model.flows_into(self.model.infected):
            asked[name] = weighed(asked[name], now, infected, sums)
            exponential[name] = weighed(exponential[name], on_average, infected, sums)
        return asked, exponential

    def _limit(self, asked: Mapping[str, Expr]) -> dict[str, Expr]:
        if self.study.solver.stochastic:  # their solvers move only those who are there
            return dict(asked)
        if not self.continuous:
            return limit_to_step(self.model, self.states, asked)
        sums = (self.everyone, self.living)
        return limit_when_empty(self.model, self.states, asked, self.memory, sums, self.population)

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
            changes[self.states[name]] = self.value(auxiliary.change)
        return changes

    def _wire_triggers(self) -> None:
        for control in self.controls:
            if trigger := control.measure.trigger:
                release = self.value(trigger.release) if trigger.release else ONE
                controls.wire(
                    self.memory, control, self.value(trigger.when), release, continuous=self.continuous
                )

    def slopes(self) -> list[Expr]:
        """The derivative of every state, counters included."""
        slopes = self.changes | {state: self.rates[name] for name, state in self.counters.items()}
        for compartment, belt in self.belts.items():
            entering = total(
                self.rates[n] for n, flow in self.model.flows.items() if flow.target == compartment
            )
            slopes |= belt.changes(
                entering, total(self.rates[n] for n in self._exits(compartment, after_stay=False))
            )
        return [slopes.get(Expr("state", (), index), ZERO) for index in range(len(self.memory.starts))]
