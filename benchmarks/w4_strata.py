"""W4: a year of SEIR in 16 age groups and 400 regions, beside NumPy with SciPy and beside MEmilio.

83 million people; each region's residents spend 16% of their time in 8 others; R0 about 2.8; 100 infectious
in one region. epiwerk and SciPy get the loosest tolerance at which the daily total of I stays within 1e-6
of its peak. MEmilio runs its metapopulation SEIR model at its default tolerance; its force of infection
between regions is another, so only its time is compared. Reading and compiling are not timed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from benchmarks._peers import installed, print_ratios
from benchmarks._timing import best_seconds, seconds

POPULATION, INFECTIOUS, BETA, SIGMA, GAMMA = 83e6, 100.0, 0.04, 1 / 3, 1 / 7
AGES, DAYS, LINKS, AWAY = 16, 365, 8, 0.02
ALLOWED_ERROR = 1e-6
LADDER = [10 ** (-half / 2) for half in range(6, 23)]

Solver = Callable[[], np.ndarray]  # the daily total of I


@dataclass(frozen=True)
class Country:
    people: np.ndarray  # regions x ages
    infectious: np.ndarray
    contacts: np.ndarray
    travel: sparse.csr_array


def made_up(regions: int) -> Country:
    random = np.random.default_rng(1)
    people = random.uniform(1, 3, (regions, AGES))
    infectious = np.zeros_like(people)
    infectious[0] = INFECTIOUS / AGES
    contacts = random.uniform(0, 1, (AGES, AGES))
    contacts += contacts.T
    homes = np.repeat(np.arange(regions), LINKS)
    visited = (homes + random.integers(1, regions, len(homes))) % regions
    away = sparse.csr_array((np.full(len(homes), AWAY), (homes, visited)), shape=(regions, regions))
    travel = (away + (1 - LINKS * AWAY) * sparse.eye_array(regions)).tocsr()
    return Country(people * POPULATION / people.sum(), infectious, contacts * 10 / AGES, travel)


def with_scipy(country: Country, tolerance: float, method: str = "RK45") -> Solver:
    people, travel, arrive = country.people, country.travel, country.travel.T.tocsr()
    per_person, transmission = 1 / (arrive @ people), BETA * country.contacts.T
    start = np.array([people - country.infectious, 0 * people, country.infectious])

    def change(t, state):
        s, e, i = state.reshape(start.shape)
        infection, onset = s * (travel @ (arrive @ i * per_person) @ transmission), SIGMA * e
        return np.concatenate([-infection, infection - onset, onset - GAMMA * i]).ravel()

    def solve():
        days = np.arange(DAYS + 1.0)
        paths = solve_ivp(change, (0, DAYS), start.ravel(), method, days, rtol=tolerance, atol=tolerance).y
        return paths[2 * people.size :].sum(axis=0)

    return solve


def with_epiwerk(country: Country) -> Callable[[float], Solver]:
    import epiwerk

    names, trips, sizes = (
        [f"r{n}" for n in range(len(country.people))],
        country.travel.tocoo(),
        country.people.sum(1),
    )
    commuters = [
        [names[home], names[work], share * sizes[home]]
        for home, work, share in zip(trips.row, trips.col, trips.data, strict=True)
        if home != work
    ]
    keys = {
        "model": "seir",
        "days": DAYS,
        "ages": {"groups": [str(5 * n) for n in range(AGES)], "contacts": country.contacts},
        "regions": {
            "population": dict(zip(names, country.people, strict=True)),
            "mobility": {"commuters": commuters, "time_away": 1},
        },
        "parameters": {"beta": BETA, "sigma": SIGMA, "gamma": GAMMA},
        "initial": {"I": {"by_region": {names[0]: country.infectious[0]}}},
    }

    def build(tolerance: float) -> Solver:
        scenario = epiwerk.Scenario(**keys, solver={"tolerance": tolerance})
        return lambda: scenario.ensemble(outputs=["I"], threads=1)["I"][0]

    return build


def memilio_seconds(country: Country) -> float:
    from memilio.simulation import AgeGroup, LogLevel, Region, set_log_level
    from memilio.simulation import oseir_metapop as seir

    set_log_level(LogLevel.Off)
    model = seir.Model(len(country.people), AGES)
    for (region, age), people in np.ndenumerate(country.people):
        first = country.infectious[region, age]
        model.populations[Region(region), AgeGroup(age), seir.InfectionState.Susceptible] = people - first
        model.populations[Region(region), AgeGroup(age), seir.InfectionState.Infected] = first
        model.parameters.TimeExposed[Region(region), AgeGroup(age)] = 1 / SIGMA
        model.parameters.TimeInfected[Region(region), AgeGroup(age)] = 1 / GAMMA
        model.parameters.TransmissionProbabilityOnContact[Region(region), AgeGroup(age)] = BETA
    model.parameters.ContactPatterns.cont_freq_mat[0].baseline = country.contacts
    model.set_commuting_strengths(country.travel.toarray())
    return min(seconds(lambda: seir.simulate(0, DAYS, 0.1, model)) for _ in range(2))


def measure(name: str, build: Callable[[float], Solver], truth: np.ndarray) -> float:
    for tolerance in LADDER:
        solve = build(tolerance)
        if (error := np.abs(solve() - truth).max() / truth.max()) <= ALLOWED_ERROR:
            taken = best_seconds(solve, 7)
            print(f"{name:<26}{tolerance:>10.1e}{error:>10.1e}{taken:>10.3f}", flush=True)
            return taken
    raise SystemExit(f"{name} misses the allowed error at every tolerance")


def main(regions: int = 400) -> None:
    country, larger = made_up(regions), made_up(10 * regions)
    truth, larger_truth = (with_scipy(each, 1e-10, "DOP853")() for each in (country, larger))
    print(f"{'solver':<26}{'tolerance':>10}{'error':>10}{'s a run':>10}")
    own = measure(f"epiwerk, {regions:,} regions", with_epiwerk(country), truth)
    tenfold = measure(f"epiwerk, {10 * regions:,} regions", with_epiwerk(larger), larger_truth)
    peers = {
        "NumPy + SciPy": min(
            measure(f"NumPy + SciPy, {method}", partial(with_scipy, country, method=method), truth)
            for method in ("RK45", "DOP853")
        )
    }
    if installed("memilio"):
        peers["MEmilio"] = memilio_seconds(country)
        print(f"{'MEmilio':<46}{peers['MEmilio']:>10.3f}")
    print_ratios({name: 1 / taken for name, taken in ({"epiwerk": own} | peers).items()})
    print(f"Ten times the regions take {tenfold / own:.1f} times as long")


if __name__ == "__main__":
    main()
