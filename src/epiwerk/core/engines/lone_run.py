"""The events of one exact run as a loop in registers, which is some ten times as fast as a lane of a block.

It takes only plain events, with the very operations of `solvers.gillespie`. It leaves the next event to that
solver if a day ends first, two flows tie, a rate is bad or a guard would come true. So it changes no bit.
"""

from collections.abc import Mapping

from epiwerk.core.engines.emitter import Kernel, MachineCode, compile_kernels
from epiwerk.core.engines.memory import TIME, slot, state_at
from epiwerk.core.engines.scalar_kernels import Repeated
from epiwerk.core.engines.solvers import gillespie
from epiwerk.core.engines.solvers.block import Plan
from epiwerk.core.engines.solvers.lanes import LANES
from epiwerk.core.engines.solvers.moves import SUPPLY, Reactions
from epiwerk.core.engines.solvers.slots import PEAK, PEAK_DAY, SHORTFALL
from epiwerk.core.model.expression import ONE, ZERO, Expr, apply, select, substitute, total, walk

FEW = 8  # runs that are quicker one by one than as a block
EVENTS_A_DAY = 20  # below which they are not
WORTH_COMPILING = 200_000  # events, which take a block about as long
_LARGEST = 5_000  # operations, beyond which LLVM takes long over one loop


def plain_events(plan: Plan, reactions: Reactions, kernels: Mapping[str, Kernel]) -> MachineCode | None:
    """For rates that are constant between events. The kernel takes the solver's own rows as `time`."""

    def own(row: int) -> Expr:
        return Expr(TIME.op, (), row)

    checked, flows = kernels["checked"], len(reactions.kind)
    rates, t, stop = list(checked.outputs.values()), own(gillespie.CLOCK), own(gillespie.NEXT_STOP)
    budgets = [own(gillespie.HEAD + f) for f in range(flows)]
    waits = [apply("abs", budget / rate) for budget, rate in zip(budgets, rates, strict=True)]
    wait = stop - t
    for each in waits:
        wait = select(each < wait, each, wait)
    fires = [each <= wait for each in waits]

    new = {t: t + wait, own(gillespie.ALLOWED): own(gillespie.ALLOWED) - 1}
    for f, (budget, rate, chosen) in enumerate(zip(budgets, rates, fires, strict=True)):
        fired = own(gillespie.HEAD + flows + f)
        fresh = ONE if reactions.kind[f] == SUPPLY else apply("draw", fired, f * gillespie.DRAWS)
        new[budget] = select(chosen, fresh, apply("multiply_add", Expr("negative", (rate,)), wait, budget))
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

    plain = (own(gillespie.ALLOWED) >= 1) & (wait < stop - t) & (new[t] < own(gillespie.NEXT_BREAK))
    plain &= total(fires) < 2
    plain &= total(apply("abs", rate) for rate in rates) < gillespie.FASTEST
    plain &= checked.stores[slot(SHORTFALL)] >= ZERO
    if "guard" in kernels:
        plain &= ~substitute(kernels["guard"].outputs[0], new)
    if len(walk(plain, *new.values())) > _LARGEST:
        return None
    return compile_kernels({"events": Kernel({0: plain}, new, writer=Repeated)}, LANES)
