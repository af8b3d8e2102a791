"""How often the default 95% intervals hold the truth, over 200 simulated data sets for each of three fits.

The truth is the fit to one seeded data set, and each refit searches the whole priors anew.
"""

import numpy as np

import epiwerk

DATA_SETS, ALLOWED = 200, (0.90, 0.99)
PRIORS = {
    "beta": {"distribution": "uniform", "low": 0, "high": 5},
    "gamma": {"distribution": "uniform", "low": 0.01, "high": 2},
}
CASES = {  # the scenario, what is observed, and the noise
    "SIR, 60 days of cases, negative binomial": (
        {"model": "sir", "days": 60, "population": 1e5, "parameters": {"beta": 0.5, "gamma": 0.2}},
        "infection",
        "negative-binomial",
    ),
    "SIR, 14 days of the sick, least squares": (
        {"model": "sir", "days": 14, "population": 763, "parameters": {"beta": 1.5, "gamma": 0.45}},
        "I",
        "normal",
    ),
    "SEIR, 80 days of few onsets, Poisson": (
        {
            "model": "seir",
            "days": 80,
            "population": 500,
            "parameters": {"beta": 0.5, "gamma": 0.2, "sigma": 0.3},
        },
        "onset",
        "poisson",
    ),
}


def scenario(keys, of, noise):
    keys, random = {**keys, "initial": {"I": 3}}, np.random.default_rng(1)
    mean = epiwerk.Scenario(**keys).ensemble(outputs=[of])[of][0, 1:]
    observed = {
        "negative-binomial": random.negative_binomial(10, 10 / (10 + mean)),
        "normal": np.abs(random.normal(mean, 15)),
        "poisson": random.poisson(mean),
    }[noise]
    points = [[day, float(value)] for day, value in enumerate(observed, 1)]
    keys["parameters"] = keys["parameters"] | PRIORS
    return epiwerk.Scenario(**keys, observations=[{"of": of, "noise": noise, "points": points}])


def main() -> None:
    print(f"{'fit':<44}{'parameter':<10}{'bias':>8}{'coverage':>10}")
    missed = False
    for name, case in CASES.items():
        table = epiwerk.fit(scenario(*case), recovery=DATA_SETS, seed=1, threads=1).tables["recovery"]
        for row in table.iter_rows(named=True):
            bias = row["bias"] / row["truth"]
            print(f"{name:<44}{row['parameter']:<10}{bias:>+8.1%}{row['coverage']:>10.1%}", flush=True)
            missed |= not ALLOWED[0] <= row["coverage"] <= ALLOWED[1]
    if missed:
        raise SystemExit(f"A coverage lies outside {ALLOWED[0]:.0%} to {ALLOWED[1]:.0%}")


if __name__ == "__main__":
    main()
