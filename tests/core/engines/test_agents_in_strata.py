"""Agents in ages and regions against final sizes, `ode` in the mean and `gillespie` in distribution."""

import numpy as np
import pytest
from scipy import sparse, stats

import epiwerk
from epiwerk.core.engines.agents.mixing import outcome_tables
from epiwerk.core.errors import InputError

AGENTS, ODE = {"solver": {"method": "agents"}}, {"solver": {"method": "ode"}}
CONTACTS = np.array([[9.0, 2.0], [1.0, 4.0]])
PEOPLE = np.array([[30, 10], [5, 35], [8, 12]])
TRAVEL = np.array([[0.7, 0.3, 0], [0.1, 0.8, 0.1], [0, 0.5, 0.5]])
STAY = {"distribution": "gamma", "mean": "period", "sd": 2}


def sir(rate="beta * S * I / N", **recovery):
    flows = {
        "infection": {"from": "S", "to": "I", "rate": rate},
        "recovery": {"from": "I", "to": "R"} | (recovery or {"rate": "I / period"}),
    }
    return {"compartments": ["S", "I", "R"], "infected": ["I"], "flows": flows}


def country(model, scale, days=60, contacts=True, people=PEOPLE, **keys):
    """Three regions of unlike ages, which hold 100 people times the scale."""
    sizes = dict(zip("ABC", (people * scale).tolist(), strict=True))
    commuters = [
        [home, work, TRAVEL[r, q] * sum(sizes[home])]
        for r, home in enumerate("ABC")
        for q, work in enumerate("ABC")
        if r != q and TRAVEL[r, q]
    ]
    ages = {"groups": ["young", "old"]}
    if contacts:
        school = np.diag([5.0, 0.0])
        ages["contacts"] = {"school": school.tolist(), "other": (CONTACTS - school).tolist()}
    return (
        {
            "model": model,
            "days": days,
            "ages": ages,
            "regions": {"population": sizes, "mobility": {"commuters": commuters, "time_away": 1}},
            "initial": {"I": {"by_region": {"A": [max(scale // 2, 1), 0]}}},
        }
        | keys
        | {
            "parameters": {"beta": 0.06 if contacts else 0.4, "period": {"by_age": [4, 6]}}
            | keys.get("parameters", {})
        }
    )


def by_stratum(keys, runs, *outputs):
    return epiwerk.Scenario(**keys).ensemble(runs=runs, outputs=outputs, by="stratum")


@pytest.mark.parametrize("agents", [None, {"dispersion": 0.5}])
def test_final_sizes_by_stratum(agents):
    people, first = PEOPLE * 1000.0, np.zeros((3, 2))
    first[0, 0] = 500
    infected = people.copy()
    for _ in range(300):  # whatever the distribution of stays and infectiousness
        met = TRAVEL @ (TRAVEL.T @ (infected * [4, 6]) / (TRAVEL.T @ people))
        infected = people - (people - first) * np.exp(-0.06 * met @ CONTACTS.T)
    keys = country(sir(stay=STAY), 1000, days=250, agents=agents) | AGENTS
    assert by_stratum(keys, 8, "R")["R"][:, -1].mean(axis=0) == pytest.approx(infected, rel=0.025)


@pytest.mark.parametrize("rate", ["beta * S * I / N", "3 * beta * S * (I + 0.2) / N / (1 + 20 * I / N)"])
def test_a_small_outbreak_has_the_distribution_of_gillespie(rate):
    ban = {"parameter": "mobility", "multiply": 0.2, "regions": "B", "from": 6}
    keys = country(sir(rate), 1, days=15, measures=[ban])
    found, exact = (
        by_stratum(keys | {"solver": {"method": method}}, 2000, "S")["S"][:, -1].reshape(-1, 6)
        for method in ("agents", "gillespie")
    )
    for a, b in [*zip(found.T, exact.T, strict=True), (found.sum(axis=1), exact.sum(axis=1))]:
        assert stats.ks_2samp(a, b, method="asymp").pvalue > 1e-3


DEADLY = sir("beta * S * I / living", stay=STAY)
DEADLY |= {"compartments": ["S", "I", "R", "D"], "dead": ["D"]}
DEADLY["flows"] |= {"death": {"from": "I", "to": "D", "rate": "risk * I"}}
DOSED = sir() | {"parameters": {"doses": 0}, "counts": ["doses"]}
DOSED["flows"] |= {"jab": {"from": "S", "to": "R", "rate": "doses"}}
FEARFUL = sir("beta * (1 + 0.5 * sin(t / 3)) * S * I / N / (1 + fear)", stay=STAY)
FEARFUL |= {"auxiliary": {"fear": {"change": "I / N - fear / 10"}}}
FEARFUL |= {"infectiousness": {"I": {"points": [[0, 0.5], [2, 2], [8, 0]]}}}
TRAVEL_RULES = [
    {"parameter": "mobility", "multiply": 0.1, "regions": "C", "until": 20},
    {"parameter": "mobility", "multiply": 2.2, "ages": "old", "from": 10},
]
DEMOGRAPHY = {
    "birth_rate": 0.004,
    "death_rate": {"by_age": [0.001, 0.01]},
    "ageing": {"young": 0.2},
    "migration": {"rates": [["A", "C", 0.02], ["C", "B", 0.01], ["A", "B", 0.005]]},
}
LEVELS = {
    "levels": ["bare", "shielded"],
    "shares": {"shielded": 0.3},
    "susceptibility": {"shielded": 0.3},
    "infectiousness": {"shielded": 0.5},
    "moves": {"campaign": {"from": "bare", "to": "shielded", "supply": "400"}},
}
WATER = sir("beta * S * I / N + 0.02 * S * W / (5000 + W)") | {"reservoirs": ["W"]}
WATER["flows"] |= {"shedding": {"to": "W", "rate": "0.5 * I"}, "decay": {"from": "W", "rate": "W / 5"}}
VECTORS = sir("0.5 * beta * V * S / N") | {"compartments": ["S", "I", "R", "M", "V"], "infected": ["I", "V"]}
VECTORS["hosts"] = {"mosquitoes": {"compartments": ["M", "V"], "population": "population"}}
VECTORS["flows"] |= {
    "uptake": {"from": "M", "to": "V", "rate": "M * I / N"},
    "renewal": {"from": "V", "to": "M", "rate": "0.2 * V"},
}
CASES = {
    "levels": country(sir(stay=STAY), 1000, dimensions={"shield": LEVELS}, parameters={"beta": 0.08}),
    "water": country(WATER, 1000, parameters={"beta": 0.03}),
    "vectors": country(VECTORS, 1000, contacts=False) | {"regions": {"population": {"A": [30_000, 20_000]}}},
    "under way": country(sir(stay=STAY), 1000, days=12, under_way=True) | {"initial": {"I": 20_000}},
    "deaths": country(DEADLY, 1000, parameters={"risk": {"by_age": [0.01, 0.1]}, "beta": 0.08}),
    "travel": country(sir(), 1000, measures=TRAVEL_RULES),
    "no matrix": country(sir(), 1000, contacts=False, measures=TRAVEL_RULES),
    "an age that only visits": country(
        sir(), 1000, contacts=False, people=PEOPLE * [[1, 1], [0, 1], [1, 1]], measures=TRAVEL_RULES
    ),
    "measures": country(
        sir(),
        1000,
        measures=[
            {
                "parameter": "contacts_school",
                "set": 0.3,
                "when": "I > 0.05 * N",
                "each_region": True,
                "min_days": 60,
            },
            {"parameter": "beta", "multiply": 1.6, "ages": "old", "from": 15, "ramp": 10},
        ],
    ),
    "priority": country(DOSED, 1000, parameters={"doses": 1500}, priority={"jab": ["old"]}),
    "fear": country(FEARFUL, 1000),
    "demography": country(
        sir(stay=STAY),
        1000,
        demography=DEMOGRAPHY,
        measures=[{"parameter": "migration", "multiply": 0.2, "regions": "C", "from": 20}, *TRAVEL_RULES],
    ),
    "events": country(
        sir(stay=STAY),
        1000,
        events=[
            {"day": 0, "from": "S", "to": "I", "number": 300, "regions": "C"},
            {"day": 8.5, "from": "I", "to": "R", "share": 0.5, "ages": "young"},
            {"day": 12, "from": "S", "to": "R", "share": 0.3, "regions": "B"},
        ],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_large_population_follows_the_ode(case):
    found = by_stratum(CASES[case] | AGENTS, 6, "S", "I", "R")
    smooth = by_stratum(CASES[case] | ODE, 1, "S", "I", "R")
    people = sum(smooth.values())[0].max(axis=0)
    for name, path in smooth.items():
        error = found[name].std(axis=0).max(axis=0) / 5**0.5
        assert (np.abs(found[name].mean(axis=0) - path[0]) <= 0.005 * people + 3 * error).all(), name


def test_gillespie_takes_stays_in_strata():
    keys = country(sir(stay=STAY), 10)
    found = by_stratum(keys | {"solver": {"method": "gillespie"}}, 3, "I")["I"]
    assert np.array_equal(found, by_stratum(keys | AGENTS, 3, "I")["I"])


def test_paths_depend_on_the_seed_alone():
    keys = country(sir(stay=STAY), 10) | AGENTS
    many = epiwerk.Scenario(**keys).ensemble(runs=20, threads=2)["I"]
    assert np.array_equal(many[:4], epiwerk.Scenario(**keys).ensemble(runs=4, threads=1)["I"])
    late = keys | {"measures": [{"parameter": "beta", "from": 10, "multiply": 0.3, "regions": "A"}]}
    assert np.array_equal(many[:4, :11], epiwerk.Scenario(**late).ensemble(runs=4)["I"][:, :11])


def test_the_log_and_the_peak_cover_all_strata():
    keys = country(sir(stay=STAY), 10, days=200, solver={"method": "agents", "runs": 1})
    tables = epiwerk.run(keys).tables
    assert tables["summary"]["peak_infected"][0] in range(
        *(tables["series"]["I"].max() + np.array([0, 30])).astype(int)
    )
    cases = tables["tree"].group_by("region", "age").len()
    both = cases.join(tables["strata"], on=["region", "age"])
    assert len(both) == 6
    assert both["len"].to_list() == both["final_R"].to_list()


def test_guide_tables_invert_each_row():
    weights = sparse.random_array((30, 50), density=0.2, rng=1).toarray() ** 6
    table, starts = outcome_tables([weights])
    for row, shares in enumerate(weights.cumsum(axis=1) / weights.sum(axis=1, keepdims=True)):
        own = table[starts[row] : starts[row + 1]]
        for u in np.linspace(0.001, 0.999, 40):
            rest = own[own["guide"][int(u * len(own))] :]
            assert rest["value"][np.argmax(rest["below"] > u)] == np.argmax(shares > u)


@pytest.mark.parametrize(
    "agents",
    [
        {"groups": {"a": 100}},
        {"network": {"contacts": 4}},
        {"movement": 0.1},
        {"first_cases": "A"},
        {"events": [{"day": 1, "attendees": 5, "chance": 0.1}]},
    ],
)
def test_what_says_whom_people_meet_in_another_way_is_refused(agents):
    with pytest.raises(InputError, match=f"'{next(iter(agents))}' of .agents. does not go with"):
        epiwerk.run(country(sir(), 1, agents=agents) | AGENTS)


def test_too_many_first_cases_are_refused_before_the_run(monkeypatch):
    monkeypatch.setattr("epiwerk.core.engines.solvers.agents.solver.solve", None)
    with pytest.raises(InputError, match="more than 100,000,000"):
        epiwerk.run(country(sir(), 10_000_000, initial={"I": 1.1e8}) | AGENTS)


@pytest.mark.parametrize("order", [[], ["old", "young"]])
def test_each_region_gets_its_own_supply(order):
    model = sir()
    model["flows"]["vaccination"] = {"from": "S", "to": "R", "rate": "doses"}
    keys = country(model, 20, days=24, counts=["doses"], parameters={"doses": 80})
    keys |= {"initial": {"I": 0}, "priority": {"vaccination": order}} | AGENTS
    given = by_stratum(keys, 50, "R")["R"].sum(axis=-1)
    assert np.abs(given - np.outer(np.arange(25), [32, 32, 16])).max() <= 6
    assert (given[:, -1].sum(axis=-1) == 24 * 80).all()
