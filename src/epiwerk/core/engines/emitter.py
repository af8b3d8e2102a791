"""Expression trees to machine code, through LLVM with explicit vector types.

A kernel is `void(time*, states*, slots*, out*)`. Each argument points to rows of `lanes` numbers, one for
each run of a block. The code holds only operations, row numbers and the bits of constants: no user text.
"""

import math
import struct
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from itertools import product
from threading import Lock
from typing import Any

import llvmlite.binding as llvm
from numba import config

from epiwerk.core.engines.solvers.lanes import MIRROR
from epiwerk.core.engines.solvers.slots import OPERATORS
from epiwerk.core.errors import InputError
from epiwerk.core.model.expression import CONDITIONS, Expr, walk
from epiwerk.core.text.messages import message

MOST_INSTRUCTIONS = 100_000  # in one kernel
_MOST_OPTIMISED = 10_000
_BLOCK = 100  # operations
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_COMPARISONS = {"lt": "olt", "le": "ole", "eq": "oeq"}
_INTRINSICS = {"abs": "fabs", "multiply_add": "fmuladd"}
_INTRINSICS |= {name: name for name in ("floor", "sqrt", "exp", "log", "sin", "cos", "pow")}
_FROM_LIBM = ("tan", "sinh", "cosh", "tanh", "asin", "acos", "atan")  # older LLVMs have no intrinsics
_ROWS = {"time": "%time", "state": "%states", "slot": "%slots"}
_compiling = Lock()  # so that threads that want the same code get the one copy that the cache keeps
_LOADED = {*_ROWS, "across"}


@dataclass(frozen=True)
class Kernel:
    """Values for rows of `out` and for slots. All are computed from the slots as they were before.

    Each operation is rounded on its own, so kernels agree with each other to the last bit.
    """

    outputs: Mapping[int, Expr] = field(default_factory=dict)
    stores: Mapping[Expr, Expr] = field(default_factory=dict)
    split: int = 0  # with strata, the outputs from here on follow those before of all groups
    skipped: int = 0  # how many rows of `out` are left as they are
    many_factors: bool = False  # whether its constant factors are too many for the registers
    writer: "type[KernelWriter] | None" = None  # for another form than a loop over all lanes


@dataclass(frozen=True)
class RowGroups:
    """With strata, where the rows of each group are.

    The states of one group follow those of the last. The shared slots come first, then each other slot with a
    row for every group, and then the operators' buffers.
    """

    groups: int
    states: int
    slots: int
    shared: frozenset[int]  # slots that all groups share
    operate: int  # the address of the function that applies an operator
    operators: Mapping[Any, int]  # where each starts

    def first_row(self, slot: int) -> int:
        """Of a slot that is not shared. One past the last slot gives that of the buffers."""
        return self.slots + slot * self.groups


@dataclass(frozen=True)
class MachineCode:
    addresses: tuple[int, ...]
    engine: Any = field(repr=False)  # owns the memory behind the addresses


def compile_kernels(
    kernels: Mapping[str, Kernel], lanes: int, grouping: RowGroups | None = None
) -> MachineCode:
    """Models that differ only in their numbers give the same text, and share their code."""
    features = _target()[1]
    width = min(lanes, 8 if "+avx512f" in features else 4 if "+avx" in features else 2)
    writers = {name: (k.writer or KernelWriter)(k, lanes, width, grouping) for name, k in kernels.items()}
    text = [writer.text(name) for name, writer in writers.items()]
    for width, name in product(sorted({each.width for each in writers.values()}), _INTRINSICS.values()):
        vector = f"<{width} x double>"
        arguments = ", ".join([vector] * {"pow": 2, "fmuladd": 3}.get(name, 1))
        text.append(f"declare {vector} @llvm.{name}.v{width}f64({arguments})")
    text += [f"declare double @{name}(double)" for name in _FROM_LIBM]  # not prose
    with _compiling:
        return _machine_code("\n".join(text), tuple(kernels))


