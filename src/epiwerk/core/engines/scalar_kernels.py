"""Two forms of kernel that work on single numbers in the rows of a block, for the exact method."""

from epiwerk.core.engines.emitter import KernelWriter
from epiwerk.core.engines.solvers.gillespie import DRAWS
from epiwerk.core.model.expression import Expr, walk


class ForListedStrata(KernelWriter):
    """Makes its stores for some strata only. `out` points to integers: their number, and then the strata.

    It keeps the time and the shared slots in the first lane.
    """

    widest = 1

    def _next_place(self, label: str, last: str) -> str:
        self._turn = self._emit(f"phi i64 [1, %{label}.before], [%{label}.next, %{last}]")
        return self._emit(f"load i64, ptr {self._offset('%out', self._turn)}")  # not prose

    def _goes_on(self, label: str) -> str:
        self.lines.append(f"%{label}.next = add i64 {self._turn}, 1")
        return self._emit(f"icmp ult i64 {self._turn}, {self._emit('load i64, ptr %out')}")  # not prose

    def _address(self, base: str, row: int, rows_a_group: int) -> str:
        if rows_a_group:
            return super()._address(base, row, rows_a_group)
        return self._offset(base, row * self.lanes)


class Repeated(KernelWriter):
    """Makes its stores in the first lane again and again, in registers, while its one output holds.

    The operation `draw` reads from rings of `DRAWS` numbers at `out`: a place in the ring, and its start.
    """

    widest = 2  # lanes that are alike. With single numbers, LLVM turns some choices into unpredictable jumps

    def _body(self) -> None:
        stores, (holds,) = self.kernel.stores, self.kernel.outputs.values()
        self.lane, self._carried = "0", {}
        addresses = [self._leaf(leaf) for leaf in stores]
        firsts = [self._number(leaf) for leaf in stores]
        self._enter("again")
        phis = len(self.lines)
        self._carried = {leaf: self._emit("") for leaf in stores}
        for node in walk(*stores.values(), holds):
            self._compute(node)
        for line, (first, value) in enumerate(zip(firsts, stores.values(), strict=True), phis):
            self.lines[line] += f"phi {self.vector} [{first}, %begin], [{self._number(value)}, %again]"
        goes_on = self._emit(f"extractelement {self.bits} {self._mask(holds)}, i32 0")  # not prose
        self.lines += [f"br i1 {goes_on}, label %again, label %done", "done:"]  # not prose
        for number, address in zip(self._carried.values(), addresses, strict=True):
            self._store(number, address)

    def _number(self, node: Expr) -> str:
        return self._carried.get(node) or super()._number(node)

    def _operation(self, node: Expr) -> str:
        if node.op != "draw":
            return super()._operation(node)
        count = self._emit(f"extractelement {self.vector} {self._number(node.args[0])}, i32 0")  # not prose
        place = self._emit(f"and i64 {self._emit(f'fptosi double {count} to i64')}, {DRAWS - 1}")  # not prose
        address = self._offset(self._offset("%out", int(node.args[1].value)), place)
        return self._repeated(address)
