"""Expressions as the values of a scenario file, to the last digit and within its limit of length."""

import math

from epiwerk.core.errors import InputError
from epiwerk.core.model.expression import Expr
from epiwerk.core.model.syntax import MOST_CHARACTERS
from epiwerk.core.model.wording import as_text
from epiwerk.core.sbml.mathml import SPLIT, TOO_LONG


def as_value(tree: Expr) -> float | str:
    """A number as itself, and all else as text."""
    return float(tree.value) if tree.op == "const" and math.isfinite(tree.value) else spelt_out(tree)


def spelt_out(tree: Expr) -> str:
    try:
        return as_text(tree, exact=True, longest=MOST_CHARACTERS)
    except OverflowError:
        raise InputError(TOO_LONG, SPLIT) from None
