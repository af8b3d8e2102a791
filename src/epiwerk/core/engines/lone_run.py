"""Kernels for the events of exact runs: a loop in registers for one run, and one event for each of a block.

They take only plain events, with the very operations of `solvers.gillespie`. They leave the next event to
that solver if a day ends first, two flows tie, a rate is bad or a guard would come true. So no bit changes.
"""

from collections.abc import Mapping, Sequence

from epiwerk.core.engines.emitter import Kernel, MachineCode, compile_kernels
from epiwerk.core.engines.memory import TIME, slot, state_at
from epiwerk.core.engines.scalar_kernels import Repeated
from epiwerk.core.engines.solvers import gillespie
from epiwerk.core.engines.solvers.block import Plan
from epiwerk.core.engines.solvers.lanes import LANES
from epiwerk.core.engines.solvers.moves import SUPPLY, Reactions
from epiwerk.core.engines.solvers.slots import PEAK, PEAK_DAY, SHORTFALL
from epiwerk.core.model.expression import ONE, ZERO, Expr, apply, const, select, substitute, total, walk

FEW = 8  # runs that are quicker one by one than as a block
EVENTS_A_DAY = 20  # below which they are not
WORTH_COMPILING = 200_000  # events, which take a block about as long
_LARGEST = 5_000  # operations, beyond which LLVM takes long over one loop


def plain_events(plan: Plan, reactions: Reactions, kernels: Mapping[str, Kernel]) -> MachineCode | None:
    """For a lone run, which is then some ten times as fast as a lane of a block."""
    flows, allowed = len(reactions.kind), own(gillespie.ALLOWED)
    draws = [apply("draw", own(gillespie.HEAD + flows + f), f * gillespie.DRAWS) for f in range(flows)]
    plain, _, new = _event(plan, reactions, kernels, draws)
    return _compiled(Kernel({0: plain & (allowed >= 1)}, new | {allowed: allowed - 1}, writer=Repeated))


def block_event(plan: Plan, reactions: Reactions, kernels: Mapping[str, Kernel]) -> MachineCode | None:
    """For a block. The solver draws the chosen flow's new budget. A supply needs none, so is not named."""
    flows = len(reactions.kind)
    plain, fires, new = _event(plan, reactions, kernels, [None] * flows)
    choices = [
        {
            gillespie.CHOSEN: const(flows if reactions.kind[f] == SUPPLY else f),
            gillespie.KEY: own(gillespie.HEAD + 2 * flows + f),
            gillespie.INDEX: new[own(gillespie.HEAD + flows + f)],
        }
        for f in range(flows)
    ]
    outputs = choices[0]
    for chosen, choice in zip(fires[1:], choices[1:], strict=True):
        outputs = {row: select(chosen, choice[row], other) for row, other in outputs.items()}
    outputs[gillespie.CHOSEN] = select(plain, outputs[gillespie.CHOSEN], const(-1))
    return _compiled(Kernel(outputs, {leaf: select(plain, value, leaf) for leaf, value in new.items()}))


def own(row: int) -> Expr:
    """The kernels take the solver's own rows as `time`."""
    return Expr(TIME.op, (), row)


def _compiled(kernel: Kernel) -> MachineCode | None:
    if len(walk(*kernel.outputs.values(), *kernel.stores.values())) > _LARGEST:
        return None
    return compile_kernels({"events": kernel}, LANES)


def _event(
    plan: Plan, reactions: Reactions, kernels: Mapping[str, Kernel], draws: Sequence[Expr | None]
) -> tuple[Expr, list[Expr], dict[Expr, Expr]]:
    """At rates that are constant till then: whether the next event is plain, its flow, and all it changes."""
    checked, flows = kernels["checked"], len(reactions.kind)
    rates, t, stop = list(checked.outputs.values()), own(gillespie.CLOCK), own(gillespie.NEXT_STOP)
    budgets = [own(gillespie.HEAD + f) for f in range(flows)]
    waits = [apply("abs", budget / rate) for budget, rate in zip(budgets, rates, strict=True)]
    wait = stop - t
    for each in waits:
        wait = select(each < wait, each, wait)
    fires = [each <= wait for each in waits]

    new = {t: t + wait}
    for f, (budget, rate, chosen) in enumerate(zip(budgets, rates, fires, strict=True)):
        fired = own(gillespie.HEAD + flows + f)
        fresh = ONE if reactions.kind[f] == SUPPLY else draws[f]
        left = apply("multiply_add", Expr("negative", (rate,)), wait, budget)
        new[budget] = left if fresh is None else select(chosen, fresh, left)
        for leaf, change in (
            (fired, 1),
            (state_at(int(reactions.source[f])), -1),
            (state_at(int(reactions.target[f])), 1),
            (state_at(int(reactions.counter[f])), 1),
        ):
            if leaf.value >= 0:
                before = new.get(leaf, leaf)
                new[leaf] = select(chosen, before + change, before)
    if len(plan.infected):
        infected = substitute(total(map(state_at, plan.infected.tolist())), new)
        higher = infected > slot(PEAK)
        new[slot(PEAK)] = select(higher, infected, slot(PEAK))
        new[slot(PEAK_DAY)] = select(higher, new[t], slot(PEAK_DAY))

    plain = (wait < stop - t) & (new[t] < own(gillespie.NEXT_BREAK))
    plain &= total(fires) < 2
    plain &= total(apply("abs", rate) for rate in rates) < gillespie.FASTEST
    plain &= checked.stores[slot(SHORTFALL)] >= ZERO
    if "guard" in kernels:
        plain &= ~substitute(kernels["guard"].outputs[0], new)
    return plain, fires, new
