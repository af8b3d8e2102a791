"""The best policy and the front of the example best-shutdown, beside SciPy's search over a NumPy model.

epiwerk's time is that of a whole `optimize`, with the front, the file and its run. SciPy's differential
evolution is given the same model, vectorised over its population, and finds only the one policy.
"""

import numpy as np
from scipy.optimize import differential_evolution

import epiwerk
from benchmarks._timing import seconds

MOST_SECONDS = 30


def penalised_loss(policies, budget):
    start, length, factor = policies
    s, i, dead, staff = (np.full_like(start, value) for value in (997, 3, 0, 50))
    lost = overload = 0
    for day in range(200):
        beta = 100 / 365 * np.where((start <= day) & (day < start + length), factor, 1)
        infections = beta * s * i / 1000
        deaths = 0.005 * i + 0.025 * np.maximum(i - 10 * np.minimum(40, staff), 0)
        staff = staff + 10 / 365 * (50 - staff) - 0.06 * staff * i / 1000
        s, i, dead = s - infections, i + infections - deaths - 10 / 365 * i, dead + deaths
        lost, overload = lost + i + dead, np.maximum(overload, i / (10 * np.minimum(40, staff)) - 1)
    cost = 1e5 * (1 - factor) ** 2 * np.minimum(length, 200 - start)
    return lost / 200_000 + 10 * (overload + np.maximum(cost / budget - 1, 0))


def main() -> None:
    results = []
    own = seconds(lambda: results.append(epiwerk.optimize("best-shutdown")))
    _, _, relax, best = results[0].tables["summary"].rows(named=True)
    points = results[0].tables["front"].height
    print(
        f"epiwerk: {own:.1f} s for a loss index of {best['loss_index']:.5f} and a front of {points} policies"
    )
    options = {
        "integrality": [True, True, False],
        "vectorized": True,
        "updating": "deferred",
        "polish": False,
    }
    ranges, budget = [(0, 60), (0, 200), (0.1, 1)], (relax["measure_cost"],)
    peer = seconds(
        lambda: results.append(
            differential_evolution(penalised_loss, ranges, budget, popsize=50, tol=1e-5, seed=1, **options)
        )
    )
    print(f"SciPy: {peer:.1f} s for a loss index of {results[1].fun:.5f} and no front")
    if own > MOST_SECONDS or best["loss_index"] > results[1].fun + 1e-4:
        raise SystemExit(f"epiwerk takes over {MOST_SECONDS} s or misses SciPy's optimum")


if __name__ == "__main__":
    main()
