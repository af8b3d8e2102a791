"""One scenario as expressions over states, slots and time, with every name resolved."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from epiwerk.engines import controls
from epiwerk.engines.controls import Control
from epiwerk.engines.limits import limit_to_step, limit_when_empty
from epiwerk.engines.memory import TIME, Memory
from epiwerk.model.description import Amount, Formula, Measure, Parameter, Schedule, Study, Variant
from epiwerk.model.distributions import Distribution
from epiwerk.model.document import Key
from epiwerk.model.expression import (
    COMPARISONS,
    ONE,
    ZERO,
    Expr,
    evaluate,
    maximum,
    names,
    rewrite_all,
    total,
    walk,
)
from epiwerk.model.references import counted_names, in_order, named_formulas

Scope = dict[str, Expr]


@dataclass(frozen=True)
class Input:
    """A number that may differ from run to run without compiling anew."""

    slot: int
    distribution: Distribution | None


@dataclass(frozen=True)
class Requirement:
    """What the inputs of every run must meet. The message shows `value` in place of {}."""

    holds: Expr
    value: Expr
    key: Key
    message: str
    remedy: str


class Equations:
    """`free` names the inputs that the caller will give for each run, whatever the file says of them."""

    def __init__(self, study: Study, variant: Variant, free: Collection[str] = ()) -> None:
        self.study, self.variant, self.model = study, variant, study.model
        self.continuous = study.solver.method == "ode"
        self.memory = Memory()
        self.inputs: dict[str, Input] = {}
        self.requirements: list[Requirement] = []
        self.switches: dict[Expr, None] = {}  # comparisons whose change the solver must locate
        self.counters: dict[Expr, Expr] = {}  # state -> what it adds up
        self.uses_time = False  # in more than comparisons
        self._free = free
        self._incidence: Expr | None = None
        self._infected_so_far = ZERO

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
        measured = self._scope(self._under_measures)
        self.asked = {name: self._resolve(flow.rate, measured) for name, flow in model.flows.items()}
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
        return total(self._counter(self.rates[name]) for name in flows)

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

    def _counter(self, rate: Expr) -> Expr:
        for state, counted in self.counters.items():
            if counted is rate:
                return state
        state = self.memory.new_state()
        self.counters[state] = rate
        return state

    def _leaf(self, name: str, value: Parameter | None) -> Expr | None:
        """The slot for a value that depends on no other, or None for a formula with names."""
        if name in self._free or isinstance(value, Distribution):
            leaf = self.memory.new_slot()
            self.inputs[name] = Input(leaf.value, value if isinstance(value, Distribution) else None)
            return leaf
        if isinstance(value, Schedule):
            return self.memory.follow(value)
        if not isinstance(value, Formula) or names(value.tree):
            return None
        leaf = self.memory.new_slot(float(evaluate(value.tree, {})))
        self.inputs[name] = Input(leaf.value, None)
        finite = (leaf * leaf) < 1e300
        remedy = "Check for a division by zero."
        self.requirements.append(Requirement(finite, leaf, value.key, "This comes to {}.", remedy))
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
            self._infected_so_far = self.memory.new_state()
            self._incidence = controls.weekly_sum(self.memory, self._infected_so_far) * (
                1e5 / self.population
            )
        return self._incidence

    def _set_starts(self, scope: Scope) -> None:
        model, given = self.model, self.variant.initial
        scope = scope | {"N": self.population} | dict.fromkeys(model.states, ZERO)
        formulas = {name: amount for name, amount in given.items() if isinstance(amount, Formula)}
        for name in (*(name for name in model.states if name not in formulas), *in_order(formulas)):
            scope[name] = self._amount(f"initial.{name}", given.get(name), scope) or ZERO
        first, others = model.compartments[0], total(scope[name] for name in model.compartments[1:])
        keys = {name: given[name].key for name in model.compartments if name in given}
        for name in model.compartments:
            if scope[name] is not ZERO:
                message = f"'{name}' cannot start with {{}} people."
                self._require(scope[name] >= 0, scope[name], keys.get(name), message, "Give 0 or more.")
        slack = 1e-9 * self.population
        message = f"The initial values add up to {{}}, but the population is {self.study.population:,.12g}."
        if scope[first] is ZERO:
            fits, counted = others <= self.population + slack, others
            remedy = "Lower them, or raise the population."
            scope[first] = maximum(self.population - others, 0)
        else:
            counted = scope[first] + others
            fits = (counted <= self.population + slack) & (counted >= self.population - slack)
            remedy = f"Leave out '{first}': the first compartment takes the rest."
        self._require(fits, counted, keys.get(first) or next(iter(keys.values()), None), message, remedy)
        self.memory.starts[: len(model.states)] = [scope[name] for name in model.states]

    def _control(self, measure: Measure, scope: Scope) -> Control:
        amounts = {
            part: value
            for part in measure.parts
            if (value := self._amount(f"{measure.name}.{part}", measure.amounts.get(part), scope))
        }
        for part in ("ramp", "min_days", "multiply"):
            value = amounts.get(part, ONE)
            if not any(n.op in ("state", "time") for n in walk(value)):
                remedy = "Give 0 or more." + " For a cut of 20%, write 0.8." * (part == "multiply")
                self._require(value >= 0, value, measure.key / part, f"'{part}' cannot be {{}}.", remedy)
        period = [measure.amounts.get(part) for part in ("from", "until")]
        if all(isinstance(end, Formula) and not names(end.tree) for end in period) and not any(
            f"{measure.name}.{part}" in self._free for part in ("from", "until")
        ):
            message = "The measure would end on day {}, before it starts."
            remedy = "'until' is the first day without the measure, not its length."
            until = amounts["until"]
            self._require(until >= amounts["from"], until, measure.key / "until", message, remedy)
        return controls.control(self.memory, measure, amounts)

    def _require(self, holds: Expr, value: Expr, key: Key | None, message: str, remedy: str) -> None:
        self.requirements.append(Requirement(holds, value, key or self.study.key, message, remedy))

    def _limit(self, asked: Mapping[str, Expr]) -> dict[str, Expr]:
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
        slopes = self.changes | self.counters
        if self._incidence is not None:
            infections = self.model.flows_into(self.model.infected)
            slopes[self._infected_so_far] = total(self.rates[name] for name in infections)
        return [slopes[state] for state in sorted(slopes, key=lambda state: state.value)]
