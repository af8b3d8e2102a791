"""What every simulation method offers: the rates that it needs compiled, and a way to solve runs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Self

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.emitter import Kernel, RowGroups
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.solvers.block import Batch, Plan
from epiwerk.core.engines.solvers.lanes import LANES
from epiwerk.core.model.expression import Expr

Hoist = Callable[[Sequence[Expr]], list[Expr]]  # moves what is constant between stops into slots


class Method(ABC):
    """Made once all outputs of the equations are known, and used by several threads at once."""

    lanes: ClassVar[int] = LANES
    counts_days: ClassVar[bool] = False  # whether it adds to `batch.progress` itself
    uses_queues: ClassVar[bool] = True  # whether stays need their tables
    rates: list[Expr]  # the outputs of the plan's kernel `checked`
    effort: float  # roughly how many steps or events a run takes, to size chunks

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.effort = equations.study.days / equations.study.solver.step

    def own_kernels(self, kernels: Mapping[str, Kernel], hoist: Hoist) -> Mapping[str, Kernel]:
        """More kernels to be compiled with the plan's, made of those for its rates and guards."""
        self.kernels = dict(kernels)
        return {}

    def link(self, plan: Plan, addresses: Mapping[str, int], grouping: RowGroups | None) -> None:  # noqa: B027
        """Told where its own kernels are. The plan is still that of one group of strata."""

    def expect(self, plan: Plan, runs: int) -> None:  # noqa: B027 (most need none)
        """Told before some runs are solved, so that it can compile what pays only for much work."""

    @abstractmethod
    def solve(self, plan: Plan, batch: Batch, runs: Integers) -> Floats:
        """Solve runs that fill whole blocks. Gives the memory, which starts with time, states and slots."""

    def records(self) -> Mapping[str, Any]:
        """What the method has recorded beyond series and figures, such as who infected whom."""
        return {}

    def absorb(self, records: Mapping[str, Any]) -> None:  # noqa: B027 (most keep none)
        """Add the records of the next runs, which were solved elsewhere."""

    def with_new_records(self) -> Self:
        """The same method with empty records."""
        return self
