"""W1: an ensemble of SEIR years, beside heyoka, diffrax and SciPy at equal error.

83 million people, 100 infectious; latent 3 days, infectious 7; beta uniform in 0.2 to 0.6, and times 0.4
from day 60; daily I for 365 days. Each solver gets the loosest tolerance at which every checked run stays
within 1e-6 of its own peak. Compiling is not timed, and every solver is told where beta jumps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.integrate import odeint, solve_ivp

from benchmarks._peers import installed, print_ratios
from benchmarks._timing import best_seconds

POPULATION, INFECTIOUS, SIGMA, GAMMA = 83e6, 100.0, 1 / 3, 1 / 7
DAYS, CUT_DAY, CUT = 365, 60, 0.4
START = np.array([POPULATION - INFECTIOUS, 0.0, INFECTIOUS, 0.0])
BEFORE, AFTER = np.arange(CUT_DAY + 1.0), np.arange(CUT_DAY, DAYS + 1.0)

ALLOWED_ERROR = 1e-6
LADDER = [10 ** (-half / 2) for half in range(6, 27)]  # 1e-3 to 1e-13
CHECKED_RUNS = 256

Ensemble = Callable[[np.ndarray], np.ndarray]  # betas -> daily I, runs x (days + 1)


def seir(t, state, beta):
    s, e, i, _ = state
    infection = beta * s * i / POPULATION
    return -infection, infection - SIGMA * e, SIGMA * e - GAMMA * i, GAMMA * i


def one_by_one(solve, betas: np.ndarray) -> np.ndarray:
    """Daily I from `solve(state, days, beta)`, which returns days x states."""
    paths = np.empty((len(betas), DAYS + 1))
    for path, beta in zip(paths, betas, strict=True):
        before = solve(START, BEFORE, beta)
        path[:CUT_DAY] = before[:-1, 2]
        path[CUT_DAY:] = solve(before[-1], AFTER, CUT * beta)[:, 2]
    return paths


def reference(betas: np.ndarray) -> np.ndarray:
    def solve(state, days, beta):
        return solve_ivp(seir, days[[0, -1]], state, "DOP853", days, args=(beta,), rtol=1e-12, atol=1e-12).y.T

    return one_by_one(solve, betas)


def with_scipy(tolerance: float) -> Ensemble:
    def solve(state, days, beta):
        return odeint(seir, state, days, args=(beta,), rtol=tolerance, atol=tolerance, tfirst=True)

    return partial(one_by_one, solve)


def with_heyoka(tolerance: float, batch: int) -> Ensemble:
    import heyoka as hy

    # heyoka measures error against the largest state. With S and R as shares that is I or E, which
    # lets it meet the target at a far looser tolerance than with all four in people.
    s, e, i, r = hy.make_vars("s", "e", "i", "r")
    infection = hy.par[0] * s * i
    system = [
        (s, infection * (-1 / POPULATION)),
        (e, infection - SIGMA * e),
        (i, SIGMA * e - GAMMA * i),
        (r, GAMMA / POPULATION * i),
    ]
    start = np.tile((START / [POPULATION, 1, 1, POPULATION])[:, None], batch)
    before, after = (np.tile(days[:, None], batch) for days in (BEFORE, AFTER))
    solver = hy.taylor_adaptive_batch(system, start, tol=tolerance, fast_math=True)

    def ensemble(betas):
        paths = np.empty((len(betas), DAYS + 1))
        for first in range(0, len(betas), batch):
            runs = slice(first, first + batch)
            solver.set_time(0.0)
            solver.state[:] = start
            solver.pars[0] = betas[runs]
            paths[runs, : CUT_DAY + 1] = solver.propagate_grid(before)[-1][:, 2].T
            solver.pars[0] *= CUT
            paths[runs, CUT_DAY:] = solver.propagate_grid(after)[-1][:, 2].T
        return paths

    return ensemble


def with_diffrax(tolerance: float) -> Ensemble:
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def change(t, state, beta):
        return jnp.stack(seir(t, state, jnp.where(t < CUT_DAY, beta, CUT * beta)))

    def solve(beta):
        return diffrax.diffeqsolve(
            diffrax.ODETerm(change),
            diffrax.Tsit5(),
            t0=0.0,
            t1=float(DAYS),
            dt0=None,
            y0=jnp.asarray(START),
            args=beta,
            saveat=diffrax.SaveAt(ts=jnp.arange(DAYS + 1.0), fn=lambda t, state, _: state[2]),
            stepsize_controller=diffrax.PIDController(tolerance, tolerance, jump_ts=[float(CUT_DAY)]),
        ).ys

    solve_all = jax.jit(jax.vmap(solve))  # in blocks, which stay in the processor's cache
    return lambda betas: np.concatenate([solve_all(block) for block in betas.reshape(-1, CHECKED_RUNS)])


def with_epiwerk(tolerance: float, threads: int) -> Ensemble:
    import epiwerk

    scenario = epiwerk.Scenario(
        model="seir",
        days=DAYS,
        population=POPULATION,
        parameters={"sigma": SIGMA, "gamma": GAMMA},
        initial={"I": INFECTIOUS},
        measures=[{"parameter": "beta", "from": CUT_DAY, "multiply": CUT}],
    )
    options = {"outputs": ["I"], "threads": threads, "tolerance": tolerance}
    return lambda betas: scenario.ensemble({"beta": betas}, **options)["I"]


@dataclass(frozen=True)
class Entrant:
    package: str
    setting: str
    build: Callable[[float], Ensemble]
    runs: int  # a multiple of CHECKED_RUNS


ENTRANTS = [
    Entrant("epiwerk", "1 thread", partial(with_epiwerk, threads=1), 65_536),
    Entrant("epiwerk", "2 threads", partial(with_epiwerk, threads=2), 65_536),
    *(Entrant("heyoka", f"batch {n}", partial(with_heyoka, batch=n), 8_192) for n in (4, 8, 16, 32, 64)),
    Entrant("diffrax", "Tsit5, vmap", with_diffrax, 2_048),
    Entrant("scipy", "odeint", with_scipy, 256),
]


def measure(entrant: Entrant, betas: np.ndarray, truth: np.ndarray) -> tuple[float, float, float]:
    """The tolerance taken, the error at it, and runs a second. The error is that of the timed call."""
    for tolerance in LADDER:
        work = partial(entrant.build(tolerance), betas[: entrant.runs])
        error = (np.abs(work()[: len(truth)] - truth).max(axis=1) / truth.max(axis=1)).max()
        if error <= ALLOWED_ERROR:
            return tolerance, error, entrant.runs / best_seconds(work)
    raise SystemExit(f"{entrant.package} ({entrant.setting}) misses the allowed error at every tolerance")


def main() -> None:
    betas = np.random.default_rng(1).uniform(0.2, 0.6, max(entrant.runs for entrant in ENTRANTS))
    truth = reference(betas[:CHECKED_RUNS])
    speeds: dict[str, list[float]] = {}
    print(f"{'solver':<22}{'tolerance':>10}{'error':>10}{'runs/s':>12}")
    for entrant in ENTRANTS:
        name = f"{entrant.package}, {entrant.setting}"
        if not installed(entrant.package):
            continue
        tolerance, error, speed = measure(entrant, betas, truth)
        speeds.setdefault(entrant.package, []).append(speed)
        print(f"{name:<22}{tolerance:>10.1e}{error:>10.1e}{speed:>12,.0f}", flush=True)

    one_thread, two_threads = speeds.pop("epiwerk")
    print_ratios(
        {"epiwerk": one_thread} | {f"{peer} at its best": max(each) for peer, each in speeds.items()}
    )
    print(f"epiwerk on two threads: {two_threads / one_thread:.2f} times one thread")


if __name__ == "__main__":
    main()
