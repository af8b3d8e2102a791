"""One kernel for a whole Tsit5 step of a small model, whose stages then stay in registers.

The method is written once, in `solvers.tsit5`. Here that source is run on expressions in place of lanes. The
kernel gives the same bits as the compiled source, so it can take over whenever there is enough work.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from types import FunctionType, SimpleNamespace
from typing import Any

from epiwerk.core.engines.emitter import Kernel, MachineCode, compile_kernels
from epiwerk.core.engines.memory import TIME, state_at
from epiwerk.core.engines.solvers import ode, tsit5
from epiwerk.core.engines.solvers.block import Plan
from epiwerk.core.engines.solvers.lanes import LANES
from epiwerk.core.model.expression import Expr, Operand, apply, const, select, substitute_all, walk

WORTH_FUSING = 10_000_000  # days of all runs, which take about as long as the compiling
_LARGEST = 60  # operations in the rates. Beyond that, they outweigh the traffic between the stages


def _multiply_add(*operands: Operand) -> Expr:
    return Expr("multiply_add", tuple(x if isinstance(x, Expr) else const(x) for x in operands))


def _dot(weights: Sequence[float], values: Sequence[Expr]) -> Expr:
    result = weights[0] * values[0]
    for weight, value in zip(weights[1:], values[1:], strict=False):
        result = _multiply_add(weight, value, result)
    return result


_LANES = {
    "fill": const,
    "multiply_add": _multiply_add,
    "dot": _dot,
    "absolute": partial(apply, "abs"),
    "rough_reciprocal": partial(apply, "rough_reciprocal"),
    "maximum": lambda x, y: select(x > y, x, y),
}


def contracted(kernel: Kernel) -> Kernel:
    """The kernel with a * b + c rounded once, unless a * b has another use, with which it may have to cancel.

    LLVM would make this choice anew wherever the same rates stand.
    """
    trees = [*kernel.outputs.values(), *kernel.stores.values()]
    nodes = walk(*trees)
    uses = Counter([*trees, *(arg for node in nodes for arg in node.args)])
    new: dict[Expr, Expr] = {}
    for node in nodes:
        args = tuple([new[arg] for arg in node.args])
        new[node] = node if args == node.args else Expr(node.op, args)
        for side in (0, 1) if node.op in ("add", "sub") else ():
            if args[side].op == "mul" and uses[node.args[side]] == 1:
                (a, b), c = args[side].args, args[1 - side]
                if node.op == "sub":
                    a, c = (Expr("negative", (a,)), c) if side else (a, Expr("negative", (c,)))
                new[node] = _multiply_add(a, b, c)
                break
    outputs = {row: new[tree] for row, tree in kernel.outputs.items()}
    return replace(kernel, outputs=outputs, stores={leaf: new[tree] for leaf, tree in kernel.stores.items()})


def fused_step(plan: Plan, checked: Kernel) -> MachineCode | None:
    """None if it would gain nothing. The kernel takes the solver's own rows as both `time` and `out`."""
    if plan.strata or sum(bool(node.args) for node in walk(*checked.outputs.values())) > _LARGEST:
        return None
    lists = (plan.driving, plan.followed, plan.watched, plan.negligible)
    rates = tuple(checked.outputs.items()), tuple(checked.stores.items())
    return _fused_step(*rates, len(plan.defaults), *(tuple(each.tolist()) for each in lists))


@dataclass(frozen=True)
class _Rows:
    """Stands in for `lanes.Rows`. A row that has not been written is a load from memory."""

    op: str
    written: dict[int, Expr]
    first: int = 0

    def __add__(self, rows: int) -> _Rows:
        return replace(self, first=self.first + rows)

    def __getitem__(self, row: int) -> Expr:
        return self.written.get(self.first + row) or Expr(self.op, (), self.first + row)

    def __setitem__(self, row: int, value: Expr) -> None:
        self.written[self.first + row] = value


@lru_cache(maxsize=64)
def _fused_step(
    rates: tuple[tuple[int, Expr], ...],
    checks: tuple[tuple[Expr, Expr], ...],
    slots: int,
    driving: tuple[int, ...],
    followed: tuple[int, ...],
    watched: tuple[int, ...],
    negligible: tuple[float, ...],
) -> MachineCode:
    n, stores = len(negligible), dict[Expr, Expr]()

    def run_kernel(kernel: dict[Expr, Expr], _: Any, t: Expr, y: _Rows, out: _Rows) -> None:
        leaves = {state_at(i): y[i] for i in range(n)} | {TIME: t}
        values = substitute_all([*(rate for _, rate in rates), *kernel.values()], leaves)
        for (row, _), value in zip(rates, values, strict=False):
            out[row] = value
        stores.update(zip(kernel, values[len(rates) :], strict=True))

    plan = SimpleNamespace(rates={}, checked=dict(checks), floors=negligible, negligible=negligible)
    plan.driving, plan.followed, plan.watched = driving, followed, watched
    y, head = _Rows("state", {}), _Rows("time", {})
    frame = SimpleNamespace(y=y, dense=y + n + slots)
    slope, *results = (
        head + ode.HEAD + part * n for part in (ode.SLOPE, ode.TRIAL, ode.NEXT_SLOPE, ode.WORK)
    )
    step = _traced(tsit5.try_step, _LANES | {"lanes": SimpleNamespace(**_LANES), "run_kernel": run_kernel})
    error = step(plan, frame, head[ode.START], head[ode.SIZE], slope, *results)
    outputs = {rows.first + i: rows[i] for rows in results for i in followed} | {ode.ERROR: error}
    stores |= {state_at(row): value for row, value in y.written.items()}
    return compile_kernels({"step": Kernel(outputs, stores, many_factors=True)}, LANES)


def _traced(part: Any, stand_ins: dict[str, Any]) -> Callable[..., Any]:
    """The Python source of a part of a solver, and of the parts that it calls, with some names replaced."""
    code, known = part.py_func.__code__, part.py_func.__globals__
    used = {name: known[name] for name in code.co_names if name in known and name not in stand_ins}
    parts = {name: _traced(value, stand_ins) for name, value in used.items() if hasattr(value, "py_func")}
    return FunctionType(code, used | parts | stand_ins)
