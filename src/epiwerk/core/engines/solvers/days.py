"""Recording series that are plain states, several days of a run at once.

A step of the adaptive solver spans several days, and the days of a run lie side by side in its series. So the
dense output is evaluated here with days in the lanes of a vector, which is then stored whole.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from epiwerk.core.engines.solvers import lanes
from epiwerk.core.engines.solvers.block import Batch, Frame, Plan
from epiwerk.core.engines.solvers.compiling import inlined
from epiwerk.core.engines.solvers.lanes import LANES, Lanes, Rows, any_lane, maximum, minimum

DAYS = 8
_DOUBLE, _INT32 = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, DAYS)


def _put_quartic(_: Any, series: Any, start: Any, count: Any, line: Any, terms: Any, floor: Any) -> Any:
    """series[start + k] = max(polynomial at line[0] + k line[1], floor) for k < count. Highest term first."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        def repeated(number: Any) -> Any:
            first = builder.insert_element(ir.Constant(_VECTOR, None), number, _INT32(0))
            return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, DAYS), None))

        def call(name: str, result: Any, *operands: Any) -> Any:
            signature = ir.FunctionType(result, [operand.type for operand in operands])
            return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), operands)

        k, multiply_add = ir.Constant(_VECTOR, [float(k) for k in range(DAYS)]), f"llvm.fmuladd.v{DAYS}f64"
        first, spacing = map(repeated, cgutils.unpack_tuple(builder, args[3]))
        value, *lower = map(repeated, cgutils.unpack_tuple(builder, args[4]))
        theta, least = call(multiply_add, _VECTOR, k, spacing, first), repeated(args[5])
        for term in lower:
            value = call(multiply_add, _VECTOR, value, theta, term)
        value = builder.select(builder.fcmp_ordered(">", value, least), value, least)
        place = builder.gep(context.make_array(series)(context, builder, args[0]).data, [args[1]])
        # The processor does not foresee so many rows. A prefetch is harmless past the end.
        ahead = builder.bitcast(builder.gep(place, [_INT32(3 * DAYS)]), cgutils.voidptr_t)
        call("llvm.prefetch.p0", ir.VoidType(), ahead, _INT32(1), _INT32(3), _INT32(1))  # to write data
        due = builder.fcmp_ordered("<", k, repeated(args[2]))
        place = builder.bitcast(place, _VECTOR.as_pointer())
        call(f"llvm.masked.store.v{DAYS}f64.p0", ir.VoidType(), value, place, _INT32(8), due)
        return context.get_dummy_value()

    return types.none(series, start, count, line, terms, floor), generate


put_quartic = intrinsic(_put_quartic)


@inlined
def record(
    plan: Plan, batch: Batch, frame: Frame, day: Lanes, t: Lanes, end: Lanes, size: Lanes, scratch: Rows
) -> Lanes:
    """As `block.record`, for a plan without a daily kernel. It needs three rows of scratch."""
    counts, firsts, spacings = scratch, scratch + 1, scratch + 2
    while any_lane(day < end):
        spacings[0] = 1.0 / size
        counts[0] = minimum(maximum(0.0 - lanes.floor(day - end), 0.0), DAYS)
        firsts[0], frame.cursors[1] = (day - t) * spacings[0], frame.cursors[0] + day
        for row in range(len(batch.series)):
            i, series = plan.copied[row], batch.series[row]
            c, y, floor = frame.dense + 4 * i, frame.y + i, plan.floors[i]
            for lane in range(LANES):
                start, line = lanes.as_index(frame.cursors, 1, lane), (firsts[0, lane], spacings[0, lane])
                terms = c[3, lane], c[2, lane], c[1, lane], c[0, lane], y[0, lane]
                put_quartic(series, start, counts[0, lane], line, terms, floor)
        day += counts[0]
    return day
