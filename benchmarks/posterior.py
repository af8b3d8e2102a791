"""A posterior of four SEIR parameters with 1,000 effective draws, beside emcee over SciPy's odeint.

A million people; 120 days of reported onsets with negative binomial noise of dispersion 20. The unknowns are
beta, gamma, the share reported and the first infectious. epiwerk's time is that of a whole `fit` on one
thread: search, profiles, warm-up, draws and tables, but no compiling. emcee is spared the search and the
warm-up, since it starts from epiwerk's draws. It runs a shorter chain, and its time is scaled to 1,000
effective draws by its autocorrelation time, which a short chain understates in emcee's favour.
"""

import numpy as np
from scipy.integrate import odeint
from scipy.special import xlogy

import epiwerk
from benchmarks._peers import installed
from benchmarks._timing import seconds

POPULATION, DAYS, SIGMA, DISPERSION = 1e6, 120, 1 / 3, 20
NAMES = ["beta", "gamma", "reported", "initial.I"]
TRUTH, LOW, HIGH = np.array([[0.5, 0.2, 0.3, 20], [0.1, 0.05, 0.05, 1], [2, 1, 1, 200]])
WANTED, WALKERS, STEPS = 1000, 16, 1500
TARGET = 30


def seir(state, _, beta, gamma):
    s, e, i = state.tolist()
    infection = beta * s * i / POPULATION
    return -infection, infection - SIGMA * e, SIGMA * e - gamma * i


def expected(beta, gamma, reported, first):
    path = odeint(seir, [POPULATION - first, 0, first], np.arange(DAYS + 1), (beta, gamma), atol=1e-6)
    return np.maximum(-reported * np.diff(path[:, 0] + path[:, 1]), 0) + 1e-6


def log_posterior(point, counts):
    """In logarithms, as epiwerk samples. The first three priors are flat in the values."""
    values = np.exp(point)
    if (values < LOW).any() or (values > HIGH).any():
        return -np.inf
    mean = expected(*values)
    return (xlogy(counts, mean) - (counts + DISPERSION) * np.log(mean + DISPERSION)).sum() + point[:3].sum()


def scenario(counts):
    families = ["uniform"] * 3 + ["loguniform"]
    *priors, first = (
        {"distribution": family, "low": float(low), "high": float(high)}
        for family, low, high in zip(families, LOW, HIGH, strict=True)
    )
    points = [[day, int(count)] for day, count in enumerate(counts, 1)]
    return epiwerk.Scenario(
        model="seir",
        days=DAYS,
        population=POPULATION,
        parameters={"sigma": SIGMA, **dict(zip(NAMES, priors, strict=False))},
        initial={"I": first},
        observations=[{"of": "reported * onset", "dispersion": DISPERSION, "points": points}],
    )


def describe(name, draws):
    for parameter, (low, middle, high) in zip(NAMES, np.quantile(draws, [0.1, 0.5, 0.9], 0).T, strict=True):
        print(f"  {name:<9}{parameter:<10} median {middle:7.3f}, 80% from {low:7.3f} to {high:7.3f}")


def main() -> None:
    counts = np.random.default_rng(2).negative_binomial(
        DISPERSION, DISPERSION / (DISPERSION + expected(*TRUTH))
    )
    source, fits = scenario(counts), []
    times = [
        seconds(lambda seed=seed: fits.append(epiwerk.fit(source, draws=WANTED, seed=seed, threads=1)))
        for seed in range(6)
    ]
    own, draws = np.median(times[1:]), fits[-1].tables["draws"].select(NAMES).to_numpy()
    effective = min(each.tables["parameters"]["effective_draws"].min() for each in fits)
    print(f"epiwerk: {own:.2f} s (median of 5 seeds) for at least {effective:,.0f} effective draws")
    describe("epiwerk", draws)
    if not installed("emcee"):
        return
    import emcee

    sampler = emcee.EnsembleSampler(WALKERS, len(NAMES), log_posterior, args=(counts,))
    start = emcee.State(np.log(draws[:WALKERS]), random_state=np.random.RandomState(1).get_state())
    spent = seconds(lambda: sampler.run_mcmc(start, STEPS))
    memory = sampler.get_autocorr_time(tol=0).max()
    scaled = spent * WANTED * memory / (WALKERS * STEPS)
    print(f"emcee: {spent:.1f} s for {STEPS:,} steps of {WALKERS} walkers, autocorrelation time {memory:.0f}")
    describe("emcee", np.exp(sampler.get_chain(flat=True)))
    print(f"emcee scaled to {WANTED:,} effective draws: {scaled:.0f} s, {scaled / own:.0f} times epiwerk")
    if effective < WANTED or scaled < TARGET * own:
        raise SystemExit(f"epiwerk misses {WANTED:,} effective draws at {TARGET} times emcee's speed")


if __name__ == "__main__":
    main()
