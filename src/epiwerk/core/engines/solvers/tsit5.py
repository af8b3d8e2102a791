"""Tsit5: one step of the explicit Runge-Kutta pair of order 5(4) of Tsitouras (2011).

C, A and B are the Butcher tableau, E weighs the stages for the embedded error estimate, and P4 for the
theta^4 term of the dense output. The seventh stage is the next step's first (FSAL). Each stage is states x
lanes.

`try_step` is compiled by Numba for any model, and traced by `engines.fusing` into one kernel with a small
model's rates. Both must give the same bits, so a product enters a sum only by `multiply_add` or `dot`.
"""

from epiwerk.core.engines.solvers.block import Frame, Plan, relative_error, run_kernel
from epiwerk.core.engines.solvers.compiling import inlined
from epiwerk.core.engines.solvers.lanes import Lanes, Rows, dot, fill, multiply_add

# fmt: off
C2, C3, C4, C5 = 0.161, 0.327, 0.9, 0.9800255409045097
A3 = (-0.008480655492356989, 0.335480655492357)
A4 = (2.8971530571054935, -6.359448489975075, 4.3622954328695815)
A5 = (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525)
A6 = (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383)
B = (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081,
     2.324710524099774)
E = (-0.00178001105222577714, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629,
     0.5823571654525552, -0.45808210592918697, 1 / 66)
P4 = (-1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928,
      -34.87065786149661, 2.5)
# fmt: on


def rows_needed(states: int) -> int:
    return 4 * states


@inlined
def try_step(
    plan: Plan, frame: Frame, t: Lanes, h: Lanes, k1: Rows, trial: Rows, k7: Rows, work: Rows
) -> Lanes:
    """From `k1` at `t`, fill in `trial`, its slope `k7` and `frame.dense`. Gives the squared error norm."""
    n, y = len(plan.floors), frame.y
    # A large model runs as fast as its memory can be read, so rows are used again once they are free.
    k2, k3, k4, k5, k6, errors = work, work + n, work + 2 * n, work + 3 * n, k7, work
    for i in plan.driving:
        trial[i] = multiply_add(h, C2 * k1[i], y[i])
    run_kernel(plan.rates, frame, multiply_add(h, C2, t), trial, k2)
    for i in plan.driving:
        trial[i] = multiply_add(h, dot(A3, (k1[i], k2[i])), y[i])
    run_kernel(plan.rates, frame, multiply_add(h, C3, t), trial, k3)
    for i in plan.driving:
        trial[i] = multiply_add(h, dot(A4, (k1[i], k2[i], k3[i])), y[i])
    run_kernel(plan.rates, frame, multiply_add(h, C4, t), trial, k4)
    for i in plan.driving:
        trial[i] = multiply_add(h, dot(A5, (k1[i], k2[i], k3[i], k4[i])), y[i])
    run_kernel(plan.rates, frame, multiply_add(h, C5, t), trial, k5)
    for i in plan.driving:
        trial[i] = multiply_add(h, dot(A6, (k1[i], k2[i], k3[i], k4[i], k5[i])), y[i])
    run_kernel(plan.rates, frame, t + h, trial, k6)
    for i in plan.watched:
        frame.dense[4 * i + 3] = dot(P4, (k1[i], k2[i], k3[i], k4[i], k5[i], k6[i]))
    for i in plan.followed:
        slopes = k1[i], k2[i], k3[i], k4[i], k5[i], k6[i]
        trial[i], errors[i] = multiply_add(h, dot(B, slopes), y[i]), dot(E, slopes)
    run_kernel(plan.checked, frame, t + h, trial, k7)
    error = fill(0.0)
    for i in plan.followed:
        relative = relative_error(plan, i, y[i], trial[i], error_of(i, h, k7, work))
        error = multiply_add(relative, relative, error)
    for i in plan.watched:
        # The quartic with the step's values and slopes at both ends, and the interpolant's leading term.
        dense, rise = frame.dense + 4 * i, trial[i] - y[i]
        leading = multiply_add(P4[6], k7[i], dense[3])
        dense[0] = h * k1[i]
        dense[1] = multiply_add(h, multiply_add(-2.0, k1[i], leading - k7[i]), 3.0 * rise)
        dense[2] = multiply_add(h, multiply_add(-2.0, leading, k1[i] + k7[i]), -2.0 * rise)
        dense[3] = h * leading
    return error


@inlined
def error_of(i: int, h: Lanes, k7: Rows, work: Rows) -> Lanes:
    """The error of state `i` in the step just tried."""
    return h * multiply_add(E[6], k7[i], work[i])
