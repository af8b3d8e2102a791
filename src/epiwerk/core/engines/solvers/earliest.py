"""The earliest of many times that keep changing, from a tree with a row of `LANES` children at each node.

A node holds a lower bound of the times below it. A time that is put off then costs nothing until its node
comes to the top, and one that is brought forward seldom passes its own node. The leaves are `rows` rows of
times. The levels of `nodes` follow each other, from that above the leaves to the single row of the top.
"""

import math
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from epiwerk.core.arrays import Integers
from epiwerk.core.engines.solvers.compiling import inlined
from epiwerk.core.engines.solvers.lanes import LANES, Rows

MOST_LEVELS = 8
_BITS = LANES.bit_length() - 1


class Tree(NamedTuple):
    leaves: Rows
    nodes: Rows
    levels: Integers  # the first row of each in `nodes`
    top: int  # the last level


def rows_needed(rows: int) -> int:
    return rows // (LANES - 1) + MOST_LEVELS


def _least_lane(_: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        # Times that are not negative are ordered like their bits, and integers compare faster.
        whole, mask = ir.IntType(64), ir.IntType(LANES)
        bits = builder.bitcast(args[0], ir.VectorType(whole, LANES))
        signature, name = ir.FunctionType(whole, [bits.type]), f"llvm.vector.reduce.smin.v{LANES}i64"
        least = builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [bits])
        first = builder.insert_element(ir.Constant(bits.type, None), least, whole(0))
        repeated = builder.shuffle_vector(
            first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        )
        found = builder.bitcast(builder.icmp_signed("==", bits, repeated), mask)
        return builder.zext(builder.cttz(found, cgutils.true_bit), whole)

    return types.int64(values), generate


least_lane = intrinsic(_least_lane)


@inlined
def empty(leaves: Rows, rows: int, nodes: Rows, levels: Integers) -> Tree:
    """A tree over leaves that are all infinite."""
    top, first = -1, 0
    while top < 0 or rows > 1:
        top, rows = top + 1, -(-rows // LANES)
        levels[top] = first
        first += rows
    for row in range(first):
        nodes[row] = math.inf
    return Tree(leaves, nodes, levels, top)


@inlined
def changed(tree: Tree, place: int) -> None:
    time = tree.leaves[0, place]
    if time < tree.nodes[0, place >> _BITS]:
        for level in range(tree.top + 1):
            place >>= _BITS
            if time < tree.nodes[tree.levels[level], place]:
                tree.nodes[tree.levels[level], place] = time


@inlined
def tighten(tree: Tree, place: int) -> None:
    """Raise the nodes above a leaf to the least of their children."""
    below = tree.leaves
    for level in range(tree.top + 1):
        place >>= _BITS
        above = tree.nodes + tree.levels[level]
        above[0, place] = below[place, least_lane(below[place])]
        below = above


@inlined
def first(tree: Tree) -> int:
    """The place of the earliest leaf."""
    while True:
        place: int = least_lane(tree.nodes[tree.levels[tree.top]])
        bound = tree.nodes[tree.levels[tree.top], place]
        for level in range(tree.top - 1, -1, -1):
            place = place * LANES + least_lane(tree.nodes[tree.levels[level] + place])
        place = place * LANES + least_lane(tree.leaves[place])
        if tree.leaves[0, place] <= bound:
            return place
        tighten(tree, place)
