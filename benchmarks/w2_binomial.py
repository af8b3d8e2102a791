"""W2: an ensemble of chain-binomial SIR years, beside NumPy and epydemix, on one thread.

A million people, 100 infectious; R0 2.5, infectious for 10 days; 365 steps of a day; daily I for each run.
Compiling is not timed. The mean peak is printed to show that all solve the same problem.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks._peers import installed, print_ratios
from benchmarks._timing import best_seconds

POPULATION, INFECTIOUS, BETA, GAMMA, DAYS = 1_000_000, 100, 0.25, 0.1, 365

Ensemble = Callable[[int], np.ndarray]  # runs -> daily I, runs x days


def with_epiwerk() -> Ensemble:
    import epiwerk

    scenario = epiwerk.Scenario(
        model="sir",
        days=DAYS,
        population=POPULATION,
        parameters={"beta": BETA, "gamma": GAMMA},
        initial={"I": INFECTIOUS},
        solver={"method": "binomial", "step": 1},
    )
    return lambda runs: scenario.ensemble(outputs=["I"], runs=runs, threads=1)["I"]


def with_numpy() -> Ensemble:
    def ensemble(runs):
        random = np.random.Generator(np.random.SFC64(1))  # the fastest of NumPy's generators
        paths = np.empty((DAYS + 1, runs), dtype=np.int64)
        paths[0], susceptible = INFECTIOUS, np.full(runs, POPULATION - INFECTIOUS)
        for day in range(DAYS):
            infections = random.binomial(susceptible, -np.expm1(-BETA / POPULATION * paths[day]))
            susceptible -= infections
            paths[day + 1] = paths[day] + infections - random.binomial(paths[day], -np.expm1(-GAMMA))
        return paths.T

    return ensemble


def with_epydemix() -> Ensemble:
    from epydemix import EpiModel

    model = EpiModel(compartments=["S", "I", "R"], default_population_size=POPULATION)
    model.add_transition("S", "I", kind="mediated", params=(BETA, "I"))
    model.add_transition("I", "R", kind="spontaneous", params=GAMMA)
    start = {"S": np.array([POPULATION - INFECTIOUS]), "I": np.array([INFECTIOUS]), "R": np.array([0])}

    def ensemble(runs):
        results = model.run_simulations("2021-01-01", "2021-12-31", start, Nsim=runs, dt=1.0)
        return np.array([path.compartments["I_total"] for path in results.trajectories])

    return ensemble


ENTRANTS = {
    "epiwerk": (with_epiwerk, 16_384),
    "numpy": (with_numpy, 8_192),
    "epydemix": (with_epydemix, 10),
}


def main() -> None:
    speeds = {}
    print(f"{'solver':<12}{'mean peak':>12}{'runs/s':>12}")
    for package, (build, runs) in ENTRANTS.items():
        if not installed(package):
            continue
        work = partial(build(), runs)
        speeds[package] = runs / best_seconds(work)
        print(f"{package:<12}{work().max(axis=1).mean():>12,.0f}{speeds[package]:>12,.0f}", flush=True)
    print_ratios(speeds)


if __name__ == "__main__":
    main()