@cache
def _target() -> tuple[str, str]:
    """The processor that Numba compiles for: this one, unless NUMBA_CPU_NAME says otherwise."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    settings = vars(config)
    if settings["CPU_NAME"]:
        return settings["CPU_NAME"], settings["CPU_FEATURES"] or ""
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features of every processor
        return "generic", ""


@lru_cache(maxsize=256)
def _machine_code(text: str, names: tuple[str, ...]) -> MachineCode:
    cpu, features = _target()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # The optimiser's time grows faster than the length of a kernel, to minutes for the largest models.
    kernels = text.split("define void")  # not prose
    effort = int(max(kernel.count("\n") for kernel in kernels) <= _MOST_OPTIMISED)
    machine = target.create_target_machine(
        cpu=cpu, features=features, opt=effort, codemodel="jitdefault", jit=True
    )
    module = llvm.parse_assembly(text)
    module.verify()
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return MachineCode(tuple(engine.get_function_address(name) for name in names), engine)


def _literal(value: float) -> str:
    return f"double 0x{struct.pack('>d', value).hex()}"


class KernelWriter:
    """The text of one kernel: a loop over the vectors in a row.

    An operation across strata needs its argument in all of them, so earlier loops fill buffers for those.
    """

    widest = 8

    def __init__(self, kernel: Kernel, lanes: int, width: int, grouping: RowGroups | None) -> None:
        width = min(width, self.widest)
        self.kernel, self.lanes, self.width, self.grouping = kernel, lanes, width, grouping
        self.vector, self.bits = f"<{width} x double>", f"<{width} x i1>"
        self.lines: list[str] = []
        self.numbers: dict[Expr, str] = {}
        self.masks: dict[Expr, str] = {}
        self.starts: dict[tuple[str, int], str] = {}
        self.buffers: dict[
            Expr, int
        ] = {}  # of each operation's argument; then its result's, and its weights'
        self.factors: dict[float, int] = {}  # their places in the kernel's table
        self.place = self.group = self.lane = ""

    def text(self, name: str) -> str:
        header = f"define void @{name}(ptr %time, ptr %states, ptr %slots, ptr %out) nounwind {{"  # not prose
        self.lines = [header, "entry:", f"%factors = load ptr, ptr @{name}.factors"]  # not prose
        self._enter("begin")
        self._body()
        table = f"[{len(self.factors)} x double] [{', '.join(map(_literal, self.factors))}]"  # not prose
        self.lines += ["ret void", "}", f"@{name}.table = private constant {table}"]  # not prose
        return "\n".join([*self.lines, f"@{name}.factors = global ptr @{name}.table"])  # not prose

    def _body(self) -> None:
        kernel, grouping = self.kernel, self.grouping
        depths: dict[Expr, int] = {}
        taken = 0
        for node in walk(*kernel.outputs.values(), *kernel.stores.values()) if grouping else ():
            depths[node] = max((depths[arg] for arg in node.args), default=0) + (node.op == "across")
            if node.op == "across" and grouping:
                self.buffers[node] = grouping.first_row(grouping.slots) + taken
                taken += len(node.args) * (grouping.groups + 1)
        for depth in range(1, max(depths.values(), default=0) + 1):
            due = [node for node in self.buffers if depths[node] == depth]
            computed = [(self.buffers[n], n.args[1]) for n in due if n.args[1].op != "across"]
            beyond = 2 * (grouping.groups + 1) if grouping else 0
            computed += [(self.buffers[n] + beyond, weights) for n in due for weights in n.args[2:]]
            if computed:
                self._loop([(partial(self._buffer, row), value) for row, value in computed], {})
            for node in due:
                self._operate(node)
        targets = [(partial(self._output, row), value) for row, value in kernel.outputs.items()]
        self._loop(targets, kernel.stores)

    def _enter(self, label: str) -> None:
        self.lines += [f"br label %{label}", f"{label}:"]  # not prose

    def _loop(self, targets: Sequence[tuple[Callable[[], str], Expr]], stores: Mapping[Expr, Expr]) -> None:
        """Each target is stored as soon as it is known: LLVM is slow where many values wait in registers."""
        label = f"loop{len(self.lines)}"
        self._enter(f"{label}.before")
        self._enter(label)
        self.numbers, self.masks, self.starts = {}, {}, {}
        nodes = walk(*(value for _, value in targets), *stores.values(), stop_at="across")
        long = len(nodes) > 20 * _BLOCK  # LLVM's time grows with the square of a block's length
        last = f"{label}.last" if long else label
        self.place = self.lane = self._next_place(label, last)
        if self.grouping:
            self.lane = self._emit(f"urem i64 {self.place}, {self.lanes}")
            self.group = self._emit(f"sub i64 {self.place}, {self.lane}")  # times the lanes
        addresses = defaultdict(list)
        for address, value in targets:
            addresses[value].append(address)
        for count, node in enumerate(nodes):
            if long and count % _BLOCK == 0:
                self._enter(f"{label}.compute{count}")
            self._compute(node)
            for address in addresses.get(node, ()):
                self._store(self._number(node), address())
        values = [self._number(value) for value in stores.values()]
        for count, (slot, number) in enumerate(zip(stores, values, strict=True)):
            if long and count % _BLOCK == 0:
                self._enter(f"{label}.store{count}")
            self._store(number, self._leaf(slot))
        if long:
            self._enter(last)
        more = self._goes_on(label)
        self.lines += [f"br i1 {more}, label %{label}, label %{label}.after", f"{label}.after:"]

    def _next_place(self, label: str, last: str) -> str:
        return self._emit(f"phi i64 [0, %{label}.before], [%{label}.next, %{last}]")

    def _goes_on(self, label: str) -> str:
        self.lines.append(f"%{label}.next = add i64 {self.place}, {self.width}")
        groups = self.grouping.groups if self.grouping else 1
        return self._emit(f"icmp ult i64 %{label}.next, {self.lanes * groups}")  # not prose

    def _compute(self, node: Expr) -> None:
        if node.op in CONDITIONS:
            self.masks[node] = self._operation(node)
        elif node.op not in _LOADED:
            self.numbers[node] = self._operation(node)

    def _store(self, number: str, address: str) -> None:
        self.lines.append(f"store {self.vector} {number}, ptr {address}, align 8")

    def _operate(self, node: Expr) -> None:
        assert self.grouping
        number = self._emit(f"load double, ptr {self._offset('%slots', OPERATORS * self.lanes)}")  # not prose
        start = self._emit(f"inttoptr i64 {self._emit(f'fptoui double {number} to i64')} to ptr")  # not prose
        results, argument = self.grouping.groups + 1, node.args[1]
        source = self.buffers[argument] + results if argument.op == "across" else self.buffers[node]
        rows = source, self.buffers[node] + results
        pointers = [self._offset(start, self.grouping.operators[node.args[0].value])]
        pointers += [self._offset("%slots", row * self.lanes) for row in rows]
        function = self._emit(f"inttoptr i64 {self.grouping.operate} to ptr")  # not prose
        self.lines.append(
            f"call void {function}({', '.join(f'ptr {pointer}' for pointer in pointers)})"
        )  # not prose

    def _emit(self, instruction: str) -> str:
        if len(self.lines) > MOST_INSTRUCTIONS:
            raise InputError(
                message(
                    "engine.model_too_large",
                    "The model is too large to compile: it takes more than {most:,} operations.",
                    most=MOST_INSTRUCTIONS,
                ),
                message(
                    "engine.model_too_large.remedy",
                    "Write ages and regions as [ages] and [regions], and a chain of stages as one stay.",
                ),
            )
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def _offset(self, base: str, numbers: int | str) -> str:
        return self._emit(f"getelementptr double, ptr {base}, i64 {numbers}")  # not prose

    def _address(self, base: str, row: int, rows_a_group: int) -> str:
        if (base, rows_a_group) not in self.starts:
            start = self._offset(base, self.lane)
            if self.grouping and rows_a_group:
                start = self._offset(start, self._emit(f"mul i64 {self.group}, {rows_a_group}"))
            self.starts[base, rows_a_group] = start
        return self._offset(self.starts[base, rows_a_group], row * self.lanes)

    def _buffer(self, row: int) -> str:
        return self._address("%slots", row, 1)

    def _output(self, row: int) -> str:
        split, groups = self.kernel.split, self.grouping.groups if self.grouping else 1
        if row < split:
            return self._address("%out", row, split)
        rows = len(self.kernel.outputs) + self.kernel.skipped
        return self._address("%out", row + split * (groups - 1), rows - split)

    def _leaf(self, node: Expr) -> str:
        grouping = self.grouping
        if node.op == "across" and grouping:
            return self._buffer(self.buffers[node] + grouping.groups + 1)
        if grouping and node.op == "slot" and node.value not in grouping.shared:
            return self._buffer(grouping.first_row(node.value))
        rows_a_group = grouping.states if grouping and node.op == "state" else 0
        return self._address(_ROWS[node.op], node.value or 0, rows_a_group)

    def _constant(self, value: float) -> str:
        return f"<{', '.join([_literal(value)] * self.width)}>"

    def _factor(self, value: float) -> str:
        """A constant from a table. LLVM's own constants each cost two more instructions, or a register."""
        return self._repeated(self._offset("%factors", self.factors.setdefault(value, len(self.factors))))

    def _repeated(self, address: str) -> str:
        one = self._emit(f"load <1 x double>, ptr {address}, align 8")  # not prose
        lanes = f"<{self.width} x i32> zeroinitializer"  # not prose
        return self._emit(f"shufflevector <1 x double> {one}, <1 x double> poison, {lanes}")  # not prose

    def _select(self, mask: str, a: str, b: str) -> str:
        return self._emit(f"select {self.bits} {mask}, {self.vector} {a}, {self.vector} {b}")

    def _number(self, node: Expr) -> str:
        if node.op in _LOADED:
            return self._emit(f"load {self.vector}, ptr {self._leaf(node)}, align 8")
        if node not in self.numbers:
            self.numbers[node] = self._select(self.masks[node], self._constant(1), self._constant(0))
        return self.numbers[node]

    def _mask(self, node: Expr) -> str:
        if node not in self.masks:
            self.masks[node] = self._emit(
                f"fcmp une {self.vector} {self._number(node)}, zeroinitializer"
            )  # not prose
        return self.masks[node]

    def _operation(self, node: Expr) -> str:
        op, vector = node.op, self.vector
        if op == "const":
            return self._constant(node.value)
        if op == "select":
            return self._select(self._mask(node.args[0]), *map(self._number, node.args[1:]))
        if op in ("and", "or"):
            return self._emit(f"{op} {self.bits} {', '.join(map(self._mask, node.args))}")
        if op == "not":
            return self._emit(f"icmp eq {self.bits} {self._mask(node.args[0])}, zeroinitializer")  # not prose
        tabled = self.kernel.many_factors and op in ("mul", "multiply_add")
        args = [self._factor(a.value) if tabled and a.op == "const" else self._number(a) for a in node.args]
        if op in _ARITHMETIC:
            return self._emit(f"{_ARITHMETIC[op]} {vector} {', '.join(args)}")
        if op == "negative":
            return self._emit(f"fneg {vector} {args[0]}")
        if op == "rough_reciprocal":
            integers = f"<{self.width} x i64>"
            mirror = f"<{', '.join([f'i64 {MIRROR}'] * self.width)}>"
            bits = self._emit(f"bitcast {vector} {args[0]} to {integers}")  # not prose
            return self._emit(
                f"bitcast {integers} {self._emit(f'sub {integers} {mirror}, {bits}')} to {vector}"
            )
        if op in _COMPARISONS:
            return self._emit(f"fcmp {_COMPARISONS[op]} {vector} {', '.join(args)}")
        if op in _INTRINSICS:
            typed = ", ".join(f"{vector} {arg}" for arg in args)
            return self._emit(f"call {vector} @llvm.{_INTRINSICS[op]}.v{self.width}f64({typed})")
        if op in _FROM_LIBM:
            result = args[0]
            for lane in range(self.width):
                x = self._emit(f"extractelement {vector} {args[0]}, i32 {lane}")
                y = self._emit(f"call double @{op}(double {x})")  # not prose
                result = self._emit(f"insertelement {vector} {result}, double {y}, i32 {lane}")
            return result
        a, b = args  # min or max, which must not hide a NaN on either side
        if node.args[1].op == "const" and not math.isnan(node.args[1].value):
            beyond = self._emit(f"fcmp {'oge' if op == 'min' else 'ole'} {vector} {a}, {b}")
            return self._select(beyond, b, a)
        first = self._emit(f"fcmp {'olt' if op == 'min' else 'ogt'} {vector} {a}, {b}")
        return self._select(
            self._emit(f"fcmp uno {vector} {a}, {a}"), a, self._select(first, a, b)
        )  # not prose
