"""Expression trees to machine code, through LLVM with explicit vector types.

A kernel is `void(time*, states*, slots*, out*)`. Each argument points to rows of `lanes` numbers, one for
each run of a block. The code holds only operations, row numbers and the bits of constants: no user text.
"""

import struct
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

import llvmlite.binding as llvm
from numba import config

from epiwerk.model.expression import CONDITIONS, Expr, walk

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_COMPARISONS = {"lt": "olt", "le": "ole", "eq": "oeq"}
_INTRINSICS = {"abs": "fabs", **{name: name for name in ("floor", "sqrt", "exp", "log", "sin", "cos", "pow")}}
_ROWS = {"time": "%time", "state": "%states", "slot": "%slots"}


@dataclass(frozen=True)
class Kernel:
    """Values for rows of `out` and for slots. All are computed before any is stored.

    Only a `fused` kernel may round a * b + c once. The others agree with each other to the last bit.
    """

    outputs: Mapping[int, Expr] = field(default_factory=dict)
    stores: Mapping[Expr, Expr] = field(default_factory=dict)
    fused: bool = False


@dataclass(frozen=True)
class MachineCode:
    addresses: tuple[int, ...]
    engine: Any = field(repr=False)  # owns the memory behind the addresses


def compile_kernels(kernels: Mapping[str, Kernel], lanes: int) -> MachineCode:
    """Models that differ only in their numbers give the same text, and share their code."""
    features = _target()[1]
    width = min(lanes, 8 if "+avx512f" in features else 4 if "+avx" in features else 2)
    text = [_Function(kernel, lanes, width).text(name) for name, kernel in kernels.items()]
    vector = f"<{width} x double>"
    for name in _INTRINSICS.values():
        arguments = ", ".join([vector] * (2 if name == "pow" else 1))
        text.append(f"declare {vector} @llvm.{name}.v{width}f64({arguments})")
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
    machine = target.create_target_machine(
        cpu=cpu, features=features, opt=1, codemodel="jitdefault", jit=True
    )
    module = llvm.parse_assembly(text)
    module.verify()
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return MachineCode(tuple(engine.get_function_address(name) for name in names), engine)


class _Function:
    """The text of one kernel: a loop over the vectors in a row."""

    def __init__(self, kernel: Kernel, lanes: int, width: int) -> None:
        self.lanes, self.width = lanes, width
        self.vector, self.bits = f"<{width} x double>", f"<{width} x i1>"
        self.flags = " contract" if kernel.fused else ""
        self.lines: list[str] = []
        self.numbers: dict[Expr, str] = {}
        self.masks: dict[Expr, str] = {}
        for node in walk(*kernel.outputs.values(), *kernel.stores.values()):
            (self.masks if node.op in CONDITIONS else self.numbers)[node] = self._operation(node)
        targets = [("%out", row, value) for row, value in kernel.outputs.items()]
        targets += [("%slots", slot.value, value) for slot, value in kernel.stores.items()]
        for base, row, value in targets:
            number, address = self._number(value), self._address(base, row)
            self.lines.append(f"store {self.vector} {number}, ptr {address}, align 8")

    def text(self, name: str) -> str:
        bases = (*_ROWS.values(), "%out")
        return "\n".join(
            [
                f"define void @{name}({', '.join(f'ptr {base}.0' for base in bases)}) nounwind {{",
                "entry: br label %loop",
                "loop: %lane = phi i64 [0, %entry], [%next, %loop]",
                *(f"{base} = getelementptr double, ptr {base}.0, i64 %lane" for base in bases),
                *self.lines,
                f"%next = add i64 %lane, {self.width}",
                f"%more = icmp ult i64 %next, {self.lanes}",
                "br i1 %more, label %loop, label %done",
                "done: ret void",
                "}",
            ]
        )

    def _emit(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def _address(self, base: str, row: int) -> str:
        return self._emit(f"getelementptr double, ptr {base}, i64 {row * self.lanes}")

    def _constant(self, value: float) -> str:
        element = f"double 0x{struct.pack('>d', value).hex()}"
        return f"<{', '.join([element] * self.width)}>"

    def _select(self, mask: str, a: str, b: str) -> str:
        return self._emit(f"select {self.bits} {mask}, {self.vector} {a}, {self.vector} {b}")

    def _number(self, node: Expr) -> str:
        if node not in self.numbers:
            self.numbers[node] = self._select(self.masks[node], self._constant(1), self._constant(0))
        return self.numbers[node]

    def _mask(self, node: Expr) -> str:
        if node not in self.masks:
            self.masks[node] = self._emit(f"fcmp une {self.vector} {self.numbers[node]}, zeroinitializer")
        return self.masks[node]

    def _operation(self, node: Expr) -> str:
        op, vector = node.op, self.vector
        if op == "const":
            return self._constant(node.value)
        if op in _ROWS:
            return self._emit(f"load {vector}, ptr {self._address(_ROWS[op], node.value or 0)}, align 8")
        if op == "select":
            return self._select(self._mask(node.args[0]), *map(self._number, node.args[1:]))
        if op in ("and", "or"):
            return self._emit(f"{op} {self.bits} {', '.join(map(self._mask, node.args))}")
        if op == "not":
            return self._emit(f"icmp eq {self.bits} {self._mask(node.args[0])}, zeroinitializer")
        args = [self._number(arg) for arg in node.args]
        if op in _ARITHMETIC:
            return self._emit(f"{_ARITHMETIC[op]}{self.flags} {vector} {', '.join(args)}")
        if op in _COMPARISONS:
            return self._emit(f"fcmp {_COMPARISONS[op]} {vector} {', '.join(args)}")
        if op in _INTRINSICS:
            typed = ", ".join(f"{vector} {arg}" for arg in args)
            return self._emit(f"call {vector} @llvm.{_INTRINSICS[op]}.v{self.width}f64({typed})")
        a, b = args  # min or max, which must not hide a NaN on either side
        first = self._emit(f"fcmp {'olt' if op == 'min' else 'ogt'} {vector} {a}, {b}")
        return self._select(self._emit(f"fcmp uno {vector} {a}, {a}"), a, self._select(first, a, b))
