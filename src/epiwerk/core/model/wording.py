"""Expression trees as the text of a scenario file, for formulas that no file spells out."""

import math

from epiwerk.core.model.description import Formula
from epiwerk.core.model.document import Key
from epiwerk.core.model.expression import ZERO, Expr, walk

_CHOICE, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(10)
# The sign, its precedence, and what its left and right operands need to stand without brackets.
_SIGNS = {
    "or": ("or", _OR, _OR, _AND),
    "and": ("and", _AND, _AND, _NOT),
    "lt": ("<", _COMPARISON, _SUM, _SUM),
    "le": ("<=", _COMPARISON, _SUM, _SUM),
    "eq": ("==", _COMPARISON, _SUM, _SUM),
    "add": ("+", _SUM, _SUM, _PRODUCT),
    "sub": ("-", _SUM, _SUM, _PRODUCT),
    "mul": ("*", _PRODUCT, _PRODUCT, _POWER),
    "div": ("/", _PRODUCT, _PRODUCT, _POWER),
    "pow": ("^", _POWER, _ATOM, _ATOM),
}


def formula_of(tree: Expr, key: Key) -> Formula:
    return Formula(tree, as_text(tree), key)


def as_text(tree: Expr, *, exact: bool = False, longest: float = math.inf) -> str:
    """Numbers have 15 digits, which hides the rounding in 1 - 0.7, unless they must be read back `exact`.

    Shared subtrees can make the text grow exponentially, so an OverflowError ends it beyond `longest`.
    """
    done: dict[Expr, tuple[str, int]] = {}

    def inner(node: Expr, least: int) -> str:
        text, precedence = done[node]
        return text if precedence >= least else f"({text})"

    for node in walk(tree):
        args = node.args
        if not args:
            done[node] = _number(node.value, exact) if node.op == "const" else (node.value or node.op, _ATOM)
        elif node.op == "sub" and args[0] is ZERO:
            done[node] = f"-{inner(args[1], _POWER)}", _SIGN
        elif node.op in _SIGNS:
            sign, precedence, left, right = _SIGNS[node.op]
            done[node] = f"{inner(args[0], left)} {sign} {inner(args[1], right)}", precedence
        elif node.op == "not":
            done[node] = f"not {inner(args[0], _NOT)}", _NOT
        elif node.op == "select":
            done[node] = f"{inner(args[1], _OR)} if {inner(args[0], _OR)} else {done[args[2]][0]}", _CHOICE
        else:
            done[node] = f"{node.op}({', '.join(done[arg][0] for arg in args)})", _ATOM
        if len(done[node][0]) > longest:
            raise OverflowError
    return done[tree][0]


def _number(value: float, exact: bool) -> tuple[str, int]:
    if not math.isfinite(value):
        return f"{0 if math.isnan(value) else int(math.copysign(1, value))} / 0", _PRODUCT
    digits = repr(value).removesuffix(".0") if exact else f"{value:.15g}"
    return "pi" if value == math.pi else digits, _SIGN if value < 0 else _ATOM
