"""W3: exact simulation of SIR outbreaks, beside GillesPy2's C++ solver, on one thread.

10,000 people, 10 infectious; R0 2.5, infectious for 10 days; daily S, I and R for 200 days. Events are
counted from the final states. Compiling is not timed. GillesPy2 needs a C++ compiler.
"""

import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks._peers import installed, print_ratios
from benchmarks._timing import best_seconds

POPULATION, INFECTIOUS, BETA, GAMMA, DAYS = 10_000, 10, 0.25, 0.1, 200
RUNS = 200

Ensemble = Callable[[int], tuple[np.ndarray, np.ndarray]]  # runs -> S and R on the last day of each


def with_epiwerk() -> Ensemble:
    import epiwerk

    scenario = epiwerk.Scenario(
        model="sir",
        days=DAYS,
        population=POPULATION,
        parameters={"beta": BETA, "gamma": GAMMA},
        initial={"I": INFECTIOUS},
        solver={"method": "gillespie"},
    )

    def ensemble(runs):
        paths = scenario.ensemble(runs=runs, threads=1)
        return paths["S"][:, -1], paths["R"][:, -1]

    return ensemble


def with_gillespy2() -> Ensemble:
    import gillespy2

    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"  # for scons
    model = gillespy2.Model("sir")
    start = {"S": POPULATION - INFECTIOUS, "I": INFECTIOUS, "R": 0}
    model.add_species([gillespy2.Species(name, people, mode="discrete") for name, people in start.items()])
    model.add_parameter([gillespy2.Parameter("b", BETA / POPULATION), gillespy2.Parameter("g", GAMMA)])
    model.add_reaction(gillespy2.Reaction("infection", {"S": 1, "I": 1}, {"I": 2}, rate="b"))
    model.add_reaction(gillespy2.Reaction("recovery", {"I": 1}, {"R": 1}, rate="g"))
    model.timespan(np.arange(DAYS + 1.0))
    solver = gillespy2.SSACSolver(model)

    def ensemble(runs):
        paths = solver.run(number_of_trajectories=runs, seed=1)
        return np.array([path["S"][-1] for path in paths]), np.array([path["R"][-1] for path in paths])

    return ensemble


def main() -> None:
    speeds = {}
    print(f"{'solver':<12}{'events a run':>14}{'events/s':>14}")
    for package, build in {"epiwerk": with_epiwerk, "gillespy2": with_gillespy2}.items():
        if not installed(package):
            continue
        work = partial(build(), RUNS)
        susceptible, recovered = work()
        events = (POPULATION - INFECTIOUS - susceptible + recovered).sum()
        speeds[package] = events / best_seconds(work)
        print(f"{package:<12}{events / RUNS:>14,.0f}{speeds[package]:>14,.0f}", flush=True)
    print_ratios(speeds)


if __name__ == "__main__":
    main()
