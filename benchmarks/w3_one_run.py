"""W3, further: one large exact run beside rebop, and exact runs in many regions, on one thread.

SIR with R0 2.5, infectious for 10 days; daily S, I and R for 200 days. A million people with 100 infectious,
in one run and in 32. Then 200,000 people with 200 infectious, in regions that spend a tenth of their time
with two neighbours on a ring, or with the ten nearest on a map. Events are counted from the final states.
Compiling is not timed.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import epiwerk
from benchmarks._peers import installed
from benchmarks._timing import best_seconds

POPULATION, INFECTIOUS, BETA, GAMMA, DAYS = 1_000_000, 100, 0.25, 0.1, 200
IN_REGIONS = 200_000

Events = Callable[[], float]  # simulates, and counts the events


def with_epiwerk(runs: int, infectious: int = INFECTIOUS, **keys) -> Events:
    scenario = epiwerk.Scenario(
        model="sir",
        days=DAYS,
        parameters={"beta": BETA, "gamma": GAMMA},
        initial={"I": infectious},
        solver={"method": "gillespie"},
        **keys,
    )

    def events():
        paths = scenario.ensemble(runs=runs, threads=1)
        return (paths["S"][:, 0] - paths["S"][:, -1] + paths["R"][:, -1]).sum()

    return events


def with_rebop() -> Events:
    import rebop

    model = rebop.Gillespie()
    model.add_reaction(BETA / POPULATION, ["S", "I"], ["I", "I"])
    model.add_reaction(GAMMA, ["I"], ["R"])

    def events():
        path = model.run({"S": POPULATION - INFECTIOUS, "I": INFECTIOUS}, tmax=DAYS, nb_steps=DAYS, rng=1)
        return float(path["S"][0] - path["S"][-1] + path["R"][-1])

    return events


def in_regions(count: int, mobility: str) -> Events:
    names = [f"r{number}" for number in range(count)]
    places = np.random.default_rng(1).uniform([6, 47], [15, 55], (count, 2))
    links = {
        "ring": {"pairs": [[name, names[number - 1]] for number, name in enumerate(names)]},
        "map": {"positions": dict(zip(names, places.tolist(), strict=True))},
    }
    regions = {"population": dict.fromkeys(names, IN_REGIONS // count), "mobility": links[mobility]}
    return with_epiwerk(1, 200, regions=regions)


def measure(name: str, build: Callable[[], Events]) -> float:
    work = build()
    speed = work() / best_seconds(work)
    print(f"{name:<30}{speed:>14,.0f} events/s", flush=True)
    return speed


def main() -> None:
    ours = {
        n: measure(f"epiwerk, {n} at once", partial(with_epiwerk, n, population=POPULATION)) for n in (1, 32)
    }
    if installed("rebop"):
        theirs = measure("rebop", with_rebop)
        print(f"one run: {ours[1] / theirs:.1f} times rebop; 32 runs: {ours[32] / theirs:.1f} times")
    for mobility in ("ring", "map"):
        for count in (4, 40, 400, 4000):
            measure(f"{count} regions on a {mobility}", partial(in_regions, count, mobility))


if __name__ == "__main__":
    main()
