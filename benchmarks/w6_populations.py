"""W6: a year of SEIR agents with gamma stays, in one place and in 400, beside LASER.

Stays of 3 and 7 days with a shape of 4, R0 = 2.5, and one in 10,000 infectious at the start. The 400 places
are equal squares of a grid, whose people spend a tenth of their time in the neighbouring ones. Each tool runs
in a fresh process on one thread, once on few people to load its code and then timed, with its set-up. Memory
is the peak of that whole process. LASER moves in steps of a day, and epiwerk in exact time.

Last comes epiwerk alone for Germany's size: 83 million people in 400 districts.
"""

import os
from collections.abc import Callable
from functools import cache

import numpy as np

from benchmarks._memory import in_fresh_process
from benchmarks._peers import installed, print_ratios
from benchmarks._timing import seconds

DAYS, LATENT, INFECTIOUS, SHAPE, R0, FIRST_SHARE, AWAY = 365, 3, 7, 4, 2.5, 1e-4, 0.1
SIDES = (1, 20)  # of the grid


def neighbours(side: int) -> list[tuple[int, int]]:
    places = range(side * side)
    return [(p, p + 1) for p in places if (p + 1) % side] + [(p, p + side) for p in places[:-side]]


def first_cases(people: int, side: int) -> np.ndarray:
    """By place, as evenly as whole people allow."""
    return np.diff(np.linspace(0, FIRST_SHARE * people, side * side + 1).round()).astype(int)


def with_epiwerk(people: int, side: int) -> float:
    """The share of people who were ever infected."""
    import epiwerk

    def stay(mean: float) -> dict:
        return {"distribution": "gamma", "mean": mean, "sd": mean / SHAPE**0.5}

    flows = {
        "infection": {"from": "S", "to": "E", "rate": f"{R0 / INFECTIOUS} * S * I / N"},
        "onset": {"from": "E", "to": "I", "stay": stay(LATENT)},
        "recovery": {"from": "I", "to": "R", "stay": stay(INFECTIOUS)},
    }
    keys: dict = {"population": people, "initial": {"I": FIRST_SHARE * people}}
    if side > 1:
        names = [f"place {number}" for number in range(side * side)]
        pairs = [[names[a], names[b]] for a, b in neighbours(side)]
        keys["regions"] = {
            "population": dict.fromkeys(names, people // len(names)),
            "mobility": {"pairs": pairs, "share": AWAY},
        }
        keys["initial"] = {"I": {"by_region": first_cases(people, side).tolist()}}
    model = {"compartments": ["S", "E", "I", "R"], "infected": ["E", "I"], "flows": flows}
    scenario = epiwerk.Scenario(model=model, days=DAYS, solver={"method": "agents"}, **keys)
    return 1 - scenario.ensemble(runs=1, threads=1)["S"][0, -1] / people


def with_laser(people: int, side: int) -> float:
    from laser.core import PropertySet
    from laser.core.utils import grid
    from laser.generic import SEIR, Model

    places = grid(M=side, N=side, population_fn=lambda *_: people // side**2)
    places["I"] = first_cases(people, side)
    places["S"] = places["population"] - places["I"]
    model = Model(places, PropertySet({"nticks": DAYS, "beta": R0 / INFECTIOUS}))
    links = np.zeros((side * side, side * side))
    for a, b in neighbours(side):
        links[a, b] = links[b, a] = 1
    model.network = (AWAY * links / np.maximum(links.sum(axis=1, keepdims=True), 1)).astype(np.float32)
    latent, infectious = laser_stays()
    model.components = [
        SEIR.Susceptible(model),
        SEIR.Recovered(model),
        SEIR.Infectious(model, infectious),
        SEIR.Exposed(model, latent, infectious),
        SEIR.Transmission(model, latent),
    ]
    model.run()
    return 1 - model.nodes.S[-1].sum() / people


@cache
def laser_stays() -> tuple:
    """Made once, since LASER compiles its steps anew for each."""
    from laser.core.distributions import gamma

    return gamma(SHAPE, LATENT / SHAPE), gamma(SHAPE, INFECTIOUS / SHAPE)


def measure(simulate: Callable[[int, int], float], people: int, side: int) -> tuple[float, float]:
    """Seconds, and the share infected."""
    simulate(40_000, side)
    shares = []
    taken = seconds(lambda: shares.append(simulate(people, side)))
    return taken, shares[0]


def report(name: str, simulate: Callable[[int, int], float], people: int, side: int) -> float:
    (taken, share), peak = in_fresh_process(measure, simulate, people, side)
    print(f"{name:<10}{people:>12,}{side * side:>8}{taken:>9.2f}{peak:>9,.0f}{share:>10.1%}", flush=True)
    return taken


def main() -> None:
    os.environ |= {"NUMBA_NUM_THREADS": "1", "TQDM_DISABLE": "1"}
    in_fresh_process(with_epiwerk, 40_000, SIDES[-1])  # compiles the solver, if that is still to do
    print(f"{'tool':<10}{'people':>12}{'places':>8}{'seconds':>9}{'peak MB':>9}{'infected':>10}")
    for side in SIDES:
        small, large = (report("epiwerk", with_epiwerk, people, side) for people in (1_000_000, 10_000_000))
        print(f"ten times the people take {large / small:.1f} times as long")
        if installed("laser"):
            print_ratios({"epiwerk": 1 / large, "LASER": 1 / report("LASER", with_laser, 10_000_000, side)})
    report("epiwerk", with_epiwerk, 83_000_000, SIDES[-1])


if __name__ == "__main__":
    main()
