"""RODAS: one step of Hairer and Wanner's Rosenbrock method of order 4(3), for stiff models.

With the exact Jacobian J, each of six stages solves the linear system (I / (GAMMA h) - J) k_s = f(t + NODES_s
h, y + sum A_sj k_j) + sum C_sj k_j / h + TIME_WEIGHTS_s h df/dt, all with one LU factorisation. The last
stage is the error estimate, and DENSE gives a cubic dense output. `work` holds the stages (6 x n rows), J (n
x n) and df/dt (n), for n states.
"""

import numpy as np

from epiwerk.core.engines.solvers.block import Frame, Plan, relative_error, run_kernel
from epiwerk.core.engines.solvers.compiling import inlined
from epiwerk.core.engines.solvers.lanes import Lanes, Rows, absolute, any_lane, fill, where

# fmt: off
GAMMA = 0.25
NODES = np.array([0.0, 0.386, 0.21, 0.63, 1.0, 1.0])
TIME_WEIGHTS = np.array([0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0])
A = np.array([
    [0.0, 0.0, 0.0, 0.0, 0.0],
    [1.544, 0.0, 0.0, 0.0, 0.0],
    [0.9466785280815826, 0.2557011698983284, 0.0, 0.0, 0.0],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0.0, 0.0],
    [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 0.0],
    [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1.0],
])
C = np.array([
    [0.0, 0.0, 0.0, 0.0, 0.0],
    [-5.6688, 0.0, 0.0, 0.0, 0.0],
    [-2.430093356833875, -0.2063599157091915, 0.0, 0.0, 0.0],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0.0, 0.0],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0.0],
    [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
])
DENSE = np.array([
    [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662],
    [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872],
])
# fmt: on


def rows_needed(states: int) -> int:
    return (7 + states) * states


@inlined
def try_step(plan: Plan, frame: Frame, t: Lanes, h: Lanes, trial: Rows, slope: Rows, work: Rows) -> Lanes:
    """Fill in `trial` and `slope` at `t + h`, and `frame.dense`. Gives the squared error norm."""
    n, y = len(plan.floors), frame.y
    stages, matrix = work, work + 6 * n
    df_dt = matrix + n * n  # the Jacobian kernel gives d rates / d states, then d rates / d time
    for i in range(n * n + n):
        matrix[i] = 0.0
    run_kernel(plan.jacobian, frame, t, y, matrix)
    inverse_h = 1.0 / where(h > 0.0, h, 1.0)
    _lu_factor(matrix, n, inverse_h / GAMMA)
    for s in range(6):
        k = stages + s * n
        for i in range(n):
            trial[i] = y[i] + _combined(A, s, s, stages + i, n)
            k[i] = 0.0  # the kernel skips the states that are not followed
        run_kernel(plan.rates, frame, t + NODES[s] * h, trial, k)
        for i in range(n):
            k[i] = k[i] + inverse_h * _combined(C, s, s, stages + i, n) + TIME_WEIGHTS[s] * h * df_dt[i]
        _lu_solve(matrix, n, k)
    error = fill(0.0)
    for i in range(n):
        trial[i] = trial[i] + stages[5 * n + i]
        relative = relative_error(plan, i, y[i], trial[i], stages[5 * n + i])
        error += relative * relative
        second, third = _combined(DENSE, 0, 5, stages + i, n), _combined(DENSE, 1, 5, stages + i, n)
        dense = frame.dense + 4 * i
        dense[0] = trial[i] - y[i] + second
        dense[1] = third - second
        dense[2] = 0.0 - third
        dense[3] = 0.0
    run_kernel(plan.checked, frame, t + h, trial, slope)
    return error


@inlined
def error_of(i: int, states: int, work: Rows) -> Lanes:
    """The error of state `i` in the step just tried."""
    return work[5 * states + i]


@inlined
def _combined(weights: np.ndarray, row: int, count: int, stages: Rows, n: int) -> Lanes:
    result = fill(0.0)
    for s in range(count):
        result += weights[row, s] * stages[s * n]
    return result


@inlined
def _lu_factor(matrix: Rows, n: int, shift: Lanes) -> None:
    """Replace J by the LU factors of shift I - J, without pivoting. The diagonal holds reciprocals.

    A compartment's outflows outweigh what they bring to others, so the diagonal makes good pivots. Where it
    does not, the step's error is large, and the shorter step that follows raises the diagonal.
    """
    for i in range(n * n):
        matrix[i] = 0.0 - matrix[i]
    for i in range(n):
        matrix[i * n + i] = matrix[i * n + i] + shift
    for p in range(n):
        matrix[p * n + p] = 1.0 / matrix[p * n + p]
        for i in range(p + 1, n):
            factor = matrix[i * n + p] * matrix[p * n + p]
            matrix[i * n + p] = factor
            if any_lane(absolute(factor) > 0.0):
                for j in range(p + 1, n):
                    matrix[i * n + j] = matrix[i * n + j] - factor * matrix[p * n + j]


@inlined
def _lu_solve(matrix: Rows, n: int, x: Rows) -> None:
    for i in range(n):
        rest = x[i]
        for j in range(i):
            rest -= matrix[i * n + j] * x[j]
        x[i] = rest
    for i in range(n - 1, -1, -1):
        rest = x[i]
        for j in range(i + 1, n):
            rest -= matrix[i * n + j] * x[j]
        x[i] = rest * matrix[i * n + i]
